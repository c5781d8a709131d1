"""On a short seeded street, the product does better than a fuser with no memory."""

from benchmarks.street import Street, benchmark


def test_the_product_beats_the_plain_fuser_and_every_sensor():
    results = benchmark([Street(seconds=10, seed=0)], {"product": {}})
    product, plain = results.pop("product"), results["plain fuser"]
    assert product["GOSPA"] < min(row["GOSPA"] for row in results.values())
    assert product["Switches"] < plain["Switches"] / 2
    assert product["Hidden %"] < plain["Hidden %"] + 0.5

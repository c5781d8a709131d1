"""Covariances as they really come, and messages that are simply bad."""

from dataclasses import replace

import numpy as np
import pytest
from engine_rig import ALL_MEASURES, MODES, Rig, estimate
from numpy.testing import assert_allclose

from gauss_bary_ros.fusion import Cause

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("marker", [0.0, -1.0, -1e-12, 1e-320, 1e6, 1e9, 1e308, np.inf])
@pytest.mark.parametrize("measure", ["forward_kl", "reverse_kl", "hellinger"])
def test_no_estimate_markers_make_a_field_unknown(marker, measure):
    a, b = estimate([0, 0, 0], [1, 1, marker], "x y z"), estimate([0, 0, 4], [1, 1, 2], "x y z")
    cycle = Rig(measure=measure).cycle(a=a, b=b)
    assert_allclose(cycle.fused.means, [[0, 0, 4]])
    assert_allclose(cycle.fused.variances, [[1, 1, 2]])
    assert not cycle.notices


def test_a_value_without_a_variance_is_passed_on():
    fused = Rig().fused(
        a=estimate([0, 0, 1.5, 2.0], [1, 1, 0, 0], "x y z yaw", weights=0.1), b=estimate([0, 0])
    )
    assert_allclose(fused.means, [[0, 0, 1.5, 2.0]])


@pytest.mark.parametrize(
    "covariance", [[[1, 0.3], [0.3 + 1e-7, 1]], [[1, 1 + 1e-6], [1 + 1e-6, 1]], [[4, 2], [2, 1]]]
)
def test_rounding_is_repaired(covariance):
    fused = Rig().fused(a=estimate([0, 0], covariance))
    assert_allclose(fused.covariances[0], covariance, atol=1e-5)
    assert np.linalg.eigvalsh(fused.covariances[0])[0] > 0
    assert fused.covariances[0, 0, 1] == fused.covariances[0, 1, 0]


def test_an_all_zero_covariance_is_refused_with_the_settings_that_fix_it():
    zero = estimate([1, 2], 0.0)
    cycle = Rig().cycle(a=zero)
    assert len(cycle.fused) == 0
    assert "input.a.variance_floor or input.a.variance_override" in cycle.notices[0].text
    assert_allclose(Rig(a__variance_floor=0.1).fused(a=zero).variances, [[0.1, 0.1]])
    assert_allclose(Rig(a__variance_override="x=0.2, y = 3").fused(a=zero).variances, [[0.2, 3]])


@pytest.mark.parametrize(
    ("part", "value", "cause"),
    [
        ("means", np.nan, "not_finite"),
        ("means", 1e300, "not_finite"),
        ("weights", np.inf, "not_finite"),
        ("covariances", [[1, np.nan], [np.nan, 1]], "not_finite"),
        ("covariances", [[np.nan, 0], [0, 1]], "not_finite"),
        ("weights", -1.0, "negative_weight"),
        ("covariances", [[1, 3], [3, 1]], "not_positive_definite"),
    ],
)
def test_a_bad_component_is_dropped_counted_and_named(part, value, cause):
    sent = estimate([[0, 0], [50, 0], [90, 0]])
    getattr(sent, part)[1] = value
    cycle = Rig().cycle(a=sent)
    assert_allclose(cycle.fused.means[:, 0], [0, 90])
    assert cycle.inputs[0].drops == {cause: 1}
    assert cycle.notices[0].text.startswith("component 1 ")


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (estimate([5, 5], fields="x x"), "malformed"),
        (estimate(np.zeros((10_001, 2))), "too_large"),
        (estimate(np.zeros(33), fields=" ".join(f"f{n}" for n in range(33))), "too_large"),
        (estimate([np.nan, 0]), "not_finite"),
    ],
)
def test_a_bad_message_leaves_the_last_good_one_in_use(bad, cause):
    rig = Rig()
    rig.cycle(a=estimate([1, 2]))
    cycle = rig.cycle(10.1, a=bad)
    assert_allclose(cycle.fused.means, [[1, 2]])
    assert cycle.inputs[0].drops == {cause: 1}


def wild_estimate(random, time):
    names = ["x", "y", "z", "vx", "vy", "roll", "pitch", "yaw", "vroll", "vpitch", "vyaw", "rcs"]
    fields = random.choice(names, random.choice([1, 2, 4, 9, 12]), replace=False)
    count, size = random.integers(0, 5), len(fields)
    factors = random.normal(size=(count, size, size)) * 10.0 ** random.integers(
        -4, 4, (count, size, 1)
    )
    sent = estimate(
        random.normal(size=(count, size)) * random.choice([0, 1, 1, 1e7]),
        factors @ factors.swapaxes(1, 2),
        " ".join(fields),
        stamp=time - random.uniform(-0.1, 0.5),
        weights=random.choice([0, 1e-300, 0.5, 3], count),
        ids=random.integers(0, 3, count * random.integers(2)),
        labels=random.integers(0, 3, count * random.integers(2)),
        frame=random.choice(["map", "tilted"]),
    )
    for array in (sent.weights, sent.means, sent.covariances):
        if array.size and random.random() < 0.2:
            array.flat[random.integers(array.size)] = random.choice(
                [0, -1, np.nan, 1e308, 1e25, 1e-25]
            )
    return sent


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("measure", ALL_MEASURES)
def test_wild_input_gives_valid_output_and_spoils_nothing_later(mode, measure):
    random = np.random.default_rng(0)
    rig = Rig(
        mode=mode, measure=measure, max_components=2, max_iterations=10, b__heading_flips=True
    )
    rig.transform("map", "tilted", (1, 2, 3), (0.3, -0.9, 2.0))
    for time in 10 + np.arange(25) / 10:
        fused = rig.fused(time, a=wild_estimate(random, time), b=wild_estimate(random, time))
        assert np.isfinite(fused.means).all()
        assert (fused.weights >= 0).all()
        assert np.isfinite(np.linalg.cholesky(fused.covariances)).all()
    good = estimate([1, 2], stamp=20.0)
    fused = rig.fused(20.0, a=good, b=replace(good, weights=np.zeros(1)))
    assert_allclose(fused.means[0], [1, 2])


def test_a_component_with_a_variance_of_1e6_throughout_is_merely_wide():
    assert_allclose(Rig().fused(a=estimate([1, 2], 1e6)).means, [[1, 2]])


def test_what_is_told_once_is_told_once_and_bounded():
    rig = Rig()
    for number in [0, 0, *range(1000)]:
        rig.engine.warn("a", Cause.UNKNOWN_CLASS, f"class {number}", once=True)
    assert len(rig.cycle().notices) == 256

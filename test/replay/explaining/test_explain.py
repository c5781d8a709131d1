import json

import pytest
from replay_helpers import at, mixture, read_raw, write_bag

from gauss_bary_ros.replay import replay

SETTINGS = {"input.radar.starts_tracks": False, "input.lidar.timeout": 0.25, "frame": "map"}


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    """For 2 s: a car that both see, and a radar's ghost. The lidar stops at 1 s, with its cone."""
    folder, messages = tmp_path_factory.mktemp("road"), []
    for step in range(21):
        stamp = at(step / 10)
        messages.append(mixture("/radar", stamp, [[10, 1], [60, 0]], ids=[5, 6]))
        if step <= 10:
            messages.append(mixture("/lidar", stamp, [[10, 0], [30, 0]], ids=[7, 8]))
        messages.append(mixture("/camera", stamp, [[0, 0]], frame="unmounted"))
    replay(write_bag(folder / "in", messages), folder / "out", overrides=SETTINGS)
    return folder / "out"


def explained(cli, bag, options):
    code, text, errors = cli("explain", bag, *options.split(), "--json")
    assert code == 0, errors
    result = json.loads(text)
    assert cli("explain", bag, *options.split())[1].endswith("\n".join(result["sentences"]) + "\n")
    return result, " ".join(result["sentences"])


def test_a_joined_track_has_its_object_partner_evidence_and_share(cli, road):
    result, text = explained(cli, road, "--at 0.52 --track lidar:7")
    (one,), (lidar, radar) = result["objects"], result["tracks"]
    assert (result["time"], sorted(one["members"])) == (0.5, ["lidar:7", "radar:5"])
    assert (lidar["fate"]["name"], lidar["object"], lidar["share"]) == ("fused", one["id"], 0.5)
    assert radar["state"]["mean"] == {"x": 10, "y": 1}
    assert lidar["partner"]["deviations"] == pytest.approx(0.5**0.5, abs=0.01)
    assert "It was joined to radar:5, 1.00 m and 0.7 standard deviations away, with evid" in text
    assert explained(cli, road, f"--at 0.5 --object {one['id']}")[0]["objects"] == [one]


@pytest.mark.parametrize("question", ["--track radar:6", "--near 59 0.5", ""])
def test_a_withheld_track_has_its_reason_and_the_setting_that_changes_it(cli, road, question):
    result, text = explained(cli, road, f"--at 0.5 {question}")
    (track,) = result["tracks"]
    assert (track["name"], track["fate"]["name"]) == ("radar:6", "unconfirmed")
    assert "-p input.radar.starts_tracks:=true" in text
    assert "lidar:8, 30.00 m away: too far" in text


def test_a_rejected_partner_is_named_with_the_reason(cli, tmp_path):
    messages = [
        mixture(f"/{n}", at(0), [[x, 0]], labels=[c]) for n, x, c in (("a", 0, 1), ("b", 1, 7))
    ]
    result, text = explained(cli, write_bag(tmp_path / "in", messages), "--at 0 --track a:1")
    assert result["tracks"][0]["rival"]["rejection"]["name"] == "other_class"
    assert "The nearest rejected partner is b:1, 1.00 m" in text
    assert "class_groups" in text


@pytest.mark.parametrize("question", ["--track lidar:8", "--near 30 0"])
def test_what_went_with_a_timed_out_input_is_explained_by_that(cli, road, question):
    _, text = explained(cli, road, f"--at 1.8 {question}")
    assert "lidar has timed out: its newest usable message is 0.80 s old" in text
    assert "input.lidar.timeout (0.25 s)" in text
    assert " 1.2" in text  # When it was last there.


def test_a_vanished_object_is_traced_to_its_tracks(cli, road):
    cone = explained(cli, road, "--at 0.5 --track lidar:8")[0]["objects"][0]["id"]
    assert "At 1.2 s it stood for lidar:8." in explained(cli, road, f"--at 2 --object {cone}")[1]


def test_an_input_whose_messages_are_dropped_says_why(cli, road):
    result, text = explained(cli, road, "--at 2 --track camera:1")
    camera = next(one for one in result["inputs"] if one["name"] == "camera")
    assert (camera["state"], camera["losses"][0]["cause"]["name"]) == ("silent", "no_transform")
    assert "had no transform to the output frame" in text


def test_an_empty_place_has_the_nearest_track_of_each_input(cli, road):
    _, text = explained(cli, road, "--at 0.5 --near 30 -40")
    assert "No input reports anything near x 30, y -40." in text
    assert "lidar:8, 40.00 m away" in text


def test_a_track_without_a_place_is_told_of_wherever_one_asks(cli, tmp_path):
    bag = write_bag(tmp_path / "in", [mixture("/a", at(0), [[0, 0], [float("nan"), 9]])])
    assert "Its fate is not_finite" in explained(cli, bag, "--at 0 --near 9 9")[1]


@pytest.mark.parametrize(
    ("options", "offered"),
    [
        ("--at 50", "--at 2"),
        ("--at -3", "--at 0"),
        ("--at nan", "--at 12.5"),
        ("--at 1 --track lidar:9", "lidar:7 and lidar:8"),
        ("--at 1 --track lidr:7", "did you mean 'lidar'"),
        ("--at 1 --track lidar", "lidar:7"),
        ("--at 1 --object 99", "1 and 2"),
        ("--at 1 --object -1", "an id from the report"),
        ("--at 1 --near inf 0", "--near 12.5 -3"),
    ],
)
def test_an_unknown_id_or_time_gets_the_nearest(cli, road, options, offered):
    code, _, error = cli("explain", road, *options.split())
    assert code == 2
    assert offered in error


def test_a_stamp_names_a_cycle_too(cli, road):
    assert explained(cli, road, f"--at {at(0.7) / 1e9}")[0]["time"] == 0.7


def test_a_recording_without_provenance_is_replayed_with_the_settings_given(cli, road, tmp_path):
    kept = [one for one in read_raw(road) if not one[0].endswith("provenance")]
    bag = write_bag(tmp_path / "recording", kept)
    assert "--params" in cli("explain", bag, "--at", 0.5)[2]
    options = " ".join(f"-p {name}:={json.dumps(value)}" for name, value in SETTINGS.items())
    result, _ = explained(cli, bag, f"--at 0.5 {options}")
    assert result["tracks"] == explained(cli, road, "--at 0.5")[0]["tracks"]
    assert "replayed first" in result["notes"][0]


def test_a_reduction_tells_what_was_merged_and_pruned(cli, tmp_path):
    means, weights = [[0, 0], [1, 0], [40, 0], [80, 0]], [0.6, 0.2, 0.5, 0.001]
    bag = write_bag(tmp_path / "in", [mixture("/phd", at(0), means, ids=[], weights=weights)])
    options = "--at 0 -p mode:=reduce -p max_components:=2 -p prune_weight:=0.01"
    result, text = explained(cli, bag, f"{options} --near 0 0")
    shares = {track["name"]: track["share"] for track in result["tracks"]}
    assert shares == pytest.approx({"phd:0": 0.75, "phd:1": 0.25})
    assert "not merged with is phd:2, 40.00 m away" in text
    assert "prune_weight, which is 0.01" in explained(cli, bag, f"{options} --track phd:3")[1]


def test_localisers_show_the_vote(cli, tmp_path):
    messages = [mixture(f"/{n}", at(0), [[x, 0]]) for n, x in (("a", 0), ("b", 1), ("c", 20))]
    options = "--at 0 --track c -p mode:=barycenter -p cross_check:=true"
    result, text = explained(cli, write_bag(tmp_path / "in", messages), options)
    votes = {track["name"]: (track["fate"]["name"], track["share"]) for track in result["tracks"]}
    assert votes == {"a": ("fused", 0.5), "b": ("fused", 0.5), "c": ("outvoted", 0)}
    assert "It disagrees with b, 19.00 m" in text
    assert "It agrees with a, 1.00 m" in text


def test_a_withheld_object_s_own_tracks_are_not_said_to_be_too_far(cli, tmp_path):
    messages = [mixture(f"/{name}", at(0), [[x, 0]]) for name, x in (("a", 0), ("b", 1))]
    question = "--at 0 --track a:1 -p max_position_sigma:=0.1"
    _, text = explained(cli, write_bag(tmp_path / "in", messages), question)
    assert "It was joined to b:1" in text
    assert "too far" not in text

import pytest
import yaml

from gauss_bary_ros.replay import ReplayError
from gauss_bary_ros.replay._running._parameters._writing import with_changes

BEFORE = """\
# Größe 🚗
/**:
  ros__parameters:
    use_sim_time: false
/car/gauss_bary:   # ours
  ros__parameters:
    rate: 10   # Hz
    inputs:
    - lidar
    - y2
    input:
      lidar:
        topic: /lidar   # roof

      # The weak one.
      y2: {weight: 1.0}

planner: {ros__parameters: {rate: 1}}"""
AFTER = """\
# Größe 🚗
/**:
  ros__parameters:
    use_sim_time: false
/car/gauss_bary:   # ours
  ros__parameters:
    rate: 2.5   # Hz
    inputs:
      [y2, lidar]
    input:
      lidar:
        topic: /lidar   # roof
        time_offset: -1.0e-05

      # The weak one.
      y2: {weight: 0.5, starts_tracks: false}
    reference: lidar

planner: {ros__parameters: {rate: 1}}"""
CHANGES = {
    "rate": 2.5,
    "inputs": ("y2", "lidar"),
    "input.lidar.time_offset": -1e-5,
    "input.y2.weight": 0.5,
    "input.y2.starts_tracks": False,
    "reference": "lidar",
}


@pytest.fixture
def change(tmp_path):
    def write_and_change(text, changes, encoding="utf-8"):
        (tmp_path / "params.yaml").write_bytes(text.encode(encoding))
        return with_changes(tmp_path / "params.yaml", None, changes)

    return write_and_change


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_the_changed_values_move(change, encoding, newline):
    assert change(BEFORE.replace("\n", newline), CHANGES, encoding) == AFTER.replace("\n", newline)


def test_value_is_added_after_a_folded_text_and_to_an_empty_section(change):
    folded = "/**:\n  ros__parameters:\n    frame: >-\n      map\n"
    assert change(folded, {"rate": 1.0}) == folded + "    rate: 1.0\n"
    empty = "/**: {ros__parameters: {}}"
    assert change(empty, {"rate": 1.0}) == "/**: {ros__parameters: {rate: 1.0}}"


@pytest.mark.parametrize(
    ("parameters", "problem", "mended"),
    [
        ("{rate: &a 0.5, alpha: *a}", "alias", "{rate: 0.5, alpha: 0.5}"),
        ("{rate: 5, rate: 6.0}", "at most once", "{rate: 6.0}"),
    ],
)
def test_file_that_would_not_give_the_new_value_is_refused(change, parameters, problem, mended):
    with pytest.raises(ReplayError, match=problem):
        change(f"/**: {{ros__parameters: {parameters}}}", {"rate": 2.0})
    assert "rate: 2.0" in change(f"/**: {{ros__parameters: {mended}}}", {"rate": 2.0})


def test_text_stays_text_and_numbers_keep_their_type(change):
    texts = ["", "y", "null", "1e3", "inf", "a: b # c", '"\\', "a\nb\x7f\x85", "Größe", "*a"]
    values = {"count": 3, "texts": texts, "numbers": [1e-6, 1e22, 2.0], "flag": True}
    written = change("/**: {ros__parameters: {count: 0}}", values)
    assert repr(yaml.safe_load(written)["/**"]["ros__parameters"]) == repr(values)


def test_a_list_of_numbers_is_written_with_one_type(change):
    text = "/**: {ros__parameters: {datum: [1.0, 2.0, 3.0]}}"
    assert "datum: [48.0, 11.5, 565.0]}" in change(text, {"datum": [48, 11.5, 565]})

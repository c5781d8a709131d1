"""The engine as users call it from Python."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gauss_bary_ros.fusion import Fuser

XY, UNIT = ["x", "y"], [np.eye(2)]


def two_inputs(**parameters):
    return Fuser({"inputs": ["a", "b"], **parameters})


@pytest.mark.parametrize("start", [0.0, 5.0, 1.7e9])
@pytest.mark.parametrize(
    "parameters", [{}, {"mode": "barycenter"}, {"mode": "reduce", "max_components": 1}]
)
def test_two_tracks_give_their_mean_in_every_mode(parameters, start):
    fuser = two_inputs(**parameters)
    fuser.add("a", start, XY, [[0, 0]], UNIT, ids=[2**63 + 1])
    fuser.add("b", start, XY, [1, 0], np.eye(2), labels=[7])
    fused = fuser.cycle(start)
    assert_allclose(fused.means, [[0.5, 0]], atol=1e-9)
    assert not fused.warnings and fused.fields == ("x", "y")
    assert fused.provenance.track_ids.tolist() == [2**63 + 1, 0]


@pytest.mark.parametrize("given", [{"input": {"b": {"timeout": 0.3}}}, {"input.b.timeout": 0.3}])
def test_parameters_are_nested_or_dotted(given):
    fuser = two_inputs(**given)
    fuser.add("b", 1.0, XY, [[0, 0]], UNIT)
    assert [len(fuser.cycle(time).means) for time in (1.3, 1.31)] == [1, 0]


def test_a_message_is_used_from_its_arrival_whatever_the_order_of_the_calls():
    fuser = two_inputs()
    fuser.add("a", 2.0, XY, [[2, 0]], UNIT, arrival=2.2)
    fuser.add("a", 1.9, XY, [[1, 0]], UNIT)
    fuser.add("b", 1.0, XY, [], [])
    assert [fuser.cycle(time).means[0, 0] for time in (2.1, 2.2)] == [1, 2]


def test_transforms_place_a_sensor():
    fuser = two_inputs(frame="map")
    fuser.add_transform("base_link", "lidar", [1, 0, 0], [0, 0, 0.5**0.5, 0.5**0.5])
    for time in (1.0, 2.0):
        fuser.add_transform("map", "base_link", [10 * time, 0, 0], time=time)
    fuser.add("a", 1.5, XY, [[3, 0]], UNIT, frame="lidar")
    assert_allclose(fuser.cycle(2.0).means, [[16, 3]], atol=1e-9)


def test_bad_data_is_a_warning_and_the_arrays_stay_the_caller_s():
    fuser, means = two_inputs(), np.array([[0.0, 0.0], [np.nan, 0.0]])
    fuser.add("a", 1.0, XY, means, 2 * UNIT)
    means += 5
    fused = fuser.cycle(1.0)
    assert fused.warnings[0].startswith("a: component 1 holds NaN")
    fused.means[:] = 9
    assert fuser.cycle(1.0).means.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "lidar"}, "'lidar' is not one of the inputs"),
        ({"time": float("nan")}, "time must be seconds"),
        ({"time": 1.7e18}, "time must be seconds"),
        ({"fields": "xy"}, "fields must be a list"),
        ({"fields": ["x", "x"]}, "each dimension once"),
        ({"means": [[0, 0, 0]]}, r"means must have the shape \(n, 2\)"),
        ({"means": [[0, "a"]]}, "means must be an array of numbers"),
        ({"covariances": [1, 1]}, r"covariances must have the shape \(1, 2, 2\)"),
        ({"weights": [1, 1]}, "weights must have the shape"),
        ({"ids": [-1]}, "ids must be whole numbers"),
        ({"labels": ["car"]}, "labels must be whole numbers"),
        ({"labels": [1, 2]}, "labels must have one entry for each"),
    ],
)
def test_a_wrong_call_names_its_cause(change, cause):
    call = {"name": "a", "time": 1.0, "fields": XY, "means": [[0, 0]], "covariances": UNIT}
    with pytest.raises(ValueError, match=cause):
        two_inputs().add(**call | change)


def test_wrong_parameters_and_a_step_back_in_time_are_refused():
    with pytest.raises(ValueError, match="did you mean 'measure'"):
        Fuser({"mesure": "l2"})
    fuser = Fuser()
    fuser.cycle(2.0)
    with pytest.raises(ValueError, match="before the last cycle"):
        fuser.cycle(1.0)


def test_it_needs_none_of_replay_s_libraries():
    script = "import sys, gauss_bary_ros.fusion; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "scipy" in loaded and not {"rosbags", "mcap", "plotly", "yaml", "rclpy"} & set(loaded)

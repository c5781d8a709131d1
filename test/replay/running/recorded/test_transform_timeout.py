"""A shorter `transform_timeout` is a difference where the node clearly waited longer."""

import pytest
from recorded_vehicle import MS
from replay_helpers import SECOND

from gauss_bary_ros.replay import assert_same_tracks


def drive(car, transform_delay, timeout, frame="car", period=130, **options):
    trackers = car.tracker("/a", period, frame=frame), car.tracker("/b")
    localiser = car.localiser(transform_delay, seconds=4)
    return car.run(*trackers, localiser, changes={"transform_timeout": timeout}, **options)


@pytest.mark.parametrize("timeout", [0.0, 0.05])
def test_timeout_well_below_the_wait_is_a_difference(car, timeout):
    bag = car.bag(drive(car, 200, 0.5))
    summary = car.follow(bag, transform_timeout=timeout)
    assert "waited longer for a transform than transform_timeout allows" in summary.warnings[0]
    with pytest.raises(AssertionError):
        assert_same_tracks(bag, car.folder / "out", overlap=True)


def test_timeout_above_the_wait_changes_nothing(car):
    recording = drive(car, 200, 0.5)
    car.settings["transform_timeout"] = 0.25
    car.assert_reproduced(recording)


@pytest.mark.parametrize("timeout", [0.0, 0.05])
def test_transforms_that_were_late_only_at_the_recorder(car, timeout):
    recording = drive(car, -60, timeout)
    late = [(t, kind, time + 400 * MS * (t == "/tf"), data) for t, kind, time, data in recording]
    car.assert_reproduced(sorted(late, key=lambda message: message[2]))


def test_node_that_stalled_did_not_wait(car):
    def stall(time, topic):
        return 300 * MS * (topic == "/a" and SECOND < time < 2 * SECOND)

    recording = drive(car, -60, 0.05, period=430, node_delay=stall)
    late = [(t, kind, time + 400 * MS * (t == "/tf"), data) for t, kind, time, data in recording]
    car.assert_reproduced(sorted(late, key=lambda message: message[2]))


def test_message_that_always_reaches_the_node_just_after_a_cycle_did_not_wait(car):
    car.jitter = 0
    recording = drive(car, -60, 0.0, period=100, node_delay=lambda _, t: 10 * MS * (t == "/a"))
    late = [(t, kind, time + 90 * MS * (t == "/tf"), data) for t, kind, time, data in recording]
    car.assert_reproduced(sorted(late, key=lambda message: message[2]))


def test_input_that_needs_no_transform_may_reach_the_node_late(car):
    def slow(time, topic):
        return 300 * MS * (topic == "/a")

    car.assert_reproduced(drive(car, 0, 0.05, frame="map", node_delay=slow))


def test_longer_timeout_cannot_bring_messages_back_and_the_summary_says_so(car):
    summary = car.follow(car.bag(drive(car, 200, 0.05)), transform_timeout=0.5)
    assert "dropped messages of a for want of a transform" in summary.notes[1]

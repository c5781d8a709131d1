"""Senders of one object a message, whose every message counts."""

import pytest
from recorded_vehicle import MS, STATE
from replay_helpers import SECOND, T0, mixture

BY_ID = {"input.a.updates": "by_id"}


def sent(car, time, stamp, number, frame="map"):
    state = [[20 * number + car.rng.gauss(0, 0.2), 0, 0, 0]]
    _, kind, _, data = mixture("/a", T0 + stamp, state, fields=STATE, frame=frame, ids=[number])
    return time, "/a", kind, data


def bursts(car, frame="map"):
    """Eight objects share a stamp, and most bursts are cut in two by a cycle."""
    for stamp in range(90 * MS, 3 * SECOND, 150 * MS):
        for number in range(1, 9):
            yield sent(car, stamp + 2 * number * MS, stamp, number, frame)


def senders(car):
    """Each has its own delay, so the stamps come out of order."""
    delays = {1: 5 * MS, 2: 60 * MS, 3: 130 * MS}
    return sorted(
        sent(car, stamp + delay, stamp, number)
        for number, delay in delays.items()
        for stamp in range(31 * number * MS, 3 * SECOND, 97 * MS)
    )


@pytest.mark.parametrize("publisher", [bursts, senders])
@pytest.mark.parametrize("rate", [10.0, 0.0])
def test_every_message_goes_to_the_cycle_that_had_it(car, publisher, rate):
    changes = BY_ID | {"rate": rate}
    car.assert_reproduced(car.run(publisher(car), car.tracker("/b"), changes=changes))


def test_messages_from_before_the_node_subscribed_are_passed_over(car):
    def node_delay(time, topic):
        return None if topic == "/a" and time < SECOND else 0

    car.assert_reproduced(
        car.run(bursts(car), car.tracker("/b"), changes=BY_ID, node_delay=node_delay)
    )


def test_a_node_that_is_behind_at_the_end_has_missed_nothing(car):
    def node_delay(time, topic):
        return 5 * max(time - 2940 * MS, 0) if topic == "/a" else 0

    recording = car.run(bursts(car), car.tracker("/b"), changes=BY_ID, node_delay=node_delay)
    car.assert_reproduced([message for message in recording if message[2] < 3050 * MS])


def test_messages_that_the_node_lost_are_warned_of(car):
    def node_delay(time, topic):
        return None if topic == "/a" and 1140 * MS < time < 1145 * MS else 0

    recording = car.run(bursts(car), car.tracker("/b"), changes=BY_ID, node_delay=node_delay)
    assert "a: the node went without 2 recorded" in str(car.follow(car.bag(recording)).warnings)


def test_a_burst_that_waits_for_its_transform_is_used_when_the_node_used_it(car):
    publishers = bursts(car, frame="car"), car.tracker("/b"), car.localiser(delay=30)
    car.assert_reproduced(car.run(*publishers, changes=BY_ID))


def test_cycles_with_tracks_from_before_the_recording_are_left_out(car):
    recording = car.run(senders(car), car.tracker("/b"), changes=BY_ID | {"input.a.timeout": 0.45})
    summary = car.follow(car.bag([message for message in recording if message[2] > 990 * MS]))
    assert summary.cycles_left_out == 5

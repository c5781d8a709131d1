"""Messages that the node refused or missed, among those that it used."""

import pytest
from recorded_vehicle import MS, true
from replay_helpers import SECOND, T0


def off(errors, usual=0):
    """Stamps with an error in milliseconds, by the millisecond at which they are sent."""
    return lambda time: T0 + time + errors.get(time // MS, usual) * MS


def missing(*times):
    return lambda time, topic: None if topic == "/a" and time // MS in times else 0


@pytest.fixture
def drive(car):
    """/a is sent at 21, 46, 71 and 96 ms into each cycle, and nothing races."""
    car.jitter = 0

    def run(stamp, *missed, **changes):
        trackers = car.tracker("/a", 25, stamp), car.tracker("/b", stamp=true)
        return car.run(*trackers, node_delay=missing(*missed), changes=changes)

    return run


@pytest.mark.parametrize("sent", [1046, 2946])
def test_stale_message_between_good_ones(car, drive, sent):
    summary = car.assert_reproduced(drive(off({sent: -1500})))
    assert summary.inputs["a"].drops == {"stale": 1}


def test_missed_message_stamped_after_the_held_one(car, drive):
    # The node's count has room for the missed one, as it also refused the last of the cycle.
    car.assert_reproduced(drive(off({1071: -240, 1096: -290}, usual=-200), 1046))


def test_held_message_that_replaced_one_stamped_ahead_of_the_clock(car, drive):
    # It came at 1.121 s, before the stamp of 1.150 s that the cycle of 1.1 s held.
    car.assert_reproduced(drive(off({1096: 54}), 1146, 1171, 1196))


def test_old_message_that_got_in_behind_one_stamped_ahead(car, drive):
    car.assert_reproduced(drive(off({1171: 100, 1196: -150}), 1121, 1146))


def test_good_message_that_the_node_missed_is_not_taken_for_the_refused_one(car, drive):
    summary = car.assert_reproduced(drive(off({1046: -1500}), 1021, 1071, 1096))
    assert summary.inputs["a"].drops == {"stale": 1}


def test_message_out_of_order_that_the_recorder_lost_is_not_replaced_by_a_good_one(car, drive):
    recording = drive(off({1046: -200}), 1021, 1071, 1096)
    car.assert_reproduced([m for m in recording if (m[0], m[2] // MS) != ("/a", 1046)])


def test_message_out_of_order_is_counted(car, drive):
    summary = car.assert_reproduced(drive(off({1046: -200}), 1021, 1071, 1096))
    assert summary.inputs["a"].drops == {"out_of_order": 1}


@pytest.mark.parametrize("sign", [-1, 1], ids=["stale", "future"])
def test_message_that_was_only_just_refused(car, sign):
    car.jitter = 0
    recording = car.run(
        car.tracker("/a", 500, off({}, usual=sign * 190)),
        car.tracker("/b"),
        node_delay=lambda _, topic: -sign * 20 * MS * (topic == "/a"),
        changes={"input.a.timeout": 0.2},
    )
    assert sum(car.assert_reproduced(recording).inputs["a"].drops.values()) >= 5


def test_message_of_the_next_cycle_is_not_taken_for_one_only_just_refused(car):
    car.jitter = 0
    sent = [m for m in car.tracker("/a", 25, off({}, -190)) if not 1030 < m[0] // MS < 1100]
    recording = car.run(
        sent,
        car.tracker("/b"),
        node_delay=lambda time, _: 20 * MS * (time == 1021 * MS),
        changes={"input.a.timeout": 0.2},
    )
    car.assert_reproduced(recording)


def test_message_from_the_future_after_a_stale_one(car, drive):
    stamp = off({1021: -1500, 1046: 230})
    car.assert_reproduced(drive(stamp, 1071, 1096, **{"input.a.timeout": 0.2}))


def test_message_that_a_longer_timeout_admits_is_told_of(car, drive):
    bag = car.bag(drive(lambda time: T0 + time - 1200 * MS))
    warning = car.follow(bag, **{"input.a.timeout": 2.0}).warnings[-1]
    assert warning.startswith(f"a: in 30 cycles, the first at {T0 // SECOND}.100 s")
    assert "another stamp than the node's" in warning

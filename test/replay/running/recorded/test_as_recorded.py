"""Following a recording gives the vehicle's own output, or says why it cannot."""

import json

import pytest
from recorded_vehicle import MS, REPORTS, coarse, true, unset
from replay_helpers import (
    FUSED,
    RADAR,
    SECOND,
    T0,
    clock_tick,
    mixture,
    read_topic,
    transform,
)

from gauss_bary_ros.replay import ReplayError, assert_same_tracks, replay


@pytest.mark.parametrize(
    ("rate", "stamp"),
    [(10, true), (0, true), (3, unset), (25, unset), (0, unset), (10, coarse), (0, coarse)],
)
def test_any_rate_with_true_unset_or_repeated_stamps(car, rate, stamp):
    trackers = car.tracker("/a", stamp=stamp), car.tracker("/b", 50)
    summary = car.assert_reproduced(car.run(*trackers, changes={"rate": rate}))
    assert summary.notes == [f"followed {summary.cycles} recorded cycles"]


@pytest.mark.parametrize("stamp", [true, unset])
def test_messages_that_the_node_missed_are_passed_over(car, stamp):
    car.assert_reproduced(
        car.run(car.tracker("/a", stamp=stamp), car.tracker("/b", 30), missed=0.2)
    )


@pytest.mark.parametrize(
    ("skew", "stamp"), [(-37 * SECOND, coarse), (300 * MS, unset), (10**7 * SECOND, unset)]
)
def test_recorder_on_another_clock(car, skew, stamp):
    recording = car.run(car.tracker("/a", 150, stamp=stamp), car.tracker("/b"))
    car.assert_reproduced(recording, start=T0 + skew)


@pytest.mark.parametrize("stamp", [true, unset, coarse])
def test_recording_that_joined_late_leaves_out_its_first_cycles_and_says_so(car, stamp):
    recording = car.run(car.tracker("/a", 130, stamp=stamp), car.tracker("/b"))
    # The recorder's first message of /a is that of 1.426 s, too late for 1.2, 1.3 and 1.4 s.
    late = [m for m in recording if m[2] > (1400 if m[0] == "/a" else 1150) * MS]
    summary = car.assert_reproduced(late, left_out=3)
    assert "left out 3 whose inputs" in summary.notes[0]
    assert "what it had learned" in summary.notes[1]


def test_message_that_expires_between_two_cycles_was_not_stale_on_arrival(car):
    changes = {"rate": 2, "input.a.timeout": 0.15}
    summary = car.assert_reproduced(car.run(car.tracker("/a"), car.tracker("/b"), changes=changes))
    assert "stale" not in summary.inputs["a"].drops


def test_busy_node_that_takes_unstamped_messages_late(car):
    recording = car.run(car.tracker("/a", stamp=unset), car.tracker("/b"), missed=0.2)
    early = [(t, kind, time - 55 * MS * (t == "/a"), data) for t, kind, time, data in recording]
    car.assert_reproduced(sorted(early, key=lambda message: message[2]))


def test_recorder_that_gets_an_input_long_after_the_reports(car):
    recording = car.run(car.tracker("/a", 130), car.tracker("/b"))
    late = [(t, kind, time + 400 * MS * (t == "/a"), data) for t, kind, time, data in recording]
    car.assert_reproduced(sorted(late, key=lambda message: message[2]))


def test_moving_output_frame_has_the_transforms_that_came_before_the_cycle(car):
    car.jitter = 0
    publishers = car.tracker("/a"), car.tracker("/b"), car.localiser(delay=2)
    car.assert_reproduced(car.run(*publishers, changes={"frame": "car", "fixed_frame": "map"}))


@pytest.mark.parametrize(("missed", "delay"), [(0.3, 0), (0, 150)])
def test_engine_gets_as_many_messages_as_the_node_did(car, missed, delay):
    trackers = car.tracker("/a", 40, frame="car"), car.tracker("/b")
    recording = car.run(*trackers, car.localiser(delay, seconds=4), missed=missed)
    summary = car.follow(car.bag(recording))
    last = read_topic(car.folder / "recording", REPORTS)[-1]
    assert summary.inputs["a"].received == last.input_received[0]


def test_messages_that_the_recorder_lost_cost_only_their_own_cycles(car):
    recording = car.run(car.tracker("/a", 130), car.tracker("/b"))
    lost = {"/a": (1420, 1440), REPORTS: (2000, 2010), FUSED: (2500, 2510)}
    kept = [m for m in recording if m[2] // MS not in range(*lost.get(m[0], (0, 0)))]
    assert len(kept) == len(recording) - 3
    car.assert_reproduced(kept, left_out=1)


@pytest.mark.parametrize(
    ("delay", "stamp", "rate"), [(0, true, 10), (250, true, 0), (96, unset, 0), (250, unset, 10)]
)
def test_messages_that_waited_for_a_transform(car, delay, stamp, rate):
    trackers = car.tracker("/a", stamp=stamp, frame="car"), car.tracker("/b")
    car.assert_reproduced(
        car.run(*trackers, car.localiser(delay, seconds=4), changes={"rate": rate})
    )


def test_cycles_whose_transforms_came_before_the_recording_are_left_out(car):
    recording = car.run(car.tracker("/a", 130, frame="car"), car.tracker("/b"), car.localiser())
    car.assert_reproduced([m for m in recording if m[0] != "/tf" or m[2] > 300 * MS], left_out=3)


def test_relative_velocities_with_ego_odometry(car):
    changes = {"input.a.velocity": "relative", "ego_odometry": "/odom"}
    publishers = car.tracker("/a", frame="car"), car.tracker("/b"), car.localiser(), car.odometer()
    car.assert_reproduced(car.run(*publishers, changes=changes))


def test_object_lists_with_empty_ones_that_the_node_skips(car):
    changes = {"input.a.type": RADAR, "input.a.map.skip_empty": True}
    car.assert_reproduced(car.run(car.radar("/a"), car.tracker("/b"), changes=changes))


@pytest.mark.parametrize("stamp", [lambda time: T0 + time - 37_012 * MS, unset])
def test_time_offset(car, stamp):
    trackers = car.tracker("/a", stamp=stamp), car.tracker("/b")
    car.assert_reproduced(car.run(*trackers, changes={"input.a.time_offset": 37.012}))


@pytest.mark.parametrize("error", [-3 * SECOND, 1040 * MS])
def test_messages_that_the_node_refused_are_refused_and_counted(car, error):
    def stamp(time):
        return T0 + time + error * (SECOND < time < 2 * SECOND)

    summary = car.assert_reproduced(car.run(car.tracker("/a", 130, stamp), car.tracker("/b")))
    assert sum(summary.inputs["a"].drops.values()) >= 5


@pytest.mark.parametrize("has_clock_topic", [True, False])
def test_simulation_that_starts_over_with_the_same_stamps(car, has_clock_topic):
    def clock(time):
        return 50 * SECOND + time % (1500 * MS)

    def localiser():
        for time in range(0, 3 * SECOND, 20 * MS):
            _, kind, _, data = transform("/tf", clock(time), "map", "car", car.rng.gauss(0, 0.1))
            yield time, "/tf", kind, data

    trackers = car.tracker("/a", stamp=clock, frame="car"), car.tracker("/b", 150, stamp=clock)
    recording = car.run(*trackers, localiser(), clock=clock)
    if has_clock_topic:
        recording += [clock_tick(clock(time), time) for time in range(0, 3 * SECOND, 5 * MS)]
    summary = car.assert_reproduced(sorted(recording, key=lambda message: message[2]))
    assert "jumped back" in summary.warnings[0]


def test_node_that_was_restarted_numbers_its_objects_afresh(car):
    static = transform("/tf_static", T0, "map", "car", 1.0)
    latched = [(0, "/tf_static", static[1], static[3])]
    messages = [*car.tracker("/a", 130, frame="car"), *car.tracker("/b", 170)]
    first = car.run(latched, [m for m in messages if m[0] < 1500 * MS])
    second = car.run(latched, [m for m in messages if m[0] > 2000 * MS])
    car.assert_reproduced(first + [m for m in second if m[2] > 2000 * MS])


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"measure": "forward_kl"}, "ran with measure reverse_kl, not forward_kl"),
        ({"input.a.time_offset": 0.03}, "ran with input.a.time_offset 0.0, not 0.03"),
        ({"input.a.weight": 0.5}, "followed"),
        ({"input.a.timeout": 0.05}, "followed"),
    ],
)
def test_changed_setting_is_a_difference(car, change, note):
    bag = car.bag(car.run(car.tracker("/a"), car.tracker("/b")))
    assert note in car.follow(bag, **change).notes[-1]
    with pytest.raises(AssertionError, match=r"differ at .*\)$"):
        assert_same_tracks(bag, car.folder / "out", overlap=True)


def test_offset_that_the_replay_lacks_is_found(car):
    late = car.tracker("/a", 130, stamp=lambda time: T0 + time - 123 * MS)
    bag = car.bag(car.run(late, car.tracker("/b"), changes={"input.a.time_offset": 0.123}))
    summary = car.follow(bag, **{"input.a.time_offset": 0.0})
    assert (summary.cycles_left_out, "time_offset 0.123, not 0.0" in summary.notes[1]) == (0, True)


def test_what_was_learned_is_reproduced_if_the_recorder_started_first(car):
    car.assert_reproduced(car.run(car.tracker("/a"), car.tracker("/b"), changes={"reference": "a"}))


def test_node_that_was_deactivated_forgets_its_messages(car):
    messages = [*car.tracker("/a", 130), *car.tracker("/b", 170)]
    recording = car.run(messages, resets=[1530 * MS])
    car.assert_reproduced(recording)


def test_output_frame_left_unset_is_the_recorded_one(car):
    publishers = car.tracker("/a", 130, frame="car"), car.tracker("/b", 70), car.localiser()
    recording = car.run(*publishers, changes={"frame": ""})
    bag = car.bag([m for m in recording if m[2] > 1000 * MS or m[0] == "/tf"])
    car.follow(bag)
    assert {message.header.frame_id for message in read_topic(car.folder / "out")} == {"map"}


def test_difference_in_a_recording_that_joined_late_may_be_what_the_node_had_learned(car):
    recording = car.run(car.tracker("/a"), car.tracker("/b"))
    bag = car.bag([m for m in recording if m[2] > SECOND or m[0] in ("/a", "/b")])
    assert car.follow(bag, process_noise=9.0).cycles_left_out == 0
    with pytest.raises(AssertionError, match="what it remembered from then"):
        assert_same_tracks(bag, car.folder / "out", overlap=True)


@pytest.mark.parametrize(
    ("rate", "code", "cause"),
    [(10, 1, "had seen different messages (that of "), (0, 2, "cycles at different times")],
)
def test_plain_replay_is_explained_and_the_flag_that_it_names_helps(car, cli, rate, code, cause):
    bag = car.bag(car.run(car.tracker("/a"), car.tracker("/b"), changes={"rate": rate}))
    cli("replay", bag, "-o", "plain", "-p", f"rate:={rate}")
    result = cli("compare", bag, "plain", "--overlap")
    assert result[0] == code
    assert cause in result[code]
    assert result[code].rstrip().endswith("replay with --as-recorded")

    _, text, _ = cli("replay", bag, "-o", "followed", "--as-recorded", "--json")
    assert cli("compare", bag, "followed", "--overlap")[:2] == (
        0,
        f"same: {json.loads(text)['cycles']} cycles within tolerance\n",
    )


def test_what_cannot_be_followed_is_refused(car, drive):
    recording = car.run(car.tracker("/a"), car.tracker("/b", frame="car"), car.localiser())
    with pytest.raises(ReplayError, match="record /gauss_bary/report too, or leave it out"):
        replay(drive, car.folder / "out", as_recorded=True)
    bag = car.bag([message for message in recording if message[2] > SECOND])
    with pytest.raises(ReplayError, match=r"had the inputs \[a, b\], and no c; give its"):
        car.follow(bag, inputs=["a", "b", "c"], **{"input.c.topic": "/a"})
    with pytest.raises(ReplayError, match="no recorded cycle has its inputs and transforms"):
        car.follow(bag, frame="moon")
    assert car.follow(bag).cycles > 15


def test_one_of_several_nodes_is_followed(car):
    recording = car.run(car.tracker("/a"), car.tracker("/b"))
    renamed = [
        (topic.replace("/gauss_bary", node), *rest)
        for topic, *rest in recording
        for node in (["/front", "/rear"] if topic.startswith("/gauss_bary") else [""])
    ]
    bag = car.bag(renamed)
    with pytest.raises(ReplayError, match="pick one with --node"):
        car.follow(bag)
    replay(bag, car.folder / "out", node="/rear", as_recorded=True)
    assert_same_tracks(bag, car.folder / "out", overlap=True, topic="/rear/fused")


def test_mostly_missing_input_is_a_warning(car):
    recording = car.run(car.tracker("/a"), car.tracker("/b"))
    bag = car.bag([m for m in recording if m[0] != "/a" or m[2] > 2 * SECOND])
    assert "most recorded cycles are left out" in car.follow(bag).warnings[-1]


def test_recording_without_its_transforms_is_refused_as_that(car):
    publishers = car.tracker("/a", 330, frame="car"), car.tracker("/b", 330, frame="car")
    recording = car.run(*publishers, car.localiser())
    with pytest.raises(ReplayError, match="no recorded cycle has its inputs and transforms"):
        car.follow(car.bag([message for message in recording if message[0] != "/tf"]))


@pytest.mark.parametrize("lost", [(0, 1000), (1000, 2000), (2000, 4000)])
def test_truth_of_cycles_that_are_left_out_is_not_scored(car, cli, lost):
    def zigzag(topic, y):
        for step in range(1, 30):
            time = step * 100 * MS - 50 * MS * (topic != "/truth")
            _, kind, _, data = mixture(topic, T0 + time, [[step % 2, y]], variance=100.0)
            yield time, topic, kind, data

    recording = car.run(zigzag("/a", 0.5), zigzag("/b", 0.5), zigzag("/truth", 0))
    bag = car.bag([m for m in recording if m[0] != "/a" or m[2] // MS not in range(*lost)])
    assert car.follow(bag).cycles_left_out >= 9
    scores = json.loads(cli("report", car.folder / "out", "-o", "page.html", "--json")[1])["scores"]
    assert scores[0]["gospa"] == pytest.approx(0.5)


@pytest.mark.parametrize("lost", [(1000, 2000), (100, 2600), (200, 2100)])
def test_truth_is_not_scored_where_the_clock_jumps_among_left_out_cycles(car, cli, lost):
    def clock(time):
        return 50 * SECOND + time % (1500 * MS)

    def still(topic, y):
        for time in range(40 * MS, 3 * SECOND, 100 * MS):
            time += 60 * MS * (topic == "/truth")
            _, kind, _, data = mixture(topic, clock(time), [[0, y]])
            yield time, topic, kind, data

    recording = car.run(still("/a", 0.5), still("/b", 0.5), clock=clock)
    recording += [(topic, kind, time, data) for time, topic, kind, data in still("/truth", 0)]
    kept = [m for m in recording if m[0] != "/a" or m[2] // MS not in range(*lost)]
    car.follow(car.bag(sorted(kept, key=lambda message: message[2])))
    scores = json.loads(cli("report", car.folder / "out", "-o", "page.html", "--json")[1])["scores"]
    assert scores[0]["gospa"] == pytest.approx(0.5)

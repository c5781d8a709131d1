"""A real node on the wall clock, publishers that race its cycles, and a recorder beside it."""

import random
import time

import pytest
from rclpy.serialization import serialize_message
from ros_rig import SECOND, mixture, sensor_at
from tf2_msgs.msg import TFMessage

from gauss_bary_ros.msg import FusionReport, GaussianMixture

pytest.importorskip("rosbags.rosbag2")

INPUTS = ["stamped", "unstamped", "mounted"]
TYPES = {
    **{f"/{name}": GaussianMixture for name in [*INPUTS, "gauss_bary/fused"]},
    "/gauss_bary/report": FusionReport,
    "/tf": TFMessage,
}
PERIOD = 0.05
ROUNDS = 40


def record(rig):
    """A list that fills with (topic, time of arrival, message)."""
    recording = []
    for topic, kind in TYPES.items():

        def keep(message, topic=topic):
            recording.append((topic, time.time_ns(), message))

        rig.probe.create_subscription(kind, topic, keep, 1000)
    return recording


def publish_rounds(rig, publishers, rng):
    """Each round comes within a few milliseconds of a cycle, on either side."""
    for number in range(ROUNDS):
        due = (round(time.time() / PERIOD) + 1) * PERIOD + rng.uniform(-0.006, 0.003)
        while (wait := due - time.time()) > 0:
            rig.executor.spin_once(timeout_sec=wait)
        now, xs = time.time_ns(), [rng.gauss(x, 0.2) for x in (0, 20)]
        messages = {
            "/stamped": mixture(now, *xs),
            "/unstamped": mixture(0, *(x + 0.3 for x in xs)),
            "/mounted": mixture(now - SECOND // 100, *xs, frame="sensor"),
            "/tf": sensor_at(rng.gauss(0, 0.1), now),
        }
        if number % 8:  # Of messages without stamps, none may be missed, however busy the machine.
            del messages["/unstamped"]
        for topic in rng.sample(list(messages), len(messages)):
            publishers[topic].publish(messages[topic])
            time.sleep(rng.uniform(0, 0.001))


@pytest.mark.parametrize("rate", [1 / PERIOD, 0.0])
def test_recording_is_reproduced_and_a_changed_setting_is_not(rig, rate):
    from gauss_bary_ros.replay import assert_same_tracks, replay
    from gauss_bary_ros.replay._internal import create_bag

    settings = {"inputs": INPUTS, "frame": "map", "rate": rate, "measure": "hellinger"}
    publishers = {
        topic: rig.publisher(topic, TYPES[topic]) for topic in TYPES if "bary" not in topic
    }
    recording = record(rig)
    rig.start(settings)
    rig.until(lambda: all(one.get_subscription_count() == 2 for one in publishers.values()))
    rig.until(lambda: rig.probe.count_publishers("/gauss_bary/report") and rig.state() == "active")
    publish_rounds(rig, publishers, random.Random(0))
    rig.until(
        lambda: sum(topic in publishers for topic, *_ in recording) == 3 * ROUNDS + ROUNDS // 8
    )

    bag, output = rig.folder / "recording", rig.folder / "replayed"
    names = {t: f"{k.__module__.partition('.')[0]}/msg/{k.__name__}" for t, k in TYPES.items()}
    with create_bag(bag, names) as writer:
        for topic, arrival, message in recording:
            writer.write(topic, arrival, serialize_message(message))

    summary = replay(bag, output, overrides=settings, as_recorded=True)
    assert_same_tracks(bag, output, overlap=True)
    assert (summary.cycles_left_out, summary.components > ROUNDS / 2) == (0, True)

    replay(
        bag,
        output,
        overrides=settings | {"input.mounted.weight": 0.9},
        as_recorded=True,
        force=True,
    )
    with pytest.raises(AssertionError, match="differ at"):
        assert_same_tracks(bag, output, overlap=True)

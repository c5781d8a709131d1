import pytest
from rclpy.serialization import deserialize_message
from ros_rig import SECOND

from gauss_bary_ros.msg import FusionReport
from gauss_bary_ros.ros._conversion import message_class

rosbag2 = pytest.importorskip("rosbags.rosbag2")

PERIOD = SECOND // 10


def read(bag):
    with rosbag2.Reader(bag) as reader:
        return [
            (link.topic, time, deserialize_message(bytes(data), message_class(link.msgtype)))
            for link, time, data in reader.messages()
        ]


def assert_live_equals_replay(rig, bag, params):
    """Play a bag to a 10 Hz node step by step, so that no message can be late."""
    from gauss_bary_ros.replay import replay

    replay(bag, rig.folder / "replayed", params)
    replayed = read(rig.folder / "replayed")
    records = [record for record in read(bag) if record[0] != "/truth"]
    publishers = {topic: rig.publisher(topic) for topic in {record[0] for record in records}}
    reports = rig.listen("/gauss_bary/report", FusionReport)
    rig.start({"use_sim_time": True}, "--params-file", params)

    due = -(-records[0][1] // PERIOD) * PERIOD
    for topic, time, message in records:
        while due < time:
            rig.cycle_at(due)
            due += PERIOD
        # A message of a cycle's very time belongs to it, so it has to be there before the clock.
        rig.set_clock(min(time, due - 1))
        rig.deliver(publishers[topic], message)
    rig.cycle_at(due)
    rig.until(lambda: len(reports) == len(rig.fused))

    for topic, live in (("/gauss_bary/fused", rig.fused), ("/gauss_bary/report", reports)):
        expected = [message for name, _, message in replayed if name == topic]
        assert len(live) == len(expected)
        for heard, wanted in zip(live, expected, strict=True):
            assert heard == wanted


def test_a_bag_played_over_dds_gives_its_replay_to_the_last_bit(rig):
    from gauss_bary_ros.replay import simulate

    params = simulate(rig.folder / "drive", duration=5.0, seed=3)
    assert_live_equals_replay(rig, rig.folder / "drive", params)
    assert len(rig.fused) >= 50
    assert min(len(message.weights) for message in rig.fused) >= 5

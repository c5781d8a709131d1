"""What a replay writes for viewers and for listeners of /tf."""

from dataclasses import replace

import numpy as np
import pytest
from replay_helpers import (
    at,
    estimate,
    mixture,
    pose,
    read_raw,
    read_topic,
    stamp_of,
    transform,
    write_bag,
)

from gauss_bary_ros.fusion import Engine, Settings
from gauss_bary_ros.messages import MARKERS_TYPE, marker_values
from gauss_bary_ros.replay import replay
from gauss_bary_ros.replay._bags._types import decode, encode

LOCALISER = {
    "mode": "barycenter",
    "frame": "map",
    "inputs": ["a"],
    "input.a.type": "pose",
    "publish_tf": True,
    "odom_frame": "odom",
}
TIMES = [at(step / 10) for step in range(5)]


def drawn(folder, messages, **overrides):
    """The markers of the last cycle, by namespace."""
    replay(write_bag(folder / "in", messages), folder / "out", overrides=overrides, markers=True)
    first, *markers = read_topic(folder / "out", "/gauss_bary/markers")[-1].markers
    assert first.action == first.DELETEALL
    return {marker.ns: marker for marker in markers}


def points(marker):
    return [complex(point.x, point.y) for point in marker.points]


def links(bag, topic="/tf"):
    return [link for message in read_topic(bag, topic) for link in message.transforms]


def test_a_withheld_track_is_drawn_with_its_reason(tmp_path):
    messages = [mixture("/a", at(0), [[0, 0]]), mixture("/b", at(0), [[50, 3]], ids=[9])]
    markers = drawn(tmp_path, messages, **{"input.b.starts_tracks": False})
    reason = markers["withheld/reasons"]
    assert (reason.type, reason.text) == (reason.TEXT_VIEW_FACING, "b:9\nunconfirmed")
    assert (reason.pose.position.x, reason.pose.position.y) == (50, 3)
    assert np.mean(points(markers["withheld/crosses"])) == pytest.approx(50 + 3j)
    assert all(marker.color.a > 0 and marker.pose.orientation.w for marker in markers.values())


def test_a_heading_is_drawn_only_where_it_is_known(tmp_path):
    fields = ("x", "y", "yaw", "length", "width")
    messages = [
        mixture("/a", at(0), [[1, 2, np.pi / 2, 4, 2]], fields=fields),
        mixture("/b", at(0), [[50, 0]]),
    ]
    markers = drawn(tmp_path, messages)
    assert markers["fused/headings"].type == markers["fused/headings"].LINE_LIST
    assert points(markers["fused/headings"]) == pytest.approx([1 + 2j, 1 + 5j])
    assert markers["input/a/boxes"].type == markers["input/a/boxes"].CUBE
    assert not markers.keys() & {"input/b/headings", "input/b/boxes", "withheld/crosses"}


def test_an_outline_is_closed_and_turned_with_its_object():
    turned = estimate(at(0), [[10, 0, np.pi / 2], [0, 0, 0]], fields=("x", "y", "yaw"))
    fused = replace(turned, outlines=np.array([[1, 1j, -1], [0, 0, 0]]))
    cycle = replace(Engine(Settings.from_parameters({})).cycle(at(0)), fused=fused)
    markers = decode(encode(marker_values(cycle), MARKERS_TYPE), MARKERS_TYPE).markers
    (outline,) = [marker for marker in markers if marker.ns == "fused/outlines"]
    assert points(outline) == pytest.approx([10 + 1j, 9, 9, 10 - 1j, 10 - 1j, 10 + 1j])


def test_a_viewer_finds_the_frame_in_a_bag_without_transforms(tmp_path):
    drawn(tmp_path, [mixture("/a", time, [[0, 0]]) for time in TIMES])
    (link,) = links(tmp_path / "out", "/tf_static")
    assert (link.header.frame_id, link.transform.rotation.w) == ("map", 1)


def test_markers_are_written_only_on_request(tmp_path):
    replay(write_bag(tmp_path / "in", [mixture("/a", at(0), [[0, 0]])]), tmp_path / "out")
    assert not {raw[0] for raw in read_raw(tmp_path / "out")} & {
        "/gauss_bary/markers",
        "/tf_static",
    }


def driving(*others):
    """Odometry has the vehicle at x = 2, and a localiser at x = 5."""
    odometry = [transform("/tf", time, "odom", "base_link", 2.0) for time in TIMES]
    messages = [*odometry, *(pose("/a", time, 5.0) for time in TIMES), *others]
    return sorted(messages, key=lambda message: message[2])


def test_the_broadcast_joins_the_recorded_tree(tmp_path):
    replay(write_bag(tmp_path / "in", driving()), tmp_path / "out", overrides=LOCALISER)
    found = [
        (link.header.frame_id, link.child_frame_id, stamp_of(link), link.transform.translation.x)
        for link in links(tmp_path / "out")
    ]
    assert sorted(found) == [
        *(("map", "odom", time, pytest.approx(3)) for time in TIMES),
        *(("odom", "base_link", time, 2) for time in TIMES),
    ]


def test_another_publishers_link_is_replaced_and_warned_of(tmp_path):
    bag = write_bag(tmp_path / "in", driving(transform("/tf", at(0.15), "map", "odom", 40.0)))
    summary = replay(bag, tmp_path / "out", overrides=LOCALISER)
    assert "another publisher" in str(summary.warnings)
    assert max(link.transform.translation.x for link in links(tmp_path / "out")) == pytest.approx(3)


def test_a_recorded_nodes_own_broadcast_is_no_other_publisher(tmp_path):
    replay(write_bag(tmp_path / "in", driving()), tmp_path / "once", overrides=LOCALISER)
    slower = LOCALISER | {"rate": 5.0}
    assert replay(tmp_path / "once", tmp_path / "twice", overrides=slower).warnings == []
    sent = [stamp_of(link) for link in links(tmp_path / "twice") if link.child_frame_id == "odom"]
    assert sent == TIMES[::2]

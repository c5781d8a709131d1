"""Autoware's, radar_msgs' and vision_msgs' lists, filled as their real publishers fill them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_rig import (
    BICYCLE,
    BOXES,
    BUS,
    CAR,
    DETECTED,
    HEADER,
    PEDESTRIAN,
    RADAR,
    TRACKED,
    TRUCK,
    Rig,
    autoware,
    covariance,
    detection,
    means,
    message,
    radar_track,
    read,
    result,
    told,
    xyz,
)
from scipy.spatial.transform import Rotation

from gauss_bary_ros.fusion import InputSettings
from gauss_bary_ros.messages import INPUT_TYPES, decoder, input_stamp
from gauss_bary_ros.replay._bags._types import decode, encode, fields_of

FLOORED_BOXES = {"type": BOXES, "variance_floor": 0.25}


def test_a_twist_along_the_object_is_turned_with_its_covariance():
    yaw = np.pi / 6
    turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    cycle = Rig(a=TRACKED).cycle(a=message(TRACKED, autoware((1, 2, 3), yaw, (10, 1))))
    assert_allclose(
        means(cycle.fused, "x y z yaw length width height"), [[1, 2, 3, yaw, 4, 2, 1.5]]
    )
    assert_allclose(means(cycle.fused, "vx vy"), [turn @ [10, 1]])
    assert_allclose(covariance(cycle.fused, "vx vy"), turn @ np.diag([1, 0.04]) @ turn.T)
    assert_allclose(covariance(cycle.fused, "x y yaw"), np.diag([0.25, 0.25, 0.02]), atol=1e-12)
    assert (cycle.fused.weights, cycle.fused.labels, told(cycle)) == ([0.75], [CAR], [])
    assert not {"roll", "pitch", "ax"} & set(cycle.fused.fields)


def test_a_twist_on_a_slope_is_turned_by_the_whole_orientation():
    rotation, climbing = Rotation.from_euler("xyz", [0.05, -0.2, 2.0]), autoware(twist=(10, 0))
    quaternion = dict(zip("xyzw", rotation.as_quat(), strict=True))
    climbing["kinematics"]["pose_with_covariance"]["pose"]["orientation"] = quaternion
    fused = Rig(a=TRACKED).fused(a=message(TRACKED, climbing))
    assert_allclose(means(fused, "vx vy vz"), [rotation.apply([10, 0, 0])])


def test_heading_availability_holds_for_each_object():
    objects = [
        autoware((20 * n, 0), np.pi / 2, (3, 0), n + 1, kinematics={"orientation_availability": n})
        for n in range(3)
    ]
    estimate = read(TRACKED, *objects)
    assert estimate.over(("yaw",)).known[:, 0].tolist() == [False, True, True]
    assert estimate.flips.tolist() == [False, True, False]
    assert_allclose(means(estimate, "vx vy"), [[0, 3]] * 3, atol=1e-12)


def test_a_twist_is_turned_though_no_object_has_a_heading():
    headless = autoware(yaw=np.pi / 2, twist=(3, 0), kinematics={"orientation_availability": 0})
    fused = Rig(a=TRACKED).fused(a=message(TRACKED, headless))
    assert_allclose(means(fused, "vx vy"), [[0, 3]], atol=1e-12)


def test_a_quaternion_of_zeros_is_no_heading():
    estimate = read(BOXES, {"bbox": {"center": {"position": xyz(1, 2)}}})
    assert estimate.fields == ("x", "y", "z")


def test_a_heading_of_unknown_sign_agrees_with_its_opposite():
    backwards = autoware(yaw=np.pi + 0.2, twist=(-5, 0), kinematics={"orientation_availability": 1})
    fused = Rig(a=TRACKED, b=TRACKED).fused(
        a=message(TRACKED, backwards), b=message(TRACKED, autoware(yaw=0.2, twist=(5, 0)))
    )
    assert_allclose(means(fused, "yaw vx"), [[0.2, 5 * np.cos(0.2)]])


@pytest.mark.parametrize(("existence", "weight"), [(0, 1), (1e-7, 1), (np.nan, 1), (0.25, 0.25)])
def test_an_existence_of_zero_is_unset(existence, weight):
    assert read(TRACKED, autoware(existence_probability=existence)).weights == [weight]


def test_the_likeliest_class_is_taken_and_none_is_unknown():
    classes = [{"label": n, "probability": p} for n, p in ((CAR, 0.2), (BUS, 0.5), (TRUCK, 0.3))]
    estimate = read(TRACKED, autoware(classification=classes), autoware(classification=[]))
    assert estimate.labels.tolist() == [BUS, 0]


def test_every_shape_gives_a_box_that_covers_it():
    corners = [xyz(-1, -0.5), xyz(2, -0.5), xyz(2, 1)]
    shapes = [
        {"type": 1, "dimensions": xyz(0.6, 0, 1.8)},
        {"type": 2, "dimensions": xyz(0, 0, 1), "footprint": {"points": corners}},
        {},
    ]
    estimate = read(TRACKED, *(autoware(shape=shape) for shape in shapes))
    assert_allclose(means(estimate, "length width height"), [[0.6, 0.6, 1.8], [3, 1.5, 1], [0] * 3])
    assert estimate.over(("length",)).known[:, 0].tolist() == [True, True, False]


def test_uuids_that_differ_in_any_byte_give_different_ids_and_always_the_same():
    base = int.from_bytes(bytes(range(100, 116)), "little")
    objects = [autoware(number=base ^ (1 << 8 * byte)) for byte in range(16)]
    ids = read(TRACKED, *objects).ids.tolist()
    assert len(set(ids)) == 16
    assert read(TRACKED, *objects[::-1]).ids.tolist() == ids[::-1]
    assert read(RADAR, radar_track(number=0), radar_track(number=21326)).ids.tolist() == [0, 21326]


def test_text_ids_are_stable_and_empty_ones_identify_nothing():
    def ids(*texts, header=HEADER):
        sent = message(BOXES, *(detection(id=text) for text in texts), header=header)
        return INPUT_TYPES[BOXES].read(sent).ids.tolist()

    first = ids("7", "007", "car-1", "", "")
    later = ids("7", "007", "car-1", "", "", header={"stamp": {"sec": 11}})
    assert first[0] == 7
    assert first[:3] == later[:3]
    assert len({*first, *later}) == 7
    assert ids("", "") == []


def test_objects_without_an_id_keep_their_fused_ids_beside_those_with_one():
    rig, seen = Rig(a=FLOORED_BOXES), set()
    for tick in range(4):
        entries = [detection((0, 0), id="7"), detection((20, 0.01 * tick)), detection((40, 0))]
        header = HEADER | {"stamp": {"sec": 9, "nanosec": 900_000_000 + tick}}
        fused = rig.fused(a=message(BOXES, *entries[:: (-1) ** tick], header=header))
        seen |= set(zip(fused.ids.tolist(), fused.means[:, 0].round().tolist(), strict=True))
    assert len(seen) == 3


def test_close_objects_that_share_an_id_stay_apart():
    sent = message(RADAR, radar_track((0, 0), number=0), radar_track((0.3, 0), number=0))
    cycle = Rig(a=RADAR).cycle(a=sent)
    assert_allclose(sorted(means(cycle.fused, "x")[:, 0]), [0, 0.3])
    assert [cause for cause, _ in told(cycle)] == ["bad_ids"]


def test_the_flags_of_a_detected_object_are_honoured():
    flags = {"has_position_covariance": True, "has_twist": True, "has_twist_covariance": True}
    rig = Rig(a={"type": DETECTED, "variance_override": "vx=2 vy=2"})
    fused = rig.fused(
        a=message(
            DETECTED,
            autoware((0, 0), twist=(3, 0), kinematics=flags),
            autoware((20, 0), twist=(3, 0), kinematics=flags | {"has_twist": False}),
            autoware((40, 0), kinematics=flags | {"has_position_covariance": False}),
        )
    )
    assert_allclose(means(fused, "x vx"), [[0, 3], [20, 0]])
    assert_allclose(fused.over(("vx",)).variances[:, 0], [2, 1e6])


def test_an_object_that_is_nowhere_is_lost_alone():
    sent = message(RADAR, radar_track((np.nan, 0)), radar_track((5, 0), (np.nan, np.nan), 2))
    cycle = Rig(a=RADAR).cycle(a=sent)
    assert_allclose(means(cycle.fused, "x vx"), [[5, 0]])
    assert cycle.inputs[0].drops == {"not_finite": 1}


def test_an_ignored_class_is_unknown():
    rig = Rig(a={"type": RADAR, "map.classes": "7=ignore"})
    assert rig.fused(a=message(RADAR, radar_track(classification=7))).classes.tolist() == [0]


def test_a_radar_s_static_and_dynamic_are_no_classes():
    tracks = [radar_track(classification=number) for number in (0, 1, 2, 32000, 32002, 32007)]
    assert read(RADAR, *tracks).labels.tolist() == [0, 0, 0, 0, TRUCK, PEDESTRIAN]


def test_a_velocity_among_the_results_is_no_class_but_can_be_mapped():
    results = [result("Car", 0.5), result("linear_velocity", 1.0, (3, 4)), result("bus", 0.25)]
    sent = message(BOXES, detection(results=results), detection((30, 0), results=[]))
    cycle = Rig(a=FLOORED_BOXES | {"map.velocity": "results[1].pose.pose.position"}).cycle(a=sent)
    assert (cycle.fused.labels.tolist(), cycle.fused.weights.tolist()) == ([CAR, 0], [0.5, 1])
    assert_allclose(means(cycle.fused, "vx vy"), [[3, 4], [0, 0]])
    assert told(cycle) == []


def test_pixels_in_the_box_are_noticed_and_the_advice_gives_metres():
    depthai = detection((320, 240), size=(50, 80, 0.01), results=[result("person", 0.5, (1, 2, 3))])
    advice = "results[0].pose.pose.position"
    assert advice in told(Rig(a=FLOORED_BOXES).cycle(a=message(BOXES, depthai)))[0][1]
    rig = Rig(a=FLOORED_BOXES | {"map": {"position": advice, "size": "none"}})
    cycle = rig.cycle(a=message(BOXES, depthai))
    assert_allclose(means(cycle.fused, "x y z"), [[1, 2, 3]])
    assert ("length" in cycle.fused.fields, told(cycle)) == (False, [])


def test_a_result_that_lies_near_its_box_is_no_cause_for_doubt():
    sent = message(BOXES, detection((10, 0), results=[result("car", 0.5, (9, 0.5))]))
    assert told(Rig(a=FLOORED_BOXES).cycle(a=sent)) == []


def test_each_unknown_class_is_told_once_and_the_table_can_be_extended():
    names = ["Person", "cyclist", "Fork Lift", "2"]
    sent = message(
        BOXES, *(detection((9 * n, 0), results=[result(name, 1)]) for n, name in enumerate(names))
    )
    rig = Rig(a=FLOORED_BOXES)
    cycle = rig.cycle(a=sent)
    assert cycle.fused.labels.tolist() == [PEDESTRIAN, BICYCLE, 0, 0]
    assert [cause for cause, _ in told(cycle)] == ["unknown_class"] * 2
    assert "input.a.map.classes, as in 'Fork Lift=car'" in told(cycle)[0][1]
    assert told(rig.cycle(a=sent)) == []
    extended = Rig(a=FLOORED_BOXES | {"map.classes": "fork-lift=truck, 2=car, cyclist=pedestrian"})
    assert extended.fused(a=sent).labels.tolist() == [PEDESTRIAN, PEDESTRIAN, TRUCK, CAR]


def test_an_empty_header_is_taken_from_the_first_object():
    own = {"stamp": {"sec": 9}, "frame_id": "camera"}
    data = encode({"detections": [detection(header=own)]}, BOXES)
    for sent in (decode(data, BOXES), decoder(BOXES, fields_of, None)(data)):
        estimate = INPUT_TYPES[BOXES].read(sent)
        assert (estimate.stamp, estimate.frame) == (9_000_000_000, "camera")
        assert input_stamp(InputSettings("a", type=BOXES), sent) == estimate.stamp


@pytest.mark.parametrize(("skip_empty", "left"), [(False, 0), (True, 1)])
def test_an_empty_list_says_nothing_is_there_unless_it_is_skipped(skip_empty, left):
    rig = Rig(a={"type": RADAR, "map.skip_empty": skip_empty})
    assert len(rig.fused(a=message(RADAR, radar_track()))) == 1
    assert len(rig.fused(a=message(RADAR))) == left

"""One outline, stated in different ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_rig import BOXES, PEDESTRIAN, TRACKED, Rig, autoware, detection, means, message, xyz
from scipy.spatial.transform import Rotation

DETECTOR = {"type": BOXES, "variance_floor": 0.25}
CYLINDER = {"type": 1, "dimensions": xyz(0.6, 0.6, 1.7)}


@pytest.mark.parametrize("quarters", [-1, 1, 2, 3])
@pytest.mark.parametrize("names", ["ab", "ba"])
def test_two_detectors_give_the_same_box_whichever_side_is_its_front(names, quarters):
    size = (2, 5, 1.5) if quarters % 2 else (5, 2, 1.5)
    boxes = detection(yaw=0.3), detection(yaw=0.3 + quarters * np.pi / 2, size=size)
    sent = {name: message(BOXES, box) for name, box in zip(names, boxes, strict=True)}
    ((yaw, *sizes),) = means(Rig(a=DETECTOR, b=DETECTOR).fused(**sent), "yaw length width")
    assert_allclose([np.tan(yaw), *sizes], [np.tan(0.3), 4.5, 2])


@pytest.mark.parametrize("availability", [0, 1])
def test_a_box_takes_the_axes_of_a_sure_heading(availability):
    across = autoware(size=(2, 5, 1.5), kinematics={"orientation_availability": availability})
    rig = Rig({"mode": "barycenter"}, a=TRACKED, b=TRACKED)
    fused = rig.fused(a=message(TRACKED, across), b=message(TRACKED, autoware(yaw=-np.pi / 2)))
    assert_allclose(means(fused, "yaw length width"), [[-np.pi / 2, 4.5, 2]])


def test_boxes_that_disagree_on_the_heading_keep_their_shape():
    sent = {"a": message(BOXES, detection(yaw=0.0)), "b": message(BOXES, detection(yaw=1.0))}
    fused = Rig(a=DETECTOR, b=DETECTOR).fused(**sent)
    assert_allclose(means(fused, "yaw length width"), [[0.5, 4, 2]])


@pytest.mark.parametrize(("yaw", "expected"), [(0.3, 0.1), (1.5, 0.0), (3.0, 0.0), (-2.0, 0.0)])
def test_a_standing_pedestrian_is_one_whatever_its_headings(yaw, expected):
    def pedestrian(heading, variance):
        covariance = (0.25, 0.25, 0.01, 0.01, 0.01, variance)
        one = autoware(yaw=heading, pose_covariance=covariance, label=PEDESTRIAN, shape=CYLINDER)
        return message(TRACKED, one)

    fused = Rig(a=TRACKED, b=TRACKED).fused(a=pedestrian(yaw, 0.04), b=pedestrian(0.0, 0.02))
    assert_allclose(means(fused, "x y yaw"), [[0, 0, expected]], atol=1e-9)


def test_boxes_without_a_heading_are_averaged_along_common_axes():
    unheaded = {"kinematics": {"orientation_availability": 0}}
    along, across = autoware(yaw=0.3, **unheaded), autoware(yaw=1.9, size=(2, 5, 1), **unheaded)
    fused = Rig(a=TRACKED, b=TRACKED).fused(a=message(TRACKED, across), b=message(TRACKED, along))
    assert_allclose(means(fused, "yaw length width"), [[0.3, 4.5, 2]])


def fused_box(*objects, fields="yaw length width"):
    sent = {name: message(TRACKED, one) for name, one in zip("ab", objects, strict=True)}
    return means(Rig({"mode": "barycenter"}, a=TRACKED, b=TRACKED).fused(**sent), fields)[0]


def test_a_sure_front_is_kept_even_on_the_long_side():
    trolley = autoware(size=(1, 2, 1))
    across = autoware(yaw=np.pi / 2, size=(2, 1, 1), kinematics={"orientation_availability": 1})
    assert_allclose(fused_box(trolley, across), [0, 1, 2], atol=1e-9)
    assert_allclose(fused_box(trolley, autoware(yaw=1.0, size=(2, 1, 1))), [0.5, 1.5, 1.5])


def test_a_track_with_no_outline_does_not_choose_the_axes():
    unheaded = {"kinematics": {"orientation_availability": 0}}
    bare, box = autoware(size=(0, 0, 0), **unheaded), autoware(yaw=0.7, **unheaded)
    assert_allclose(fused_box(bare, box), [0.7, 4, 2])


def test_a_cylinder_s_heading_of_unknown_sign_still_counts():
    backward = autoware(yaw=np.pi + 0.2, shape=CYLINDER, kinematics={"orientation_availability": 1})
    assert_allclose(fused_box(autoware(shape=CYLINDER), backward, fields="yaw"), [0.1])


def test_a_tilt_is_turned_with_its_box():
    def tilted(quarters, size):
        turn = Rotation.from_euler("xyz", [0.02, 0.05, 0]) * Rotation.from_euler(
            "z", quarters * np.pi / 2
        )
        box = autoware(
            size=size, pose_covariance=[0.1] * 6, kinematics={"orientation_availability": 1}
        )
        box["kinematics"]["pose_with_covariance"]["pose"]["orientation"] = dict(
            zip("xyzw", turn.as_quat(), strict=True)
        )
        return box

    found = fused_box(tilted(0, (4, 2, 1)), tilted(1, (2, 4, 1)), fields="roll pitch")
    assert_allclose(found, [0.02, 0.05], atol=1e-3)


@pytest.mark.parametrize(
    ("availability", "turn", "yaw"), [(2, 1.3, 0), (1, 1.3, 0), (1, np.pi, np.pi)]
)
def test_a_cylinder_s_heading_yields_to_a_box_s_however_sure_it_claims_to_be(
    availability, turn, yaw
):
    box = autoware(size=(2, 0.8, 1), kinematics={"orientation_availability": availability})
    cylinder = autoware(yaw=turn, shape=CYLINDER, pose_covariance=[0.25] * 2 + [0.01] * 3 + [0.001])
    assert_allclose(abs(fused_box(box, cylinder, fields="yaw")), [yaw], atol=1e-9)


def test_a_quarter_turn_does_not_split_boxes_whose_axes_are_precise():
    across = autoware(yaw=np.pi / 2, size=(2, 4, 1), kinematics={"orientation_availability": 1})
    fused = Rig(a=TRACKED, b=TRACKED).fused(
        a=message(TRACKED, autoware()), b=message(TRACKED, across)
    )
    assert_allclose(means(fused, "yaw length width"), [[0, 4, 2]], atol=1e-9)


def test_pedestrians_at_one_place_are_paired_by_their_headings():
    def pair(*yaws):
        ones = [autoware(yaw=yaw, number=at + 1, shape=CYLINDER) for at, yaw in enumerate(yaws)]
        return message(TRACKED, *ones)

    fused = Rig(a=TRACKED, b=TRACKED).fused(a=pair(0, 2), b=pair(2.2, 0.2))
    assert_allclose(means(fused, "yaw"), [[0.1], [2.1]])

"""One outline, stated in different ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_rig import BOXES, PEDESTRIAN, TRACKED, Rig, autoware, detection, means, message, xyz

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

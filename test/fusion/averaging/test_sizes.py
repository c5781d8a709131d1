"""The sizes of objects from object lists."""

import pytest
from engine_rig import ALL_MEASURES, Rig, estimate
from numpy.testing import assert_allclose

LIST = {"a__type": "autoware_perception_msgs/msg/TrackedObjects", "mode": "barycenter"}
FIELDS = "x length y"


@pytest.mark.parametrize("measure", ALL_MEASURES)
def test_sizes_that_differ_widely_leave_the_kinematics_alone(measure):
    a, b = estimate([0, 12, 0], [1, 1, 2], FIELDS), estimate([1, 4, 0], [2, 3, 1], FIELDS)
    fused = Rig(measure=measure, **LIST).fused(a=a, b=b)
    plain = Rig(measure=measure, **LIST).fused(a=a.over(("x", "y")), b=b.over(("x", "y")))
    assert_allclose(fused.over(("x", "y")).means, plain.means)
    assert_allclose(fused.over(("x", "y")).covariances, plain.covariances)
    assert_allclose([fused.means[0, 1], fused.variances[0, 1]], [10, 1.5])


@pytest.mark.parametrize(("variance", "expected"), [(1, [12, 1]), (0, [6.5, 1e6])])
def test_a_size_without_a_variance_counts_only_if_there_is_no_other(variance, expected):
    a, b = estimate([0, 12, 0], [1, variance, 1], FIELDS), estimate([0, 1, 0], [1, 0, 1], FIELDS)
    fused = Rig(**LIST).fused(a=a, b=b)
    assert_allclose([fused.means[0, 1], fused.variances[0, 1]], expected)

"""What goes out on ~/objects is what its consumers need."""

import numpy as np
import pytest
from engine_rig import estimate
from numpy.testing import assert_allclose
from object_rig import (
    BOXES,
    BUS,
    HEADER,
    NOW,
    PEDESTRIAN,
    RADAR,
    TRACKED,
    Rig,
    autoware,
    means,
    message,
    radar_track,
)
from scipy.linalg import block_diag

from gauss_bary_ros.messages import INPUT_TYPES, output_types

AS_TRACKED = {"objects_type": TRACKED}


def numbers(vector):
    return [vector.x, vector.y, vector.z]


def yaw_of(pose):
    return 2 * np.arctan2(pose.orientation.z, pose.orientation.w)


def from_mixture(sent, ros_type=TRACKED, **parameters):
    rig = Rig({"objects_type": ros_type, **parameters}, a="mixture")
    rig.engine.receive("a", sent, NOW)
    return rig.published()


def test_there_is_no_topic_unless_a_type_is_set():
    assert "objects" not in output_types(Rig(a=RADAR).settings)
    short = Rig({"objects_type": "vision_msgs/Detection3DArray"}, a=RADAR)
    assert output_types(short.settings)["objects"] == BOXES


@pytest.mark.parametrize("availability", [1, 2])
def test_a_tracked_object_comes_out_as_it_went_in(availability):
    flag = {"orientation_availability": availability}
    sent = message(TRACKED, autoware((1, 2, 3), 2.0, (10, 0.5), label=BUS, kinematics=flag))
    published = Rig(AS_TRACKED, a=TRACKED).published(a=sent)
    (before,), (after,) = sent.objects, published.objects
    assert published.header == sent.header
    assert (after.classification, after.shape) == (before.classification, before.shape)
    assert after.existence_probability == 0.75
    ours, theirs = after.kinematics, before.kinematics
    assert (ours.orientation_availability, ours.is_stationary) == (availability, False)
    assert_allclose(numbers(ours.pose_with_covariance.pose.position), [1, 2, 3])
    assert yaw_of(ours.pose_with_covariance.pose) == pytest.approx(2)
    assert_allclose(numbers(ours.twist_with_covariance.twist.linear), [10, 0.5, 0])
    for name in ("pose_with_covariance", "twist_with_covariance", "acceleration_with_covariance"):
        assert_allclose(getattr(ours, name).covariance, getattr(theirs, name).covariance, atol=1e-9)


def test_without_a_heading_the_yaw_is_the_course():
    sent = message(RADAR, radar_track(velocity=(-3, 4), velocity_covariance=[1, 0, 0, 1, 0, 0]))
    kinematics = Rig(AS_TRACKED, a=RADAR).published(a=sent).objects[0].kinematics
    assert kinematics.orientation_availability == 2
    assert yaw_of(kinematics.pose_with_covariance.pose) == pytest.approx(np.arctan2(4, -3))
    assert kinematics.pose_with_covariance.covariance[35] == pytest.approx(1 / 25)
    assert_allclose(numbers(kinematics.twist_with_covariance.twist.linear), [5, 0, 0], atol=1e-12)


@pytest.mark.parametrize(("speed", "variance", "at_rest"), [(0.3, 1e-4, True), (1.0, 4.0, False)])
def test_an_unclear_course_is_no_heading(speed, variance, at_rest):
    sent = estimate([0, 0, 0, speed], [1, 1, variance, variance], "x y vx vy")
    kinematics = from_mixture(sent).objects[0].kinematics
    assert (kinematics.orientation_availability, kinematics.is_stationary) == (0, at_rest)
    assert yaw_of(kinematics.pose_with_covariance.pose) == 0
    assert_allclose(numbers(kinematics.twist_with_covariance.twist.linear), [0, speed, 0])


def test_a_course_has_a_sign_and_a_variance_though_the_velocity_has_none():
    sent = message(RADAR, radar_track(velocity=(0, 5), velocity_covariance=None))
    rig = Rig(AS_TRACKED, a={"type": RADAR, "heading_flips": True})
    kinematics = rig.published(a=sent).objects[0].kinematics
    assert kinematics.orientation_availability == 2
    assert yaw_of(kinematics.pose_with_covariance.pose) == pytest.approx(np.pi / 2)


def test_a_bare_position_gets_what_the_viewers_need():
    sent = estimate(
        [[0, 0], [9, 0], [18, 0]], weights=[1.7, 1e-9, 1], labels=[PEDESTRIAN, BUS, 300]
    )
    person, bus, other = from_mixture(sent).objects
    assert person.existence_probability == 1
    assert 1e-6 < bus.existence_probability < 1e-5  # Less would read as unset.
    assert 0 < person.shape.dimensions.x < 1 < 8 < bus.shape.dimensions.x
    assert min(numbers(other.shape.dimensions)) > 0
    assert other.classification[0].label == 0
    assert person.kinematics.twist_with_covariance.covariance[0] == 1e6
    assert not person.kinematics.is_stationary


def test_uuids_are_stable_and_hold_the_fused_ids():
    rig, tracks = Rig(AS_TRACKED, a=RADAR), [radar_track((9 * n, 0), number=n) for n in range(3)]
    first = rig.published(a=message(RADAR, *tracks))
    second = rig.published(a=message(RADAR, *tracks[:0:-1]))
    uuids = [[bytes(entry.object_id.uuid) for entry in sent.objects] for sent in (first, second)]
    assert (len(set(uuids[0])), uuids[0][1:]) == (3, uuids[1])
    assert INPUT_TYPES[TRACKED].read(second).ids.tolist() == rig.fused().ids.tolist()


def test_a_detection_has_its_box_and_one_result():
    sent = message(TRACKED, autoware((1, 2, 3), 0.5, label=BUS))
    rig = Rig({"objects_type": BOXES}, a=TRACKED)
    (detection,) = rig.published(a=sent).detections
    (result,) = detection.results
    assert (detection.header, detection.id) == (sent.header, str(rig.fused().ids[0]))
    assert (result.hypothesis.class_id, result.hypothesis.score) == ("bus", 0.75)
    assert result.pose.pose == detection.bbox.center
    assert_allclose(numbers(detection.bbox.center.position), [1, 2, 3])
    assert_allclose(
        [yaw_of(detection.bbox.center), *numbers(detection.bbox.size)], [0.5, 4, 2, 1.5]
    )
    assert_allclose(result.pose.covariance[::7], [0.25, 0.25, 1e6, 1e6, 1e6, 0.02])


@pytest.mark.parametrize("mode", ["fuse", "reduce", "barycenter"])
@pytest.mark.parametrize("ros_type", [TRACKED, BOXES])
def test_every_mode_publishes_what_has_a_place(ros_type, mode):
    def read(sent):
        return INPUT_TYPES[ros_type].read(from_mixture(sent, ros_type, mode=mode))

    assert_allclose(means(read(estimate([1, 2], ids=[])), "x y"), [[1, 2]])
    assert len(read(estimate([]))) == len(read(estimate([20.0], fields="temperature"))) == 0


def test_object_lists_fuse_as_the_same_tracks_do_as_mixtures():
    random, count = np.random.default_rng(0), 12
    truth = np.column_stack([30 * np.arange(count), random.normal(0, 8, (count, 3))])
    states = truth + random.normal(0, 0.3, (2, count, 4))
    roots = random.normal(0, 0.4, (2, count, 2, 2, 2))
    blocks = roots @ roots.swapaxes(-1, -2) + 0.1 * np.eye(2)  # of position, and of velocity
    tracked, radar = [], []
    for row, yaw in enumerate(random.uniform(-np.pi, np.pi, count)):
        back = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
        (state, other), ((place, speed), others) = states[:, row], blocks[:, row]
        pose, twist = np.pad(place, (0, 4)), np.pad(back @ speed @ back.T, (0, 4))
        tracked.append(autoware(state[:2], yaw, back @ state[2:], row, pose, twist, size=()))
        place, speed = (np.pad(block, (0, 1))[np.triu_indices(3)] for block in others)
        covariances = {"position_covariance": place, "velocity_covariance": speed}
        radar.append(radar_track(other[:2], other[2:], row, **covariances))
    published = Rig(AS_TRACKED, a=TRACKED, b=RADAR).published(
        a=message(TRACKED, *tracked), b=message(RADAR, *radar)
    )

    mixtures = Rig(a="mixture", b="mixture")
    for name, own, pairs, weight in zip("ab", states, blocks, (0.75, 1.0), strict=True):
        covariances = [block_diag(*pair) for pair in pairs]
        mixtures.engine.receive(name, estimate(own, covariances, "x y vx vy", weights=weight), NOW)
    expected = mixtures.fused()
    found = INPUT_TYPES[TRACKED].read(published).over(expected.fields)
    assert len(found) == count
    assert_allclose(found.means, expected.means, atol=1e-5)
    assert_allclose(found.covariances, expected.covariances, atol=1e-5)


@pytest.mark.parametrize("mounting", [0.0, np.pi / 4])
def test_a_velocity_with_only_one_variance_comes_out_whole(mounting):
    """As the ARS408's, which states that of vx alone."""
    rig = Rig(AS_TRACKED | {"frame": "map"}, a=RADAR)
    rig.mount("radar", mounting)
    track = radar_track((9, 1), (4, 3), velocity_covariance=[0.1, 0, 0, 0, 0, 0])
    sent = message(RADAR, track, header=HEADER | {"frame_id": "radar"})
    kinematics = rig.published(a=sent).objects[0].kinematics
    assert yaw_of(kinematics.pose_with_covariance.pose) == pytest.approx(
        np.arctan2(3, 4) + mounting
    )
    twist = numbers(kinematics.twist_with_covariance.twist.linear)
    assert_allclose(twist, [5, 0, 0], atol=1e-9)


def test_a_mixture_s_lone_velocity_is_turned_whole():
    sent = estimate([0, 0, np.pi / 4, 2], fields="x y yaw vx")
    twist = from_mixture(sent).objects[0].kinematics.twist_with_covariance.twist.linear
    assert_allclose(numbers(twist), [2**0.5, -(2**0.5), 0])


def test_a_box_that_is_headed_along_its_course_keeps_its_extents():
    sent = estimate([0, 0, 0, 5, 1.8, 4.5], 0.1, "x y vx vy length width", NOW / 1e9)
    (found,) = from_mixture(sent).objects
    assert yaw_of(found.kinematics.pose_with_covariance.pose) == pytest.approx(np.pi / 2)
    assert_allclose(numbers(found.shape.dimensions)[:2], [4.5, 1.8])

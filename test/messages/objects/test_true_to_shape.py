"""What goes out is where it was measured."""

import numpy as np
import pytest
from engine_rig import estimate
from numpy.testing import assert_allclose
from object_rig import (
    BOXES,
    HEADER,
    NOW,
    RADAR,
    TRACKED,
    Rig,
    autoware,
    covariance,
    detection,
    means,
    message,
    radar_track,
    read,
    xyz,
)
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from gauss_bary_ros.fusion import Estimate, StampedTransform
from gauss_bary_ros.messages import INPUT_TYPES
from gauss_bary_ros.messages._objects._writing import WRITERS
from gauss_bary_ros.replay._bags._types import decode, encode

RAIL = np.array([-10 - 0.2j, 10 - 0.2j, 10 + 0.2j, -10 + 0.2j])
HOOK = np.array([0, 8, 8 + 5j, 7.5 + 5j, 7.5 + 0.5j, 0.5j]) * np.exp(0.4j)
IN_MAP = {"objects_type": TRACKED, "frame": "map"}
IN_SENSOR = HEADER | {"frame_id": "sensor"}
OPTICAL = (-np.pi / 2, 0, -np.pi / 2)


def polygon(corners, availability=0, **fields):
    points = [xyz(corner.real, corner.imag) for corner in corners]
    shape = {"type": 2, "dimensions": xyz(0, 0, 1), "footprint": {"points": points}}
    return autoware(shape=shape, kinematics={"orientation_availability": availability}, **fields)


def outlines_of(found: Estimate):
    x, y, yaw = means(found, "x y yaw").T[:, :, None]
    return x + 1j * y + found.outlines * np.exp(1j * yaw)


def written(found, ros_type):
    return decode(encode(WRITERS[ros_type](found, HEADER), ros_type), ros_type)


def placed(pose, points):
    turn = Rotation.from_quat([getattr(pose.orientation, axis) for axis in "xyzw"])
    return turn.apply(points) + np.array([getattr(pose.position, axis) for axis in "xyz"])


def box_corners(size):
    return (
        np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)]) * size
    )


def box_of(published):
    size = published.shape.dimensions
    pose = published.kinematics.pose_with_covariance.pose
    return placed(pose, box_corners([size.x, size.y, size.z]))


def assert_same_points(found, expected):
    distances = np.linalg.norm(found[:, None] - expected, axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-4


def mount(rig, angles, translation=(0, 0, 0), parent="map", child="sensor"):
    turn = Rotation.from_euler("xyz", angles)
    quaternion = tuple(np.roll(turn.as_quat(), 1))
    for engine in rig.engines:
        link = StampedTransform(0, parent, child, translation, quaternion, True)
        engine.add_transforms([link], NOW)
    return turn


@pytest.mark.parametrize("angle", [0.0, 0.35, 1.2, np.pi / 2, 2.5])
def test_a_polygon_is_read_as_its_tightest_box_and_keeps_its_velocity(angle):
    corners = RAIL * np.exp(1j * angle) + (3 + 1j)
    found = read(TRACKED, polygon(corners, position=(5, 6), yaw=np.pi / 2, twist=(2, 0)))
    assert_allclose(means(found, "x y vx vy length width"), [[4, 9, 0, 2, 20, 0.4]], atol=1e-5)
    assert_allclose(covariance(found, "vx vy yaw"), np.diag([0.04, 1, 0]), atol=1e-9)
    assert_allclose(outlines_of(found), [5 + 6j + 1j * corners], atol=1e-5)


def test_the_box_is_as_small_as_any_along_an_edge_of_the_hull():
    random = np.random.default_rng(0)
    for _ in range(30):
        points = random.normal(size=(random.integers(3, 60), 2)) @ random.normal(0, 3, (2, 2))
        hull = points[ConvexHull(points).vertices] @ [1, 1j]
        turned = hull * np.exp(-1j * np.angle(hull - np.roll(hull, 1)))[:, None]
        least = (np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)).min()
        assert (
            least * 0.999
            < means(read(TRACKED, polygon(hull)), "length width").prod()
            < least * 1.02
        )


def test_a_polygon_with_a_heading_keeps_it():
    found = read(TRACKED, polygon(RAIL * 1j + 4, availability=2, yaw=0.3))
    expected = [4 * np.cos(0.3), 4 * np.sin(0.3), 0.3, 0.4, 20]
    assert_allclose(means(found, "x y yaw length width"), [expected], atol=1e-5)


def test_a_polygon_of_many_corners_keeps_its_shape_with_fewer():
    bend = np.exp(1j * np.linspace(0, 1.5, 2000))
    (kept,) = outlines_of(read(TRACKED, polygon([*(30 * bend), *(30.4 * bend[::-1])])))
    midpoints = (kept + np.roll(kept, 1)) / 2
    assert len(kept) <= 64
    assert_allclose(abs(midpoints), 30.2, atol=0.3)
    assert np.ptp(np.angle(kept)) == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("corners", [[], [1 + 1j] * 3, [0, 1, np.nan], [0, 1j, 3e38]])
def test_a_polygon_that_is_empty_or_corrupt_costs_only_the_size(corners):
    found = read(TRACKED, polygon(corners, position=(5, 6)), polygon(RAIL, number=2))
    assert_allclose(means(found, "x y length"), [[5, 6, 0], [0, 0, 20]])


@pytest.mark.parametrize("angles", [(0, 0, 2.0), (np.pi, 0, 0.5)])
def test_an_outline_is_turned_with_its_sensor_even_upside_down(angles):
    rig = Rig(IN_MAP, a=TRACKED)
    turn = mount(rig, angles)
    cycle = rig.cycle(a=message(TRACKED, polygon(HOOK, position=(9, 2)), header=IN_SENSOR))
    expected = turn.apply(np.column_stack([HOOK.real + 9, HOOK.imag + 2, 0 * HOOK.real]))
    assert_allclose(outlines_of(cycle.inputs[0].aligned), [expected @ [1, 1j, 0]], atol=1e-5)


@pytest.mark.parametrize("twist", [(0, 0), (3, 1.3), (-1.3, 3), (0.8, -0.6)])
def test_an_outline_goes_out_as_its_polygon_whatever_its_course(twist):
    found = read(TRACKED, polygon(HOOK, twist=twist), polygon(RAIL), autoware())
    hook, rail, car = written(found, TRACKED).objects
    assert [(one.shape.type, len(one.shape.footprint.points)) for one in (hook, rail, car)] == [
        (2, 6),
        (2, 4),
        (0, 0),
    ]
    points = [[point.x, point.y, 0] for point in hook.shape.footprint.points]
    corners = placed(hook.kinematics.pose_with_covariance.pose, points)
    assert_allclose(corners @ [1, 1j, 0], HOOK, atol=1e-5)


@pytest.mark.parametrize("availability", [0, 2])
def test_a_type_without_polygons_gets_the_tightest_box(availability):
    corners = RAIL * np.exp(0.35j)
    (found,) = written(read(TRACKED, polygon(corners, availability)), BOXES).detections
    box = placed(found.bbox.center, box_corners([found.bbox.size.x, found.bbox.size.y, 0]))
    assert_same_points(box, np.column_stack([corners.real, corners.imag, np.zeros(4)]))


@pytest.mark.parametrize(("course", "availability"), [(0.1, 2), (0.7, 0), (1.7, 2), (-3.0, 2)])
def test_a_measured_box_is_never_turned_to_its_course(course, availability):
    twist = (5 * np.cos(course), 5 * np.sin(course))
    sent = autoware(twist=twist, kinematics={"orientation_availability": 0})
    (found,) = Rig(IN_MAP, a=TRACKED).published(a=message(TRACKED, sent)).objects
    assert_same_points(box_of(found), box_corners([4, 2, 1.5]))
    assert found.kinematics.orientation_availability == availability


@pytest.mark.parametrize("size", [(4.5, 1.8), (1.8, 4.5)])
def test_a_crossing_car_of_guessed_size_travels_lengthwise(size):
    sent = message(RADAR, radar_track(velocity=(0, 8), size=xyz(*size, 1.5)))
    (found,) = Rig(IN_MAP, a=RADAR).published(a=sent).objects
    assert_same_points(box_of(found), box_corners([1.8, 4.5, 1.5]))


@pytest.mark.parametrize("angles", [(0, 0, 0.6), (np.pi, 0, 1.0), OPTICAL, (0, np.pi / 2, 0.3)])
@pytest.mark.parametrize("variance", [0, 0.1, 1e6])
def test_a_size_along_a_sensor_s_axes_turns_with_it(variance, angles):
    rig = Rig(IN_MAP, a=RADAR)
    turn, spread = mount(rig, angles), [variance, 0, 0, variance, 0, variance]
    track = radar_track((9, 1, 2), size=xyz(4.5, 1.8, 1.2), size_covariance=spread)
    (found,) = rig.published(a=message(RADAR, track, header=IN_SENSOR)).objects
    assert_same_points(
        box_of(found), turn.apply(box_corners([4.5, 1.8, 1.2]) + np.array([9, 1, 2]))
    )
    assert found.kinematics.orientation_availability == 0


@pytest.mark.parametrize("mode", ["fuse", "barycenter"])
@pytest.mark.parametrize("other_size", [(0, 0, 0), (1.8, 4.5, 1.5)])
@pytest.mark.parametrize("names", ["ab", "ba"])
def test_guessed_sizes_are_fused_along_their_own_axes(names, other_size, mode):
    rig = Rig(IN_MAP | {"mode": mode}, a=RADAR, b=RADAR)
    mount(rig, (0, 0, np.pi / 2))
    turned = message(RADAR, radar_track(size=xyz(4.5, 1.8, 1.5)), header=IN_SENSOR)
    sent = turned, message(RADAR, radar_track(size=xyz(*other_size)))
    (found,) = rig.published(**dict(zip(names, sent, strict=True))).objects
    assert_same_points(box_of(found), box_corners([1.8, 4.5, 1.5]))


@pytest.mark.parametrize("ros_type", [TRACKED, BOXES])
def test_a_fused_outline_is_where_it_was_measured(ros_type):
    rig = Rig(IN_MAP | {"objects_type": ros_type}, a=TRACKED)
    corners = RAIL * np.exp(0.35j) + 3
    sent = rig.published(a=message(TRACKED, polygon(corners, twist=(0.8, 0.6))))
    x, y, yaw, *size = means(INPUT_TYPES[ros_type].read(sent), "x y yaw length width")[0]
    assert_allclose([x, y, np.tan(yaw), *size], [3, 0, np.tan(0.35), 20, 0.4], atol=1e-5)


def test_a_box_in_an_optical_frame_stands_upright():
    rig = Rig(IN_MAP, a={"type": BOXES, "variance_floor": 0.1})
    mount(rig, OPTICAL)
    sent = message(BOXES, detection((0, 0, 9), size=(1.8, 1.5, 4.5)), header=IN_SENSOR)
    (found,) = rig.published(a=sent).objects
    assert_same_points(box_of(found), box_corners([4.5, 1.8, 1.5]) + np.array([9, 0, 0]))


def test_a_mixture_s_size_turns_with_its_sensor():
    rig = Rig(IN_MAP, a="mixture")
    mount(rig, (0, 0, 0.6))
    rig.engine.receive("a", estimate([9, 0, 4, 2], fields="x y length width", frame="sensor"), NOW)
    assert_allclose(means(rig.fused(), "yaw length width"), [[0.6, 4, 2]])


@pytest.mark.parametrize("mode", ["fuse", "reduce", "barycenter"])
@pytest.mark.parametrize("frame", ["map", "sensor"])
def test_a_planar_track_stays_in_its_plane_and_claims_no_z(frame, mode):
    rig = Rig(IN_MAP | {"frame": frame, "fixed_frame": "map", "mode": mode}, a="mixture")
    turn = mount(rig, (0.02, -0.1, 1.0), (3, 4, 40))
    rig.engine.receive("a", estimate([20, 5], frame="sensor"), NOW)
    pose = rig.published().objects[0].kinematics.pose_with_covariance
    expected = turn.apply([20, 5, 0]) + np.array([3, 4, 40]) if frame == "map" else [20, 5, 0]
    assert_allclose(placed(pose.pose, [0, 0, 0]), expected, atol=1e-9)
    assert (pose.covariance[14], rig.fused().fields) == (1e6, ("x", "y"))


def test_only_an_object_that_came_with_autoware_s_placeholder_goes_out_with_it():
    planar = radar_track((50, 0), position_covariance=[1, 0, 0, 1, 0, 0])
    sent = {"a": message(TRACKED, autoware()), "b": message(RADAR, planar)}
    found = Rig(IN_MAP, a=TRACKED, b=RADAR).published(**sent).objects
    assert [one.kinematics.pose_with_covariance.covariance[14] for one in found] == [0.01, 1e6]

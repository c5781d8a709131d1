"""Lists that `input.NAME.map.*` describes: the shipped examples, and maps that are wrong."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_rig import (
    CAR,
    PEDESTRIAN,
    RADAR,
    TRACKED,
    Rig,
    autoware,
    covariance,
    means,
    message,
    pose,
    radar_track,
    told,
    xyz,
)

from gauss_bary_ros.fusion import Engine, Settings, SettingsError
from gauss_bary_ros.messages import feed, read_objects

CARLA, ZED = "derived_object_msgs/msg/ObjectArray", "zed_msgs/msg/ObjectsStamped"


def test_the_autoware_example_fuses_a_track_with_a_radar_s():
    published = Rig.of_example("autoware.yaml").published(
        lidar=message(TRACKED, autoware((10, 0), twist=(5, 0))),
        radar=message(RADAR, radar_track((10.2, 0), (5.4, 0)), radar_track((50, 0), number=2)),
    )
    (car,) = published.objects
    assert 10 <= car.kinematics.pose_with_covariance.pose.position.x < 10.2
    assert 5 < car.kinematics.twist_with_covariance.twist.linear.x < 5.4


def test_the_carla_example():
    def actor(number, shape, dimensions, **fields):
        return {
            "id": number,
            "pose": pose((20 * number, 2), np.pi / 2),
            "twist": {"linear": xyz(0, 8)},
            "shape": {"type": shape, "dimensions": dimensions},
            **fields,
        }

    sent = message(
        CARLA,
        actor(1, 1, [4, 2, 1.5], classification=6, object_classified=True),
        actor(2, 3, [1.8, 0.3], classification=4, object_classified=True),
        actor(3, 2, [0.5], classification=6),
    )
    cycle = Rig.of_example("carla.yaml").cycle(carla=sent)
    expected = [[20 * number, 2, 0, 8, np.pi / 2] for number in (1, 2, 3)]
    assert_allclose(means(cycle.fused, "x y vx vy yaw"), expected, atol=1e-12)
    sizes = [[4, 2, 1.5], [0.6, 0.6, 1.8], [1, 1, 1]]
    assert_allclose(means(cycle.fused, "length width height"), sizes)
    assert_allclose(np.diag(covariance(cycle.fused, "x vx vy yaw")), [0.04, 0.1, 0.1, 0.01])
    assert (cycle.fused.labels.tolist(), told(cycle)) == ([CAR, PEDESTRIAN, 0], [])


@pytest.mark.parametrize(("tracking", "velocity"), [(True, [1, 0.5, 0]), (False, [np.nan] * 3)])
def test_the_zed_example(tracking, velocity):
    person = {
        "label": "Person",
        "label_id": -1,
        "confidence": 75,
        "position": [3, 1, 0.25],
        "position_covariance": [3e-6, 0, 0, 3e-6, 0, 3e-6],
        "velocity": velocity,
        "tracking_available": tracking,
        "dimensions_3d": [0.5, 1.75, 0.25],
    }
    rig, sent = Rig.of_example("zed.yaml"), message(ZED, person)
    cycle = rig.cycle(zed=sent)
    assert_allclose(
        means(cycle.fused, "x y z length width height"), [[3, 1, 0.25, 0.25, 0.5, 1.75]]
    )
    assert_allclose(means(cycle.fused, "vx vy vz"), [np.nan_to_num(velocity)])
    assert_allclose(covariance(cycle.fused, "x y"), 0.04 * np.eye(2), atol=1e-12)
    assert (cycle.fused.weights, cycle.fused.labels, told(cycle)) == ([0.75], [PEDESTRIAN], [])
    assert len(read_objects(rig.settings.inputs[0], sent).ids) == tracking


def test_percentages_are_noticed_and_the_advice_scales_them():
    def cycle(weight):
        paths = {"list": "objects", "position": "position", "weight": weight}
        rig = Rig(a={"type": ZED, "variance_floor": 1, "map": paths})
        return rig.cycle(a=message(ZED, {"position": [1, 1, 1], "confidence": 50}))

    assert cycle("confidence").fused.weights == [1]
    assert "end input.a.map.weight with '* 0.01'" in told(cycle("confidence"))[0][1]
    assert cycle("confidence * 0.01").fused.weights == [0.5]
    assert cycle("confidence\u00a0*0.01\u00a0if confidence").fused.weights == [0.5]


def vendor_cycle(objects, **paths):
    """A type of which no definition is at hand, so its arrays have no fixed length."""
    parameters = {f"input.tracks.map.{key}": text for key, text in paths.items()}
    parameters |= {"input.tracks.type": "vendor/List", "input.tracks.map.list": "data.targets"}
    engine = Engine(Settings.from_parameters(parameters))
    header = SimpleNamespace(stamp=SimpleNamespace(sec=1, nanosec=0), frame_id="map")
    targets = [SimpleNamespace(**fields) for fields in objects]
    feed(
        engine,
        "tracks",
        SimpleNamespace(header=header, data=SimpleNamespace(targets=targets)),
        10**9,
    )
    return engine.cycle(10**9)


def test_scalars_in_other_units_along_the_object_s_axes():
    fused = vendor_cycle(
        [{"state": [150, 200, 90, 4], "spread": 0.5, "yaw_spread": 0.125}],
        position="state[0], state[1] * 0.01",
        position_covariance="spread",
        orientation=f"state[-2] * {np.pi / 180}",
        yaw_variance="yaw_spread",
        velocity=["state[3]", "0"],
        velocity_covariance="spread, 0.25",
        axes="object",
    ).fused
    assert_allclose(means(fused, "x y yaw vx vy"), [[1.5, 2, np.pi / 2, 0, 4]], atol=1e-12)
    assert_allclose(np.diag(covariance(fused, "x y yaw vx vy")), [0.5, 0.5, 0.125, 0.25, 0.5])
    assert "z" not in fused.fields


@pytest.mark.parametrize(
    ("numbers", "planar"),
    [
        ([2, 3, 4], [[2, 0], [0, 3]]),
        ([2, 1, 1, 3], [[2, 1], [1, 3]]),
        ([2, 1, 0, 3, 0, 4], [[2, 1], [1, 3]]),
        ([2, 1, 0, 1, 3, 0, 0, 0, 4], [[2, 1], [1, 3]]),
    ],
)
def test_each_layout_of_a_covariance(numbers, planar):
    fused = vendor_cycle([{"p": [1, 2], "c": numbers}], position="p", position_covariance="c").fused
    assert_allclose(covariance(fused, "x y"), planar, atol=1e-12)


def test_a_shorter_array_than_the_others_is_not_misread():
    objects = [{"p": [0, 0], "c": [2, 1, 1, 3]}, {"p": [9, 0], "c": [2, 0.5]}]
    cycle = vendor_cycle(objects, position="p", position_covariance="c")
    assert (len(cycle.fused), cycle.inputs[0].drops) == (1, {"no_covariance": 1})


def test_too_many_objects_are_refused_unread():
    assert vendor_cycle([{}] * 10_001, position="p").inputs[0].drops == {"too_large": 1}


def test_an_array_of_a_wrong_length_is_refused_and_an_empty_one_is_unset():
    objects = [{"p": [1, 2], "c": [1] * 5, "v": []}]
    ((cause, text),) = told(vendor_cycle(objects, position="p", position_covariance="c"))
    assert (cause, "position_covariance leads to 5 numbers" in text) == ("malformed", True)
    cycle = vendor_cycle(objects, position="p", position_covariance="c[0], c[1]", velocity="v")
    assert (cycle.fused.fields, len(cycle.fused)) == (("x", "y"), 1)


@pytest.mark.parametrize(
    ("paths", "text"),
    [
        (
            {"list": ""},
            r"map.list: it must be set; .* has header \(Header\), objects \(Object\[\]\)",
        ),
        ({"position": ""}, "map.position: it must be set; .*Object has .* pose"),
        ({"list": "header"}, "must lead to an array of messages"),
        ({"position": "pose.positon"}, r"has position \(Point\), orientation .* mean 'position'"),
        ({"position": "pose"}, "must lead to numbers, but .*Pose has position"),
        ({"position": "pose.position.x"}, "leads to 1 numbers, not 2 or 3"),
        ({"position": "pose.position.x.real"}, "float64 has no fields"),
        ({"position": "pose[0]"}, "only an array has entries"),
        ({"size": "polygon.points.x"}, r"is an array, so choose an entry"),
        ({"id": "pose.position.x"}, "an integer or a text"),
        ({"id": "id * 2"}, "one path, with no factor"),
        ({"id": "id if pose"}, "condition must be a flag"),
        ({"weight": "polygon.points[best].x"}, "needs classification_score"),
        ({"classification_score": "id"}, "must lead through an array"),
        ({"position": "pose.__class__"}, "it is no path"),
        ({"position": "print('x')"}, "it is no path"),
        ({"position": "pose/position"}, "it is no path"),
    ],
)
def test_a_wrong_path_is_refused_with_what_there_is(paths, text):
    with pytest.raises(SettingsError, match=text):
        Rig(a={"type": CARLA, "map": {"list": "objects", "position": "pose.position", **paths}})


def test_an_index_past_a_fixed_length_and_a_type_without_a_header_are_refused():
    with pytest.raises(SettingsError, match=r"float32\[6\] has no entry 6"):
        Rig(a={"type": RADAR, "map.weight": "size_covariance[6]"})
    with pytest.raises(SettingsError, match="has no header"):
        Rig(a="visualization_msgs/msg/MarkerArray")

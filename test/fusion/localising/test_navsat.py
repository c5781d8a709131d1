"""GNSS fixes, placed by the datum."""

from types import SimpleNamespace

import numpy as np
import pytest
from localiser_rig import Localisers, odometry
from numpy.testing import assert_allclose
from pytest import approx

from gauss_bary_ros.fusion import Cause

DATUM = [48.137, 11.575, 565.0]
FULL = np.array([[4.0, 1.0, 0.5], [1.0, 2.0, 0.0], [0.5, 0.0, 9.0]])


def fix(place=DATUM, covariance=FULL, kind=3, status=0, time=10, frame="base_link"):
    return SimpleNamespace(
        header=odometry(time, frame=frame).header,
        status=SimpleNamespace(status=status),
        **dict(zip(("latitude", "longitude", "altitude"), place, strict=True)),
        position_covariance=np.ravel(covariance),
        position_covariance_type=kind,
    )


def receiver(inputs="a", **settings):
    return Localisers(inputs, **{"a__type": "navsat_fix", "datum": DATUM, **settings})


def covariance_of(fused):
    return fused.sent["pose"]["pose"]["covariance"].reshape(6, 6)[:3, :3]


@pytest.mark.parametrize(
    ("datum", "place", "expected"),  # By pymap3d's geodetic2enu.
    [
        (DATUM, (48.146, 11.59, 580.0), (1116.3196, 1000.9376, 14.8239)),
        ([-33.86, 151.21, 20.0], (-33.9, 151.1, 5.0), (-10174.221, -4442.2535, -24.6589)),
        ([-16.8, 179.999, 0.0], (-16.801, -179.998, 2.0), (319.7928, -110.6696, 1.991)),
    ],
)
def test_a_fix_is_placed_east_north_and_up_of_the_datum(datum, place, expected):
    fused = receiver(datum=datum).run(a=fix(place))
    assert (fused.x, fused.y, fused.z) == approx(expected, abs=1e-4)


def test_datum_yaw_turns_the_place_and_its_covariance():
    fused = receiver(datum_yaw=np.pi / 2).run(a=fix((48.146, 11.59, 580.0)))
    assert (fused.x, fused.y) == approx((1000.9376, -1116.3196), abs=1e-4)
    assert_allclose(covariance_of(fused), [[2, -1, 0], [-1, 4, -0.5], [0, -0.5, 9]], atol=0.01)


@pytest.mark.parametrize(("kind", "expected"), [(1, FULL), (2, np.diag([4, 2, 9])), (3, FULL)])
def test_each_covariance_type_is_read_as_it_says(kind, expected):
    assert_allclose(covariance_of(receiver().run(a=fix(kind=kind))), expected, atol=1e-9)


def test_an_unknown_covariance_needs_the_user_s():
    [notice] = receiver().run(a=fix(kind=0)).notices
    assert "input.a.variance_override" in notice.text
    fused = receiver(a__variance_override="x=3 y=3").run(a=fix(kind=0))
    assert (fused.var["x"], fused.var["z"]) == approx((3, 1e6))


@pytest.mark.parametrize(
    "bad", [{"status": -1}, {"status": -2}, {"place": (np.nan, np.nan, 0)}, {"place": (91, 0, 0)}]
)
def test_a_message_without_a_fix_is_counted_and_moves_nothing(bad):
    rig = receiver()
    rig.run(a=fix())
    fused = rig.run(10.1, a=fix(**{"place": (0, 0, 0), "time": 10.1, **bad}))
    assert (fused.x, [notice.cause for notice in fused.notices]) == (approx(0), [Cause.NO_FIX])


def test_a_fix_without_an_altitude_still_gives_a_place():
    fused = receiver().run(a=fix((48.146, 11.59, np.nan)))
    assert (fused.x, fused.var["x"], fused.var["z"]) == approx((1116.32, 4, 1e6), abs=0.01)


def test_without_a_datum_the_first_fix_is_offered():
    rig = receiver(datum="")
    rig.run(a=fix())
    fused = rig.run(10.1, a=fix((48.2, 11.6, 500.0), time=10.1))
    assert "datum: [48.137000000, 11.575000000, 565.000]" in fused.notices[0].text
    assert "pose" not in fused.sent


def test_the_antenna_is_moved_to_the_vehicle_by_another_input_s_heading():
    rig = receiver("a b")
    rig.transform("base_link", "antenna", (2, 0, 1))
    heading = odometry(10, angles=(0, 0, np.pi / 2), variances=[0] * 5 + [1e-4])
    fused = rig.run(a=fix(frame="antenna"), b=heading)
    assert (fused.x, fused.y, fused.z) == approx((0, -2, -1), abs=1e-6)


def test_a_frozen_fix_is_found_although_its_antenna_swings_with_the_heading():
    rig = receiver("a b", cross_check=True)
    rig.transform("base_link", "antenna", (0, 0.5, 0))
    for time in np.arange(15) / 5:
        twist = {"twist": (1, 0, 0, 0, 0, 0), "twist_variances": [1e-3] * 6}
        slam = odometry(10 + time, (time, -0.5, 0), (0, 0, 0.01 * np.sin(time)), **twist)
        fused = rig.run(
            10 + time, a=fix(DATUM, 1e-4 * FULL, time=10 + time, frame="antenna"), b=slam
        )
    assert fused.x == approx(time)

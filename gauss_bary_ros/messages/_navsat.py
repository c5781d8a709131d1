"""`sensor_msgs/NavSatFix` to a position in the tangent plane of WGS 84 at `datum`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from gauss_bary_ros.core._internal import Floats, la
from gauss_bary_ros.fusion import (
    POSE,
    Cause,
    Estimate,
    InputError,
    Reading,
    Settings,
    unknowns_zeroed,
)

from ._header import frame_name, read_stamp
from ._pose import with_nans_unset

_EQUATORIAL_RADIUS = 6378137.0  # m
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)

_STATUS_FIX = 0  # By NavSatStatus, a fix is valid from this status up.
_COVARIANCE_UNKNOWN, _COVARIANCE_DIAGONAL = 0, 2


class NoDatumError(InputError):
    """A valid fix that cannot be placed. Its text offers it as the datum."""


def fix_place(message: Any) -> tuple[float, float, float] | None:
    """Return a valid fix as a `datum`, at the height 0 if it has none."""
    if message.status.status < _STATUS_FIX or not (
        abs(message.latitude) <= 90 and abs(message.longitude) <= 360
    ):
        return None
    height = message.altitude if math.isfinite(message.altitude) else 0.0
    return message.latitude, math.remainder(message.longitude, 360), height


def fix_reading(message: Any, settings: Settings) -> Reading:
    """Return the position of the antenna in `frame`, or raise `InputError`."""
    place, datum = fix_place(message), settings.datum_place
    if place is None:
        raise InputError(
            Cause.NO_FIX,
            f"the receiver has no fix: its status is {message.status.status}, at latitude "
            f"{message.latitude:g} and longitude {message.longitude:g}",
        )
    if not datum:
        raise NoDatumError(
            Cause.NO_TRANSFORM,
            "a fix has no place in the frame without datum, the latitude, longitude and height of "
            "the frame's origin; to put the origin at the first fix, set "
            "datum: [{:.9f}, {:.9f}, {:.3f}]".format(*place),
        )
    has_height = math.isfinite(message.altitude)
    place = (*place[:2], place[2] if has_height else datum[2])
    to_frame = euler2mat(0.0, 0.0, -settings.datum_yaw) @ _east_north_up(*datum[:2])
    position = to_frame @ (_earth_centred(*place) - _earth_centred(*datum))
    position[2] = position[2] if has_height else math.nan
    estimate = Estimate(
        stamp=read_stamp(message.header),
        frame=frame_name(settings.frame) or "map",
        fields=POSE[:3],
        weights=np.ones(1),
        means=position[None],
        covariances=_stated_covariance(message)[None],
    )
    reading = with_nans_unset(Reading(estimate, child_frame=frame_name(message.header.frame_id)))
    stated = unknowns_zeroed(reading.estimate)
    # The covariance is along east, north and up at the fix, which are not those at the datum.
    turned = la.congruence(to_frame @ _east_north_up(*place[:2]).T, stated.covariances)
    covariances = np.where(la.outer(stated.known), turned, reading.estimate.covariances)
    return replace(reading, estimate=replace(reading.estimate, covariances=covariances))


def read_fix(message: Any, settings: Settings | None = None) -> Estimate:
    """Return the position unchecked, as for truth; it is empty without a fix or a `datum`."""
    if settings and settings.datum and fix_place(message):
        return fix_reading(message, settings).unscreened()
    return Estimate.empty(read_stamp(message.header), "", POSE[:3])


def _stated_covariance(message: Any) -> Floats:
    covariance = np.array(message.position_covariance, np.float64).reshape(3, 3)
    if message.position_covariance_type == _COVARIANCE_UNKNOWN:
        return np.zeros((3, 3))
    if message.position_covariance_type == _COVARIANCE_DIAGONAL:
        return np.diag(covariance.diagonal())
    return covariance


def _earth_centred(latitude: float, longitude: float, height: float) -> Floats:
    up = _east_north_up(latitude, longitude)[2]
    normal = _EQUATORIAL_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
    return np.asarray(up * (height + normal * np.array([1, 1, 1 - _ECCENTRICITY_SQUARED])))


def _east_north_up(latitude: float, longitude: float) -> Floats:
    """Return those three directions as rows, along the Earth's own axes."""
    return np.asarray(euler2mat(*np.radians([90 - latitude, 0, 90 + longitude])).T)

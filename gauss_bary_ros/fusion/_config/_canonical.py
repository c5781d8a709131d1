"""The one spelling of settings that users can write in several ways."""

from __future__ import annotations

from gauss_bary_ros.core._internal import canonical_name

from ._declaration import numbers


def canonical_measure(text: str) -> str:
    try:
        return canonical_name(text)
    except ValueError:  # Its choices refuse it.
        return text


def canonical_footprint(text: str) -> str:
    limits = numbers(text)
    if limits and not (
        len(limits) == 4
        and -1e3 < limits[0] < limits[1] < 1e3
        and -1e3 < limits[2] < limits[3] < 1e3
    ):
        raise ValueError(
            f"cannot be [{text.strip('[]')}]; give the vehicle's rear, front, right and left "
            "limits in metres along x and y of child_frame, as in [-1.0, 3.8, -0.9, 0.9]"
        )
    return ", ".join(map(repr, limits))


def canonical_datum(text: str) -> str:
    place = numbers(text)
    if place and not (
        len(place) == 3 and abs(place[0]) <= 90 and abs(place[1]) <= 180 and abs(place[2]) < 1e5
    ):
        raise ValueError(
            f"cannot be [{text.strip('[]')}]; give latitude and longitude in degrees and the "
            "height above the WGS 84 ellipsoid in metres, as in [48.137, 11.575, 565.0]"
        )
    return ", ".join(map(repr, place))

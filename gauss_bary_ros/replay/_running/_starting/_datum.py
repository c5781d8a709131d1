"""Where on Earth the frame lies: fitted to another localiser's path, or else at the first fix."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats

from ..._bags._bag import Bag
from ._draft import Draft
from ._survey import Survey
from ._trying import provenances

_DEGREE = 111_200.0  # m of latitude, roughly. The next pass takes out what that is off by.
_MOST_PASSES = 4
_SETTLED = 0.1  # m by which a pass moves the origin
_FEWEST_PAIRS = 10
_FARTHEST = 2e4  # m to the origin. Beyond, the frame is a projection such as UTM, and no plane.
_LEAST_REACH = 5.0  # of the path from its middle, in misfits. A shorter one shows no direction.
_REWEIGHTINGS = 20


class _Fit(NamedTuple):
    """Where the true frame lies in the present one."""

    origin: complex
    height: float
    yaw: float
    misfit: float
    """The median distance that remains between the two paths."""


def choose_datum(draft: Draft, survey: Survey) -> None:
    """Put the origin of the frame at the first fix, if there is one."""
    if survey.first_fix:
        _set(draft, *survey.first_fix, 0.0, "The first fix")


def fit_datum(bag: Bag, draft: Draft, survey: Survey, clock: str) -> bool:
    """Move the datum so that the fixes follow the other localisers; tell whether it has moved."""
    placed = [name for name, stream in survey.inputs.items() if stream.frame]
    if not (survey.first_fix and placed):
        return False
    has_moved = False
    doubt = (
        f"datum puts the origin of {draft.values['frame']} at the first fix, with x east;"
        f" unless that holds for {' and '.join(placed)} too, correct datum and datum_yaw"
    )
    # A fix is carried to child_frame and to the cycle time along the frame's axes, so a pass is
    # exact only once the datum is nearly right.
    for _ in range(_MOST_PASSES):
        if (fit := _fitted(_pairs(bag, draft, placed, clock))) is None:
            break
        _move(draft, fit)
        has_moved = True
        doubt = (
            f"datum and datum_yaw are fitted so that the fixes follow {' and '.join(placed)}, to"
            f" about {fit.misfit:.2g} m; if you know the true origin of {draft.values['frame']},"
            " put that in"
        )
        if abs(fit.origin) < _SETTLED:
            break
    draft.doubts.append(doubt)
    return has_moved


def _pairs(bag: Bag, draft: Draft, placed: list[str], clock: str) -> Floats:
    """The x, y and z of a fix and of another localiser at the same time, as (n, 2, 3)."""
    pairs = []
    for cycle in provenances(bag, draft, clock):
        names = np.array(cycle.input_names)[cycle.inputs]
        said = dict(zip(cycle.fields, cycle.means.T, strict=True))
        places = np.transpose([said.get(axis, np.full(len(names), np.nan)) for axis in "xyz"])
        is_known, is_placed = np.isfinite(places[:, :2]).all(axis=1), np.isin(names, placed)
        fixes, others = places[is_known & ~is_placed], places[is_known & is_placed]
        pairs += [(fix, other) for fix in fixes for other in others]
    return np.reshape(pairs, (-1, 2, 3))


def _fitted(pairs: Floats) -> _Fit | None:
    """The turn and shift with the least sum of distances, which a bad spell barely moves."""
    if len(pairs) < _FEWEST_PAIRS:
        return None
    fixes, others = (pairs[..., 0] + 1j * pairs[..., 1]).T
    weights = np.ones(len(pairs))
    for _ in range(_REWEIGHTINGS):
        fix, other = np.average([fixes, others], axis=1, weights=weights)
        yaw = cmath.phase(np.vdot(others - other, weights * (fixes - fix)))
        origin = fix - other * cmath.rect(1, yaw)
        misfits = abs(origin + others * cmath.rect(1, yaw) - fixes)
        weights = 1 / np.maximum(misfits, 1e-3)
    misfit = float(np.median(misfits))
    if not (np.std(others) > _LEAST_REACH * misfit and abs(origin) < _FARTHEST):
        return None
    rises = pairs[:, 0, 2] - np.nan_to_num(pairs[:, 1, 2])  # A planar pose lies in the plane.
    height = np.nanmedian(rises) if np.isfinite(rises).any() else 0.0
    return _Fit(complex(origin), float(height), yaw, misfit)


def _move(draft: Draft, fit: _Fit) -> None:
    (latitude, longitude, height), yaw = draft.values["datum"], draft.values["datum_yaw"]
    east_north = fit.origin * cmath.rect(1, yaw) / _DEGREE
    longitude += east_north.real / math.cos(math.radians(latitude))
    latitude += east_north.imag
    _set(draft, latitude, longitude, height + fit.height, yaw + fit.yaw, "Fitted")


def _set(
    draft: Draft, latitude: float, longitude: float, height: float, yaw: float, source: str
) -> None:
    datum = [round(latitude, 9), round(math.remainder(longitude, 360), 9), round(height, 3)]
    draft.set("datum", datum, f"{source}: latitude, longitude and height.")
    yaw = round(math.remainder(yaw, math.tau), 6)
    draft.set("datum_yaw", yaw, "Radians from east to the x axis of frame.")

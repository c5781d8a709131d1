"""Between an estimate and the conventions of ROS poses and twists.

An estimate has all its vectors along its frame's axes, and the covariance of its Euler angles.
A ROS twist is along the body's own axes, and the rotational covariance of a ROS pose is that of
small turns about the frame's fixed axes (REP 103).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gauss_bary_ros.core._internal import Floats, la

from .._state._estimate import Estimate
from .._state._fields import ANGLES, RATES, columns, completed
from .._state._orientation import matrices_of, rates_from_spin, spin_from_rates
from .._state._repairing import repaired
from ._transforming import LinearMap


def rotate_rates(estimate: Estimate, rotations: Floats) -> Estimate:
    """Return the estimate with its velocities and accelerations turned."""
    change = LinearMap(estimate, RATES)
    change.rotate(RATES, rotations)
    return change.result()


def from_body_axes(estimate: Estimate) -> Estimate:
    """Turn rates along each body's own axes by its orientation, whether that is known or stated."""
    return _rates_turned_with_bodies(_without_sliding(estimate), 1.0)


@la.quietly
def to_body_axes(estimate: Estimate) -> Estimate:
    """Undo `from_body_axes`. Unknown fields have the variance 0, and the layout may change."""
    return _rates_turned_with_bodies(estimate, -1.0)


def from_fixed_axes(estimate: Estimate) -> Estimate:
    """Turn a covariance of turns δφ about fixed axes into that of the angles: δθ = E(θ)⁻¹ δφ."""
    return _with_angles_mapped(estimate, rates_from_spin, -1.0)


@la.quietly
def to_fixed_axes(estimate: Estimate) -> Estimate:
    """Undo `from_fixed_axes`. Unknown fields have the variance 0, and the layout may change."""
    return _with_angles_mapped(estimate, spin_from_rates, 1.0)


def _rates_turned_with_bodies(estimate: Estimate, sense: float) -> Estimate:
    angles, known = estimate.means_over(ANGLES), estimate.known
    x, y, is_paired = _planar_rates(estimate.fields)
    if angles[:, :2].any() or not is_paired or (known[:, x] != known[:, y]).any():
        rotations = matrices_of(angles)
        return rotate_rates(estimate, rotations if sense > 0 else la.transposed(rotations))
    # The usual list: level bodies mix x with y alone, so no field comes or goes.
    turns = la.identity(len(estimate.fields))[None].repeat(len(estimate), axis=0)
    cosines, sines = np.cos(angles[:, 2:]), sense * np.sin(angles[:, 2:])
    turns[:, x + y, x + y], turns[:, y, x], turns[:, x, y] = cosines, sines, -sines
    covariances, _ = repaired(la.congruence(turns, estimate.covariances))
    return replace(estimate, means=la.apply(turns, estimate.means), covariances=covariances)


@lru_cache(maxsize=64)
def _planar_rates(fields: tuple[str, ...]) -> tuple[list[int], list[int], bool]:
    """Return the columns of the rates along x and along y, and whether they come in pairs."""
    x, y = (columns(fields, [rates[axis] for rates in RATES]) for axis in (0, 1))
    return x, y, completed(fields, *(rates[:2] for rates in RATES)) == fields


def _with_angles_mapped(
    estimate: Estimate, jacobians_at: Callable[[Floats], Floats], sense: float
) -> Estimate:
    if not estimate.known[:, columns(estimate.fields, ["roll", "pitch"])].any():
        return estimate  # Yaw alone is a turn about z.
    change = LinearMap(estimate, [ANGLES])
    at = change.columns(ANGLES)
    angles = change.means[:, at]
    # The heading alone says which axes roll and pitch are about, so a lone yaw stays on any slope.
    change.mix(at, jacobians_at(angles), axes=matrices_of(angles * [0.0, 0.0, sense]))
    return change.result()


def _without_sliding(estimate: Estimate) -> Estimate:
    """Wheel odometry states its forward speed alone, and means that it does not slide."""
    if len(at := columns(estimate.fields, ["vx", "vy"])) < 2:
        return estimate
    forward, sideways = at
    if not (rows := ~estimate.known[:, sideways]).any():
        return estimate
    covariances = estimate.covariances.copy()
    covariances[rows, sideways, sideways] = covariances[rows, forward, forward]
    return replace(estimate, covariances=covariances)

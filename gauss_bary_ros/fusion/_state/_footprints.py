"""The symmetries of an object's outline, seen from above."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la

from ._estimate import Estimate
from ._fields import columns

FOOTPRINT = ("yaw", "length", "width")


def are_round(estimate: Estimate) -> Mask:
    """Return the components that are as wide as long, so that no sensor can see their heading."""
    at = columns(estimate.fields, FOOTPRINT)
    if len(at) < len(FOOTPRINT):
        return np.zeros(len(estimate), bool)
    return np.asarray((elongations_of(estimate) == 0) & estimate.known[:, at].all(axis=1))


def elongations_of(estimate: Estimate) -> Floats:
    """Return each length less the width, or 0. Two of opposite signs may be one box, turned."""
    at = columns(estimate.fields, FOOTPRINT[1:])
    if len(at) < 2:
        return np.zeros(len(estimate))
    lengths, widths = estimate.means[:, at].T
    return np.asarray((lengths - widths) * estimate.known[:, at].all(axis=1))


def without_headings(estimate: Estimate, rows: Mask) -> Estimate:
    """Return the estimate with the yaw of these components unknown."""
    if not rows.any():
        return estimate
    kept = ~(rows[:, None] & (np.array(estimate.fields) == "yaw"))
    return replace(estimate, covariances=estimate.covariances * la.outer(kept))


def turned_by_a_quarter(estimate: Estimate, rows: Mask) -> Estimate:
    """Return these components as the same boxes, with their left side as the front."""
    if not rows.any():
        return estimate
    fields, turn = estimate.fields, np.eye(len(estimate.fields))
    for names, sign in ((("length", "width"), 1.0), (("roll", "pitch"), -1.0)):  # For small tilts.
        if len(at := columns(fields, names)) == 2:
            turn[np.ix_(at, at)] = [[0.0, 1.0], [sign, 0.0]]
    means, covariances = estimate.means.copy(), estimate.covariances.copy()
    means[rows], covariances[rows] = means[rows] @ turn.T, turn @ covariances[rows] @ turn.T
    means[rows, fields.index("yaw")] += np.pi / 2
    return replace(estimate, means=means, covariances=covariances)

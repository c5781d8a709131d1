"""One box can be stated in several ways. Before averaging, a group's members must use the same."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Indices, Mask, row_of_least

from .._state._estimate import Estimate
from .._state._fields import columns
from .._state._footprints import (
    FOOTPRINT,
    are_round,
    turned_by_a_quarter,
    without_headings,
)


def aligned_boxes(estimate: Estimate, flips: Mask, keys: Indices) -> Estimate:
    """Return the members in the terms of their group's surest heading.

    A box of no sure front that lies across that one, with length and width exchanged, is turned.
    A round object's heading is left out if it points elsewhere, as a standing pedestrian's may.
    """
    at = columns(estimate.fields, FOOTPRINT)
    if len(at) < len(FOOTPRINT):
        return estimate
    yaws, known = estimate.means[:, at[0]], estimate.known[:, at]
    headed, sized, is_round = known[:, 0], known[:, 1:].all(axis=1), are_round(estimate)
    lengths, widths = estimate.means[:, at[1:]].T  # A guessed size has axes too.
    stated = (lengths > 0) & (widths > 0)
    elongations = (lengths - widths) * stated
    doubts = (
        estimate.variances[:, at[0]],
        elongations < 0,
        flips,
        is_round,
        ~headed,
        ~(headed | sized),
        ~(headed | stated),
    )
    anchors = row_of_least(np.lexsort(doubts).argsort().astype(float), keys)[keys]
    turns = yaws - yaws[anchors]
    crosswise = np.cos(2 * turns) < 0
    exchanged = (flips | ~headed) & crosswise & (elongations * elongations[anchors] < 0)
    astray = is_round & (crosswise | (~(flips | flips[anchors]) & (np.cos(turns) < 0)))
    estimate = without_headings(turned_by_a_quarter(estimate, exchanged), astray)
    means = estimate.means.copy()  # A yaw that is no heading only names the axes of the size.
    means[~headed, at[0]] = yaws[anchors[~headed]]
    return replace(estimate, means=means)

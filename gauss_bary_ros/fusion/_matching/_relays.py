"""Lets objects die out in a loop of fusers, where a peer's list may be an echo of our own."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats

NO_SAY = -1.0
"""The weight of a component that does not speak for its object's existence."""

_LEAST_RELAYED = 0.5
_FIXED_POINT = 0.4


def relayed(weights: Floats) -> Floats:
    """Return a peer's weights after one more hop: halfway to a point below those that count.

    Like a packet's time to live, a weight that no sensor renews runs 1, 0.7, 0.55, 0.475 and ends,
    while one of 0.6 or more still counts after its first hop.
    """
    lowered = (np.minimum(weights, 1.0) + _FIXED_POINT) / 2
    return np.where(weights >= _LEAST_RELAYED, lowered, NO_SAY)

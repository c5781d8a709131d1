"""The variances by which publishers say "no estimate"."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask

from ._estimate import UNKNOWN_VARIANCE, Estimate
from ._fields import ANGLES, columns

VAGUE_VARIANCE = 1e3
"""Planar odometries write this or 99999 for what they do not have. It is kept, not relied on."""

# Publishers write 1e9, 1e308 or inf for "no estimate"; no tracker means a variance this large.
_HUGE_VARIANCE = 1e9
# Below this, products in the solver would overflow.
_TINY_VARIANCE = 1e-30


def is_meaningless(variances: Floats) -> Mask:
    """Return where the mean may be anything. With a variance of 0 it is a constant, as z = 0."""
    return (variances <= -0.5) | (variances >= _HUGE_VARIANCE)


def is_stated(variances: Floats) -> Mask:
    """Return which variances are no marker. NaN is none, so that screening finds it."""
    marked = (variances < _TINY_VARIANCE) | (variances >= _HUGE_VARIANCE)
    return ~(marked | (variances == UNKNOWN_VARIANCE))


def unknowns_zeroed(estimate: Estimate) -> Estimate:
    """Return the estimate with zero rows and columns where a variance says "no estimate"."""
    variances = estimate.variances
    known = is_stated(variances)
    if known.all():
        return estimate
    # A component that knows nothing better is merely very wide, as a PHD's birth is.
    known |= (variances == UNKNOWN_VARIANCE) & ~known.any(axis=1, keepdims=True)
    meaningless = is_meaningless(variances)
    meaningless[:, columns(estimate.fields, ANGLES)] = False  # An odometry's twist hangs on them.
    return replace(
        estimate,
        means=np.where(meaningless, 0.0, estimate.means),
        covariances=np.where(known[:, :, None] & known[:, None], estimate.covariances, 0.0),
    )

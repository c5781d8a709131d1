"""A running mean of each object's length, width and height that a partial view hardly moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Segments

PARTIAL = 0.1
"""What a track that shows only a part of its object counts for."""
SPREAD = 0.1
"""That of the log of a size. A box that is shorter by more is seen only in part."""
_LEAST_SHARE = 0.6  # Of the size that another input measures now. Less does not count at all.
_MEMORY = 3.0  # The seconds of measurements that a size is the mean of.
_SETTLING = 0.3  # The seconds for which a size, or a greater one, is seen before it is remembered.


class SizeMeans(NamedTuple):
    """Each is (objects, 3), and 0 for a size that has never been measured."""

    sizes: Floats
    """Weighted by precision: Σ l / σ² over Σ 1 / σ²."""
    precisions: Floats
    """The best that each has been measured with."""
    seconds: Floats
    """How long a measurement of that precision the mean is worth."""

    def updated(
        self, values: Floats, variances: Floats, trusts: Floats, keys: Indices, elapsed: float
    ) -> tuple[SizeMeans, Floats, Floats]:
        """Take in measurements of the objects `keys`.

        Also return the sizes to publish, and the plain mean of these measurements.
        """
        segments, order = Segments.sorting(keys)

        def summed(terms: Floats) -> Floats:
            return segments.sum(terms[order])

        trusts = trusts[:, None] * (variances > 0)
        precisions = trusts / (summed(trusts)[keys] * variances).clip(1e-100)
        offered = summed(precisions)
        plain = summed(precisions * values) / offered.clip(1e-100)
        longest = segments.max((values * (precisions > PARTIAL * offered[keys]))[order])
        full = precisions * (values >= _LEAST_SHARE * longest[keys])
        present = summed(full * values) / summed(full).clip(1e-100)

        settled = self.seconds >= _SETTLING
        before = np.where(settled, self.sizes, present)
        best = np.maximum(offered, self.precisions * settled)
        # If it is now clearly greater, it was seen only in part before, and that is soon forgotten.
        outgrown = (present > before * (1 + 2 * SPREAD)) & (offered > PARTIAL * best)
        ratios = np.where(settled[keys], values / before[keys].clip(1e-3), 1.0).clip(1e-3, 2.0)
        whole = np.exp(-((np.log(np.minimum(ratios, 1.0)) / SPREAD) ** 2) / 2)
        worths = full / best.clip(1e-100)[keys]
        weights = worths * (PARTIAL + (1 - PARTIAL) * whole)
        weights *= elapsed * ~outgrown[keys]
        seconds = np.minimum(self.seconds + summed(weights), _MEMORY)
        seconds[outgrown] *= np.exp(-elapsed / _SETTLING)
        sizes = before * (1 + summed(weights * (ratios - 1)) / seconds.clip(1e-100))
        return SizeMeans(sizes, best, seconds), np.where(outgrown, present, sizes), plain

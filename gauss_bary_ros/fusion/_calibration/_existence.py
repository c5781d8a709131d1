"""How much less likely to exist a track is when no other input confirms it."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from gauss_bary_ros.core._internal import Floats, Indices

_SUREST = 0.99  # Weights of 1, and a PHD's above, have no log-odds; they count as this.
_PRIOR_MATCHES = 5.0
_TOLERANCE = 1.0  # In log-odds: how far below its input's usual a lone track still counts.


class ExistenceDiscounts:
    """Holds a lone track to the standard of its input's confirmed ones.

    Its weight w becomes sigmoid(logit w - δ), with δ = max(0, Σ logit w / (n + 5) - 1) over that
    input's n confirmed tracks so far.
    """

    def __init__(self, input_count: int) -> None:
        self._sums = np.zeros(input_count)
        self._counts = np.full(input_count, _PRIOR_MATCHES)

    def update(self, inputs: Indices, weights: Floats) -> None:
        """Learn from confirmed tracks."""
        count = len(self._sums)
        self._sums += np.bincount(inputs, logit(np.minimum(weights, _SUREST)), count)
        self._counts += np.bincount(inputs, minlength=count)

    def discounted(self, inputs: Indices, weights: Floats) -> Floats:
        """Return the weights of lone tracks."""
        discounts = np.maximum(self._sums / self._counts - _TOLERANCE, 0.0)[inputs]
        lowered = expit(logit(np.minimum(weights, _SUREST)) - discounts)
        return np.where(discounts > 0, lowered * np.maximum(weights, 1.0), weights)

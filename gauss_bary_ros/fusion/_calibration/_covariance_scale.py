"""By how much each input understates its covariance."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, la

_LARGEST_SCALE = 25.0
_PRIOR_INFORMATION = 20.0  # As if some pairs had borne the input's covariance out already.
_LEAST_INFORMATION = 10.0  # Pairs that say little of k, beside a vague reference, move it little.
_FORGETTING = 0.98  # What is left of the information after each message.
_OUTLIER = 12.0  # The most that one pair's squared error counts, so a wrong match does little.
_LARGEST_STEP = 0.3  # In ln k, so that one bad message does little.


class CovarianceScales:
    """A factor k ≥ 1 for each input, by recursive maximum likelihood (Fisher scoring) on ln k.

    A pair's difference e is taken as N(0, S_ref + M), with M = k S. With V = (S_ref + M)⁻¹, twice
    its score is eᵀVMVe - tr VM, and twice its information is tr (VM)².
    """

    def __init__(self, input_count: int) -> None:
        self.factors = np.ones(input_count)
        self._information = np.full(input_count, _PRIOR_INFORMATION)

    def update(self, inputs: Indices, errors: Floats, scaled: Floats, references: Floats) -> None:
        """Learn from pairs: the input of each, its e, its M and its S_ref."""
        count = len(self.factors)
        precisions = la.inverse(scaled + references)[0]
        shares, pulls = precisions @ scaled, la.apply(precisions, errors)
        squares = np.minimum(la.inner(pulls, la.apply(scaled, pulls)), _OUTLIER)
        scores = np.bincount(inputs, squares - np.einsum("nii->n", shares), count)
        information = np.bincount(inputs, np.einsum("nij,nji->n", shares, shares), count)
        heard = information > 0  # Not NaN either.
        self._information[heard] = (_FORGETTING * self._information + information)[heard]
        steps = scores / np.maximum(self._information, _LEAST_INFORMATION)
        steps = np.where(heard, steps, 0.0).clip(-_LARGEST_STEP, _LARGEST_STEP)
        self.factors = (self.factors * np.exp(steps)).clip(1.0, _LARGEST_SCALE)

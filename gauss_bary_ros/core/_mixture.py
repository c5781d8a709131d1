"""The checked input of the public functions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._batch import _linalg as la
from ._batch._arrays import Floats, Mask
from ._batch._gaussians import Gaussians

# Asymmetry up to this part of σᵢ σⱼ is rounding, as from float32; more is a wrong matrix.
_ASYMMETRY = 1e-4


class Mixture:
    """A weighted set of n Gaussians in d dimensions, held in read-only copies of the arrays.

    The shapes are (n,), (n, d) and (n, d, d). Weights may be zero and need not sum to 1.
    Raises `ValueError` with the first bad component and the cause.
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        weights, means = as_floats("weights", weights), as_floats("means", means)
        covariances = as_floats("covariances", covariances)
        if weights.ndim != 1 or means.ndim != 2 or len(means) != len(weights) or not means.size:
            raise ValueError(
                "weights and means must have the shapes (n,) and (n, d), with n and d at least 1, "
                f"not {weights.shape} and {means.shape}"
            )
        _require(np.isfinite(weights), "weight is not finite", weights)
        _require(weights >= 0, "weight is negative", weights)
        if not weights.any():
            raise ValueError("every weight is zero; at least one must be positive")
        self._weights, self._components = weights, checked_gaussians(means, covariances)
        for array in (self.weights, self.means, self.covariances):
            array.flags.writeable = False

    @property
    def weights(self) -> Floats:
        return self._weights

    @property
    def means(self) -> Floats:
        return self._components.means

    @property
    def covariances(self) -> Floats:
        return self._components.covariances

    def __len__(self) -> int:
        return len(self._weights)

    def __repr__(self) -> str:
        return f"<Mixture of {len(self)} components in {self.means.shape[1]} dimensions>"


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Return a float copy of a caller's array."""
    try:
        return np.asarray(values).astype(np.float64, casting="same_kind", order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers ({error})") from None


@la.quietly
def checked_gaussians(means: Floats, covariances: Floats, noun: str = "component") -> Gaussians:
    """Return the Gaussians of (n, d) means, exactly symmetric, or raise `ValueError`."""
    expected = (*means.shape, means.shape[1])
    if covariances.shape != expected:
        raise ValueError(
            f"covariances must have the shape {expected} to match the means, "
            f"not {covariances.shape}"
        )
    _require(np.isfinite(means), "mean is not finite", means, noun)
    _require(np.isfinite(covariances), "covariance is not finite", covariances, noun)
    deviations = np.sqrt(abs(covariances.diagonal(axis1=1, axis2=2)))
    symmetric = abs(covariances - la.transposed(covariances)) <= _ASYMMETRY * la.outer(deviations)
    _require(symmetric, "covariance is not symmetric", covariances, noun)
    gaussians = Gaussians(means, la.symmetrized(covariances))
    definite = np.isfinite(gaussians.log_dets)
    _require(definite, "covariance is not positive definite", covariances, noun)
    return gaussians


def _require(holds: Mask, problem: str, values: Floats, noun: str = "component") -> None:
    if not holds.all():
        first = np.argwhere(~holds)[0, 0]
        raise ValueError(f"{noun} {first}: {problem}: {values[first].tolist()}")

"""The public functions that evaluate a measure."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._batch import _linalg as la
from ._batch._arrays import Floats, Indices
from ._batch._gaussians import Gaussians
from ._measures import LikenessMeasure, resolve
from ._mixture import Mixture, as_floats, checked_gaussians


@la.quietly
def divergence(
    mean_p: ArrayLike,
    covariance_p: ArrayLike,
    mean_q: ArrayLike,
    covariance_q: ArrayLike,
    measure: str | LikenessMeasure = "bhattacharyya",
    *,
    alpha: float = 0.5,
) -> Floats:
    """Return D(p‖q) for means (..., d) and covariances (..., d, d); leading axes broadcast."""
    p, p_rows = _stacked(mean_p, covariance_p, "p")
    q, q_rows = _stacked(mean_q, covariance_q, "q")
    if p.dimension != q.dimension:
        raise ValueError(f"p has {p.dimension} dimensions but q has {q.dimension}")
    p_rows, q_rows = np.broadcast_arrays(p_rows, q_rows)
    values = resolve(measure, alpha).divergence(p[p_rows.ravel()], q[q_rows.ravel()])
    return values.reshape(p_rows.shape)[()]


def average_dissimilarity(
    mixture: Mixture,
    mean: ArrayLike,
    covariance: ArrayLike,
    measure: str | LikenessMeasure = "bhattacharyya",
    *,
    alpha: float = 0.5,
    reverse: bool = False,
) -> Floats:
    """Return Σ wᵢ D(νᵢ‖ν) / Σ wᵢ, which a barycenter minimises, for ν = N(mean, covariance).

    Leading axes of `mean` and `covariance` broadcast, so one call gives a whole cost surface.
    """
    used = mixture.weights > 0
    members = (mixture.means[used], mixture.covariances[used])
    centres, rows = _stacked(mean, covariance, "candidate")
    centre = (centres.means[rows][..., None, :], centres.covariances[rows][..., None, :, :])
    p, q = (centre, members) if reverse else (members, centre)
    values = divergence(*p, *q, measure, alpha=alpha)
    return np.average(values, axis=-1, weights=mixture.weights[used])


def _stacked(mean: ArrayLike, covariance: ArrayLike, noun: str) -> tuple[Gaussians, Indices]:
    """Return the Gaussians as a flat stack, and its row numbers in the caller's leading shape."""
    means, covariances = as_floats("mean", mean), as_floats("covariance", covariance)
    size = means.shape[-1] if means.ndim else 0
    if not size or covariances.shape[-2:] != (size, size):
        raise ValueError(
            f"the mean and covariance of {noun} must have the shapes (..., d) and (..., d, d), "
            f"not {means.shape} and {covariances.shape}"
        )
    shape = np.broadcast_shapes(means.shape[:-1], covariances.shape[:-2])
    means = np.broadcast_to(means, (*shape, size)).reshape(-1, size)
    covariances = np.broadcast_to(covariances, (*shape, size, size)).reshape(-1, size, size)
    return checked_gaussians(means, covariances, noun), np.arange(len(means)).reshape(shape)

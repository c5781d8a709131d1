"""The rate of change of a sampled path that has uneven stamps, noise and jumps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask

LEAST_SAMPLES = 6
"""Fewer cannot tell a jump from acceleration."""

# An increment is a jump if its residual is this many times the median one,
_OUTLYING = 6.0
# and this many times that of each neighbour: a manoeuvre lasts longer than one sample.
_ISOLATED = 3.0


def rate_of_change(times: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the slope at time 0 of two or more points, and its variance along each axis.

    This is Savitzky-Golay differentiation: a parabola fitted by least squares, here with a new
    intercept after each jump. A manoeuvre that fits no parabola halves the window. What a
    cubic would change is counted as the error of the model.
    """
    pieces = np.concatenate([[0], _jumps(times, points).cumsum()])
    degree = 2 if len(times) - pieces[-1] > 3 else 1
    fit, half = _fit(times, points, pieces, degree), len(times) // 2
    if half >= LEAST_SAMPLES:
        recent = times[half:], points[half:], pieces[half:] - pieces[half]
        if (closer := _fit(*recent, degree)).noise.sum() < 0.5 * fit.noise.sum():
            fit, (times, points, pieces) = closer, recent
    variance = fit.variance
    if len(times) - pieces[-1] > degree + 1:
        variance = variance + (_fit(times, points, pieces, degree + 1).slope - fit.slope) ** 2
    return fit.slope, variance


class _Fit(NamedTuple):
    slope: Floats
    variance: Floats
    noise: Floats
    """The variance of a point about the curve."""


def _fit(times: Floats, points: Floats, pieces: Indices, degree: int) -> _Fit:
    unit, points = times[-1] - times[0], points - points[-1]
    powers = (times[:, None] / unit) ** np.arange(1, degree + 1)
    design = np.hstack([powers, pieces[:, None] == np.arange(pieces[-1] + 1)])
    solver = np.linalg.pinv(design)
    coefficients = solver @ points
    squares = ((points - design @ coefficients) ** 2).sum(axis=0)
    noise = squares / max(len(times) - design.shape[1], 1)
    return _Fit(coefficients[0] / unit, noise * (solver[0] @ solver[0]) / unit**2, noise)


def _jumps(times: Floats, points: Floats) -> Mask:
    """Return which increments are not motion."""
    # Over a fifth of the samples, uneven stamps average out, and a jump spoils only a minority.
    lag = max(len(times) // 5, 1)
    slopes = (points[lag:] - points[:-lag]) / (times[lag:] - times[:-lag])[:, None]
    residuals = np.diff(points, axis=0) - np.diff(times)[:, None] * np.median(slopes, axis=0)
    squares = (residuals**2).sum(axis=1)
    likeness = np.concatenate([[0.0], (residuals[1:] * residuals[:-1]).sum(axis=1), [0.0]])
    isolated = squares > _ISOLATED * np.maximum(likeness[1:], likeness[:-1])
    return isolated & (squares > _OUTLYING**2 * np.median(squares))

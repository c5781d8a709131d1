"""Accuracy of localisers against a true path, in three dimensions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import NANOSECONDS, POSE, Estimate

from ._scoreboard import FUSED, Pair, Sources
from ._table import Row

_POSITION = POSE[:3]
_LONGEST_GAP = 1.0  # s between two truths, for a straight line to stand for the path


class PathScores:
    """Each cycle is scored at its own stamp, against the truth interpolated to it.

    A centimetre counts here, and a pose without a twist cannot be predicted to the truth's stamp.
    """

    def __init__(self) -> None:
        self._stamps: list[int] = []
        self._times: list[float] = []  # Of each cycle. Unlike stamps, they never go back.
        self._positions: dict[str, list[tuple[float, Floats, Floats]]] = defaultdict(list)
        self._truths: list[list[float]] = []

    def add(self, cycles: Iterable[Sources], pairs: Iterable[Pair]) -> None:
        for sources in cycles:
            fused = sources[FUSED]
            stamp = fused.stamp if fused is not None else 0
            step = abs(stamp - self._stamps[-1]) / NANOSECONDS if self._stamps else 0.0
            self._stamps.append(stamp)
            self._times.append(sum(self._times[-1:]) + step)
            for name, estimate in sources.items():
                if estimate:
                    self._positions[name].append((self._times[-1], *_position(estimate)))
        for cycle, truth in ((pair.cycle, pair.truth) for pair in pairs if pair.truth):
            time = self._times[cycle] + (truth.stamp - self._stamps[cycle]) / NANOSECONDS
            height = 1.0 if "z" in truth.fields else np.nan
            self._truths.append([time, *_position(truth)[0] * [1, 1, height]])

    def columns(self) -> dict[str, Row]:
        """By source. Only the axes that it knows count, and an honest NEES is their number."""
        if not self._truths:
            return {}
        return {
            name: self._scored(*map(np.array, zip(*rows, strict=True)))
            for name, rows in self._positions.items()
        }

    def _scored(self, times: Floats, means: Floats, covariances: Floats) -> Row:
        errors = means - self._truth_at(times)
        known = (covariances.diagonal(axis1=1, axis2=2) > 0) & np.isfinite(errors)
        rows = known.any(axis=1)
        if not rows.any():
            return {}
        errors = np.where(known, errors, 0.0)[rows]
        marginals = (covariances * known[:, :, None] * known[:, None])[rows]
        nees = np.einsum("ni,nij,nj->n", errors, np.linalg.pinv(np.nan_to_num(marginals)), errors)
        squares = (errors**2).sum(axis=1)
        return {
            "rmse": float(np.sqrt(squares.mean())),
            "worst_error": float(np.sqrt(squares.max())),
            "position_nees": float(nees.mean()),
            "axes": int(known.sum(axis=1).max()),
        }

    def _truth_at(self, times: Floats) -> Floats:
        """NaN where the truth does not reach."""
        known, *axes = np.array(sorted(self._truths)).T
        bounds = np.concatenate([[-np.inf], known, [np.inf]])
        before = bounds[known.searchsorted(times + 1e-6)]
        after = bounds[known.searchsorted(times - 1e-6) + 1]
        places = np.column_stack([np.interp(times, known, axis) for axis in axes])
        return np.where((after - before <= _LONGEST_GAP + 1e-6)[:, None], places, np.nan)


def _position(estimate: Estimate) -> tuple[Floats, Floats]:
    """The mean and covariance of the heaviest component."""
    position, heaviest = estimate.over(_POSITION), estimate.weights.argmax()
    return position.means[heaviest], position.covariances[heaviest]

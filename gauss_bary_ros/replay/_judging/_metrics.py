"""Accuracy against truth, on x and y: GOSPA, NEES and identity switches."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gauss_bary_ros.core._internal import Floats, Indices
from gauss_bary_ros.fusion import Estimate

CONFIRMED_WEIGHT = 0.5
_PLANE = ("x", "y")


def on_the_ground(estimate: Estimate | None, min_weight: float = CONFIRMED_WEIGHT) -> Estimate:
    """The x and y of the components that count as objects. No estimate has no objects."""
    if estimate is None or not set(_PLANE) <= set(estimate.fields):
        return Estimate.empty(0, "", _PLANE)
    plane = estimate.over(_PLANE).with_unknowns_marked()
    return plane.select(np.isfinite(plane.means).all(axis=1) & (plane.weights >= min_weight))


class Score:
    """The accuracy of one source, accumulated over the stamps of the truth.

    GOSPA (Rahmathullah, García-Fernández and Svensson, 2017) has p = 1 and α = 2: the distances of
    the matched pairs, plus half the cut-off for each missed or false object. NEES is that of the
    matched pairs; it is 2 for an honest covariance, and more for an overconfident one.
    """

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self.stamps = 0
        self.matches = 0
        self.switches: int | None = None  # None for a source without ids
        self._missed = self._false = 0
        self._distance = self._nees = 0.0
        self._followers: dict[int, int] = {}

    def add(self, truth: Estimate, estimate: Estimate | None) -> tuple[float, float]:
        """Score an estimate that is predicted to the truth's stamp.

        Returns that stamp's GOSPA and mean NEES. The NEES is NaN if nothing matched.
        """
        actual, found = on_the_ground(truth), on_the_ground(estimate)
        distances = cdist(actual.means, found.means)
        rows, columns = self._match(distances)
        distance = float(distances[rows, columns].sum())
        gospa = distance + self.cutoff / 2 * (sum(distances.shape) - 2 * len(rows))
        errors = (found.means[columns] - actual.means[rows])[..., None]
        nees = float((errors * np.linalg.solve(found.covariances[columns], errors)).sum())

        self.stamps += 1
        self.matches += len(rows)
        self._missed += len(actual) - len(rows)
        self._false += len(found) - len(rows)
        self._distance += distance
        self._nees += nees
        if len(actual.ids) and len(found.ids):
            switches = self._follow(actual.ids.tolist(), found.ids.tolist(), distances)
            self.switches = (self.switches or 0) + switches
        return gospa, _mean(nees, len(rows))

    @property
    def gospa(self) -> float:
        return self.localisation + self.missed + self.false

    @property
    def localisation(self) -> float:
        """With `missed` and `false`, the three parts of `gospa`."""
        return _mean(self._distance, self.stamps)

    @property
    def missed(self) -> float:
        return _mean(self.cutoff / 2 * self._missed, self.stamps)

    @property
    def false(self) -> float:
        return _mean(self.cutoff / 2 * self._false, self.stamps)

    @property
    def error(self) -> float:
        """The mean distance of the matched pairs."""
        return _mean(self._distance, self.matches)

    @property
    def nees(self) -> float:
        return _mean(self._nees, self.matches)

    def _match(self, distances: Floats) -> tuple[Indices, Indices]:
        rows, columns = linear_sum_assignment(np.minimum(distances, self.cutoff))
        close = distances[rows, columns] < self.cutoff
        return rows[close], columns[close]

    def _follow(self, true_ids: list[int], ids: list[int], distances: Floats) -> int:
        """Count the true objects whose id has changed.

        As in CLEAR MOT, a pair lasts while it is within the cut-off, so that a crossing alone is
        no switch.
        """
        open_distances = distances.copy()
        column_of = {found: column for column, found in enumerate(ids)}
        for row, true_id in enumerate(true_ids):
            column = column_of.get(self._followers.get(true_id, -1))
            if column is not None and open_distances[row, column] < self.cutoff:
                open_distances[row, :] = open_distances[:, column] = np.inf
        switches = 0
        for row, column in zip(*self._match(open_distances), strict=True):
            switches += self._followers.get(true_ids[row], ids[column]) != ids[column]
            self._followers[true_ids[row]] = ids[column]
        return switches


def _mean(total: float, count: int) -> float:
    return total / count if count else float("nan")

"""Accuracy against truth, on x and y: GOSPA, what is hidden, NEES and identity switches."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gauss_bary_ros.core._internal import Floats, Indices, Mask
from gauss_bary_ros.fusion import Estimate

CONFIRMED_WEIGHT = 0.5
_PLANE = ("x", "y")


def on_the_ground(estimate: Estimate | None, min_weight: float = CONFIRMED_WEIGHT) -> Estimate:
    """The x and y of the components that count as objects. No estimate has no objects."""
    if estimate is None or not set(_PLANE) <= set(estimate.fields):
        return Estimate.empty(0, "", _PLANE)
    plane = estimate.over(_PLANE).with_unknowns_marked()
    return plane.select(np.isfinite(plane.means).all(axis=1) & (plane.weights >= min_weight))


def tracked_by(inputs: Iterable[Estimate | None], truth: Estimate, cutoff: float) -> Mask:
    """Which true objects an input has a track on: within half the cut-off, and one to one."""
    actual = on_the_ground(truth).means
    tracked = np.zeros(len(actual), bool)
    for tracks in inputs:
        tracked[_nearest_pairs(cdist(actual, on_the_ground(tracks).means), cutoff / 2)[0]] = True
    return tracked


class Score:
    """The accuracy of one source, accumulated over the stamps of the truth.

    GOSPA (Rahmathullah, García-Fernández and Svensson, 2017) has p = 1 and α = 2: the distances of
    the matched pairs, plus half the cut-off for each missed or false object. NEES is that of the
    matched pairs; it is 2 for an honest covariance, and more for an overconfident one.

    GOSPA counts a missed object no worse than a false one, and a vehicle does. So `hidden` is the
    share of the true objects that an input has a track on, for which this source has nothing.
    """

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self.stamps = 0
        self.matches = 0
        self.switches: int | None = None  # None for a source without ids
        self.hidden_objects = Estimate.empty(0, "", _PLANE)
        """The true objects that were hidden at the latest stamp."""
        self._missed = self._false = self._tracked = self._hidden = 0
        self._distance = self._nees = 0.0
        self._followers: dict[int, int] = {}

    def add(
        self, truth: Estimate, estimate: Estimate | None, tracked: Mask | None = None
    ) -> tuple[float, float]:
        """Score an estimate that is predicted to the truth's stamp. `tracked` is `tracked_by`'s.

        Returns that stamp's GOSPA and mean NEES. The NEES is NaN if nothing matched.
        """
        actual, found = on_the_ground(truth), on_the_ground(estimate)
        distances = cdist(actual.means, found.means)
        rows, columns = _nearest_pairs(distances, self.cutoff)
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
        if tracked is not None:
            self.hidden_objects = actual.select(_left_without(tracked, distances, self.cutoff))
            self._tracked += int(tracked.sum())
            self._hidden += len(self.hidden_objects)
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
    def hidden(self) -> float:
        return _mean(self._hidden, self._tracked)

    @property
    def error(self) -> float:
        """The mean distance of the matched pairs."""
        return _mean(self._distance, self.matches)

    @property
    def nees(self) -> float:
        return _mean(self._nees, self.matches)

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
        for row, column in zip(*_nearest_pairs(open_distances, self.cutoff), strict=True):
            switches += self._followers.get(true_ids[row], ids[column]) != ids[column]
            self._followers[true_ids[row]] = ids[column]
        return switches


def _nearest_pairs(distances: Floats, limit: float, penalty: float = 1) -> tuple[Indices, Indices]:
    """Pairs under the limit, with the least sum if each pair fewer costs `penalty` limits."""
    rows, columns = linear_sum_assignment(np.where(distances < limit, distances, penalty * limit))
    close = distances[rows, columns] < limit
    return rows[close], columns[close]


def _left_without(wanted: Mask, distances: Floats, limit: float) -> Indices:
    """The wanted rows that have no column, when as many of them as can be are given one."""
    rows = np.flatnonzero(wanted)
    return np.delete(rows, _nearest_pairs(distances[rows], limit, penalty=len(rows) + 1)[0])


def _mean(total: float, count: int) -> float:
    return total / count if count else float("nan")

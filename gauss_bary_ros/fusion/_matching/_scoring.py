"""How likely two tracks are to be one object. Following, grouping and identifying all ask this."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, classes_differ, in_batches, la

from .._config._settings import Settings
from .._state._estimate import Estimate
from .._state._fields import columns
from ._assignment import assign
from ._boxes import Boxes
from ._gating import Gating, gate_sizes
from ._model import DAYLIGHT, GAP_WEIGHT, OTHER_CLASS, score
from ._neighbours import neighbours_across


@dataclass(frozen=True)
class Scores:
    """For each pair. A score is positive within the gate, and -inf if nothing can be compared."""

    total: Floats
    place: Floats
    """That of x and y alone, or inf if one of the two has no place."""
    squared_distances: Floats
    separations: Floats
    """The χ² of the centres alone, with no slack."""
    residuals: Floats
    """The same, less the slack."""
    other_class: Mask
    beside: Mask
    """Whether there is clearly free space between one and the other's box."""


class Scorer:
    """Scores pairs of rows of one estimate."""

    def __init__(
        self,
        estimate: Estimate,
        settings: Settings,
        ages: Floats | None = None,
        boxes: Boxes | None = None,
    ) -> None:
        unknown = list(compress(estimate.fields, np.asarray(~estimate.known.any(axis=0))))
        self._gating = Gating(estimate, estimate.flips, ages, ignored=unknown)
        self._fields = self._gating.estimate.fields
        self._plane = columns(self._fields, ("x", "y"))
        self._gates = gate_sizes(settings.gate, max(len(self._fields), 2))
        self._classes = _canonical(estimate.classes, settings.confusable_classes())
        self.boxes = boxes if len(self._plane) == 2 else None

    def within_reach(self, spans: list[tuple[int, int]]) -> tuple[Indices, Indices]:
        """Return the pairs of rows in different spans that may score above 0, the lower first."""
        spreads = self._gates[-1] * self._gating.variances
        if self.boxes:  # From anywhere on a box: (a + b)² ≤ 2 a² + 2 b².
            spreads = 2 * spreads + (self.boxes.sizes[:, :2] ** 2).sum(axis=1, keepdims=True) / 2
        return neighbours_across(self._gating.estimate, spreads, spans)

    def compare(self, firsts: Indices, seconds: Indices) -> Scores:
        if self.boxes:
            firsts, seconds = self.boxes.larger_first(firsts, seconds)

        def evaluate(batch: slice) -> Floats:
            return self._distances(firsts[batch], seconds[batch])

        distances = in_batches(evaluate, len(firsts), max(len(self._fields), 1))
        counts, squares, places, separations, gaps = distances.reshape(-1, 5).T
        gates = self._gates[counts.astype(np.intp)]
        clear = np.where(gaps > 0, GAP_WEIGHT * score(gaps, DAYLIGHT**2, 2), np.inf)
        total = np.where(counts > 0, np.minimum(score(squares, gates, counts), clear), -np.inf)
        place = np.minimum(np.where(places < 0, np.inf, score(places, self._gates[2], 2)), clear)
        other_class = classes_differ(self._classes[firsts], self._classes[seconds])
        if self.boxes:
            other_class |= self.boxes.outsize(firsts, seconds)
        total = np.where(other_class, np.minimum(total, OTHER_CLASS), total)
        return Scores(total, place, squares, separations, places, other_class, gaps > DAYLIGHT**2)

    def assign(self, count: int) -> tuple[Indices, Indices]:
        """Pair the first `count` rows with the rest, one to one, for the greatest sum of scores.

        The rest are numbered from 0 too.
        """
        firsts, seconds = self.within_reach([(0, count), (count, len(self._classes))])
        if not len(firsts):
            return firsts, seconds
        chosen = assign(firsts, seconds, self.compare(firsts, seconds).total)
        return firsts[chosen], seconds[chosen] - count

    def _distances(self, boxes: Indices, rows: Indices) -> Floats:
        """Return the count of fields, and the χ² of all, of the place, the centres and the gap."""
        covariances, centres, shared = self._gating.differences(rows, boxes)
        offsets, results = centres, np.zeros((5, len(rows)))
        results[0], results[2] = shared.sum(axis=1), -1.0
        if len(plane := self._plane) == 2:
            placed, planar = shared[:, plane].all(axis=1), covariances[:, plane][:, :, plane]
            results[2:4] = _squares(centres[:, plane], planar)
            if self.boxes:
                offsets, gaps = self.boxes.unexplained(boxes, rows, centres, self._fields)
                offsets *= shared
                results[1] = self.boxes.mismatches(boxes, rows)
                results[2] = _squares(offsets[:, plane], planar)
                squares = la.inner(gaps, gaps)
                variances = la.inner(gaps, la.apply(planar, gaps)) / squares.clip(1e-100)
                results[4] = squares / variances.clip(1e-100) * placed
                for z in columns(self._fields, ["z"]):
                    rises = self.boxes.headroom(boxes, rows, centres[:, z])
                    results[4] += rises**2 / covariances[:, z, z]
            results[2, ~placed] = -1.0
        results[1] += la.log_det_and_distance(covariances, offsets)[1]
        return results.T


def _squares(offsets: Floats, covariances: Floats) -> Floats:
    (x, y), ((xx, xy), (_, yy)) = offsets.T, covariances.transpose(1, 2, 0)
    return np.asarray(abs((x * x * yy - 2 * x * y * xy + y * y * xx) / (xx * yy - xy * xy)))


def _canonical(labels: Indices, confusable: tuple[tuple[int, ...], ...]) -> Indices:
    """Return the labels with each group of confusable classes under that of its first."""
    for group in confusable:
        labels = np.where((labels[:, None] == group).any(axis=1), np.uint16(group[0]), labels)
    return labels

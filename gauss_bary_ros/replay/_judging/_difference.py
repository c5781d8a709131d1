"""Whether two estimates hold the same objects, whatever their order and their ids' numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from gauss_bary_ros.core._internal import Floats, Indices
from gauss_bary_ros.fusion import ANGLES, Estimate

from .._errors import ReplayError

_FAR = 1e12  # stands for a distance that is not finite


@dataclass(frozen=True)
class Tolerances:
    """`mean` is in each field's unit; `covariance` is relative to the two fields' deviations."""

    mean: float
    covariance: float
    weight: float

    def __post_init__(self) -> None:
        if not (self.mean >= 0 and self.covariance >= 0 and self.weight >= 0):
            raise ReplayError("tolerances must be 0 or more")


class Renumbering:
    """The one-to-one map from A's ids to B's, as far as it has shown itself."""

    def __init__(self) -> None:
        self._in_b: dict[int, int] = {}
        self._in_a: dict[int, int] = {}

    def conflicts(self, a: Estimate, b: Estimate) -> Floats:
        """1 for each pair of components that contradicts the map."""
        expected_b = [self._in_b.get(id_a) for id_a in a.ids.tolist()]
        taken = np.array([id_b in self._in_a for id_b in b.ids.tolist()])
        rows = [taken if id_b is None else b.ids != np.uint64(id_b) for id_b in expected_b]
        return np.array(rows, dtype=np.float64)

    def extend(self, id_a: int, id_b: int) -> str | None:
        """Add a pair, or say how it contradicts the map."""
        if (earlier := self._in_b.setdefault(id_a, id_b)) != id_b:
            return f"its id in B changed from {earlier} to {id_b}, but not in A"
        if (earlier := self._in_a.setdefault(id_b, id_a)) != id_a:
            return f"its id in A changed from {earlier} to {id_a}, but not in B"
        return None


def first_difference(
    a: Estimate, b: Estimate, tolerances: Tolerances, ids: Renumbering | None
) -> str | None:
    """What differs first, in words. Ids count only if `ids` is given, which learns their pairs."""
    if not (len(a) and len(b)):
        return _unmatched(a, b, np.zeros(0, np.intp), np.zeros(0, np.intp))
    if a.frame != b.frame:
        return f"the frame is {a.frame!r} in A and {b.frame!r} in B"
    if sorted(a.fields) != sorted(b.fields):
        return f"the fields are {' '.join(a.fields)} in A and {' '.join(b.fields)} in B"
    if ids and bool(len(a.ids)) != bool(len(b.ids)):
        return f"only {'A' if len(a.ids) else 'B'} has ids"
    ids = ids if len(a.ids) else None

    gaps = _Gaps(a, b.over(a.fields), tolerances)
    rows, columns = gaps.match(ids.conflicts(a, b) if ids else 0.0)
    if unmatched := _unmatched(a, b, rows, columns):
        return unmatched
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        problem = gaps.describe(row, column)
        if not problem and ids:
            problem = ids.extend(int(a.ids[row]), int(b.ids[column]))
        if problem:
            return f"{_name(a, row, 'A')}: {problem}"
    return None


class _Gaps:
    """Each component as one row of numbers, with the gap that each number may have."""

    def __init__(self, a: Estimate, b: Estimate, tolerances: Tolerances) -> None:
        size = len(a.fields)
        upper = np.triu_indices(size)
        self._names = [
            "label",
            *a.fields,
            "weight",
            "the doubt about the heading's sign",
            *(
                f"the variance of {a.fields[i]}"
                if i == j
                else f"the covariance of {a.fields[i]} and {a.fields[j]}"
                for i, j in zip(*upper, strict=True)
            ),
        ]
        self._is_angle = np.isin(self._names, ANGLES)
        self._means = slice(1, size + 1)
        self._a, self._b = (
            np.column_stack(
                [e.classes, e.means, e.weights, e.flips, e.covariances[:, upper[0], upper[1]]]
            )
            for e in (a, b)
        )
        deviations = np.sqrt(np.abs(np.nan_to_num(a.variances, posinf=0.0)))
        absolute_part = np.tile(
            [0.0, *[tolerances.mean] * size, tolerances.weight, 0.0], (len(a), 1)
        )
        relative_part = tolerances.covariance * deviations[:, upper[0]] * deviations[:, upper[1]]
        self._allowed = np.hstack([absolute_part, relative_part])

    def match(self, conflicts: Floats | float) -> tuple[Indices, Indices]:
        """Pair as many as possible within tolerance, keeping ids; pair the rest by distance."""
        shape = len(self._a), len(self._b)
        same, distances = np.empty(shape, dtype=bool), np.empty(shape)
        for row in range(len(self._a)):  # a row at a time, since all at once can take gigabytes
            gaps = self._gaps(self._a[row], self._b)
            same[row] = (gaps <= self._allowed[row]).all(axis=1)
            distances[row] = np.fmin(gaps[:, self._means], _FAR).sum(axis=1)
        costs = np.where(same, conflicts, sum(shape) + np.log1p(distances))
        rows, columns = linear_sum_assignment(costs)
        return rows, columns

    def describe(self, row: int, column: int) -> str | None:
        """The first entry of a pair that is out of tolerance."""
        within = self._gaps(self._a[row], self._b[column]) <= self._allowed[row]
        if within.all():
            return None
        entry = int(np.argmin(within))
        return (
            f"{self._names[entry]} is {self._a[row, entry]:.12g} in A and"
            f" {self._b[column, entry]:.12g} in B (tolerance {self._allowed[row, entry]:.3g})"
        )

    def _gaps(self, one: Floats, others: Floats) -> Floats:
        with np.errstate(all="ignore"):  # NaN and infinity are never within tolerance
            gaps: Floats = np.abs(others - one)
            turns = gaps[..., self._is_angle] % (2 * np.pi)
        gaps[..., self._is_angle] = np.minimum(turns, 2 * np.pi - turns)
        return gaps


def _unmatched(a: Estimate, b: Estimate, rows: Indices, columns: Indices) -> str | None:
    for estimate, matched, side, other in (a, rows, "A", "B"), (b, columns, "B", "A"):
        if len(lone := np.setdiff1d(np.arange(len(estimate)), matched)):
            counts = f"A has {len(a)} components, B has {len(b)}"
            return f"{_name(estimate, int(lone[0]), side)} is not in {other} ({counts})"
    return None


def _name(estimate: Estimate, row: int, side: str) -> str:
    name = f"object {estimate.ids[row]}" if len(estimate.ids) else f"component {row}"
    place = zip(estimate.fields[:2], estimate.means[row], strict=False)
    return f"{name} of {side} ({', '.join(f'{field} {value:.2f}' for field, value in place)})"

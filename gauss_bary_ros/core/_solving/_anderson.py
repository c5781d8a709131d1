"""Anderson mixing, for many fixed-point iterations at once."""

from __future__ import annotations

import numpy as np

from .._batch import _linalg as la
from .._batch._arrays import Floats, Indices

_DEPTH = 6
# Keeps the normal equations solvable when the differences are parallel.
_RIDGE = 1e-9


class Anderson:
    """Remembers the last few steps of each run, and extrapolates from them.

    For residuals f and targets g, with the columns ΔF and ΔG of their past differences, it proposes
    g − ΔG γ, where γ minimises ‖f − ΔF γ‖ (type II).
    """

    def __init__(self, runs: int, dimension: int) -> None:
        # More differences than unknowns would only let stale ones blur the fresh ones.
        self._depth = min(_DEPTH, dimension * (dimension + 3) // 2)
        self._size = dimension * (dimension + 1)
        self._differences = np.zeros((runs, self._depth, 2 * self._size))
        self._latest = np.zeros((runs, 2 * self._size))
        self._started = np.zeros((runs, 1), bool)
        self._rounds = 0

    def forget(self, rows: Indices) -> None:
        """Start these runs afresh."""
        self._differences[rows] = 0.0
        self._started[rows] = False

    def extrapolate(self, rows: Indices | slice, targets: Floats, residuals: Floats) -> Floats:
        """Record steps to `targets`, whose whitened form is `residuals`; return better aims."""
        size, count = self._size, len(targets)
        latest = np.concatenate([residuals, targets], axis=1).reshape(count, 2 * size)
        used = min(self._rounds, self._depth)
        if used:
            slot = (self._rounds - 1) % self._depth
            self._differences[rows, slot] = (latest - self._latest[rows]) * self._started[rows]
        self._latest[rows] = latest
        self._started[rows] = True
        self._rounds += 1
        if not used:
            return targets
        differences = self._differences[rows, :used]
        changes = differences[:, :, :size]
        grams = changes @ la.transposed(changes.copy())  # Without the copy, the slower syrk.
        diagonals = grams.reshape(count, -1)[:, :: used + 1]
        diagonals *= 1 + _RIDGE
        diagonals += 1e-200
        mix = np.linalg.solve(grams, changes @ latest[:, :size, None])
        return targets - (la.transposed(mix) @ differences[:, :, size:]).reshape(targets.shape)

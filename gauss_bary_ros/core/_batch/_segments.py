"""Reductions over consecutive runs of rows: the index arithmetic of ragged batches."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, Indices
from ._linalg import outer, scaled, transposed


class Segments:
    """Rows cut into consecutive segments of the given sizes, none of them empty."""

    def __init__(self, sizes: Indices) -> None:
        self.sizes, self._count = sizes, len(sizes)
        self.starts = sizes.cumsum() - sizes
        self.owners = np.arange(len(sizes)).repeat(sizes)
        """The segment of each row."""
        self._uniform = len(sizes) > 0 and len(self.owners) == len(sizes) * sizes.max()

    @classmethod
    def sorting(cls, keys: Indices) -> tuple[Segments, Indices]:
        """Return the segments of `keys` (which hold each of 0..g-1) and the order of the rows."""
        return cls(np.bincount(keys)), np.argsort(keys, kind="stable")

    def __len__(self) -> int:
        return self._count

    def select(self, chosen: Indices) -> tuple[Segments, Indices]:
        """Return the chosen segments, which may repeat, and the rows that they consist of."""
        segments = Segments(self.sizes[chosen])
        shifts = (self.starts[chosen] - segments.starts)[segments.owners]
        return segments, np.arange(len(shifts)) + shifts

    def sum(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(values, self.starts)

    def max(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.maximum.reduceat(values, self.starts)

    def argmin(self, values: Floats) -> Indices:
        """Return the row of each segment's first least value; NaN counts as the greatest."""
        return np.lexsort((values, self.owners))[self.starts]

    def ranks(self, values: Floats) -> Indices:
        """Return each row's place in its segment, from 0 for the least value."""
        ranks = np.empty_like(self.owners)
        ranks[np.lexsort((values, self.owners))] = np.arange(len(ranks)) - self.starts[self.owners]
        return ranks

    def weighted_sum(self, weights: Floats, values: Floats) -> Floats:
        """Return Σ wᵢ vᵢ for each segment, for values of any shape."""
        shape = (self._count, *values.shape[1:])
        if values.ndim > 1 and self._uniform:  # Several times faster than reduceat.
            rows = weights.reshape(self._count, 1, -1)
            return (rows @ values.reshape(self._count, rows.shape[2], -1)).reshape(shape)
        return self.sum(weights.reshape(-1, *[1] * (values.ndim - 1)) * values)

    def weighted_moments(self, weights: Floats, vectors: Floats) -> tuple[Floats, Floats]:
        """Return Σ wᵢ vᵢ and Σ wᵢ vᵢ vᵢ' for each segment."""
        if not self._uniform:
            return self.weighted_sum(weights, vectors), self.weighted_sum(weights, outer(vectors))
        rows, columns = (
            weights.reshape(self._count, 1, -1),
            vectors.reshape(self._count, -1, vectors.shape[1]),
        )
        return (rows @ columns)[:, 0], (columns.swapaxes(1, 2) * rows) @ columns

    def weighted_products(self, weights: Floats, left: Floats, right: Floats) -> Floats:
        """Return Σ wᵢ Aᵢ' Bᵢ for each segment."""
        left = scaled(weights, left)
        if not self._uniform:
            return self.sum(transposed(left) @ right)
        shape = (self._count, -1, left.shape[2])
        return transposed(left.reshape(shape)) @ right.reshape(shape)

    def softmax(self, logs: Floats) -> tuple[Floats, Floats]:
        """Return exp(logs) scaled to sum to 1 in each segment, and the log of each sum."""
        peaks = self.max(logs)
        shares = np.exp(logs - peaks[self.owners])
        sums = self.sum(shares)
        return shares / sums[self.owners], peaks + np.log(sums)


def greatest(values: NDArray[Any], keys: Indices, count: int) -> NDArray[Any]:
    """Return the greatest value of each group."""
    results = np.empty(count, values.dtype)
    results[keys] = values
    np.maximum.at(results, keys, values)
    return results


def row_of_least(values: Floats, keys: Indices) -> Indices:
    """Return, for each of the groups 0..g-1, the row of its first least value."""
    segments, order = Segments.sorting(keys)
    return order[segments.argmin(values[order])]

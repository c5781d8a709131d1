"""The class of each object, by a vote over its inputs and over time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices, find

from .._state._estimate import NANOSECONDS, Estimate

_MEMORY = 1.0  # Seconds in which a vote fades to 1/e.
_LEAST_SHARE = 0.01  # Of the winner's votes. A class with less is forgotten.
_LABELS = 2**16


class ClassVotes:
    """A sparse tally of (object id, label)."""

    def __init__(self) -> None:
        self._ids, self._labels = np.zeros(0, np.uint64), np.zeros(0, np.uint16)
        self._votes: Floats = np.zeros(0)
        self._stamp = 0

    def elect(self, now: int, ids: Ids, keys: Indices, labels: Indices, votes: Floats) -> Indices:
        """Add components' `votes` to their objects, `ids[keys]`; return each object's label.

        Label 0 abstains. As in a message, there are no labels if none is known.
        """
        voters = np.flatnonzero(labels)
        if not (len(voters) or len(self._ids)):
            return labels[:0]
        kept, objects = find(self._ids, ids)
        faded = self._votes[kept] * np.exp((self._stamp - now) / NANOSECONDS / _MEMORY)
        ballots = np.concatenate(
            [objects * _LABELS + self._labels[kept], keys[voters] * _LABELS + labels[voters]]
        )
        ballots, inverse = np.unique(ballots, return_inverse=True)
        totals = np.bincount(inverse, np.concatenate([faded, votes[voters]])).astype(float)
        objects, candidates = np.divmod(ballots, _LABELS)
        order = np.lexsort((-totals, objects))
        winners = order[np.searchsorted(objects, objects)]
        running = totals >= _LEAST_SHARE * totals[winners]
        self._ids, self._labels = ids[objects[running]], candidates[running].astype(np.uint16)
        self._votes, self._stamp = totals[running], now
        elected = np.zeros(len(ids), np.uint16)
        elected[objects] = candidates[winners]
        return elected if len(objects) else elected[:0]


def with_canonical_classes(estimate: Estimate, confusable: tuple[tuple[int, ...], ...]) -> Estimate:
    """Return the estimate with each group of confusable classes under the label of its first."""
    for group in confusable:
        confused = (estimate.classes[:, None] == group).any(axis=1)
        estimate = replace(
            estimate, labels=np.where(confused, np.uint16(group[0]), estimate.classes)
        )
    return estimate

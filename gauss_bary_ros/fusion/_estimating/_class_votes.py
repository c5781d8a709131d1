"""The class of each object, by a vote over its inputs and over time."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, find

from .._matching._boxes import Boxes
from .._matching._identifying import Identities
from .._matching._pool import Pool
from .._state._estimate import NANOSECONDS
from ._sizes import PARTIAL

_MEMORY = 1.0  # Seconds in which a vote fades to 1/e.
_LEAST_SHARE = 0.01  # Of the winner's votes. A class with less is forgotten.
_LABELS = 2**16


class ClassVotes:
    """A sparse tally of (object id, label)."""

    def __init__(self) -> None:
        self._ids, self._labels = np.zeros(0, np.uint64), np.zeros(0, np.uint16)
        self._votes: Floats = np.zeros(0)
        self._stamp = 0

    def elect(
        self, pool: Pool, boxes: Boxes | None, members: Mask, identities: Identities
    ) -> Indices:
        """Add the members' votes, by their weights and their inputs'; return each object's label.

        Label 0 abstains. As in a message, there are no labels if none is known.
        """
        now, ids, keys, labels = (
            pool.estimate.stamp,
            identities.ids,
            identities.outputs,
            pool.estimate.labels,
        )
        voters, votes = (
            np.flatnonzero(labels * (members & (keys >= 0))),
            pool.estimate.weights * pool.input_weights,
        )
        if boxes:  # A radar's class is a guess from a part, beside that of a box.
            votes = np.where(boxes.are_returns, PARTIAL * votes, votes)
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

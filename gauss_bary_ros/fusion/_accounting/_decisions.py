"""What a mode decided of each track that it was given."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._state._estimate import Estimate
from ._fates import Fate, Rejection


@dataclass(frozen=True)
class Comparisons:
    """Pairs of tracks that were compared. Each is listed once, in either order."""

    firsts: Indices
    seconds: Indices
    distances: Floats
    """The Mahalanobis distance, in standard deviations."""
    scores: Floats
    """The evidence that they are one object: positive for, and negative against."""
    rejections: Indices
    """A `Rejection`, which is `NONE` for a pair that was joined."""

    @classmethod
    def none(cls) -> Comparisons:
        rows = np.zeros(0, np.intp)
        return cls(rows, rows, np.zeros(0), np.zeros(0), rows)

    def best(self, count: int) -> tuple[Indices, Floats, Floats, Indices]:
        """Return the other track (or -1), distance, score and rejection, each (2, count + 1).

        The first row is of each track's best partner, and the second of its nearest rival.
        """
        rejected = self.rejections != Rejection.NONE
        pairs = np.where(rejected, -self.distances, self.scores).argsort().repeat(2)
        ends = np.empty((2, len(pairs)), np.intp)
        ends[0, ::2] = ends[1, 1::2] = self.firsts[pairs[::2]]
        ends[1, ::2] = ends[0, 1::2] = self.seconds[pairs[::2]]
        (others, chosen), kinds = np.full((2, 2, count + 1), -1), rejected[pairs].astype(np.intp)
        # The last that is written, and so the best, stays.
        others[kinds, ends[0]], chosen[kinds, ends[0]] = ends[1], pairs
        return (
            others,
            np.concatenate([self.distances, [np.nan]])[chosen],
            np.concatenate([self.scores, [np.nan]])[chosen],
            np.concatenate([self.rejections, [0]])[chosen],
        )


@dataclass(frozen=True)
class Decisions:
    """Arrays have an entry for each of `tracks`: every input's, stacked as in a `Pool`."""

    tracks: Estimate
    inputs: Indices
    outputs: Indices
    """The place in the output of what stands for it, or -1."""
    fates: Indices
    shares: Floats
    """Its weight in the barycenter of its output's position; those of one output sum to 1."""
    comparisons: Comparisons

    def withholding(self, tracks: Mask, fate: Fate) -> Decisions:
        """Return the decisions with these tracks, which are whole outputs, left out after all."""
        kept = np.bincount(self.outputs[~tracks] + 1, minlength=1)[1:] > 0
        places = np.append(kept.cumsum() - 1, -1)
        return replace(
            self,
            outputs=places[np.where(tracks, -1, self.outputs)],
            fates=np.where(tracks, fate, self.fates),
            shares=self.shares * ~tracks,
        )


def fates_of_members(outputs: Indices, withheld: Fate) -> Indices:
    """Return `ALONE` or `FUSED` by the company in each output, and `withheld` for -1."""
    company: Mask = np.bincount(outputs + 1)[outputs + 1] > 1
    return np.where(outputs < 0, withheld, np.where(company, Fate.FUSED, Fate.ALONE))

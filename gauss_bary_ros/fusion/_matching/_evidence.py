"""The evidence that two tracks of different inputs are one object: their score, and their past."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask, find

from ._following import Tracks
from ._model import (
    CERTAIN,
    COINCIDENT,
    LONGEST_STEP,
    LOYALTY,
    MEMORY,
    RELOCALISING,
    STRANGERS,
    STRETCH,
    SURE,
    TRUST,
    WITNESSED,
    WORST_SCORE,
)
from ._pool import Pool
from ._scoring import Scorer, Scores

_MOST_ACQUAINTANCES = 16  # Pairs a track that are followed out of reach, which bounds the time.


@dataclass(frozen=True)
class Pairs:
    """The pairs within reach of each other. The first track is of an earlier input of the pool."""

    firsts: Indices
    seconds: Indices
    scores: Scores
    histories: Floats
    """The running mean of the score."""
    stamps: Floats
    """That of the older message, in seconds."""
    witness_times: Floats
    """The seconds for which an input has seen their objects side by side."""
    were_joined: Mask
    were_partners: Mask
    """Whether they were joined, and neither as a mere part."""
    known_apart: Mask
    relocating: Mask
    """Whether they were joined, and one has jumped with the frame while the other has yet to."""

    @cached_property
    def evidence(self) -> Floats:
        """Positive if they may be joined.

        A good history carries a joined pair through a bad moment, but only a little way apart:
        a track that has left its partner may be a real object that nothing else shows.
        """
        scores, credit = self.scores, TRUST * self.histories
        loyalty = LOYALTY * ~(scores.other_class | scores.beside)
        credit = np.where(self.were_joined, np.maximum(credit, loyalty), np.minimum(credit, 0.0))
        present = np.maximum(scores.total, WORST_SCORE)
        evidence = np.minimum(present + credit, scores.place + STRETCH)
        evidence[self.known_apart] = np.minimum(evidence[self.known_apart], STRANGERS)
        return np.where(self.relocating, CERTAIN, evidence)


class PairMemory:
    """Remembers each pair's past, and the group that each track was last in."""

    def __init__(self) -> None:
        self._ends, self._pasts = np.zeros((2, 0), np.intp), np.zeros((3, 0))
        self._groups, self._members = np.zeros(0, np.intp), np.zeros(0, bool)

    def weigh(self, pool: Pool, tracks: Tracks, scorer: Scorer) -> Pairs:
        """Score the pairs that are near each other or have a past, and bring that up to date."""
        count, (ones, others) = len(pool), tracks.moved(self._ends)
        ones, others = np.minimum(ones, others), np.maximum(ones, others)
        here = ((ones >= 0) & (others < count)).nonzero()[0]
        awaited = ((ones >= 0) & (others >= count)).nonzero()[0]
        known, pasts = ones[here] * count + others[here], self._pasts.take(here, 1)
        self._ends, self._pasts = (
            np.array([ones[awaited], others[awaited]]),
            self._pasts[:, awaited],
        )

        firsts, seconds = scorer.within_reach(pool.spans)
        acquainted = (pasts[0] > STRANGERS).nonzero()[0]
        if len(acquainted) > _MOST_ACQUAINTANCES * count:
            acquainted = (-pasts[0]).argsort()[: _MOST_ACQUAINTANCES * count]
        pairs = np.sort(np.concatenate([firsts * count + seconds, known[acquainted]]))
        pairs = pairs[np.append(pairs[:1] >= 0, pairs[1:] != pairs[:-1])]  # np.unique is slower.
        firsts, seconds = np.divmod(pairs, max(count, 1))
        scores = scorer.compare(firsts, seconds)

        # A new pair has been out of reach for as long as both tracks have been there.
        lifetimes = np.minimum(tracks.lifetimes[firsts], tracks.lifetimes[seconds])
        histories, times = -WORST_SCORE * np.expm1(-lifetimes / MEMORY), np.zeros(len(pairs))
        old, places = find(pairs, known)
        stamps = tracks.now - np.maximum(pool.ages[firsts], pool.ages[seconds])
        last_stamps = stamps - tracks.elapsed * (lifetimes > 0)
        histories[old], times[old], last_stamps[old] = pasts[:, places]
        present = np.maximum(scores.total, WORST_SCORE)
        counted = (present < 0) | (histories > STRANGERS)
        if not counted.all():
            counted |= _reconciled(pool, firsts, seconds, scores)
        # Only a new message of the slower input is new evidence, and one alone is never much.
        gains = -np.expm1(-(stamps - last_stamps).clip(0.0, LONGEST_STEP) / MEMORY)
        histories += gains * counted * (present - histories)

        groups = tracks.carried(self._groups, -1)[:count]
        were_joined = (groups[firsts] == groups[seconds]) & (groups[firsts] >= 0)
        members = tracks.carried(self._members, False)
        were_partners = were_joined & members[firsts] & members[seconds]
        witnesses = pool.input_bits(groups + 1, _can_witness(pool, scorer) & (groups >= 0))
        both_seen = witnesses[groups[firsts] + 1] & witnesses[groups[seconds] + 1] > 0
        times = (times + min(tracks.elapsed, LONGEST_STEP) * both_seen) * ~were_joined
        # While a witness sees both objects, the assignment is free to correct a pairing.
        known_apart = (histories <= STRANGERS) | ((times >= WITNESSED) & ~both_seen)
        relocated = tracks.now - tracks.relocated < RELOCALISING
        relocating = were_joined & (relocated[firsts] != relocated[seconds])
        return Pairs(
            firsts,
            seconds,
            scores,
            histories,
            stamps,
            times,
            were_joined,
            were_partners,
            known_apart,
            relocating,
        )

    def remember(self, pairs: Pairs, groups: Indices, members: Mask, tracks: Tracks) -> None:
        self._ends = np.hstack([[pairs.firsts, pairs.seconds], self._ends])
        self._pasts = np.hstack([[pairs.histories, pairs.witness_times, pairs.stamps], self._pasts])
        self._groups = np.append(groups, np.full(len(tracks.previous) - len(groups), -1))
        self._members = np.append(members, np.zeros(len(tracks.previous) - len(groups), bool))


def _reconciled(pool: Pool, firsts: Indices, seconds: Indices, scores: Scores) -> Mask:
    """Return the pairs that no two objects could be. A ghost can lie under a car, but not move."""
    starting = pool.starts_tracks[firsts] & pool.starts_tracks[seconds]
    moving = pool.moving[firsts] & pool.moving[seconds]
    return np.asarray((scores.separations < COINCIDENT) & (starting | moving))


def _can_witness(pool: Pool, scorer: Scorer) -> Mask:
    """Return the tracks that stand for whole objects, and are sure of them."""
    sure = pool.starts_tracks & ~pool.splits_objects & (pool.estimate.weights >= SURE)
    return sure & ~scorer.boxes.are_returns if scorer.boxes else sure

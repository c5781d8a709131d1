"""Whether each group may be published, and with which weight."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, greatest

from .._matching._following import Tracks
from .._matching._grouping import Groups
from .._matching._identifying import Rights
from .._matching._model import WORST_SCORE
from .._matching._pool import Pool

# A track of an input that starts none earns the right to keep its object up by staying beside one
# that does, for as long as it was alone before. A ghost at rest may pass that, but not the escort.
_PROBATION = 1.0  # The most seconds that this takes.
_HEAD_START = 0.3  # The seconds of being alone that are not held against it.
_ESCORT = 3.0  # The metres of moving together after which it has the right for good.

_NO_SAY = -1.0
LEAST_RELAYED, _RELAYED_FIXED_POINT = 0.5, 0.4


class Existence:
    """Remembers what each track of an input that starts no tracks has earned."""

    def __init__(self) -> None:
        self._credits, self._ways = np.zeros(0), np.zeros(0)

    def judge(
        self, pool: Pool, tracks: Tracks, groups: Groups, weights: Floats, confirm_weight: float
    ) -> tuple[Floats, Rights]:
        """Return each group's weight, that of its surest track that has a say, and its rights."""
        keys, count, stated = groups.keys, groups.count, pool.estimate.weights
        if pool.relays.any():
            weights = np.where(pool.relays, _relayed(stated), weights)
        self._credits = tracks.carried(self._credits, _HEAD_START)
        self._ways = tracks.carried(self._ways, 0.0)

        def surest(heard: Mask) -> Floats:
            return greatest(np.where(heard & ~groups.fragments, weights, _NO_SAY), keys, count)

        if pool.starts_tracks.all():
            totals = surest(pool.starts_tracks)
            return totals, Rights(totals >= 0, totals >= 0, ~pool.starts_tracks)

        vouching = pool.starts_tracks & (stated >= confirm_weight)
        beside = np.bincount(keys, vouching, count)[keys] > 0
        credits, ways = self._credits[: len(pool)], self._ways[: len(pool)]
        seconds = np.minimum(tracks.elapsed, tracks.lifetimes)
        credits[:] = np.maximum(credits + np.where(beside, seconds, -seconds), -_PROBATION)
        credits[beside & (credits >= 0)] = np.inf
        ways += seconds * abs(pool.motions.values) * (beside & pool.moving)

        # What has really followed something, and is now far from all else, doubles nothing.
        pairs, escorted, alone = groups.pairs, ways >= _ESCORT, np.ones(len(pool), bool)
        near = pairs.scores.place > WORST_SCORE
        alone[pairs.firsts[near]] = alone[pairs.seconds[near]] = False
        founders = pool.starts_tracks | beside | (escorted & alone)
        totals = surest(founders | escorted | (credits == np.inf))
        return totals, Rights(surest(founders) >= 0, totals >= 0, escorted)

    def settle(self, published: Mask) -> None:
        """Put the tracks whose objects have gone on without them on probation again."""
        credits = self._credits[: len(published)]
        credits[~published & (credits == np.inf)] = -_PROBATION


def _relayed(weights: Floats) -> Floats:
    """Return a peer's weights after one more hop: halfway to a point below those that count.

    Like a packet's time to live, a weight that no sensor renews runs 1, 0.7, 0.55, 0.475 and ends,
    while one of 0.6 or more still counts after its first hop.
    """
    lowered = (np.minimum(weights, 1.0) + _RELAYED_FIXED_POINT) / 2
    return np.where(weights >= LEAST_RELAYED, lowered, _NO_SAY)

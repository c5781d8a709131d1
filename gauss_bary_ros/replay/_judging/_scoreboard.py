"""Pairs cycles with the truth by stamp, so that a score does not depend on times of arrival."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from gauss_bary_ros.fusion import NANOSECONDS, Estimate, predict

from .._errors import ReplayError
from ._metrics import Score, tracked_by

FUSED = "fused"
LATEST_TRUTH = 30 * NANOSECONDS  # how long after a cycle its truth may be recorded

Sources = Mapping[str, Estimate | None]


class Pair(NamedTuple):
    """A truth, the number of the last cycle stamped at or before it, and what that cycle held."""

    cycle: int
    truth: Estimate
    sources: Sources
    """Predicted to the truth's stamp."""
    figures: dict[str, tuple[float, float]]
    """The GOSPA and NEES of each source."""
    hidden: Estimate
    """The true objects that an input has a track on, and the output has nothing for."""


class Scoreboard:
    """Takes cycles and truths in the order of their recording. Each call gives the new pairs."""

    def __init__(self, cutoff: float, process_noise: float, truth_topic: str) -> None:
        if not 0 < cutoff < math.inf:
            raise ReplayError(f"--cutoff must be a distance above 0, not {cutoff:g}")
        self.scores: dict[str, Score] = {}
        self._cutoff, self._process_noise, self._topic = cutoff, process_noise, truth_topic
        self._cycles: deque[tuple[int, int, Sources | None]] = deque()
        self._truths: list[Estimate] = []
        self._count = 0

    def add_cycle(self, stamp: int, sources: Sources | None) -> list[Pair]:
        """`sources` have 0 for an unknown variance.

        None stands for cycles that a replay left out. Their truths are not scored.
        Every source but `FUSED` is an input; without any, nothing counts as hidden.
        """
        pairs = []
        if self._cycles and stamp < (last := self._cycles[-1][1]):  # The clock jumped back.
            pairs = self._pair(last, math.inf)
            self._cycles.clear()
        self._cycles.append((self._count, stamp, sources))
        self._count += sources is not None
        pairs += self._pair(-math.inf, stamp)
        while len(self._cycles) > 1 and self._cycles[1][1] < stamp - LATEST_TRUTH:
            self._cycles.popleft()
        return pairs

    def add_truth(self, truth: Estimate) -> None:
        if len(truth) and not {"x", "y"} <= set(truth.fields):
            raise self._unusable("has no x and y; name another topic")
        self._truths.append(truth)

    def finish(self) -> list[Pair]:
        """Score the truths that no later cycle has followed."""
        return self._pair(-math.inf, math.inf) if self._cycles else []

    def _pair(self, start: float, end: float) -> list[Pair]:
        due = [truth for truth in self._truths if start <= truth.stamp < end]
        self._truths = [truth for truth in self._truths if not start <= truth.stamp < end]
        return [pair for pair in map(self._score, due) if pair]

    def _score(self, truth: Estimate) -> Pair | None:
        earlier = (entry for entry in reversed(self._cycles) if entry[1] <= truth.stamp)
        first, _, sources = self._cycles[0]
        number, _, sources = next(earlier, (first, 0, sources and dict.fromkeys(sources)))
        if sources is None:
            return None
        fused = sources.get(FUSED)
        if len(truth) and fused is not None and fused.frame not in ("", truth.frame):
            raise self._unusable(
                f"is in frame {truth.frame!r} but the output is in {fused.frame!r};"
                f" replay with -p frame:={truth.frame}"
            )
        predicted = {
            name: one and predict(one, truth.stamp, self._process_noise)
            for name, one in sources.items()
        }
        inputs = (estimate for name, estimate in predicted.items() if name != FUSED)
        tracked = tracked_by(inputs, truth, self._cutoff)
        figures = {
            name: self.scores.setdefault(name, Score(self._cutoff)).add(truth, estimate, tracked)
            for name, estimate in predicted.items()
        }
        return Pair(number, truth, predicted, figures, self.scores[FUSED].hidden_objects)

    def _unusable(self, problem: str) -> ReplayError:
        return ReplayError(f"{self._topic} {problem}, or leave the truth out with --truth ''")

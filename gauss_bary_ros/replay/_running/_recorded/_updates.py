"""Which messages of an input with `updates: by_id` the node got before each cycle.

All of them count, and many may share a stamp, so the stamp in a report does not settle it. The
node's count of messages does, but for those that it missed. Their number never falls, and each
report bounds it, because the node had no message with a newer stamp than the one it shows.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gauss_bary_ros.fusion import NANOSECONDS, InputSettings

from ._alignment import LONGEST_DELAY, Message, count_before
from ._deliveries import USUAL_DELAY, Delivery
from ._reports import RecordedCycle

_WITNESSES = 4  # reports that must agree on a number of missed messages


class _Span(NamedTuple):
    """How many of the recorded messages had come when a cycle ran, missed ones included."""

    least: int
    most_used: int
    most_received: int


class Updates:
    """`offset` is the node's `time_offset`. `may_wait` says if a transform can be late."""

    def __init__(
        self,
        source: InputSettings,
        messages: Sequence[Message],
        cycles: Sequence[RecordedCycle],
        offset: int,
        may_wait: bool,
    ) -> None:
        self._source, self._messages, self._cycles = source, messages, cycles
        self._offset, self._may_wait = offset, may_wait
        self._views = [cycle.inputs[source.name] for cycle in cycles]
        self._timeout = round(source.timeout * NANOSECONDS)
        self._by_stamp: defaultdict[int, list[int]] = defaultdict(list)
        for index, message in enumerate(messages):
            self._by_stamp[message.stamp].append(index)

    def batches(self) -> Iterator[tuple[list[Delivery], bool]]:
        """Those of each cycle, and whether the bag has all that the cycle used."""
        news = _increments([view.received for view in self._views])
        given_up = _increments([view.unplaced for view in self._views])
        spans = list(self._spans())
        ends = _ends(spans, list(itertools.accumulate(news)))
        start, owed, lacking_until = 0, 0, -math.inf
        for k, (cycle, new, span) in enumerate(zip(self._cycles, news, spans, strict=True)):
            end = max(min(ends[k], span.most_used), start)
            waiting = max(ends[k] - end, 0)
            first = end - (owed + new - given_up[k] - waiting)  # It is the oldest that are lost.
            if first < 0:
                lacking_until = cycle.recorded + self._timeout
            batch = self._deliveries(range(max(first, start), end), k)
            yield batch, cycle.recorded > lacking_until
            start, owed = end, waiting

    def _spans(self) -> Iterator[_Span]:
        held, refused_before, refused = None, 0, 0
        for cycle, view in zip(self._cycles, self._views, strict=True):
            refused_before = refused_before if view.held == held else refused
            held, refused = view.held, view.refused
            recorded = count_before(self._messages, cycle.recorded + USUAL_DELAY)
            if held is None:
                yield _Span(0, 0 if self._may_wait else recorded, recorded)
            elif (first := self._first_with(held - self._offset, cycle)) is None:
                yield _Span(0, recorded, recorded)
            elif refused > refused_before:  # A newer stamp may have come, and been refused.
                yield _Span(first + 1, *[max(recorded, first + 1)] * 2)
            else:
                used = self._first_newer(first, cycle)
                yield _Span(first + 1, used, max(used, recorded) if self._may_wait else used)

    def _first_with(self, stamp: int, cycle: RecordedCycle) -> int | None:
        """After the clock jumps back the same stamps come again, so only the latest run counts."""
        alike = self._by_stamp.get(stamp, [])
        until = bisect.bisect_left(alike, self._horizon(cycle))
        if not until:
            return None
        since = self._messages[alike[until - 1]].recorded - LONGEST_DELAY
        return alike[bisect.bisect_left(alike, count_before(self._messages, since))]

    def _first_newer(self, index: int, cycle: RecordedCycle) -> int:
        stamp, horizon = self._messages[index].stamp, self._horizon(cycle)
        return next((i for i in range(index, horizon) if self._messages[i].stamp > stamp), horizon)

    def _horizon(self, cycle: RecordedCycle) -> int:
        return count_before(self._messages, cycle.recorded + LONGEST_DELAY)

    def _deliveries(self, indices: range, k: int) -> list[Delivery]:
        cycle, offset = self._cycles[k], round(self._source.time_offset * NANOSECONDS)
        batch, time = [], 0
        for index in indices:
            message = self._messages[index]
            time = min(max(time, message.now), cycle.stamp)
            stamp = message.stamp + offset if message.stamp else time
            batch.append(Delivery(self._source, index, stamp, time, is_held=True))
        return batch


def _increments(counts: Sequence[int]) -> list[int]:
    """A count that falls is that of a new node."""
    return [now - then if then <= now else now for then, now in itertools.pairwise([0, *counts])]


def _ends(spans: Sequence[_Span], totals: Sequence[int]) -> list[int]:
    """How many recorded messages had come by each cycle, given the node's own count."""
    ends, missed = [], _missed_in_all(spans, totals)
    for span, total in zip(reversed(spans), reversed(totals), strict=True):
        ends.append(max(min(total + missed, span.most_received), span.least))
        missed = ends[-1] - total
    return ends[::-1]


def _missed_in_all(spans: Sequence[_Span], totals: Sequence[int]) -> int:
    """A node that is behind at the end has missed nothing, so one report proves no loss."""
    pairs = zip(spans, totals, strict=True)
    bounds = [*{total: span.most_received - total for span, total in pairs if total}.values()][::-1]
    least = itertools.accumulate(bounds, min)
    met = Counter(bound for bound, later in zip(bounds, least, strict=True) if bound == later)
    return max((bound for bound in met if met[bound] >= _WITNESSES), default=min(met, default=0))

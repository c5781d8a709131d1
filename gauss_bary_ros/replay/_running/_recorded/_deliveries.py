"""Which messages of one input the node got before each cycle, and when to hand them over.

Reports do not say when a message came. Each gets the time at which the engine is surest to judge
its stamp as the node did.
"""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gauss_bary_ros.fusion import NANOSECONDS, InputSettings

from ._alignment import Message, count_before
from ._reports import InputView, RecordedCycle

USUAL_DELAY = NANOSECONDS // 20
"""By which a node and a recorder usually differ in getting a message."""
_LOOK_BACK = NANOSECONDS  # the longest that a message is taken to be on its way to the node


class Delivery(NamedTuple):
    source: InputSettings
    number: int
    """Of the message among those of the input, from 0."""
    stamp: int
    """As the node had it: with its offset, or the time of arrival if it was never set."""
    time: int
    """At which to hand it over. It never falls from one message of a cycle to the next."""
    is_held: bool = False
    """Whether the cycle used it. Otherwise the node replaced or refused it."""
    is_overdue: bool = False
    """Whether the node had it for the replay's `transform_timeout` or longer before using it."""


class Deliveries:
    def __init__(
        self,
        source: InputSettings,
        messages: Sequence[Message],
        cycles: Sequence[RecordedCycle],
        transform_timeout: float,
    ) -> None:
        self._source, self._messages, self._cycles = source, messages, cycles
        self._views = [cycle.inputs[source.name] for cycle in cycles]
        self._offset = round(source.time_offset * NANOSECONDS)
        self._timeout = int(source.timeout * NANOSECONDS)
        self._transform_timeout = round(transform_timeout * NANOSECONDS)

    def batches(self, held: Sequence[int | None]) -> Iterator[list[Delivery]]:
        """Those of each cycle, given the index of the message that each held."""
        ever_held = [*(index for index in held if index is not None), len(self._messages)]
        # `owed` counts messages that the node has and the engine has not: they await a transform.
        start, owed, before = 0, 0, InputView(None, False)
        for k, (cycle, view, index) in enumerate(zip(self._cycles, self._views, held, strict=True)):
            new = view.received - (before.received if before.received <= view.received else 0)
            batch, recorded = [], count_before(self._messages, cycle.recorded + USUAL_DELAY)
            if index is not None and view.held is not None and index >= start:
                last = self._delivery(index, view.held)
                last = last._replace(is_held=True, is_overdue=self._is_overdue(index, k))
                batch = self._leading_to(last, start, owed + new - 1, k)
            elif view.refused - before.refused == new:
                stop = min(recorded, ever_held[bisect.bisect_left(ever_held, start)])
                unfit = new - (view.out_of_order - before.out_of_order)
                batch = self._refused(range(start, stop), new, unfit, k)
            yield batch
            start = batch[-1].number + 1 if batch else start
            owed, before = max(min(owed + new - len(batch), recorded - start), 0), view

    def _delivery(self, index: int, unset: int) -> Delivery:
        """Timed at the last moment at which the message is not stale."""
        stamp = self._messages[index].stamp
        stamp = stamp + self._offset if stamp else unset
        return Delivery(self._source, index, stamp, stamp + self._timeout)

    def _leading_to(self, held: Delivery, start: int, count: int, k: int) -> list[Delivery]:
        """Up to `count` messages that `held` replaced before cycle `k`, and itself.

        A message stamped later stands in its way, unless that stamp is still ahead of the clock.
        So any such was missed or came to nothing, but for one that displaced a later held one.
        """
        last = (self._views[k - 1].held or 0) if k else 0
        came = max(self._messages[held.number].now, self._cycles[k - 1].stamp)
        others = (
            self._delivery(index, min(self._messages[index].now, held.stamp))
            for index in reversed(range(start, held.number))
        )
        possible = (
            one
            for one in others
            if one.stamp <= held.stamp or held.stamp < last <= came < one.stamp
        )
        batch = [*reversed([*itertools.islice(possible, max(count, 0))]), held]
        ahead = [one.stamp for one in batch if one.stamp > held.stamp] or [last]
        latest = min(held.time, self._cycles[k].stamp, *(s - 1 for s in ahead if s > held.stamp))
        return _in_order([one._replace(time=min(one.time, latest)) for one in batch])

    def _refused(self, indices: range, count: int, unfit: int, k: int) -> list[Delivery]:
        """The `count` messages that the node refused before cycle `k`, as far as they can be told.

        Their stamps give most away. Up to `unfit` may be malformed or refused by other settings,
        and those are taken to be the last, for the engine to judge.
        """
        cycle, held = self._cycles[k], self._views[k].held or 0
        earliest = self._cycles[k - 1].stamp if k else 0
        evident, others = [], []
        since = self._cycles[k - 1].recorded - _LOOK_BACK if k else 0
        first = max(indices.start, count_before(self._messages, since))
        for index in range(first, indices.stop) if count else ():
            message = self._messages[index]
            time = min(max(message.now, earliest), cycle.stamp)
            one = self._delivery(index, message.now)._replace(time=time)
            is_mistimed = min(abs(one.stamp - now) for now in (time, message.now)) > self._timeout
            if is_mistimed or one.stamp < held <= time:
                evident.append(one)
            elif message.recorded <= cycle.recorded:
                # If only just too old or too far ahead, it is surest to be so at an extreme.
                others.append(one._replace(time=0 if one.stamp > time else cycle.stamp))
        lacking = min(count - len(evident), unfit)
        chosen = evident[:count] + (others[-lacking:] if lacking > 0 else [])
        return _in_order(sorted(chosen, key=lambda one: one.number))

    def _is_overdue(self, index: int, first_use: int) -> bool:
        """Whether the time of recording and the node's count both show a wait past the time-out."""
        if not first_use:
            return False
        cycles, message = self._cycles, self._messages[index]
        deadline = cycles[first_use - 1].stamp - self._transform_timeout
        if message.now + USUAL_DELAY > deadline:
            return False
        since = message.recorded - _LOOK_BACK
        first = bisect.bisect(cycles, since, hi=first_use, key=lambda cycle: cycle.recorded)
        recent = range(first, first_use + 1)
        missed = min(
            count_before(self._messages, cycles[k].recorded) - self._views[k].received
            for k in recent
        )
        return any(
            cycles[k].stamp <= deadline and self._views[k].received + missed > index
            for k in recent[:-1]
        )


def _in_order(batch: list[Delivery]) -> list[Delivery]:
    times = itertools.accumulate((one.time for one in batch), max)
    return [one._replace(time=time) for one, time in zip(batch, times, strict=True)]

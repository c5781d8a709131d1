"""Which of an input's recorded messages the node held at each cycle.

A report gives the stamp of that message, which usually settles it. Where stamps repeat or were
never set, several messages fit. The Viterbi algorithm then finds the sequence that best agrees
with the node's count of messages and with the times of recording, with the cost
Σ |Δindex − Δreceived| + 3 |time out of place| / period.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gauss_bary_ros.fusion import NANOSECONDS

from ._reports import RecordedCycle

LONGEST_DELAY = 2 * NANOSECONDS
"""By which the recorder may get a message later than the report of the cycle that used it."""
_EARLIER, _LATER = 32, 8  # fitting messages that are tried on each side of a report
# Taking a neighbour upsets two counts. Being a whole period off must cost more than that, as
# messages may be missed or kept waiting, and half a period less, as either receiver may be late.
_PERIOD_COST = 3.0


class Message(NamedTuple):
    stamp: int
    """As published; 0 if it was never set."""
    recorded: int
    now: int
    """The node's time at which the recorder got it."""


def count_before(messages: Sequence[Message], recorded: int) -> int:
    """How many messages the recorder had by this time."""
    return bisect.bisect(messages, recorded, key=lambda message: message.recorded)


class _Step(NamedTuple):
    """A cycle that may hold a new message, and the cost of each that it could be."""

    cycle: int
    received: int
    costs: dict[int, float]


class Alignment:
    def __init__(
        self, name: str, messages: Sequence[Message], cycles: Sequence[RecordedCycle]
    ) -> None:
        self._messages, self._cycles = messages, cycles
        self._views = [cycle.inputs[name] for cycle in cycles]
        self._by_stamp: defaultdict[int, list[int]] = defaultdict(list)
        for index, message in enumerate(messages):
            self._by_stamp[message.stamp].append(index)
        self._is_ambiguous = 0 in self._by_stamp or any(
            one.stamp == other.stamp for one, other in itertools.pairwise(messages)
        )
        gaps = np.abs(np.diff([message.now for message in messages]))
        self._period = float(np.median(gaps[gaps > 0])) if gaps.any() else NANOSECONDS

    def offset(self, configured: int) -> int:
        """The `time_offset` that the node had, in nanoseconds: `configured`, unless few fit."""
        offsets = Counter[int]()
        held = {view.held: k for k, view in enumerate(self._views) if view.held is not None}
        for stamp, k in held.items():
            if count := count_before(self._messages, self._cycles[k].recorded):
                offsets[stamp - self._messages[count - 1].stamp] += 1
        for offset in configured, 0, *(offset for offset, _ in offsets.most_common(1)):
            if 2 * sum(stamp - offset in self._by_stamp for stamp in held) > max(len(held), 2):
                return offset
        return configured

    def held(self, offset: int) -> list[int | None]:
        """For each cycle, the index of its message; None if it had none or the bag lacks it."""
        steps = list(self._steps(offset))
        chosen = dict.fromkeys(step.cycle for step in steps) | _cheapest_path(steps)
        held: list[int | None] = []
        index, latest, stamp = None, -1, None
        for k, view in enumerate(self._views):
            if k and self._cycles[k].stamp < self._cycles[k - 1].stamp:
                stamp = None  # After a jump back, the same stamp is another message's.
            if k in chosen or view.held is None:
                index = chosen.get(k)
                first = latest if view.held == stamp else latest + 1
                if index is not None and max(first, 0) <= index < len(self._messages):
                    latest, stamp = index, view.held
                else:
                    index = None
            held.append(index)
        return held

    def _steps(self, offset: int) -> Iterator[_Step]:
        cycles, views = self._cycles, self._views
        times = [cycle.stamp for cycle in cycles]
        jumps = [k for k in range(1, len(times)) if times[k] < times[k - 1]]
        for first, end in itertools.pairwise([0, *jumps, len(cycles)]):
            # The same stamps come again after the clock jumps back, on other messages.
            until = cycles[end].recorded if end < len(cycles) else math.inf
            for k in range(first, end):
                if (held := views[k].held) is None:
                    continue
                alike = self._by_stamp.get(held - offset, [])
                may_repeat = self._is_ambiguous and views[k].received != views[k - 1].received
                if k == first or held != views[k - 1].held or (alike and may_repeat):
                    near = self._near(cycles[k], alike or self._by_stamp.get(0, []), until)
                    came = k if alike else bisect.bisect_left(times, held, first, k)
                    count = views[k].received if came == k else self._count_at(held, came)
                    yield _Step(k, count, self._costs(cycles[k], held, near))

    def _count_at(self, arrival: int, k: int) -> int:
        """The node's count at a message that came before cycle `k` and then had to wait."""
        later = round((self._cycles[k].stamp - arrival) / self._period)
        before = self._views[k - 1].received if k else 0
        return max(self._views[k].received - later, before + 1)

    def _near(self, cycle: RecordedCycle, fitting: list[int], until: float) -> list[int]:
        middle = bisect.bisect_left(fitting, count_before(self._messages, cycle.recorded))
        until = min(until, cycle.recorded + LONGEST_DELAY)
        tried = fitting[max(middle - _EARLIER, 0) : middle + _LATER]
        return [index for index in tried if self._messages[index].recorded <= until]

    def _costs(self, cycle: RecordedCycle, held: int, near: list[int]) -> dict[int, float]:
        """An index just out of range stands for a message from before or after the recording."""
        nows = {index: float(self._messages[index].now) for index in near}
        outside = {}
        for edge, step in (0, -1), (len(self._messages) - 1, 1):
            if self._is_ambiguous and edge in nows:
                outside[edge + step] = nows[edge] + step * self._period
        if near and self._messages[near[0]].stamp:  # The last before the cycle is the likeliest.
            pairs = zip(near, itertools.pairwise([*nows.values(), cycle.stamp]), strict=True)
            gaps = {index: max(a - cycle.stamp, cycle.stamp - b, 0) for index, (a, b) in pairs}
            gaps |= dict.fromkeys(outside, self._period / 2)
        else:  # The node stamped it on taking it, and is more often busy than the recorder.
            gaps = {i: max(now - held, (held - now) / 2) for i, now in (nows | outside).items()}
        return {index: _PERIOD_COST * gap / self._period for index, gap in gaps.items()}


def _cheapest_path(steps: Sequence[_Step]) -> dict[int, int]:
    """The index of the message chosen at each step that has any, by its cycle."""
    steps = [step for step in steps if step.costs]
    if not steps:
        return {}
    totals, ways_back = np.array([*steps[0].costs.values()]), []
    for before, step in itertools.pairwise(steps):
        advances = np.subtract.outer([*step.costs], [*before.costs])
        through = totals + np.abs(advances - float(step.received - before.received))
        ways_back.append(through.argmin(axis=1))
        totals = through.min(axis=1) + np.array([*step.costs.values()])
    choices = [int(totals.argmin())]
    for way_back in reversed(ways_back):
        choices.append(int(way_back[choices[-1]]))
    pairs = zip(steps, reversed(choices), strict=True)
    return {step.cycle: [*step.costs][choice] for step, choice in pairs}

"""Drives the engine from a bag, as the node drives it from its subscriptions and its timer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from time import perf_counter

from gauss_bary_ros.fusion import NANOSECONDS, Cause, Cycle, Engine, Schedule
from gauss_bary_ros.messages import feed, feed_transforms

from ._playback import Arrival
from ._wiring import Wiring

_LONGEST_GAP = 60.0  # s of cycles after every input has timed out, before the rest are skipped
_LONGEST_TIMEOUT = 600.0  # s; an input that never times out must not fill a gap of days


class Driver:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._engine = Engine(wiring.settings)
        self.topics = [*wiring.input_topics, *wiring.transforms]
        self.cycle_seconds = 0.0
        """Wall time spent in cycles."""
        self.skipped_seconds = 0.0
        """Time in long gaps of the bag, for which no cycles ran."""
        self.problems: dict[Cause, str] = {}
        """The latest problem of each cause that belongs to no input."""

    def run(self, arrivals: Iterable[Arrival]) -> Iterator[Arrival | Cycle]:
        """Yield each arrival, and between them each cycle as it falls due."""
        rate = self._wiring.settings.rate
        return self._at_rate(arrivals, Schedule(rate)) if rate else self._on_arrival(arrivals)

    def deliver(self, arrival: Arrival) -> bool:
        """Hand the engine a message that it subscribes to; return whether it has new input."""
        now, record, message = arrival
        if record.topic in self._wiring.transforms:
            static = record.topic.endswith("_static")
            return feed_transforms(self._engine, message, now, static=static)
        names = [s.name for s in self._wiring.settings.inputs if s.topic == record.topic]
        for name in names:
            feed(self._engine, name, message, now)
        return bool(names)

    def cycle(self, now: int) -> Cycle:
        started = perf_counter()
        cycle = self._engine.cycle(now)
        self.cycle_seconds += perf_counter() - started
        self.problems |= {note.cause: note.text for note in cycle.notices if not note.input}
        return cycle

    def _on_arrival(self, arrivals: Iterable[Arrival]) -> Iterator[Arrival | Cycle]:
        for arrival in arrivals:
            yield arrival
            if self.deliver(arrival):
                yield self.cycle(arrival.now)

    def _at_rate(
        self, arrivals: Iterable[Arrival], schedule: Schedule
    ) -> Iterator[Arrival | Cycle]:
        timeout = min(max(s.timeout for s in self._wiring.settings.inputs), _LONGEST_TIMEOUT)
        patience = round((timeout + _LONGEST_GAP) * NANOSECONDS)
        previous = None
        for arrival in arrivals:
            if previous is not None:
                due, until = schedule.after(previous - 1), min(arrival.now, previous + patience)
                while due < until:
                    yield self.cycle(due)
                    due = schedule.after(due)
                self.skipped_seconds += (arrival.now - until) / NANOSECONDS
            previous = arrival.now
            yield arrival
            self.deliver(arrival)
        if previous is not None:
            yield self.cycle(schedule.after(previous - 1))

"""Drives the engine from a bag, as the node drives it from its subscriptions and its timer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from time import perf_counter
from types import SimpleNamespace
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, Cause, Cycle, Engine, Schedule
from gauss_bary_ros.messages import feed, feed_ego_odometry, feed_transforms, frame_name

from ._playback import Arrival
from ._wiring import Wiring

_LONGEST_GAP = 60.0  # s of cycles after every input has timed out, before the rest are skipped
_LONGEST_TIMEOUT = 600.0  # s; an input that never times out must not fill a gap of days
_TOLD_ONCE = (Cause.BAD_COVARIANCE, Cause.UNKNOWN_CLASS)


class Driver:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self.engine = Engine(wiring.settings)
        self.topics = wiring.topics
        self.with_provenance = False
        """Whether cycles say what became of each track."""
        self.cycle_seconds = 0.0
        """Wall time spent in cycles."""
        self.skipped_seconds = 0.0
        """Time in long gaps of the bag, for which no cycles ran."""
        self.left_out = 0
        """Cycles that were due but could not be run."""
        self.holes: list[tuple[int, int]] = []
        """The time in the bag and the stamp of the first and the last of each run of those."""
        self.problems: dict[tuple[str, Cause], str] = {}
        """The latest problem of each input and cause, after the name of its input if it has one.

        Of those that the engine tells only once, all are kept."""

    def run(self, arrivals: Iterable[Arrival]) -> Iterator[Arrival | Cycle]:
        """Yield each arrival, and between them each cycle as it falls due."""
        rate = self._wiring.settings.rate
        return self._at_rate(arrivals, Schedule(rate)) if rate else self._on_arrival(arrivals)

    def deliver(self, arrival: Arrival) -> bool:
        """Hand the engine a message that it subscribes to; return whether it has new input."""
        now, record, message = arrival
        released = self.deliver_motion(arrival)
        names = [s.name for s in self._wiring.settings.inputs if s.topic == record.topic]
        for name in names:
            feed(self.engine, name, message, now)
        return released or bool(names)

    def deliver_motion(self, arrival: Arrival) -> bool:
        """The same for transforms and ego odometry alone, which may release a waiting input."""
        now, record, message = arrival
        if record.topic in self._wiring.transforms:
            static = record.topic.endswith("_static")
            if self._wiring.has_own_broadcast:  # The engine would warn of a second publisher.
                message = SimpleNamespace(transforms=self.other_links(message))
            return feed_transforms(self.engine, message, now, static=static)
        is_ego = record.topic == self._wiring.settings.ego_odometry
        return is_ego and feed_ego_odometry(self.engine, message, now)

    def other_links(self, message: Any) -> list[Any]:
        """The entries of a `TFMessage`, less those of the link that `publish_tf` sends."""
        return [
            link
            for link in message.transforms
            if not self.engine.broadcasts(
                frame_name(link.header.frame_id), frame_name(link.child_frame_id)
            )
        ]

    def timeline(self, arrivals: Iterable[Arrival]) -> Iterator[tuple[int, Arrival | Cycle]]:
        """What `run` yields, each with its time in a bag, which never goes back as a clock may."""
        time, shift = 0, 0
        for event in self.run(arrivals):
            now = event.stamp if isinstance(event, Cycle) else event.now
            if now + shift < time:
                shift = time + 1 - now
            time = now + shift
            yield time, event

    def cycle(self, now: int) -> Cycle:
        started = perf_counter()
        cycle = self.engine.cycle(now, with_provenance=self.with_provenance)
        self.cycle_seconds += perf_counter() - started
        for note in cycle.notices:
            key = note.input, note.cause
            if note.withdrawn:
                self.problems.pop(key, None)
            elif note.cause in _TOLD_ONCE and key in self.problems:
                self.problems[key] += f"; {note.text}"
            else:
                self.problems[key] = note.line
        return cycle

    def notes(self) -> Iterator[str]:
        """What a reader of the output should know of how it came about."""
        if self.skipped_seconds:
            yield f"skipped {self.skipped_seconds:.0f} s of gaps with no messages"

    def warnings(self) -> Iterable[str]:
        """What casts doubt on the output, beside the engine's own problems."""
        return ()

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
                if arrival.now < previous == due:  # The clock reached it before it jumped back.
                    yield self.cycle(due)
                while due < until:
                    yield self.cycle(due)
                    due = schedule.after(due)
                self.skipped_seconds += (arrival.now - until) / NANOSECONDS
            previous = arrival.now
            yield arrival
            self.deliver(arrival)
        if previous is not None:
            yield self.cycle(schedule.after(previous - 1))

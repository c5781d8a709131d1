"""Drives the engine through the cycles of a plan."""

from __future__ import annotations

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, Cause, Cycle, Engine, InputError
from gauss_bary_ros.messages import feed, input_stamp, read_stamp

from .._driver import Driver
from .._playback import Arrival
from .._wiring import Wiring
from ._alignment import LONGEST_DELAY
from ._deliveries import Delivery
from ._plan import Plan, Step
from ._reports import RecordedCycle, held_stamp

# In seconds. A transform that is brought forward comes just after its message, which must wait.
_SHORTEST_WAIT = 1e-6


class Follower(Driver):
    """Hands over each message just before the cycle at which the recorded node had it.

    Reports say nothing of transforms and ego odometry. Those go in as they were recorded, and
    sooner where a message that the node held needs them.
    """

    def __init__(self, wiring: Wiring, plan: Plan) -> None:
        # Left unset, the frame is that of the first message, which may be before the recording.
        settings = replace(wiring.settings, frame=wiring.settings.frame or plan.frame)
        patience = max(settings.transform_timeout, _SHORTEST_WAIT)
        wiring = replace(wiring, settings=replace(settings, transform_timeout=patience))
        super().__init__(wiring)
        # An engine cannot give a message back, so a second one tells if an overdue one had to wait.
        has_overdue = any(one.is_overdue for step in plan.steps for one in step.deliveries)
        self._probe = Driver(wiring) if has_overdue else None
        self._plan = plan
        self._motion_topics = {*wiring.transforms, settings.ego_odometry}
        self._motion: deque[Arrival] = deque()
        self._static: dict[bytes, Arrival] = {}
        self._messages: dict[str, deque[tuple[int, Any]]] = {
            s.name: deque() for s in settings.inputs
        }
        self._numbers = {name: itertools.count() for name in self._messages}
        self._unplaced: set[str] = set()
        self._previous: RecordedCycle | None = None
        self._run_length = 0  # of the cycles left out since the last whole one or jump back
        self._strays: defaultdict[str, list[int]] = defaultdict(list)

    def timeline(self, arrivals: Iterable[Arrival]) -> Iterator[tuple[int, Arrival | Cycle]]:
        """Yield each arrival, and each cycle that can be run, with its time of recording."""
        steps, read = deque(self._plan.steps), deque[Arrival]()
        for arrival in itertools.chain(arrivals, [None]):
            while steps and (
                arrival is None or arrival.record.time > steps[0].cycle.recorded + LONGEST_DELAY
            ):
                step = steps.popleft()
                while read and read[0].record.time <= step.cycle.recorded:
                    yield read[0].record.time, read.popleft()
                if cycle := self._run(step):
                    yield step.cycle.recorded, cycle
            if arrival:
                self._keep(arrival)
                read.append(arrival)
        yield from ((arrival.record.time, arrival) for arrival in read)

    def notes(self) -> Iterator[str]:
        total = len(self._plan.steps)
        lacking = f"; left out {self.left_out} whose inputs or transforms are not in the bag"
        yield f"followed {total} recorded cycles" + (lacking if self.left_out else "")
        yield from self._plan.changed_settings()
        if names := self._plan.dropped_for_transforms():
            yield (
                f"the node dropped messages of {' and '.join(names)} for want of a transform, so"
                " the replay does too, even with a longer transform_timeout"
            )
        if self._plan.lacks_history:
            yield (
                "the node ran cycles that the bag lacks, so its warm starts, its pairs of tracks"
                " and what it had learned in them are missing here, and later cycles may differ"
            )

    def warnings(self) -> Iterator[str]:
        for name, count in self._plan.missed_updates():
            yield (
                f"{name}: the node went without {count} recorded messages, and the bag does not"
                f" show which, so some cycles may differ; set input.{name}.reliability: reliable"
            )
        for name, stamps in self._strays.items():
            yield (
                f"{name}: in {len(stamps)} cycles, the first at {stamps[0] / NANOSECONDS:.3f} s,"
                " the replay's message has another stamp than the node's; unless a setting has"
                " changed, the bag does not show which messages the node got"
            )

    def _keep(self, arrival: Arrival) -> None:
        topic = arrival.record.topic
        if topic in self._motion_topics:
            self._motion.append(arrival)
        for source in self.engine.settings.inputs:
            if source.topic == topic and input_stamp(source, arrival.message) is not None:
                number = next(self._numbers[source.name])
                self._messages[source.name].append((number, arrival.message))

    def _run(self, step: Step) -> Cycle | None:
        recorded = step.cycle
        earliest = self._begin(recorded)
        messages = [(delivery, self._take(delivery)) for delivery in step.deliveries]
        messages = [entry for entry in messages if not self._gives_up(*entry, earliest)]
        while self._motion and self._plan.is_before(self._motion[0], recorded):
            arrival = self._motion.popleft()
            earliest = min(max(earliest, _stamp_of(arrival) - LONGEST_DELAY), recorded.stamp)
            self._move(arrival, earliest)
        for delivery, message in sorted(messages, key=lambda entry: entry[0].time):
            feed(self.engine, delivery.source.name, message, max(delivery.time, earliest))
        for delivery in step.deliveries:
            if delivery.is_held:
                self._place(delivery.source.name, recorded)

        is_unplaced = any(recorded.inputs[name].is_active for name in self._unplaced)
        is_whole = step.is_complete and not is_unplaced
        cycle = self.cycle(recorded.stamp)  # Even one that is left out carries the tracks on.
        if not is_whole:
            self._leave_out(recorded)
            return None
        self._run_length = 0
        self._check_held(cycle, recorded)
        return cycle

    def _leave_out(self, cycle: RecordedCycle) -> None:
        self.left_out += 1
        has_jumped = self.holes and cycle.stamp < self.holes[-1][1]
        self._run_length = 1 if has_jumped else self._run_length + 1
        if self._run_length > 2:
            self.holes.pop()
        self.holes.append((cycle.recorded, cycle.stamp))

    def _gives_up(self, delivery: Delivery, message: Any, last_cycle: int) -> bool:
        """Drop a message that was past `transform_timeout` at the last cycle, and still waiting."""
        if not (delivery.is_overdue and self._probe):
            return False
        name = delivery.source.name
        feed(self._probe.engine, name, message, last_cycle)
        if is_waiting := self._probe.engine.awaits_transform(name):
            text = "the recorded node waited longer for a transform than transform_timeout allows"
            self.engine.refuse(name, InputError(Cause.NO_TRANSFORM, text))
        return is_waiting

    def _check_held(self, cycle: Cycle, recorded: RecordedCycle) -> None:
        for status in cycle.inputs:
            view = recorded.inputs[status.name]
            is_used = view.is_active or status.state == "active"
            if is_used and held_stamp(cycle.stamp, status.age) != view.held:
                self._strays[status.name].append(cycle.stamp)

    def _begin(self, cycle: RecordedCycle) -> int:
        """Start afresh if the node did; return the earliest time at which a message may come."""
        previous, self._previous = self._previous, cycle
        if previous is None:
            return 0
        if cycle.follows_restart(previous):
            self.engine = Engine(self.engine.settings)
            for arrival in self._static.values():
                self.deliver_motion(arrival._replace(now=0))
        if cycle.stamp < previous.stamp:  # The engine notices this itself.
            halfway = (cycle.stamp + previous.stamp) // 2
            due = itertools.takewhile(lambda one: one.record.time <= cycle.recorded, self._motion)
            before = [k for k, arrival in enumerate(due, 1) if _stamp_of(arrival) > halfway]
            for _ in range(max(before, default=0)):
                self._move(self._motion.popleft(), previous.stamp)
            return 0
        if cycle.follows_reset(previous):
            self.engine.reset()
        return previous.stamp

    def _move(self, arrival: Arrival, now: int) -> None:
        if arrival.record.topic.endswith("_static"):
            self._static[arrival.record.data] = arrival
        for driver in filter(None, [self, self._probe]):
            driver.deliver_motion(arrival._replace(now=now))

    def _place(self, name: str, cycle: RecordedCycle) -> None:
        """Bring forward the transforms that the node must have had, since it held the message."""
        while (
            self.engine.awaits_transform(name)
            and self._motion
            and self._motion[0].record.time <= cycle.recorded + LONGEST_DELAY
        ):
            self._move(self._motion.popleft(), cycle.stamp)
        self._unplaced -= {name}
        if self.engine.awaits_transform(name):
            self._unplaced.add(name)

    def _take(self, delivery: Delivery) -> Any:
        """The message, stamped as the node had it if its publisher did not stamp it."""
        waiting, source = self._messages[delivery.source.name], delivery.source
        number, message = waiting.popleft()
        while number < delivery.number:
            number, message = waiting.popleft()
        if input_stamp(source, message):
            return message
        sec, nanosec = divmod(delivery.stamp - round(source.time_offset * NANOSECONDS), NANOSECONDS)
        stamp = replace(message.header.stamp, sec=sec, nanosec=nanosec)
        return replace(message, header=replace(message.header, stamp=stamp))


def _stamp_of(motion: Arrival) -> int:
    """The latest stamp in a message of moving transforms or of odometry."""
    parts = getattr(motion.message, "transforms", [motion.message])
    is_static = motion.record.topic.endswith("_static")
    return 0 if is_static else max((read_stamp(part.header) for part in parts), default=0)

"""The engine: handed estimates, transforms and times, it gives fused estimates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import filterfalse

from gauss_bary_ros.core._internal import Budget, la

from ._accounting._fates import Fate
from ._accounting._provenance import provenance, withheld_counts
from ._config._settings import Settings
from ._cycle import Cycle
from ._frames._frames import Frames
from ._frames._link import StampedTransform
from ._intake._reading import Reading
from ._intake._source import Source
from ._intake._stamps import StampCheck
from ._localising._broadcast import Broadcast
from ._modes._barycenter import BarycenterMode
from ._modes._fuse import FuseMode
from ._modes._mode import Mode, Outcome
from ._modes._reduce import ReduceMode
from ._needed_fields import NeededFields
from ._state._estimate import NANOSECONDS, Estimate
from ._state._faults import Cause, FaultLog, InputError
from ._state._input_status import InputStatus
from ._state._orientation import angles_of

_MODES: dict[str, type[Mode]] = {
    "fuse": FuseMode,
    "reduce": ReduceMode,
    "barycenter": BarycenterMode,
}


class Engine:
    """A deterministic state machine. It has no clock: every call says what time it is.

    Bad input never raises. It is counted, and explained in the next cycle's notices.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._frames, self._faults = Frames(settings), FaultLog()
        self._stamps = StampCheck(self._faults)
        self._broadcast = Broadcast(self._frames, self._faults)
        self._needed_fields = NeededFields(settings, self._faults)
        self._sources = {
            own.name: Source(settings, own, self._frames, self._stamps, self._faults)
            for own in settings.inputs
        }
        self._first_refusals: dict[str, InputError] = {}
        self._fields: tuple[str, ...] = ()
        self._mode = _MODES[settings.mode](settings, self._faults)
        self.reset()

    def reset(self) -> None:
        """Start afresh, but keep static transforms and the counts, and never reuse an id."""
        self._frames.forget_motion()
        self._stamps.forget()
        for source in self._sources.values():
            source.forget()
        self._mode.reset()
        self._last_cycle = self._last_arrival = 0

    def reconfigure(self, settings: Settings) -> None:
        """Go on with settings that came from `Settings.changed`."""
        self._mode.reconfigure(settings)
        self.settings = settings
        for own in settings.inputs:
            self._sources[own.name].reconfigure(settings, own)

    @la.quietly
    def receive(self, name: str, message: Reading | Estimate, now: int) -> None:
        """Take a message of the input `name`."""
        self._note_arrival(now)
        reading = message if isinstance(message, Reading) else Reading(message, chooses_fields=True)
        source = self._sources[name]
        source.received += 1
        if source.admit(reading, now):
            if not self._frames.output:
                self._choose_frames(reading.estimate.frame)
            source.advance(now)

    def refuse(self, name: str, error: InputError, *, as_first: bool = False) -> None:
        """Count a message of the input `name` that could not even be read.

        With `as_first` it is explained as the first such message was, so that advice holds still.
        """
        if as_first:
            error = self._first_refusals.setdefault(name, error)
        self._sources[name].received += 1
        self._faults.drop(name, error)

    def awaits_transform(self, name: str) -> bool:
        """Return whether the newest usable message of the input still waits for a transform."""
        return self._sources[name].newest_is_waiting

    def broadcasts(self, parent: str, child: str) -> bool:
        """Return whether `publish_tf` sends this link, which `add_transforms` then passes over."""
        return self._broadcast.sends(parent, child)

    def warn(self, name: str, cause: Cause, text: str, *, once: bool = False) -> None:
        """Tell of a problem that was met in reading a message of the input `name`."""
        self._faults.warn(name, cause, text, once=once)

    def add_transforms(self, transforms: Iterable[StampedTransform], now: int) -> bool:
        """Take transforms; return whether a message that waited for one has become usable."""
        self._note_arrival(now)
        reshaped = False
        for transform in filterfalse(self._broadcast.withholds, transforms):
            if not transform.static:
                self._stamps.note_transform(transform.stamp, now)
            try:
                reshaped |= self._frames.tree.add(transform, now)
                self._frames.tree.check_clock(transform, now)
            except InputError as error:
                self._faults.warn("", error.cause, str(error))
        if reshaped:
            self._choose_frames()
        return self._advance(now)

    @la.quietly
    def add_ego_twist(self, twist: Estimate, now: int) -> bool:
        """Take the six rates of the frame `twist.frame` along its own axes, like transforms."""
        self._note_arrival(now)
        try:
            self._frames.add_ego_twist(twist, now)
        except InputError as error:
            self._faults.warn("", error.cause, str(error))
        return self._advance(now)

    @la.quietly
    def cycle(self, now: int, *, with_provenance: bool = False) -> Cycle:
        """Fuse the newest message of each input, predicted to `now`."""
        settings = self.settings
        budget = Budget(settings.iteration_budget, settings.time_budget)
        inputs = self._inputs_at(now)
        outcome = self._in_output_frame(self._mode.run(inputs, now, budget), now)
        solved, self._fields = outcome.solved, outcome.fused.fields
        decisions = outcome.decisions
        shown = self._to_output(decisions.tracks) if with_provenance and decisions else None
        lacking = self._needed_fields.lacking(outcome.fused)
        broadcasts = settings.publish_tf and len(outcome.fused) and "/tf" not in lacking
        transform = self._broadcast.link(outcome.fused, settings) if broadcasts else None
        return Cycle(
            fused=outcome.fused.with_unknowns_marked(),
            iterations=solved.iterations,
            residuals=solved.residuals,
            converged=solved.converged,
            costs=solved.costs,
            contributors=outcome.contributors,
            iterations_spent=budget.spent,
            iteration_budget=settings.iteration_budget,
            out_of_time=outcome.cut_short or (budget.out_of_time and not solved.converged.all()),
            inputs=inputs,
            notices=self._faults.take_notices(),
            agreements=self._mode.agreements(),
            withheld=withheld_counts(inputs, decisions),
            provenance=provenance(inputs, decisions, shown) if with_provenance else None,
            lacking_fields=lacking,
            transform=transform,
        )

    @la.quietly
    def inputs(self, now: int) -> dict[str, Estimate | None]:
        """Return, without fusing, each active input at `now` and in the output frame."""
        aligned = {status.name: status.aligned for status in self._inputs_at(now)}
        return {name: one and self._to_output(one) for name, one in aligned.items()}

    def vehicle_pose(self, now: int) -> tuple[float, float, float] | None:
        """Return x, y and yaw of `child_frame` in the output frame, if /tf has them."""
        frames = self._frames
        try:
            pose = frames.present_pose(frames.output, frames.vehicle, now, self.settings)
        except LookupError:
            return None
        return pose.translation[0], pose.translation[1], angles_of(pose.rotation[None])[0, 2]

    def _inputs_at(self, now: int) -> tuple[InputStatus, ...]:
        self._reset_if_before(now, self._last_cycle)
        self._last_cycle = now
        self._advance(now)
        sources = self._sources.values()
        vehicle = self._mode.vehicle(source.held for source in sources)
        return tuple(source.status(now, vehicle) for source in sources)

    def _in_output_frame(self, outcome: Outcome | None, now: int) -> Outcome:
        if outcome and outcome.fused and (fused := self._to_output(outcome.fused)):
            return outcome if fused is outcome.fused else replace(outcome, fused=fused)
        decisions = outcome.decisions if outcome else None
        return Outcome.nothing(
            Estimate.empty(now, self._frames.output, self._fields),
            decisions and decisions.withholding(decisions.outputs >= 0, Fate.NO_TRANSFORM),
        )

    def _to_output(self, estimate: Estimate) -> Estimate | None:
        frames = self._frames
        try:
            return frames.to_output(estimate, self.settings)
        except LookupError as reason:
            text = (
                f"the output is empty for want of a transform from {frames.fusion!r} to "
                f"{frames.output!r}: {reason}; publish it, or set frame to {frames.fusion}"
            )
            self._faults.warn("", Cause.NO_TRANSFORM, text)
            return None

    def _advance(self, now: int) -> bool:
        waiting = [source for source in self._sources.values() if source.is_waiting]
        return sum(source.advance(now) for source in waiting) > 0

    def _choose_frames(self, first_frame: str = "") -> None:
        if self._frames.choose(first_frame):
            self._mode.reset()
            for source in self._sources.values():
                source.leave_frame()

    def _note_arrival(self, now: int) -> None:
        self._reset_if_before(now, max(self._last_arrival, self._last_cycle))
        self._last_arrival = now

    def _reset_if_before(self, now: int, latest: int) -> None:
        if now < latest:
            seconds = (latest - now) / NANOSECONDS
            self._faults.warn(
                "", Cause.CLOCK_JUMP, f"the clock jumped back {seconds:.3f} s; starting afresh"
            )
            self.reset()

"""One input: its newest usable message, those that wait for a transform, and its drops."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ._condensing import condense
from ._cycle import InputStatus
from ._estimate import NANOSECONDS, Estimate
from ._faults import Cause, InputError, Notice
from ._frame_tree import FrameTree
from ._prediction import predict
from ._screening import screen
from ._settings import InputSettings, Settings
from ._transforming import transform

_MOST_WAITING = 16
# No delay explains a stamp this many seconds from the clock.
_OTHER_CLOCK = 3600.0


class Source:
    """Takes a message through screening and into the output frame, and holds it for the cycles."""

    def __init__(self, settings: Settings, own: InputSettings, frames: FrameTree) -> None:
        self.settings, self.own, self._frames = settings, own, frames
        self.received = 0
        self._held: Estimate | None = None
        self._waiting: list[tuple[int, Estimate]] = []
        self._drops: Counter[str] = Counter()
        self._notices: dict[Cause, Notice] = {}
        self._latest_problem = ""

    def forget(self) -> None:
        """Drop all messages, and keep the counts."""
        self._held, self._waiting = None, []

    def drop(self, error: InputError) -> None:
        """Count a drop, and keep its explanation for the next cycle."""
        self._drops[error.cause.value] += error.count
        self._latest_problem = str(error)
        self._notices[error.cause] = Notice(self.own.name, error.cause, str(error))

    def admit(self, estimate: Estimate, now: int) -> bool:
        """Screen a message and queue it for `advance`; return whether any of it was usable."""
        try:
            estimate = self._with_checked_stamp(estimate, now)
            usable, errors = screen(estimate, self.own)
        except InputError as error:
            self.drop(error)
            return False
        for dropped in errors:
            self.drop(dropped)
        if errors and not len(usable):  # Garbage does not mean "I see nothing".
            return False
        # A full queue keeps its oldest, whose transform comes first, and its very newest.
        self._waiting[_MOST_WAITING - 1 :] = [(now, usable)]
        return True

    def advance(self, frame: str, now: int) -> bool:
        """Hold the newest waiting message whose transform is here; return whether there was one."""
        held, waiting = self._held, self._waiting
        self._waiting = []
        for received, estimate in waiting:
            try:
                placed = self._in_frame(estimate, frame)
            except LookupError as reason:
                if now - received < self.settings.transform_timeout * NANOSECONDS:
                    self._waiting.append((received, estimate))
                else:
                    self.drop(_no_transform(estimate, frame, reason))
            else:
                self._hold(placed, received)
        return self._held is not held

    def status(self, now: int) -> InputStatus:
        """Return the state of the input, with its estimate predicted to `now` if it is active."""
        settings, held, aligned = self.settings, self._held, None
        age = math.inf if held is None else (now - held.stamp) / NANOSECONDS
        if not self.own.weight:
            state = "muted"
        elif held is None:
            state = "silent"
        elif age > self.own.timeout:
            state = "timed_out"
        else:
            state = "active"
            aligned = predict(held, now, settings.process_noise, settings.angular_process_noise)
        drops, problem = dict(self._drops), self._latest_problem
        return InputStatus(self.own.name, state, age, self.received, drops, problem, aligned)

    def take_notices(self) -> list[Notice]:
        """Return the problems since the last call."""
        notices, self._notices = self._notices, {}
        return list(notices.values())

    def _with_checked_stamp(self, estimate: Estimate, now: int) -> Estimate:
        if estimate.stamp == 0:  # Never set: the time of arrival is the best that is known.
            return replace(estimate, stamp=now)
        age = (now - estimate.stamp) / NANOSECONDS
        if abs(age) <= self.own.timeout:
            return estimate
        stamp = f"the stamp is {abs(age):.3f} s {'behind' if age > 0 else 'ahead of'} the clock"
        if abs(age) > _OTHER_CLOCK:
            raise InputError(
                Cause.OTHER_CLOCK,
                f"{stamp}, so they are different clocks; set use_sim_time alike on both nodes",
            )
        raise InputError(
            Cause.STALE if age > 0 else Cause.FUTURE_STAMP,
            f"{stamp}; synchronise the clocks or raise input.{self.own.name}.timeout",
        )

    def _in_frame(self, estimate: Estimate, frame: str) -> Estimate:
        if estimate.frame in (frame, "") or not len(estimate):
            return replace(estimate, frame=frame)
        relative = self.own.velocity == "relative"
        motion = self._frames.lookup(frame, estimate.frame, estimate.stamp, with_rates=relative)
        estimate = transform(estimate, motion, frame, relative=relative)
        usable = np.flatnonzero(estimate.known.any(axis=1))
        if len(usable) < len(estimate):
            text = f"its only known axis lies along no axis of {frame!r}; publish x and y together"
            self.drop(InputError(Cause.NO_COVARIANCE, text, len(estimate) - len(usable)))
        return estimate.select(usable)

    def _hold(self, estimate: Estimate, received: int) -> None:
        held = self._held
        # A held message stamped ahead of the clock, as after a jump back, blocks nothing.
        if held is not None and estimate.stamp < held.stamp <= received:
            late = (held.stamp - estimate.stamp) / NANOSECONDS
            text = f"a message came after one stamped {late:.3f} s later, which stays in use"
            self.drop(InputError(Cause.OUT_OF_ORDER, text))
        elif self.settings.mode == "fuse":
            self._held = condense(
                estimate, self.settings.duplicate_distance, self.own.heading_flips
            )
        else:
            self._held = estimate


def _no_transform(estimate: Estimate, frame: str, reason: LookupError) -> InputError:
    return InputError(
        Cause.NO_TRANSFORM,
        f"no transform from {estimate.frame!r} to {frame!r} at "
        f"{estimate.stamp / NANOSECONDS:.3f} s: {reason}; publish it, or raise transform_timeout",
    )

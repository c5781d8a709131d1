"""One input: its newest usable message, and those that wait for a transform."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Mask, la

from .._accounting._fates import Fate
from .._config._input_settings import InputSettings
from .._config._limits import MAX_COMPONENTS
from .._config._settings import Settings
from .._frames._frames import Frames
from .._frames._link import NotYetError
from .._state._estimate import NANOSECONDS, Estimate
from .._state._faults import Cause, FaultLog, InputError
from .._state._input_status import InputStatus, Roll
from .._state._prediction import predict
from ._apparent_motion import ApparentMotion
from ._condensing import condense
from ._id_check import IdCheck
from ._own_vehicle import OwnVehicle
from ._placing import Placed, Placer
from ._reading import Reading
from ._screening import check_layout, screen
from ._stamps import StampCheck
from ._tracks_by_id import TracksById
from ._user_variances import UserVariances

# The queue of one input is bounded by these, counting a message as at least this many entries.
_MOST_WAITING_ENTRIES = 10_000_000
_LEAST_ENTRIES = 2000


class _Waiting(NamedTuple):
    number: int
    received: int
    reading: Reading
    roll: Roll


class Source:
    """Takes a message through screening and into the fusion frame, and holds it for the cycles."""

    def __init__(
        self,
        settings: Settings,
        own: InputSettings,
        frames: Frames,
        stamps: StampCheck,
        faults: FaultLog,
    ) -> None:
        self._settings, self._own, self._frames = settings, own, frames
        self._stamps, self._faults = stamps, faults
        self._placer = Placer(settings, own, frames, faults)
        self.received = 0
        self.forget()

    def forget(self) -> None:
        """Drop all messages, and keep the counts."""
        self._waiting: list[_Waiting] = []
        self._newest: _Waiting | None = None
        self._variances = UserVariances()
        self._ids = IdCheck(self._own.name, self._faults)
        self.leave_frame()

    def leave_frame(self) -> None:
        """Undo the placing of the held message, because the fusion frame has been replaced."""
        self._waiting[:0] = [self._newest] if self._newest else []
        self._newest, self._was_used, self._motion = None, False, ApparentMotion()
        self._held: Placed | None = None
        self._last_used: Placed | None = None
        self._sensor_velocity, self._own_vehicle = 0j, OwnVehicle()
        self._by_id = TracksById(self._predicted) if self._own.updates == "by_id" else None

    def reconfigure(self, settings: Settings, own: InputSettings) -> None:
        if own.time_offset != self._own.time_offset:  # Old stamps would stand in the way of new.
            self._stamps.forget(own.name)
            self.forget()
        self._settings, self._own = settings, own

    def admit(self, reading: Reading, now: int) -> bool:
        """Screen a message and queue it for `advance`; return whether any of it was usable."""
        try:
            stamp = self._stamps.checked(self._own, reading.estimate.stamp, now)
            check_layout(reading.estimate)
        except InputError as error:
            self._drop(error)
            return False
        usable, roll = reading.estimate, Roll.complete(reading.estimate)
        if len(usable):
            usable, errors = screen(self._variances.applied(reading, self._own), self._own)
            fates = np.full(len(roll), Roll.PASSED_ON)
            for rows, dropped in errors:
                self._drop(dropped)
                fates[rows] = Fate[dropped.cause.name]
            if errors:
                roll = roll.without(fates != Roll.PASSED_ON, fates)
            if not len(usable):  # Garbage does not mean "I see nothing".
                return False
        if stamp != usable.stamp:
            usable = replace(usable, stamp=stamp)
        if self._settings.mode == "fuse":
            usable = self._ids.checked(usable, self._own, self._settings.gate)
        if self._by_id and len(usable.ids) < len(usable):
            remedy = f"give each its own, or set input.{self._own.name}.updates to whole"
            self._drop(InputError(Cause.MALFORMED, f"its tracks have no ids to update; {remedy}"))
            return False
        self._waiting.append(_Waiting(self.received, now, replace(reading, estimate=usable), roll))
        self._bound_queue()
        return True

    @la.quietly
    def advance(self, now: int) -> bool:
        """Hold the newest waiting message whose transform is here; return whether there was one."""
        newest, ready = self._newest, self._take_ready(now)
        if self._by_id:
            for entry in ready:
                self._hold(entry)
            return bool(ready)
        for entry in ready:
            stamp = entry.reading.estimate.stamp
            # A held message stamped ahead of the clock, as after a jump back, blocks nothing.
            if newest and stamp < newest.reading.estimate.stamp <= entry.received:
                late = (newest.reading.estimate.stamp - stamp) / NANOSECONDS
                text = f"a message came after one stamped {late:.3f} s later, which stays in use"
                self._drop(InputError(Cause.OUT_OF_ORDER, text))
            else:
                newest = entry
        if newest is None or newest is self._newest:
            return False
        self._hold(newest)
        return True

    @property
    def is_waiting(self) -> bool:
        """Whether any message waits for a transform."""
        return bool(self._waiting)

    @property
    def newest_is_waiting(self) -> bool:
        """Whether a message waits that came after the held one."""
        held = self._newest.number if self._newest else 0
        return bool(self._waiting) and self._waiting[-1].number > held

    @property
    def held(self) -> Estimate | None:
        """The newest usable message, in the fusion frame."""
        return self._held.estimate if self._held else None

    def status(self, now: int, vehicle: Estimate | None) -> InputStatus:
        """Return the state of the input, with its estimate predicted to `now` if it is active."""
        name, held = self._own.name, self._held
        age = math.inf if held is None else (now - held.estimate.stamp) / NANOSECONDS
        if not self._own.weight:
            state = "muted"
        elif held is None:
            state = "silent"
        elif age > self._own.timeout:
            state = "timed_out"
            if not self._was_used:
                advice = self._stamps.timeout_advice(self._own, age)
                text = (
                    f"a message was {age:.3f} s old at its first cycle, through latency; {advice}"
                )
                self._drop(InputError(Cause.EXPIRED, text))
        else:
            state = "active"
        self._was_used = True
        drops, problem = dict(self._faults.drops[name]), self._faults.latest_problem[name]
        status = partial(InputStatus, name, state, age, self.received, drops, problem)
        if state != "active" or not (held and self._newest):
            return status(None)
        if self._by_id:
            aligned, roll, ages = self._by_id.at(now, self._own.timeout)
            return status(aligned, roll=roll, ages=ages)
        held = self._held = held if held.is_finished else self._first_use(held, vehicle)
        aligned, stated = self._predicted(held.estimate, now), self._newest.reading.estimate
        return status(aligned, self._sensor_velocity, self._roll, held.estimate, stated)

    def _first_use(self, held: Placed, vehicle: Estimate | None) -> Placed:
        """Finish a message with the attitude of about its time, and set it beside earlier ones.

        Only what a cycle uses is learned from, since a report tells which messages those were.
        """
        last, self._last_used, estimate = self._last_used, held, held.estimate
        if last and last.origin is not None and held.origin is not None:
            seconds = (estimate.stamp - last.estimate.stamp) / NANOSECONDS
            self._sensor_velocity = (held.origin - last.origin) / seconds if seconds > 0 else 0j
        if held.mounting and len(estimate):
            vehicle = self._predicted(vehicle or estimate, estimate.stamp)
            estimate = held.mounting.applied(estimate, vehicle)
        if self._settings.mode != "barycenter":  # That aligns its inputs by itself.
            estimate = self._motion.attached(estimate, self._own.heading_flips)
        return Placed(estimate, is_finished=True)

    def _predicted(self, estimate: Estimate, stamp: int) -> Estimate:
        settings = self._settings
        return predict(estimate, stamp, settings.process_noise, settings.angular_process_noise)

    def _take_ready(self, now: int) -> list[_Waiting]:
        """Return the messages that can be placed, and let go of those that have waited too long."""
        waiting, self._waiting, ready = self._waiting, [], []
        blocked: dict[str, tuple[int, LookupError]] = {}
        for entry in waiting:
            estimate = entry.reading.estimate
            since, reason = blocked.get(estimate.frame, (math.inf, None))
            if estimate.stamp < since or not len(estimate):
                try:
                    self._placer.require(entry.reading)
                except LookupError as error:
                    reason = error
                    if isinstance(error, NotYetError):
                        blocked[estimate.frame] = estimate.stamp, error
                else:
                    ready.append(entry)
                    continue
            if now - entry.received < self._settings.transform_timeout * NANOSECONDS:
                self._waiting.append(entry)
            else:
                advice = self._stamps.transform_advice(self._own, reason)
                self._drop(self._no_transform(entry.reading, f"{reason}; {advice}"))
        return ready

    def _bound_queue(self) -> None:
        """Thin a full queue out evenly, so that a transform of any delay still finds a message."""
        sizes = (
            max(entry.reading.estimate.covariances.size, _LEAST_ENTRIES) for entry in self._waiting
        )
        if len(self._waiting) > 2 and sum(sizes) > _MOST_WAITING_ENTRIES:
            for entry in self._waiting[1:-1:2]:
                self._drop(
                    self._no_transform(entry.reading, "too many wait for it; publish it sooner")
                )
            del self._waiting[1:-1:2]

    def _no_transform(self, reading: Reading, reason: str) -> InputError:
        return InputError(
            Cause.NO_TRANSFORM,
            f"no transform from {self._placer.frame_of(reading)!r} to {self._frames.fusion!r} at "
            f"{reading.estimate.stamp / NANOSECONDS:.3f} s: {reason}",
        )

    def _hold(self, entry: _Waiting) -> None:
        settings, own = self._settings, self._own
        placed = self._placer.place(entry.reading)
        estimate, roll = placed.estimate, entry.roll
        if placed.lost is not None:
            roll = roll.without(placed.lost, Fate.NO_COVARIANCE)
        if settings.mode == "fuse" and not own.is_object_list:  # Its entries are no hypotheses.
            estimate, roll = condense(
                estimate, roll, settings.duplicate_distance, own.heading_flips
            )
        if settings.ego_footprint and len(estimate) and (us := self._ourselves(estimate)).any():
            estimate, roll = estimate.select(~us), roll.without(us, Fate.OWN_VEHICLE)
        if self._by_id:
            estimate = self._updated(self._by_id, estimate, roll)
        self._newest, self._held, self._was_used = entry, replace(placed, estimate=estimate), False
        self._roll = roll

    def _ourselves(self, estimate: Estimate) -> Mask:
        frames, settings = self._frames, self._settings
        try:
            vehicle = frames.present_pose(frames.fusion, frames.vehicle, estimate.stamp, settings)
        except LookupError as reason:
            text = (
                f"our own vehicle may be published as an obstacle, since ego_footprint has no "
                f"transform from {frames.vehicle!r} to {frames.fusion!r}: {reason}; publish it, "
                "or correct child_frame"
            )
            self._faults.warn(self._own.name, Cause.NO_TRANSFORM, text)
            return np.zeros(len(estimate), bool)
        return self._own_vehicle.among(estimate, vehicle, settings)

    def _updated(self, tracks: TracksById, estimate: Estimate, roll: Roll) -> Estimate:
        """Return all the tracks, after a message that replaces some of them."""
        late, ousted = tracks.update(estimate, roll, self._own.timeout)
        if late:
            text = "a track came after a later one with its id, which stays in use"
            self._drop(InputError(Cause.OUT_OF_ORDER, text))
        if ousted:
            text = f"it has over {MAX_COMPONENTS} ids, so the oldest go; lower its timeout"
            self._drop(InputError(Cause.TOO_LARGE, text))
        return tracks.estimate

    def _drop(self, error: InputError) -> None:
        self._faults.drop(self._own.name, error)

"""Whether an input is what it claims: one tracker, whose ids each name one object."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Mask, row_of_least

from .._config._input_settings import InputSettings
from .._matching._gating import Gating, gate_radii
from .._matching._model import LONGEST_JUMP, TOP_SPEED
from .._matching._pool import Planar
from .._state._estimate import NANOSECONDS, Estimate
from .._state._faults import Cause, FaultLog
from ._condensing import has_repeats

_ONE_OBJECT = 1.1  # The most that one object's hypotheses weigh together; a PHD's exceed 1.
_REMEMBERED = 40  # Messages, and so the greatest ratio of two trackers' rates that shows.
_MOST_COMPARED = 16  # Tracks of a message, which bounds the time.
_FORGETTING = 0.98  # What is left of the count of turns after each message.
_ENOUGH_TURNS = 5.0
_LEAST_TRACK = 0.5  # Lighter components may be clutter, which comes and goes.


class IdCheck:
    """Watches the screened messages of one input."""

    def __init__(self, name: str, faults: FaultLog) -> None:
        self._name, self._faults = name, faults
        self._recent: deque[Estimate] = deque(maxlen=_REMEMBERED)
        self._turns = 0.0

    def checked(self, estimate: Estimate, own: InputSettings, gate: float) -> Estimate:
        """Return the message, in which only the hypotheses of one object share an id."""
        if has_repeats(estimate.ids):
            estimate = self._with_strangers_renamed(estimate, own.heading_flips, gate)
        if own.updates == "whole":
            self._watch_for_turns(estimate, gate)
        return estimate

    def _with_strangers_renamed(self, estimate: Estimate, flips: bool, gate: float) -> Estimate:
        strangers, ids = _strangers(estimate, flips, gate), estimate.ids
        if not strangers.any():
            return estimate
        self._faults.warn(
            self._name,
            Cause.BAD_IDS,
            f"different objects share the id {ids[strangers][0]}, so they are told apart by place "
            "alone; give each track an id of its own, or leave ids empty",
        )
        if (ids == ids[0]).all():
            return replace(estimate, ids=ids[:0])
        for_this_message = np.random.default_rng(abs(estimate.stamp)).integers(2**63, size=len(ids))
        return replace(estimate, ids=np.where(strangers, for_this_message.astype(np.uint64), ids))

    def _watch_for_turns(self, estimate: Estimate, gate: float) -> None:
        """Count the messages that break with the last one, and go on from an earlier one."""
        self._turns *= _FORGETTING
        if len(estimate) and self._recent and not _ends_alike(estimate, self._recent[0]):
            last, *earlier = self._recent
            # A lone object may be missed, or a lone detection be of another, by mere chance.
            telling = len(estimate) > 1 or (len(estimate.ids) and len(last))
            if len(estimate.ids) == len(last.ids) == 1 and estimate.ids != last.ids:
                self._turns += 1  # There may be more such objects than messages are remembered.
            elif telling and (share := _share_continued(estimate, last, gate)) < 0.5:
                shares = (_share_continued(estimate, old, gate) for old in earlier)
                self._turns += any(other > share + 0.5 for other in shares)
        self._recent.appendleft(estimate)
        if self._turns >= _ENOUGH_TURNS:
            self._faults.warn(
                self._name,
                Cause.BAD_IDS,
                "its messages take turns between different lists, and each hides the others' "
                "tracks; if a message has only some of the tracks, as one a message, set "
                f"input.{self._name}.updates to by_id; if several trackers publish on its topic, "
                "give each a topic and an input of its own; if its ids are only places in its "
                "list, leave them empty",
            )


def _strangers(estimate: Estimate, flips: bool, gate: float) -> Mask:
    """Return the components that are not the object of the heaviest one with their id."""
    keys = np.unique(estimate.ids, return_inverse=True)[1]
    rows, heaviest = np.arange(len(keys)), row_of_least(-estimate.weights, keys)[keys]
    several = np.bincount(keys, estimate.weights)[keys] > _ONE_OBJECT
    outside = Gating(estimate, estimate.flips | flips).margins(rows, heaviest, gate) <= 0
    positions = Planar.of(estimate, "x", "y").values
    distant = abs(positions - positions[heaviest]) > LONGEST_JUMP
    unset = several & (estimate.ids == 0)
    return np.asarray((unset | (outside & (several | distant))) & (rows != heaviest))


def _ends_alike(new: Estimate, old: Estimate) -> bool:
    """Return whether both lists begin and end alike, which spares comparing the rest."""
    if new.fields != old.fields or not len(old) or bool(len(new.ids)) != bool(len(old.ids)):
        return False
    return all(
        math.dist(new.means[end].tolist(), old.means[end].tolist()) <= LONGEST_JUMP
        and (not len(new.ids) or new.ids[end] == old.ids[end])
        for end in (0, -1)
    )


def _share_continued(new: Estimate, old: Estimate, gate: float) -> float:
    """Return the share of the new tracks that `old` has too: within reach, and by the same id."""
    new = new.select(np.flatnonzero(new.weights >= _LEAST_TRACK)[:_MOST_COMPARED])
    if not len(new):
        return 1.0
    ends, starts = Planar.of(new, "x", "y"), Planar.of(old, "x", "y")
    velocities, seconds = Planar.of(new, "vx", "vy"), abs(new.stamp - old.stamp) / NANOSECONDS
    reaches = np.where(velocities.known, abs(velocities.values), TOP_SPEED)[:, None] * seconds
    reaches = reaches + gate_radii(gate, ends.variances[:, None] + starts.variances)
    same = (abs(ends.values[:, None] - starts.values) <= reaches) & (new.frame == old.frame)
    if len(new.ids) and len(old.ids):
        same &= new.ids[:, None] == old.ids
    return float(same.any(axis=1).mean())

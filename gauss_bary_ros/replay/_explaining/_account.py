"""One cycle as plain data: what `explain --json` prints, and what its sentences are made from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import Cause, Fate, Rejection

from ._ledger import Recorded, stated_states

FATES: dict[str, Fate | Rejection] = {fate.word: fate for fate in Fate}
_REJECTIONS: dict[str, Fate | Rejection] = {rejection.word: rejection for rejection in Rejection}
_LOSSES = {
    Cause.MALFORMED.value: ("could not be read", ""),
    Cause.TOO_LARGE.value: ("held too many tracks", ""),
    Cause.STALE.value: ("came older than the time-out", "input.NAME.timeout"),
    Cause.EXPIRED.value: ("timed out before a cycle could use them", "input.NAME.timeout"),
    Cause.FUTURE_STAMP.value: ("were stamped in the future", "input.NAME.time_offset"),
    Cause.OTHER_CLOCK.value: ("were stamped on another clock", "input.NAME.time_offset"),
    Cause.OUT_OF_ORDER.value: ("came after a newer one", ""),
    Cause.NO_TRANSFORM.value: ("had no transform to the output frame", "frame"),
}
"""The causes that drop a whole message, whose tracks then never reach the provenance."""


@dataclass(frozen=True)
class Reason:
    name: str
    meaning: str
    setting: str = ""
    value: Any = None
    """Of the setting, if the node's settings are known."""


@dataclass(frozen=True)
class Neighbour:
    """Another track. `deviations` and `evidence` are None unless the two were compared."""

    track: str
    metres: float | None
    deviations: float | None = None
    evidence: float | None = None
    rejection: Reason | None = None


@dataclass(frozen=True)
class State:
    weight: float | None
    label: int
    mean: dict[str, float]
    sigma: dict[str, float]


@dataclass(frozen=True)
class Track:
    name: str
    input: str
    id: int
    state: State
    fate: Reason
    object: int | None
    """The id of the object that stands for it."""
    share: float | None
    partner: Neighbour | None
    rival: Neighbour | None
    nearest: Neighbour | None
    """Without a rival, the nearest track that it might have been joined to."""


@dataclass(frozen=True)
class Object:
    id: int
    state: State
    members: list[str]


@dataclass(frozen=True)
class Loss:
    """Messages of an input that were dropped for one cause, up to the cycle."""

    cause: Reason
    messages: int
    latest: float


@dataclass(frozen=True)
class Input:
    name: str
    state: str | None
    """As in `FusionReport`, if that was recorded."""
    age: float | None
    received: int | None
    timeout: float | None
    tracks: int
    nearest: Neighbour | None
    """Its nearest track to what was asked about."""
    losses: list[Loss] = field(default_factory=list)


class Account:
    """`settings` has the node's parameters by name, or nothing if they are not known."""

    def __init__(self, cycle: Recorded, settings: Mapping[str, Any]) -> None:
        self.cycle, self._ledger, self._settings = cycle, cycle.ledger, settings
        self.mode: str = cycle.report.mode if cycle.report else settings.get("mode", "fuse")

    def object(self, output: int) -> Object:
        fused = self.cycle.fused
        means, sigmas = stated_states(fused.select(np.array([output])))
        state = _state(fused.weights[output], fused.classes[output], fused.fields, *means, *sigmas)
        members = [self._name(entry) for entry in self.members(output)]
        return Object(int(self.cycle.ids[output]), state, members)

    def members(self, output: int) -> list[int]:
        """The entries that an output stands for, the largest share first."""
        entries = np.flatnonzero(self._ledger.outputs == output).tolist()
        return sorted(entries, key=lambda entry: -self._ledger.message.shares[entry])

    def track(self, entry: int) -> Track:
        ledger, message = self._ledger, self._ledger.message
        name, output = ledger.input_of(entry), int(ledger.outputs[entry])
        partner = rival = None
        if (other := int(message.partners[entry])) >= 0:
            figures = message.partner_distances[entry], message.partner_scores[entry]
            partner = self._neighbour(entry, other, *figures)
        if (other := int(message.rivals[entry])) >= 0:
            figures = message.rival_distances[entry], message.rival_scores[entry]
            concerned = name if ledger.input_of(other) == name else "NAME"
            rejection = self._reason(_REJECTIONS, ledger.rejections[entry], concerned)
            rival = self._neighbour(entry, other, *figures, rejection)
        said = ledger.fields, ledger.means[entry], ledger.sigmas[entry]
        return Track(
            name=self._name(entry),
            input=name,
            id=int(ledger.ids[entry]),
            state=_state(ledger.weights[entry], message.labels[entry], *said),
            fate=self._reason(FATES, ledger.fates[entry], name),
            object=int(self.cycle.ids[output]) if output >= 0 else None,
            share=_finite(message.shares[entry]),
            partner=partner,
            rival=rival,
            nearest=None if rival else self._nearest_candidate(entry),
        )

    def inputs(
        self, place: Floats, drops: Mapping[tuple[str, str], tuple[int, float]]
    ) -> list[Input]:
        """`drops` has the count and the latest time of each input and cause."""
        ledger, report = self._ledger, self.cycle.report
        statuses = {}
        if report:
            facts = (
                report.input_states,
                map(_finite, report.input_ages),
                report.input_received.tolist(),
            )
            statuses = dict(zip(report.input_names, zip(*facts, strict=False), strict=False))
        metres, inputs = ledger.distances(place), []
        for name in ledger.input_names:
            entries = ledger.entries_of(name)
            losses = [
                Loss(self._setting(cause, *_LOSSES[cause], name), *tally)
                for (owner, cause), tally in drops.items()
                if owner == name and cause in _LOSSES
            ]
            state, age, received = statuses.get(name, (None, None, None))
            timeout = self._settings.get(f"input.{name}.timeout")
            nearest = self._nearest(entries, metres)
            inputs.append(Input(name, state, age, received, timeout, len(entries), nearest, losses))
        return inputs

    def _name(self, entry: int) -> str:
        """A localiser goes by the name of its input."""
        source = self._ledger.input_of(entry)
        is_localiser = self.mode == "barycenter" and len(self._ledger.entries_of(source)) == 1
        return source if is_localiser else self._ledger.name(entry)

    def _nearest_candidate(self, entry: int) -> Neighbour | None:
        ledger = self._ledger
        apart = (ledger.outputs != ledger.outputs[entry]) | (ledger.outputs < 0)
        if ledger.outputs[entry] < 0 <= ledger.message.partners[entry]:
            # Its object is withheld as a whole, and which other tracks went with it is not told.
            apart &= ledger.outputs >= 0
        if self.mode == "reduce":  # It merges the tracks of one input too.
            apart &= ledger.outputs >= 0
        else:
            apart &= ledger.inputs != ledger.inputs[entry]
        return self._nearest(np.flatnonzero(apart), ledger.distances(ledger.places[entry]))

    def _nearest(self, entries: Any, metres: Floats) -> Neighbour | None:
        if not np.isfinite(metres[entries]).any():
            return None
        entry = entries[metres[entries].argmin()]
        return Neighbour(self._name(entry), float(metres[entry]))

    def _neighbour(
        self, entry: int, other: int, distance: float, score: float, rejection: Reason | None = None
    ) -> Neighbour:
        metres = _finite(math.dist(*self._ledger.places[[entry, other]]))
        return Neighbour(self._name(other), metres, _finite(distance), _finite(score), rejection)

    def _reason(self, known: Mapping[str, Fate | Rejection], word: str, name: str) -> Reason:
        if (told := known.get(word)) is None:
            return Reason(str(word), "has a reason that only a newer version can tell")
        return self._setting(told.word, told.meaning, told.setting, name)

    def _setting(self, word: str, meaning: str, setting: str, input_name: str) -> Reason:
        setting = setting.replace("NAME", input_name)
        return Reason(word, meaning, setting, self._settings.get(setting))


def _state(weight: float, label: int, fields: tuple[str, ...], *rows: Floats) -> State:
    mean, sigma = (
        {
            name: value
            for name, value in zip(fields, row.tolist(), strict=True)
            if math.isfinite(value)
        }
        for row in rows
    )
    return State(_finite(weight), int(label), mean, sigma)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

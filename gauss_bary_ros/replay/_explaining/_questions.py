"""What `explain` can be asked. Each question finds its subject in a cycle, or says where it is."""

from __future__ import annotations

import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices
from gauss_bary_ros.fusion import suggestion
from gauss_bary_ros.messages import read_ids

from .._errors import ReplayError
from ._ledger import Ledger, Recorded, columns, distances
from ._sentences import counted, listed

History = Callable[[], Iterable[Recorded]]
"""Goes through all cycles of the bag."""

_NEAR = 2.0  # m from a track's box, unless two of its standard deviations are more
_MOST_SHOWN = 5


@dataclass(frozen=True)
class Subject:
    """The entries and outputs that an answer shows, after its `opening` sentences."""

    entries: list[int] = field(default_factory=list)
    outputs: list[int] = field(default_factory=list)
    opening: list[str] = field(default_factory=list)
    place: Floats = field(default_factory=lambda: np.full(2, np.nan))
    is_unknown: bool = False
    """Whether the bag has no such id at any time."""


def whole_cycle(cycle: Recorded, mode: str) -> Subject:
    """What is withheld, or in barycenter mode the whole vote."""
    ledger = cycle.ledger
    withheld = np.flatnonzero(ledger.outputs < 0)
    fates = listed([f"{count} {fate}" for fate, count in Counter(ledger.fates.tolist()).items()])
    opening = [
        f"The output has {counted(len(cycle.fused), 'object')}, from "
        f"{counted(len(ledger), 'track')}{fates and ': '}{fates}."
    ]
    if mode == "barycenter":
        return Subject(withheld.tolist(), list(range(len(cycle.fused))), opening)
    heaviest = withheld[np.argsort(-ledger.weights[withheld], kind="stable")][: 2 * _MOST_SHOWN]
    if len(heaviest) < len(withheld):
        opening.append(f"These are the {len(heaviest)} heaviest of {len(withheld)} withheld.")
    elif not len(withheld):
        opening.append("Nothing is withheld. Ask about one thing with --track, --object or --near.")
    return Subject(heaviest.tolist(), [], opening)


def track(cycle: Recorded, history: History, text: str) -> Subject:
    ledger = cycle.ledger
    name, _, written_id = text.partition(":")
    if name not in ledger.input_names:
        raise ReplayError(
            f"--track takes INPUT:ID, and the inputs are {listed(ledger.input_names)}, not {name!r}"
            + suggestion(name, ledger.input_names)
        )
    own = ledger.entries_of(name)
    if not written_id and len(own) > 1:
        raise ReplayError(f"{name} has several tracks; name one, as in {ledger.name(own[0])}")
    number = _number(written_id) if written_id else 0
    entries = own[ledger.ids[own] == number] if written_id else own
    if len(entries):
        outputs = [output for output in ledger.outputs[entries].tolist() if output >= 0]
        return Subject(entries.tolist(), outputs, place=ledger.places[entries[0]])

    def ids_in(other: Recorded) -> Ids:
        ids = other.ledger.ids[other.ledger.entries_of(name)]
        return ids if written_id else 0 * ids

    return _elsewhere(cycle, history, ids_in, number, f"{name}:", f"Track {text}")


def fused_object(cycle: Recorded, history: History, number: int) -> Subject:
    if not 0 <= number < 2**64:
        raise ReplayError(f"--object takes an id from the report or the CSV, not {number}")
    wanted = np.uint64(number)
    if outputs := np.flatnonzero(cycle.ids == wanted).tolist():
        return Subject(outputs=outputs, place=cycle.places[outputs[0]])
    subject = _elsewhere(cycle, history, lambda one: one.ids, wanted, "", f"Object {number}")
    earlier = takewhile(lambda one: one.seconds < cycle.seconds, history())
    if not (latest := deque((one for one in earlier if wanted in one.ids), maxlen=1)):
        return subject
    then, now = latest[0].ledger, cycle.ledger
    members = np.flatnonzero(np.isin(then.outputs, np.flatnonzero(latest[0].ids == wanted)))
    names = [then.name(entry) for entry in members[:_MOST_SHOWN]]
    # Without ids, a name holds for one message only.
    followed = np.flatnonzero(now.message.track_ids).tolist()
    entries = [entry for entry in followed if now.name(entry) in names]
    sequel = "These are still reported:" if entries else "No input reports a track by that id now."
    past = f"At {latest[0].seconds:g} s it stood for {listed(names) or 'no track'}. {sequel}"
    return Subject(entries, opening=[*subject.opening, past])


def near(cycle: Recorded, history: History, place: Floats) -> Subject:
    if not np.isfinite(place).all():
        raise ReplayError("--near takes x and y in the output's frame, as in --near 12.5 -3")
    ledger, where = cycle.ledger, f"x {place[0]:.10g}, y {place[1]:.10g}"
    entries, metres = _entries_near(ledger, place), distances(cycle.places, place)
    close = [output for output in metres.argsort().tolist() if metres[output] <= _NEAR]
    found = dict.fromkeys([*ledger.outputs[entries].tolist(), *close])
    outputs = [output for output in found if output >= 0][:_MOST_SHOWN]
    withheld = entries[ledger.outputs[entries] < 0].tolist()[:_MOST_SHOWN]
    if outputs or withheld:
        counts = counted(len(outputs), "object"), counted(len(withheld), "withheld track")
        opening = [f"Near {where}: {listed(counts)}."]
    else:
        opening = [f"No input reports anything near {where}."]
        if np.isfinite(metres).any():
            nearest = metres.argmin()
            opening.append(
                f"The nearest object is {cycle.ids[nearest]}, {metres.min():.2f} m away."
            )
        sightings = [
            (other.seconds, other.ledger.name(there[0]))
            for other in history()
            if len(there := _entries_near(other.ledger, place))
        ]
        if sightings:
            seconds, name = min(sightings, key=lambda one: abs(one[0] - cycle.seconds))
            opening.append(f"The nearest time with a track there is {seconds:g} s, with {name}.")
    unplaced = np.flatnonzero(np.isnan(ledger.places).any(axis=1) & (ledger.outputs < 0))
    if len(unplaced):
        opening.append(f"{counted(len(unplaced), 'track')} had no usable place, and may be there.")
    return Subject(withheld + unplaced.tolist()[:_MOST_SHOWN], outputs, opening, place)


def _entries_near(ledger: Ledger, place: Floats) -> Indices:
    """The nearest first."""
    yaw, *size = np.nan_to_num(columns(ledger.means, ledger.fields, "yaw", "length", "width")).T
    offsets = (place - ledger.places) @ [1, 1j] * np.exp(-1j * yaw)
    outside = np.maximum(np.abs([offsets.real, offsets.imag]) - np.divide(size, 2), 0)
    sigmas = columns(ledger.sigmas, ledger.fields, "x", "y").max(axis=1)
    entries = np.flatnonzero(np.hypot(*outside) <= np.fmax(_NEAR, 2 * sigmas))
    return np.take(entries, np.argsort(abs(offsets[entries])))


def _elsewhere(
    cycle: Recorded,
    history: History,
    ids_in: Callable[[Recorded], Ids],
    number: np.uint64 | int,
    prefix: str,
    title: str,
) -> Subject:
    """Where in time an id is that the cycle lacks, and the nearest ids that there are."""
    times, known = [], set()
    for other in history():
        ids = ids_in(other)
        known.update(ids.tolist())
        if (ids == number).any():
            times.append(other.seconds)
    opening = [f"{title} is nowhere in the bag."]
    if times:
        nearest = min(times, key=lambda seconds: abs(seconds - cycle.seconds))
        opening = [
            f"{title} is not there at this time. It is first seen at {times[0]:g} s and last at "
            f"{times[-1]:g} s; the nearest time is --at {nearest:g}."
        ]
    present = ids_in(cycle).tolist()
    if others := sorted({*(present or known)} - {int(number)}, key=lambda n: abs(n - int(number))):
        names = listed([f"{prefix}{other}" for other in sorted(others[:_MOST_SHOWN])])
        opening.append(f"The nearest ids {'now' if present else 'at other times'} are {names}.")
    return Subject(opening=opening, is_unknown=bool(known) and not times)


def _number(text: str) -> np.uint64:
    """The id that the node makes of a publisher's number, UUID or text."""
    value: int | bytes | str = text
    with suppress(ValueError):
        value = uuid.UUID(text).bytes
    with suppress(ValueError):
        value = int(text) if len(text) < 32 else value
    return np.uint64(read_ids([value], 0)[0][0])

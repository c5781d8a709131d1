"""Recorded provenance as arrays, and beside the output and the report of its cycle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices
from gauss_bary_ros.fusion import CLASSES, Estimate, InputError, unknowns_zeroed
from gauss_bary_ros.messages import read_mixture, read_stamp

from .._bags._bag import Bag
from .._bags._types import PROVENANCE, REPORT
from .._judging._output import Output, topic_beside

_FOR_EACH_ENTRY = (
    *("track_ids", "outputs", "fates", "components", "shares", "weights", "labels"),
    *("partners", "partner_distances", "partner_scores"),
    *("rivals", "rival_distances", "rival_scores", "rejections"),
)


class Ledger:
    """One `Provenance` message. An *entry* is a row of its arrays, and so one track."""

    def __init__(self, message: Any) -> None:
        self.message = message
        self.stamp = read_stamp(message.header)
        self.input_names: list[str] = list(message.input_names)
        self.fields: tuple[str, ...] = tuple(message.fields)
        self.inputs: Indices = message.inputs.astype(np.intp)
        self.outputs: Indices = message.outputs
        self.weights: Floats = message.weights.astype(float)
        shape = len(self.inputs), len(self.fields)
        self.means: Floats = message.means.reshape(shape)
        self.sigmas: Floats = message.sigmas.reshape(shape).astype(float)
        self.fates = np.array(message.fate_names, str)[message.fates]
        self.rejections = np.array(message.rejection_names, str)[message.rejections]
        if (
            any(len(getattr(message, name)) != len(self) for name in _FOR_EACH_ENTRY)
            or (np.maximum(message.partners, message.rivals) >= len(self)).any()
            or (self.inputs >= len(self.input_names)).any()
        ):
            raise ValueError("its arrays do not fit each other")
        has_ids = np.isin(self.inputs, self.inputs[message.track_ids > 0])
        self.ids: Ids = np.where(has_ids, message.track_ids, message.components)
        """For an input without ids, the places in its message."""
        self.places = columns(self.means, self.fields, "x", "y")

    @classmethod
    def read(cls, bag: Bag, message: Any) -> Ledger | None:
        try:
            return cls(message)
        except (ValueError, IndexError):
            bag.warn("skipped malformed provenance messages")
            return None

    def __len__(self) -> int:
        return len(self.inputs)

    def input_of(self, entry: int) -> str:
        return self.input_names[int(self.inputs[entry])]

    def name(self, entry: int) -> str:
        """As `--track` takes it."""
        return f"{self.input_of(entry)}:{self.ids[entry]}"

    def entries_of(self, input_name: str) -> Indices:
        return np.flatnonzero(np.array(self.input_names, str)[self.inputs] == input_name)

    def distances(self, place: Floats) -> Floats:
        """Of each track from a place on the ground; infinite if either is not known."""
        return distances(self.places, place)


@dataclass(frozen=True)
class Recorded:
    """What the node published in one cycle."""

    seconds: float
    fused: Estimate
    ledger: Ledger
    report: Any | None

    @property
    def ids(self) -> Ids:
        return ids_of(self.fused)

    @property
    def places(self) -> Floats:
        return columns(self.fused.means, self.fused.fields, "x", "y")


def recorded_cycles(output: Output) -> Iterator[Recorded]:
    """The cycles of which the bag has every message that was recorded at all."""
    bag = output.bag
    provenance = topic_beside(bag, output.topic, "provenance", PROVENANCE)
    report = topic_beside(bag, output.topic, "report", REPORT)
    topics = [*filter(None, [output.topic, provenance, report])]
    waiting: defaultdict[int, dict[str, Any]] = defaultdict(dict)
    times: dict[int, int] = {}
    for record in bag.records(topics):
        if (message := bag.decode(record)) is None:
            continue
        stamp = read_stamp(message.header)
        waiting[stamp][record.topic] = message
        if record.topic == output.topic:
            times[stamp] = record.time
        if len(waiting[stamp]) < len(topics):
            continue
        messages, seconds = waiting.pop(stamp), output.seconds(times.pop(stamp))
        try:
            fused = unknowns_zeroed(read_mixture(messages[output.topic]))
        except InputError:
            bag.warn(f"skipped malformed messages on {output.topic}")
            continue
        ledger = Ledger.read(bag, messages[provenance])
        if ledger is not None and (ledger.outputs < len(fused)).all():
            yield Recorded(seconds, fused, ledger, messages.get(report))


def ids_of(estimate: Estimate) -> Ids:
    """In a mixture without ids, the places in it."""
    return estimate.ids if len(estimate.ids) else np.arange(len(estimate), dtype=np.uint64)


def columns(values: Floats, fields: tuple[str, ...], *names: str) -> Floats:
    """The named columns of a table over `fields`, with NaN for one that it lacks."""
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    return padded[:, [fields.index(name) if name in fields else -1 for name in names]]


def distances(places: Floats, place: Floats) -> Floats:
    metres: Floats = np.hypot(*(places - place).T)
    return np.nan_to_num(metres, nan=np.inf, posinf=np.inf)


def stated_states(estimate: Estimate) -> tuple[Floats, Floats]:
    """Means and standard deviations, with NaN for what is not stated, as provenance has them."""
    known = estimate.known
    sigmas = np.sqrt(np.where(known, estimate.variances, np.nan))
    return np.where(known | (estimate.means != 0), estimate.means, np.nan), sigmas


def class_name(label: int) -> str:
    return CLASSES[label] if label < len(CLASSES) else f"class {label}"


def drops_in(report: Any) -> dict[tuple[str, str], int]:
    """The counts in a `FusionReport`, by input and cause."""
    names = dict(enumerate(report.input_names))
    drops = zip(report.drop_inputs.tolist(), report.drop_causes, report.drop_counts, strict=False)
    return {(names.get(index, ""), cause): int(count) for index, cause, count in drops}

"""`gauss-bary export`: a topic of mixtures, objects or poses as CSV."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gauss_bary_ros.fusion import NANOSECONDS, Estimate, InputError, Settings, unknowns_zeroed

from .._bags._bag import Bag, StrPath, open_bag
from .._errors import ReplayError
from .._explaining._ledger import class_name, columns, stated_states
from .._judging._output import wiring_of
from .._judging._table import stamp_text
from .._running._wiring import (
    READERS,
    Wiring,
    absolute,
    candidate_inputs,
    find_truth,
    fused_topics,
    replay_details,
)
from ._files import create_file

_LEADING, _TRAILING = ("time", "id", "weight", "label"), ("class", "frame", "stamp")
_CONTROL = re.compile(r"[\x00-\x1f]")
_FORMULA = re.compile(r"(?:^|(?<=;))(?=[\s\"]*[=+\-@])")


@dataclass(frozen=True)
class Export:
    """The keys of `--json`."""

    output: str
    topic: str
    messages: int
    rows: int
    columns: list[str]
    warnings: list[str]


def export(
    bag: StrPath, output: Path, *, topic: str | None, force: bool, **configuration: Any
) -> Export:
    """Write a row for each component of each message, in its own frame."""
    with create_file(output, bag, "objects.csv", force=force) as file, open_bag(bag) as source:
        topic, wiring = _readable_topic(source, topic, configuration)
        layouts = (estimate.fields for _, estimate in _estimates(source, topic, wiring))
        fields = list(dict.fromkeys(name for layout in layouts for name in layout))
        headings, writer, messages, rows = _headings(fields), csv.writer(file), 0, 0
        writer.writerow(headings)
        for time, estimate in _estimates(source, topic, wiring):
            writer.writerows(_rows((time - source.start) / NANOSECONDS, estimate, fields))
            messages, rows = messages + 1, rows + len(estimate)
        if not rows:
            source.warn(f"{topic} holds no objects, so the file has only its headings")
    return Export(str(output), topic, messages, rows, headings, source.warnings)


def _readable_topic(
    bag: Bag, topic: str | None, configuration: Mapping[str, Any]
) -> tuple[str, Wiring]:
    topics = [absolute(topic)] if topic else fused_topics(bag, configuration["node"])
    topics = topics or candidate_inputs(bag, None)
    if len(topics) != 1:
        raise bag.error("cannot tell which topic to export; name it with --topic")
    if topics[0] not in bag.types:
        raise bag.error(f"there is no topic {topics[0]}; correct --topic")
    wiring = Wiring(Settings.from_parameters({}), ())
    if configuration["params"] or configuration["overrides"] or replay_details(bag):
        wiring = wiring_of(bag, "", configuration)
    try:  # What can be read as truth can be exported.
        return find_truth(bag, topics[0], wiring.settings.inputs), wiring
    except ReplayError:
        if not bag.counts[topics[0]]:
            raise bag.error(f"{topics[0]} has no messages") from None
        if bag.types[topics[0]] in READERS:
            raise
        raise bag.error(
            f"{topics[0]} holds no mixtures, poses or known object lists; for another kind of "
            "list, give --params with an input that maps it"
        ) from None


def _estimates(bag: Bag, topic: str, wiring: Wiring) -> Iterator[tuple[int, Estimate]]:
    for record in bag.records([topic]):
        if (message := bag.decode(record)) is not None:
            try:
                yield record.time, wiring.read(topic, record.type, message)
            except InputError:
                bag.warn(f"skipped malformed messages on {topic}")


def _headings(fields: Sequence[str]) -> list[str]:
    """A field whose name is taken gets underscores after it."""
    taken, headings = {*_LEADING, *_TRAILING}, []
    for name in map(_as_text, [*fields, *(f"sigma_{name}" for name in fields)]):
        while name in taken:
            name += "_"
        taken.add(name)
        headings.append(name)
    return [*_LEADING, *headings, *_TRAILING]


def _rows(seconds: float, estimate: Estimate, fields: Sequence[str]) -> Iterator[list[object]]:
    means, sigmas = stated_states(unknowns_zeroed(estimate))
    # A truth states no variances, and its zeros are values all the same.
    is_exact = np.isnan(sigmas).all(axis=1, keepdims=True)
    means = np.where(is_exact, estimate.means, means)
    numbers = np.hstack([columns(table, estimate.fields, *fields) for table in (means, sigmas)])
    cells = np.where(np.isnan(numbers), np.array(None), numbers.astype(object)).tolist()
    ids = estimate.ids.tolist() or [None] * len(estimate)
    header = _as_text(estimate.frame), stamp_text(estimate.stamp)
    parts = ids, estimate.weights.tolist(), estimate.classes.tolist(), cells
    for number, weight, label, values in zip(*parts, strict=True):
        yield [f"{seconds:.6f}", number, weight, label, *values, class_name(label), *header]


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, also after a semicolon."""
    return _FORMULA.sub("'", _CONTROL.sub(" ", text))

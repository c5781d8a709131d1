"""`gauss-bary explain`: what became of a track, an object or a place at one time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gauss_bary_ros.fusion import NANOSECONDS

from .._bags._bag import StrPath
from .._errors import ReplayError
from .._judging._output import Output, open_output
from .._judging._table import stamp_text
from . import _questions, _sentences
from ._account import Account, Input, Object, Track
from ._ledger import Recorded, drops_in, recorded_cycles

_SLACK = 0.5  # s by which a time may lie outside the bag
_MOST_MEMBERS = 12  # told of one object; a reduction may merge thousands

_CLOCKS: tuple[Callable[[Recorded], float], ...] = (
    lambda cycle: cycle.seconds,
    lambda cycle: cycle.fused.stamp / NANOSECONDS,
)

_Drops = dict[tuple[str, str], tuple[int, float]]


@dataclass(frozen=True)
class Explanation:
    """The keys of `--json`."""

    time: float
    stamp: str
    mode: str
    frame: str
    objects: list[Object]
    tracks: list[Track]
    inputs: list[Input]
    sentences: list[str]
    notes: list[str]
    warnings: list[str]


def explain(
    bag: StrPath,
    at: float,
    *,
    track: str | None = None,
    object_id: int | None = None,
    near: Sequence[float] | None = None,
    **configuration: Any,
) -> Explanation:
    """Explain the cycle nearest to `at`, which is seconds into the bag or a stamp."""
    with open_output(bag, needs_provenance=True, **configuration) as output:
        (cycle, drops), history = _nearest_cycle(output, at), partial(recorded_cycles, output)
        settings = output.wiring.settings.parameters() if output.knows_settings else {}
        account = Account(cycle, settings)
        if track is not None:
            subject = _questions.track(cycle, history, track)
        elif object_id is not None:
            subject = _questions.fused_object(cycle, history, object_id)
        elif near is not None:
            subject = _questions.near(cycle, history, np.array(near))
        else:
            subject = _questions.whole_cycle(cycle, account.mode)
        inputs = account.inputs(subject.place, drops)

    entries, outputs = subject.entries, list(dict.fromkeys(subject.outputs))
    if account.mode == "barycenter" and (entries or outputs):  # Every input has a vote.
        outputs = list(range(len(cycle.fused)))
        entries = [*dict.fromkeys([*entries, *np.flatnonzero(cycle.ledger.outputs < 0).tolist()])]
    members = [entry for one in outputs for entry in account.members(one)]
    tracks = {entry: account.track(entry) for entry in [*entries, *members]}
    lines = [*subject.opening, *_paragraphs(account, tracks, entries, outputs)]
    for source in inputs:
        is_shown = any(one.input == source.name for one in tracks.values())
        lines += _sentences.of_input(source, cycle.seconds, is_shown=is_shown)
    if subject.is_unknown:
        raise ReplayError(f"at {cycle.seconds:g} s: {' '.join(lines)}")
    lines += _sentences.key(tracks.values(), account.mode)
    stamp, frame = stamp_text(cycle.fused.stamp), cycle.fused.frame
    heading = f"At {cycle.seconds:g} s (stamp {stamp}){frame and ', in frame '}{frame}:"
    return Explanation(
        time=cycle.seconds,
        stamp=stamp,
        mode=account.mode,
        frame=frame,
        objects=[account.object(one) for one in outputs],
        tracks=list(tracks.values()),
        inputs=inputs,
        sentences=[heading, *lines],
        notes=list(output.notes),
        warnings=output.bag.warnings,
    )


def _paragraphs(
    account: Account, tracks: dict[int, Track], entries: list[int], outputs: list[int]
) -> Iterator[str]:
    """The tracks that were asked about, then each object with its other members."""
    for entry in entries:
        yield from _sentences.of_track(tracks[entry], account.mode)
    for output in outputs:
        yield from _sentences.of_object(account.object(output), account.mode)
        others = [entry for entry in account.members(output) if entry not in entries]
        for entry in others[:_MOST_MEMBERS]:
            yield from _sentences.indented(_sentences.of_track(tracks[entry], account.mode))
        if rest := others[_MOST_MEMBERS:]:
            yield f"  It has {len(rest)} more, with smaller shares; --json lists them."


def _nearest_cycle(output: Output, at: float) -> tuple[Recorded, _Drops]:
    if not math.isfinite(at):
        raise ReplayError(f"--at takes seconds into the bag, as in --at 12.5, not {at}")
    misses, length = [], output.seconds(output.bag.end)
    for clock in _CLOCKS:
        cycle, drops = _read_until(output, at, clock)
        if abs(clock(cycle) - at) <= _SLACK or 0 <= at <= length:
            return cycle, drops
        misses.append((abs(clock(cycle) - at), cycle.seconds))
    raise ReplayError(
        f"there is no cycle at {at:.15g} s. Times are seconds into the bag, which lasts "
        f"{length:g} s; the nearest cycle is --at {min(misses)[1]:g}"
    )


def _read_until(
    output: Output, at: float, clock: Callable[[Recorded], float]
) -> tuple[Recorded, _Drops]:
    """The nearest cycle, and each count of drops by then, with the time when it last rose."""
    nearest = None
    drops: _Drops = {}
    for cycle in recorded_cycles(output):
        if nearest and clock(cycle) - at > abs(clock(nearest) - at):
            break
        nearest = cycle
        for key, count in drops_in(cycle.report).items() if cycle.report else ():
            if drops.get(key, (0,))[0] != count:
                drops[key] = count, cycle.seconds
    if nearest is None:
        raise output.bag.error(f"no cycle has both {output.topic} and its provenance")
    return nearest, drops

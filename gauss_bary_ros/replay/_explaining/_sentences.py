"""An account in plain sentences. A line that belongs to the one above it is indented."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence

from .._judging._metrics import CONFIRMED_WEIGHT
from ._account import Input, Neighbour, Object, Reason, State, Track
from ._ledger import class_name

_RECENT = 2.0  # s for which a lost message may explain what an active input lacks
_BEFORE_MATCHING = ("own_vehicle", "merged", "echo")
"""The fates of tracks that are set aside whatever lies beside them."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def of_object(one: Object, mode: str) -> Iterator[str]:
    subject = "The output" if mode == "barycenter" else f"Object {one.id}"
    sources = f" It stands for {listed(one.members)}." if 0 < len(one.members) <= 8 else ""
    yield f"{subject} is {_described(one.state)}.{sources}"
    if mode == "reduce" and len(one.members) > 1:
        yield "  The cheapest merges are made, as far as max_components and max_merge_cost ask."
    if mode == "fuse" and (one.state.weight or 0) < CONFIRMED_WEIGHT:
        yield f"  With a weight under {CONFIRMED_WEIGHT}, it does not count as a sure object."


def of_track(track: Track, mode: str) -> list[str]:
    fate = f"Its fate is {track.fate.name}: it {track.fate.meaning}."
    if track.object is None:
        details = [f"It is withheld. {fate}"]
    else:
        whole = "the output" if mode == "barycenter" else f"object {track.object}"
        details = [f"{fate} Its share in {whole} is {track.share or 0:.0%}."]
    if track.fate.setting:
        details.append(_remedy(track.fate))
    details += _vote(track) if mode == "barycenter" else _matching(track, mode)
    return [f"{track.name} is {_described(track.state)}.", *indented(details)]


def of_input(source: Input, seconds: float, *, is_shown: bool) -> Iterator[str]:
    """Why an input has no part in what is shown, and which of its messages were lost."""
    name = source.name
    if source.state == "muted":
        yield f"{name} is muted, as input.{name}.weight is 0."
    elif source.state == "silent" and source.received:
        yield f"{name} is silent: none of its {counted(source.received, 'message')} was usable yet."
    elif source.state == "silent":
        yield f"{name} is silent: it has sent nothing yet."
    elif source.state == "timed_out":
        limit = f" ({source.timeout:g} s)" if source.timeout else ""
        yield (
            f"{name} has timed out: its newest usable message is {source.age or 0:.2f} s old, "
            f"which is over input.{name}.timeout{limit}."
        )
    elif not source.tracks:
        yield f"{name} reports no tracks."
    elif source.nearest and not is_shown:
        yield f"{name} has no track here. Its nearest is {_apart(source.nearest)}."
    for loss in source.losses:
        if source.state != "active" or seconds - loss.latest <= _RECENT:
            yield (
                f"{name} has lost {counted(loss.messages, 'message')} that {loss.cause.meaning} "
                f"({loss.cause.name}), the latest at {loss.latest:g} s. {_remedy(loss.cause)}"
            ).strip()


def key(tracks: Iterable[Track], mode: str) -> Iterator[str]:
    others = (other for track in tracks for other in (track.partner, track.rival) if other)
    if mode == "fuse" and any(other.evidence is not None for other in others):
        yield "Evidence above 0 speaks for one object, and below 0 for two."


def _matching(track: Track, mode: str) -> Iterator[str]:
    if partner := track.partner:
        yield f"It was joined to {_apart(partner)}{_evidence(partner)}."
    if (rival := track.rival) and (why := rival.rejection):
        yield (
            f"The nearest rejected partner is {_apart(rival)}{_evidence(rival)}. That track "
            f"{why.meaning} ({why.name}). {_remedy(why, may_flip=False)}"
        ).strip()
    elif track.nearest and mode == "reduce":
        if track.object is not None:
            yield f"The nearest track that it was not merged with is {_apart(track.nearest)}."
    elif track.nearest and track.fate.name not in _BEFORE_MATCHING:
        kind = "other " if track.object is not None else "published "
        yield (
            f"The nearest {kind * bool(partner)}track of another input is "
            f"{_apart(track.nearest)}: too far to be compared."
        )


def _vote(track: Track) -> Iterator[str]:
    if track.partner:
        yield f"It agrees with {_apart(track.partner)}."
    if track.rival:
        yield f"It disagrees with {_apart(track.rival)}."
    elif track.fate.name == "outvoted":
        yield (
            "No other input contradicts it now. It contradicts its own past or twist, or does not "
            "yet agree well enough to be taken back."
        )


def _remedy(reason: Reason, *, may_flip: bool = True) -> str:
    if not reason.setting:
        return ""
    if may_flip and isinstance(reason.value, bool):
        return f"To change that, replay with -p {reason.setting}:={json.dumps(not reason.value)}."
    if ".NAME." in reason.setting:
        return f"The setting behind that is an input's {reason.setting.rpartition('.')[2]}."
    now = "" if reason.value in (None, "") else f", which is {json.dumps(reason.value)}"
    return f"The setting behind that is {reason.setting}{now}."


def _apart(other: Neighbour) -> str:
    gaps = [f"{other.metres:.2f} m"] if other.metres is not None else []
    if other.deviations is not None:
        gaps.append(f"{other.deviations:.1f} standard deviations")
    return f"{other.track}, {listed(gaps)} away" if gaps else other.track


def _evidence(other: Neighbour) -> str:
    return "" if other.evidence is None else f", with evidence of {other.evidence:+.1f}"


def _described(state: State) -> str:
    mean, parts = state.mean, []
    shown = [name for name in "xyz" if name in mean] or list(mean)[:6]
    place = ", ".join(_measured(state, name) for name in shown)
    if "vx" in mean and "vy" in mean:
        parts.append(f"speed {math.hypot(mean['vx'], mean['vy']):.1f} m/s")
    if "yaw" in mean:
        parts.append(f"heading {round(math.degrees(mean['yaw']))}°")
    if "length" in mean and "width" in mean:
        parts.append(f"size {mean['length']:.1f} × {mean['width']:.1f} m")
    parts.append("no valid weight" if state.weight is None else f"weight {state.weight:.2f}")
    kind = ""
    if state.label:
        name = class_name(state.label)
        kind = f"{'an' if name[0] in 'aeiou' else 'a'} {name} "
    where = f"at {place}" if place else "at no known place"
    return f"{kind}{where}, with {listed(parts)}"


def _measured(state: State, name: str) -> str:
    sigma = f" ± {state.sigma[name]:.2f}" if name in state.sigma else ""
    return f"{name} {state.mean[name]:.2f}{sigma}"

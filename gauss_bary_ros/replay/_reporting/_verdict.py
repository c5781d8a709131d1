"""What the report says first: whether fusion helped, what it left out, and what to try."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.fusion import Settings

from .._explaining._account import FATES
from .._explaining._sentences import listed
from .._judging._table import Row
from ._tally import Tally

_TIE = 0.02  # the share by which two scores must differ
_OFTEN = 0.05  # the share of cycles without an input that is worth telling
_MUCH_HIDDEN = 0.02  # the share of objects beyond which a win is no plain success
_OVERCONFIDENT = 2.0  # times the honest NEES


@dataclass(frozen=True)
class Verdict:
    tone: str
    """`good`, `bad` or `neutral`."""
    headline: str
    findings: list[str]
    advice: list[str]


def verdict(
    fused: Row, scores: Mapping[str, Row], tally: Tally, settings: Settings, mode: str
) -> Verdict:
    """`fused` and `scores` are the output's row and each input's. Without truth they are empty."""
    is_localiser = mode == "barycenter"
    figure, title = ("rmse", "RMSE") if is_localiser else ("gospa", "GOSPA")
    inputs = {name: row for name, row in scores.items() if row.get(figure) is not None}
    findings = [*(_votes(tally) if is_localiser else ()), *_withheld(tally), *_absences(tally)]
    if fused.get(figure) is None:
        headline = _headline_without_truth(tally, is_localiser)
        findings += _disagreements(tally) if mode == "fuse" else _strays(tally)
        advice = ["With --truth TOPIC, the report also tells whether fusion beats each input."]
        return Verdict("neutral", headline, findings, advice)

    def told(row: Row) -> str:
        return f"{row[figure]:.3f} m" if is_localiser else f"{row[figure]:.2f}"

    findings[:0] = _honesty(fused) if is_localiser else _hidden(fused)
    if not inputs:
        return Verdict("neutral", f"The output has a {title} of {told(fused)}.", findings, [])
    ranked = sorted(inputs, key=lambda name: inputs[name][figure])
    others = listed([f"{told(inputs[name])} for {name}" for name in ranked])
    findings.insert(0, f"Its {title} is {told(fused)}, against {others}. Lower is better.")
    best = ranked[0]
    if fused[figure] < (1 - _TIE) * inputs[best][figure]:
        return _win(fused.get("hidden") or 0.0, findings)
    advice = list(
        _advice_on_poses(settings, best) if is_localiser else _advice(fused, inputs, best, settings)
    )
    if better := [name for name in ranked if fused[figure] > (1 + _TIE) * inputs[name][figure]]:
        headline = f"Fusion is worse than {listed([f'{name} alone' for name in better])}."
        return Verdict("bad", headline, findings, advice)
    return Verdict("neutral", f"Fusion is about as good as {best} alone.", findings, [])


def _win(hidden: float, findings: list[str]) -> Verdict:
    """GOSPA counts a hidden object no worse than a false one, so it alone earns no green."""
    if hidden <= _MUCH_HIDDEN:
        return Verdict("good", "Fusion beats every input.", findings, [])
    headline = f"Fusion beats every input, but hides {_percent(hidden)} of the objects."
    advice = "Go to where the most is hidden, and ask explain which setting does it."
    return Verdict("neutral", headline, findings, [advice])


def _headline_without_truth(tally: Tally, is_localiser: bool) -> str:
    if not tally.has_provenance:
        return "This bag does not say what was withheld."
    inputs = tally.inputs
    if is_localiser and (losers := [name for name, one in inputs.items() if one.votes]):
        return f"The inputs do not always agree: see {listed(losers)}."
    withheld = sum(one.withheld.total() for one in inputs.values())
    tracks = sum(one.tracks for one in inputs.values())
    if not tracks:
        return "No input had a usable track."
    if not withheld:
        return "No input was left out." if is_localiser else "No track was withheld."
    return f"{_percent(withheld / tracks)} of the inputs' tracks were withheld."


def _hidden(fused: Row) -> Iterator[str]:
    if fused["hidden"]:
        yield (
            f"It hides {_percent(fused['hidden'])} of the true objects that an input has a sure "
            "track on."
        )
    elif fused["hidden"] is not None:
        yield "It hides no true object that an input has a sure track on."


def _honesty(fused: Row) -> Iterator[str]:
    nees, honest = fused["position_nees"], fused["axes"]
    judged = "is overconfident" if nees > _OVERCONFIDENT * honest else "covers its error"
    yield (
        f"Its worst error is {fused['worst_error']:.3f} m. Its covariance {judged}: the NEES is "
        f"{nees:.1f}, where {honest} is honest."
    )


def _withheld(tally: Tally) -> Iterator[str]:
    if not tally.has_provenance:
        yield "The bag has no provenance. To see what was withheld, report on a replay of it."
    told: set[str] = set()
    for name, one in tally.inputs.items():
        for word, count in one.withheld.most_common():
            if word not in {vote for vote, _, _ in one.votes}:
                reason = _reason(word, name)
                why = "" if reason in told else reason
                yield (
                    f"{_percent(count / one.tracks)} of the tracks of {name} are withheld as "
                    f"{word}, at most {one.most_withheld[word]} at once.{why}"
                )
                told.add(reason)
        if one.discounted:
            share = _percent(one.discounted / one.tracks)
            yield f"{share} of the tracks of {name} are discounted.{_reason('discounted', name)}"


def _reason(word: str, name: str) -> str:
    if (fate := FATES.get(word)) is None:
        return ""
    return f" Such a track {fate.meaning}{fate.setting and f' ({fate.setting_of(name)})'}."


def _votes(tally: Tally) -> Iterator[str]:
    for name, one in tally.inputs.items():
        for word in dict.fromkeys(vote for vote, _, _ in one.votes):
            spans = [(start, end) for vote, start, end in one.votes if vote == word]
            start, end = max(spans, key=lambda span: span[1] - span[0])
            often = f" {len(spans)} times, the longest" if len(spans) > 1 else ""
            yield f"{name} is {word.replace('_', ' ')}{often} from {start:.1f} to {end:.1f} s."


def _strays(tally: Tally) -> Iterator[str]:
    strays = [
        f"{one.stray.amount:.2f} m for {name} (at {one.stray.time:.1f} s)"
        for name, one in tally.inputs.items()
        if one.stray
    ]
    if strays:
        yield f"The largest distance from the output is {listed(strays)}."


def _absences(tally: Tally) -> Iterator[str]:
    for name, one in tally.inputs.items():
        absent = (one.states["silent"] + one.states["timed_out"]) / max(one.states.total(), 1)
        if absent >= _OFTEN:
            yield (
                f"{name} is silent or timed out in {_percent(absent)} of the cycles "
                f"(input.{name}.timeout)."
            )
        if drops := [f"{count} {cause}" for cause, count in one.drops.items() if count]:
            yield f"Of what {name} sent, this was dropped: {listed(drops)}."


def _disagreements(tally: Tally) -> Iterator[str]:
    inputs = {name: one for name, one in tally.inputs.items() if one.sure}
    if len(inputs) < 2:
        return
    shares = [f"{_percent(one.joined / one.sure)} for {name}" for name, one in inputs.items()]
    yield f"The share of sure tracks that another input confirms is {listed(shares)}."
    peaks = {name: one.farthest for name, one in inputs.items() if one.farthest}
    if peaks:
        peak = max(peaks.values(), key=lambda one: one.amount)
        names = [name for name, one in peaks.items() if one.amount == peak.amount]
        yield (
            f"Joined tracks disagree most at {peak.time:.1f} s near x {peak.place[0]:.0f}, "
            f"y {peak.place[1]:.0f}: {listed(names)}, by {peak.amount:.1f} standard deviations."
        )


def _advice(fused: Row, inputs: Mapping[str, Row], best: str, settings: Settings) -> Iterator[str]:
    """By the parts of GOSPA in which the output loses much to the best input."""
    if settings.mode == "reduce":
        yield "A reduction matches no objects. Raise max_components, or replay with -p mode:=fuse."
        return
    losses = {key: fused[key] - inputs[best][key] for key in ("false", "missed", "localisation")}
    parts = [key for key, loss in losses.items() if loss >= max(losses.values()) / 2]
    starters = [one.name for one in settings.inputs if one.starts_tracks and one.name in inputs]
    suspects = [name for name in starters if name != best and inputs[name]["false"] > 0]
    if "false" in parts and suspects and best in starters:
        noisiest = max(suspects, key=lambda name: inputs[name]["false"])
        yield (
            f"Much of the loss is false objects, and {noisiest} brings the most. Replay with "
            f"-p input.{noisiest}.starts_tracks:=false. That hides what only {noisiest} sees: up "
            f"to about {_percent(inputs[best]['hidden'] or 0)} of the true objects that an input "
            "has."
        )
    if "localisation" in parts and settings.reference != best:
        yield (
            f"Much of the loss is in position. Replay with -p reference:={best}, so that the other "
            "inputs' covariances, offsets and lags are judged against it."
        )
    if "missed" in parts:
        yield "Much of the loss is missed objects. Go to where the most is hidden, and ask explain."
    yield "Let gauss-bary tune fit the settings to this bag's truth."


def _advice_on_poses(settings: Settings, best: str) -> Iterator[str]:
    if not settings.cross_check:
        yield "Replay with -p cross_check:=true, which leaves out an input that is contradicted."
    if settings.measure != "reverse_kl":
        yield "Replay with -p measure:=reverse_kl, which follows the more precise input."
    yield (
        "An input with a high NEES is trusted too much. Raise its input.NAME.variance_floor, or "
        f"raise input.{best}.weight."
    )


def _percent(share: float) -> str:
    """To two significant digits, so that a little is not told as nothing."""
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"

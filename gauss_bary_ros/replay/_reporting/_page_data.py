"""All that the scripts in _page draw."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from gauss_bary_ros.fusion import CLASSES, Fate

from .._judging._output import Output
from .._judging._review import Review
from .._judging._scoreboard import FUSED
from .._judging._table import Row, cells
from ._steps import Steps
from ._tally import InputTally
from ._verdict import verdict

_OF_A_PATH = ("source", "rmse", "worst_error", "position_nees", "axes")


def page_data(output: Output, review: Review, progress: bool) -> dict[str, Any]:
    steps, settings = Steps(output, review), output.wiring.settings
    for moment in review.moments(progress):
        steps.add(moment)
    steps.finish()
    if not steps.steps:
        raise output.bag.error(f"{output.topic} has no readable message")

    facts = {
        "output": output.topic,
        "frame": review.frame,
        "cycles": output.bag.counts[output.topic],
    }
    if steps.latest_report is not None:
        facts |= {name: getattr(steps.latest_report, name) for name in ("mode", "measure")}
    names = {topic: name for name, topic in steps.topics.items()}
    drawn = {source for step in steps.steps for source in step["objects"]}
    rows = review.rows(split=True)
    fused = next((row for row in rows if row["source"] == FUSED), {})
    scores = {names[row["source"]]: row for row in rows if row is not fused}
    agreements = [{"input": name, **asdict(one)} for name, one in review.agreements.items()]
    tallies = steps.tally.inputs
    return {
        "facts": {name: str(value) for name, value in facts.items()},
        "verdict": asdict(verdict(fused, scores, steps.tally, settings, review.mode)),
        "mode": review.mode,
        "inputs": [topic for topic in steps.topics.values() if topic in drawn],
        "names": names,
        "truth": review.truth_topic,
        "cutoff": review.cutoff,
        "scores": rows,
        "table": cells(shown_scores(rows, review.mode)),
        "input_table": cells(list(_input_rows(tallies))) if steps.tally.has_provenance else [],
        "votes": {steps.topics[name]: one.votes for name, one in tallies.items() if one.votes},
        "reference": review.reference,
        "agreements": agreements,
        "agreement_table": cells(agreements),
        "footprint": settings.ego_limits,
        "classes": CLASSES,
        "fates": {fate.word: [fate.meaning, fate.setting] for fate in Fate},
        "stride": steps.stride,
        "steps": steps.steps,
    }


def shown_scores(rows: list[Row], mode: str) -> list[Row]:
    """GOSPA says little of one pose."""
    if mode != "barycenter":
        return rows
    return [{key: row.get(key) for key in _OF_A_PATH} for row in rows]


def _input_rows(tallies: Mapping[str, InputTally]) -> Iterable[Row]:
    for name, one in tallies.items():
        cycles = one.states.total()
        yield {
            "input": name,
            "share_active": one.states["active"] / cycles if cycles else None,
            "tracks_per_cycle": one.tracks / cycles if cycles else None,
            "share_withheld": one.withheld.total() / one.tracks if one.tracks else None,
            "share_confirmed": one.joined / one.sure if one.sure else None,
            "partner_distance": one.metres / one.joined if one.joined else None,
        }

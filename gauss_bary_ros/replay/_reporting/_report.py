"""`gauss-bary report`: a bag with a node's output as one HTML page that works offline."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from plotly.offline import get_plotlyjs

from gauss_bary_ros.fusion import Settings

from .._bags._bag import Bag, StrPath, open_bag
from .._bags._writer import refuse_overwrite
from .._errors import ReplayError
from .._judging._review import Review
from .._running._replay import replay
from .._running._wiring import (
    Wiring,
    candidate_inputs,
    find_truth,
    fused_topics,
    replay_details,
    wire,
)
from ._page_data import page_data


def report(
    bag: StrPath,
    output: Path,
    *,
    truth: str | None,
    cutoff: float,
    force: bool,
    progress: bool,
    **configuration: Any,
) -> dict[str, Any]:
    """Write the page and return its data. A bag without fused output is replayed first.

    `configuration` is the `params`, `overrides` and `node` of `replay`.
    """
    refuse_overwrite(output, force)
    if output.is_dir() or output.resolve() == Path(bag).resolve():
        raise ReplayError(f"{output} cannot be the page; give a name such as report.html")
    with ExitStack() as stack:
        source = stack.enter_context(open_bag(bag))
        topics = fused_topics(source, configuration["node"])
        notes: list[str] = []
        if len(topics) > 1:
            raise source.error("several nodes have a fused output; pick one with --node")
        if not topics:
            replayed = Path(stack.enter_context(TemporaryDirectory(prefix="gauss-bary-")), "output")
            summary = replay(bag, replayed, truth=truth, progress=progress, **configuration)
            source, topics = stack.enter_context(open_bag(replayed)), [summary.topic]
            source.warnings += summary.warnings
            notes = ["the bag has no fused output, so it was replayed first", *summary.notes]
        elif replay_details(source) and (configuration["params"] or configuration["overrides"]):
            source.warn("the settings shown are those of the replay; to change them, replay again")
        wiring = _wiring_of_output(source, truth, configuration)
        review = Review(source, wiring, topics[0], cutoff)
        data = page_data(source, review, progress)
    warnings = list(dict.fromkeys([*source.warnings, *review.findings()]))
    data |= {"title": str(bag), "notes": [*notes, *wiring.notes], "warnings": warnings}
    _write_page(output, data)
    return data


def _wiring_of_output(bag: Bag, truth: str | None, configuration: Mapping[str, Any]) -> Wiring:
    if details := replay_details(bag):
        wiring = wire(bag, overrides=details["parameters"], truth=truth)
        return replace(wiring, transforms=tuple(details["transforms"]))
    if configuration["params"] or configuration["overrides"] or candidate_inputs(bag, truth):
        return wire(bag, truth=truth, **configuration)
    notes = ("no inputs are shown; see --params",)
    return Wiring(Settings.from_parameters({}), (), notes, truth=find_truth(bag, truth))


def _asset(name: str) -> str:
    return (files(__package__) / "_page" / name).read_text(encoding="utf-8")


def _write_page(output: Path, data: Mapping[str, Any]) -> None:
    parts = {
        # Without a "<" no name from the bag can end the element that holds it.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "plotly": get_plotlyjs(),
        "script": _asset("report.js"),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("report.html"))
    output.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{output.name}.incomplete-", dir=output.parent) as staging:
        Path(staging, "page").write_text(page, encoding="utf-8")
        Path(staging, "page").replace(output)

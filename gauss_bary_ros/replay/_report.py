"""`gauss-bary report`: a bag with a node's output as one HTML page that works offline."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from gauss_bary_ros.fusion import NANOSECONDS, Estimate

from ._bag import Bag, StrPath, open_bag
from ._defaults import CUTOFF
from ._errors import ReplayError
from ._metrics import on_the_ground
from ._replay import replay
from ._review import FUSED, Moment, Review
from ._table import cells, score_columns
from ._wiring import absolute, find_truth, fused_topics, replay_details, wire
from ._writer import refuse_overwrite

_MOST_STEPS = 1500  # of the slider; a longer bag has several cycles to a step
_FAINTEST_WEIGHT = 0.01


def report(
    bag: StrPath,
    output: Path,
    params: StrPath | None = None,
    *,
    overrides: Mapping[str, object],
    node: str | None = None,
    truth: str | None = None,
    cutoff: float = CUTOFF,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Write the page and return its data. A bag without fused output is replayed first."""
    refuse_overwrite(output, force)
    if output.is_dir() or output.resolve() == Path(bag).resolve():
        raise ReplayError(f"{output} cannot be the page; give a name such as report.html")
    with ExitStack() as stack:
        source = stack.enter_context(open_bag(bag))
        truth = find_truth(source, truth)
        notes: list[str] = []
        if not fused_topics(source):
            replayed = Path(stack.enter_context(TemporaryDirectory(prefix="gauss-bary-")), "output")
            summary = replay(
                bag,
                replayed,
                params,
                overrides=overrides,
                node=node,
                truth=truth,
                progress=progress,
            )
            source = stack.enter_context(open_bag(replayed))
            source.warnings += summary.warnings
            notes = ["the bag has no fused output, so it was replayed first", *summary.notes]
        elif (params or overrides) and replay_details(source):
            notes = [
                "the settings are those that the replay ran with; to change them, replay again"
            ]
        review = _review(source, params, overrides, node, truth, cutoff)
        data = _page_data(source, review, progress)
    data |= {
        "title": str(bag),
        "notes": [*notes, *review.wiring.notes],
        "warnings": source.warnings,
    }
    _write_page(output, data)
    return data


def _review(
    bag: Bag,
    params: StrPath | None,
    overrides: Mapping[str, object],
    node: str | None,
    truth: str | None,
    cutoff: float,
) -> Review:
    topics = [f"{absolute(node)}/fused"] if node else fused_topics(bag)
    if len(topics) > 1:
        raise bag.error("several nodes have a fused output; pick one with --node")
    if not bag.counts[topics[0]]:
        raise bag.error(f"{topics[0]} has no messages")
    if details := replay_details(bag):
        wiring = wire(bag, overrides=details["parameters"])
        wiring = replace(wiring, transforms=tuple(details["transforms"]))
    else:
        wiring = wire(bag, params, overrides, node, truth)
    return Review(bag, wiring, topics[0], truth, cutoff)


class _Step:
    """The cycles at one position of the slider, with the worst or the mean of each figure."""

    def __init__(self) -> None:
        self.cycles = 0
        self.view: dict[str, Any] = {}
        self._samples: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))

    def add_report(self, message: Any) -> None:
        self._samples["iterations"]["spent"].append(message.iterations_spent)
        self._samples["iterations"]["budget"].append(message.iteration_budget)
        if len(message.converged):
            self._samples["converged"][FUSED].append(100 * float(np.mean(message.converged)))
        for index, cause, count in zip(
            message.drop_inputs, message.drop_causes, message.drop_counts, strict=False
        ):
            self._samples["drops"][f"{message.input_names[index]}: {cause}"].append(int(count))

    def add_scores(self, scores: Mapping[str, tuple[float, float]]) -> None:
        for name, (gospa, nees) in scores.items():
            self._samples["gospa"][name].append(gospa)
            if math.isfinite(nees):
                self._samples["nees"][name].append(nees)

    def finished(self) -> dict[str, Any]:
        combine: dict[str, Any] = {"iterations": max, "converged": min, "drops": max}
        figures = {
            chart: {
                name: round(float(combine.get(chart, np.mean)(v)), 4) for name, v in lines.items()
            }
            for chart, lines in self._samples.items()
        }
        return {**self.view, "figures": figures}


def _page_data(bag: Bag, review: Review, progress: bool) -> dict[str, Any]:
    settings = review.wiring.settings
    stride = math.ceil(bag.counts[review.fused_topic] / _MOST_STEPS)
    steps: list[dict[str, Any]] = []
    step, latest_report, frame = _Step(), None, ""
    for moment in review.moments(progress):
        if moment.cycles and step.cycles >= stride:
            steps.append(step.finished())
            step = _Step()
        if moment.cycles and not step.cycles:
            step.view = _view(moment, review, bag.start)
        step.cycles += moment.cycles
        step.add_scores(review.score(moment))
        for latest_report in moment.reports:
            step.add_report(latest_report)
        frame = moment.fused.frame if moment.fused else frame
    if not step.cycles:
        raise bag.error(f"{review.fused_topic} has no readable message")
    steps.append(step.finished())

    facts = {"output": review.fused_topic, "frame": frame, "cycles": bag.counts[review.fused_topic]}
    if latest_report is not None:
        facts |= {name: getattr(latest_report, name) for name in ("mode", "measure", "tolerance")}
    rows = [{"source": name, **score_columns(score)} for name, score in review.scores.items()]
    return {
        "facts": {name: str(value) for name, value in facts.items()},
        "inputs": list(dict.fromkeys(source.topic for source in settings.inputs)),
        "truth": review.truth_topic,
        "cutoff": review.cutoff,
        "scores": rows,
        "table": cells(rows),
        "stride": stride,
        "steps": steps,
    }


def _view(moment: Moment, review: Review, start: int) -> dict[str, Any]:
    sources = {source.topic: moment.inputs[source.name] for source in review.wiring.settings.inputs}
    sources |= {FUSED: moment.fused, "truth": moment.truth}
    seconds, nanoseconds = divmod(
        moment.now if moment.fused is None else moment.fused.stamp, NANOSECONDS
    )
    return {
        "time": round((moment.time - start) / NANOSECONDS, 3),
        "stamp": f"{seconds}.{nanoseconds:09}",
        "objects": {name: _ellipses(estimate) for name, estimate in sources.items()},
    }


def _ellipses(estimate: Estimate | None) -> list[list[Any]]:
    """For each component: x, y, the two deviations, the minor axis' angle, weight and id."""
    plane = on_the_ground(estimate, _FAINTEST_WEIGHT)
    variances, axes = np.linalg.eigh(np.nan_to_num(plane.covariances, posinf=0.0, neginf=0.0))
    angles = np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
    numbers = np.column_stack([plane.means, np.sqrt(variances.clip(0)), angles, plane.weights])
    ids = map(str, plane.ids.tolist()) if len(plane.ids) else [""] * len(plane)
    rounded = np.nan_to_num(numbers.round(3)).tolist()
    return [[*row, number] for row, number in zip(rounded, ids, strict=True)]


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

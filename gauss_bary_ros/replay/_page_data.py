"""The numbers that _page/report.js draws, bounded in size however long the bag is."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from gauss_bary_ros.fusion import NANOSECONDS, Estimate

from ._bag import Bag
from ._metrics import on_the_ground
from ._review import FUSED, Moment, Review
from ._table import cells, score_columns, stamp_text

_MOST_STEPS = 1500  # of the slider; a longer bag has several cycles to a step
_FAINTEST_WEIGHT = 0.01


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


def page_data(bag: Bag, review: Review, progress: bool) -> dict[str, Any]:
    cycles = bag.counts[review.fused_topic]
    stride = math.ceil(cycles / _MOST_STEPS)
    steps: list[dict[str, Any]] = []
    step, latest_report = _Step(), None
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
    if not step.cycles:
        raise bag.error(f"{review.fused_topic} has no readable message")
    steps.append(step.finished())

    facts = {"output": review.fused_topic, "frame": review.frame, "cycles": cycles}
    if latest_report is not None:
        facts |= {name: getattr(latest_report, name) for name in ("mode", "measure", "tolerance")}
    rows = [{"source": name, **score_columns(score)} for name, score in review.scores.items()]
    return {
        "facts": {name: str(value) for name, value in facts.items()},
        "inputs": review.input_topics,
        "truth": review.truth_topic,
        "cutoff": review.cutoff,
        "scores": rows,
        "table": cells(rows),
        "stride": stride,
        "steps": steps,
    }


def _view(moment: Moment, review: Review, start: int) -> dict[str, Any]:
    sources = {**review.inputs(moment), FUSED: moment.fused, "truth": moment.truth}
    return {
        "time": round((moment.time - start) / NANOSECONDS, 3),
        "stamp": stamp_text(moment.now if moment.fused is None else moment.fused.stamp),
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

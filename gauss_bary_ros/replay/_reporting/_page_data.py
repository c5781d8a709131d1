"""The numbers that _page/report.js draws, bounded in size however long the bag is."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from gauss_bary_ros.fusion import NANOSECONDS, Estimate

from .._bags._bag import Bag
from .._judging._metrics import on_the_ground
from .._judging._review import Review
from .._judging._scoreboard import FUSED, Pair, Sources
from .._judging._table import cells, score_columns, stamp_text

_MOST_STEPS = 1500  # of the slider; a longer bag has several cycles to a step
_FAINTEST_WEIGHT = 0.01


class _Step:
    """The cycles at one position of the slider, with the worst or the mean of each figure."""

    def __init__(self, time: float, sources: Sources) -> None:
        fused = sources[FUSED]
        self._objects = {name: _ellipses(one) for name, one in {**sources, "truth": None}.items()}
        self._view = {
            "time": round(time, 3),
            "stamp": stamp_text(fused.stamp if fused is not None else 0),
        }
        self._has_truth = False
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

    def show_truth(self, truth: Estimate) -> None:
        """Show the first truth that it is given."""
        if not self._has_truth:
            self._objects["truth"], self._has_truth = _ellipses(truth), True

    def add_scores(self, pair: Pair) -> None:
        for name, (gospa, nees) in pair.figures.items():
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
        return {**self._view, "objects": self._objects, "figures": figures}


def page_data(bag: Bag, review: Review, progress: bool) -> dict[str, Any]:
    cycles = bag.counts[review.fused_topic]
    stride = math.ceil(cycles / _MOST_STEPS)
    steps: list[_Step] = []
    seen, shown, latest_report, latest_truth = 0, 0, None, None
    for moment in review.moments(progress):
        for sources in moment.cycles:
            if seen % stride == 0:
                steps.append(_Step((moment.time - bag.start) / NANOSECONDS, sources))
            seen += 1
        for pair in moment.pairs:
            at = pair.cycle // stride
            if latest_truth is not None:  # It stays on show in the cycles until the next.
                for step in steps[shown:at]:
                    step.show_truth(latest_truth)
            steps[at].show_truth(pair.truth)
            steps[at].add_scores(pair)
            shown, latest_truth = at, pair.truth
        for latest_report in moment.reports if steps else ():
            steps[-1].add_report(latest_report)
    if not steps:
        raise bag.error(f"{review.fused_topic} has no readable message")

    facts = {"output": review.fused_topic, "frame": review.frame, "cycles": cycles}
    if latest_report is not None:
        facts |= {name: getattr(latest_report, name) for name in ("mode", "measure", "tolerance")}
    rows = [
        {"source": name, **score_columns(score, split=True)}
        for name, score in review.scores.items()
    ]
    agreements = [{"input": name, **asdict(one)} for name, one in review.agreements.items()]
    return {
        "facts": {name: str(value) for name, value in facts.items()},
        "inputs": review.input_topics,
        "truth": review.truth_topic,
        "cutoff": review.cutoff,
        "scores": rows,
        "table": cells(rows),
        "reference": review.reference,
        "agreements": agreements,
        "agreement_table": cells(agreements),
        "stride": stride,
        "steps": [step.finished() for step in steps],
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

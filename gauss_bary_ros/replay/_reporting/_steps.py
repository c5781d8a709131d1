"""The positions of the report's slider, bounded in number however long the bag is."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import NANOSECONDS, POSE, Estimate, unknowns_zeroed

from .._explaining._ledger import Ledger, columns, drops_in, stated_states
from .._judging._output import Output
from .._judging._review import Moment, Review
from .._judging._scoreboard import FUSED, LATEST_TRUTH, Pair, Sources
from .._judging._table import stamp_text
from ._scene import rows_of, scene
from ._tally import Peak, Tally

_MOST_STEPS = 1500  # a longer bag has several cycles to a step
_TRUTH_STAYS = 2.0  # s on show, in cycles that have none of their own
_COMBINE: dict[str, Any] = {"gospa": np.mean, "nees": np.mean, "converged": min}
"""How the figures of a step's cycles become one, if not by their maximum."""

_Figure = tuple[str, str, float]
"""A chart, one of its lines, and a value."""


@dataclass
class _Cycle:
    time: float
    fused: Estimate
    sources: Sources
    vehicle: tuple[float, float, float] | None
    pair: Pair | None = None
    ledger: Ledger | None = None
    figures: list[_Figure] = field(default_factory=list)
    peaks: dict[str, Peak] = field(default_factory=dict)

    def interest(self) -> list[float]:
        kinds = ("hidden", "withheld", "distance", "disagreement")
        return [self.peaks[kind].amount if kind in self.peaks else 0 for kind in kinds]


class _Topics(dict[str, str]):
    """The source of each input. Without the node's settings, only its name is known."""

    def __missing__(self, name: str) -> str:
        return self.setdefault(name, f"input {name}")


class Steps:
    """Takes the moments of a review. Of a step's cycles it shows the one with the most to see."""

    def __init__(self, output: Output, review: Review) -> None:
        self._output, self._is_localiser = output, review.mode == "barycenter"
        self.stride = math.ceil(output.bag.counts[output.topic] / _MOST_STEPS)
        self.topics = _Topics({one.name: one.topic for one in output.wiring.settings.inputs})
        self.tally = Tally()
        self.steps: list[dict[str, Any]] = []
        self.latest_report: Any = None
        # A cycle's truth and provenance may be recorded after it.
        self._open: deque[_Cycle] = deque()
        self._closed = 0
        self._ledgers: defaultdict[int, deque[Ledger]] = defaultdict(deque)
        self._truth: tuple[float, Estimate] | None = None

    def add(self, moment: Moment) -> None:
        time = self._output.seconds(moment.time)
        for sources in moment.cycles:
            if (fused := sources[FUSED]) is not None:
                self._open.append(_Cycle(time, fused, sources, moment.vehicle))
        for message in moment.provenances:
            if (ledger := Ledger.read(self._output.bag, message)) is not None:
                self._ledgers[ledger.stamp].append(ledger)
        for pair in moment.pairs:
            if 0 <= pair.cycle - self._closed < len(self._open):
                _add_truth(self._open[pair.cycle - self._closed], pair)
        for self.latest_report in moment.reports:
            self.tally.add_report(self.latest_report)
            if self._open:
                self._open[-1].figures += _solver_figures(self.latest_report)
        settled = time - LATEST_TRUTH / NANOSECONDS
        while len(self._open) > self.stride and self._open[self.stride].time < settled:
            self._close_step()

    def finish(self) -> None:
        while self._open:
            self._close_step()

    def _close_step(self) -> None:
        cycles = [self._open.popleft() for _ in range(min(self.stride, len(self._open)))]
        self._closed += len(cycles)
        samples: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for cycle in cycles:
            self._account(cycle)
            for chart, line, value in cycle.figures:
                if math.isfinite(value):
                    samples[chart][line].append(value)
        shown = max(cycles, key=_Cycle.interest)
        for cycle in cycles:
            if cycle.pair and cycle.time <= shown.time:
                self._truth = cycle.time, unknowns_zeroed(cycle.pair.truth)
        truth = (
            self._truth[1] if self._truth and shown.time - self._truth[0] <= _TRUTH_STAYS else None
        )
        self.steps.append(
            {
                "time": shown.time,
                "stamp": stamp_text(shown.fused.stamp),
                "objects": {
                    **scene(shown.sources, shown.ledger, self.topics),
                    "truth": rows_of(truth),
                },
                "hidden": [row[:2] for row in rows_of(shown.pair.hidden if shown.pair else None)],
                "vehicle": shown.vehicle and [round(value, 3) for value in shown.vehicle],
                "peaks": {kind: _peak_row(peak) for kind, peak in shown.peaks.items()},
                "figures": _combined(samples),
            }
        )

    def _account(self, cycle: _Cycle) -> None:
        if waiting := self._ledgers.get(cycle.fused.stamp):
            cycle.ledger = ledger = waiting.popleft()
            cycle.peaks |= self.tally.add(cycle.time, ledger)
            lost = np.flatnonzero(ledger.outputs < 0).tolist()
            reasons = Counter(f"{ledger.input_of(entry)}: {ledger.fates[entry]}" for entry in lost)
            cycle.figures += [("withheld", reason, count) for reason, count in reasons.items()]
        if self._is_localiser and cycle.fused:
            self._measure_distances(cycle)

    def _measure_distances(self, cycle: _Cycle) -> None:
        (place, *_), (sigmas, *_) = _positions(cycle.fused.fields, *stated_states(cycle.fused))
        cycle.figures.append(("distance", "sigma", float(np.sqrt(np.nansum(sigmas**2)))))
        distances = []
        for name, places in self._input_positions(cycle):
            if np.isfinite(squares := (places[:1] - place) ** 2).any():
                distances.append(Peak(float(np.sqrt(np.nansum(squares))), cycle.time, place[:2]))
                cycle.figures.append(("distance", self.topics[name], distances[-1].amount))
                self.tally.add_distance(name, distances[-1])
        if distances:
            cycle.peaks["distance"] = max(distances, key=lambda peak: peak.amount)

    def _input_positions(self, cycle: _Cycle) -> Iterator[tuple[str, Floats]]:
        if (ledger := cycle.ledger) is not None:
            places, _ = _positions(ledger.fields, ledger.means, ledger.sigmas)
            yield from ((name, places[ledger.entries_of(name)]) for name in ledger.input_names)
        else:
            for name, topic in self.topics.items():
                if aligned := cycle.sources.get(topic):
                    yield name, _positions(aligned.fields, *stated_states(aligned))[0]


def _positions(fields: tuple[str, ...], *states: Floats) -> tuple[Floats, Floats]:
    """Means and standard deviations of x, y and z, with NaN for an axis without a variance."""
    means, sigmas = (columns(table, fields, *POSE[:3]) for table in states)
    return np.where(np.isnan(sigmas), np.nan, means), sigmas


def _add_truth(cycle: _Cycle, pair: Pair) -> None:
    for name, (gospa, nees) in pair.figures.items():
        cycle.figures += [("gospa", name, gospa), ("nees", name, nees)]
    if cycle.pair is None or len(pair.hidden) > len(cycle.pair.hidden):
        cycle.pair = pair
        if pair.hidden:
            cycle.figures.append(("hidden", FUSED, len(pair.hidden)))
            cycle.peaks["hidden"] = Peak(len(pair.hidden), cycle.time, pair.hidden.means[0])


def _solver_figures(report: Any) -> Iterator[_Figure]:
    yield "iterations", "spent", report.iterations_spent
    yield "iterations", "budget", report.iteration_budget
    if len(report.converged):
        yield "converged", FUSED, 100 * float(np.mean(report.converged))
    for (name, cause), count in drops_in(report).items():
        yield "drops", f"{name}: {cause}", count


def _combined(samples: Mapping[str, Mapping[str, list[float]]]) -> dict[str, dict[str, float]]:
    return {
        chart: {line: round(float(_COMBINE.get(chart, max)(v)), 4) for line, v in lines.items()}
        for chart, lines in samples.items()
    }


def _peak_row(peak: Peak) -> list[float]:
    """The amount, then x and y if they are known."""
    place = peak.place.tolist() if np.isfinite(peak.place).all() else []
    return [round(value, 3) for value in (peak.amount, *place)]

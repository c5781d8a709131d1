"""Judges whether the cycles kept to their time and their budget."""

from __future__ import annotations

from dataclasses import dataclass

from gauss_bary_ros.fusion import Cycle

from ._findings import Level, Problem, ratio

_SATURATED = 0.5  # The share of its time in cycles from which a node cannot follow a faster clock.


@dataclass
class Workload:
    """Totals over the cycles between two reports. Durations are seconds on a steady clock."""

    cycles: int = 0
    busy: float = 0.0
    longest: float = 0.0
    missed: int = 0
    missing_for: float = 0.0
    """The time that passed while cycles were missed."""
    short_of_iterations: int = 0
    short_of_time: int = 0
    spent: int = 0
    allowed: int = 0
    components: int = 0
    converged: int = 0

    def add(self, cycle: Cycle, seconds: float, missed: int, since_previous: float) -> None:
        converged = int(cycle.converged.sum())
        self.cycles += 1
        self.busy += seconds
        self.longest = max(self.longest, seconds)
        self.missed += missed
        self.missing_for += since_previous if missed else 0.0
        if converged < len(cycle.fused):
            if cycle.out_of_time:
                self.short_of_time += 1
            elif 0 < cycle.iteration_budget <= cycle.iterations_spent:
                self.short_of_iterations += 1
        self.spent += cycle.iterations_spent
        self.allowed += cycle.iteration_budget
        self.components += len(cycle.fused)
        self.converged += converged

    def problems(self, rate: float, simulated: bool, elapsed: float) -> list[Problem]:
        problems = []
        if self.missed:
            overran = self._overran(rate, simulated, elapsed)
            problems.append(self._overrun() if overran else self._clock_skip(simulated))
        shortages = {
            "iteration_budget": self.short_of_iterations,
            "time_budget": self.short_of_time,
        }
        if self.cycles and sum(shortages.values()) == self.cycles:
            budgets = " and ".join(name for name, count in shortages.items() if count)
            text = f"the budget ran out in every cycle before all had converged; raise {budgets}"
            problems.append(Problem("budget", Level.WARN, text))
        return problems

    def values(self, elapsed: float) -> dict[str, object]:
        return {
            "rate (Hz)": ratio(self.cycles, elapsed),
            "mean time (ms)": ratio(1e3 * self.busy, self.cycles),
            "longest time (ms)": 1e3 * self.longest,
            "budget used (%)": ratio(100 * self.spent, self.allowed),
            "converged (%)": ratio(100 * self.converged, self.components),
            "components": ratio(self.components, self.cycles),
        }

    def _overran(self, rate: float, simulated: bool, elapsed: float) -> bool:
        """Whether the node was too slow for the missed cycles, or the clock skipped them."""
        if simulated:  # It runs at any pace, so only the node's own work is evidence.
            return self.longest > 1 / rate or self.busy > _SATURATED * elapsed
        return self.missing_for > self.missed / rate

    def _overrun(self) -> Problem:
        level = Level.ERROR if self.missed >= self.cycles else Level.WARN
        text = (
            f"overrun: missed {self.missed} of {self.missed + self.cycles} cycles, and the "
            f"longest took {1e3 * self.longest:.1f} ms; lower rate"
        )
        return Problem("overrun", level, text + (" or iteration_budget" if self.spent else ""))

    def _clock_skip(self, simulated: bool) -> Problem:
        text = f"the clock skipped {self.missed} of {self.missed + self.cycles} cycles"
        if simulated:
            text += "; if that goes on, publish /clock more often or play more slowly"
        return Problem("clock_skip", Level.WARN, text)

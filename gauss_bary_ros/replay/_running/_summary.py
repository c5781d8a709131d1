"""What a replay did, for people and for scripts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from gauss_bary_ros.fusion import Agreement, Cycle, Fate


@dataclass
class Withheld:
    """The tracks of one input that nothing published stood for, for one reason."""

    reason: str
    setting: str
    """The setting behind it; empty if the fault is the publisher's."""
    count: int = 0
    """A track counts once in each cycle."""
    most_at_once: int = 0


@dataclass
class InputSummary:
    """`drops` counts by cause, as `FusionReport` does."""

    topic: str
    received: int = 0
    drops: dict[str, int] = field(default_factory=dict)
    latest_problem: str = ""
    agreement: Agreement | None = None
    """With a `reference`, how the input agreed with it in the last cycle."""
    withheld: dict[str, Withheld] = field(default_factory=dict)
    """By fate, as `Provenance.fate_names` has it."""


@dataclass
class Summary:
    """The result of `replay`, and the keys of `--json`. Counts are totals over all cycles."""

    output: str
    topic: str
    mode: str
    measure: str
    clock: str
    inputs: dict[str, InputSummary]
    iteration_budget: int
    cycles: int = 0
    cycles_left_out: int = 0
    """With `as_recorded`, the recorded cycles whose inputs are not in the bag."""
    components: int = 0
    converged: int = 0
    iterations: int = 0
    most_iterations: int = 0
    bag_seconds: float = 0.0
    wall_seconds: float = 0.0
    cycle_seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        cycles, speed = self.cycles, self.bag_seconds / self.wall_seconds
        outputs = "objects" if self.mode == "fuse" else "components"
        lines = [
            *(f"note: {note}" for note in self.notes),
            f"wrote {self.topic} to {self.output}",
            f"  {self.cycles} cycles of {self.mode} with {self.measure}: {self.bag_seconds:.1f} s"
            f" in {self.wall_seconds:.1f} s, {speed:.0f} times real time",
            f"  {self.components / cycles:.1f} {outputs} a cycle,"
            f" {self.converged} of {self.components} converged",
            f"  {self.iterations / cycles:.1f} iterations a cycle,"
            f" at most {self.most_iterations} of {self.iteration_budget}",
        ]
        for name, source in self.inputs.items():
            lines += _input_lines(name, source)
        return "\n".join(lines)


def _input_lines(name: str, source: InputSummary) -> Iterator[str]:
    drops = ", ".join(f"{count} {cause}" for cause, count in source.drops.items())
    losses = f", dropped {drops or 'none'}" if drops or not source.withheld else ""
    yield f"  {name} ({source.topic}): {source.received} messages{losses}"
    for fate, tracks in source.withheld.items():
        remedy = f"see {tracks.setting}" if tracks.setting else "fix the publisher"
        yield (
            f"    withheld {tracks.count} {fate} over all cycles, at most {tracks.most_at_once} at"
            f" once; {remedy}\n      (such a track {tracks.reason})"
        )
    if source.agreement:
        yield f"    beside the reference: {_in_words(source.agreement)}"


def _in_words(agreement: Agreement) -> str:
    parts = []
    if agreement.share_matched is not None:
        parts.append(f"{agreement.share_matched:.0%} matched")
    if agreement.offset_x is not None and agreement.offset_y is not None:
        parts.append(f"offset x {agreement.offset_x:+.2f} y {agreement.offset_y:+.2f} m")
    if agreement.time_lag is not None:
        parts.append(f"time lag {agreement.time_lag:+.3f} s")
    return ", ".join([*parts, f"covariance scale {agreement.covariance_scale:.2f}"])


def count_cycle(summary: Summary, cycle: Cycle) -> None:
    summary.cycles += 1
    summary.components += len(cycle.fused)
    summary.converged += int(cycle.converged.sum())
    summary.iterations += int(cycle.iterations_spent)
    summary.most_iterations = max(summary.most_iterations, int(cycle.iterations_spent))
    for status in cycle.inputs:
        source = summary.inputs[status.name]
        source.received, source.latest_problem = status.received, status.latest_problem
        source.drops = {cause: int(count) for cause, count in status.drops.items()}
        source.agreement = cycle.agreements.get(status.name)
    for (name, fate), count in cycle.withheld.items():
        _count_withheld(summary.inputs[name].withheld, name, fate, count)


def _count_withheld(totals: dict[str, Withheld], name: str, fate: Fate, count: int) -> None:
    total = totals.setdefault(fate.word, Withheld(fate.meaning, fate.setting_of(name)))
    total.count += count
    total.most_at_once = max(total.most_at_once, count)

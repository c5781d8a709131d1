"""`gauss-bary sweep`: one bag under several measures and budgets, accuracy beside cost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tqdm import tqdm

from .._bags._bag import StrPath, open_bag
from .._defaults import CUTOFF
from .._running._replay import replay
from .._running._summary import Summary
from .._running._wiring import wire
from ._review import Review
from ._scoreboard import FUSED
from ._table import Row


@dataclass
class Sweep:
    """A row for each input, if there is truth to score it by, then one for each variant."""

    rows: list[Row]
    notes: list[str]
    warnings: list[str]


def sweep(
    bag: StrPath,
    params: StrPath | None,
    variants: Sequence[Mapping[str, object]],
    *,
    overrides: Mapping[str, object],
    node: str | None = None,
    truth: str | None = None,
    cutoff: float = CUTOFF,
    progress: bool = False,
    **stretch: Any,
) -> Sweep:
    """Replay once for each variant, which holds the parameters that it changes."""
    with open_bag(bag) as source:
        # All of them now, so that a misspelt last variant does not waste the other replays.
        wirings = [wire(source, params, {**overrides, **v}, node, truth) for v in variants]

    truth = wirings[0].truth
    rows: list[Row] = []
    warnings: list[str] = []
    bar = tqdm(variants, unit="replay", leave=False, disable=None if progress else True)
    for variant, wiring in zip(bar, wirings, strict=True):
        with TemporaryDirectory(prefix="gauss-bary-") as scratch:
            output = Path(scratch, "output")
            settings = wiring.settings.parameters()
            summary = replay(
                bag, output, params, overrides=settings, node=node, truth=truth, **stretch
            )
            with open_bag(output) as result:
                review = Review(result, wiring, summary.topic, cutoff)
                for _ in review.moments() if truth else ():
                    pass
        scored = {row["source"]: row for row in review.rows()}
        fused = scored.pop(FUSED, {})
        rows = rows or list(scored.values())
        chosen = {name: settings[name] for name in variant}
        rows.append({"source": FUSED, **chosen, **fused, **_cost_columns(summary)})
        warnings += [warning for warning in summary.warnings if warning not in warnings]

    scoring = (
        f"scored against {truth} with a cut-off of {cutoff:g} m. Lower is better, but an honest "
        "NEES is 2; hidden is the share of the true objects that an input has and this source lacks"
    )
    advice = scoring if truth else "name the true objects with --truth to see accuracy too"
    return Sweep(rows, [*wirings[0].notes, *summary.notes, advice], warnings)


def _cost_columns(summary: Summary) -> Row:
    return {
        "iterations_per_cycle": summary.iterations / summary.cycles,
        "converged": summary.converged / summary.components if summary.components else None,
        "ms_per_cycle": 1e3 * summary.cycle_seconds / summary.cycles,
    }

"""`gauss-bary tune`: a parameter file, with a few of its settings fitted to bags with truth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from .._bags._bag import open_bag
from .._bags._writer import refuse_overwrite
from .._errors import ReplayError
from .._judging._metrics import Score
from .._judging._scoreboard import FUSED
from .._judging._table import Row, score_columns
from .._running._parameters._writing import with_changes
from .._running._wiring import Wiring, wire
from ._search import search
from ._trial import Recording, alone
from ._trials import Changes, Trials, open_trials

_MOST_FOLDS = 5
_BEFORE, _AFTER = "fused, before", "fused, after"
# What a setting leaves out, by its name and whether it is on.
_PRICES = {
    ("discount_unconfirmed", True): "lowers the weight of what only one input sees",
    ("max_position_sigma", True): "withholds objects whose position is vague",
    ("starts_tracks", False): "withholds what only that input has seen",
}


@dataclass
class Tuning:
    """`rows` has each input alone, and the output before and after."""

    output: str
    changes: dict[str, object]
    cross_validated: bool
    rows: list[Row]
    notes: list[str]
    warnings: list[str]


def tune(
    bags: Sequence[Path],
    params: Path,
    output: Path,
    *,
    cutoff: float,
    overrides: Mapping[str, object],
    node: str | None = None,
    truth: str | None = None,
    clock: str = "auto",
    force: bool = False,
    progress: bool = False,
) -> Tuning:
    """Write `params` to `output` with the fitted values, and with `overrides`."""
    refuse_overwrite(output, force)
    if output.is_dir():
        raise ReplayError(f"{output} is a folder; give a name such as tuned.yaml")
    recordings = []
    for path in {path.resolve(): path for path in bags}.values():  # Twice would leak into its test.
        with open_bag(path) as bag:
            wiring = wire(bag, params, overrides, node, truth)
            if not wiring.truth:
                raise bag.error("tuning needs the true objects; name their topic with --truth")
            recordings.append(Recording(path, wiring, clock, cutoff))
    kept = {**_chosen_inputs([recording.wiring for recording in recordings]), **overrides}
    with_changes(params, node, kept)  # If that fails, it should before the long search.

    with open_trials(recordings, progress) as trials:
        changes, held_out = _fit(trials)
    rows, warnings = _rows(trials, held_out), _warnings(trials, changes)
    *sensors, before, after = (row["gospa"] for row in rows)
    if changes and after > before:
        changes = {}
        warnings.append("the fit did not carry over to other bags, so no setting was changed")
    warnings += _hiding(trials, changes)
    if min(before, after) >= min(sensors):
        best = rows[sensors.index(min(sensors))]["source"]
        warnings.append(f"nothing that was tried beats the best sensor, {best}")

    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(with_changes(params, node, {**kept, **changes}), "utf-8", newline="")
    notes = [
        f"means over {len(recordings)} bag(s), with a cut-off of {cutoff:g} m; an honest NEES is 2"
    ]
    if len(recordings) > 1:
        notes.append("the score after is cross-validated: each bag ran with a fit to other bags")
    return Tuning(str(output), dict(changes), len(recordings) > 1, rows, notes, warnings)


def _fit(trials: Trials) -> tuple[Changes, list[Changes]]:
    """The fit to all bags, and for each bag the fit that it is to be scored with."""
    everything = range(len(trials.recordings))
    folds = min(len(everything), _MOST_FOLDS) if len(everything) > 1 else 0
    training_sets = [[bag for bag in everything if bag % folds != fold] for fold in range(folds)]
    changes, *by_fold = search(trials, [everything, *training_sets])
    held_out = [by_fold[bag % folds] if folds else changes for bag in everything]
    finalists = [(changes, everything), *((one, [bag]) for bag, one in enumerate(held_out))]
    trials.run(finalists, "4/4 final scores", with_hidden=True)
    return changes, held_out


def _chosen_inputs(wirings: Sequence[Wiring]) -> dict[str, object]:
    """The inputs that were taken from the bags: settings for them need their names in the file."""
    inputs = wirings[0].settings.inputs
    if any(wiring.settings.inputs != inputs for wiring in wirings):
        raise ReplayError("the bags have different input topics; name the inputs in the file")
    if not wirings[0].notes:
        return {}
    keys = ("topic", "type")
    own = {f"input.{one.name}.{key}": getattr(one, key) for one in inputs for key in keys}
    return {"inputs": [source.name for source in inputs], **own}


def _rows(trials: Trials, held_out: Sequence[Changes]) -> list[Row]:
    surveys = [trials.result({}, bag).scores for bag in range(len(held_out))]
    names = [alone(source.name) for source in trials.recordings[0].sensors]
    return [
        *(_mean_row(name, [scores[name] for scores in surveys]) for name in names),
        _mean_row(_BEFORE, [scores[FUSED] for scores in surveys]),
        _mean_row(_AFTER, [trials.result(one, b).scores[FUSED] for b, one in enumerate(held_out)]),
    ]


def _mean_row(source: str, scores: Sequence[Score]) -> Row:
    """Each bag counts the same, and id switches add up."""
    columns = [score_columns(score, split=True) for score in scores]
    row: Row = {"source": source}
    for key in columns[0]:
        values = [column[key] for column in columns if column[key] is not None]
        row[key] = (sum(values) if key == "switches" else fmean(values)) if values else None
    return row


def _hiding(trials: Trials, changes: Changes) -> Iterator[str]:
    """GOSPA counts a hidden object no worse than a false one, so say what a gain has cost."""
    prices = [
        f"{name} {price}"
        for name, value in changes.items()
        if (price := _PRICES.get((name.rpartition(".")[2], bool(value))))
    ]
    if prices:
        bags = range(len(trials.recordings))
        before, after = (
            _mean_row("", [trials.result(one, bag).scores[FUSED] for bag in bags])["hidden"] or 0
            for one in ({}, changes)
        )
        yield (
            f"the new file hides {after:.2%} of the real objects that an input is sure of, against"
            f" {before:.2%} before: {'; '.join(prices)}. Undo that if a missed object is worse"
            " for you than a false one"
        )


def _warnings(trials: Trials, changes: Changes) -> list[str]:
    by_kind = {
        kind: f"{recording.path.name}: {text}"
        for bag, recording in enumerate(trials.recordings)
        for kind, text in trials.result(changes, bag).warnings.items()
    }
    warnings = list(by_kind.values())
    if len(trials.recordings) == 1:
        warnings.append(
            "with one bag the score after is not cross-validated, and is likely to flatter the "
            "fit; give several bags"
        )
    return warnings

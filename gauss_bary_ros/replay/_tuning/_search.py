"""A one-factor-at-a-time search, made for several training sets at once so that they share trials.

First the reference is chosen. From there each other setting is varied alone, and those that help
are taken together. So few choices leave little room to fit noise.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import InputSettings, Settings

from .._judging._scoreboard import FUSED
from ._trial import LAGS
from ._trials import Changes, Trials

# A change must lower the mean GOSPA by this part. Less is likely to be chance.
_LEAST_GAIN = 0.005
_WEIGHT_FACTORS = (0.25, 4.0)
_SIGMAS_IN_CUTOFFS = (0.5, 1.0)

Bags = Sequence[int]


def search(trials: Trials, training_sets: Sequence[Bags]) -> list[Changes]:
    """The best changes for each set, found from the trials on its own bags alone."""
    given, sensors = trials.recordings[0].wiring.settings, trials.recordings[0].sensors
    names = ["", *(source.name for source in sensors)]
    has_choice = given.mode == "fuse" and len(sensors) > 1
    references = [{"reference": name} for name in names if has_choice and name != given.reference]
    trials.run(
        [(one, bags) for bags in training_sets for one in [{}, *references]], "1/4 reference"
    )
    bases = [_best(trials, {}, references, bags) for bags in training_sets]

    plans = [
        (
            base,
            [[{**base, **change} for change in factor] for factor in _factors(trials, bags)],
            bags,
        )
        for base, bags in zip(bases, training_sets, strict=True)
    ]
    singles = [(one, bags) for _, factors, bags in plans for factor in factors for one in factor]
    trials.run(singles, "2/4 each setting")

    finalists = []
    for base, factors, bags in plans:
        winners = [_best(trials, base, factor, bags) for factor in factors]
        winners.sort(key=lambda changes: _gospas(trials, changes, bags).mean())
        finalists.append([*winners, _together(given, winners)])
    trials.run(
        [(one[-1], bags) for one, bags in zip(finalists, training_sets, strict=True)],
        "3/4 together",
    )
    return [
        _best(trials, base, candidates, bags)
        for (base, _, bags), candidates in zip(plans, finalists, strict=True)
    ]


def _factors(trials: Trials, bags: Bags) -> Iterator[list[Changes]]:
    """For each setting, its other values."""
    recording = trials.recordings[0]
    given, sensors = recording.wiring.settings, recording.sensors
    for at, source in enumerate(sensors):
        prefix = f"input.{source.name}"
        errors = sum(trials.result({}, bag).lag_errors[source.name] for bag in bags)
        yield _retimed(source, np.asarray(errors))
        if at or len(sensors) > 2:  # Of two inputs, only the ratio matters.
            weights = [min(source.weight * factor, 1e6) for factor in _WEIGHT_FACTORS]
            yield [{f"{prefix}.weight": weight} for weight in weights if weight != source.weight]
        if given.mode == "fuse" and len(sensors) > 1:
            yield [{f"{prefix}.splits_objects": not source.splits_objects}]
            toggled = {f"{prefix}.starts_tracks": not source.starts_tracks}
            yield [toggled] if _starts_tracks(given, toggled) else []
    if given.mode == "fuse" and len(sensors) > 1:
        yield [{"discount_unconfirmed": not given.discount_unconfirmed}]
    if given.mode == "fuse":
        sigmas = [0.0, *(share * recording.cutoff for share in _SIGMAS_IN_CUTOFFS)]
        yield [{"max_position_sigma": one} for one in sigmas if one != given.max_position_sigma]


def _retimed(source: InputSettings, errors: Floats) -> list[Changes]:
    """The offset that brings the input's tracks nearest the truth, if that is any nearer."""
    if errors.min() >= (1 - _LEAST_GAIN) * errors[len(LAGS) // 2]:
        return []
    lag, prefix = float(LAGS[errors.argmin()]), f"input.{source.name}"
    changes = {f"{prefix}.time_offset": round(source.time_offset - lag, 6)}
    if lag > 0:  # Its messages are now older on arrival, and must stay in use as long as before.
        changes[f"{prefix}.timeout"] = min(round(source.timeout + lag, 6), 1e6)
    return [changes]


def _together(given: Settings, ranked: Sequence[Changes]) -> Changes:
    together: dict[str, object] = {}
    for changes in ranked:
        if given.mode != "fuse" or _starts_tracks(given, {**together, **changes}):
            together |= changes
    return together


def _starts_tracks(given: Settings, changes: Changes) -> bool:
    return any(
        changes.get(f"input.{source.name}.starts_tracks", source.starts_tracks)
        for source in given.inputs
    )


def _best(trials: Trials, base: Changes, candidates: Sequence[Changes], bags: Bags) -> Changes:
    """The best candidate that clearly beats `base` and breaks no input's timing, or else `base`."""
    before = _gospas(trials, base, bags)

    def is_better(changes: Changes) -> bool:
        after = _gospas(trials, changes, bags)
        timely = all(
            trials.result(changes, b).mistimed <= trials.result(base, b).mistimed for b in bags
        )
        # One odd recording must not decide for all.
        general = np.count_nonzero(after < before) >= np.count_nonzero(after > before)
        return bool(timely and general and after.mean() < (1 - _LEAST_GAIN) * before.mean())

    better = filter(is_better, candidates)
    return min(better, key=lambda changes: _gospas(trials, changes, bags).mean(), default=base)


def _gospas(trials: Trials, changes: Changes, bags: Bags) -> Floats:
    return np.array([trials.result(changes, bag).scores[FUSED].gospa for bag in bags])

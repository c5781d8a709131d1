"""One entry for each track of each message in use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices

from .._state._estimate import Estimate
from .._state._input_status import InputStatus, Roll
from ._decisions import Comparisons, Decisions
from ._fates import Fate, Rejection

_FIELDS = ("x", "y", "z", "vx", "vy", "yaw", "length", "width", "height")
_FATE_NAMES = tuple(fate.word for fate in Fate)
_REJECTION_NAMES = tuple(rejection.word for rejection in Rejection)


@dataclass(frozen=True)
class Provenance:
    """What became of each track in a cycle. `msg/Provenance.msg` describes each field."""

    input_names: tuple[str, ...]
    fate_names: tuple[str, ...]
    inputs: Indices
    track_ids: Ids
    outputs: Indices
    fates: Indices
    components: Indices
    shares: Floats
    weights: Floats
    labels: Indices
    fields: tuple[str, ...]
    means: Floats
    sigmas: Floats
    partners: Indices
    partner_distances: Floats
    partner_scores: Floats
    rejection_names: tuple[str, ...]
    rivals: Indices
    rival_distances: Floats
    rival_scores: Floats
    rejections: Indices


def withheld_counts(
    statuses: Sequence[InputStatus], decisions: Decisions | None
) -> dict[tuple[str, Fate], int]:
    """Return how many tracks nothing published stands for, by input and fate."""
    counts: Counter[tuple[int, int]] = Counter()
    if decisions is not None and (lost := decisions.outputs < 0).any():
        counts.update(
            zip(decisions.inputs[lost].tolist(), decisions.fates[lost].tolist(), strict=True)
        )
    for at, status in enumerate(statuses):
        if status.roll and len(status.roll) > len(status.aligned or ()):
            counts.update((at, fate) for fate in status.roll.fates[status.roll.rows < 0].tolist())
    return {(statuses[at].name, Fate(fate)): count for (at, fate), count in sorted(counts.items())}


def provenance(
    statuses: Sequence[InputStatus], decisions: Decisions | None, shown: Estimate | None
) -> Provenance:
    """Return the entries, input after input. `shown` is `decisions.tracks` in the output frame."""
    decisions = decisions or _NOTHING
    rolls = [status.roll or Roll.complete(_NOTHING.tracks) for status in statuses]
    roll, inputs = Roll.join(rolls), np.repeat(range(len(rolls)), [len(one) for one in rolls])
    count, starts = len(decisions.inputs), np.zeros(len(rolls), np.intp)
    starts[decisions.inputs[::-1]] = np.arange(count)[::-1]
    rows = np.where(roll.rows < 0, -1, starts[inputs] + roll.rows)
    own = np.where(roll.fates == Roll.PASSED_ON, rows, -1)
    entries = np.full(count + 1, -1)  # The entry of each row; the last stands for -1.
    entries[own[own >= 0]] = np.flatnonzero(own >= 0)

    def of(values: Floats, at: Indices, missing: float) -> Floats:
        return np.concatenate([values, np.full((1, *values.shape[1:]), missing, values.dtype)])[at]

    outputs = of(decisions.outputs, rows, -1)
    shares_fate = (rows >= 0) & ((own >= 0) | (outputs < 0))
    partners, partner_distances, partner_scores, _ = decisions.comparisons.best(count, joined=True)
    rivals, distances, scores, rejections = decisions.comparisons.best(count, joined=False)
    fields = tuple(name for name in _FIELDS if shown and name in shown.fields)
    means, sigmas = _states(shown, fields) if shown else np.zeros((2, count, 0))
    return Provenance(
        input_names=tuple(status.name for status in statuses),
        fate_names=_FATE_NAMES,
        inputs=inputs,
        track_ids=roll.ids,
        outputs=outputs,
        fates=np.where(shares_fate, of(decisions.fates, rows, 0), roll.fates),
        components=roll.components,
        shares=of(decisions.shares, own, 0.0),
        weights=roll.weights,
        labels=roll.labels,
        fields=fields,
        means=of(means, rows, np.nan),
        sigmas=of(sigmas, rows, np.nan),
        partners=entries[np.where(own < 0, rows, of(partners, own, -1))],
        partner_distances=of(partner_distances, own, np.nan),
        partner_scores=of(partner_scores, own, np.nan),
        rejection_names=_REJECTION_NAMES,
        rivals=entries[of(rivals, own, -1)],
        rival_distances=of(distances, own, np.nan),
        rival_scores=of(scores, own, np.nan),
        rejections=of(rejections, own, Rejection.NONE),
    )


def _states(tracks: Estimate, fields: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Return means and standard deviations, with NaN for what is not stated."""
    at = [tracks.fields.index(name) for name in fields]
    means, variances = tracks.means[:, at], tracks.variances[:, at]
    sigmas = np.sqrt(np.where(variances > 0, variances, np.nan))
    return np.where((variances > 0) | (means != 0), means, np.nan), sigmas


_NO_ROWS = np.zeros(0, np.intp)
_NOTHING = Decisions(
    Estimate.empty(0, ""), _NO_ROWS, _NO_ROWS, _NO_ROWS, np.zeros(0), Comparisons.none()
)

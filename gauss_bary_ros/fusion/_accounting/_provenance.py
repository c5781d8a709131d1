"""One entry for each track of each message in use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices

from .._state._estimate import Estimate
from .._state._fields import columns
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
    counts: dict[tuple[str, Fate], int] = {}
    decisions = decisions or _NOTHING
    any_withheld = (decisions.outputs < 0).any()
    for at, status in enumerate(statuses):
        if (roll := status.roll) and (any_withheld or len(roll) > len(status.aligned or ())):
            rows = np.flatnonzero(decisions.inputs == at)[roll.rows[roll.rows >= 0]]
            fates = decisions.fates[rows[decisions.outputs[rows] < 0]]
            totals = np.bincount(np.concatenate([fates, roll.fates[roll.rows < 0]])).tolist()
            counts |= {(status.name, Fate(fate)): n for fate, n in enumerate(totals) if n}
    return counts


def provenance(
    statuses: Sequence[InputStatus], decisions: Decisions | None, shown: Estimate | None
) -> Provenance:
    """Return the entries, input after input. `shown` is `decisions.tracks` in the output frame."""
    decisions = decisions or _NOTHING
    rolls = [status.roll or _NO_ROLL for status in statuses]
    roll, inputs = Roll.join(rolls), np.arange(len(rolls)).repeat([len(one) for one in rolls])
    count, starts = len(decisions.inputs), np.zeros(len(rolls), np.intp)
    starts[decisions.inputs[::-1]] = np.arange(count)[::-1]
    fields = tuple(name for name in _FIELDS if shown and name in shown.fields)

    # A row for each track that was decided on, and a last one, -1, for those that were not.
    links, figures = np.full((count + 1, 2), -1), np.full((count + 1, 2 * len(fields)), np.nan)
    links[:-1, 0], links[:-1, 1] = decisions.outputs, decisions.fates
    if shown:
        figures[:-1] = _states(shown, fields)
    rows = np.where(roll.rows < 0, -1, starts[inputs] + roll.rows)
    own = np.where(roll.fates == Roll.PASSED_ON, rows, -1)
    entries = np.empty(count + 1, np.intp)
    entries[own], entries[-1] = np.arange(len(own)), -1
    (outputs, fates), figures = links[rows].T, figures[rows]
    others, distances, scores, rejections = (
        part[:, own] for part in decisions.comparisons.best(count)
    )
    return Provenance(
        input_names=tuple(status.name for status in statuses),
        fate_names=_FATE_NAMES,
        inputs=inputs,
        track_ids=roll.ids,
        outputs=outputs,
        # A merged duplicate keeps that fate, unless what it went into is withheld.
        fates=np.where((own >= 0) | ((rows >= 0) & (outputs < 0)), fates, roll.fates),
        components=roll.components,
        shares=np.append(decisions.shares, 0.0)[own],
        weights=roll.weights,
        labels=roll.labels,
        fields=fields,
        means=figures[:, : len(fields)],
        sigmas=figures[:, len(fields) :],
        partners=entries[np.where(own < 0, rows, others[0])],
        partner_distances=distances[0],
        partner_scores=scores[0],
        rejection_names=_REJECTION_NAMES,
        rivals=entries[others[1]],
        rival_distances=distances[1],
        rival_scores=scores[1],
        rejections=rejections[1],
    )


def _states(tracks: Estimate, fields: tuple[str, ...]) -> Floats:
    """Return means and then standard deviations, with NaN for what is not stated."""
    at = columns(tracks.fields, fields)
    means, known = tracks.means[:, at], tracks.known[:, at]
    states = np.hstack([means, np.sqrt(tracks.variances[:, at])])
    return np.where(np.hstack([known | (means != 0), known]), states, np.nan)


_NO_ROWS = np.zeros(0, np.intp)
_NOTHING = Decisions(
    Estimate.empty(0, ""), _NO_ROWS, _NO_ROWS, _NO_ROWS, np.zeros(0), Comparisons.none()
)
_NO_ROLL = Roll.complete(_NOTHING.tracks)

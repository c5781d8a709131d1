"""Average: what a verdict leaves out, whom it trusts less, and what the output must cover."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, la

from .._matching._pool import Pool
from .._state._estimate import Estimate
from .._state._fields import ANGLES, columns
from .._state._orientation import wrapped
from ._checking import POSITION, Verdict
from ._history import is_informed

# A drift takes seconds to reach the gate, so doubt sets in at this share of it. At the default
# gate, honest pairs stay below that 19 times in 20.
_UNUSUAL = 0.25
_DEGREES_OF_FREEDOM = 4.0  # Of the Student's t that weighs what is unusual.
_FULL_SAY = 0.05  # The share of the output from which a voter's mere doubt counts in full.


def enforced(members: Pool, voters: Indices, verdict: Verdict) -> Pool:
    """Return the components, each of one of the `voters`, less the fields that they have lost.

    One that is outvoted, or marks a field as useless, still gives what no other has, unless it is
    frozen.
    """
    estimate, frozen = members.estimate, (verdict.outvoted & verdict.frozen)[POSITION, voters, None]
    kept = (verdict.kept.T @ verdict.fields | ~verdict.fields.any(axis=0))[voters]
    kept &= is_informed(estimate)
    kept |= (~kept.any(axis=0) | (_unrivalled(verdict)[voters] > 0)) & ~frozen
    if (estimate.known & ~kept).any():
        covariances = estimate.covariances * la.outer(kept)
        estimate = replace(estimate, means=estimate.means * kept, covariances=covariances)
    weights = members.input_weights * _trust(verdict)[voters]
    return replace(members, estimate=estimate, input_weights=weights)


def covering(fused: Estimate, weights: Floats, verdict: Verdict) -> Estimate:
    """Return it widened towards each voter, by the share of the output that this one doubts."""
    doubts = (_excess(verdict) / (1 - _UNUSUAL)).clip(max=1.0)
    if not (doubts.any() or verdict.conflicts.any()):
        return fused
    precisions = weights[:, None] / verdict.kept_variances
    shares = precisions / precisions.sum(axis=0).clip(1e-300)
    against = np.maximum(
        verdict.conflicts @ shares, doubts @ shares * (shares / _FULL_SAY).clip(max=1.0)
    )
    against *= verdict.fields[:, None] & (shares > 0)
    offsets = np.vstack(np.sqrt(against) * differences(verdict.voters, fused.means))
    spread = offsets.T @ offsets + np.diag(_unrivalled(verdict).max(axis=0))
    return replace(fused, covariances=fused.covariances + spread)


def differences(estimate: Estimate, means: Floats) -> Floats:
    """Return its means less `means`, with the angles the short way round."""
    offsets, angles = estimate.means - means, columns(estimate.fields, ANGLES)
    offsets[:, angles] = wrapped(offsets[:, angles])
    return offsets


def _excess(verdict: Verdict) -> Floats:
    """Return the share of the gate by which each pair that is kept is further apart than usual."""
    excess = (verdict.squares / verdict.gates - _UNUSUAL).clip(0.0)
    return np.asarray(excess * la.outer(verdict.kept))


def _trust(verdict: Verdict) -> Floats:
    """Each unusual distance costs both of the pair alike, so it takes a third to tip the scales."""
    squares = _excess(verdict)[POSITION] * np.nan_to_num(verdict.gates[POSITION])
    costs = np.log1p(squares / _DEGREES_OF_FREEDOM).sum(axis=1)
    least = costs[verdict.kept[POSITION]].min(initial=costs.max())
    return np.asarray(np.exp(-(costs - least).clip(0.0)))


def _unrivalled(verdict: Verdict) -> Floats:
    """Return each outvoted position's squared error, on an axis where all others are vaguer."""
    lost, axes = verdict.outvoted[POSITION], verdict.fields[POSITION]
    others = verdict.kept_variances.min(axis=0)
    if not lost.any():
        return np.zeros((len(lost), len(axes)))
    proofs = np.maximum(verdict.squares, verdict.gates)[POSITION]
    proofs = np.where(verdict.conflicts[POSITION], proofs, 0.0).max(axis=1, keepdims=True)
    errors = proofs * (others + verdict.voters.variances)[:, axes].min(axis=1, keepdims=True)
    return np.where(lost[:, None] & axes & verdict.voters.known & (errors < others), errors, 0.0)

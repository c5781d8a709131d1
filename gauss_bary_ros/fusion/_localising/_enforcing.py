"""A verdict carried out: what is left out of the average, and what the output must cover."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, la

from .._state._estimate import Estimate
from .._state._fields import ANGLES, columns
from .._state._orientation import wrapped
from ._checking import POSITION, Verdict
from ._history import is_informed


def without_outvoted(members: Estimate, voters: Indices, verdict: Verdict) -> Estimate:
    """Return the components, each of one of the `voters`, less the fields that they have lost.

    One that has lost its position, or marks a field as useless, still gives what no other has,
    unless it is frozen.
    """
    lost = verdict.outvoted[POSITION, voters, None]
    kept = is_informed(members) & ~(verdict.outvoted.T @ verdict.fields)[voters] & ~lost
    kept |= ~kept.any(axis=0) & ~(lost & verdict.frozen[POSITION, voters, None])
    if (kept | ~members.known).all():
        return members
    return replace(
        members, means=members.means * kept, covariances=members.covariances * la.outer(kept)
    )


def covering(fused: Estimate, weights: Floats, verdict: Verdict) -> Estimate:
    """Return it with the mean square of its distance from each part's alternatives added."""
    if not verdict.disputed.any():
        return fused
    voters = verdict.voters
    offsets, informed = differences(voters, fused.means), is_informed(voters)
    precisions = weights[:, None] * informed / np.where(informed, voters.variances, 1.0)
    covariances = fused.covariances.copy()
    for fields, camps in zip(verdict.fields, verdict.camps, strict=True):
        if len(camps) > 1:
            centres = camps @ (precisions * offsets) / (camps @ precisions).clip(1e-300)
            covariances += la.outer(centres * fields).mean(axis=0)
    return replace(fused, covariances=covariances)


def differences(estimate: Estimate, means: Floats) -> Floats:
    """Return its means less `means`, with the angles the short way round."""
    offsets, angles = estimate.means - means, columns(estimate.fields, ANGLES)
    offsets[:, angles] = wrapped(offsets[:, angles])
    return offsets

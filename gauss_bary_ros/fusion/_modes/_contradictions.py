"""Inputs that describe one thing, and cannot all be right."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gauss_bary_ros.core._internal import resolve, row_of_least

from .._config._settings import Settings
from .._matching._gating import Gating
from .._matching._pool import Pool
from .._state._estimate import Estimate
from .._state._fields import ANGLES, columns
from .._state._orientation import wrapped


def contradictions(pool: Pool, settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield the name of each input to suspect, and why.

    Two inputs contradict each other if their heaviest components fail the χ² gate. If most
    inputs contradict one, it alone is named.
    """
    inputs, keys = np.unique(pool.inputs, return_inverse=True)
    if len(inputs) < 2:
        return
    pool, count = pool.select(row_of_least(-pool.estimate.weights, keys)), len(inputs)
    estimate = pool.estimate
    gating, pairs = Gating(estimate, pool.heading_flips), np.triu_indices(count, 1)
    conflicts = np.zeros((count, count), bool)
    conflicts[pairs] = (gating.margins(*pairs, settings.gate) <= 0) & gating.share_fields(*pairs)
    conflicts |= conflicts.T
    voters = np.ones((count, count), bool)  # Only those that know the field in dispute.
    for row in np.flatnonzero(conflicts.any(axis=1)):
        field, _ = _largest_gap(estimate.select(np.array([row, conflicts[row].argmax()])))
        voters[row] = estimate.known[:, field]
    outvoted = 2 * conflicts.sum(axis=1) > voters.sum(axis=1)
    outvoted &= 2 * (voters & ~outvoted).sum(axis=1) > voters.sum(axis=1)
    conflicts[np.ix_(~outvoted, outvoted)] = False

    names = [settings.inputs[at].name for at in inputs]
    for row in np.flatnonzero(conflicts.any(axis=1)):
        other = conflicts[row].argmax()
        _, gap = _largest_gap(estimate.select(np.array([row, other])))
        if not outvoted[row]:
            text = f"it contradicts {names[other]} {gap}, and no majority says which is right"
        elif resolve(settings.measure, settings.alpha).has_local_minima:
            text = f"it contradicts most of the inputs {gap}"
        else:
            text = f"it contradicts most of the inputs {gap}; measure hellinger keeps the majority"
        yield names[row], text


def _largest_gap(pair: Estimate) -> tuple[int, str]:
    """Return the field in which two components differ most, and a text that says so."""
    gaps, angles = pair.means[0] - pair.means[1], columns(pair.fields, ANGLES)
    gaps[angles] = wrapped(gaps[angles])
    sigmas = np.where(pair.known.all(axis=0), abs(gaps) / np.sqrt(pair.variances.sum(axis=0)), 0.0)
    at = sigmas.argmax()
    return int(at), f"by {abs(gaps[at]):.3g} in {pair.fields[at]} ({sigmas[at]:.1f} sigma)"

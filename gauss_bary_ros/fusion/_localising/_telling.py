"""A verdict in the terms of warnings and of provenance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gauss_bary_ros.core._internal import Indices

from .._accounting._decisions import Comparisons, Decisions
from .._accounting._fates import Fate, Rejection
from .._config._input_settings import InputSettings
from .._state._estimate import Estimate
from ._checking import PARTS, POSITION, WELL_INSIDE, Verdict
from ._enforcing import differences
from ._history import is_informed


def warnings(
    verdict: Verdict, sources: Sequence[InputSettings], *, enforced: bool
) -> Iterator[tuple[str, str]]:
    """Yield each input that is outvoted or in dispute and still far off, and why."""
    failing = (
        verdict.conflicts & (verdict.squares > WELL_INSIDE * verdict.gates) & verdict.kept[:, None]
    )
    blamed = (verdict.outvoted | verdict.disputed) & failing.any(axis=2)
    for row in np.flatnonzero(blamed.any(axis=0)).tolist():
        part = int(blamed[:, row].argmax())
        rivals, subject = np.flatnonzero(failing[part, row]).tolist(), list(PARTS)[part]
        gap = _largest_gap(verdict.voters.select(np.array([row, rivals[0]])), verdict, part)
        text = f"it contradicts {' and '.join(sources[at].name for at in rivals)} {gap}"
        if verdict.disputed[part, row]:
            text += ", and no majority says which is right"
            done, remedy = "the output covers both", "make the output cover both"
        else:
            if verdict.frozen[part, row]:
                text += f", and its {subject} has stopped changing"
            elif verdict.suspects[part, row]:
                text += ", and has left the path that its own motion gave"
            done, remedy = f"its {subject} is left out until it agrees again", "leave it out"
        text += f"; {done if enforced else f'set cross_check: true to {remedy}'}"
        if sources[row].type == "navsat_fix" and not verdict.suspects[part, row]:
            text += "; if it has never agreed, check datum and datum_yaw"
        yield sources[row].name, text


def with_fates(decisions: Decisions, rows: Indices, voters: Indices, verdict: Verdict) -> Decisions:
    """Return the decisions with the verdict on these `rows`, each of one of the `voters`."""
    lost, is_unused = verdict.outvoted[:, voters].any(axis=0), decisions.outputs[rows] < 0
    fates = decisions.fates.copy()
    fates[rows] = np.select(
        [lost & is_unused, is_unused, lost, verdict.disputed[:, voters].any(axis=0)],
        np.array([Fate.OUTVOTED, Fate.NO_COVARIANCE, Fate.PARTLY_OUTVOTED, Fate.DISPUTED]),
        fates[rows],
    )
    shares = decisions.shares.copy()
    shares[rows[verdict.outvoted[POSITION, voters]]] = 0.0
    return replace(decisions, fates=fates, shares=shares / (shares.sum() or 1.0))


def comparisons(verdict: Verdict) -> Comparisons:
    """Return each pair of voters by the part in which it agrees least."""
    shared = np.isfinite(verdict.gates)
    firsts, seconds = np.nonzero(np.triu(shared.any(axis=0), 1))
    tension = np.where(shared, verdict.squares / verdict.gates + verdict.conflicts, -1.0)
    at = tension.argmax(axis=0)[firsts, seconds], firsts, seconds
    return Comparisons(
        verdict.rows[firsts],
        verdict.rows[seconds],
        np.sqrt(verdict.squares[at]),
        verdict.gates[at] - verdict.squares[at],
        np.where(verdict.conflicts[at], Rejection.OUTSIDE_GATE, Rejection.NONE),
    )


def _largest_gap(pair: Estimate, verdict: Verdict, part: int) -> str:
    gaps = abs(differences(pair, pair.means[1])[0])
    shared = is_informed(pair).all(axis=0) & verdict.fields[part]
    sigmas = np.where(shared, gaps / np.sqrt(pair.variances.sum(axis=0)), 0.0)
    at = sigmas.argmax()
    return f"by {gaps[at]:.3g} in {pair.fields[at]} ({sigmas[at]:.1f} sigma)"

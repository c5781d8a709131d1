"""Which components of different inputs are the same object."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._arrays import Indices
from gauss_bary_ros.core._merging import classes_differ
from gauss_bary_ros.core._segments import Segments

from ._assignment import assign
from ._borrowing import Lags
from ._comparing import Comparison, gate_sizes
from ._pool import Pool

# Both in squared standard deviations: how much better a new match must be to break up an old one,
# and how much better a tentative track must fit to take a match from an established one.
_LOYALTY = 4.0
_SENIORITY = 20.0


def associate(pool: Pool, former: Indices, gate: float) -> tuple[Indices, Indices]:
    """Return each component's group, and the component that speaks for each group.

    Input after input is matched to the groups so far by gated optimal assignment, so a group has
    at most one component of each. `former` is the object that each component's track was part of
    in the last cycle, or -1.
    """
    estimate = pool.estimate
    comparison = Comparison(estimate, pool.heading_flips, Lags(estimate, pool.ages))
    reach = gate_sizes(gate, len(estimate.fields))[-1]
    known = estimate.known
    # The speaker is the member that knows the most fields, and then knows them best.
    vagueness = np.log(np.where(known, estimate.variances, 1e100)).sum(axis=1)
    standings = _SENIORITY * np.minimum(estimate.weights, 1.0)

    keys = np.empty(len(pool), np.intp)
    speakers = np.zeros(0, np.intp)
    classes = estimate.labels[:0]
    for rows in np.split(np.arange(len(pool)), np.flatnonzero(np.diff(pool.inputs)) + 1):
        groups, places = comparison.candidates(speakers, rows, reach)
        allowed = ~classes_differ(classes[groups], estimate.labels[rows[places]])
        groups, members = groups[allowed], rows[places[allowed]]
        others = speakers[groups]
        margins = comparison.margins(others, members, gate)
        if not known.all():  # Then no speaker can answer for all that its group knows.
            margins[_contradicted(comparison, keys[: rows[0]], groups, members, gate)] = 0.0
        loyal = (former[others] == former[members]) & (former[members] >= 0)
        bonuses = _LOYALTY * loyal + standings[others] + standings[members]
        groups, members = assign(groups, members, np.where(margins > 0, margins + bonuses, 0.0))

        keys[rows] = -1
        keys[members] = groups
        classes[groups] = np.maximum(classes[groups], estimate.labels[members])
        clearer = vagueness[members] < vagueness[speakers[groups]]
        speakers[groups[clearer]] = members[clearer]
        unmatched = rows[keys[rows] < 0]
        keys[unmatched] = len(speakers) + np.arange(len(unmatched))
        speakers = np.concatenate([speakers, unmatched])
        classes = np.concatenate([classes, estimate.labels[unmatched]])
    return keys, speakers


def _contradicted(
    comparison: Comparison, keys: Indices, groups: Indices, newcomers: Indices, gate: float
) -> Indices:
    """Return the pairs whose newcomer is outside the gate of a member that it can be held to."""
    segments, order = Segments.sorting(keys)
    pairs, places = segments.select(groups)
    members, others = order[places], newcomers[pairs.owners]
    outside = comparison.margins(members, others, gate) <= 0
    return pairs.owners[outside & comparison.share_fields(members, others)]

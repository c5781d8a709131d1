"""Which components of different inputs are the same object."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._internal import Indices, Mask, Segments, classes_differ, greatest

from .._state._estimate import Estimate
from .._state._motion_compensation import MotionCompensation, steady
from ._assignment import assign
from ._disputes import Disputes
from ._extents import Returns
from ._gating import Gating, gate_sizes
from ._pool import Pool
from ._tracks import Tracks

# Both in squared standard deviations: how much better a new match must be to break up an old one,
# and how much better a tentative track must fit to take a match from an established one.
_HYSTERESIS = 4.0
_EXISTENCE_BONUS = 20.0
# A track that has jumped with its frame may land on another object of an input that has yet to.
_RELOCATION_BONUS = 1e3


@dataclass(frozen=True)
class Association:
    """Each component's group, and the component that stands for each group."""

    keys: Indices
    representatives: Indices
    classes: Indices
    """Each component's, with confusable ones as one."""
    disputes: Disputes

    def groups(self, members: Pool) -> Estimate:
        """Return each group as its representative, and of unknown class while that is disputed."""
        keys, rows = self.keys, self.representatives
        labels = greatest(self.classes, keys, len(rows))
        labels[keys[classes_differ(self.classes, labels[keys])]] = 0
        flips = members.heading_flips[rows]
        groups = replace(members.estimate.select(rows), labels=labels, heading_flips=flips)
        # The doubt that a jump leaves would bring the object that it came from within the gate.
        groups = replace(groups, apparent_rates=steady(groups.apparent_rates))
        compensation = MotionCompensation(groups, members.ages[rows])
        return compensation.compensated(groups, np.arange(len(rows)))


def associate(
    tracks: Tracks, gating: Gating, former: Indices, returns: Returns, gate: float
) -> Association:
    """Match input after input to the groups so far, by gated optimal assignment.

    A group so has at most one component of each input, `returns` aside, which join their boxes.
    `former` is the object that each component's id was last part of, or -1.
    """
    pool, estimate = tracks.pool, gating.estimate
    reach, known = gate_sizes(gate, len(estimate.fields))[-1], estimate.known
    # The representative is the member that knows the most fields, and then knows them best.
    log_volumes = np.einsum("nd->n", np.log(estimate.variances + 1e100 * ~known))
    existence_bonuses = _EXISTENCE_BONUS * np.minimum(estimate.weights, 1.0)
    disputes = Disputes(tracks, gating, gate)

    keys = np.full(len(pool), -1)
    inputs = pool.inputs.copy()
    inputs[returns.rows] = -1
    representatives, *later = ((inputs == index).nonzero()[0] for index in pool.order)
    keys[representatives] = np.arange(len(representatives))
    classes = estimate.labels[representatives]
    for rows in later:
        groups, places = gating.near(representatives, rows, reach)
        groups, members, bound = _with_last_matches(tracks, representatives, rows, groups, places)
        others = representatives[groups]
        margins, opponents = gating.margins(others, members, gate), others.copy()
        if not estimate.complete:  # Then no representative can answer for all that its group knows.
            pairs, opposed = _contradicted(gating, keys, groups, members, gate)
            margins[pairs], opponents[pairs] = 0.0, opposed
        same_class = ~classes_differ(classes[groups], estimate.labels[members])
        allowed = disputes.judge(members, opponents, margins, same_class, bound)
        allowed &= ~returns.rule_out(pool.inputs, keys, groups, members)
        matched_before = (former[others] == former[members]) & (former[members] >= 0)
        gains = np.where(same_class, np.maximum(margins, 0.0), 0.0) + (
            _HYSTERESIS * (matched_before | (bound & (margins <= 0)))
            + _RELOCATION_BONUS * disputes.relocating
            + existence_bonuses[others]
            + existence_bonuses[members]
        )
        chosen = assign(groups, members, gains * allowed)
        disputes.accept(rows, chosen)

        groups, members = groups[chosen], members[chosen]
        keys[members] = groups
        classes[groups] = np.maximum(classes[groups], estimate.labels[members])
        clearer = log_volumes[members] < log_volumes[representatives[groups]]
        representatives[groups[clearer]] = members[clearer]
        unmatched = rows[keys[rows] < 0]
        keys[unmatched] = len(representatives) + np.arange(len(unmatched))
        representatives = np.concatenate([representatives, unmatched])
        classes = np.concatenate([classes, estimate.labels[unmatched]])
    keys[returns.rows] = keys[returns.boxes]
    return Association(keys, representatives, estimate.labels, disputes)


def _with_last_matches(
    tracks: Tracks, representatives: Indices, rows: Indices, groups: Indices, places: Indices
) -> tuple[Indices, Indices, Mask]:
    """Add the pairs that were one object in the last cycle, however far apart, and mark them."""
    successors = np.full(tracks.objects.max() + 2, -1)  # By last cycle's object; the end is for -1.
    successors[tracks.objects[representatives]] = np.arange(len(representatives))
    successors[-1] = -1
    last_groups = successors[tracks.objects[rows]]
    bound, new = (last_groups >= 0).nonzero()[0], last_groups[places] != groups
    members = rows[np.concatenate([bound, places[new]])]
    groups = np.concatenate([last_groups[bound], groups[new]])
    return groups, members, np.arange(len(members)) < len(bound)


def _contradicted(
    gating: Gating, keys: Indices, groups: Indices, newcomers: Indices, gate: float
) -> tuple[Indices, Indices]:
    """Return the pairs whose newcomer is outside the gate of a member of the group, and those."""
    grouped = np.flatnonzero(keys >= 0)
    segments, order = Segments.sorting(keys[grouped])
    pairs, places = segments.select(groups)
    members, others = grouped[order[places]], newcomers[pairs.owners]
    outside = (gating.margins(members, others, gate) <= 0) & gating.share_fields(members, others)
    return pairs.owners[outside], members[outside]

"""Where the iteration starts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._batch._arrays import Floats, Indices, Mask
from .._batch._gaussians import Gaussians
from .._batch._groups import Groups
from .._measures import Measure

_MOST_COMPONENT_STARTS = 8


class Starts(NamedTuple):
    """Starting points, any number for each group."""

    groups: Indices
    points: Gaussians

    def of(self, chosen: Mask) -> Starts:
        """Return the starts of the chosen groups."""
        rows = np.flatnonzero(chosen[self.groups])
        return Starts(self.groups[rows], self.points[rows])


def one_each(points: Gaussians) -> Starts:
    """Return the starts that give the i-th group the i-th point."""
    return Starts(np.arange(len(points)), points)


def default_starts(
    groups: Groups, measure: Measure, most: int = _MOST_COMPONENT_STARTS
) -> list[Starts]:
    """Return the measure's own start and, if it has local minima, the components too."""
    own = one_each(groups.once(measure.start))
    return [own, _components(groups, most)] if measure.has_local_minima else [own]


def named_starts(groups: Groups, names: Sequence[str]) -> list[Starts]:
    """Return the starts of these names."""
    for name in names:
        if name not in _NAMED:
            raise ValueError(f"unknown start {name!r}; use one of {', '.join(_NAMED)}")
    return [_NAMED[name](groups) for name in names]


def _peak_depths(groups: Groups) -> Floats:
    """Return −log (w / √|Σ|). The paper ranks by w / |Σ|, which is not a peak's height."""
    return 0.5 * groups.members.log_dets - np.log(groups.weights)


def _highest_peak(groups: Groups) -> Starts:
    return one_each(groups.members[groups.segments.argmin(_peak_depths(groups))])


def _components(groups: Groups, most: int = _MOST_COMPONENT_STARTS) -> Starts:
    """Start from each component; in a large group, from the `most` highest and heaviest."""
    rows = np.arange(len(groups.owners))
    if groups.segments.sizes.max() > most:
        ranks = groups.segments.ranks
        best = np.minimum(ranks(_peak_depths(groups)), ranks(-groups.weights))
        rows = rows[best < most]
    return Starts(groups.owners[rows], groups.members[rows])


_NAMED: dict[str, Callable[[Groups], Starts]] = {
    "moment_match": lambda groups: one_each(groups.moment_match),
    "kl_average": lambda groups: one_each(groups.kl_average),
    "highest_peak": _highest_peak,
    "components": _components,
}

"""Keeps tracks that have been one object together when they come to disagree."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from .._state._estimate import Estimate
from .._state._fields import columns
from ._gating import Gating, gate_sizes
from ._tracks import Tracks

GRACE = 1.0
"""Seconds that a dispute may last."""

_RELEASE_GATE = 2.0  # A pair that has drifted out of the gate parts at this many times its χ².
_LARGEST_DRIFT = 2.0  # Standard deviations from one agreement to the next. More is a sudden fault.
_ACQUAINTANCE = 0.35  # Seconds that a pair must have lasted to be held apart in place.
# A disagreement in one of these is one in both, however the frame is turned.
_PLANAR = (("x", "y"), ("vx", "vy"))
# A twist that is stated along the object's axes goes wrong with its heading.
_HEADING_AND_VELOCITY = ("yaw", "vx", "vy")
_FURTHER_FIELD = 4.0  # The χ² that giving up both must gain over giving up one of them.
_NO_FIELD, _ALL_FIELDS = -1, -2


class Disputes:
    """Rules on the pairs of one cycle, and notes in `tracks` how each stands.

    A pair of the last cycle that is not within the gate, or differs in class, is held:

    - for good, if it has drifted only a little way out (hysteresis);
    - for the grace period, if it differs only in class or in one field, or if one of the two has
      just been relocated and the other has yet to follow.

    Objects that merely pass each other also come to differ in place alone, but without a jump.
    """

    def __init__(self, tracks: Tracks, gating: Gating, gate: float) -> None:
        self._tracks, self._gating, self._gate = tracks, gating, gate
        self._opponents = np.arange(len(tracks.pool))
        self._fields = np.full(len(tracks.pool), _NO_FIELD)

    def judge(
        self, members: Indices, opponents: Indices, margins: Floats, same_class: Mask, bound: Mask
    ) -> Mask:
        """Return the pairs that may be matched. `bound` are those that were in the last cycle."""
        allowed = (margins > 0) & same_class
        fields, since = np.full(len(members), _NO_FIELD), np.full(len(members), np.inf)
        margins, pairs = margins.copy(), (bound & ~allowed).nonzero()[0]
        if len(pairs):
            allowed[pairs], fields[pairs], margins[pairs], since[pairs] = self._held(
                members[pairs], opponents[pairs], same_class[pairs]
            )
        self._judged = members, opponents, fields, margins, since
        return allowed

    @property
    def relocating(self) -> Mask:
        """Which of the pairs just judged are apart because only one has been relocated so far."""
        return np.asarray(self._judged[2] == _ALL_FIELDS)

    def accept(self, rows: Indices, chosen: Indices) -> None:
        """Note which of the pairs just judged were matched, and that the other `rows` were not."""
        members, opponents, fields, margins, since = (values[chosen] for values in self._judged)
        tracks = self._tracks
        began = np.minimum(tracks.matched_since[members], tracks.now)
        tracks.matched_since[rows] = np.inf
        tracks.matched_since[members] = began
        tracks.agreed_margins[rows], tracks.disputed_since[rows] = np.inf, np.inf
        tracks.agreed_margins[members], tracks.disputed_since[members] = margins, since
        self._opponents[members], self._fields[members] = opponents, fields

    @property
    def objects(self) -> Indices:
        """For each pair that is held in spite of a field, its object's row in the track table."""
        return np.asarray(self._tracks.objects[self._fields != _NO_FIELD])

    def outliers(self, expected: Estimate) -> Mask:
        """Return the fields to leave out, (n, d), given the predicted states of `objects`.

        Of two that disagree, that is the one which has left the object's course.
        """
        tracks, estimate = self._tracks, self._tracks.pool.estimate
        members = np.flatnonzero(self._fields != _NO_FIELD)
        opponents, fields, places = self._opponents[members], self._fields[members], len(members)
        names, flips = self._gating.estimate.fields, tracks.pool.heading_flips
        rivals = np.concatenate([members, opponents])
        both = Estimate.join([estimate.select(rivals), expected]).over(names)
        gating = Gating(both, np.concatenate([flips[rivals], np.zeros(places, bool)]))
        offsets = gating.offsets(np.arange(2 * places), 2 * places + np.tile(np.arange(places), 2))
        disputed = _quantities(names)[fields.clip(0)]
        departures = (offsets.reshape(2, places, -1) ** 2 * disputed).sum(axis=2)
        whole = fields == _ALL_FIELDS
        behind = tracks.relocated[members] < tracks.relocated[opponents]
        culprits = np.where(
            np.where(whole, behind, departures[0] >= departures[1]), members, opponents
        )
        outliers = np.zeros(estimate.means.shape, bool)
        at = np.array([estimate.fields.index(name) for name in names])
        np.logical_or.at(outliers, (culprits[:, None], at), disputed)
        outliers[culprits[whole]] = True
        return outliers

    def _held(
        self, members: Indices, opponents: Indices, same_class: Mask
    ) -> tuple[Mask, Indices, Floats, Floats]:
        """Return whether each is held, its disputed field, its agreed margin, and since when."""
        tracks, gating = self._tracks, self._gating
        sizes = gate_sizes(self._gate, len(gating.estimate.fields))
        quantities = _quantities(gating.estimate.fields)
        counts, squares = gating.distances_over(members, opponents, quantities.sum(axis=0) > 0)
        counts_without, squares_without = np.array(
            [gating.distances_over(members, opponents, ~quantity) for quantity in quantities]
        ).swapaxes(0, 1)
        gates, agreed = sizes[counts], tracks.agreed_margins[members]
        usual = np.sqrt(np.maximum(gates - agreed, 0.0))
        limits = np.clip((usual + _LARGEST_DRIFT) ** 2, gates, _RELEASE_GATE * gates)
        agree = squares < limits
        penalties = _FURTHER_FIELD * (quantities.sum(axis=1, keepdims=True) > 2)
        worst, pairs = (squares_without + penalties).argmin(axis=0), np.arange(len(members))
        rest = counts_without[worst, pairs].astype(np.intp)
        in_place = quantities[worst][:, columns(gating.estimate.fields, _PLANAR[0])].any(axis=1)
        rest_agrees = (squares_without[worst, pairs] < sizes[rest]) | (in_place & (rest == 0))
        jumped = ~(tracks.steady[members] & tracks.steady[opponents])
        jumped &= tracks.now - tracks.matched_since[members] >= _ACQUAINTANCE
        rest_agrees &= ~in_place | jumped | np.isfinite(tracks.disputed_since[members])
        relocations = tracks.relocated[members], tracks.relocated[opponents]
        one_relocated = (np.maximum(*relocations) >= tracks.now - GRACE) & (
            np.minimum(*relocations) < tracks.now - GRACE
        )
        fields = np.where(one_relocated, _ALL_FIELDS, worst)
        # By the older message's stamp, so that one message of a slow input is always brief.
        stamps = tracks.now - np.maximum(tracks.pool.ages[members], tracks.pool.ages[opponents])
        since = np.where(
            agree & same_class, np.inf, np.minimum(tracks.disputed_since[members], stamps)
        )
        held = (agree | (same_class & (rest_agrees | one_relocated))) & (stamps - since < GRACE)
        return (
            held,
            np.where(agree, _NO_FIELD, fields),
            np.where(agree, gates - squares, agreed),
            since,
        )


def _quantities(fields: tuple[str, ...]) -> Mask:
    """Return a row for each thing that can be disputed alone, marking its fields."""
    partners = {name: pair for pair in _PLANAR for name in pair}
    quantities: list[tuple[str, ...]] = [
        *dict.fromkeys(partners.get(one, (one,)) for one in fields)
    ]
    if set(_HEADING_AND_VELOCITY) <= set(fields):
        quantities.append(_HEADING_AND_VELOCITY)
    return np.array([[name in quantity for name in fields] for quantity in quantities])

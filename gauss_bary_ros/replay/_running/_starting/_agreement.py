"""How the trackers in a bag agree: which is the most precise, and which reports the most alone."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import permutations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask
from gauss_bary_ros.fusion import SURE, Provenance

from ._draft import Draft

_FEWEST_TRACKS = 20  # summed over the cycles, for a share or a median to mean anything
_CLEARLY_SMALLER = 2 / 3  # of another input's position sigma
# How many times as often another input's tracks must have a counterpart. On real recordings that
# was 2 to 4 beside a radar with clutter, and 1 to 1.6 between sensors without.
_CLEARLY_OFTENER = 1.8
_NOTABLY_ALONE = 0.1  # of an input's tracks


class Counterparts:
    """How many tracks of each input are joined to one of another input, and how many are alone."""

    def __init__(self) -> None:
        self.tracks: Counter[str] = Counter()
        self.alone: Counter[str] = Counter()
        self.objects = 0

    def add(self, cycle: Provenance, counted: Mask) -> None:
        is_member = ~np.isnan(_by_input_and_object(cycle, counted, cycle.weights))
        is_alone = is_member & (is_member.sum(axis=0) == 1)
        self.tracks.update(dict(zip(cycle.input_names, is_member.sum(axis=1), strict=True)))
        self.alone.update(dict(zip(cycle.input_names, is_alone.sum(axis=1), strict=True)))
        self.objects += int(is_member.any(axis=0).sum())

    def share_joined(self, name: str) -> float:
        """NaN if it has too few tracks to tell."""
        count = self.tracks[name]
        return 1 - self.alone[name] / count if count >= _FEWEST_TRACKS else np.nan


class Agreement:
    """What some cycles show of the inputs."""

    def __init__(self, cycles: Iterable[Provenance]) -> None:
        self.all, self.sure = Counterparts(), Counterparts()
        self.grading: set[str] = set()
        """The inputs that give some track a weight below 1."""
        self._sigma_ratios: dict[tuple[str, str], list[float]] = defaultdict(list)
        for cycle in cycles:
            names, is_sure = cycle.input_names, cycle.weights >= SURE
            self.all.add(cycle, cycle.weights > 0)
            self.sure.add(cycle, is_sure)
            self.grading.update(names[at] for at in np.unique(cycle.inputs[cycle.weights < 1]))
            sigmas = _by_input_and_object(cycle, is_sure, _position_sigmas(cycle))
            for one, other in permutations(range(len(names)), 2):
                ratios = sigmas[one] / sigmas[other]
                self._sigma_ratios[names[one], names[other]] += ratios[ratios > 0].tolist()

    def sigma_ratio(self, name: str, other: str) -> float:
        """The median of one input's position sigma over another's on the same object, or NaN."""
        ratios = self._sigma_ratios[name, other]
        return float(np.median(ratios)) if len(ratios) >= _FEWEST_TRACKS else np.nan


def _by_input_and_object(cycle: Provenance, counted: Mask, values: Floats) -> Floats:
    """A table of the counted tracks' values, with NaN where an object has none of an input."""
    rows = counted & (cycle.outputs >= 0)
    table = np.full((len(cycle.input_names), cycle.outputs.max(initial=0) + 1), np.nan)
    np.fmin.at(table, (cycle.inputs[rows], cycle.outputs[rows]), values[rows])
    return table


def _position_sigmas(cycle: Provenance) -> Floats:
    planar = [at for at, field in enumerate(cycle.fields) if field in ("x", "y")]
    sigmas = np.linalg.norm(cycle.sigmas[:, planar], axis=1)
    return np.where(sigmas > 0, sigmas, np.nan)


def choose_reference(draft: Draft, agreement: Agreement) -> None:
    """Set `reference` to an input that is clearly more precise than each one that it overlaps."""
    names = draft.values["inputs"]
    if any(f"input.{name}.variance_override" in draft.values for name in names):
        return  # A guess must not decide it.
    ratios = np.array([[agreement.sigma_ratio(name, other) for other in names] for name in names])
    worst = np.fmax.reduce(ratios, axis=1)
    if len(best := np.flatnonzero(worst <= _CLEARLY_SMALLER)) == 1:
        reason = f"Its position sigma is at most {worst[best[0]]:.2f} of another input's."
        draft.set("reference", names[best[0]], reason)


def note_lone_tracks(draft: Draft, agreement: Agreement) -> None:
    """Offer `starts_tracks: false` for an input whose lone tracks may well be clutter."""
    names, sure = draft.values["inputs"], agreement.sure
    # What only the most precise input sees is far likelier to be real.
    for name in (name for name in names if name != draft.values["reference"]):
        if evidence := _sign_of_clutter(name, names, agreement):
            draft.doubts.append(
                f"{1 - sure.share_joined(name):.0%} of the sure tracks of {name} have no"
                f" counterpart in another input, {evidence}; that is clutter or longer reach. For"
                f" clutter, replay with -p input.{name}.starts_tracks:=false and expect it to hide"
                f" what only {name} has seen, real or not: up to"
                f" {sure.alone[name] / sure.objects:.0%} of the objects"
            )


def _sign_of_clutter(name: str, names: list[str], agreement: Agreement) -> str:
    """Tentative tracks count in the contrast between inputs, since clutter makes many of them."""
    sure, overall = agreement.sure.share_joined, agreement.all.share_joined
    for other in names:
        if sure(name) < 0.5 < sure(other) and overall(other) > _CLEARLY_OFTENER * overall(name):
            return f"but only {1 - sure(other):.0%} of those of {other}"
    if 0 < sure(name) < 1 - _NOTABLY_ALONE and agreement.grading == {*names} - {name}:
        return "and it alone gives every track the weight 1, however doubtful"
    return ""

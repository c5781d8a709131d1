"""What needs no truth, summed over a bag: what was withheld, and where the inputs disagree."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask
from gauss_bary_ros.fusion import Fate

from .._explaining._ledger import Ledger, drops_in
from .._judging._metrics import CONFIRMED_WEIGHT

_VOTES = (Fate.OUTVOTED.word, Fate.PARTLY_OUTVOTED.word, Fate.DISPUTED.word)


@dataclass(frozen=True)
class Peak:
    """The most of something in one cycle, and a place that shows it."""

    amount: float
    time: float
    place: Floats


@dataclass
class InputTally:
    """Each track counts once in each cycle."""

    tracks: int = 0
    withheld: Counter[str] = field(default_factory=Counter)
    most_withheld: Counter[str] = field(default_factory=Counter)
    """In one cycle. Both are by fate."""
    discounted: int = 0
    sure: int = 0
    joined: int = 0
    """The sure tracks whose partner is another input's."""
    metres: float = 0.0
    """Their distances from those partners, summed."""
    farthest: Peak | None = None
    """Of those distances, in standard deviations."""
    stray: Peak | None = None
    """Of a localiser's distances from the output, in metres."""
    states: Counter[str] = field(default_factory=Counter)
    """Cycles in each state of `FusionReport`."""
    drops: dict[str, int] = field(default_factory=dict)
    votes: list[tuple[str, float, float]] = field(default_factory=list)
    """Each stretch in which it was outvoted or disputed: its fate, and from and until when."""


class Tally:
    def __init__(self) -> None:
        self.inputs: defaultdict[str, InputTally] = defaultdict(InputTally)
        self.has_provenance = False
        self._time = 0.0

    def add_report(self, report: Any) -> None:
        for name, state in zip(report.input_names, report.input_states, strict=False):
            self.inputs[name].states[state] += 1
        for (name, cause), count in drops_in(report).items():
            self.inputs[name].drops[cause] = count

    def add_distance(self, name: str, distance: Peak) -> None:
        tally = self.inputs[name]
        if tally.stray is None or distance.amount > tally.stray.amount:
            tally.stray = distance

    def add(self, time: float, ledger: Ledger) -> dict[str, Peak]:
        """Return the cycle's `withheld` tracks and largest `disagreement`, if it has any."""
        self.has_provenance = True
        partners, withheld = ledger.message.partners, ledger.outputs < 0
        sure = ledger.weights >= CONFIRMED_WEIGHT
        joined = sure & (partners >= 0) & (ledger.inputs[partners] != ledger.inputs)
        metres = np.nan_to_num(np.hypot(*(ledger.places - ledger.places[partners]).T))
        deviations = np.nan_to_num(ledger.message.partner_distances) * joined

        def farthest(among: Mask) -> Peak:
            entry = (deviations * among).argmax()
            return Peak(float(deviations[entry]), time, ledger.places[entry])

        for number, name in enumerate(ledger.input_names):
            own, tally = ledger.inputs == number, self.inputs[name]
            fates = Counter(ledger.fates[own & withheld].tolist())
            tally.tracks += int(own.sum())
            tally.withheld += fates
            tally.most_withheld |= fates
            tally.discounted += int((ledger.fates[own] == Fate.DISCOUNTED.word).sum())
            tally.sure += int((own & sure).sum())
            tally.joined += int((own & joined).sum())
            tally.metres += float(metres[own & joined].sum())
            if deviations[own].max(initial=0) > (tally.farthest.amount if tally.farthest else 0):
                tally.farthest = farthest(own)
            for vote in {*ledger.fates[own].tolist()}.intersection(_VOTES):
                goes_on = tally.votes and tally.votes[-1][::2] == (vote, self._time)
                tally.votes.append((vote, tally.votes.pop()[1] if goes_on else time, time))
        self._time = time
        peaks = {"disagreement": farthest(joined)} if deviations.any() else {}
        if withheld.any():
            heaviest = np.where(withheld, np.nan_to_num(ledger.weights), -np.inf).argmax()
            peaks["withheld"] = Peak(int(withheld.sum()), time, ledger.places[heaviest])
        return peaks

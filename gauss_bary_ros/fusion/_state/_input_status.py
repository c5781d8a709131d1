"""One input as a cycle finds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gauss_bary_ros.core._internal import Floats, Ids, Indices, Mask

from ._estimate import Estimate


@dataclass(frozen=True)
class Roll:
    """Every track of a message as it was sent, and what became of it on arrival."""

    PASSED_ON: ClassVar[int] = 255

    ids: Ids
    components: Indices
    """Its place in the message."""
    weights: Floats
    labels: Indices
    rows: Indices
    """The component that stands for it in the input's estimate, or -1."""
    fates: Indices
    """A `Fate` if it was dropped or merged on arrival, and else `PASSED_ON`."""

    @classmethod
    def complete(cls, sent: Estimate) -> Roll:
        """Return the roll of a message of which each component is passed on as a track."""
        rows = np.arange(len(sent))
        ids = sent.ids if len(sent.ids) else np.zeros(len(sent), np.uint64)
        return cls(ids, rows, sent.weights, sent.classes, rows, np.full(len(sent), cls.PASSED_ON))

    @classmethod
    def join(cls, rolls: Sequence[Roll]) -> Roll:
        """Return them end to end, with `rows` as they are."""
        return cls(*map(np.concatenate, zip(*(vars(one).values() for one in rolls), strict=True)))

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, entries: Indices | Mask) -> Roll:
        return Roll(*(values[entries] for values in vars(self).values()))

    def without(self, dropped: Mask, fates: Indices | int) -> Roll:
        """Return the roll after these components of the estimate were dropped, with these fates."""
        rows = np.append(np.where(dropped, -1, (~dropped).cumsum() - 1), -1)[self.rows]
        reasons = np.append(np.broadcast_to(fates, len(dropped)), 0)[self.rows]
        return replace(
            self, rows=rows, fates=np.where((rows < 0) & (self.rows >= 0), reasons, self.fates)
        )


@dataclass(frozen=True)
class InputStatus:
    """One input at the time of a cycle."""

    name: str
    state: str
    """`active`, `silent` (nothing usable yet), `timed_out`, or `muted` (weight 0)."""
    age: float
    """Seconds from the stamp of its newest usable message; inf if there is none."""
    received: int
    """Messages since the engine was made."""
    drops: Mapping[str, int]
    """Drops since the engine was made, by the value of their `Cause`."""
    latest_problem: str
    aligned: Estimate | None
    """While active, its estimate in the output frame at the cycle time; unknown variances are 0."""
    sensor_velocity: complex = 0j
    """How the frame of its messages moves in the fusion frame, as vx + i vy."""
    roll: Roll | None = None
    """While active, the tracks of the message in use."""
    message: Estimate | None = None
    """While active, its estimate at the message's own stamp."""
    stated: Estimate | None = None
    """While active, that message in its own frame."""
    ages: Floats | None = None
    """The age of each component of `aligned`, if they came in different messages."""

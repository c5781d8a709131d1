"""How often a topic publishes while it does, apart from the times when it falls silent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import NANOSECONDS

_SILENCE = 3.5  # usual gaps: more than two messages in a row are lacking
_BURST = 0.005  # s; messages closer than this were sent together


class Cadence(NamedTuple):
    """The gaps between a topic's messages, in seconds."""

    periods: Floats
    silences: Floats


def cadence(times: Sequence[int]) -> Cadence:
    """Of messages at these nanoseconds. A jump back is no gap."""
    gaps: Floats = np.diff(np.array(times, np.int64)).astype(np.float64) / NANOSECONDS
    gaps = gaps[gaps >= 0]
    apart = np.sort(gaps[gaps > _BURST])
    longest = _SILENCE * apart[(len(apart) - 1) // 2] if len(apart) else _BURST
    return Cadence(gaps[gaps <= longest], gaps[gaps > longest])

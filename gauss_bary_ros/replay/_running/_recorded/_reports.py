"""What a node's `FusionReport` tells of its cycle, and of the messages that it had by then."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any, NamedTuple

from gauss_bary_ros.fusion import NANOSECONDS, Cause
from gauss_bary_ros.messages import read_stamp

_REFUSALS = {
    cause.value
    for cause in (
        *(Cause.MALFORMED, Cause.TOO_LARGE, Cause.OUT_OF_ORDER),
        *(Cause.STALE, Cause.FUTURE_STAMP, Cause.OTHER_CLOCK),
    )
}


class InputView(NamedTuple):
    """One input at a recorded cycle. The counts are since the node was configured."""

    held: int | None
    """The stamp, with its offset, of the message in use."""
    is_active: bool
    received: int = 0
    refused: int = 0
    """Messages dropped whole on arrival."""
    out_of_order: int = 0
    """Those of them that came after one stamped later."""
    unplaced: int = 0
    """Messages dropped for want of a transform."""


class RecordedCycle(NamedTuple):
    stamp: int
    recorded: int
    """When the recorder got the report."""
    inputs: dict[str, InputView]

    def follows_restart(self, previous: RecordedCycle) -> bool:
        """Whether it was run by a new node, which counts from 0 again."""
        return any(view.received < earlier.received for earlier, view in self._beside(previous))

    def follows_reset(self, previous: RecordedCycle) -> bool:
        """Whether the node has let go of a message, as it does when it is deactivated."""
        pairs = self._beside(previous)
        return any(earlier.held is not None and view.held is None for earlier, view in pairs)

    def _beside(self, previous: RecordedCycle) -> list[tuple[InputView, InputView]]:
        return [(previous.inputs[name], view) for name, view in self.inputs.items()]


def held_stamp(cycle: int, age: float) -> int | None:
    # A double holds every nanosecond of an age of up to seven weeks.
    nanoseconds = age * NANOSECONDS
    return cycle - round(nanoseconds) if math.isfinite(nanoseconds) else None


def read_report(report: Any, recorded: int) -> RecordedCycle | None:
    """None if the message is not a report that a node can have sent."""
    stamp = read_stamp(report.header)
    columns = report.input_names, report.input_states, report.input_ages, report.input_received
    if stamp < 0 or len(set(map(len, columns))) != 1:
        return None
    dropped: Counter[tuple[int, str]] = Counter()
    drops = zip(report.drop_inputs, report.drop_causes, report.drop_counts, strict=False)
    for index, cause, count in drops:
        dropped[int(index), cause] += int(count)
    inputs = {}
    for index, (name, state, age, received) in enumerate(zip(*columns, strict=True)):
        inputs[name] = InputView(
            held=held_stamp(stamp, float(age)),
            is_active=state == "active",
            received=int(received),
            refused=sum(dropped[index, cause] for cause in _REFUSALS),
            out_of_order=dropped[index, Cause.OUT_OF_ORDER.value],
            unplaced=dropped[index, Cause.NO_TRANSFORM.value],
        )
    return RecordedCycle(stamp, recorded, inputs)

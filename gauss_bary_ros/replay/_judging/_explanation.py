"""Why a recording of the node and a replay may differ, other than by settings or code."""

from __future__ import annotations

from gauss_bary_ros.fusion import NANOSECONDS

from .._bags._bag import Bag
from .._bags._types import REPORT
from .._running._recorded._reports import RecordedCycle, read_report
from .._running._wiring import replay_details

_REMEDY = "to run the recorded cycles on the very same messages, replay with --as-recorded"


def likely_cause(a: Bag, b: Bag, topics: tuple[str, str], stamps: list[int]) -> str | None:
    """What the bags tell of a difference at the last of `stamps`, which are those compared."""
    details = [replay_details(bag) for bag in (a, b)]
    if all(details) or not any(details):
        return None
    replayed = details[0] or details[1]
    if replayed.get("as_recorded"):
        if not replayed.get("lacks_history"):
            return None
        return (
            "the node ran cycles that the bag lacks, so if neither a setting nor the code has"
            " changed, the cause is what it remembered from then; start the recorder first"
        )
    in_a, in_b = (_cycles(bag, topic) for bag, topic in zip((a, b), topics, strict=True))
    if not (in_a and in_b):
        return None
    if not stamps or (stamps[-1] in in_a) != (stamps[-1] in in_b):
        return f"the node and the replay ran their cycles at different times; {_REMEDY}"
    for stamp in reversed(stamps):
        if stamp in in_a and stamp in in_b and (other := _other_input(in_a[stamp], in_b[stamp])):
            when = (
                "" if stamp == stamps[-1] else f" {(stamps[-1] - stamp) / NANOSECONDS:g} s before"
            )
            return f"the two had seen different messages{when} ({other}); {_REMEDY}"
    return None


def _cycles(bag: Bag, output_topic: str) -> dict[int, RecordedCycle]:
    topic = output_topic.rpartition("/")[0] + "/report"
    records = bag.records([topic]) if bag.types.get(topic) == REPORT else ()
    cycles = (read_report(message, 0) for message in map(bag.decode, records) if message)
    return {cycle.stamp: cycle for cycle in cycles if cycle}


def _other_input(a: RecordedCycle, b: RecordedCycle) -> str | None:
    for name, one in a.inputs.items():
        other = b.inputs.get(name, one)
        if one.held != other.held and (one.is_active or other.is_active):
            ages = (
                "lacking" if held is None else f"{(a.stamp - held) / NANOSECONDS:.6g} s old"
                for held in (one.held, other.held)
            )
            return "that of {} was {} in A and {} in B".format(name, *ages)
    return None

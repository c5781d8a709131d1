"""Chooses the inputs, frame and times from a bag, tries them on it, and writes them down."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..._bags._bag import Bag, StrPath, open_bag
from ..._bags._types import MIXTURE
from ..._bags._writer import refuse_overwrite
from ..._errors import ReplayError
from .._wiring import (
    OBJECT_LISTS,
    READERS,
    find_truth,
    input_names,
    input_parameters,
    sensor_topics,
    wire,
)
from ._agreement import Agreement, choose_reference, note_lone_tracks
from ._datum import choose_datum, fit_datum
from ._draft import Draft
from ._localisers import note_dependence
from ._survey import Survey
from ._timing import Timing, node_clock, timings
from ._trying import provenances, try_start

_GUESSED_VARIANCES = "x=0.25 y=0.25 z=1"  # In a camera's frame, z is the range.
_GUESSED_FIX_VARIANCES = "x=4 y=4 z=16"  # of a receiver without corrections
_FIELDS_OF_A_LIST = (
    r"(?m)^\S+\s+header\b",
    r"(?m)^\S+\[\]\s+\w*(object|track|detection|obstacle|target)",
)
_MAP_ADVICE = "describe it under input.NAME.map, as in docs/object-lists.md"
# The shipped parameter files that map a type, under each name that its package has had.
_EXAMPLES = {
    r"derived_object_msgs/msg/ObjectArray": "config/carla.yaml",
    r"sick_scan\w*/msg/RadarScan": "config/sick_radar.yaml",
    r"zed_\w+/msg/ObjectsStamped": "config/zed.yaml",
}


@dataclass
class Started:
    """The result of `init`, and the keys of `--json`."""

    output: str
    parameters: dict[str, object]
    clock: str
    """The `--clock` with which to replay the bag."""
    notes: list[str]
    """What is doubtful, as also noted in the file."""
    warnings: list[str]


def init(
    bag: StrPath, output: Path, *, truth: str | None, force: bool, progress: bool = False
) -> Started:
    """Write a parameter file for the trackers in `bag` or, if it has none, its localisers."""
    refuse_overwrite(output, force)
    if output.is_dir() or (output.exists() and output.suffix not in (".yaml", ".yml")):
        raise ReplayError(f"{output} is not a parameter file, so --force leaves it")
    if output.name == "metadata.yaml":
        raise ReplayError(f"{output} would pass for part of a bag; choose another name")
    with open_bag(bag) as source:
        draft = _choose_inputs(source, find_truth(source, truth))
        survey = Survey(source, wire(source, overrides=draft.values), progress)
        _choose_frame(draft, survey)
        choose_datum(draft, survey)
        _choose_updates(draft, survey)
        clock = _choose_times(draft, survey)
        trial = try_start(source, draft, clock)
        _guess_variances(draft, trial.without_covariance)
        if fit_datum(source, draft, survey, clock) or trial.without_covariance:
            trial = try_start(source, draft, clock)
        draft.doubts += trial.problems
        draft.doubts += [
            f"{one} and {other} send the same values, so they are not independent; leave one out"
            for one, other in trial.copies
        ]
        if draft.values["mode"] == "barycenter":
            note_dependence(draft, survey)
        elif len(survey.inputs) > 1:
            agreement = Agreement(provenances(source, draft, clock))
            choose_reference(draft, agreement)
            note_lone_tracks(draft, agreement)
    output.parent.mkdir(parents=True, exist_ok=True)
    heading = f"Written by gauss-bary init from {Path(bag).resolve().name}. See docs/reference.md."
    output.write_text(draft.text(heading), encoding="utf-8")
    return Started(str(output), draft.values, clock, draft.doubts, source.warnings)


def _choose_inputs(bag: Bag, truth: str) -> Draft:
    draft = Draft()
    trackers = sensor_topics(bag, [MIXTURE, *OBJECT_LISTS], truth)
    offered = trackers or sensor_topics(bag, READERS, truth)
    others = list(_other_lists(bag))
    if not (topics := input_names([topic for topic in offered if bag.counts[topic]])):
        lack = "no topic has messages of mixtures, known object lists, odometry or poses"
        raise bag.error("; ".join([lack, *others]))
    draft.doubts += [
        f"{topic} has no messages and is left out" for topic in offered if not bag.counts[topic]
    ]
    draft.doubts += others
    kinds = {bag.types[topic].rpartition("/")[2] for topic in topics.values()}
    if "TrackedObjects" in kinds and len(kinds) > 1:
        draft.doubts.append("leave out any input that the tracker of another one has already used")

    if trackers:
        draft.set("mode", "fuse", "Match objects across the inputs.")
        is_road = any(bag.types[topic] in OBJECT_LISTS for topic in topics.values())
        draft.set(
            "process_noise", 8.0 if is_road else 0.5, "m^2/s^3: 8 for traffic, 0.5 for boats."
        )
    else:
        draft.set("mode", "barycenter", "The inputs describe one thing.")
    if not trackers and len(topics) > 1:
        draft.set("cross_check", True, "Leave out an input that is outvoted; cover a dispute.")
        draft.set("measure", "reverse_kl", "Follow the most precise of those that agree.")
    if trackers and len(topics) > 1:
        draft.set(
            "reference", "", "None is clearly the most precise; gauss-bary tune can try each."
        )
    for name, value in input_parameters(bag, topics).items():
        draft.set(name, value)
    return draft


def _other_lists(bag: Bag) -> Iterator[str]:
    """Advice for each topic that seems to be an object list of a type that needs a map."""
    for topic, ros_type in bag.types.items():
        examples = [file for pattern, file in _EXAMPLES.items() if re.fullmatch(pattern, ros_type)]
        if examples:
            yield f"{topic} is an object list that {examples[0]} maps; copy its input from there"
        elif ros_type not in READERS and _seems_a_list(bag, ros_type):
            yield f"{topic} may be an object list; to use it, {_MAP_ADVICE}"


def _seems_a_list(bag: Bag, ros_type: str) -> bool:
    """Whether it has a header and an array named like objects, or without a definition its name."""
    if ros_type not in bag.definitions:
        return bool(re.search("Object|Track|Detection|Obstacle", ros_type))
    own_fields = bag.definitions[ros_type].text.partition("\n===")[0]
    return all(re.search(field, own_fields) for field in _FIELDS_OF_A_LIST)


def _choose_frame(draft: Draft, survey: Survey) -> None:
    frame = survey.common_frame() or ("map" if survey.first_fix else "")
    draft.set("frame", frame, "Of the output. Inputs in other frames need /tf.")
    is_fusing, riders = draft.values["mode"] == "fuse", []
    for name, stream in survey.inputs.items():
        if stream.frame and not survey.are_connected(stream.frame, frame):
            draft.doubts.append(
                f"no transform in the bag leads from {stream.frame}, the frame of {name}, to"
                f" {frame}; record /tf and /tf_static too"
            )
        elif is_fusing and survey.is_on_the_vehicle(stream.frame):
            draft.set(f"input.{name}.velocity", "ground", "Or relative, to its own moving frame.")
            riders.append(name)
    if riders:
        draft.doubts.append(
            f"the vehicle carries {', '.join(riders)}; where velocities are not over ground, set"
            f" input.{'NAME' if riders[1:] else riders[0]}.velocity to relative"
        )


def _choose_updates(draft: Draft, survey: Survey) -> None:
    for name in (name for name, stream in survey.inputs.items() if stream.takes_turns):
        draft.set(f"input.{name}.updates", "by_id", "A message replaces only the track it names.")
        draft.doubts.append(
            f"{name} sends one object a message, so input.{name}.updates is by_id; remove that if"
            " each message is all that it sees"
        )


def _choose_times(draft: Draft, survey: Survey) -> str:
    """Set time-outs and offsets; return the `--clock` that the bag needs."""
    stamps = node_clock(survey)
    for name, timing in timings(survey.inputs, stamps).items():
        _set_timing(draft, name, timing)
        if not all(survey.inputs[name].stamps):
            draft.doubts.append(f"{name} leaves stamps unset, so its latency is not made up for")
    if not stamps:
        return "auto"
    draft.doubts.append(
        "the stamps are not on the recorder's clock, so latencies are only beside the promptest"
        " topic; replay with --clock stamps, and on the vehicle add its latency to each timeout"
    )
    return "stamps"


def _set_timing(draft: Draft, name: str, timing: Timing) -> None:
    if timing.timeout is None:
        draft.doubts.append(f"{name} has too few messages to measure; set input.{name}.timeout")
    else:
        measured = f"Its period is {timing.period:g} s, and its latency {timing.latency:g} s."
        draft.set(f"input.{name}.timeout", timing.timeout, measured)
        if len(silences := timing.silences[timing.silences > timing.timeout]):
            draft.doubts.append(
                f"{name} falls silent for up to {silences.max():.3g} s, {silences.sum():.3g} s in"
                " all; its timeout takes that to mean that it has nothing to tell, so raise"
                f" input.{name}.timeout if its last message should stay in use"
            )
    if offset := timing.doubtful_offset:
        finding = (
            f"{offset:g} s further behind than usual; unless that is true latency"
            if offset > 0
            else "ahead of their arrival; unless a coarse simulated clock explains that"
        )
        draft.doubts.append(
            f"the stamps of {name} are {finding}, synchronise its clock or set"
            f" input.{name}.time_offset to {offset:g}"
        )
    if timing.offset:
        draft.set(f"input.{name}.time_offset", timing.offset, "Seconds added to its stamps.")
        draft.doubts.append(
            f"the stamps of {name} are {abs(timing.offset):g} s"
            f" {'behind' if timing.offset > 0 else 'ahead'}, which time_offset takes for an error"
            " of its clock; synchronising that is better, and true latency needs a timeout instead"
        )


def _guess_variances(draft: Draft, names: list[str]) -> None:
    for name in names:
        is_fix = draft.values[f"input.{name}.type"] == "navsat_fix"
        guess = _GUESSED_FIX_VARIANCES if is_fix else _GUESSED_VARIANCES
        draft.set(f"input.{name}.variance_override", guess, "A guess, in m^2.")
        draft.doubts.append(f"{name} gives no covariance; put its real variances in the file")

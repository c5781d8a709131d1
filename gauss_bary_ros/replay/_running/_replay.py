"""`gauss-bary replay`: a bag through the engine, into a new bag."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from time import perf_counter
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, Cycle, Settings

from .._bags._bag import Bag, StrPath, open_bag
from .._bags._writer import BagWriter, create_bag
from .._defaults import CLOCKS
from .._errors import ReplayError
from ._cadence import cadence
from ._driver import Driver
from ._output import Output
from ._parameters._document import DEFAULT_NODE
from ._playback import Arrival, Playback
from ._recorded._follower import Follower
from ._recorded._plan import Plan, find_reports
from ._summary import InputSummary, Summary, count_cycle
from ._wiring import Wiring, absolute, describe_replay, wire

_Preparation = tuple[Playback, Driver, dict[str, Any]]
"""With what the output is to say of how it was made."""


def replay(
    bag: StrPath,
    output: StrPath,
    params: StrPath | None = None,
    *,
    overrides: Mapping[str, object] | None = None,
    node: str | None = None,
    truth: str | None = None,
    clock: str = "auto",
    start: float = 0.0,
    end: float | None = None,
    force: bool = False,
    progress: bool = False,
    as_recorded: bool = False,
    markers: bool = False,
) -> Summary:
    """Run the fusion engine on `bag`, and write its messages to the new bag `output`.

    `params` is the node's parameter file, and `overrides` maps dotted parameter names to values
    that replace the file's. The other arguments are the options of `gauss-bary replay`.
    Raises `ReplayError` if the bag or the settings cannot be used.
    """
    started = perf_counter()
    if Path(output).resolve() in (Path(bag).resolve(), *Path(bag).resolve().parents):
        raise ReplayError(f"the output {output} would replace the bag; choose another name")
    with open_bag(bag) as source:
        wiring = wire(source, params, overrides, node, truth)
        settings = wiring.settings
        node = absolute(node or DEFAULT_NODE)
        stretch: dict[str, Any] = {"clock": clock, "start": start, "end": end}
        prepare = _following_reports if as_recorded else _following_clock
        playback, driver, details = prepare(source, wiring, stretch)
        driver.with_provenance = True
        contents = Output(source, wiring, driver, node, markers=markers, clock=playback.clock)
        summary = Summary(
            output=str(output),
            topic=f"{node}/fused",
            mode=settings.mode,
            measure=settings.measure,
            clock=playback.clock,
            inputs={s.name: InputSummary(s.topic) for s in settings.inputs},
            iteration_budget=settings.iteration_budget,
        )
        played = playback.play(driver.topics, contents.carried, progress=progress, tables=True)
        events = driver.timeline(played)
        with create_bag(output, contents.published, force=force) as writer:
            for topic in contents.carried:
                writer.carry(source, topic)
            arrivals = _record(events, writer, contents, summary)
            has_input = any(entry.received for entry in summary.inputs.values())
            if driver.left_out and not has_input:
                raise source.error(
                    "no recorded cycle has its inputs and transforms in the bag; record /tf and"
                    " /tf_static too, give the node's own parameter file with --params, or leave"
                    " out --as-recorded"
                )
            if not has_input:
                raise source.error("the inputs have no readable message in the time to replay")
            if driver.holes:
                details["holes"] = driver.holes
            writer.describe(describe_replay(wiring, node, **details))

    summary.cycles_left_out = driver.left_out
    summary.bag_seconds -= driver.skipped_seconds
    summary.cycle_seconds = driver.cycle_seconds
    summary.wall_seconds = perf_counter() - started
    other_clock = f"time follows {CLOCKS[playback.clock]}, not {CLOCKS['recorded']}"
    is_usual = as_recorded or playback.clock == "recorded"
    summary.notes = [*wiring.notes, *([] if is_usual else [other_clock]), *driver.notes()]
    problems = sorted(driver.problems.items(), key=lambda entry: entry[0][0])  # General ones first.
    summary.warnings = [
        *source.warnings,
        *_sparse_inputs(arrivals, settings, summary.bag_seconds),
        *(_naming_the_recorder(text, playback) for _, text in problems),
        *driver.warnings(),
        *_warnings(summary, settings),
    ]
    return summary


def _following_clock(bag: Bag, wiring: Wiring, stretch: Mapping[str, Any]) -> _Preparation:
    playback = Playback(bag, wiring.input_topics, inputs=wiring.settings.inputs, **stretch)
    return playback, Driver(wiring), {"clock": playback.clock}


def _following_reports(bag: Bag, wiring: Wiring, stretch: Mapping[str, Any]) -> _Preparation:
    reports = find_reports(bag, wiring.node)
    playback = Playback(bag, [reports], **stretch)
    plan = Plan(bag, wiring, playback, reports)
    # The output keeps the recording's own times.
    details = {"clock": "recorded", "as_recorded": True, "lacks_history": plan.lacks_history}
    return playback, Follower(wiring, plan), details


def _record(
    events: Iterable[tuple[int, Arrival | Cycle]],
    writer: BagWriter,
    contents: Output,
    summary: Summary,
) -> dict[str, list[int]]:
    """Write the events; return the node's time at each message of an input, by its topic."""
    first = None
    arrivals: dict[str, list[int]] = {source.topic: [] for source in summary.inputs.values()}
    for time, event in events:
        first = time if first is None else first
        summary.bag_seconds = (time - first) / NANOSECONDS
        if isinstance(event, Cycle):
            count_cycle(summary, event)
            contents.write_cycle(writer, time, event)
        else:
            contents.write_arrival(writer, time, event)
            if event.record.topic in arrivals:
                arrivals[event.record.topic].append(event.now)
    return arrivals


def _sparse_inputs(
    arrivals: Mapping[str, list[int]], settings: Settings, seconds: float
) -> Iterable[str]:
    for source in settings.inputs:
        times = arrivals[source.topic]
        periods = cadence(times).periods
        if not times:
            yield f"{source.topic} has no messages"
        elif len(times) == 1 and seconds > source.timeout:
            yield f"{source.topic} has one message, which is used for only {source.timeout:g} s"
        elif len(periods) and (period := periods.mean()) > source.timeout:
            yield (
                f"{source.topic} has a message every {period:.2g} s on average, but each is used"
                f" for only {source.timeout:g} s; raise input.{source.name}.timeout to"
                f" {2 * period:.2g}"
            )


def _naming_the_recorder(problem: str, playback: Playback) -> str:
    """The engine cannot know whose clock it has been given."""
    if playback.clock != "recorded" or "--clock stamps" not in problem:
        return problem
    return f"{problem} (here the node's clock is the recorder's)"


def _warnings(summary: Summary, settings: Settings) -> Iterable[str]:
    if not summary.components:
        yield "every output is empty"
    if summary.cycles_left_out > summary.cycles:
        yield "most recorded cycles are left out, so a comparison says little about this drive"
    if settings.time_budget:
        yield "time_budget makes the output depend on this machine's speed; 0 makes it repeatable"

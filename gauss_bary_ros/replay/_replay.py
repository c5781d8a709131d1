"""`gauss-bary replay`: a bag through the engine, into a new bag."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from time import perf_counter

from gauss_bary_ros.fusion import NANOSECONDS, Cycle, Settings
from gauss_bary_ros.messages import output_types, outputs

from ._bag import Bag, StrPath, open_bag
from ._defaults import CLOCKS
from ._driver import Driver
from ._errors import ReplayError
from ._parameter_file import DEFAULT_NODE
from ._playback import Arrival, Playback
from ._summary import InputSummary, Summary, count_cycle
from ._types import MIXTURE
from ._wiring import Wiring, absolute, describe_replay, find_truth, wire
from ._writer import BagWriter, create_bag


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
        truth = find_truth(source, truth)
        wiring = wire(source, params, overrides, node, truth)
        settings = wiring.settings
        node = absolute(node or DEFAULT_NODE)
        published = {f"{node}/{name}": kind for name, kind in output_types(settings).items()}
        carried = _carried_topics(source, wiring, truth, published)
        playback = Playback(source, wiring.input_topics, clock=clock, start=start, end=end)
        summary = Summary(
            output=str(output),
            topic=f"{node}/fused",
            mode=settings.mode,
            measure=settings.measure,
            clock=playback.clock,
            inputs={s.name: InputSummary(s.topic) for s in settings.inputs},
            iteration_budget=settings.iteration_budget,
        )
        driver = Driver(wiring)
        events = driver.run(playback.play(driver.topics, carried, progress=progress))
        details = describe_replay(wiring, node, playback.clock)
        with create_bag(output, published | carried, force=force, custom_data=details) as writer:
            _record(events, writer, carried, node, settings, summary)
            if not any(entry.received for entry in summary.inputs.values()):
                raise source.error("the inputs have no readable message in the time to replay")

    summary.bag_seconds -= driver.skipped_seconds
    summary.cycle_seconds = driver.cycle_seconds
    summary.wall_seconds = perf_counter() - started
    summary.notes = [*wiring.notes, *_notes(playback, driver)]
    summary.warnings = [*source.warnings, *driver.problems.values(), *_warnings(summary, settings)]
    return summary


def _carried_topics(
    bag: Bag, wiring: Wiring, truth: str, published: Mapping[str, str]
) -> dict[str, str]:
    """What is copied into the output, so that a report can show the inputs and the truth."""
    if taken := [topic for topic in wiring.input_topics if topic in published]:
        raise ReplayError(f"{taken[0]} is both input and output; rename the output with --node")
    used = {*wiring.input_topics, *wiring.transforms, *bag.topics_of(MIXTURE), truth}
    return {topic: kind for topic, kind in bag.types.items() if topic in used - {*published}}


def _record(
    events: Iterable[Arrival | Cycle],
    writer: BagWriter,
    carried: Mapping[str, str],
    node: str,
    settings: Settings,
    summary: Summary,
) -> None:
    first, time, shift = None, 0, 0
    for event in events:
        now = event.stamp if isinstance(event, Cycle) else event.now
        if now + shift < time:  # The clock jumped back, but a bag's own times must go on.
            shift = time + 1 - now
        time = now + shift
        first = time if first is None else first
        summary.bag_seconds = (time - first) / NANOSECONDS
        if isinstance(event, Cycle):
            count_cycle(summary, event)
            for name, values in outputs(event, settings).items():
                writer.write(f"{node}/{name}", time, values)
        elif event.record.topic in carried:
            writer.write(event.record.topic, time, event.record.data)


def _notes(playback: Playback, driver: Driver) -> Iterable[str]:
    if playback.clock != "recorded":
        yield f"time follows {CLOCKS[playback.clock]}, not {CLOCKS['recorded']}"
    if driver.skipped_seconds:
        yield f"skipped {driver.skipped_seconds:.0f} s of gaps with no messages"


def _warnings(summary: Summary, settings: Settings) -> Iterable[str]:
    for name, source in summary.inputs.items():
        if source.latest_problem:
            yield f"{name}: {source.latest_problem}"
    if not summary.components:
        yield "every output is empty"
    if settings.time_budget:
        yield "time_budget makes the output depend on this machine's speed; 0 makes it repeatable"

"""A node's output in a bag, with the settings behind it. A bag without one is replayed first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS, Settings

from .._bags._bag import Bag, StrPath, open_bag
from .._bags._types import PROVENANCE
from .._errors import ReplayError
from .._running._replay import replay
from .._running._wiring import (
    Wiring,
    candidate_inputs,
    find_truth,
    fused_topics,
    replay_details,
    wire,
)


@dataclass(frozen=True)
class Output:
    bag: Bag
    topic: str
    wiring: Wiring
    origin: int
    """The start of the bag that the user named, from which all times are told."""
    knows_settings: bool
    """False for a recording of the node that came without its parameter file."""
    notes: tuple[str, ...] = ()

    def seconds(self, time: int) -> float:
        return round((time - self.origin) / NANOSECONDS, 3)


def topic_beside(bag: Bag, fused_topic: str, name: str, ros_type: str) -> str:
    """Another topic of the node that publishes `fused_topic`; empty if it was not recorded."""
    topic = fused_topic.removesuffix("fused") + name
    return topic if bag.types.get(topic) == ros_type and bag.counts[topic] else ""


@contextmanager
def open_output(
    bag: StrPath,
    *,
    truth: str | None,
    progress: bool,
    needs_provenance: bool = False,
    **configuration: Any,
) -> Iterator[Output]:
    """`configuration` is the `params`, `overrides` and `node` of `replay`."""
    is_configured = bool(configuration["params"] or configuration["overrides"])
    with ExitStack() as stack:
        source = stack.enter_context(open_bag(bag))
        details, topics = replay_details(source), fused_topics(source, configuration["node"])
        if len(topics) > 1:
            raise source.error("several nodes have a fused output; pick one with --node")
        has_provenance = topics and topic_beside(source, topics[0], "provenance", PROVENANCE)
        if has_provenance or (topics and not needs_provenance):
            if details and is_configured:
                source.warn(
                    "the settings shown are those of the replay; to change them, replay again"
                )
            wiring = wiring_of(source, truth, configuration)
            knows_settings = bool(details) or is_configured
            yield Output(source, topics[0], wiring, source.start, knows_settings, wiring.notes)
            return

        if details and not configuration["params"]:
            overrides = {**details["parameters"], **configuration["overrides"]}
            configuration = {"overrides": overrides, "node": details["node"]}
        elif topics and not is_configured:
            raise source.error(
                "the node's provenance was not recorded; give the node's parameter file with "
                "--params, and the bag is replayed first"
            )
        scratch = stack.enter_context(TemporaryDirectory(prefix="gauss-bary-"))
        options = {"truth": truth, "progress": progress, **configuration}
        run, summary = partial(replay, bag, Path(scratch, "out"), **options), None
        if topics and not details:  # The vehicle's own cycles, if the recording tells them.
            with suppress(ReplayError):
                summary = run(as_recorded=True)
        keeps_times, summary = summary is not None, summary or run()
        result = stack.enter_context(open_bag(summary.output))
        result.warnings += summary.warnings
        note = "the bag has no fused output, so it was replayed first"
        if topics:
            note = "the bag has no provenance, so it was replayed first; objects may have other ids"
        origin = source.start if keeps_times or summary.clock == "recorded" else result.start
        wiring = wiring_of(result, truth, configuration)
        yield Output(result, summary.topic, wiring, origin, True, (note, *summary.notes))


def wiring_of(bag: Bag, truth: str | None, configuration: Mapping[str, Any]) -> Wiring:
    """The settings that the bag was replayed with, or else the user's, or else a guess."""
    if details := replay_details(bag):
        wiring = wire(bag, overrides=details["parameters"], truth=truth)
        return replace(wiring, transforms=tuple(details["transforms"]))
    if configuration["params"] or configuration["overrides"] or candidate_inputs(bag, truth):
        return wire(bag, truth=truth, **configuration)
    notes = ("the bag's inputs are not known; name them with --params",)
    return Wiring(Settings.from_parameters({}), (), notes, truth=find_truth(bag, truth))

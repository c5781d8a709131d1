"""Time-outs and time offsets, from the periods and latencies in a bag."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import NANOSECONDS

from .._cadence import cadence
from ._survey import Stream, Survey

# In seconds. A coarse simulated clock explains a stamp a little ahead, and latency one behind.
_LATENCIES = (-0.15, 2.0)
_USUAL_LATENCIES = (-0.01, 0.5)  # Outside these, the clock is in doubt.
_PERIODS = 2.5  # that a message stays in use, so that one lost message leaves no hole
_SHORTEST_TIMEOUT = 0.1  # the default period of the cycles


@dataclass(frozen=True)
class Timing:
    """Of one input, in seconds. Latency and period are those that 19 of 20 messages stay within."""

    period: float | None
    latency: float
    offset: float
    """To add to its stamps; 0 if latency explains them."""
    doubtful_offset: float
    """What the offset would be, if a latency that is possible but odd were the clock's error."""
    silences: Floats
    """The gaps that are too long to be its period."""

    @property
    def timeout(self) -> float | None:
        """Rounded up to two digits."""
        if self.period is None:
            return None
        exact = max(max(self.latency, 0.0) + _PERIODS * self.period, _SHORTEST_TIMEOUT)
        scale = 10.0 ** (1 - math.floor(math.log10(exact)))
        return math.ceil(round(exact * scale, 6)) / scale


def node_clock(survey: Survey) -> Stream | None:
    """The topic whose stamps stand for the node's clock, if the times of recording cannot.

    That is so when no topic is on time, and either several agree with each other or replay would
    follow the stamps anyway. Of the most that agree, it is the promptest.
    """
    streams = [s for s in (*survey.inputs.values(), survey.transforms) if any(s.stamps)]
    delays = [float(np.median(_latencies(stream, None))) for stream in streams]
    if survey.clock == "topic" or not streams or any(map(_is_latency, delays)):
        return None
    agreeing = [sum(0 <= other - delay <= _LATENCIES[1] for other in delays) for delay in delays]
    if max(agreeing) == 1 and survey.clock != "stamps":
        return None
    return streams[agreeing.index(max(agreeing))]


def timings(streams: Mapping[str, Stream], clock: Stream | None) -> dict[str, Timing]:
    latencies = {name: _latencies(stream, clock) for name, stream in streams.items()}
    medians = {name: float(np.median(values)) for name, values in latencies.items()}
    # Latency cannot be told from a clock's error, so an odd input is given that of the others.
    usual = float(np.median([*filter(_is_latency, medians.values())] or [0.0]))
    sound = float(np.median([*filter(_is_usual, medians.values())] or [0.0]))
    found = {}
    for name, stream in streams.items():
        offset = 0.0 if _is_latency(medians[name]) else round(medians[name] - usual, 3)
        doubt = 0.0 if offset or _is_usual(medians[name]) else round(medians[name] - sound, 3)
        gaps, silences = _gaps(stream)
        period = _mostly_within(gaps[gaps > 0]) if (gaps > 0).any() else None
        latency = round(_mostly_within(latencies[name]) - offset, 3) + 0.0  # never -0
        found[name] = Timing(period, latency, offset, doubt, silences)
    return found


def _gaps(stream: Stream) -> tuple[Floats, Floats]:
    """Its periods and silences. Where objects take turns, the periods are each object's own."""
    times = stream.stamps if all(stream.stamps) else stream.arrivals
    periods, silences = cadence(times)
    if stream.takes_turns:
        order = np.argsort(stream.sole_ids, kind="stable")
        is_same = np.diff(np.take(stream.sole_ids, order)) == 0
        periods = np.diff(np.take(times, order))[is_same] / NANOSECONDS
    return periods, silences


def _latencies(stream: Stream, clock: Stream | None) -> Floats:
    """Of the messages that have a stamp; just 0 if none has."""
    arrivals, stamps = _stamped(stream)
    if clock:
        times, readings = _stamped(clock)
        arrivals = arrivals + np.interp(arrivals, times, readings - times)
    return (arrivals - stamps) / NANOSECONDS if len(stamps) else np.zeros(1)


def _stamped(stream: Stream) -> tuple[Floats, Floats]:
    arrivals, stamps = np.array(stream.arrivals, np.float64), np.array(stream.stamps, np.float64)
    return arrivals[stamps != 0], stamps[stamps != 0]


def _is_latency(seconds: float) -> bool:
    return _LATENCIES[0] <= seconds <= _LATENCIES[1]


def _is_usual(seconds: float) -> bool:
    return _USUAL_LATENCIES[0] <= seconds <= _USUAL_LATENCIES[1]


def _mostly_within(values: Floats) -> float:
    """The 95th percentile, as one of the values, to the millisecond."""
    return round(float(np.sort(values)[math.floor(0.95 * (len(values) - 1))]), 3)

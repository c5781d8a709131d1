"""Whether a stamp can be used and, if not, the likeliest cause and its remedy."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from statistics import median_low

from .._config._input_settings import InputSettings
from .._frames._link import NotYetError, OwnLinkError
from .._state._estimate import NANOSECONDS
from .._state._faults import Cause, FaultLog, InputError

# All in seconds. Latency is the likeliest cause up to the first, and possible up to the second.
_USUAL_LATENCY = 2.0
_LONGEST_LATENCY = 10.0
# A coarse simulated clock explains a stamp this far ahead,
_CLOCK_STEP = 0.15
# and whatever the timeout, predicting back farther than this gives ghosts.
_FARTHEST_AHEAD = 5.0
# Clocks this far apart are of different kinds, such as simulated and real.
_OTHER_CLOCK = 3600.0
_REMEMBERED = 5
_TRANSFORMS = "/tf"
_THIS_CLOCK = (
    "synchronise the clocks and set use_sim_time alike on all nodes, or replay with --clock stamps"
)


class StampCheck:
    """Compares each input's stamps with the clock, and with those of the others and of /tf."""

    def __init__(self, faults: FaultLog) -> None:
        self._faults = faults
        self._recent: defaultdict[str, deque[tuple[int, int]]] = defaultdict(
            lambda: deque(maxlen=_REMEMBERED)
        )

    def forget(self, name: str | None = None) -> None:
        """Forget the stamps of one input, or all."""
        for key in list(self._recent) if name is None else [name]:
            self._recent.pop(key, None)

    def note_transform(self, stamp: int, now: int) -> None:
        self._recent[_TRANSFORMS].append((stamp, now))

    def checked(self, source: InputSettings, stamp: int, now: int) -> int:
        """Return the time that a message holds for, or raise `InputError`."""
        if stamp == 0:  # Never set: the time of arrival is the best that is known.
            return now
        stamp += round(source.time_offset * NANOSECONDS)
        self._recent[source.name].append((stamp, now))
        age = (now - stamp) / NANOSECONDS
        if _is_on_time(source, age):
            return stamp
        side = "behind" if age > 0 else "ahead of"
        diagnosis = self._diagnosis(source, age)
        if age > 0 and len(self._recent[source.name]) == 1:
            diagnosis = f"a first message may just be an old latched one, but otherwise {diagnosis}"
        text = f"the stamp is {abs(age):.3f} s {side} the clock; {diagnosis}"
        if abs(age) <= source.timeout and -age <= _FARTHEST_AHEAD:
            self._faults.warn(source.name, Cause.FUTURE_STAMP, text)
            return stamp
        if abs(age) > _OTHER_CLOCK:
            raise InputError(Cause.OTHER_CLOCK, text)
        raise InputError(Cause.STALE if age > 0 else Cause.FUTURE_STAMP, text)

    def timeout_advice(self, source: InputSettings, age: float) -> str:
        """Return how to keep messages of this age in use until the next has come."""
        recent = self._recent[source.name]
        span = (recent[-1][1] - recent[0][1]) / NANOSECONDS if recent else 0.0
        period = span / (len(recent) - 1) if span else age
        return f"raise input.{source.name}.timeout to {math.ceil(10 * (age + 2 * period)) / 10:g}"

    def transform_advice(self, source: InputSettings, reason: LookupError | None) -> str:
        """Return how to get a transform that a message has waited for in vain."""
        if isinstance(reason, OwnLinkError):
            return (
                "use a topic that gives the pose in frame itself or, to use an odometry's twist, "
                f"give that a variance with input.{source.name}.variance_override"
            )
        delay = reason.delay / NANOSECONDS if isinstance(reason, NotYetError) else 0.0
        if delay > _USUAL_LATENCY:
            return (
                f"its stamps are {delay:.3f} s old on arrival, so the likeliest cause is its "
                "publisher's clock; synchronise it, and set use_sim_time alike on all nodes"
            )
        advice = (
            "publish it or, if it only comes late, raise transform_timeout and "
            f"input.{source.name}.timeout above its delay"
        )
        if source.type == "odometry":
            advice += (
                f"; in barycenter mode its twist needs none, with input.{source.name}."
                "variance_override: 'x=-1 y=-1 yaw=-1'"
            )
        return advice

    def _diagnosis(self, source: InputSettings, age: float) -> str:
        delay = self._delay(source.name)
        if _is_on_time(source, delay):
            return "most of its stamps are on time, so look for a stall or a fault in its publisher"
        late = self.timeout_advice(source, max(age, delay))
        if 0 < delay <= min(max(_USUAL_LATENCY, 2 * source.timeout), _LONGEST_LATENCY):
            return f"the likeliest cause is latency, so {late} (if its clock is behind, mend that)"
        others = [self._delay(name) for name in self._recent if name != source.name]
        others = [other for other in others if not math.isnan(other)]
        if others and all(abs(other - delay) < min(abs(other), _USUAL_LATENCY) for other in others):
            return f"all are off alike, so the likeliest cause is this node's clock: {_THIS_CLOCK}"
        if abs(self._delay(_TRANSFORMS) - delay) < min(abs(delay) / 4, _USUAL_LATENCY):
            return (
                "/tf is off alike, so the likeliest cause is their computer's clock; synchronise it"
            )
        latencies = [other for other in others if 0 <= other <= _USUAL_LATENCY]
        offset = source.time_offset + delay - median_low(latencies or [0.0])
        remedy = f"synchronise it or set input.{source.name}.time_offset to {offset:.3f}"
        if 0 < delay <= _LONGEST_LATENCY:
            remedy += f" (if it really is that late, {late} instead)"
        if not others:
            return f"if its clock is the odd one, {remedy}; if this node's is, {_THIS_CLOCK}"
        if abs(delay) > _OTHER_CLOCK:
            remedy = f"set use_sim_time alike on both nodes, or {remedy}"
        return f"the likeliest cause is this input's clock, so {remedy}"

    def _delay(self, name: str) -> float:
        delays = [(now - stamp) / NANOSECONDS for stamp, now in self._recent[name]]
        return sorted(delays, key=abs)[(len(delays) - 1) // 2] if delays else math.nan


def _is_on_time(source: InputSettings, age: float) -> bool:
    return -min(_CLOCK_STEP, source.timeout) <= age <= source.timeout

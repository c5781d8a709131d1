"""Why input is dropped, and how that is told."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import Enum

# Of one input. Such texts quote the publisher, who could make up new ones for ever.
_MOST_TOLD_ONCE = 256


class Cause(Enum):
    """The values are published in `FusionReport.drop_causes`, so they never change."""

    # These drop a message, and count messages.
    MALFORMED = "malformed"
    TOO_LARGE = "too_large"
    STALE = "stale"
    FUTURE_STAMP = "future_stamp"
    OTHER_CLOCK = "other_clock"
    EXPIRED = "expired"
    OUT_OF_ORDER = "out_of_order"
    NO_TRANSFORM = "no_transform"
    NO_FIX = "no_fix"
    # These drop components, and count components.
    NOT_FINITE = "not_finite"
    NEGATIVE_WEIGHT = "negative_weight"
    NO_COVARIANCE = "no_covariance"
    NOT_POSITIVE_DEFINITE = "not_positive_definite"
    OTHER_CLASS = "other_class"
    # These drop nothing, and are only told.
    BAD_COVARIANCE = "bad_covariance"
    UNKNOWN_CLASS = "unknown_class"
    BAD_IDS = "bad_ids"
    MISCALIBRATED = "miscalibrated"
    TIME_LAG = "time_lag"
    CONTRADICTED = "contradicted"
    # These belong to no input.
    MISSING_FIELDS = "missing_fields"
    CUT_SHORT = "cut_short"
    BAD_TRANSFORM = "bad_transform"
    CLOCK_JUMP = "clock_jump"


class InputError(ValueError):
    """Input that cannot be used. The text names what is wrong and how to fix it."""

    def __init__(self, cause: Cause, text: str, count: int = 1) -> None:
        super().__init__(text)
        self.cause = cause
        self.count = count


@dataclass(frozen=True)
class Notice:
    """A problem to tell the user about."""

    input: str
    """The name of the input that it concerns; empty if none."""
    cause: Cause
    text: str
    withdrawn: bool = False
    """Whether it takes back what was told of this input and cause, which no longer holds."""

    @property
    def line(self) -> str:
        """The text, after the name of its input if it has one."""
        return ": ".join(filter(None, [self.input, self.text]))


class FaultLog:
    """Counts what each input loses, and keeps the explanations for the next cycle."""

    def __init__(self) -> None:
        self.drops: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """By input, and then by the value of the `Cause`."""
        self.latest_problem: defaultdict[str, str] = defaultdict(str)
        self._notices: dict[tuple[str, Cause, str], Notice] = {}
        self._told: defaultdict[str, set[str]] = defaultdict(set)

    def drop(self, name: str, error: InputError) -> None:
        """Count a drop of the input `name`, and explain it."""
        self.drops[name][error.cause.value] += error.count
        self.warn(name, error.cause, str(error))

    def warn(self, name: str, cause: Cause, text: str, *, once: bool = False) -> None:
        """Tell of a problem that drops nothing. With an empty `name` it belongs to no input."""
        if once:
            if text in self._told[name] or len(self._told[name]) >= _MOST_TOLD_ONCE:
                return
            self._told[name].add(text)
        self.latest_problem[name] = text
        self._notices[name, cause, text * once] = Notice(name, cause, text)

    def withdraw(self, name: str, cause: Cause, text: str) -> None:
        """Take back the warning `text`, which later evidence has not borne out."""
        if self.latest_problem[name] == text:
            self.latest_problem[name] = ""
        self._notices[name, cause, ""] = Notice(name, cause, text, withdrawn=True)

    def take_notices(self) -> tuple[Notice, ...]:
        """Return the latest problem of each input and cause since the last call."""
        notices, self._notices = self._notices, {}
        return tuple(notices.values())

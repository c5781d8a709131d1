"""Why input is dropped, and how that is told."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Cause(Enum):
    """The values are published in `FusionReport.drop_causes`, so they never change."""

    # These drop a message, and count messages.
    MALFORMED = "malformed"
    TOO_LARGE = "too_large"
    STALE = "stale"
    FUTURE_STAMP = "future_stamp"
    OTHER_CLOCK = "other_clock"
    OUT_OF_ORDER = "out_of_order"
    NO_TRANSFORM = "no_transform"
    # These drop components, and count components.
    NOT_FINITE = "not_finite"
    NEGATIVE_WEIGHT = "negative_weight"
    NO_COVARIANCE = "no_covariance"
    NOT_POSITIVE_DEFINITE = "not_positive_definite"
    OTHER_CLASS = "other_class"
    # These belong to no input.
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

"""When the solver stops, and what it may spend."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from numbers import Integral, Real


@dataclass(frozen=True)
class Options:
    """How each barycenter is iterated."""

    tolerance: float = 1e-6
    max_iterations: int = 500
    accelerate: bool = True
    stopping: str = "parameters"
    pinned: bool = False
    """Keep to the iterates of the first release, which results approved under a budget rest on."""

    def __post_init__(self) -> None:
        check_amount("tolerance", self.tolerance)
        check_count("max_iterations", self.max_iterations)
        if self.stopping not in ("parameters", "divergence"):
            raise ValueError(
                f"stopping must be 'parameters' or 'divergence', not {self.stopping!r}"
            )


class OutOfTimeError(Exception):
    """Unwinds work that takes no iterations to where it can be finished in a cheaper way."""


class Budget:
    """Iterations, and optionally seconds from now, that several calls of the solver share."""

    def __init__(self, iterations: int | None = None, seconds: float | None = None) -> None:
        if iterations is not None:
            check_count("iteration_budget", iterations)
        if seconds is not None:
            check_amount("time_budget", seconds)
        self._iterations = 2**62 if iterations is None else int(iterations)
        self._deadline = time.monotonic() + seconds if seconds else None
        self.spent = 0
        self.out_of_time = False

    def remaining(self) -> int:
        """Return the iterations that may still be taken: none once the time is up."""
        if self._deadline is not None and time.monotonic() > self._deadline:
            self.out_of_time = True
        return 0 if self.out_of_time else self._iterations - self.spent

    def assures(self, iterations: int) -> bool:
        """Return whether so many more iterations can be taken, however slow the machine."""
        return self._deadline is None and self.remaining() >= iterations

    def check_time(self) -> None:
        """Raise `OutOfTimeError` if the time is up."""
        if not self.remaining() and self.out_of_time:
            raise OutOfTimeError

    def part(self, iterations: int) -> Budget:
        """Return a smaller budget with the same deadline. The caller adds what it spends."""
        part = Budget(min(iterations, self.remaining()))
        part._deadline = self._deadline
        return part


def check_count(name: str, value: object, least: int = 0) -> None:
    """Raise `ValueError` unless `value` is a whole number of at least `least`."""
    if not (isinstance(value, Integral) and int(value) >= least):
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")


def check_amount(name: str, value: object) -> None:
    """Raise `ValueError` unless `value` is a finite number that is not negative."""
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise ValueError(f"{name} must be a finite number, 0 or more, not {value!r}")

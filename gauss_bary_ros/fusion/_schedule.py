"""When cycles fall: on the multiples of 1/rate."""

from __future__ import annotations

from fractions import Fraction

from ._state._estimate import NANOSECONDS


class Schedule:
    """The cycle times of a positive rate, in nanoseconds. They are exact, so they never drift."""

    def __init__(self, rate: float) -> None:
        period = NANOSECONDS / Fraction(repr(float(rate)))
        self._numerator, self._denominator = period.numerator, period.denominator

    def index(self, time: int) -> int:
        """Return the number of the last cycle at or before `time`."""
        return ((time + 1) * self._denominator - 1) // self._numerator

    def time(self, index: int) -> int:
        """Return the time of the cycle with this number."""
        return index * self._numerator // self._denominator

    def latest(self, time: int) -> int:
        """Return the time of the last cycle at or before `time`."""
        return self.time(self.index(time))

    def after(self, time: int) -> int:
        """Return the time of the first cycle after `time`."""
        return self.time(self.index(time) + 1)

"""How a setting is declared, and how a value that a user typed becomes its value."""

from __future__ import annotations

import dataclasses
import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any


class SettingsError(ValueError):
    """A setting is unknown or has a value that cannot be used."""


@dataclass(frozen=True)
class Declaration:
    """All that is known of one setting. ROS parameters, YAML and the docs come from this."""

    default: Any
    meaning: str
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    canonical: Callable[[str], str] | None = None
    """Turns a text into its one spelling, or raises a `ValueError` that follows the name."""
    takes_list: bool = False
    """Whether a list of texts or numbers stands for those with commas between."""
    live: bool = False
    """Whether it can change while the node runs."""

    @property
    def kind(self) -> type:
        """One of bool, int, float, str, and tuple for a list of strings."""
        return type(self.default)

    def read(self, name: str, value: object) -> Any:
        """Return what the user meant by `value`, or raise a `SettingsError` that says why not."""
        if self.kind is bool:
            return _flag(name, value)
        if self.kind is tuple:
            return _words(name, value)
        if self.kind is str:
            return self._text(name, value)
        return self._number(name, value)

    def _text(self, name: str, value: object) -> str:
        if self.takes_list and (value is None or _is_number(value)):  # ROS reads [] as no value.
            value = [] if value is None else [value]
        if self.takes_list and isinstance(value, (list, tuple, array)):
            value = ", ".join(_words(name, [str(one) if _is_number(one) else one for one in value]))
        if not isinstance(value, str):
            raise SettingsError(f"{name} must be text, not {value!r}; put it in quotes")
        text = value.strip()
        if self.canonical:
            try:
                text = self.canonical(text)
            except ValueError as error:
                raise SettingsError(f"{name} {error}") from None
        elif self.choices:
            text = text.lower()
        if self.choices and text not in (*self.choices, self.default):
            raise SettingsError(
                f"{name} cannot be {value!r}; use one of {', '.join(self.choices)}"
                + suggestion(text, self.choices)
            )
        return text

    def _number(self, name: str, value: object) -> float:
        number = as_number(value)
        if math.isnan(number):
            raise SettingsError(f"{name} must be a number such as {self.default}, not {value!r}")
        low, high = self.bounds or (-math.inf, math.inf)
        if not low <= number <= high:
            raise SettingsError(f"{name} must be from {low:g} to {high:g}, not {value!r}")
        if self.kind is float:
            return number
        if not number.is_integer():
            raise SettingsError(f"{name} must be a whole number, not {value!r}")
        return int(number)


def setting(default: Any, meaning: str, **details: Any) -> Any:
    """Declare a field of a dataclass as a setting."""
    declaration = Declaration(default, meaning, **details)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def declared_in(holder: type) -> dict[str, Declaration]:
    """Return the settings of a dataclass by name."""
    fields = dataclasses.fields(holder)
    return {field.name: field.metadata["declaration"] for field in fields if field.metadata}


def values_of(settings: Any, prefix: str = "") -> dict[str, Any]:
    """Return the values of a dataclass's settings, by `prefix` and name."""
    return {prefix + name: getattr(settings, name) for name in declared_in(type(settings))}


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message that offers the nearest known word, if one is near.

    A dotted name is judged by its last part, so that a misplaced setting is offered its place.
    """

    def last(name: str) -> str:
        return name.rpartition(".")[2].casefold()

    near = [name for name in known if _is_near(last(word), last(name))]
    if not near:
        return ""
    nearest = max(near, key=lambda name: (_likeness(last(word), last(name)), _likeness(word, name)))
    return f"; did you mean {nearest!r}?"


def _is_near(typed: str, meant: str) -> bool:
    """Whether the two differ by a slip, by the order of their letters, or by their ending."""
    shorter, longer = sorted([typed, meant], key=len)
    return (
        _likeness(typed, meant) >= 0.8
        or sorted(typed) == sorted(meant)
        or (len(shorter) > 3 and longer.startswith(shorter[:-1]))
    )


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()


def as_number(value: object) -> float:
    """Return a number or a number in text (PyYAML reads `1e-6` as text); NaN for all else."""
    if isinstance(value, bool) or not isinstance(value, (int, float, str)):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def numbers(text: str) -> tuple[float, ...]:
    """Read a list such as `[1, 2.5]`, with or without its brackets; NaN for what is no number."""
    return tuple(map(as_number, text.strip("[]").replace(",", " ").split()))


def _is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def _flag(name: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise SettingsError(f"{name} must be true or false, not {value!r}")
    return word == "true"


def _words(name: str, value: object) -> tuple[str, ...]:
    if isinstance(value, str):
        return tuple(value.replace(",", " ").split())
    if isinstance(value, Sequence) and all(isinstance(word, str) for word in value):
        return tuple(word.strip() for word in value)
    raise SettingsError(f"{name} must be a list of names such as [lidar, radar], not {value!r}")

"""The numbering of object classes, which is Autoware's."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices

from ._declaration import SettingsError, suggestion

CLASSES = (
    "unknown",
    "car",
    "truck",
    "bus",
    "trailer",
    "motorcycle",
    "bicycle",
    "pedestrian",
    "animal",
    "hazard",
    "over_drivable",
    "under_drivable",
)
"""The name of each label."""

_WIDTHS = np.array([0.0, 1.8, 2.4, 2.5, 2.5, 0.8, 0.6, 0.6, 0.0])  # The last is for all others.

NOT_A_CLASS = -1
"""In a class table, marks an entry that a publisher lists among the classes, but is none."""

ROAD_VEHICLES = "car truck bus trailer"


def typical_widths(labels: Indices) -> Floats:
    """Return the usual width of each class in metres, or 0 if it has none."""
    return _WIDTHS.take(labels, mode="clip")


def class_number(name: str, word: str) -> int:
    """Return the label that a class's name or number stands for in the setting `name`."""
    if word.lower() in CLASSES:
        return CLASSES.index(word.lower())
    if word.isascii() and word.isdecimal() and len(word) <= 5 and int(word) < 2**16:
        return int(word)
    raise SettingsError(
        f"{name} cannot hold {word!r}; a class is a number up to 65535 or one of "
        f"{', '.join(CLASSES)}" + suggestion(word, CLASSES)
    )


@lru_cache(maxsize=64)
def class_groups(text: str) -> tuple[tuple[int, ...], ...]:
    """Read the setting `class_groups`."""
    if text.lower() == "none":
        return ()
    parts = [part.split() for part in text.replace(";", ",").split(",") if part.strip()]
    groups = tuple(tuple(class_number("class_groups", word) for word in part) for part in parts)
    labels = [label for group in groups for label in group]
    if any(len(group) < 2 for group in groups) or 0 in labels or len(set(labels)) < len(labels):
        raise SettingsError(
            f"class_groups cannot be {text!r}; a group is two or more known classes with spaces "
            "between, and no class is in two, as in 'car truck, bicycle motorcycle'"
        )
    return groups


def class_key(value: object) -> str:
    """Return a publisher's class, a text or a number, as class tables spell it."""
    return re.sub(r"(?<=\w)[\s_-]+", "_", str(value).strip().casefold())


def class_table(name: str, text: str) -> dict[str, int]:
    """Read pairs such as `person=pedestrian, 6=car`, which the setting `name` holds."""
    table: dict[str, int] = {}
    for pair in filter(str.strip, re.split("[,;\n]", text)):
        theirs, _, ours = (part.strip() for part in pair.partition("="))
        if not theirs or len(ours.split()) != 1:
            raise SettingsError(
                f"{name} cannot hold {pair.strip()!r}; write pairs with commas between, "
                "as in 'person=pedestrian, 6=car'"
            )
        label = NOT_A_CLASS if ours.lower() == "ignore" else class_number(name, ours)
        if table.setdefault(class_key(theirs), label) != label:
            raise SettingsError(f"{name} gives {theirs!r} two classes; keep one")
    return table

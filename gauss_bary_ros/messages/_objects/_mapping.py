"""An input's map: its built-in type's, with the user's settings laid over it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import lru_cache

from gauss_bary_ros.fusion import InputSettings, ObjectMap, SettingsError, class_table

from .._common._paths import Selection, parse
from ._classes import COMMON_CLASSES
from ._types import LIST_TYPES, ListType

RIVAL_POSITION = "rival_position"
_NOT_PATHS = ("axes", "classes", "skip_empty")


@dataclass(frozen=True)
class Mapping:
    """All that reading one input needs."""

    prefix: str
    """`input.NAME`, for messages to the user."""
    selections: dict[str, Selection]
    """By the name of their setting; what the type does not have is absent."""
    in_object_axes: bool
    classes: dict[str, int]
    placeholder: float


@lru_cache(maxsize=128)
def mapping_of(source: InputSettings) -> Mapping:
    """Return the mapping of an object-list input; raise `SettingsError` for a malformed path."""
    prefix, kind = f"input.{source.name}", LIST_TYPES.get(source.type, ListType(ObjectMap()))
    texts = {key: getattr(source.map, key) or text for key, text in asdict(kind.map).items()}
    texts[RIVAL_POSITION] = "" if source.map.position else kind.rival_position
    selections = {}
    for key, text in texts.items():
        if key not in _NOT_PATHS and text.lower() not in ("", "none"):
            try:
                selections[key] = parse(text)
            except ValueError as error:
                raise SettingsError(f"{prefix}.map.{key} cannot be {text!r}: {error}") from None
    classes = COMMON_CLASSES | class_table("", kind.map.classes) | source.class_table()
    return Mapping(prefix, selections, texts["axes"] == "object", classes, kind.placeholder)

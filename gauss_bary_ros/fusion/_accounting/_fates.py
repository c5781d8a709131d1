"""The words in which a cycle's decisions are told."""

from __future__ import annotations

from enum import IntEnum


class _Told(IntEnum):
    """A number in arrays, a name in messages, and a phrase for people."""

    meaning: str
    setting: str
    """The setting behind it, if any. `NAME` stands for the input's name."""

    def __new__(cls, number: int, meaning: str = "", setting: str = "") -> _Told:
        member = int.__new__(cls, number)
        member._value_, member.meaning, member.setting = number, meaning, setting
        return member

    @property
    def word(self) -> str:
        """Its name in a message. Recorded bags hold these, so they never change."""
        return self.name.lower()

    def setting_of(self, input_name: str) -> str:
        return self.setting.replace("NAME", input_name)


class Fate(_Told):
    """What became of a track."""

    ALONE = 0, "is the only track of its object"
    FUSED = 1, "is averaged with other tracks"
    PART = 2, "lies on a larger object, and moves with it"
    MERGED = 3, "is a near-duplicate of a heavier component of its input", "duplicate_distance"
    DISCOUNTED = (
        4,
        "has its weight lowered, as no other input confirms it",
        "discount_unconfirmed",
    )
    DISPUTED = 5, "disagrees with another input, and the output covers both", "cross_check"
    PARTLY_OUTVOTED = 6, "is averaged, but for the fields in which it is outvoted", "cross_check"
    HELD = 7, "has left its object's course, so it is not averaged, but its history holds it there"
    UNCONFIRMED = (
        8,
        "comes from an input that starts no tracks, and no other input has confirmed it",
        "input.NAME.starts_tracks",
    )
    FRAGMENT = (
        9,
        "is taken for a fragment of another track of its input",
        "input.NAME.splits_objects",
    )
    ECHO = 10, "is relayed with a weight under 0.5, so it may be our own echo", "input.NAME.relays"
    VAGUE = 11, "belongs to an object whose position is too uncertain", "max_position_sigma"
    OWN_VEHICLE = 12, "is our own vehicle", "ego_footprint"
    PRUNED = 13, "is too light to keep", "prune_weight"
    OUTVOTED = 14, "is contradicted by the other inputs, or by its own motion", "cross_check"
    OTHER_CLASS = 15, "is of another class than the other inputs", "mode"
    NO_TRANSFORM = 16, "cannot be brought into the output frame", "frame"
    NOT_FINITE = 17, "holds NaN or an infinite value"
    NEGATIVE_WEIGHT = 18, "has a negative weight"
    NO_COVARIANCE = 19, "states no variance", "input.NAME.variance_override"
    NOT_POSITIVE_DEFINITE = 20, "has an invalid covariance", "input.NAME.variance_override"

    @property
    def is_withheld(self) -> bool:
        """Whether nothing published stands for such a track."""
        return self >= Fate.UNCONFIRMED


class Rejection(_Told):
    """Why two tracks that were compared are not one object."""

    NONE = 0, "was not compared"
    OUTSIDE_GATE = 1, "differs by more than their covariances allow", "gate"
    OTHER_CLASS = 2, "is of another class", "class_groups"
    TAKEN = 3, "fits, but one of the two has a better partner"
    KNOWN_APART = 4, "has been seen beside it as another object", "input.NAME.splits_objects"

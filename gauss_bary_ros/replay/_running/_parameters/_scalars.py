"""The type and value that `rcl` gives a piece of text. Its rules are C's, not YAML's."""

from __future__ import annotations

import math
import re
import sys

Scalar = bool | int | float | str

_FLAGS = {
    spelling(word): flag
    for flag, words in ((True, "y yes true on"), (False, "n no false off"))
    for word in words.split()
    for spelling in (str.lower, str.title, str.upper)
}
_INTEGER = re.compile(r"[+-]?(?:(?P<hex>0[xX][0-9a-fA-F]+)|(?P<octal>0[0-7]*)|[1-9][0-9]*)")
_DECIMAL = re.compile(r"[+-]?(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"[+-]?0x([0-9a-f]+\.?[0-9a-f]*|\.[0-9a-f]+)(p[+-]?[0-9]{1,2})?", re.I)
_NOT_FINITE = re.compile(r"[+-]?(\.(inf|Inf|INF)|(?i:inf|infinity|nan))|\.(nan|NaN|NAN)")


def unquoted_value(text: str) -> Scalar:
    """A flag, else what `strtoll` or `strtod` takes whole and in range, else the text itself."""
    if text in _FLAGS:
        return _FLAGS[text]
    if match := _INTEGER.fullmatch(text):
        whole = int(text, 16 if match["hex"] else 8 if match["octal"] else 10)
        if -(2**63) <= whole < 2**63:
            return whole
    if match := _DECIMAL.fullmatch(text):
        number = float(text)
        is_in_range = sys.float_info.min <= abs(number) < math.inf
        return number if is_in_range or not match["digits"].strip("0.") else text
    if _HEXADECIMAL.fullmatch(text):
        return float.fromhex(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return text


def spelled(value: object) -> str:
    """The text that both `rcl` and a YAML library read as `value`, with its type."""
    if isinstance(value, (list, tuple)):
        if {int, float} == set(map(type, value)):  # `rcl` takes a list of one type only.
            value = list(map(float, value))
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))  # YAML 1.1 needs the point
    if not isinstance(value, str):
        return str(value)
    is_plain = re.fullmatch(r"[A-Za-z_/][A-Za-z0-9_/.]*", value) and value.lower() != "null"
    if is_plain and unquoted_value(value) == value:
        return value
    return '"' + "".join(map(_escaped, value)) + '"'


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08x}"

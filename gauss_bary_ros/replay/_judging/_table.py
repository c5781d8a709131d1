"""Results as text for people: rows with their headings and formats, and stamps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from gauss_bary_ros.fusion import NANOSECONDS

from ._metrics import Score

Row = dict[str, Any]

_FIGURES = {
    "gospa": ("GOSPA", ".2f"),
    "hidden": ("hidden", ".2%"),
    "localisation": ("localisation", ".2f"),
    "missed": ("missed", ".2f"),
    "false": ("false", ".2f"),
    "error": ("error (m)", ".2f"),
    "nees": ("NEES", ".2f"),
    "switches": ("id switches", "d"),
    "rmse": ("RMSE (m)", ".3f"),
    "worst_error": ("worst error (m)", ".3f"),
    "position_nees": ("position NEES", ".2f"),
    "axes": ("axes", "d"),
    "share_active": ("cycles active", ".0%"),
    "tracks_per_cycle": ("tracks a cycle", ".1f"),
    "share_withheld": ("withheld", ".1%"),
    "share_confirmed": ("sure ones confirmed", ".0%"),
    "partner_distance": ("from partner (m)", ".2f"),
    "share_matched": ("matched", ".0%"),
    "offset_x": ("x offset (m)", "+.2f"),
    "offset_y": ("y offset (m)", "+.2f"),
    "time_lag": ("time lag (s)", "+.2f"),
    "covariance_scale": ("covariance scale", ".1f"),
    "iterations_per_cycle": ("iterations/cycle", ".1f"),
    "converged": ("converged", ".1%"),
    "ms_per_cycle": ("ms/cycle", ".2f"),
}


def stamp_text(stamp: int) -> str:
    return "{}.{:09}".format(*divmod(stamp, NANOSECONDS))


def score_columns(score: Score | None, *, split: bool = False) -> Row:
    """With `split`, the three parts of GOSPA are given too."""
    if score is None:
        return {}
    names = ["gospa", "hidden", *["localisation", "missed", "false"] * split, "error", "nees"]
    means = {name: getattr(score, name) for name in names}
    columns: Row = {key: None if math.isnan(mean) else mean for key, mean in means.items()}
    return {**columns, "switches": score.switches}


def cells(rows: Sequence[Row]) -> list[list[str]]:
    """The headings, then the text of each row. Labels come before figures."""
    present = dict.fromkeys(key for row in rows for key in row)
    columns = {key: (key, "") for key in present if key not in _FIGURES}
    columns |= {key: column for key, column in _FIGURES.items() if key in present}
    body = [
        [
            "-" if row.get(key) is None else format(row[key], spec)
            for key, (_, spec) in columns.items()
        ]
        for row in rows
    ]
    return [[heading for heading, _ in columns.values()], *body]


def markdown(rows: Sequence[Row]) -> str:
    """A table that reads well on a terminal, and can be pasted into a review."""
    headings, *body = cells(rows)
    widths = [max(map(len, column)) for column in zip(headings, *body, strict=True)]
    figures = {heading for heading, _ in _FIGURES.values()}
    aligns = [">" if heading in figures else "<" for heading in headings]
    rule = ["-" * width for width in widths]
    return "\n".join(
        "| " + " | ".join(map("{:{}{}}".format, line, aligns, widths)) + " |"
        for line in (headings, rule, *body)
    )

"""Write the tables of parameters and fates in docs/reference.md from their declarations.

./dev run python -m tools.parameter_table
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path

from gauss_bary_ros.fusion import Declaration, Fate, Rejection, declarations

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
_GENERAL, _INPUT, _MAP = "In general", "Of each input", "Of an object list"


def updated(page: str) -> str:
    """Return the page with a new table between each pair of its marks."""
    tables = {
        "parameters": _parameters(),
        "published": _reasons("Published as", [fate for fate in Fate if not fate.is_withheld]),
        "withheld": _reasons("Withheld as", [fate for fate in Fate if fate.is_withheld]),
        "rejections": _reasons("Rejection", [one for one in Rejection if one != Rejection.NONE]),
    }
    marked = r"(?s)(<!-- (\w+) -->\n).*?(<!-- /\2 -->)"
    return re.sub(marked, lambda found: found[1] + tables[found[2]] + found[3], page)


def _parameters() -> str:
    modes = [f"In {mode} mode" for mode in declarations([])["mode"].choices]
    sections: dict[str, list[list[str]]] = {title: [] for title in (_GENERAL, *modes, _INPUT, _MAP)}
    for name, declaration in declarations(["NAME"]).items():
        title, meaning = [_GENERAL, _INPUT, _MAP][max(name.count(".") - 1, 0)], declaration.meaning
        mode, _, rest = meaning.partition(", ")
        if title == _GENERAL and mode in modes:
            title, meaning = mode, rest[0].upper() + rest[1:]
        default = f"`{json.dumps(declaration.default)}`" * (declaration.default != "")
        row = [f"`{name}`{'†' * declaration.live}", default, meaning + _values(declaration)]
        sections[title].append(row)
    return "\n".join(
        f"### {title}\n\n{_table(['Name', 'Default', 'Meaning'], rows)}"
        for title, rows in sections.items()
    )


def _values(declaration: Declaration) -> str:
    if declaration.bounds:
        low, high = (
            f"{bound:g}" if bound >= 1 else f"{bound:.12g}" for bound in declaration.bounds
        )
        return f" [{low}, {high}]"
    choices = ", ".join(f"`{choice}`" for choice in declaration.choices)
    return choices and f" ({choices})"


def _reasons(title: str, reasons: Iterable[Fate | Rejection]) -> str:
    rows = [
        [f"`{one.word}`", one.meaning + (one.setting and f" (`{one.setting}`)")] for one in reasons
    ]
    return _table([title, "The track"], rows)


def _table(titles: list[str], rows: list[list[str]]) -> str:
    head, *body = (f"| {' | '.join(cells)} |\n" for cells in (titles, *rows))
    return "".join([head, "|---" * len(titles), "|\n", *body])


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")

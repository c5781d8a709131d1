"""Write the parameter tables of docs/reference.md from the settings' declarations.

./dev run python -m tools.parameter_table
"""

from __future__ import annotations

import json
import re
from pathlib import Path

from gauss_bary_ros.fusion import Declaration, declarations

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
_TABLE = re.compile(r"(?<=<!-- parameters -->\n).*(?=<!-- /parameters -->)", re.DOTALL)


def updated(page: str) -> str:
    """Return the page with its table made from the declarations."""
    rows = ["| Name | Default | Values | Live | Meaning |", "|---|---|---|---|---|"]
    for name, declaration in declarations(["NAME"]).items():
        default, live = json.dumps(declaration.default), "yes" if declaration.live else ""
        cells = [f"`{name}`", f"`{default}`", _values(declaration), live, declaration.meaning]
        rows.append(f"| {' | '.join(cells)} |")
    return _TABLE.sub(lambda _: "\n".join(rows) + "\n", page)


def _values(declaration: Declaration) -> str:
    if declaration.bounds:
        low, high = (
            f"{bound:g}" if bound >= 1 else f"{bound:.12g}" for bound in declaration.bounds
        )
        return f"{low} to {high}"
    return ", ".join(f"`{choice}`" for choice in declaration.choices)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")

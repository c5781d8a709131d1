"""`gauss-bary report`: a bag with a node's output as one HTML page that works offline."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from .._bags._bag import StrPath
from .._judging._output import open_output
from .._judging._review import Review
from ._files import create_file
from ._page_data import page_data

_SCRIPTS = ("data.js", "scene.js", "inspector.js", "charts.js", "report.js")


def report(
    bag: StrPath, output: Path, *, cutoff: float, force: bool, progress: bool, **configuration: Any
) -> dict[str, Any]:
    """Write the page and return its data. A bag without fused output is replayed first.

    `configuration` is the `params`, `overrides`, `node` and `truth` of `replay`.
    """
    with (
        create_file(output, bag, "report.html", force=force) as file,
        open_output(bag, progress=progress, **configuration) as fused,
    ):
        review = Review(fused.bag, fused.wiring, fused.topic, cutoff)
        data = page_data(fused, review, progress)
        data |= {
            "title": str(bag),
            "explain": _explain_command(bag, configuration),
            "notes": list(fused.notes),
            "warnings": list(dict.fromkeys([*fused.bag.warnings, *review.findings()])),
        }
        file.write(_page(data))
    return data


def _explain_command(bag: StrPath, configuration: Mapping[str, Any]) -> str:
    """How it starts, so that it finds the same output."""
    words = ["gauss-bary", "explain", str(bag)]
    for name in ("params", "node", "truth"):
        if configuration[name]:
            words += [f"--{name}", str(configuration[name])]
    for name, value in configuration["overrides"].items():
        words += ["-p", f"{name}:={json.dumps(value, default=str)}"]
    return shlex.join(words)


def _asset(name: str) -> str:
    return (files(__package__) / "_page" / name).read_text(encoding="utf-8")


def _page(data: Mapping[str, Any]) -> str:
    parts = {
        # Without a "<" no name from the bag can end the element that holds it.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "style": _asset("report.css"),
        "plotly": get_plotlyjs(),
        "script": "\n".join(map(_asset, _SCRIPTS)),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("report.html"))

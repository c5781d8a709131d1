"""The docs' code runs, their links lead somewhere, and their tables are the declared ones."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from gauss_bary_ros.core import MEASURES
from gauss_bary_ros.fusion import Cause
from tools import parameter_table

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_BY_THEIR_OWN_TESTS = {"connecting-a-tracker.md", "tutorial.md", "python-api.md"}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def test_python_blocks_run():
    ran = 0
    for page in PAGES:
        blocks = re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL)
        if page.name not in RUN_BY_THEIR_OWN_TESTS:
            exec(compile("\n".join(blocks), page.name, "exec"), {})
            ran += len(blocks)
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", text_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_the_readme_leads_to_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of("README.md")
    ] == []


def test_the_tables_of_parameters_and_fates_are_current():
    page = text_of(parameter_table.PAGE)
    assert "`input.NAME.timeout`" in page
    assert page == parameter_table.updated(page), "run: ./dev run python -m tools.parameter_table"


def test_every_measure_and_drop_cause_is_described():
    assert [m for m in MEASURES if f"`{m}`" not in text_of("docs/choosing-a-measure.md")] == []
    assert [c for c in Cause if f"`{c.value}`" not in text_of("docs/reference.md")] == []


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples_draw_their_pictures(example, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib", minversion="3.5")
    monkeypatch.setattr(sys, "argv", [example.name, str(tmp_path / "picture.png")])
    runpy.run_path(str(example))
    assert (tmp_path / "picture.png").stat().st_size > 10_000

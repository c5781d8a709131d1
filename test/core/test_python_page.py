"""The code of docs/python-api.md runs, and checks its own results."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "python-api.md"
PEERS = ("sklearn", "stonesoup")


@pytest.mark.parametrize("peer", [None, *PEERS])
def test_the_page_runs_alone_and_with_each_peer(peer):
    if peer:
        pytest.importorskip(peer)
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    absent = set(PEERS) - {peer}
    code = "\n".join(block for block in blocks if not any(name in block for name in absent))
    assert f"from {peer or 'gauss_bary_ros'}" in code
    exec(compile(code, PAGE.name, "exec"), {})

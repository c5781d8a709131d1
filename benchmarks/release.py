"""The first release as a peer, imported beside today's package in the same process.

`released("core").reduce_mixture` is that function as it was at commit 08d170f.
"""

from __future__ import annotations

import atexit
import functools
import importlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

COMMIT = "08d170f"
PACKAGE = "gauss_bary_ros"
RENAMED = "first_release"


def released(module):
    """Return a module of the release, such as `core` or `fusion`."""
    _extract()
    return importlib.import_module(f"{RENAMED}.{module}")


@functools.cache
def _extract():
    """Put the release on the path under another name. It shares today's ROS message types."""
    command = ["git", "archive", "--format=zip", f"--prefix={RENAMED}/", f"{COMMIT}:{PACKAGE}"]
    archive = subprocess.run(command, cwd=Path(__file__).parent.parent, capture_output=True)
    if archive.returncode:
        sys.exit(
            f"This benchmark needs a git clone with commit {COMMIT}: {archive.stderr.decode()}"
        )
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    for file in folder.rglob("*.py"):
        source = file.read_text("utf-8")
        file.write_text(re.sub(rf"from {PACKAGE}\.(?!msg\b)", f"from {RENAMED}.", source), "utf-8")
    sys.path.append(str(folder))

"""The one error of the offline tools, and what to do about a missing library."""

from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

_PIP_NAMES = {"yaml": "pyyaml"}


class ReplayError(ValueError):
    """A bag, parameter file or option cannot be used. The text names the cause and the fix."""


def install_advice(error: ModuleNotFoundError) -> str:
    """The end of a sentence on what is missing, with a command that leaves NumPy as it is.

    Left to itself, pip upgrades NumPy past what the system's SciPy and ROS were built for.
    """
    library = str(error.name).partition(".")[0]
    command = f"python3 -m pip install {_PIP_NAMES.get(library, library)}"
    with suppress(PackageNotFoundError):
        command += f" numpy=={version('numpy')}"
    return (
        f"needs {library}, which is not installed; add it without upgrading NumPy: {command}"
        " (in a virtual environment made with --system-site-packages; see docs/installation.md)"
    )

"""The environments that `./dev` runs commands in. They live in .dev/ and are made on demand."""

from __future__ import annotations

import fcntl
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tools import message_packages

ROOT = Path(__file__).resolve().parent.parent
REQUIREMENTS = ROOT / "tools" / "requirements"
STATE = ROOT / ".dev"
WHEEL_PYTHONS = ("3.10", "3.11", "3.12", "3.13")


class SetupError(Exception):
    """Set-up cannot go on. The message says what to do."""


def with_ros() -> dict[str, str]:
    """Environment variables under which ROS and this checkout can be used."""
    home, variables = underlay()
    watched = [ROOT / "package.xml", ROOT / "CMakeLists.txt", *sorted(ROOT.glob("msg/*"))]
    watched += [ROOT / "config", ROOT / "launch"]
    workspace = home / "workspace"

    def build() -> None:
        # CMake refuses headers inside a package's source, where .dev/ is: build from links.
        source = workspace / "src/gauss_bary_ros"
        (source / "gauss_bary_ros").mkdir(parents=True)
        for name in ("package.xml", "CMakeLists.txt", "config", "launch", "msg", "scripts", "test"):
            (source / name).symlink_to(ROOT / name)
        colcon_build(workspace, variables, "--symlink-install")
        _link_to_checkout(workspace / "install")

    _once(workspace, "Building gauss_bary_ros", watched, build)
    executables = workspace / "install/gauss_bary_ros/lib/gauss_bary_ros"
    return _prepend(sourced(workspace, variables), PATH=executables)


def underlay() -> tuple[Path, dict[str, str]]:
    """The folder and variables of ROS and the tools, without this package."""
    if "ROS_DISTRO" in os.environ:
        home = STATE / os.environ["ROS_DISTRO"]
        variables = _beside_sourced_ros(home / "venv")
    else:
        home = STATE / "wheels"
        variables = _jazzy_wheels(home)
    return home, _with_message_packages(home / "messages", variables)


def floor() -> dict[str, str]:
    """Variables of an environment with no ROS and the oldest supported Python and libraries."""
    venv, lock = STATE / "floor", REQUIREMENTS / "floor.lock"

    def install() -> None:
        make_venv(venv, find_python(["3.10"]), "--no-deps", "-r", lock)

    _once(venv, "Installing the oldest supported libraries", [lock], install)
    with _one_at_a_time():
        call([venv / "bin/pip", "install", "--quiet", "--no-deps", ROOT])
    return _prepend(without_ros(), PATH=venv / "bin")


def without_ros() -> dict[str, str]:
    """The caller's variables, less those through which a sourced workspace leaks in."""
    leaking = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_", "COLCON_", "ROS_", "_ROS_")
    return {name: value for name, value in os.environ.items() if not name.startswith(leaking)}


def make_venv(
    venv: Path, python: str, *requirements: str | Path, system_packages: bool = False
) -> None:
    call([python, "-m", "venv", *["--system-site-packages"] * system_packages, venv])
    call([venv / "bin/pip", "install", *requirements])


def colcon_build(workspace: Path, variables: dict[str, str], *options: str) -> None:
    if not shutil.which("c++"):
        raise SetupError("Building messages needs a C++ compiler: sudo apt install g++")
    python = shutil.which("python", path=variables["PATH"])
    cmake = ["--no-warn-unused-cli", "-Wno-dev", f"-DPython3_EXECUTABLE={python}"]
    if shutil.which("ninja", path=variables["PATH"]):
        cmake.append("-GNinja")
    command = ["colcon", "build", *options, "--cmake-args", *cmake]
    call(command, variables, cwd=workspace)


def sourced(workspace: Path, variables: dict[str, str]) -> dict[str, str]:
    """The variables after sourcing a colcon workspace."""
    script = ['source "$0" && env -0', str(workspace / "install/local_setup.bash")]
    listing = subprocess.check_output(["bash", "-c", *script], env=variables, text=True)
    return dict(entry.split("=", 1) for entry in listing.split("\0") if entry)


def find_python(versions: Sequence[str]) -> str:
    """This interpreter if it has one of the versions, else one from PATH or pyenv."""
    if "{}.{}".format(*sys.version_info) in versions:
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    for version in reversed(versions):
        installed = map(str, pyenv.glob(f"versions/{version}.*/bin/python"))
        for python in filter(None, [shutil.which(f"python{version}"), *installed]):
            if subprocess.run([python, "-V"], capture_output=True).returncode == 0:
                return python
    raise SetupError(f"Install Python {' or '.join(versions)} and put it on PATH.")


def call(
    command: Sequence[object], variables: dict[str, str] | None = None, cwd: Path = ROOT
) -> None:
    """Run a step, and show its output only if it fails."""
    words = [str(word) for word in command]
    try:
        step = subprocess.run(
            words, env=variables, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
    except OSError as error:
        raise SetupError(f"Cannot run {words[0]}: {error.strerror}") from None
    if step.returncode:
        print(step.stdout.decode(errors="replace"), file=sys.stderr)
        raise SetupError(f"This step failed, for the reason above: {' '.join(words)}")


def _jazzy_wheels(home: Path) -> dict[str, str]:
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        raise SetupError(
            "ROS 2 wheels exist only for Linux on x86-64. Install ROS 2 Jazzy or Humble, source "
            "its setup.bash and run ./dev again. For replay alone, `pip install .` is enough."
        )
    venv, lock = home / "venv", REQUIREMENTS / "jazzy.lock"

    def install() -> None:
        make_venv(venv, find_python(WHEEL_PYTHONS), "--no-deps", "-r", lock)
        _use_own_headers(venv)
        (venv / "local_setup.sh").touch()  # colcon warns of a prefix that has none

    _once(home, "Installing ROS 2 Jazzy and the tools (about 2 min)", [lock], install)
    return _prepend(
        dict(os.environ), PATH=venv / "bin", AMENT_PREFIX_PATH=venv, CMAKE_PREFIX_PATH=venv
    )


def _with_message_packages(workspace: Path, variables: dict[str, str]) -> dict[str, str]:
    """The variables after building the message packages that ROS lacks. None is shadowed."""
    index = "share/ament_index/resource_index/rosidl_interfaces"
    prefixes = variables.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    installed = {entry.name for prefix in prefixes for entry in Path(prefix, index).glob("*")}
    sources = {
        name: text
        for name, text in message_packages.sources().items()
        if name.partition("/")[0] not in installed
    }
    if not sources:
        return variables

    def build() -> None:
        for name, text in sources.items():
            (workspace / "src" / name).parent.mkdir(parents=True, exist_ok=True)
            (workspace / "src" / name).write_text(text)
        colcon_build(workspace, variables)

    missing = ", ".join(sorted({name.partition("/")[0] for name in sources}))
    _once(workspace, f"Building {missing}", [repr(sources)], build)
    return sourced(workspace, variables)


def _beside_sourced_ros(venv: Path) -> dict[str, str]:
    def install() -> None:
        # ROS's compiled messages and code generators match the versions that came with it.
        frozen = "import em, numpy; print(f'numpy=={numpy.__version__} empy=={em.__version__}')"
        pins = subprocess.run([sys.executable, "-c", frozen], stdout=subprocess.PIPE, text=True)
        if pins.returncode:
            raise SetupError(
                f"{sys.executable} is not ROS's Python: leave any virtual environment."
            )
        tools = ["-r", str(REQUIREMENTS / "tools.in"), *pins.stdout.split()]
        make_venv(venv, sys.executable, *tools, system_packages=True)

    lists = [REQUIREMENTS / "tools.in", REQUIREMENTS / "tests.in"]
    _once(venv, "Installing the tools beside the sourced ROS 2", lists, install)
    return _prepend(dict(os.environ), PATH=venv / "bin")


def _use_own_headers(venv: Path) -> None:
    """The wheels' CMake files name the Python and NumPy headers of the machine that built them."""
    query = (
        "import numpy, sysconfig as s; print(s.get_path('include'), numpy.get_include(), sep=';')"
    )
    folders = subprocess.check_output([venv / "bin/python", "-c", query], text=True).strip()
    if not Path(folders.split(";")[0], "Python.h").exists():
        raise SetupError("Building messages needs Python's headers: sudo apt install python3-dev")
    for path in venv.glob("share/*/cmake/*generator_pyExport.cmake"):
        path.write_text(re.sub(r'"/opt/python/[^"]*"', f'"{folders}"', path.read_text()))


def _link_to_checkout(install: Path) -> None:
    """Point the built package at the source, so that edits and new files need no rebuild."""
    source = ROOT / "gauss_bary_ros"
    package = next(install.glob("gauss_bary_ros/**/*-packages/gauss_bary_ros"))
    (package / "__init__.py").unlink()
    (package / "__init__.py").write_text(f"__path__.append({str(source)!r})\n")


def _once(
    folder: Path, title: str, sources: Sequence[Path | str], make: Callable[[], None]
) -> None:
    """Make `folder` afresh unless it was completed from these sources."""
    stamp, wanted = folder / ".complete", f"{ROOT}\n{_digest(sources)}"
    with _one_at_a_time():
        if stamp.exists() and stamp.read_text() == wanted:
            return
        print(f"dev: {title} ...", file=sys.stderr)
        stamp.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        make()
        stamp.write_text(wanted)


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    STATE.mkdir(exist_ok=True)
    with (STATE / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("dev: waiting for another ./dev to finish setting up", file=sys.stderr)
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _digest(sources: Sequence[Path | str]) -> str:
    """A file counts by its content, a folder by the names of its files, and a text as itself."""

    def content(source: Path | str) -> bytes:
        if isinstance(source, str):
            return source.encode()
        return source.read_bytes() if source.is_file() else str(sorted(source.glob("*.*"))).encode()

    return hashlib.sha256(b"\0".join(map(content, sources))).hexdigest()


def _prepend(variables: dict[str, str], **folders: Path) -> dict[str, str]:
    return variables | {
        name: os.pathsep.join(filter(None, [str(folder), variables.get(name)]))
        for name, folder in folders.items()
    }

"""Speed and memory of `gauss-bary replay`: on clean mixtures, on object lists and on a street.

    ./dev run python benchmarks/replay_speed.py [BAG ...] [-p NAME:=VALUE ...]

Bags that are given are measured instead. The peer is rosbags alone, decoding the same bag and
writing it out again. Times are the processor's, for whole processes, so they include starting
Python.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from gauss_bary_ros.fusion import NANOSECONDS, Estimate
from gauss_bary_ros.messages import header_values
from gauss_bary_ros.messages._objects._types import TRACKED_OBJECTS
from gauss_bary_ros.messages._objects._writing import tracked_objects_values
from gauss_bary_ros.replay import simulate
from gauss_bary_ros.replay._bags._writer import PARAMETER_FILE, create_bag

OBJECTS_OUT = ["-p", f"objects_type:={TRACKED_OBJECTS}"]
GAUSS_BARY = "import sys; from gauss_bary_ros.replay._commands._cli import main; sys.exit(main())"
ROSBAGS_COPY = """
import sys, pathlib
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer
with AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    with Writer(sys.argv[2], version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        store = reader.typestore
        copies = {c.id: writer.add_connection(c.topic, c.msgtype, typestore=store)
                  for c in reader.connections}
        for c, time, data in reader.messages():
            message = reader.deserialize(data, c.msgtype)
            writer.write(copies[c.id], time, store.serialize_cdr(message, c.msgtype))
"""


def record_lists(bag: Path, count: int, seconds: int) -> list[str]:
    """Write two trackers' lists of the same cars, at 10 Hz; return the options that fuse them."""
    random, rows = np.random.default_rng(0), np.arange(count)
    fields = ("x", "y", "z", "vx", "vy", "yaw", "vyaw", "length", "width", "height")
    sigmas = np.array([0.3, 0.3, 0, 0.5, 0.5, 0.05, 0.05, 0.1, 0.1, 0.1])
    covariances = np.tile(np.diag(sigmas**2), (count, 1, 1))
    with create_bag(bag, dict.fromkeys(["/a", "/b"], TRACKED_OBJECTS)) as writer:
        for tick in range(20 * seconds):
            means = random.normal(
                [tick / 2, 0, 0.7, 10, 0, 0, 0, 4.5, 1.8, 1.5], sigmas, (count, 10)
            )
            means[:, :2] += np.column_stack([30 * (rows % 10), 4 * (rows // 10)])
            stamp = NANOSECONDS * (20_000 + tick) // 20
            cars = Estimate(stamp, "map", fields, np.full(count, 0.9), means, covariances)
            values = tracked_objects_values(cars, header_values(stamp, "map"))
            writer.write("/b" if tick % 2 else "/a", stamp + NANOSECONDS // 100, values)
    settings = ["rate:=10.0", "inputs:=[a, b]"]
    for name in "ab":
        settings += [f"input.{name}.topic:=/{name}", f"input.{name}.type:={TRACKED_OBJECTS}"]
    return as_options(settings) + OBJECTS_OUT


def simulated_bags(folder: Path) -> dict[Path, list[str]]:
    """Each bag with its options. The long one shows whether memory grows."""
    bags: dict[Path, list[str]] = {}
    for seconds in (120, 1200):
        simulate(bag := folder / f"mixtures_{seconds}", duration=seconds)
        bags[bag] = []
    for count, seconds in ((10, 180), (100, 60)):
        bag = folder / f"two_lists_of_{count}"
        bags[bag] = record_lists(bag, count, seconds)
    simulate(bag := folder / "street", scene="street", duration=60)
    return bags | {bag: ["--params", str(bag / PARAMETER_FILE), *OBJECTS_OUT]}


def as_options(settings: list[str]) -> list[str]:
    return [word for setting in settings for word in ("-p", setting)]


def run(code: str, *arguments: object) -> tuple[str, float, float]:
    """The output, processor seconds and peak megabytes of a Python process."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command[3:])}")
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(bag: Path, options: list[str]) -> str:
    with TemporaryDirectory() as scratch:
        replay = (GAUSS_BARY, "replay", bag, "-o", Path(scratch, "output"), "--force", *options)
        _, copying, _ = run(ROSBAGS_COPY, bag, Path(scratch, "copy"))
        output, seconds, megabytes = run(*replay, "--json")
    summary = json.loads(output)
    length = summary["bag_seconds"]
    return (
        f"| {bag.name} | {length:.0f} | {length / seconds:.0f}"
        f" | {1e3 * seconds / summary['cycles']:.1f} | {seconds / copying:.1f}"
        f" | {summary['cycle_seconds'] / summary['wall_seconds']:.0%} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bags", nargs="*", type=Path)
    parser.add_argument("-p", action="append", default=[], metavar="NAME:=VALUE")
    arguments = parser.parse_args()
    print(
        "| bag | length (s) | × real time | ms a cycle | × rosbags' time"
        " | in cycles | peak (MB) |\n" + "|---" * 7 + "|"
    )
    with TemporaryDirectory() as scratch:
        bags = {bag.resolve(): [] for bag in arguments.bags} or simulated_bags(Path(scratch))
        for bag, options in bags.items():
            print(measure(bag, options + as_options(arguments.p)), flush=True)


if __name__ == "__main__":
    main()

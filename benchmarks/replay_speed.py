"""Speed and memory of `gauss-bary replay`, on a simulated bag and on one ten times as long.

    ./dev run python benchmarks/replay_speed.py [BAG ...] [-p NAME:=VALUE ...]

Bags that are given are measured instead. The peer is rosbags alone, decoding the same bag and
writing it out again. Times are of whole processes, so they include starting Python.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

DURATIONS = (120, 1200)  # s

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


def run(code: str, *arguments: object) -> tuple[str, float, float]:
    """The output, seconds and peak megabytes of a Python process."""
    started = time.perf_counter()
    command = [sys.executable, "-c", code, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command[3:])}")
    return output, time.perf_counter() - started, usage.ru_maxrss / 1024


def measure(bag: Path, options: list[str]) -> str:
    with TemporaryDirectory() as scratch:
        _, peer_seconds, _ = run(ROSBAGS_COPY, bag, Path(scratch, "copy"))
        output, seconds, megabytes = run(
            GAUSS_BARY, "replay", bag, "-o", Path(scratch, "output"), "--json", *options
        )
    summary = json.loads(output)
    length = summary["bag_seconds"]
    return (
        f"| {bag.name} | {length:.0f} | {seconds:.1f} | {length / seconds:.0f}"
        f" | {length / summary['wall_seconds']:.0f} | {seconds / peer_seconds:.1f}"
        f" | {summary['cycle_seconds'] / seconds:.0%} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bags", nargs="*", type=Path)
    parser.add_argument("-p", action="append", default=[], metavar="NAME:=VALUE")
    arguments = parser.parse_args()
    options = [word for override in arguments.p for word in ("-p", override)]
    print(
        "| bag | length (s) | replay (s) | × real time | × real time after start-up"
        " | × rosbags' time | in cycles | peak (MB) |\n" + "|---" * 8 + "|"
    )
    with TemporaryDirectory() as scratch:
        bags = arguments.bags
        for duration in () if bags else DURATIONS:
            bags.append(Path(scratch, f"simulated_{duration}"))
            run(GAUSS_BARY, "simulate", bags[-1], "--duration", duration)
        for bag in bags:
            print(measure(bag, options), flush=True)


if __name__ == "__main__":
    main()

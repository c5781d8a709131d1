"""The command line of `gauss-bary`. It imports nothing heavy, so that `--help` is quick."""

from __future__ import annotations

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from .._defaults import CLOCKS, CUTOFF, TOLERANCE

_BAG = "a rosbag2 folder, or an .mcap, .db3, .zstd or ROS 1 .bag file"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see '{self.prog} --help'\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="gauss-bary",
        description="Test the fusion node on recorded bags, with no ROS installed.",
        epilog="example:\n"
        "  gauss-bary simulate drive\n"
        "  gauss-bary replay drive --params drive/simulation.yaml -o fused\n"
        "  gauss-bary report fused --truth /truth -o report.html\n\n"
        "exit codes: 0 done or same, 1 different, 2 unusable input, 130 interrupted",
    )
    top.add_argument("--version", action="version", version=version("gauss_bary_ros"))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_arguments, purpose, example in (
        ("init", _init, "write a parameter file from what a bag holds",
         "drive -o fusion.yaml"),
        ("replay", _replay, "run the node's engine on a bag, and write its output as a bag",
         "drive --params fusion.yaml -p measure:=hellinger -o fused"),
        ("compare", _compare, "tell if two outputs hold the same tracks (exit 0) or not (exit 1)",
         "approved fused --mean-tolerance 0.01"),
        ("report", _report, "draw an output, its inputs and its accuracy as one HTML page",
         "fused --truth /truth --cutoff 2 -o report.html"),
        ("sweep", _sweep, "replay under several measures or budgets, and print accuracy and cost",
         "drive --params fusion.yaml --truth /truth --measures l2,hellinger --budgets 0,50"),
        ("tune", _tune, "fit a few settings of a parameter file to bags with truth",
         "monday tuesday --params fusion.yaml --cutoff 2 -o tuned.yaml"),
        ("simulate", _simulate, "write a bag of three simulated trackers, and its parameter file",
         "drive --duration 60 --seed 1"),
    ):  # fmt: skip
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"example:\n  gauss-bary {name} {example}",
        )
        add_arguments(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
    return top


def _init(command: argparse.ArgumentParser) -> None:
    command.add_argument("bag", metavar="BAG", type=Path, help=_BAG)
    _output(command, "FILE", "the parameter file")
    _truth(command)


def _replay(command: argparse.ArgumentParser) -> None:
    _source(command)
    _output(command, "OUT", "the folder of the new bag")
    _stretch(command)
    command.add_argument(
        "--as-recorded",
        action="store_true",
        help="run the cycles that the recorded node ran, on the messages that it had",
    )


def _compare(command: argparse.ArgumentParser) -> None:
    command.add_argument("a", metavar="A", type=Path, help=_BAG)
    command.add_argument("b", metavar="B", type=Path, help="the bag to compare it with")
    for name, meaning in (
        ("mean", "of a mean, in its field's unit"),
        ("covariance", "of a covariance, as a share of the product of the two deviations"),
        ("weight", "of a weight"),
    ):
        command.add_argument(
            f"--{name}-tolerance",
            type=float,
            default=TOLERANCE,
            metavar="T",
            help=f"the largest difference {meaning} (default %(default)g)",
        )
    command.add_argument(
        "--ignore-ids", action="store_true", help="accept an id that changes in one bag only"
    )
    command.add_argument(
        "--overlap", action="store_true", help="compare only the time that both bags cover"
    )
    command.add_argument(
        "--topic", help="a mixture or object-list topic (default: each bag's fused output)"
    )


def _report(command: argparse.ArgumentParser) -> None:
    _source(command)
    _output(command, "FILE", "the HTML page")
    _cutoff(command)


def _sweep(command: argparse.ArgumentParser) -> None:
    _source(command)
    _cutoff(command)
    command.add_argument(
        "--measures",
        type=_list,
        metavar="A,B",
        help="the measures to try (default: all, unless something else is varied)",
    )
    command.add_argument("--budgets", type=_list, metavar="N,M", help="iteration budgets to try")
    command.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME:=[A,B]",
        help="values to try of any other parameter; may be repeated",
    )
    _stretch(command)


def _tune(command: argparse.ArgumentParser) -> None:
    command.add_argument("bags", metavar="BAG", nargs="+", type=Path, help=_BAG)
    _configuration(command, needs_file=True)
    _output(command, "FILE", "the new parameter file")
    _cutoff(command)
    _clock(command)


def _simulate(command: argparse.ArgumentParser) -> None:
    command.add_argument("output", metavar="OUT", type=Path, help="the folder of the new bag")
    command.add_argument("--force", action="store_true", help="replace an earlier bag")
    for name, default, meaning in (
        ("duration", 30.0, "seconds"),
        ("seed", 0, "the same seed gives the same bag"),
        ("objects", 8, "how many exist at a time"),
        ("correlation", 0.5, "the share of the error variance that the trackers have in common"),
    ):
        command.add_argument(
            f"--{name}", type=type(default), default=default, help=f"{meaning} (default {default})"
        )


def _source(command: argparse.ArgumentParser) -> None:
    command.add_argument("bag", metavar="BAG", type=Path, help=_BAG)
    _configuration(command)


def _configuration(command: argparse.ArgumentParser, needs_file: bool = False) -> None:
    command.add_argument(
        "--params",
        "--params-file",
        type=Path,
        required=needs_file,
        metavar="FILE",
        help="the node's parameter file (default: fuse the bag's mixtures or object lists)",
    )
    command.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set a parameter over the file's; may be repeated",
    )
    command.add_argument(
        "--node",
        metavar="NAME",
        help="the node's full name, which picks its section of the file and names its topics",
    )
    _truth(command)


def _truth(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--truth",
        metavar="TOPIC",
        help="the true objects, never taken as an input (default: the topic named like truth)",
    )


def _output(command: argparse.ArgumentParser, metavar: str, meaning: str) -> None:
    command.add_argument("-o", "--output", type=Path, required=True, metavar=metavar, help=meaning)
    command.add_argument("--force", action="store_true", help="replace an earlier output")


def _stretch(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--start", type=float, default=0.0, metavar="S", help="seconds into the bag to start at"
    )
    command.add_argument("--end", type=float, metavar="S", help="seconds into the bag to stop at")
    _clock(command)


def _clock(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--clock",
        choices=["auto", *CLOCKS],
        default="auto",
        help="what time follows: " + "; ".join(f"{name}, {text}" for name, text in CLOCKS.items()),
    )


def _cutoff(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--cutoff",
        type=float,
        default=CUTOFF,
        metavar="M",
        help="metres beyond which an estimate does not match a true object (default %(default)g)",
    )


def _list(text: str) -> list[str]:
    return text.replace(",", " ").split()

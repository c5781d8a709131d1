"""The command line of `gauss-bary`. It imports nothing heavy, so that `--help` is quick."""

from __future__ import annotations

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from .._defaults import CLOCKS, CUTOFF, TOLERANCE

_BAG = "a rosbag2 folder, or an .mcap, .db3, .zstd or ROS 1 .bag file"
_OUTPUT_BAG = "an output of replay, a recording of the node, or a bag of inputs to replay first"
_OUTPUT_PARAMS = "the node's parameter file, which an output of replay does not need"
_PARAMS = "the node's parameter file (default: fuse all of the bag's mixtures or object lists)"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see '{self.prog} --help'\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="gauss-bary",
        description="Run the fusion node on recorded bags and see what it did, with no ROS.",
        epilog="example:\n"
        "  gauss-bary simulate drive --scene street\n"
        "  gauss-bary replay drive --params drive/simulation.yaml -o fused\n"
        "  gauss-bary report fused --cutoff 3 -o report.html\n"
        "  gauss-bary explain fused --at 12.5\n\n"
        "exit codes: 0 done or same, 1 different, 2 unusable input, 130 interrupted",
    )
    top.add_argument("--version", action="version", version=version("gauss_bary_ros"))
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_arguments, purpose, example in (
        ("simulate", _simulate, "write a simulated bag with truth, and its parameter file",
         "drive --scene street --duration 60 --seed 1"),
        ("init", _init, "write a parameter file from what a bag holds",
         "drive -o fusion.yaml"),
        ("replay", _replay, "fuse a bag as the node would, and write the output as a bag",
         "drive --params fusion.yaml -p measure:=hellinger -o fused"),
        ("report", _report, "write an HTML page that shows what fusion did, and whether it helped",
         "fused --truth /truth --cutoff 3 -o report.html"),
        ("explain", _explain, "tell what became of a track, an object or a place at one time",
         "fused --at 12.5 --near 30 -2"),
        ("export", _export, "write a topic of objects as CSV, a row for each object and cycle",
         "fused -o objects.csv"),
        ("compare", _compare, "tell if two outputs hold the same objects (exit 0) or not (exit 1)",
         "approved fused --mean-tolerance 0.01"),
        ("sweep", _sweep, "replay under several settings, and print the accuracy and cost of each",
         "drive --params fusion.yaml --measures l2,hellinger --budgets 0,50"),
        ("tune", _tune, "fit a few settings of a parameter file to bags with truth",
         "monday tuesday --params fusion.yaml --cutoff 2 -o tuned.yaml"),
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
        help="for a recording of the live node: run the very cycles that it ran, on the messages "
        "that it had",
    )
    command.add_argument(
        "--markers",
        action="store_true",
        help="also write ~/markers, which RViz and Foxglove draw with no node running",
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
        "--topic", help="a topic of mixtures or object lists (default: each bag's fused output)"
    )


def _report(command: argparse.ArgumentParser) -> None:
    _source(command, _OUTPUT_BAG, _OUTPUT_PARAMS)
    _output(command, "FILE", "the HTML page")
    _cutoff(command)


def _explain(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--at",
        type=float,
        required=True,
        metavar="SECONDS",
        help="seconds into the bag, as in the report and the CSV, or a stamp. With nothing else "
        "to ask about, it tells what is withheld then",
    )
    subject = command.add_mutually_exclusive_group()
    subject.add_argument("--track", metavar="INPUT:ID", help="a track of an input, as in lidar:7")
    subject.add_argument("--object", type=int, metavar="ID", help="an object of the output")
    subject.add_argument(
        "--near",
        type=float,
        nargs=2,
        metavar=("X", "Y"),
        help="a place in the output's frame, in metres",
    )
    _source(command, _OUTPUT_BAG, _OUTPUT_PARAMS)


def _export(command: argparse.ArgumentParser) -> None:
    command.add_argument("bag", metavar="BAG", type=Path, help=_BAG)
    _output(command, "FILE", "the CSV file")
    command.add_argument(
        "--topic", help="a topic of mixtures, object lists or poses (default: the fused output)"
    )
    _configuration(command, "a parameter file, if one of its inputs maps the topic's type")


def _sweep(command: argparse.ArgumentParser) -> None:
    _source(command)
    _cutoff(command)
    command.add_argument(
        "--measures",
        type=_list,
        metavar="A,B",
        help="the measures to try (default: all, unless something else is varied)",
    )
    command.add_argument(
        "--budgets", type=_list, metavar="N,M", help="the values of iteration_budget to try"
    )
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
    _configuration(command, "the parameter file to start from", needs_file=True)
    _truth(command)
    _output(command, "FILE", "the new parameter file")
    _cutoff(command)
    _clock(command)


def _simulate(command: argparse.ArgumentParser) -> None:
    command.add_argument("output", metavar="OUT", type=Path, help="the folder of the new bag")
    command.add_argument("--force", action="store_true", help="replace an earlier bag")
    command.add_argument(
        "--scene",
        choices=("crossing", "street"),
        default="crossing",
        help="crossing: points that cross in pairs; street: town traffic, as a car's lidar, camera "
        "and radar report it (default %(default)s)",
    )
    for name, default, meaning in (
        ("duration", 30.0, "the length of the bag in seconds"),
        ("seed", 0, "the same seed gives the same bag"),
        ("objects", 8, "in the crossing scene, how many exist at a time"),
        (
            "correlation",
            0.5,
            "in the crossing scene, the trackers' common share of the error variance",
        ),
    ):
        command.add_argument(
            f"--{name}", type=type(default), default=default, help=f"{meaning} (default {default})"
        )


def _source(command: argparse.ArgumentParser, bag: str = _BAG, params: str = _PARAMS) -> None:
    command.add_argument("bag", metavar="BAG", type=Path, help=bag)
    _configuration(command, params)
    _truth(command)


def _configuration(
    command: argparse.ArgumentParser, meaning: str, needs_file: bool = False
) -> None:
    command.add_argument(
        "--params",
        "--params-file",
        type=Path,
        required=needs_file,
        metavar="FILE",
        help=meaning,
    )
    command.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set a parameter, whatever the file says; may be repeated",
    )
    command.add_argument(
        "--node",
        metavar="NAME",
        help="the node's full name, which picks its section of the file and names its topics",
    )


def _truth(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--truth",
        metavar="TOPIC",
        help="the topic of the true objects or poses, which is never an input; '' for none "
        "(default: the topic with 'truth' in its name)",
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
        help="what the node's time follows. "
        + "".join(f"{name}: {text}. " for name, text in CLOCKS.items())
        + "The default, auto, is recorded unless the stamps are on another clock",
    )


def _cutoff(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--cutoff",
        type=float,
        default=CUTOFF,
        metavar="M",
        help="metres from a true object beyond which an estimate counts as another object; about 3 "
        "suits cars, and 20 boats (default %(default)g)",
    )


def _list(text: str) -> list[str]:
    return text.replace(",", " ").split()

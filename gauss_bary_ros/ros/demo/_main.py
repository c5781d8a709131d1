"""The `demo` command."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from gauss_bary_ros.replay import ReplayError
from gauss_bary_ros.replay._internal import install_advice, markdown, score_columns

from .._main import on_stop_signals
from ._recording import REPORT, TYPES, DemoError, record
from ._scoring import scores, snapshots


def main() -> int:
    parser = argparse.ArgumentParser(
        description="Fuse three simulated trackers over DDS, and leave a picture and a bag."
    )
    parser.add_argument("--duration", type=float, default=8.0, help="seconds (default 8)")
    parser.add_argument("--measure", default="jeffreys", help="(default jeffreys)")
    parser.add_argument(
        "--output", type=Path, default=Path("demo_output"), help="folder (default demo_output)"
    )
    options = parser.parse_args()
    if not 1 <= options.duration <= 600:
        parser.error("--duration must be from 1 to 600 seconds")
    on_stop_signals(lambda number, _: sys.exit(128 + number))  # Unwinding stops the children.
    try:
        _demonstrate(options.duration, options.measure, options.output)
    except ModuleNotFoundError as error:
        print(f"demo: {install_advice(error)}", file=sys.stderr)
    except (DemoError, ReplayError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
    else:
        return 0
    return 1


def _demonstrate(duration: float, measure: str, output: Path) -> None:
    # A vehicle need not have rosbags or matplotlib.
    from gauss_bary_ros.replay._internal import create_bag

    from ._picture import draw

    output.mkdir(parents=True, exist_ok=True)
    print(f"Fusing three simulated trackers over DDS for {duration:g} s ...", flush=True)
    heard = record(duration, measure)
    moments = snapshots(heard)
    reports = [entry.message for entry in heard if entry.topic == REPORT]
    reports = [report for report in reports if len(report.converged)]
    if not (moments and reports):
        raise DemoError("no fused track arrived; is UDP on the loopback interface blocked?")

    scored = scores(moments)
    rows = [{"source": name, **score_columns(score)} for name, score in scored.items()]
    spent = [report.iterations_spent for report in reports]
    converged = np.concatenate([report.converged for report in reports])
    print(
        f"\n{markdown(rows)}\n\n"
        "GOSPA adds up the errors of all objects, missed ones too. An honest covariance has a "
        "NEES of 2 or less.\n"
        f"{reports[-1].measure}: {np.mean(spent):.0f} iterations a cycle (at most {max(spent)}, "
        f"budget {reports[-1].iteration_budget}), {converged.mean():.1%} converged, "
        f"{len(reports)} cycles."
    )
    draw(moments, scored, reports[-1].measure, output / "demo.png")
    with create_bag(output / "bag", TYPES, force=True) as bag:
        for topic, time, data in heard:
            bag.write(topic, time, data)
    print(f"Picture: {output / 'demo.png'}\nBag:     {output / 'bag'}")

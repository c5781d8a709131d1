"""The node under load over DDS beside a bare rclpy relay, and the engine's memory over a long run.

./dev run python benchmarks/node.py [--duration SECONDS] [--cycles N] [--budget N]
    [--measures NAME...]
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from threadpoolctl import threadpool_limits

from gauss_bary_ros.fusion import NANOSECONDS, Engine, Estimate, Settings
from gauss_bary_ros.messages import header_values, mixture_values, outputs, read_stamp
from gauss_bary_ros.msg import GaussianMixture
from gauss_bary_ros.ros._conversion import fill
from gauss_bary_ros.ros._local import stay_on_this_machine
from gauss_bary_ros.ros._main import on_stop_signals
from gauss_bary_ros.ros._pacer import Pacer

INPUTS = ["a", "b", "c", "d"]
OBJECTS = 100
RATE = 50
PERIOD = NANOSECONDS // RATE
FUSED = "/gauss_bary/fused"


class Traffic:
    """Objects in lanes. Each lives for `lifetime` ticks; then another starts elsewhere."""

    def __init__(self, objects: int, lifetime: int) -> None:
        self._random = np.random.default_rng(0)
        self._lanes, self._lifetime = np.arange(objects), lifetime
        spread = self._random.normal(size=(len(INPUTS), objects, 6, 6))
        self._covariances = 0.05 * spread @ spread.swapaxes(2, 3) + 0.1 * np.eye(6)
        self._roots = np.linalg.cholesky(self._covariances)
        self._errors = self._random.normal(size=(len(INPUTS), objects, 6, 1))

    def estimates(self, tick: int, stamp: int) -> Iterator[tuple[str, Estimate]]:
        count = len(self._lanes)
        generation, age = np.divmod(tick + self._lanes * self._lifetime // count, self._lifetime)
        truth = np.zeros((count, 6))
        truth[:, 0] = 200 * (generation % 16) + 10 * age / RATE
        truth[:, 1] = 20 * self._lanes
        truth[:, 3] = 10
        kept = 0.98  # A tracker's error lasts for about a second.
        fresh = self._random.normal(size=self._errors.shape)
        self._errors = kept * self._errors + np.sqrt(1 - kept**2) * fresh
        means = truth + (self._roots @ self._errors)[..., 0]
        ids = (generation * count + self._lanes).astype(np.uint64)
        fields, weights = ("x", "y", "z", "vx", "vy", "vz"), np.full(count, 0.9)
        for name, mean, covariance in zip(INPUTS, means, self._covariances, strict=True):
            yield name, Estimate(stamp, "map", fields, weights, mean, covariance, ids)


def trackers() -> None:
    """Publish all inputs shortly before each cycle."""
    node = rclpy.create_node("trackers")
    publishers = {name: node.create_publisher(GaussianMixture, name, 1) for name in INPUTS}
    traffic, lead = Traffic(OBJECTS, lifetime=10 * RATE), PERIOD // 4
    while True:
        tick = (time.time_ns() + lead) // PERIOD + 1
        stamp = tick * PERIOD - lead
        time.sleep(max(stamp - time.time_ns(), 0) / NANOSECONDS)
        for name, estimate in traffic.estimates(tick, stamp):
            publishers[name].publish(fill(GaussianMixture(), mixture_values(estimate)))


def relay() -> None:
    """Take the same inputs, and at the same cycle times publish the newest as it came."""
    node = rclpy.create_node("relay")
    publisher = node.create_publisher(GaussianMixture, FUSED, 10)
    newest = [GaussianMixture()]
    qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    for name in INPUTS:
        node.create_subscription(GaussianMixture, name, lambda m: newest.__setitem__(0, m), qos)

    def publish(stamp: int, _missed: int) -> None:
        publisher.publish(fill(newest[0], {"header": header_values(stamp, "map")}))

    Pacer(node, RATE, publish)
    rclpy.spin(node)


@contextmanager
def running(*command: str) -> Iterator[int]:
    with subprocess.Popen(command) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


def resident_megabytes(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def observe(name: str, command: list[str], duration: float) -> float:
    """Print a row of the table, and return the median latency."""
    node, executor = rclpy.create_node("listener"), SingleThreadedExecutor()
    executor.add_node(node)
    heard: list[tuple[int, int, int]] = []

    def note(message: GaussianMixture) -> None:
        heard.append((time.time_ns(), read_stamp(message.header), len(message.weights)))

    def spin(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=0.1)

    node.create_subscription(GaussianMixture, FUSED, note, 100)
    with running(*command) as pid:
        spin(max(5.0, duration / 10))
        heard.clear()
        warm = resident_megabytes(pid)
        spin(duration)
        end = resident_megabytes(pid)
    node.destroy_node()
    arrivals, stamps, counts = np.array(heard).T
    median, tail = np.percentile((arrivals - stamps) / 1e6, [50, 99])
    missed = 1 - len(stamps) / ((stamps[-1] - stamps[0]) // PERIOD + 1)
    print(
        f"| {name} | {counts.mean():.1f} | {median:.2f} | {tail:.2f} | {missed:.2%} "
        f"| {end:.0f} | {end - warm:+.1f} |",
        flush=True,
    )
    return float(median)


def live(duration: float, measures: list[str], budget: int) -> None:
    print(
        f"{len(INPUTS)} inputs x {OBJECTS} objects, d = 6, {RATE} Hz, {duration:g} s. Latency is "
        "from the cycle time to a subscriber in another process. The relay loads the same "
        "libraries as the node.\n\n"
        "| process | objects out | median (ms) | 99% (ms) | missed | memory (MB) | growth (MB) |\n"
        "|---|---|---|---|---|---|---|",
        flush=True,
    )
    settings = ["-p", f"inputs:=[{','.join(INPUTS)}]", "-p", f"rate:={RATE}"]
    settings += ["-p", f"iteration_budget:={budget}"]
    quiet = ["--log-level", "fatal"]
    with running(sys.executable, __file__, "--role=trackers"):
        bare = observe("rclpy relay", [sys.executable, __file__, "--role=relay"], min(duration, 60))
        ratios = []
        for name in measures:
            command = ["fusion_node", "--ros-args", *settings, "-p", f"measure:={name}", *quiet]
            ratios.append(f"{name} {observe(name, command, duration) / bare:.1f}x")
    print(f"\nMedian beside the relay's: {', '.join(ratios)}.\n")


def soak(cycles: int, measure: str) -> None:
    """Few objects that live briefly, so that the run is short and the ids are many."""
    settings = Settings.from_parameters({"inputs": INPUTS, "measure": measure})
    engine, traffic = Engine(settings), Traffic(objects=10, lifetime=10)
    for tick in range(cycles):
        if tick == cycles // 10:
            warm = resident_megabytes(os.getpid())
        now = NANOSECONDS + tick * PERIOD
        for name, estimate in traffic.estimates(tick, now):
            engine.receive(name, estimate, now)
        ids = outputs(engine.cycle(now), settings)["fused"]["ids"]
    end = resident_megabytes(os.getpid())
    print(
        f"{cycles} engine cycles with {measure}, up to fused id {ids.max()}: {end:.0f} MB, "
        f"{end - warm:+.1f} MB since the first tenth."
    )


def main() -> None:
    roles = {"trackers": trackers, "relay": relay}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=300.0, help="seconds over DDS; 0 skips")
    parser.add_argument("--cycles", type=int, default=100_000, help="of the engine alone; 0 skips")
    parser.add_argument("--budget", type=int, default=2000, help="iterations a cycle over DDS")
    parser.add_argument("--measures", nargs="+", default=["reverse_kl", "bhattacharyya"])
    parser.add_argument("--role", choices=roles, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.role:
        stay_on_this_machine()
    on_stop_signals(lambda number, _: sys.exit(128 + number))  # Unwinding stops the children.
    threadpool_limits(1)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    if options.role:
        roles[options.role]()
    if options.duration:
        live(options.duration, options.measures, options.budget)
    if options.cycles:
        soak(options.cycles, options.measures[-1])


if __name__ == "__main__":
    main()

"""The node under load over DDS beside a bare rclpy relay, what provenance costs, and memory.

./dev run python benchmarks/node.py [--duration SECONDS] [--cycles N] [--budget N]
    [--measures NAME...] [--loads mixtures objects]
"""

from __future__ import annotations

import argparse
import itertools
import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from threadpoolctl import threadpool_limits

from gauss_bary_ros.fusion import NANOSECONDS, NATIVE_TYPES, Engine, Estimate, Settings
from gauss_bary_ros.messages import (
    Values,
    decoder,
    header_values,
    mixture_values,
    output_types,
    outputs,
)
from gauss_bary_ros.messages._objects._writing import WRITERS
from gauss_bary_ros.replay._bags._types import encode
from gauss_bary_ros.ros._conversion import fields_of, message_class, serialized
from gauss_bary_ros.ros._local import stay_on_this_machine
from gauss_bary_ros.ros._main import on_stop_signals
from gauss_bary_ros.ros._pacer import Pacer

INPUTS = ["a", "b", "c", "d"]
OBJECTS = 100
LOOP = 10  # seconds of traffic; then every object is a new one, which makes a cold cycle
PATIENCE = 120  # seconds to wait for the first objects
STAMP = struct.Struct("<iI")


@dataclass(frozen=True)
class Load:
    """The inputs of one run, and the topic that is timed."""

    ros_type: str
    inputs: list[str]
    rate: int
    output: str

    @property
    def period(self) -> int:
        return NANOSECONDS // self.rate

    @property
    def is_object_list(self) -> bool:
        return self.ros_type in WRITERS

    def values(self, estimate: Estimate) -> Values:
        if not self.is_object_list:
            return mixture_values(estimate)
        cars = replace(estimate, labels=np.ones(len(estimate), np.uint16))
        return WRITERS[self.ros_type](cars, header_values(estimate.stamp, estimate.frame))


LOADS = {
    "mixtures": Load(NATIVE_TYPES["mixture"], INPUTS, 50, "/gauss_bary/fused"),
    "objects": Load(
        "autoware_perception_msgs/msg/TrackedObjects", INPUTS[:3], 20, "/gauss_bary/objects"
    ),
}


class Traffic:
    """Objects in lanes. Each lives for `lifetime` ticks; then another starts elsewhere."""

    def __init__(self, objects: int, lifetime: int, rate: int) -> None:
        self._random = np.random.default_rng(0)
        self._lanes, self._lifetime, self._rate = np.arange(objects), lifetime, rate
        spread = self._random.normal(size=(len(INPUTS), objects, 6, 6))
        self._covariances = 0.05 * spread @ spread.swapaxes(2, 3) + 0.1 * np.eye(6)
        self._roots = np.linalg.cholesky(self._covariances)
        self._errors = self._random.normal(size=(len(INPUTS), objects, 6, 1))

    def estimates(self, tick: int, stamp: int) -> Iterator[tuple[str, Estimate]]:
        count = len(self._lanes)
        generation, age = np.divmod(tick + self._lanes * self._lifetime // count, self._lifetime)
        truth = np.zeros((count, 6))
        truth[:, 0] = 200 * (generation % 16) + 10 * age / self._rate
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


def recording(load: Load) -> list[dict[str, bytes]]:
    """Serialize a loop of ticks beforehand: building the messages would take a core of its own."""
    traffic, ticks = Traffic(OBJECTS, lifetime=10 * load.rate, rate=load.rate), []
    for tick in range(LOOP * load.rate):
        estimates = itertools.islice(traffic.estimates(tick, 0), len(load.inputs))
        ticks.append({name: encode(load.values(own), load.ros_type) for name, own in estimates})
    return ticks


def trackers(load: Load) -> None:
    """Publish all inputs a quarter of a period before each cycle."""
    node, kind = rclpy.create_node("trackers"), message_class(load.ros_type)
    ticks, lead = recording(load), load.period // 4
    publishers = {name: node.create_publisher(kind, name, 1) for name in load.inputs}
    while True:
        tick = (time.time_ns() + lead) // load.period + 1
        stamp = tick * load.period - lead
        time.sleep(max(stamp - time.time_ns(), 0) / NANOSECONDS)
        for name, data in ticks[tick % len(ticks)].items():
            publishers[name].publish(data[:4] + STAMP.pack(*divmod(stamp, NANOSECONDS)) + data[12:])


def relay(load: Load) -> None:
    """Take the same inputs, and at the same cycle times publish the newest as it came."""
    node, kind = rclpy.create_node("relay"), message_class(load.ros_type)
    publisher = node.create_publisher(kind, load.output, 10)
    newest = [kind()]
    qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    for name in load.inputs:
        node.create_subscription(kind, name, lambda m: newest.__setitem__(0, m), qos)

    def publish(stamp: int, _missed: int) -> None:
        newest[0].header.stamp = Time(nanoseconds=stamp).to_msg()
        publisher.publish(newest[0])

    Pacer(node, load.rate, publish)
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


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def observe(name: str, command: list[str], load: Load, duration: float) -> float:
    """Print a row of the table, and return the median latency."""
    node, executor = rclpy.create_node("listener"), SingleThreadedExecutor()
    executor.add_node(node)
    heard: list[tuple[int, int, int]] = []
    decode, listed = (
        decoder(load.ros_type, fields_of, bytes),
        "objects" if load.is_object_list else "weights",
    )

    def note(data: bytes) -> None:
        now, (seconds, nanoseconds) = time.time_ns(), STAMP.unpack_from(data, 4)
        entries, _ = decode(data).field(listed).entries()
        heard.append((now, seconds * NANOSECONDS + nanoseconds, len(entries)))

    def spin(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=0.1)

    node.create_subscription(message_class(load.ros_type), load.output, note, 100, raw=True)
    with running(*command) as pid:
        for _ in range(PATIENCE):
            spin(0.0 if heard and heard[-1][2] else 1.0)
        spin(max(5.0, duration / 10))
        heard.clear()
        warm, spent = resident_megabytes(pid), cpu_seconds(pid)
        spin(duration)
        end, spent = resident_megabytes(pid), cpu_seconds(pid) - spent
    node.destroy_node()
    if not heard:
        sys.exit(f"{name} published nothing")
    arrivals, stamps, counts = np.array(heard).T
    median, tail = np.percentile((arrivals - stamps) / 1e6, [50, 99])
    missed = 1 - len(stamps) / ((stamps[-1] - stamps[0]) // load.period + 1)
    print(
        f"| {name} | {counts.mean():.1f} | {median:.2f} | {tail:.2f} | {missed:.2%} "
        f"| {1e3 * spent / len(stamps):.1f} | {end:.0f} | {end - warm:+.1f} |",
        flush=True,
    )
    return float(median)


def live(name: str, duration: float, measures: list[str], budget: int) -> None:
    load = LOADS[name]
    print(
        f"{len(load.inputs)} inputs x {OBJECTS} objects as {load.ros_type}, {load.rate} Hz, "
        f"{duration:g} s. Latency is from the cycle time to a subscriber in another process. The "
        "relay loads the same libraries as the node.\n\n"
        "| process | objects out | median (ms) | 99% (ms) | missed | CPU a cycle (ms) "
        "| memory (MB) | growth (MB) |\n|---|---|---|---|---|---|---|---|",
        flush=True,
    )
    settings = {
        "inputs": f"[{','.join(load.inputs)}]",
        "rate": load.rate,
        "iteration_budget": budget,
    }
    if load.is_object_list:
        keys = ["objects_type", *(f"input.{own}.type" for own in load.inputs)]
        settings |= dict.fromkeys(keys, load.ros_type)
    node = ["fusion_node", "--ros-args", "--log-level", "fatal"]
    node += [word for key, value in settings.items() for word in ("-p", f"{key}:={value}")]
    script = [sys.executable, __file__, "--loads", name]
    with running(*script, "--role=trackers"):
        bare = observe("rclpy relay", [*script, "--role=relay"], load, min(duration, 60))
        ratios = []
        for measure in measures:
            median = observe(measure, [*node, "-p", f"measure:={measure}"], load, duration)
            ratios.append(f"{measure} {median / bare:.1f}x")
    print(f"\nMedian beside the relay's: {', '.join(ratios)}.\n")


def cost_of_provenance(name: str, objects: int) -> None:
    """Two engines take turns on the same traffic, from the estimates in to the bytes out."""
    load = LOADS[name]
    objects_type = load.ros_type if load.is_object_list else ""
    settings = Settings.from_parameters({"inputs": load.inputs, "objects_type": objects_type})
    kinds = {topic: message_class(kind) for topic, kind in output_types(settings).items()}
    engines = {asked: Engine(settings) for asked in (False, True)}
    traffic, seconds = Traffic(objects, 10 * load.rate, load.rate), np.zeros((300, 2))
    for tick in range(len(seconds)):
        now = NANOSECONDS + tick * load.period
        estimates = list(traffic.estimates(tick, now))[: len(load.inputs)]
        for asked in (False, True) if tick % 2 else (True, False):
            started = time.process_time()
            for source, estimate in estimates:
                engines[asked].receive(source, estimate, now)
            cycle = engines[asked].cycle(now, with_provenance=asked)
            for topic, values in outputs(cycle, settings).items():
                serialized(kinds[topic], values)
            seconds[tick, int(asked)] = time.process_time() - started
    plain, extra = np.median(seconds[:, 0]), np.median(np.diff(seconds))
    print(
        f"Provenance adds {1e3 * extra:.2f} ms to a cycle of {1e3 * plain:.2f} ms with "
        f"{len(load.inputs)} x {objects} {name}: {extra / plain:.1%}."
    )


def soak(cycles: int, measure: str) -> None:
    """Few objects that live briefly, so that the run is short and the ids are many."""
    settings = Settings.from_parameters({"inputs": INPUTS, "measure": measure})
    load = LOADS["mixtures"]
    engine, traffic = Engine(settings), Traffic(objects=10, lifetime=10, rate=load.rate)
    for tick in range(cycles):
        if tick == cycles // 10:
            warm = resident_megabytes(os.getpid())
        now = NANOSECONDS + tick * load.period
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
    parser.add_argument("--loads", nargs="+", choices=LOADS, default=list(LOADS))
    parser.add_argument("--role", choices=roles, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.role:
        stay_on_this_machine()
    on_stop_signals(lambda number, _: sys.exit(128 + number))  # Unwinding stops the children.
    threadpool_limits(1)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    if options.role:
        roles[options.role](LOADS[options.loads[0]])
    for name in options.loads if options.duration else ():
        live(name, options.duration, options.measures, options.budget)
    for name, objects in itertools.product(options.loads, (10, OBJECTS)):
        cost_of_provenance(name, objects)
    if options.cycles:
        soak(options.cycles, options.measures[-1])


if __name__ == "__main__":
    main()

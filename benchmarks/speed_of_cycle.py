"""A whole warm cycle, from messages in to messages out, for 100 objects and for 1,000."""

from __future__ import annotations

import itertools

import numpy as np
from problems import heading, in_turn, random_covariances, row
from rclpy.serialization import deserialize_message

from gauss_bary_ros import fusion, messages
from gauss_bary_ros.fusion import Estimate
from gauss_bary_ros.messages import mixture_values
from gauss_bary_ros.msg import FusionReport, GaussianMixture
from gauss_bary_ros.ros._conversion import serialized

INPUTS = ("a", "b", "c", "d")
FIELDS = ("x", "y", "z", "vx", "vy", "vz")
PERIOD = 20_000_000
TYPES = {"fused": GaussianMixture, "report": FusionReport}


def cycle_of(objects, parameters):
    """A function that runs the next cycle. Every input is new each time, with drifting errors."""
    random = np.random.default_rng(0)
    side = 30.0 * np.sqrt(objects)
    truth = random.uniform(0.0, side, (objects, 6)) * [1, 1, 0, 0, 0, 0]
    covariances = random_covariances(random, 4 * objects, 6).reshape(4, objects, 6, 6)
    errors = random.normal(size=(2, 4, objects, 6, 1)) * 0.7
    ids, frames = np.arange(objects, dtype=np.uint64), []
    for phase in np.linspace(0.0, 2 * np.pi, 24, endpoint=False):
        drift = np.linalg.cholesky(covariances) @ (
            np.cos(phase) * errors[0] + np.sin(phase) * errors[1]
        )
        estimates = [
            Estimate(0, "map", FIELDS, np.full(objects, 0.9), truth + error[..., 0], own, ids)
            for error, own in zip(drift, covariances, strict=True)
        ]
        sent = [serialized(GaussianMixture, mixture_values(estimate)) for estimate in estimates]
        frames.append([deserialize_message(data, GaussianMixture) for data in sent])
    parameters = {"inputs": INPUTS, "iteration_budget": 100 * objects, **parameters}
    settings = fusion.Settings.from_parameters(parameters)
    engine, ticks = fusion.Engine(settings), itertools.count(50)

    def run():
        tick = next(ticks)
        for name, message in zip(INPUTS, frames[tick % len(frames)], strict=True):
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(tick * PERIOD - PERIOD // 2, 10**9)
            messages.feed(engine, name, message, tick * PERIOD)
        cycle = engine.cycle(tick * PERIOD)
        assert len(cycle.fused) == objects and cycle.converged.all()
        sent = messages.outputs(cycle, settings)
        return [serialized(TYPES[topic], values) for topic, values in sent.items()]

    run()
    return run


def main():
    columns = ("ms", "1,000 / 100 objects")
    heading("A warm cycle of 4 inputs × 100 objects, d = 6", "Measure", *columns)
    others = ("forward_kl", "bhattacharyya", "wasserstein", "hellinger")
    for measure, reference in [("reverse_kl", ""), ("reverse_kl", "a"), *((m, "") for m in others)]:
        parameters = {"measure": measure, "reference": reference}
        hundred, thousand = in_turn(
            cycle_of(100, parameters), cycle_of(1000, parameters), rounds=10
        )
        row(f"`{measure}`" + ", with `reference`" * bool(reference), hundred, thousand / hundred)

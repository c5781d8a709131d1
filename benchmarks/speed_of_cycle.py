"""A whole warm cycle, from messages in to messages out, beside the per-group NumPy loop."""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np
from problems import heading, in_turn, printed_loop, random_covariances, random_groups, row

from gauss_bary_ros.fusion import Engine, Estimate, Settings
from gauss_bary_ros.messages import feed, mixture_values, outputs
from gauss_bary_ros.msg import FusionReport, GaussianMixture
from gauss_bary_ros.ros._conversion import fill

INPUTS = ("a", "b", "c", "d")
FIELDS = ("x", "y", "z", "vx", "vy", "vz")
PERIOD = 20_000_000
TYPES = {"fused": GaussianMixture, "report": FusionReport}


def cycle_of(objects, measure):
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
        frames.append([fill(GaussianMixture(), mixture_values(estimate)) for estimate in estimates])
    parameters = {"inputs": INPUTS, "measure": measure, "iteration_budget": 100 * objects}
    settings = Settings.from_parameters(parameters)
    engine, ticks = Engine(settings), itertools.count(50)

    def run():
        tick = next(ticks)
        for name, message in zip(INPUTS, frames[tick % len(frames)], strict=True):
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(tick * PERIOD - PERIOD // 2, 10**9)
            feed(engine, name, message, tick * PERIOD)
        cycle = engine.cycle(tick * PERIOD)
        assert len(cycle.fused) == objects and cycle.converged.all()
        return [fill(TYPES[topic](), values) for topic, values in outputs(cycle, settings).items()]

    run()
    return run


def main():
    columns = ("ms", "NumPy loop, ms", "Faster by", "1,000 / 100 objects")
    heading("A warm cycle of 4 inputs × 100 objects, d = 6", "Measure", *columns)
    loop = partial(printed_loop, *random_groups(100), "bhattacharyya")
    for measure in ("reverse_kl", "forward_kl", "bhattacharyya", "wasserstein", "hellinger"):
        ours, peer, tenfold = in_turn(cycle_of(100, measure), loop, cycle_of(1000, measure))
        row(f"`{measure}`", ours, peer, peer / ours, tenfold / ours)

"""Fusion on simulated streets, beside each sensor alone and a plain fuser with no memory.

    ./dev run python benchmarks/street.py --seeds 0 6 --density 2 --roadside -p measure:=hellinger

Only tracks and objects of weight 0.5 or more count, and lower is better throughout.

  GOSPA       p = 1, α = 2, cut off at 3 m
  Hidden      of the true objects that a lidar or camera has a track on, those left with no output
  Lost        likewise of those that only the radar still has, after a second beside such a track
  Doubles     outputs with no true object of their own, per 100 true objects: those near one,
  Ghosts      and the others
  Switches    changes of a true object's id, per street
  Length      the mean error of vehicles' lengths; an output without one has the length 0
"""

from __future__ import annotations

import argparse
import bisect
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import yaml
from scipy.optimize import linear_sum_assignment
from scipy.stats import chi2

from gauss_bary_ros.fusion import NANOSECONDS
from gauss_bary_ros.messages import read_mixture
from gauss_bary_ros.replay import replay
from gauss_bary_ros.replay._bags._bag import open_bag
from gauss_bary_ros.replay._simulation._street._recording import (
    PROCESS_NOISE,
    START,
    parameters,
    record,
)
from gauss_bary_ros.replay._simulation._street._road import BICYCLE
from gauss_bary_ros.replay._simulation._street._scene import Street, Truth, events
from gauss_bary_ros.replay._simulation._street._sensors import LIDAR
from gauss_bary_ros.replay._simulation._street._tracker import Scan

CUTOFF = 3.0  # m
SURE = 0.5
GATE = chi2.ppf(0.999, 4)
SETTLING = 1.0  # s before the first cycle that is scored
# On poles at either side of the road, 45 m apart.
ROADSIDE = (
    replace(LIDAR, name="near", height=5.0),
    replace(LIDAR, name="far", height=5.0, mount=45 - 19j, mount_yaw=np.pi),
)


class Objects(NamedTuple):
    """What a fuser puts out in one cycle."""

    positions: np.ndarray
    weights: np.ndarray
    ids: np.ndarray
    lengths: np.ndarray


class Drive:
    """One street's events, and what each cycle owes its consumer."""

    def __init__(self, street):
        self.sensors, self.events = street.sensors, list(events(street))
        scans = [event for event in self.events if isinstance(event, Scan)]
        self._scans = {s: [scan for scan in scans if scan.sensor == s] for s in street.sensors}
        truths = [event for event in self.events if isinstance(event, Truth)]
        self.truths = [truth for truth in truths if SETTLING <= truth.arrival < scans[-1].stamp]

    def latest(self, sensor, time):
        scans = self._scans[sensor]
        return scans[bisect.bisect(scans, time, key=lambda scan: scan.arrival) - 1]


def predicted(scan, time):
    """The means and covariances of x, y, vx and vy at `time`."""
    tracks, dt = scan.tracks, time - scan.stamp
    means = np.column_stack([tracks.positions, tracks.velocities]).view(float)
    covariances = np.zeros((len(tracks), 4, 4))
    covariances[:, :2, :2] = scan.position_covariances
    covariances[:, 2:, 2:] = scan.velocity_covariances
    motion = np.kron([[1, dt], [0, 1]], np.eye(2))
    noise = PROCESS_NOISE * np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.eye(2))
    return means @ motion.T, motion @ covariances @ motion.T + noise


def plain_cycle(scans, time):
    """Global assignment and covariance intersection, input by input. A radar starts no object."""
    means, covariances, others = np.zeros((0, 4)), np.zeros((0, 4, 4)), np.zeros((0, 3))
    for number, scan in enumerate(sorted(scans, key=lambda scan: scan.sensor.is_radar)):
        new_means, new_covariances = predicted(scan, time)
        ids = scan.tracks.ids * len(scans) + number
        new_others = np.column_stack([scan.weights, ids, scan.tracks.sizes[:, 0]])
        offsets, spreads = means[:, None] - new_means, covariances[:, None] + new_covariances
        distances = np.einsum("abi,abij,abj->ab", offsets, np.linalg.inv(spreads), offsets)
        old, new = linear_sum_assignment(np.minimum(distances, GATE))
        old, new = (rows[distances[old, new] < GATE] for rows in (old, new))

        gains = covariances[old] @ np.linalg.inv(spreads[old, new])
        means[old] -= np.einsum("nij,nj->ni", gains, offsets[old, new])
        covariances[old] = 2 * (covariances[old] - gains @ covariances[old])
        others[old, 0] = np.maximum(others[old, 0], new_others[new, 0])
        if not scan.sensor.is_radar:
            others[old, 2] = (others[old, 2] + new_others[new, 2]) / 2
        if not scan.sensor.is_radar or number == 0:
            means = np.concatenate([means, np.delete(new_means, new, 0)])
            covariances = np.concatenate([covariances, np.delete(new_covariances, new, 0)])
            others = np.concatenate([others, np.delete(new_others, new, 0)])
    return Objects(means[:, 0] + 1j * means[:, 1], *others.T)


def plain(drive, sensors):
    times = [truth.arrival for truth in drive.truths]
    return [plain_cycle([drive.latest(s, time) for s in sensors], time) for time in times]


def product(drive, bag, settings):
    output, cycles = bag.with_name("fused"), {}
    replay(bag, output, overrides=parameters(drive.sensors) | settings, force=True)
    with open_bag(output) as result:
        for message in result.records(["/gauss_bary/fused"]):
            fused = read_mixture(result.decode(message))
            x, y, lengths = fused.over(("x", "y", "length")).means.T
            tick = round(10 * (fused.stamp - START) / NANOSECONDS)
            cycles[tick] = Objects(x + 1j * y, fused.weights, fused.ids, lengths)
    return [cycles[round(10 * truth.arrival)] for truth in drive.truths]


def pairs_under_one(costs):
    """As many one-to-one pairs of a cost under 1 as there can be, and of those the cheapest."""
    rows, columns = linear_sum_assignment(np.where(costs < 1, costs, 1e3))
    close = costs[rows, columns] < 1
    return rows[close], columns[close]


class Judge:
    """Counts over one street.

    An output can stand for a true object if it is within 2 m plus half that object's length of it,
    or of a lidar's or camera's track on it.
    """

    def __init__(self, drive):
        self.counts, self._drive = Counter(streets=1), drive
        self._followers, self._cycles_confirmed = {}, Counter()

    def add(self, truth, output):
        real, output = truth.objects, Objects(*(part[output.weights >= SURE] for part in output))
        scans = [self._drive.latest(sensor, truth.arrival) for sensor in self._drive.sensors]
        distances = np.abs(real.positions[:, None] - output.positions)
        cut = np.minimum(distances, CUTOFF)
        gospa = cut[linear_sum_assignment(cut)].sum() + CUTOFF / 2 * abs(np.subtract(*cut.shape))
        self.counts.update(cycles=1, real=len(real), gospa=gospa)

        owed = np.zeros(len(real), bool)
        for scan in (scan for scan in scans if not scan.sensor.is_radar):
            rows, tracks = np.nonzero(real.ids[:, None] == scan.true_ids)
            x, y = predicted(scan, truth.arrival)[0][tracks, :2].T
            np.minimum.at(distances, rows, np.abs((x + 1j * y)[:, None] - output.positions))
            owed[rows[scan.weights[tracks] >= SURE]] = True
        costs = distances / (2 + real.sizes[:, :1] / 2)
        self._count_missing(costs, owed, self._kept_by_radar(scans, real.ids, owed))
        self._count_outputs(costs, real, output)

    def _kept_by_radar(self, scans, ids, owed):
        tracks = [
            ((scan.sensor.name, track), true_id)
            for scan in scans
            if scan.sensor.is_radar
            for track, true_id in zip(scan.tracks.ids, scan.true_ids, strict=True)
        ]
        self._cycles_confirmed.update(track for track, true_id in tracks if true_id in ids[owed])
        kept = [true_id for track, true_id in tracks if self._cycles_confirmed[track] >= 10]
        return np.isin(ids, kept) & ~owed

    def _count_missing(self, costs, owed, kept):
        served, all_served = (len(pairs_under_one(costs[rows])[0]) for rows in (owed, owed | kept))
        self.counts.update(owed=owed.sum(), hidden=owed.sum() - served)
        self.counts.update(kept=kept.sum(), lost=kept.sum() - (all_served - served))

    def _count_outputs(self, costs, real, output):
        followers = np.array([self._followers.get(true_id, -1) for true_id in real.ids])
        is_switch = followers[:, None] != output.ids
        rows, columns = pairs_under_one(np.where(costs < 1, (costs + is_switch) / 2, 1))
        is_double = (np.delete(costs, columns, axis=1) < 1).any(axis=0)
        self._followers.update(zip(real.ids[rows], output.ids[columns], strict=True))
        errors = np.abs(output.lengths[columns] - real.sizes[rows, 0])[real.labels[rows] < BICYCLE]
        self.counts.update(
            doubles=is_double.sum(),
            ghosts=(~is_double).sum(),
            switches=(is_switch[rows, columns] & (followers[rows] >= 0)).sum(),
            vehicles=len(errors),
            length=errors.sum(),
        )


def figures(counts):
    def ratio(part, whole):
        return counts[part] / max(counts[whole], 1)

    return {
        "GOSPA": ratio("gospa", "cycles"),
        "Hidden %": 100 * ratio("hidden", "owed"),
        "Lost %": 100 * ratio("lost", "kept"),
        "Doubles %": 100 * ratio("doubles", "real"),
        "Ghosts %": 100 * ratio("ghosts", "real"),
        "Switches": ratio("switches", "streets"),
        "Length, m": ratio("length", "vehicles"),
    }


def benchmark(streets, variants):
    """Return the figures of each fuser. `variants` gives the product's settings for each row."""
    totals = {}
    for street in streets:
        drive = Drive(street)
        runs = {f"{sensor.name} alone": plain(drive, [sensor]) for sensor in drive.sensors}
        runs["plain fuser"] = plain(drive, drive.sensors)
        with TemporaryDirectory() as folder:
            bag = Path(folder, "street")
            record(bag, drive.sensors, drive.events)
            runs |= {name: product(drive, bag, settings) for name, settings in variants.items()}
        for name, outputs in runs.items():
            judge = Judge(drive)
            for truth, output in zip(drive.truths, outputs, strict=True):
                judge.add(truth, output)
            totals.setdefault(name, Counter()).update(judge.counts)
    return {name: figures(counts) for name, counts in totals.items()}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--seeds", type=int, nargs=2, default=(0, 6), metavar=("FIRST", "COUNT"))
    add("--seconds", type=float, default=15.0, help="of each street")
    add("--density", type=float, default=1.0, help="of traffic, parked vehicles and people")
    add("--roadside", action="store_true", help="two lidars on poles, in place of a car's sensors")
    add("-p", action="append", default=[], metavar="NAME:=VALUE", help="a setting of the product")
    options = parser.parse_args()

    street = Street(options.seconds, density=options.density)
    if options.roadside:
        street = replace(street, sensors=ROADSIDE, on_pole=True)
    first, count = options.seeds
    streets = [replace(street, seed=seed) for seed in range(first, first + count)]
    settings = {name: yaml.safe_load(text) for name, text in (p.split(":=") for p in options.p)}
    with_reference = settings | {"reference": street.sensors[0].name}
    results = benchmark(streets, {"product": settings, "product, `reference`": with_reference})
    columns = list(results["product"])
    print("| Fuser |", " | ".join(columns), "|\n|---" + "|---" * len(columns) + "|")
    for name, row in results.items():
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in row.values()), "|")


if __name__ == "__main__":
    main()

"""Error and honesty of the fused pose on real localisers, healthy and with one made to fail.

    ./dev run python benchmarks/localisers.py FOLDER [--faults] [--set NAME=VALUE ...] [--age S]

FOLDER holds bags with /truth and a /NAME/pose for each of three localisers. Each bag is run with
all three and with each pair. With --faults, a bag whose name does not end in a fault is instead run
with each fault below in each input. The settings are those of config/redundant_localisers.yaml.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import yaml
from scipy.spatial.transform import Rotation, Slerp

from gauss_bary_ros.core._internal import Floats, Indices, Mask
from gauss_bary_ros.fusion import NANOSECONDS, POSE, Engine, Estimate, Settings, to_fixed_axes
from gauss_bary_ros.messages import INPUT_TYPES
from gauss_bary_ros.replay._bags._bag import open_bag
from gauss_bary_ros.replay._judging._table import markdown

EXAMPLE = Path(__file__).parents[1] / "config" / "redundant_localisers.yaml"
FAILS, RECOVERS, DURATION = 15.0, 25.0, 40.0  # s, for the faults that are made here


@dataclass(frozen=True)
class Poses:
    stamps: Indices
    means: Floats
    covariances: Floats

    @property
    def seconds(self) -> Floats:
        return np.asarray((self.stamps - self.stamps[0]) / NANOSECONDS)

    def select(self, rows: Mask) -> Poses:
        return Poses(self.stamps[rows], self.means[rows], self.covariances[rows])


Run = Mapping[str, Poses]

# Each gives the poses during the fault, from the healthy ones and the seconds since it began.
FAULTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "freeze": lambda means, _: means[:1],
    "jump": lambda means, _: means + np.array([0.6, 0.8, 0, 0, 0, 0]),
    "drift": lambda means, seconds: means + np.outer(seconds, [0.06, 0.08, 0, 0, 0, 0]),
    "turn": lambda means, _: means + np.array([0, 0, 0, 0, 0, 0.5]),
}


def stacked(estimates: list[Estimate]) -> Poses:
    return Poses(
        np.array([one.stamp for one in estimates]),
        np.concatenate([one.means for one in estimates]),
        np.concatenate([one.covariances for one in estimates]),
    )


def read(path: Path) -> dict[str, Poses]:
    found = defaultdict(list)
    with open_bag(path) as bag:
        for record in bag.records(bag.topics_of(INPUT_TYPES["pose"].ros_type)):
            found[record.topic.split("/")[1]].append(INPUT_TYPES["pose"].read(bag.decode(record)))
    return {name: stacked(estimates) for name, estimates in found.items()}


def failing(poses: Poses, fault: str) -> Poses:
    during, means = (poses.seconds >= FAILS) & (poses.seconds < RECOVERS), poses.means.copy()
    means[during] = FAULTS[fault](means[during], poses.seconds[during] - FAILS)
    return replace(poses, means=means)


def runs(name: str, inputs: Run, *, with_faults: bool) -> Iterator[tuple[str, Run]]:
    """Yield what is wrong in each run that is made of one bag, and its inputs."""
    groups = [tuple(inputs), *combinations(inputs, 2)]
    recorded = next((fault for fault in FAULTS if name.endswith(fault)), "")
    for group in groups:
        if not with_faults:
            yield recorded or "none", {n: inputs[n] for n in group}
        elif not recorded:
            start = {n: inputs[n].select(inputs[n].seconds < DURATION) for n in group}
            for fault, victim in product(FAULTS, group):
                yield fault, {**start, victim: failing(start[victim], fault)}


def fuse(inputs: Run, parameters: Mapping[str, object], age: float) -> Poses:
    """Run a cycle `age` after each stamp of the first input."""
    engine = Engine(Settings.from_parameters({**parameters, "inputs": list(inputs)}))
    sent, fused = dict.fromkeys(inputs, -1), []
    for stamp in next(iter(inputs.values())).stamps.tolist():
        now = stamp + round(age * NANOSECONDS)
        for name, poses in inputs.items():
            row = int(np.searchsorted(poses.stamps, stamp, "right")) - 1
            if row > sent[name]:
                sent[name], state = row, (poses.means[[row]], poses.covariances[[row]])
                message = Estimate(int(poses.stamps[row]), "map", POSE, np.ones(1), *state)
                engine.receive(name, message, now)
        fused.append(to_fixed_axes(engine.cycle(now).fused.over(POSE)))
    return stacked(fused)


def score(poses: Poses, truth: Poses) -> Floats:
    """Return the RMSE of position and of orientation, and then the mean NEES of each."""
    poses = poses.select((poses.stamps >= truth.stamps[0]) & (poses.stamps <= truth.stamps[-1]))
    times = (poses.stamps - truth.stamps[0]) / NANOSECONDS
    places = np.column_stack([np.interp(times, truth.seconds, axis) for axis in truth.means.T[:3]])
    attitudes = Slerp(truth.seconds, Rotation.from_euler("xyz", truth.means[:, 3:]))(times)
    turns = (Rotation.from_euler("xyz", poses.means[:, 3:]) * attitudes.inv()).as_rotvec()
    errors = np.stack([poses.means[:, :3] - places, turns])
    covariances = np.stack([poses.covariances[:, :3, :3], poses.covariances[:, 3:, 3:]])
    whitened = np.linalg.solve(covariances, errors[..., None])[..., 0]
    squares, nees = ((errors * other).sum(axis=2).mean(axis=1) for other in (errors, whitened))
    return np.concatenate([np.sqrt(squares), nees])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--faults", action="store_true")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--age", type=float, default=0.044, help="of each pose at its cycle, in s")
    arguments = parser.parse_args()
    parameters = yaml.safe_load(EXAMPLE.read_text("utf-8"))["/**"]["ros__parameters"]
    del parameters["input"]
    parameters |= dict(change.split("=", 1) for change in arguments.set)

    results = defaultdict(list)
    for path in sorted(arguments.folder.iterdir()):
        inputs = read(path)
        truth = inputs.pop("truth")
        for fault, run in runs(path.name, inputs, with_faults=arguments.faults):
            best = np.min([score(poses, truth)[:2] for poses in run.values()], axis=0)
            figures = score(fuse(run, parameters, arguments.age), truth)
            results[len(run), fault].append(figures / [*best, 1, 1])
    headings = ("RMSE over best input's", "same for angles", "position NEES", "angle NEES")
    rows = [
        {"inputs": count, "fault": fault, "runs": len(table)}
        | {
            heading: f"{np.median(column):.2f} ({column.max():.2f})"
            for heading, column in zip(headings, np.transpose(table), strict=True)
        }
        for (count, fault), table in sorted(results.items(), key=lambda entry: -entry[0][0])
    ]
    print("Median over the runs, and the worst in brackets.\n", markdown(rows), sep="\n")


if __name__ == "__main__":
    main()

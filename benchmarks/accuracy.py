"""GOSPA, NEES and identity switches of each measure, beside those of each input.

    ./dev run python benchmarks/accuracy.py [AUTOFERRY_FOLDER]
    ./dev run python benchmarks/accuracy.py --tracks FOLDER

The simulation needs no data. For the table on real data, give a clone of
https://github.com/Autoferry/sensor_fusion_dataset, or any folder with its scenario files.

With --tracks it prints only the table of recorded tracks. FOLDER holds bags named autoferry_*,
v2v4real_* and kitti_*, each with /truth and a /NAME/tracks for each of its set's two sensors.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import autoferry
import numpy as np

from gauss_bary_ros.core._measures import MEASURES
from gauss_bary_ros.messages import mixture_values
from gauss_bary_ros.replay import simulate
from gauss_bary_ros.replay._bags._types import MIXTURE
from gauss_bary_ros.replay._bags._writer import create_bag
from gauss_bary_ros.replay._judging._sweep import sweep
from gauss_bary_ros.replay._judging._table import Row, markdown
from gauss_bary_ros.replay._simulation import _scenario

DURATION = 60.0  # s

# title: (error correlation, further parameters)
SIMULATIONS: dict[str, tuple[float, dict[str, object]]] = {
    "independent errors": (0.0, {}),
    "error correlation 0.5": (0.5, {}),
    "error correlation 0.9": (0.9, {}),
    "error correlation 0.5, radar claiming a third of its position variance": (
        0.5,
        {"input.radar.variance_override": "x=0.25 y=0.25"},
    ),
}

# At alpha 0.5 the two Chernoff measures would repeat the rows of hellinger and bhattacharyya.
VARIANTS: list[dict[str, object]] = [
    *({"measure": m, "alpha": 0.25} if "chernoff" in m else {"measure": m} for m in MEASURES),
    {"measure": "reverse_kl", "weighting": "determinant"},
    {"measure": "reverse_kl", "reference": "lidar"},
]

AUTOFERRY_PARAMETERS = {
    "rate": 0,  # so that the output is as fresh as the inputs at each stamp of the truth
    "process_noise": autoferry.PROCESS_NOISE,
    "inputs": ["lidar", "radar"],
    "input.lidar.timeout": 4.0,
    "input.radar.timeout": 4.0,
    "input.radar.starts_tracks": False,
}


class TrackSet(NamedTuple):
    """Bags of two sensors' tracks. The first sensor is the better."""

    sensors: tuple[str, str]
    cutoff: float
    process_noise: float
    timeout: float
    second_starts_tracks: bool = True


TRACK_SETS = {
    "autoferry": TrackSet(("lidar", "radar"), 20.0, 0.5, 4.0, second_starts_tracks=False),
    "v2v4real": TrackSet(("ego", "partner"), 2.0, 8.0, 0.5),
    "kitti": TrackSet(("lidar", "camera"), 2.0, 8.0, 0.5),
}


def measure_rows(
    bags: Sequence[Path],
    parameters: Mapping[str, object],
    cutoff: float,
    variants: Sequence[Mapping[str, object]] = VARIANTS,
) -> list[Row]:
    """For each input and variant: the sum of the bags' identity switches, and the other means."""
    tables = [
        sweep(bag, None, variants, overrides=parameters, cutoff=cutoff, progress=True)
        for bag in bags
    ]
    combined = []
    for rows in zip(*(table.rows for table in tables), strict=True):
        named = dict.fromkeys(key for variant in variants for key in variant if key != "measure")
        options = [f"{key} {rows[0][key]}" for key in named if key in rows[0]]
        row: Row = {"source": ", ".join([rows[0].get("measure", rows[0]["source"]), *options])}
        for key in ("gospa", "hidden", "error", "nees", "switches", "iterations_per_cycle"):
            values = [one[key] for one in rows if one.get(key) is not None]
            row[key] = (sum if key == "switches" else np.mean)(values) if values else None
        combined.append(row)
    return combined


def simulation_table(scratch: Path, correlation: float, changes: Mapping[str, object]) -> str:
    bag = scratch / "simulation"
    simulate(bag, duration=DURATION, correlation=correlation, force=True)
    return markdown(measure_rows([bag], {**_scenario.parameters(), **changes}, cutoff=5.0))


def autoferry_table(scratch: Path, files: Sequence[Path]) -> str:
    bags = [scratch / file.stem for file in files]
    for file, bag in zip(files, bags, strict=True):
        with create_bag(bag, dict.fromkeys(("/lidar", "/radar", "/truth"), MIXTURE)) as writer:
            for name, estimate in autoferry.estimates(file):
                writer.write(f"/{name}", estimate.stamp, mixture_values(estimate))
    return markdown(measure_rows(bags, AUTOFERRY_PARAMETERS, cutoff=20.0))


def tracks_table(bags: Sequence[Path], tracks: TrackSet) -> str:
    best, second = tracks.sensors
    parameters: dict[str, object] = {
        "inputs": list(tracks.sensors),
        "process_noise": tracks.process_noise,
        f"input.{second}.starts_tracks": tracks.second_starts_tracks,
    }
    for name in tracks.sensors:
        parameters[f"input.{name}.topic"] = f"/{name}/tracks"
        parameters[f"input.{name}.timeout"] = tracks.timeout
    switches = {
        "reference": best,
        f"input.{best}.splits_objects": True,
        "max_position_sigma": tracks.cutoff,
        "discount_unconfirmed": True,
    }
    variants = [{}, {"reference": best}, switches]
    if not tracks.second_starts_tracks:
        variants.insert(0, {f"input.{second}.starts_tracks": True})
    return markdown(measure_rows(bags, parameters, tracks.cutoff, variants))


def print_track_sets(folder: Path) -> None:
    found = {name: sorted(folder.glob(f"{name}_*")) for name in TRACK_SETS}
    if not any(found.values()):
        raise SystemExit(f"{folder} has no bag named {'_*, '.join(TRACK_SETS)}_*")
    for name, tracks in TRACK_SETS.items():
        if bags := found[name]:
            print(f"\n{name}, {len(bags)} bags, cut-off {tracks.cutoff:g} m\n")
            print(tracks_table(bags, tracks), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the Autoferry files")
    parser.add_argument("--tracks", type=Path, metavar="FOLDER", help="bags of recorded tracks")
    options = parser.parse_args()
    if options.tracks:
        print_track_sets(options.tracks)
        return
    folder = options.folder
    files = autoferry.scenarios(folder) if folder else []
    if folder and not files:
        parser.error(f"{folder} has no scenario*_detections.json")
    with TemporaryDirectory() as scratch:
        if files:
            print(f"\nAutoferry, {len(files)} scenarios, cut-off 20 m\n")
            print(autoferry_table(Path(scratch), files), flush=True)
        for title, simulation in SIMULATIONS.items():
            print(f"\nSimulation, {title}, cut-off 5 m\n")
            print(simulation_table(Path(scratch), *simulation), flush=True)


if __name__ == "__main__":
    main()

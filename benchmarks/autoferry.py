"""Stone Soup's trackers on the Autoferry detections: the real inputs of accuracy.py.

The data is Helgesen et al., https://github.com/Autoferry/sensor_fusion_dataset (CC0). The lidar
goes through a GM-PHD filter, which publishes its mixture unreduced and without ids. The radar goes
through a Kalman tracker with global nearest neighbour association.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

from gauss_bary_ros.fusion import Estimate

PROCESS_NOISE = 0.5  # m²/s³
LIDAR, RADAR = 1, 2  # sensor ids in the files
FIELDS = ("x", "vx", "y", "vy")  # Stone Soup's order
EPOCH = datetime(1970, 1, 1)

PREDICTOR = KalmanPredictor(
    CombinedLinearGaussianTransitionModel([ConstantVelocity(PROCESS_NOISE)] * 2)
)


class Scan(NamedTuple):
    """One sweep of a sensor. Positions are east and north, in metres."""

    time: datetime
    ownship: np.ndarray
    detections: np.ndarray
    truth: dict[int, list[float]]


def scenarios(folder: Path) -> list[Path]:
    """The detection files in or below `folder`."""
    return sorted(folder.rglob("scenario*_detections.json"), key=lambda p: (len(p.name), p.name))


def estimates(detections_file: Path) -> list[tuple[str, Estimate]]:
    """(source, estimate) by stamp, for `lidar`, `radar` and `truth`."""
    lidar, radar = read_scans(detections_file, LIDAR), read_scans(detections_file, RADAR)
    streams = [*track_with_phd(lidar), *track_with_kalman(radar), *map(truth_at, lidar)]
    return sorted(streams, key=lambda item: item[1].stamp)


def read_scans(detections_file: Path, sensor: int) -> list[Scan]:
    truth_file = detections_file.with_name(
        detections_file.name.replace("detections", "groundTruth")
    )
    scans = []
    for entry, targets in zip(
        json.loads(detections_file.read_text()), json.loads(truth_file.read_text()), strict=True
    ):
        if entry["sensorID"] == sensor:
            ownship = np.array(entry["ownshipPosition"][::-1])
            offsets = np.reshape(entry["measurement"], (2, -1))[::-1].T
            targets = targets if isinstance(targets, list) else [targets]  # MATLAB unwraps one
            truth = {target["targetID"]: target["position"][1::-1] for target in targets}
            time = EPOCH + timedelta(milliseconds=round(entry["time"] * 1000))
            scans.append(Scan(time, ownship, ownship + offsets, truth))
    return scans


def truth_at(scan: Scan) -> tuple[str, Estimate]:
    states = [
        GaussianState([x, 0, y, 0], np.diag([1e-4, 1e2, 1e-4, 1e2])) for x, y in scan.truth.values()
    ]
    return "truth", to_estimate(scan.time, states, [1.0] * len(states), list(scan.truth))


def track_with_phd(scans: list[Scan]) -> Iterator[tuple[str, Estimate]]:
    sensor = LinearGaussian(4, (0, 2), 3.0**2 * np.eye(2))
    updater = KalmanUpdater(sensor)
    hypothesiser = GaussianMixtureHypothesiser(
        DistanceHypothesiser(PREDICTOR, updater, Mahalanobis(), missed_distance=4),
        order_by_detection=True,
    )
    phd = PHDUpdater(updater, clutter_spatial_density=1e-5, prob_detection=0.6, prob_survival=0.99)
    reducer = GaussianMixtureReducer(prune_threshold=1e-4, merge_threshold=4)
    reduced: list[Any] = []
    for scan in scans:
        birth = TaggedWeightedGaussianState(
            [scan.ownship[0], 0, scan.ownship[1], 0],
            np.diag([100.0, 4.0, 100.0, 4.0]) ** 2,
            timestamp=scan.time,
            weight=0.02,
            tag=TaggedWeightedGaussianState.BIRTH,
        )
        hypotheses = hypothesiser.hypothesise([*reduced, birth], detect(scan, sensor), scan.time)
        # Sorted, because Stone Soup iterates over sets.
        posterior = sorted(phd.update(hypotheses), key=lambda state: -float(state.weight))
        yield "lidar", to_estimate(scan.time, posterior, [state.weight for state in posterior])
        reduced = list(reducer.reduce(posterior))


def track_with_kalman(scans: list[Scan]) -> Iterator[tuple[str, Estimate]]:
    sensor = LinearGaussian(4, (0, 2), 6.0**2 * np.eye(2))
    updater = KalmanUpdater(sensor)
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(PREDICTOR, updater, Mahalanobis(), missed_distance=4)
    )
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), np.diag([0.0, 4.0, 0.0, 4.0]) ** 2),
        measurement_model=sensor,
        deleter=UpdateTimeStepsDeleter(1),
        data_associator=associator,
        updater=updater,
        min_points=3,
    )
    tracker = MultiTargetTracker(
        initiator=initiator,
        deleter=UpdateTimeStepsDeleter(3),
        detector=[(scan.time, detect(scan, sensor)) for scan in scans],
        data_associator=associator,
        updater=updater,
    )
    numbers: dict[str, int] = {}
    for time, tracks in tracker:
        ordered = sorted(tracks, key=lambda track: track.state_vector[0, 0])
        ids = [numbers.setdefault(track.id, len(numbers) + 1) for track in ordered]
        yield "radar", to_estimate(time, ordered, [0.9] * len(ids), ids)


def detect(scan: Scan, sensor: LinearGaussian) -> set[Detection]:
    return {Detection(point, scan.time, measurement_model=sensor) for point in scan.detections}


def to_estimate(
    time: datetime, states: Sequence[Any], weights: Sequence[float], ids: Sequence[int] = ()
) -> Estimate:
    return Estimate(
        stamp=(time - EPOCH) // timedelta(microseconds=1) * 1000,
        frame="map",
        fields=FIELDS,
        weights=np.array(weights, dtype=float),
        means=np.array([state.state_vector for state in states], dtype=float).reshape(-1, 4),
        covariances=np.array([state.covar for state in states], dtype=float).reshape(-1, 4, 4),
        ids=np.array(ids, dtype=np.uint64),
    )

"""A seeded scene: objects that cross in pairs, and three trackers that follow them.

Each tracker's error has exactly the covariance that it reports, yet is correlated over time and
with the other trackers' errors, as in trackers that share an ego pose or a motion model.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.fusion import Estimate

TRUTH = "truth"
FRAME = "map"
FIELDS = ("x", "y", "vx", "vy")
PROCESS_NOISE = 0.5  # m²/s³, the white acceleration of the objects

_TICK_NS = 50_000_000
_TICK = _TICK_NS * 1e-9
_TRUTH_PERIOD = 2  # ticks
_HALF_LIFE = 200  # ticks from an object's birth to its crossing, and from there to its end
_ERROR_MEMORY = 1.0  # s, the time constant of the errors


@dataclass(frozen=True)
class Tracker:
    """A sensor with its tracker. Deviations are along and across its line of sight."""

    name: str
    period: int  # ticks
    position: tuple[float, float]
    reach: float
    position_deviation: tuple[float, float]
    velocity_deviation: tuple[float, float]
    weight: float

    @property
    def topic(self) -> str:
        return f"/{self.name}/tracks"

    @property
    def timeout(self) -> float:
        """Seconds: long enough to lose one message."""
        return round(2.5 * self.period * _TICK, 3)


TRACKERS = (
    Tracker("lidar", 2, (-20.0, 0.0), 65.0, (0.45, 0.45), (0.7, 0.7), 0.95),
    Tracker("radar", 5, (20.0, -30.0), 110.0, (0.3, 1.2), (0.2, 1.0), 0.85),
    Tracker("camera", 3, (25.0, 25.0), 70.0, (1.3, 0.25), (1.2, 0.5), 0.9),
)


def parameters() -> dict[str, object]:
    """The node's parameters for this scene, under dotted names."""
    flat: dict[str, object] = {
        "frame": FRAME,
        "process_noise": PROCESS_NOISE,
        "inputs": [tracker.name for tracker in TRACKERS],
    }
    for tracker in TRACKERS:
        flat[f"input.{tracker.name}.topic"] = tracker.topic
        flat[f"input.{tracker.name}.timeout"] = tracker.timeout
    return flat


def scene(
    duration: float,
    *,
    seed: int = 0,
    objects: int = 8,
    correlation: float = 0.5,
    start: int = 1_000_000_000_000,
) -> Iterator[tuple[str, Estimate]]:
    """Yield (tracker name or `TRUTH`, estimate) in the order of their stamps.

    `objects` exist at any time, and `correlation` is the share of each tracker's error variance
    that is common to all. The first stamp is `start`, in nanoseconds.
    """
    random = np.random.default_rng(seed)
    views = [_View(tracker, objects, 1000 * k) for k, tracker in enumerate(TRACKERS, 1)]
    ticks = range(round(duration / _TICK))
    worlds, all_errors = _worlds(random, objects), _errors(random, objects, correlation)
    for tick, (ids, states), errors in zip(ticks, worlds, all_errors, strict=False):
        stamp = start + tick * _TICK_NS
        for view, error in zip(views, errors, strict=True):
            if tick % view.tracker.period == 0:
                yield view.tracker.name, view.estimate(stamp, ids, states, error)
        if tick % _TRUTH_PERIOD == 0:
            exact = np.tile(1e-6 * np.eye(4), (objects, 1, 1))
            yield TRUTH, _estimate(stamp, 1.0, states, exact, ids)


class _View:
    """What one tracker reports. It numbers an object anew each time that it comes into reach."""

    def __init__(self, tracker: Tracker, objects: int, first_id: int) -> None:
        self.tracker = tracker
        self._followed = np.zeros(objects, dtype=np.int64)  # true ids; 0 out of reach
        self._ids = np.zeros(objects, dtype=np.int64)
        self._next_id = first_id

    def estimate(
        self, stamp: int, ids: NDArray[np.int64], states: Floats, error: Floats
    ) -> Estimate:
        sight = states[:, :2] - self.tracker.position
        distance = np.linalg.norm(sight, axis=1)
        seen = distance < self.tracker.reach

        new = np.flatnonzero(seen & (ids != self._followed))
        self._ids[new] = self._next_id + np.arange(len(new))
        self._next_id += len(new)
        self._followed = np.where(seen, ids, 0)

        cos, sin = (sight / distance[:, None]).T
        axes = np.moveaxis(np.array([[cos, -sin], [sin, cos]]), -1, 0)
        roots = np.zeros((len(states), 4, 4))
        # Symmetric roots, so that a common error points the same way for every tracker.
        roots[:, :2, :2] = axes * self.tracker.position_deviation @ axes.swapaxes(1, 2)
        roots[:, 2:, 2:] = axes * self.tracker.velocity_deviation @ axes.swapaxes(1, 2)
        means = states + np.einsum("nij,nj->ni", roots, error)
        covariances = roots @ roots.swapaxes(1, 2)
        return _estimate(
            stamp, self.tracker.weight, means[seen], covariances[seen], self._ids[seen]
        )


def _estimate(
    stamp: int, weight: float, means: Floats, covariances: Floats, ids: NDArray[np.int64]
) -> Estimate:
    return Estimate(
        stamp=stamp,
        frame=FRAME,
        fields=FIELDS,
        weights=np.full(len(ids), weight),
        means=means,
        covariances=covariances,
        ids=ids.astype(np.uint64),
    )


def _errors(random: np.random.Generator, objects: int, correlation: float) -> Iterator[Floats]:
    """Unit-variance errors (tracker, object, field), a tick at a time."""
    kept = np.exp(-_TICK / _ERROR_MEMORY)
    sources = random.standard_normal((1 + len(TRACKERS), objects, 4))
    while True:
        yield np.sqrt(correlation) * sources[0] + np.sqrt(1 - correlation) * sources[1:]
        sources = kept * sources + np.sqrt(1 - kept**2) * random.standard_normal(sources.shape)


def _worlds(
    random: np.random.Generator, objects: int
) -> Iterator[tuple[NDArray[np.int64], Floats]]:
    """True ids and states, a tick at a time. A pair that ends makes room for a new one."""
    pairs = (objects + 1) // 2
    paths = np.stack([_crossing_pair(random) for _ in range(pairs)])
    ids = np.arange(1, 2 * pairs + 1).reshape(pairs, 2)
    # Staggered, with the first pair crossing after three seconds, which a short demo still sees.
    first_ages = _HALF_LIFE - 60 + np.arange(pairs) * 2 * _HALF_LIFE // pairs
    for tick in itertools.count():
        ages = (first_ages + tick) % (2 * _HALF_LIFE)
        for pair in np.flatnonzero(ages == 0):
            paths[pair] = _crossing_pair(random)
            ids[pair] += 2 * pairs
        yield ids.flatten()[:objects], paths[np.arange(pairs), :, ages].reshape(-1, 4)[:objects]


def _crossing_pair(random: np.random.Generator) -> Floats:
    """The states (object, tick, field) of two objects that meet in the middle of their lives."""
    meeting = random.uniform(-30, 30, 2)
    heading = random.uniform(0, 2 * np.pi)
    paths = []
    for angle in heading, heading + random.uniform(0.6, 2.5):
        velocity = random.uniform(2, 5) * np.array([np.cos(angle), np.sin(angle)])
        before = _wander(random, meeting, -velocity)[::-1] * [1, 1, -1, -1]
        paths.append(np.vstack([before[:-1], _wander(random, meeting, velocity)[:-1]]))
    return np.stack(paths)


def _wander(random: np.random.Generator, position: Floats, velocity: Floats) -> Floats:
    """The exact discrete form of white acceleration, for half a life from this state."""
    kick, spread = np.sqrt(PROCESS_NOISE * _TICK) * random.standard_normal((2, _HALF_LIFE, 2))
    velocities = np.cumsum(np.vstack([velocity, kick]), axis=0)
    steps = _TICK * (velocities[:-1] + kick / 2 + spread / np.sqrt(12))
    return np.hstack([np.cumsum(np.vstack([position, steps]), axis=0), velocities])

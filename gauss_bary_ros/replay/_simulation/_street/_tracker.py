"""A tracker's list, made from the truth by adding the faults that `Sensor` describes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gauss_bary_ros.core._internal import Floats, Indices, Mask

from ._road import BICYCLE, BUS, CAR, CONE, PEDESTRIAN, TRUCK, UNKNOWN, Boxes, Points
from ._sensors import Sensor
from ._sight import SPOTS, spots_of, unobstructed

_COASTING = 0.45  # s for which a confirmed track outlives its last hit
_CONFIRMING_HITS = 3
_PARTS = 3  # A box longer than _SPLIT_LENGTH may have two more tracks.
_SPLIT_LENGTH = 7.0  # m
_PART_SIZE = (1.5, 1.0, 1.5)  # m
_WRONG_CLASS_SECONDS = 0.5
_MISTAKEN_FOR = np.full(CONE + 1, PEDESTRIAN)
_MISTAKEN_FOR[[CAR, TRUCK, BUS, PEDESTRIAN]] = TRUCK, BUS, TRUCK, BICYCLE

_Table = NDArray[Any]
# What is remembered of each part of each thing.
_MEMORY = np.dtype(
    [
        # Drawn once.
        ("reach", float),  # relative to the sensor's
        ("error_scale", float),
        ("sureness", float),  # from 0 to 1, within the range of weights
        ("shows_through", bool),
        ("unnamed", bool),
        ("mistakable", bool),  # Its wrong class is another one, not unknown.
        # Faults that come and go.
        ("dropped", bool),
        ("split_off", bool),
        ("misnamed", bool),
        # Its track, if it has any hits.
        ("id", int),
        ("hits", int),
        ("missed_for", float),
        ("weight", float),
        ("errors", float, 8),  # in sigmas: position, velocity, yaw and size
        ("lacking", float, 2),  # metres of its box, at the rear and the front
    ]
)


@dataclass(frozen=True)
class Scan:
    """One message of a tracker, in the map, with what only a simulation can know."""

    sensor: Sensor
    stamp: float
    arrival: float
    eye: complex
    gaze: float
    tracks: Boxes
    """A yaw that the tracker does not know is NaN, and a size 0."""
    weights: Floats
    position_covariances: Floats
    velocity_covariances: Floats
    true_ids: Indices
    """What each track is on, or 0 for a false one."""
    in_sight: Indices
    """The ids of the real things that the sensor could have tracked."""


class Tracker:
    """Follows things whose ids are at most `last_id`."""

    def __init__(self, sensor: Sensor, last_id: int, random: np.random.Generator) -> None:
        self._sensor, self._random = sensor, random
        self._shift = complex(*random.normal(0, sensor.mount_sigma, 2))
        self._turn = np.exp(1j * random.normal(0, sensor.mount_yaw_sigma))
        self._last_track = 0
        self._memory = memory = np.zeros((last_id + 1, _PARTS), _MEMORY)
        each_thing, each_part = (last_id + 1, 1), memory.shape
        memory["reach"] = random.uniform(0.85, 1.15, each_thing)
        memory["error_scale"] = random.lognormal(0, 0.15, each_part)
        memory["sureness"] = random.random(each_thing)
        memory["shows_through"] = random.random(each_thing) < sensor.sees_through
        memory["unnamed"] = random.random(each_thing) < sensor.unnamed_cone_share
        memory["mistakable"] = random.random(each_thing) < 0.5
        memory["split_off"] = random.random(each_part) < sensor.split_share

    def scan(self, time: float, carrier: tuple[complex, float], real: Boxes, false: Boxes) -> Scan:
        """The next message. `false` holds what only this sensor sees."""
        sensor, (origin, yaw) = self._sensor, carrier
        eye, gaze = origin + np.exp(1j * yaw) * sensor.mount, yaw + sensor.mount_yaw
        things = real.followed_by(false)
        shown = self._shown(things, real[real.present], eye, gaze)
        is_seen = shown.sum(axis=1) >= 2

        can_split = things.sizes[:, :1] > _SPLIT_LENGTH
        rows, parts = np.nonzero(can_split | (np.arange(_PARTS) == 0))
        boxes, is_real = things[rows], rows < len(real)
        memory = self._memory[boxes.ids, parts]
        hit = self._detect(memory, is_seen[rows], parts)
        self._follow(memory, hit, is_real & (parts == 0), self._lacking(boxes, shown[rows], eye))
        self._memory[boxes.ids, parts] = memory

        listed = memory["hits"] >= (_CONFIRMING_HITS if sensor.is_radar else 1)
        memory = memory[listed]
        tracks, covariances = self._measure(memory, boxes[listed], parts[listed], eye)
        return Scan(
            sensor,
            stamp=time,
            arrival=time + sensor.latency * self._random.uniform(0.85, 1.15),
            eye=eye,
            gaze=gaze,
            tracks=tracks,
            weights=np.ones(len(tracks)) if sensor.is_radar else memory["weight"],
            position_covariances=covariances[0],
            velocity_covariances=covariances[1],
            true_ids=(boxes.ids * is_real)[listed],
            in_sight=real.ids[is_seen[: len(real)]],
        )

    def _shown(self, things: Boxes, obstacles: Boxes, eye: complex, gaze: float) -> Mask:
        """(thing, spot)"""
        sensor, memory = self._sensor, self._memory[things.ids, 0]
        kinds = (things.labels >= BICYCLE).astype(int) + (things.labels == CONE)
        in_reach = np.abs(things.positions - eye) < np.take(sensor.reach, kinds) * memory["reach"]
        bearings = np.angle((spots_of(things) - eye) * np.exp(-1j * gaze))
        shown = (np.abs(bearings) <= sensor.field_of_view / 2) & (in_reach & things.present)[
            :, None
        ]
        rows = shown.any(axis=1) & ~memory["shows_through"]
        shown[rows] &= unobstructed(things[rows], obstacles, eye, sensor.height)
        return np.asarray(shown)

    def _lacking(self, boxes: Boxes, shown: Mask, eye: complex) -> Floats:
        """Metres that a vehicle's box lacks at its rear and front: concealed, or seen end on."""
        lengths = boxes.sizes[:, :1]
        unseen = np.stack([shown.argmax(axis=1), shown[:, ::-1].argmax(axis=1)], axis=1)
        lacking = unseen / len(SPOTS) * lengths
        views = np.exp(1j * np.angle((eye - boxes.positions) / boxes.axes))[:, None]
        end_on = np.maximum(1 - np.abs(views.imag) / 0.15, 0)
        is_far_end = views.real * [1, -1] > 0
        beyond_guess = is_far_end * end_on * (lengths - lacking[:, ::-1] - 3.5)
        return np.asarray(
            self._sensor.shrinkage * (lengths > 3) * np.maximum(lacking, beyond_guess)
        )

    def _detect(self, memory: _Table, is_seen: Mask, parts: Indices) -> Mask:
        """Let the faults come and go; return which parts are detected."""
        sensor = self._sensor
        for fault, share, seconds in (
            ("dropped", sensor.dropout_share, sensor.dropout_seconds),
            ("split_off", sensor.split_share, sensor.split_seconds),
            ("misnamed", sensor.wrong_class_share, _WRONG_CLASS_SECONDS),
        ):
            # A Markov chain that is on for this share of the time, in spells of this mean length.
            chances = sensor.period / seconds * np.where(memory[fault], 1, share / (1 - share))
            memory[fault] ^= self._random.random(len(memory)) < chances
        return np.asarray(is_seen & ~memory["dropped"] & (memory["split_off"] | (parts == 0)))

    def _follow(self, memory: _Table, hit: Mask, is_whole: Mask, lacking: Floats) -> None:
        """Start, update and end tracks."""
        sensor, random = self._sensor, self._random
        new = hit & (memory["hits"] == 0)
        memory["hits"] += hit
        memory["missed_for"] = ~hit * (memory["missed_for"] + sensor.period)
        patience = _COASTING * (memory["hits"] >= _CONFIRMING_HITS)
        memory["hits"][memory["missed_for"] > patience] = 0

        slips = random.random(len(memory)) < sensor.renumbering_rate * sensor.period
        numbered = np.flatnonzero(new | (slips & hit))
        memory["id"][numbered] = self._last_track + 1 + np.arange(len(numbered))
        self._last_track += len(numbered)

        low, high = np.where(is_whole[:, None], sensor.weights, (0.3, 0.65)).T
        settled = low + memory["sureness"] * (high - low)
        weights = np.where(new, 0.1, memory["weight"])
        memory["weight"] = np.where(hit, weights + 0.4 * (settled - weights), 0.85 * weights)

        kept = ~new[:, None] * np.exp(-sensor.period / sensor.error_memory)
        fresh = random.standard_normal(memory["errors"].shape)
        memory["errors"] = kept * memory["errors"] + np.sqrt(1 - kept**2) * fresh
        memory["lacking"] += np.where(new, 1, 0.3 * hit)[:, None] * (lacking - memory["lacking"])

    def _measure(
        self, memory: _Table, boxes: Boxes, parts: Indices, eye: complex
    ) -> tuple[Boxes, tuple[Floats, Floats]]:
        """The tracks, and the covariances that are stated for their positions and velocities."""
        sensor, errors = self._sensor, memory["errors"]
        is_point = sensor.is_radar | (parts > 0)
        rear, front = memory["lacking"].T * ~is_point
        offsets = np.where(is_point, _near_side(boxes, parts, eye), (rear - front) / 2)
        centres = boxes.positions + offsets * boxes.axes - sensor.stamp_error * boxes.velocities
        sizes = boxes.sizes - np.outer(rear + front, [1, 0, 0])
        sizes *= 1 + sensor.relative_size_sigma * errors[:, 5:]
        sizes[is_point] = 0.0 if sensor.is_radar else _PART_SIZE
        has_heading = ~is_point & (boxes.labels >= CAR) & (boxes.labels <= BICYCLE)

        ranges = np.abs(boxes.positions - eye)
        rays = (boxes.positions - eye) / ranges
        doubts = (1 + 2 / memory["hits"] + 2 * memory["missed_for"])[:, None]
        at_range = sensor.position_sigma + np.outer(ranges, sensor.position_sigma_per_metre)
        sigmas = np.hstack([at_range * np.sqrt(doubts), doubts * sensor.velocity_sigma])
        noise = sigmas * errors[:, :4] * memory["error_scale"][:, None]
        position_errors, velocity_errors = rays * (noise[:, ::2] + 1j * noise[:, 1::2]).T
        tracks = Boxes(
            ids=memory["id"],
            labels=np.where(is_point, UNKNOWN, _labels(memory, boxes.labels)),
            sizes=sizes,
            positions=eye + self._shift + self._turn * (centres - eye) + position_errors,
            velocities=boxes.velocities + velocity_errors,
            yaws=np.where(has_heading, boxes.yaws + sensor.yaw_sigma * errors[:, 4], np.nan),
            present=boxes.present,
        )
        stated = rays * [[1], [1j], [1], [1j]] * sigmas.T / sensor.overconfidence
        unseen = boxes.axes * (rear + front) / 4
        return tracks, (_covariances(*stated[:2], unseen), _covariances(*stated[2:]))


def _near_side(boxes: Boxes, parts: Indices, eye: complex) -> Points:
    """Where a box reflects, in its own axes. Further parts lie further along it."""
    view, (lengths, widths, _) = (eye - boxes.positions) / boxes.axes, boxes.sizes.T
    along = np.clip(view.real, -lengths / 2, lengths / 2)
    nearest = along + 1j * np.clip(view.imag, -widths / 2, widths / 2)
    return np.asarray(0.85 * nearest - np.sign(along) * parts * 0.3 * lengths)


def _labels(memory: _Table, true_labels: Indices) -> Indices:
    usual = np.where(memory["unnamed"] & (true_labels == CONE), UNKNOWN, true_labels)
    wrong = np.where(memory["mistakable"], _MISTAKEN_FOR[true_labels], UNKNOWN)
    return np.where(memory["misnamed"], wrong, usual)


def _covariances(*deviations: Points) -> Floats:
    """Of a sum of independent errors, each given as a vector one sigma long: (track, 2, 2)."""
    vectors = np.stack([np.real(deviations), np.imag(deviations)], axis=-1)
    return np.asarray(np.einsum("eni,enj->nij", vectors, vectors))

"""One cycle from above, as the rows that _page/scene.js draws.

A row is x, y, the minor and major deviation, the minor axis' angle, weight, id, yaw, length, width
and label. That of a track goes on with the id of its object, its fate and its share.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gauss_bary_ros.core._internal import Floats, Ids, Indices
from gauss_bary_ros.fusion import Estimate

from .._explaining._ledger import Ledger, columns, ids_of, stated_states
from .._judging._scoreboard import FUSED, Sources

Rows = list[list[Any]]

_FAINTEST_WEIGHT = 0.01
_SAME_PLACE = 0.01  # m
_MOVING = 0.5  # m/s


def scene(sources: Sources, ledger: Ledger | None, topics: Mapping[str, str]) -> dict[str, Rows]:
    """By source. `topics` has the source of each input that the ledger names."""
    rows = {name: rows_of(estimate) for name, estimate in sources.items()}
    if ledger is not None and (fused := sources[FUSED]) is not None:
        tracked: dict[str, Rows] = {topics[name]: [] for name in ledger.input_names}
        for name in ledger.input_names:
            entries, aligned = ledger.entries_of(name), sources.get(topics[name])
            tracked[topics[name]] += _tracks(ledger, entries, aligned, ids_of(fused))
        rows |= tracked
    return rows


def rows_of(estimate: Estimate | None) -> Rows:
    if not estimate:
        return []
    places, covariances = _on_the_plane(estimate)
    boxes = _boxes(stated_states(estimate)[0], estimate.fields)
    ids, labels = ids_of(estimate), estimate.classes
    rows = _rows(places, covariances, estimate.weights, ids, boxes, labels)
    return [row for row in rows if _is_visible(row)]


def _tracks(ledger: Ledger, entries: Indices, aligned: Estimate | None, objects: Ids) -> Rows:
    places, message = ledger.places[entries], ledger.message
    sigmas = columns(ledger.sigmas[entries], ledger.fields, "x", "y")
    covariances = sigmas[:, None] ** 2 * np.eye(2)
    if aligned and len(entries):  # Provenance has no correlations, and so no slanted ellipses.
        own_places, own_covariances = _on_the_plane(aligned)
        gaps = np.nan_to_num(cdist(places, own_places), nan=np.inf)
        same = gaps.min(axis=1) < _SAME_PLACE
        covariances[same] = own_covariances[gaps.argmin(axis=1)[same]]
    boxes = _boxes(ledger.means[entries], ledger.fields)
    weights, ids, labels = ledger.weights[entries], ledger.ids[entries], message.labels[entries]
    names = dict(enumerate(map(str, objects.tolist())))
    endings = zip(
        map(names.get, ledger.outputs[entries].tolist()),
        ledger.fates[entries].tolist(),
        _rounded(message.shares[entries], 2),
        strict=True,
    )
    rows = _rows(places, covariances, weights, ids, boxes, labels)
    return [[*row, *end] for row, end in zip(rows, endings, strict=True) if _is_visible(row)]


def _boxes(means: Floats, fields: tuple[str, ...]) -> Floats:
    """Yaw, length and width. A point without a yaw is headed where it moves."""
    yaw, length, width, vx, vy = columns(means, fields, "yaw", "length", "width", "vx", "vy").T
    has_course = np.isnan(yaw) & np.isnan(length) & (np.hypot(vx, vy) > _MOVING)
    return np.column_stack([np.where(has_course, np.arctan2(vy, vx), yaw), length, width])


def _on_the_plane(estimate: Estimate) -> tuple[Floats, Floats]:
    places = columns(estimate.means, estimate.fields, "x", "y")
    return places, estimate.over(("x", "y")).covariances


def _rows(
    places: Floats, covariances: Floats, weights: Floats, ids: Ids, boxes: Floats, labels: Indices
) -> Rows:
    variances, axes = np.linalg.eigh(np.nan_to_num(covariances, posinf=0.0, neginf=0.0))
    angles = np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
    ellipses = _rounded(np.column_stack([places, np.sqrt(variances.clip(0)), angles, weights]), 3)
    parts = ellipses, ids.tolist(), _rounded(boxes, 2), labels.tolist()
    # An id is text, since JavaScript's numbers have only 53 bits.
    return [[*one, str(id_), *box, label] for one, id_, box, label in zip(*parts, strict=True)]


def _rounded(values: Floats, decimals: int) -> list[Any]:
    """With None for what JSON cannot hold."""
    rounded = values.astype(float).round(decimals)
    return list(np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist())


def _is_visible(row: list[Any]) -> bool:
    return None not in row[:2] and (row[5] or 0) >= _FAINTEST_WEIGHT

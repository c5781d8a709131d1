"""Publishers' names for classes, and the size of an object of which only the class is known."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Indices
from gauss_bary_ros.fusion import CLASSES

_SYNONYMS = {
    "unknown": "unclassified other object obstacle vehicle",
    "car": "van suv",
    "truck": "lorry construction_vehicle",
    "motorcycle": "motorbike motorcyclist",
    "bicycle": "bike cyclist",
    "pedestrian": "person people human person_sitting",
    "animal": "bird cat dog horse sheep cow",
    "hazard": "barrier traffic_cone",
}
COMMON_CLASSES = {"": 0, "0": 0} | {
    word: label
    for label, name in enumerate(CLASSES)
    for word in (name, *_SYNONYMS.get(name, "").split())
}
"""The label of each `class_key` that every input understands."""

_OTHER_SIZE = (1.0, 1.0, 1.0)
_TYPICAL_SIZES = {
    "car": (4.5, 1.8, 1.5),
    "truck": (8.0, 2.5, 3.0),
    "bus": (12.0, 2.5, 3.0),
    "trailer": (12.0, 2.5, 3.0),
    "motorcycle": (2.0, 0.8, 1.5),
    "bicycle": (1.8, 0.6, 1.7),
    "pedestrian": (0.6, 0.6, 1.7),
}
_SIZES_BY_LABEL = np.array([_TYPICAL_SIZES.get(name, _OTHER_SIZE) for name in CLASSES])


def named(labels: Indices) -> Indices:
    """Return the labels, with unknown in place of those that have no name in `CLASSES`."""
    return np.where(labels < len(CLASSES), labels, 0)


def typical_sizes(labels: Indices) -> Floats:
    """Return a length, width and height for each label."""
    return _SIZES_BY_LABEL[named(labels)]

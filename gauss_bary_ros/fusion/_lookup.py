"""Finding integers among integers."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._arrays import Indices


def find(wanted: Indices, known: Indices) -> tuple[Indices, Indices]:
    """Return the places in `wanted` whose value is in `known`, and a place of each there."""
    if not len(known):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    order = known.argsort(kind="stable")
    places = order[np.minimum(np.searchsorted(known, wanted, sorter=order), len(known) - 1)]
    found = np.flatnonzero(known[places] == wanted)
    return found, places[found]

"""Finding integers among integers."""

from __future__ import annotations

import numpy as np

from ._arrays import Ids, Indices

_MIXING = np.uint64(0x9E3779B97F4A7C15)  # An odd constant that scatters numbers into hashes.


def pair_keys(majors: Indices, minors: Indices) -> Ids:
    """Return one number to `find` each pair of integers by: a multiplicative hash."""
    return np.asarray(majors.astype(np.uint64) * _MIXING + minors.astype(np.uint64))


def find(wanted: Indices, known: Indices) -> tuple[Indices, Indices]:
    """Return the places in `wanted` whose value is in `known`, and a place of each there."""
    if not len(known):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    order = known.argsort(kind="stable")
    places = order[np.minimum(np.searchsorted(known, wanted, sorter=order), len(known) - 1)]
    found = np.flatnonzero(known[places] == wanted)
    return found, places[found]

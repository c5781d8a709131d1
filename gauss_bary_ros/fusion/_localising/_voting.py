"""Who is left out, and which alternatives remain, given who contradicts whom."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Mask


def alternatives(conflicts: Mask, voters: Mask, suspects: Mask) -> Mask:
    """Return the camps that may be right, as rows of members. A voter in none is left out.

    A camp is a set of voters that all agree. If the largest are a majority, only they count. Among
    what then still conflicts, suspects give way to the others.
    """
    if not conflicts[voters][:, voters].any():
        return voters[None]
    camps = _camps(conflicts, voters)
    sizes = camps.sum(axis=1)
    if 2 * sizes.max() > voters.sum():
        camps = camps[sizes == sizes.max()]
    left = camps.any(axis=0)
    giving_way = suspects & conflicts[:, left & ~suspects].any(axis=1)
    return _camps(conflicts, left & ~giving_way) if (left & giving_way).any() else camps


def _camps(conflicts: Mask, voters: Mask) -> Mask:
    """Grow a maximal clique about each voter, the least contradicted joining first."""
    rows = np.flatnonzero(voters)
    camps = np.eye(len(voters), dtype=bool)[rows]
    for row in rows[conflicts[rows][:, rows].sum(axis=1).argsort(kind="stable")]:
        camps[:, row] = ~(camps & conflicts[row]).any(axis=1)
    return np.unique(camps, axis=0)

"""Tangent coordinates, in which the angles of a group can be averaged like any other field."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, Segments, la

from .._state._estimate import Estimate
from .._state._fields import ANGLES, columns
from .._state._orientation import matrices_of, turned_states, wrapped


class TangentCoordinates:
    """`means` and `covariances` are the members, given group after group, in those coordinates.

    A single angle is unwrapped about its group's circular mean. A full orientation is expressed
    relative to the group's mean rotation, far from where roll and yaw become one angle.
    """

    def __init__(self, members: Estimate, weights: Floats, flips: Mask, segments: Segments) -> None:
        self._segments, self._fields = segments, members.fields
        self._angles = angles = columns(members.fields, ANGLES)
        self._full = np.zeros(0, np.intp)
        self.means, self.covariances = members.means, members.covariances
        if not angles:
            return
        self.means, self.covariances = self.means.copy(), self.covariances.copy()
        known = members.known
        # Precise angles say where the mean is; the trace of a vote lets merely stated ones decide.
        votes = weights[:, None] * known / np.where(known, members.variances, 1.0)
        votes += 1e-200 * (known | (members.means != 0))
        if flips.any() and "yaw" in members.fields:
            self._undo_flips(flips, known)
        if len(angles) == 3:
            self._centre_rotations(votes[:, angles].min(axis=1), known[:, angles])
        directions = segments.sum(votes[:, angles] * np.exp(1j * self.means[:, angles]))
        centres = np.angle(directions)[segments.owners]
        turns = np.round((centres - self.means[:, angles]) / (2 * np.pi))
        self.means[:, angles] += 2 * np.pi * turns

    def restore(self, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """Return one Gaussian a group, given in these coordinates, with ordinary angles."""
        if not self._angles:
            return means, covariances
        means, covariances, full = means.copy(), covariances.copy(), self._full
        if len(full):
            means[full], covariances[full] = turned_states(
                means[full], covariances[full], self._angles, self._rotations
            )
        means[:, self._angles] = wrapped(means[:, self._angles])
        return means, covariances

    def _undo_flips(self, flips: Mask, known: Mask) -> None:
        """Turn doubtful headings towards the group's first, one that cannot flip if there is."""
        segments, yaw = self._segments, self._fields.index("yaw")
        uncertainties = np.where(known[:, yaw], flips, np.inf)
        anchors = self.means[segments.argmin(uncertainties), yaw][segments.owners]
        rows = np.flatnonzero(flips & (np.cos(self.means[:, yaw] - anchors) < 0))
        # Half a turn about the body's own z axis also negates roll and pitch.
        signs = np.ones(len(self._fields))
        signs[columns(self._fields, ["roll", "pitch"])] = -1.0
        self.means[rows] *= signs
        self.means[rows, yaw] += np.pi
        self.covariances[rows] *= np.outer(signs, signs)

    def _centre_rotations(self, votes: Floats, known: Mask) -> None:
        segments, angles = self._segments, self._angles
        counts = known.sum(axis=1)
        full = (segments.sum(counts) > 3) & (segments.max(counts % 3) == 0)  # Three or none each.
        self._full = np.flatnonzero(full)
        if not len(self._full):
            return
        chosen, rows = segments.select(self._full)
        sums = chosen.weighted_sum(votes[rows], matrices_of(self.means[rows][:, angles]))
        left, _, right = np.linalg.svd(sums)
        left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
        self._rotations = left @ right
        back = la.transposed(self._rotations)[chosen.owners]
        self.means[rows], self.covariances[rows] = turned_states(
            self.means[rows], self.covariances[rows], angles, back
        )

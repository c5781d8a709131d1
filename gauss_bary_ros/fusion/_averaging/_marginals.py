"""Groups whose members know different fields.

Each field is fused among the members that know it, so a missing one neither pulls nor inflates.
The fields that the same members know form one marginal. Its barycenter is solved over every field
that those members have in common, and the marginals are then joined with the correlations of the
widest solution. With complete members there is one marginal a group, and nothing to join.
"""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats, Gaussians, Groups, Mask, Segments, la

from .._state._estimate import padded


class Marginals:
    """The barycenter problems, one a marginal, of members given group after group."""

    def __init__(self, known: Mask, segments: Segments) -> None:
        self._complete = bool(known.all())
        self._members, self._keys = segments, segments.owners
        self._rows = np.arange(len(known))
        self.groups = np.arange(len(segments))
        """With `leads`: each problem's group, and the first field of its marginal."""
        self.leads = np.zeros(len(segments), np.intp)
        if not self._complete:
            self._split(known, segments)
        self.segments = Segments(np.bincount(self.groups))
        """The problems of each group."""

    def problems(self, weights: Floats, members: Gaussians) -> Groups:
        """Return the problems, with N(0, 1) in place of the fields outside each."""
        if self._complete:
            return Groups.collect(weights, members, self._keys)
        rows, used = self._rows, self._spans[self._keys]
        members = Gaussians(members.means[rows] * used, padded(members.covariances[rows], used))
        return Groups.collect(weights[rows], members, self._keys).padded_outside(self._spans)

    def shares(self, weights: Floats, problems: Groups) -> Floats:
        """Return each member's weight in its group's first problem, of `problems(weights)`."""
        order = self._keys.argsort(kind="stable")
        rows, keys = self._rows[order], self._keys[order]
        kept = (weights[rows] > 0) | (np.bincount(keys, weights[rows])[keys] == 0)
        first = np.isin(keys[kept], self.segments.starts)
        return np.bincount(rows[kept], problems.weights * first, len(weights))

    def join(self, solved: Gaussians, members_means: Floats) -> tuple[Floats, Floats]:
        """Return each group's Gaussian; a field that no member knows is `as_stated`."""
        if self._complete:
            return solved.means, solved.covariances
        known, problems, fields = self._known, self._problems, np.arange(self._known.shape[1])
        stated = as_stated(members_means, self._members)
        means = np.where(known, solved.means[problems, fields], stated)
        same = self._same_marginal & known[:, :, None]
        eye = la.identity(len(fields))
        pieces = np.where(same, solved.covariances[problems, fields], eye)
        widest = self.segments.argmin(-self._spans.sum(axis=1))
        template = padded(solved.covariances[widest], self._spans[widest])
        # Stretch each of the template's diagonal blocks into the marginal that was solved for it.
        stretches = la.cholesky(pieces) @ la.whitener(np.where(same, template, eye))[0]
        return means, la.symmetrized(la.congruence(stretches * known[:, :, None], template))

    def _split(self, known: Mask, segments: Segments) -> None:
        together = segments.sum((known[:, :, None] & known[:, None]).astype(np.int32))
        knowers = together.diagonal(axis1=1, axis2=2)
        implies = together == knowers[:, :, None]  # All who know the row's field know the column's.
        self._known = knowers > 0
        self._same_marginal = implies & implies.swapaxes(1, 2)
        first_of_marginal = self._same_marginal.argmax(axis=2)
        leading = self._known & (first_of_marginal == np.arange(known.shape[1]))
        self.groups, self.leads = np.nonzero(leading)
        self._spans = implies[self.groups, self.leads]
        numbers = np.maximum(leading.cumsum().reshape(leading.shape) - 1, 0)
        self._problems = np.take_along_axis(numbers, first_of_marginal, axis=1)
        self._rows, leads = np.nonzero(known & leading[segments.owners])
        self._keys = numbers[segments.owners[self._rows], leads]


def as_stated(means: Floats, segments: Segments) -> Floats:
    """A value stated without a variance, such as a constant height, is passed on as stated."""
    return segments.sum(means) / np.maximum(segments.sum(1 * (means != 0)), 1)

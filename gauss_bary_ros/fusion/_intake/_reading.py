"""A message's estimate as its publisher stated it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gauss_bary_ros.core._internal import Mask, la

from .._frames._boxing import boxed
from .._frames._conventions import from_body_axes, from_fixed_axes
from .._state._estimate import Estimate
from .._state._variance_markers import unknowns_zeroed


@dataclass(frozen=True)
class Reading:
    """An estimate in the layout of a message type, which a publisher may fill only in part.

    The engine undoes its conventions itself, since the user's variances come first.
    """

    estimate: Estimate
    twist_in_body_axes: bool = False
    """Whether velocities and accelerations are along each component's own axes."""
    fixed_axis_covariance: bool = False
    """Whether the angles' covariance is that of small turns about the frame's axes (REP 103)."""
    child_frame: str = ""
    """The part of the vehicle that an odometry describes."""
    unset: Mask | None = None
    """The fields, (n, d), that the message says it has no value for. No setting revives them."""
    chooses_fields: bool = False
    """Whether the publisher chose the layout, and so means every field in it."""

    @la.quietly
    def unscreened(self) -> Estimate:
        """Return the estimate with the conventions undone, for truth and other trusted data."""
        estimate = unknowns_zeroed(self.estimate)
        if self.unset is not None:
            estimate = replace(estimate, covariances=estimate.covariances * la.outer(~self.unset))
        if self.twist_in_body_axes:
            estimate = from_body_axes(estimate)
        estimate = boxed(estimate.over(self.estimate.fields))
        if self.fixed_axis_covariance:
            estimate = from_fixed_axes(estimate)
        return estimate.over(self.estimate.fields)

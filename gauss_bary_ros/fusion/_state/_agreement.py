"""How an input agrees with the reference input."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Agreement:
    """What has been learned of one input. A figure that there is no evidence for yet is None."""

    share_matched: float | None = None
    """The part of its confident tracks that the reference sees too."""
    offset_x: float | None = None
    """With `offset_y`, its mean position less the reference's, in metres."""
    offset_y: float | None = None
    time_lag: float | None = None
    """Seconds by which its tracks trail the reference's."""
    covariance_scale: float = 1.0
    """What its covariances are multiplied by."""

"""The frame in which the engine fuses, and the ways into it and out of it."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from gauss_bary_ros.core._internal import la

from .._config._settings import Settings
from .._state._estimate import NANOSECONDS, Estimate
from .._state._faults import Cause, InputError
from .._state._repairing import repaired
from .._state._variance_markers import VAGUE_VARIANCE, is_meaningless, unknowns_zeroed
from ._ego_motion import EgoOdometry
from ._frame_tree import FrameTree
from ._link import HISTORY, NotYetError
from ._rigid_motion import Pose, Twist
from ._transforming import transform, with_frame_error

# Seconds that the vehicle's pose is extrapolated for the output, if transform_timeout is less.
_LEAST_HORIZON = 1.0
_WALKING_PACE, _FASTEST = 0.5, 1e5  # m/s

TIME_FOR_DISCOVERY = NANOSECONDS
"""At start-up, /tf may be heard this much later than another topic."""


class Frames:
    """Prediction assumes a frame at rest, so if `output` moves, `fusion` is the one above it."""

    def __init__(self, settings: Settings) -> None:
        self._chosen = settings.fixed_frame.lstrip("/")
        self.tree = FrameTree(self._chosen)
        self.ego = EgoOdometry() if settings.ego_odometry else None
        self.output = settings.frame.lstrip("/")
        self.fusion = self._chosen or self.output
        self.vehicle = settings.child_frame.lstrip("/")
        self._odom, self._broadcasts = settings.odom_frame.lstrip("/"), settings.publish_tf
        # If all velocities are relative, they predict rightly in the moving frame, and stay so.
        self._may_move = not self.ego and all(own.velocity == "relative" for own in settings.inputs)

    def forget_motion(self) -> None:
        self.tree.forget_moving()
        self.ego = self.ego and EgoOdometry()

    def add_ego_twist(self, twist: Estimate, now: int) -> None:
        """Record the vehicle's twist, or raise `InputError`. A rate without a variance is exact."""
        marked = (is_meaningless(twist.variances) | (twist.variances >= VAGUE_VARIANCE))[0, :3]
        stamp, twist = twist.stamp or now, unknowns_zeroed(twist)
        covariances, least_eigenvalues = repaired(
            twist.covariances * la.outer(~(twist.variances >= VAGUE_VARIANCE))
        )
        if not (
            abs(twist.means).max() < _FASTEST
            and least_eigenvalues[0] > -0.1
            and la.all_finite(covariances)
        ):
            problem = "has a twist or a covariance that is not valid; fix the publisher"
        elif not twist.frame:
            problem = "has no child_frame_id; fix the publisher"
        elif stamp > now + HISTORY:
            problem = "is stamped far ahead of the clock; set use_sim_time alike on all nodes"
        else:
            if self.ego:
                # Planar wheels mark the axes that are 0, but not the one along which they drive.
                stated = ~marked & (covariances[0].diagonal()[:3] > 0)
                disowned = marked[0] and not (stated.any() or twist.means[0, :3].any())
                value = Twist(twist.means[0], covariances[0])
                self.ego.add(stamp, twist.frame, value, now, disowned=disowned)
                self._check_at_rest(self.ego, float(np.linalg.norm(twist.means[0, :3])))
            return
        raise InputError(Cause.BAD_TRANSFORM, f"a message on ego_odometry {problem}")

    def _check_at_rest(self, ego: EgoOdometry, speed: float) -> None:
        if speed < _WALKING_PACE or ego.span < TIME_FOR_DISCOVERY:
            return
        with suppress(LookupError):
            if self.tree.are_rigid(self.fusion, ego.frame):
                raise InputError(
                    Cause.NO_TRANSFORM,
                    f"{self.fusion!r} is taken to be at rest, but ego_odometry says that it moves; "
                    f"publish the transform from odom to {ego.frame}",
                )

    def choose(self, first_frame: str = "") -> bool:
        """Settle `output`, if it is open, and `fusion`; return whether the latter was replaced."""
        before, self.output = self.fusion, self.output or first_frame
        above = "" if self._may_move else self.tree.rest_frame(self.output)
        self.fusion = self._chosen or above or before or self.output
        return before not in ("", self.fusion)

    @property
    def broadcast_child(self) -> str:
        """The frame that `publish_tf` hangs under `output`, or empty."""
        return (self.vehicle if self._odom in ("", self.output) else self._odom) * self._broadcasts

    @property
    def lacks_ego_motion(self) -> bool:
        """Whether velocities over ground meet relative ones, with nothing known to be at rest."""
        assumed = self.fusion == self.output and not self.tree.is_fixed(self.fusion)
        return assumed and not (self._may_move or self.ego)

    def require(self, frame: str, stamp: int, *, with_twist: bool) -> None:
        """Raise `LookupError` unless `frame` can be brought into the fusion frame at `stamp`."""
        ego = self.ego
        from_tree = with_twist and (ego is None or ego.is_blank)
        self.tree.require(self.fusion, frame, stamp, with_twist=from_tree)
        if with_twist and ego:
            ego.twist(stamp)
            self.tree.require(ego.frame, frame, stamp, with_twist=True)
            if self.tree.are_rigid(self.fusion, ego.frame):
                raise NotYetError(f"/tf does not say how {ego.frame!r} moves in a fixed frame")

    def twist(self, frame: str, stamp: int) -> Twist:
        """Return how `frame` moves over ground."""
        if self.ego is None or self.ego.is_blank:
            return self.tree.twist(self.fusion, frame, stamp)
        vehicle = self.ego.twist(stamp).seen_from(self.tree.pose(frame, self.ego.frame, stamp))
        return vehicle + self.tree.twist(self.ego.frame, frame, stamp)

    def to_output(self, estimate: Estimate, settings: Settings) -> Estimate:
        """Return an estimate of the fusion frame in the output frame, or raise `LookupError`.

        The transform at the cycle time has seldom come yet, so the vehicle's twist bridges the gap.
        """
        if self.fusion == self.output:
            return estimate
        known, seconds = self._gap(self.output, self.fusion, estimate.stamp, settings)
        pose = self.tree.pose(self.output, self.fusion, known)
        if not seconds:
            return transform(estimate, pose, self.output)
        try:
            twist = self.twist(self.output, known)
        except LookupError:  # ego_odometry is behind /tf.
            twist = self.tree.twist(self.fusion, self.output, known)
        moved = transform(estimate, twist.integrated(seconds).inverse() @ pose, self.output)
        densities = [settings.process_noise] * 3 + [settings.angular_process_noise] * 3
        error = twist.covariance * seconds**2 + np.diag(densities) * seconds**3 / 3
        return with_frame_error(moved, error)

    def present_pose(self, target: str, source: str, now: int, settings: Settings) -> Pose:
        """Return the pose of `source` in `target`, carried on to `now`, or raise `LookupError`."""
        known, seconds = self._gap(target, source, now, settings)
        pose = self.tree.pose(target, source, known)
        if seconds:
            with suppress(LookupError):  # A link's first sample shows no motion.
                pose @= self.tree.twist(target, source, known).integrated(seconds)
        return pose

    def _gap(self, first: str, second: str, now: int, settings: Settings) -> tuple[int, float]:
        """Return when the two were last joined and the seconds since, if those can be bridged."""
        known = min(self.tree.newest_stamp(first, second), now)
        seconds = (now - known) / NANOSECONDS
        if seconds > max(settings.transform_timeout, _LEAST_HORIZON):
            raise LookupError(f"the newest is {seconds:.3f} s old")
        return known, seconds

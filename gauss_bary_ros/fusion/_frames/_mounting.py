"""From the odometry of one point of a vehicle to that of another: the lever-arm correction."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gauss_bary_ros.core._internal import Floats, Mask, la

from .._state._estimate import Estimate
from .._state._fields import ANGLES, ANGULAR_VELOCITY, POSITION, VELOCITY, columns
from .._state._orientation import angles_of, matrices_of, spin_from_rates
from .._state._variance_markers import VAGUE_VARIANCE
from ._conventions import rotate_rates
from ._rigid_motion import Pose, cross_matrices

_FIELDS = POSITION + VELOCITY + ANGLES + ANGULAR_VELOCITY
_POSITION, _VELOCITY, _ANGLES, _SPIN = (slice(at, at + 3) for at in range(0, 12, 3))
_YAW, _YAW_RATE = _FIELDS.index("yaw"), _FIELDS.index("vyaw")
# An angle or a spin with a greater variance says too little to linearise about. Planar odometries
# write 1000 or 99999 for their roll and pitch.
_VAGUEST = 1.0
_USUAL_SPIN = 0.5  # rad/s. The standard deviation of a yaw rate that no input states.


@dataclass(frozen=True)
class Mounting:
    """What is left to do with an odometry once the vehicle's attitude is known."""

    arm: Floats
    """From the sensor to the point that is wanted, along the vehicle's axes."""
    body_twist: bool
    """Whether the twist is along the vehicle's axes. A receiver's is along its frame's."""
    twist_alone: bool
    """Whether it has no place, and not even a value for the attitude."""

    def applied(self, estimate: Estimate, vehicle: Estimate) -> Estimate:
        """Return p + R r and v + ω × R r. What the estimate lacks of R and ω, `vehicle` gives."""
        own, other = estimate.over(_FIELDS), vehicle.over(_FIELDS)
        kept = _is_usable(own.variances[0])
        supplied = _is_usable(other.variances[0]) & ~kept
        state = np.where(supplied, other.means[0], own.means[0])
        attitude = matrices_of(state[None, _ANGLES])
        if supplied[_YAW] and self.body_twist:  # It was turned by a heading that it disowns.
            own = _with_twist_turned(own, attitude, other.variances[0, _YAW])
            state[_SPIN] = np.where(supplied, other.means[0], own.means[0])[_SPIN]

        offset = attitude[0] @ self.arm
        spread = 0.5 * (offset[:2] ** 2).sum()
        if kept[_YAW] or supplied[_YAW]:  # The term of second order.
            spread *= (own if kept[_YAW] else other).variances[0, _YAW] ** 2
        else:  # It is anywhere on a circle about the sensor.
            offset[:2] = 0.0
        means, jacobian = own.means.copy(), np.zeros((12, 12))
        means[0, _POSITION] += offset
        means[0, _VELOCITY] += np.cross(state[_SPIN], offset)
        jacobian[_VELOCITY, _SPIN] = -cross_matrices(offset)
        jacobian[_POSITION, _ANGLES] = (
            -cross_matrices(offset) @ spin_from_rates(state[None, _ANGLES])[0]
        )
        covariances = la.congruence(la.identity(12) + jacobian * kept, own.covariances)
        covariances += la.congruence(jacobian * supplied, other.covariances)
        covariances[0, [0, 1], [0, 1]] += spread
        if not (kept[_YAW_RATE] or supplied[_YAW_RATE]):
            sweep = _USUAL_SPIN * np.cross([0.0, 0.0, 1.0], offset)
            covariances[0, _VELOCITY, _VELOCITY] += np.outer(sweep, sweep)
        known = own.known.copy()
        if self.twist_alone and not (kept[_YAW] or supplied[_YAW]) and has_place(vehicle):
            known[0, columns(_FIELDS, VELOCITY[:2])] = False  # It is a speed, in any direction.
        covariances = la.symmetrized(covariances) * la.outer(known)
        return replace(own, means=means, covariances=covariances).over(estimate.fields)


def mounted(estimate: Estimate, mount: Pose, child_frame: str) -> tuple[Estimate, Mounting | None]:
    """Return an odometry with the attitude of the frame that has the pose `mount` in its child.

    Also returns what is left to do. A covariance about fixed axes holds for that frame as it is.
    """
    is_headed, is_placed = has_heading(estimate), has_place(estimate)
    is_oriented = is_headed or estimate.over(ANGLES).means.any()
    # A receiver knows its place but no attitude, so it measures velocity along the frame's axes.
    # A forward speed alone may be that or the wheels', and then the two agree.
    forward, sideways = estimate.over(VELOCITY[:2]).means[0]
    is_receiver = is_placed and not is_oriented and (sideways or forward < 0)
    body_twist = not (is_receiver or child_frame == estimate.frame != "")
    if not np.array_equal(mount.rotation, la.identity(3)):
        if is_oriented:
            means, at = estimate.means.copy(), columns(estimate.fields, ANGLES)
            means[:, at] = angles_of(matrices_of(means[:, at]) @ mount.rotation)
            estimate = replace(estimate, means=means)
        elif body_twist:
            estimate = rotate_rates(estimate, mount.rotation.T[None])
    arm = mount.rotation.T @ mount.translation
    if is_headed and not arm.any():
        return estimate, None
    return estimate, Mounting(arm, body_twist, body_twist and not (is_placed or is_oriented))


def has_heading(estimate: Estimate) -> bool:
    """Return whether the one component knows its heading well enough to turn vectors by it."""
    return bool(_is_usable(estimate.over(("yaw",)).variances).all())


def has_place(estimate: Estimate) -> bool:
    """Return whether the one component knows where it is."""
    return bool(0 < estimate.over(("x",)).variances[0, 0] < VAGUE_VARIANCE)


def _is_usable(variances: Floats) -> Mask:
    return (variances > 0) & (variances < _VAGUEST)


def _with_twist_turned(own: Estimate, attitude: Floats, heading_variance: float) -> Estimate:
    stated = matrices_of(own.means[:, _ANGLES])
    own = rotate_rates(own, attitude @ la.transposed(stated)).over(_FIELDS)
    sideways = np.zeros((1, 12))
    sideways[0, _VELOCITY] = np.cross([0.0, 0.0, 1.0], own.means[0, _VELOCITY])
    added = heading_variance * la.outer(sideways * own.known)
    return replace(own, covariances=own.covariances + added)

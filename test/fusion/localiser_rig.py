"""Poses and odometries, as bare attributes, through the message adapters and an engine."""

from types import SimpleNamespace

import numpy as np
from engine_rig import Rig, ns
from scipy.spatial.transform import Rotation

from gauss_bary_ros.messages import feed, outputs

PLANAR = [0.01, 0.01, 0, 0, 0, 0.001]


def odometry(
    time,
    position=(0, 0, 0),
    angles=(0, 0, 0),
    variances=PLANAR,
    twist=(0,) * 6,
    twist_variances=(0,) * 6,
    frame="map",
    child="base_link",
):
    """It also serves as a pose. With `angles` None the quaternion is left at zero."""

    def named(values):
        return SimpleNamespace(**dict(zip("xyzw", map(float, values), strict=False)))

    def matrix(values):
        return np.ravel(np.diag(values) if np.ndim(values) == 1 else values).astype(float)

    quaternion = np.zeros(4) if angles is None else Rotation.from_euler("xyz", angles).as_quat()
    seconds, nanoseconds = divmod(ns(time), 10**9)
    place = SimpleNamespace(position=named(position), orientation=named(quaternion))
    rates = SimpleNamespace(linear=named(twist[:3]), angular=named(twist[3:]))
    return SimpleNamespace(
        header=SimpleNamespace(
            stamp=SimpleNamespace(sec=seconds, nanosec=nanoseconds), frame_id=frame
        ),
        child_frame_id=child,
        pose=SimpleNamespace(pose=place, covariance=matrix(variances)),
        twist=SimpleNamespace(twist=rates, covariance=matrix(twist_variances)),
    )


class Localisers(Rig):
    """Barycenter mode. Inputs are odometries, unless they are given another type."""

    def __init__(self, inputs="a b", **settings):
        types = {f"{name}__type": "odometry" for name in inputs.split()}
        super().__init__(inputs, **{"mode": "barycenter", **types, **settings})

    def run(self, time=10.0, **messages):
        """The fused fields as attributes, with `var`, `notices` and the messages `sent`."""
        for name, message in messages.items():
            feed(self.engine, name, message, ns(time))
        cycle = self.engine.cycle(ns(time))
        fused = cycle.fused
        return SimpleNamespace(
            **dict(zip(fused.fields, fused.means.ravel(), strict=False)),
            var=dict(zip(fused.fields, fused.variances.ravel(), strict=False)),
            notices=cycle.notices,
            sent=outputs(cycle, self.engine.settings),
        )

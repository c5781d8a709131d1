"""Short ways to build estimates and drive an engine. Times are in seconds."""

import numpy as np
from scipy.spatial.transform import Rotation

from gauss_bary_ros.core import MEASURES
from gauss_bary_ros.fusion import Engine, Estimate, Settings, StampedTransform

MODES = ("fuse", "reduce", "barycenter")
ALL_MEASURES = MEASURES[:8]  # At α = ½ the other two repeat these.


def ns(seconds):
    return round(seconds * 1e9)


def estimate(
    means, variances=1.0, fields="x y", stamp=10.0, weights=1.0, ids=None, labels=(), frame="map"
):
    """`variances` is a number, a diagonal or full matrices. Ids count from 1 unless given."""
    fields = tuple(fields.split())
    means = np.array(means, float).reshape(-1, len(fields))
    count, size = means.shape
    covariances = np.array(variances, float)
    if covariances.ndim < 2:
        covariances = np.diag(np.broadcast_to(covariances, size))
    return Estimate(
        ns(stamp),
        frame,
        fields,
        np.broadcast_to(np.array(weights, float), count).copy(),
        means,
        np.broadcast_to(covariances, (count, size, size)).copy(),
        np.array(range(1, count + 1) if ids is None else ids, np.uint64),
        np.array(labels, np.uint16),
    )


class Rig:
    """An engine with the inputs a and b. A setting `a__timeout` is `input.a.timeout`."""

    def __init__(self, inputs="a b", **settings):
        parameters = {
            "input." + name.replace("__", ".") if "__" in name else name: value
            for name, value in settings.items()
        }
        self.engine = Engine(
            Settings.from_parameters({"inputs": inputs, "frame": "map", **parameters})
        )

    def cycle(self, time=10.0, **estimates):
        for name, sent in estimates.items():
            self.engine.receive(name, sent, ns(time))
        return self.engine.cycle(ns(time))

    def fused(self, time=10.0, **estimates):
        return self.cycle(time, **estimates).fused

    def transform(
        self, parent, child, translation=(0, 0, 0), angles=(0, 0, 0), stamp=None, now=None
    ):
        """Static unless it has a stamp."""
        x, y, z, w = Rotation.from_euler("xyz", angles).as_quat()
        transform = StampedTransform(
            ns(stamp or 0), parent, child, translation, (w, x, y, z), stamp is None
        )
        return self.engine.add_transforms([transform], ns(now or stamp or 0))

"""Extreme values in every position of random layouts, beside a healthy input."""

import numpy as np
import pytest
from engine_rig import MODES, Rig, estimate
from localiser_rig import Localisers, odometry
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("error")

NAMES = "z vx vy vz ax ay roll pitch yaw vroll vpitch vyaw length rcs"
EXTREMES = [np.nan, np.inf, -np.inf, 1e308, -1e300, 1e160, 9e29, -1e20, 9e8, 1e-29, 1e-320, 0, -1]


def corruptions(random, arrays):
    """Spoil each entry in turn, a covariance's sometimes with its mirror image."""
    for array in arrays:
        for place in np.ndindex(array.shape):
            before, value = array.copy(), random.choice(EXTREMES)
            array[place] = value
            if array.ndim == 3 and random.random() < 0.5:
                array[place[0], place[2], place[1]] = value
            yield
            array[:] = before


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(4))
def test_nothing_raises_and_the_healthy_input_is_unharmed(mode, seed):
    random = np.random.default_rng(seed)
    fields = random.permutation(["x", "y", *random.choice(NAMES.split(), 2 * seed + 2, False)])
    factor = random.normal(size=(len(fields), len(fields)))
    covariance = factor @ factor.T + np.eye(len(fields))
    mean, weight = 1e6 * np.isin(fields, ["x", "y"]), np.ones(1)
    measure = ("reverse_kl", "hellinger", "wasserstein", "jeffreys")[seed]
    rig = Rig(mode=mode, measure=measure, max_iterations=5, b__velocity="relative")
    rig.transform("map", "tilted", (1, 2, 3), (0.3, -0.2, 2.0))
    for step, _ in enumerate(corruptions(random, [weight, mean, covariance[None]])):
        time, frame = 10 + step / 10, random.choice(["map", "tilted"])
        bad = estimate(
            mean, covariance, " ".join(fields), time - 0.05, weight, labels=[2], frame=frame
        )
        good = estimate([5, 6], 0.1, stamp=time, labels=[1])
        fused = rig.fused(time, a=good, b=bad)
        assert np.isfinite(fused.means).all()
        assert np.isfinite(np.linalg.cholesky(fused.covariances)).all()
        if mode != "barycenter":  # There both inputs are one thing, by the user's word.
            healthy = fused.select(fused.classes == 1).over(("x", "y"))
            assert_allclose(healthy.means, [[5, 6]])
            assert_allclose(healthy.variances, [[0.1, 0.1]])
            assert healthy.ids.tolist() in ([], [1])


@pytest.mark.parametrize("seed", range(2))
def test_a_corrupt_odometry_raises_nothing_and_is_forgotten(seed):
    rig = Localisers(measure="hellinger", max_iterations=5, b__variance_floor=1e-3 * seed)
    rig.transform("base_link", "ins", (1, 2, 3), (0.3, -0.2, 2.0))
    values, covariances = np.full((3, 6), 0.3), np.tile(0.1 * np.eye(6), (2, 1, 1))
    for step, _ in enumerate(corruptions(np.random.default_rng(seed), [values, covariances])):
        time = 10 + step / 10
        bad = odometry(time - 0.05, values[0], (0, 0, 1), covariances[0], values[1], covariances[1])
        bad.child_frame_id, bad.pose.pose.orientation.x = "ins", values[2, step % 6]
        sent = rig.run(time, a=odometry(time), b=bad).sent["odometry"]
        assert np.isfinite([sent["pose"]["covariance"], sent["twist"]["covariance"]]).all()
    fused = rig.run(99, a=odometry(99, (5, 6, 0)))
    assert_allclose([fused.x, fused.y, fused.yaw, fused.var["x"]], [5, 6, 0, 0.01], atol=1e-9)


@pytest.mark.parametrize("fields", ["x y yaw length width", "x y vx vy yaw vyaw length width"])
@pytest.mark.parametrize("seed", range(4))
def test_a_corrupt_box_raises_nothing_beside_moving_detections(fields, seed):
    kind = "vision_msgs/msg/Detection3DArray"
    rig = Rig(a__type=kind, b__type=kind, reference="ab"[seed % 2], mode=MODES[seed % 3])
    mean = np.array([{"length": 12.0, "width": 2.5}.get(name, 0.1) for name in fields.split()])
    covariance = 0.1 * np.eye(len(mean))
    for step, _ in enumerate(corruptions(np.random.default_rng(seed), [mean, covariance[None]])):
        time = 10 + step / 10
        bad = estimate(mean, covariance, fields, time - 0.05, ids=[1][: seed // 2 % 2])
        good = estimate([[1, 0], [10 * time, 50]], 0.1, stamp=time - 0.02, ids=[])
        fused = rig.fused(time, a=good, b=bad)
        assert np.isfinite(fused.means).all()
        assert np.isfinite(np.linalg.cholesky(fused.covariances)).all()


@pytest.mark.parametrize("seed", range(3))
def test_corrupt_wheels_raise_nothing_while_a_pose_is_carried_or_held(seed):
    rig = Localisers(a__timeout=1.0)
    twist, covariance = np.full(6, 0.3), 0.1 * np.eye(6)
    for step, _ in enumerate(corruptions(np.random.default_rng(seed), [twist, covariance[None]])):
        time = 10 + step / 10
        wheels = odometry(time, variances=[0] * 6, twist=twist, twist_variances=covariance)
        pose = {"a": odometry(time - 0.05, variances=[0.01] * 6)} if step % 20 == 0 else {}
        sent = rig.run(time, b=wheels, **pose).sent["odometry"]
        assert np.isfinite([sent["pose"]["covariance"], sent["twist"]["covariance"]]).all()
    fused = rig.run(99, a=odometry(99, (5, 6, 0)))
    assert_allclose([fused.x, fused.y, fused.yaw], [5, 6, 0], atol=1e-9)

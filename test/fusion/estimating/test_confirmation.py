"""An input that starts no tracks keeps up what it has followed, and never its own ghost."""

import numpy as np
import pytest
from engine_rig import Rig, estimate

TIMES = 10 + np.arange(140) / 10


def run(lidar, radar):
    """Each sensor is a function from seconds to x, vx and an id, or None. Return the outputs."""
    rig, outputs = Rig(b__starts_tracks=False, process_noise=4.0), []
    for time in TIMES:
        sent = {}
        for name, track in (("a", lidar(time - 10)), ("b", radar(time - 10))):
            states, ids = ([track[0], 0, track[1], 0], [track[2]]) if track else ([], [])
            sent[name] = estimate(states, 0.2, "x y vx vy", time, ids=ids)
        outputs.append(rig.fused(time, **sent))
    return outputs


@pytest.mark.parametrize("ends", [4.0, 7.0])
def test_it_keeps_the_car_when_the_other_track_slips_away(ends):
    def lidar(t):
        late = max(t - 3, 0)
        return (20 * t - 3 * late**2, 20 - 6 * late, 1) if t < ends else None

    outputs = run(lidar, lambda t: (20 * t, 20, 1))
    for time, fused in list(zip(TIMES, outputs, strict=True))[48:]:
        assert abs(fused.means[:, 0] - 20 * (time - 10)).min() < 0.1


def test_it_keeps_a_parked_car_that_it_saw_first():
    outputs = run(lambda t: (50, 0, 1) if 3 < t < 5 else None, lambda t: (50, 0, 1))
    assert [len(outputs[at]) for at in (20, 40, 139)] == [0, 1, 1]


@pytest.mark.parametrize("renumbered", [False, True])
@pytest.mark.parametrize("missed", [(0, 0), (8.5, 9.0), (7.0, 99.0)])
def test_a_ghost_that_a_car_stops_over_is_never_an_object(missed, renumbered):
    def lidar(t):
        before, after = max(4 - t, 0), max(t - 8, 0)
        number = 1 + (renumbered and t > 6)
        track = after**2 - before**2, 2 * (before + after), number
        return None if missed[0] < t < missed[1] else track

    for fused in run(lidar, lambda t: (0, 0, 9))[110:]:
        assert (abs(fused.means[:, :1]) > 5).all()


def test_brief_clutter_does_not_confirm_an_old_ghost():
    outputs = run(lambda t: (0, 0, 1) if 3 < t < 3.5 else None, lambda t: (0, 0, 9))
    assert not any(len(fused) for fused in outputs[36:])


def test_a_ghost_that_was_under_a_car_from_the_start_is_let_go_when_the_car_leaves():
    outputs = run(
        lambda t: (max(t - 2, 0) ** 2, 2 * max(t - 2, 0), 1) if t < 7 else None, lambda t: (0, 0, 9)
    )
    assert [len(outputs[at]) for at in (10, 60, 75, 139)] == [1, 1, 0, 0]

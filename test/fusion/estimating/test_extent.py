"""An object keeps its extent when it is half seen, or handed to a sensor that guesses sizes."""

from dataclasses import replace

import numpy as np
import pytest
from engine_rig import Rig, estimate
from numpy.testing import assert_allclose

BOX = "x y vx vy yaw length width"
TIMES = 10 + np.arange(60) / 10


def car(time, length=4.8, yaw=0.0, speed=0.0, size_variance=0.1, width=1.8):
    """Seen from its front, which is at 0 at 10 s."""
    way = np.exp(1j * yaw)
    place = (speed * (time - 10) - length / 2) * way
    state = [place.real, place.imag, speed * way.real, speed * way.imag, yaw, length, width]
    return estimate(state, [0.1, 0.1, 0.2, 0.2, 0.01, size_variance, size_variance], BOX, time)


def ends(fused):
    ((x, y, yaw, length),) = fused.means_over(("x", "y", "yaw", "length"))
    return x + 1j * y + np.array([-0.5, 0.5]) * length * np.exp(1j * yaw)


@pytest.mark.parametrize("others", [[], ["b"]])
@pytest.mark.parametrize(("yaw", "speed"), [(0, 0), (2.0, 8)])
def test_a_half_seen_car_keeps_both_ends(others, yaw, speed):
    rig = Rig()
    for time in TIMES:
        whole = {name: car(time, 4.8, yaw, speed) for name in others}
        fused = rig.fused(time, a=car(time, 4.8 if time < 13 else 2.4, yaw, speed), **whole)
        assert abs(ends(fused) - ends(car(time, 4.8, yaw, speed))).max() < 0.4


@pytest.mark.parametrize("guess", ["vague", "unknown", "absent"])
def test_a_handover_to_a_sensor_that_guesses_keeps_the_size(guess):
    rig = Rig(a__timeout=0.05)
    for time in TIMES:
        other = car(time, 12, speed=5, size_variance=9 if guess == "vague" else 1e6, width=1)
        other.means[0, 5] = 2.0
        sent = {"b": other.over(("x", "y", "vx", "vy")) if guess == "absent" else other}
        if time < 12:
            sent["a"] = car(time, 12, speed=5, width=2.5)
        fused = rig.fused(time, **sent)
    assert fused.ids.tolist() == [1]
    assert_allclose(fused.means_over(("length", "width")), [[12, 2.5]], rtol=0.03)


def test_a_box_grows_at_once_as_more_of_it_comes_into_view():
    rig = Rig()
    lengths = [rig.fused(t, a=car(t, 2 if t < 10.5 else 4.8)).means[0, 5] for t in TIMES]
    assert_allclose(lengths[5:], 4.8)


def test_an_honest_mixture_s_box_goes_out_as_it_came():
    rig, random = Rig(), np.random.default_rng(0)
    for time in TIMES[:20]:
        sent = car(time, random.normal(4.8, 0.1))
        assert_allclose(rig.fused(time, a=sent).means, sent.means)


@pytest.mark.parametrize(("place", "count"), [([0, 0], 2), ([4.9, 1], 1)])
def test_an_outline_is_taken_where_it_is_and_not_as_its_box(place, count):
    corner = np.array([[-5 - 5j, 5 - 5j, 5 + 5j, 4.6 + 5j, 4.6 - 4.6j, -5 - 4.6j]])
    wall = replace(estimate([0, 0, 0, 0, 0, 10, 10], 0.1, BOX), outlines=corner)
    fused = Rig().fused(a=wall, b=estimate([*place, 0, 0], 0.1, "x y vx vy"))
    assert len(fused) == count
    assert_allclose(fused.means[0, :2] @ [1, 1j] + fused.outlines[:1], corner, atol=1e-9)


@pytest.mark.parametrize("step", [0, 20])
def test_one_corrupt_size_spoils_no_later_output(step):
    rig = Rig()
    for at, time in enumerate(TIMES[:25]):
        sent = car(time)
        sent.means[0, 5] = 1e6 if at == step else 4.8
        fused = rig.fused(time, a=sent)
        assert at == step or abs(ends(fused) - ends(car(time))).max() < 0.3


def test_a_half_seen_truck_is_not_withheld_as_vague():
    rig = Rig(max_position_sigma=1.0)
    assert all(len(rig.fused(t, a=car(t, 12 if t < 12 else 4))) == 1 for t in TIMES[:30])


def test_a_whole_view_beside_a_partial_one_gives_the_size_from_the_start():
    fused = Rig().fused(a=car(10.0, 3), b=car(10.0, 12))
    assert_allclose(ends(fused), ends(car(10.0, 12)), atol=1e-6)

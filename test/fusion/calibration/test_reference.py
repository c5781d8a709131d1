"""What `reference` learns of the other inputs, what it does with that, and what it tells."""

import re
from dataclasses import replace

import numpy as np
import pytest
from engine_rig import ALL_MEASURES, Rig, estimate, ns
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from gauss_bary_ros.fusion._calibration._registration import Registration

MIXED = [[10, 0], [-8, 0], [0, 6], [0, 0], [5, -5], [14, 0]]
ALIKE = [[20, 0], [22, 0], [18, 0]]
PARKED = [[0, 0]] * 6


class Road:
    """Objects far apart. The reference a is honest; b claims the same, and errs as it is told."""

    def __init__(self, velocities=MIXED, **settings):
        self.rig = Rig(**{"reference": "a", **settings})
        self.velocities, self.time = np.array(velocities, float), 10.0
        self.random, self.notices, self.withdrawn = np.random.default_rng(0), [], []

    def seen(self, noise, lag=0.0, offset=(0, 0), fields="x y vx vy", **details):
        starts = 1000.0 * np.arange(len(self.velocities))[:, None]
        places = starts + (self.time - lag) * self.velocities + offset
        places += self.random.normal(0, noise, places.shape)
        states = np.hstack([places, self.velocities])[:, : len(fields.split())]
        return estimate(states, 0.04, fields, self.time, **details)

    def drive(self, seconds, noise=0.2, reference_noise=0.2, **errors):
        for _ in range(round(10 * seconds)):
            self.time += 0.1
            cycle = self.rig.cycle(
                self.time, a=self.seen(reference_noise), b=self.seen(noise, **errors)
            )
            self.notices += [notice for notice in cycle.notices if not notice.withdrawn]
            self.withdrawn += [notice.cause.value for notice in cycle.notices if notice.withdrawn]
        return cycle.agreements["b"]

    def change(self, **changes):
        changes = {name.replace("b__", "input.b."): value for name, value in changes.items()}
        self.rig.engine.reconfigure(self.rig.engine.settings.changed(changes))
        self.notices.clear()

    @property
    def causes(self):
        return {(notice.input, notice.cause.value) for notice in self.notices}


def test_without_a_reference_nothing_is_learned():
    assert Rig().cycle(a=estimate([0, 0]), b=estimate([0, 0])).agreements == {}


def test_an_honest_input_is_believed_and_not_named():
    road = Road()
    agreement = road.drive(8)
    assert agreement.covariance_scale < 1.3 and agreement.share_matched == 1
    assert_allclose([agreement.offset_x, agreement.offset_y, agreement.time_lag], 0, atol=0.06)
    assert not road.notices


@pytest.mark.parametrize("details", [{}, {"ids": []}, {"fields": "x y"}], ids=str)
def test_the_scale_is_the_true_variance_over_the_claimed(details):
    assert Road().drive(8, 0.6, **details).covariance_scale == pytest.approx(9, rel=0.3)


def test_the_scale_is_from_1_to_25():
    assert Road().drive(2, 0.0, 0.0).covariance_scale == 1
    assert Road().drive(8, 1.4).covariance_scale == pytest.approx(25, abs=2)


def test_the_scale_follows_a_sensor_that_degrades():
    road = Road(MIXED[:2])
    road.drive(40)
    assert road.drive(15, 0.6).covariance_scale > 6.5


def test_one_message_moves_the_scale_little():
    assert Road(MIXED[:1]).drive(0.1, 0.0, 0.0, offset=(1.4, 0)).covariance_scale < 1.4
    assert Road(MIXED * 20).drive(0.1, 0.0, 0.0, offset=(1.4, 0)).covariance_scale < 1.4


def test_one_wrong_match_counts_as_a_squared_error_of_12():
    places = np.column_stack([100.0 * np.arange(21), np.zeros(21)])
    errors = np.array([[1, 1]] * 20 + [[4.7, 0]])  # Twenty that are just as claimed.
    cycle = Rig(reference="a").cycle(a=estimate(places, 1e-9), b=estimate(places + errors))
    information = 0.98 * 20 + 2 * 21
    assert cycle.agreements["b"].covariance_scale == pytest.approx(np.exp((12 - 2) / information))


def test_beside_a_far_vaguer_reference_the_scale_does_not_wander():
    rig, random = Rig(reference="a"), np.random.default_rng(0)
    for time in 10 + np.arange(400) / 10:
        a = estimate(random.normal(0, 5, 2), 25.0, stamp=time)
        cycle = rig.cycle(time, a=a, b=estimate([0, 0], 0.25, stamp=time))
        assert cycle.agreements["b"].covariance_scale < 1.2


def test_a_held_message_teaches_once():
    road = Road()
    learned = road.drive(0.5, 0.6)
    assert road.rig.cycle(road.time + 0.05).agreements["b"] == learned


@pytest.mark.parametrize("measure", ALL_MEASURES)
def test_an_overconfident_input_stops_pulling(measure):
    road = Road(PARKED, measure=measure)
    road.drive(3, 0.9)
    fused = road.rig.fused(road.time, a=road.seen(0), b=road.seen(0, offset=(0.5, 0)))
    assert 0 < fused.means[0, 0] < 0.125  # It is 0.25 without a reference.


@pytest.mark.parametrize(("noise", "yields"), [(0.2, False), (0.6, True)])
def test_a_vague_member_weighs_less_only_if_its_input_is_overconfident(noise, yields):
    road = Road(measure="wasserstein")  # Its mean is the weighted average.
    scale = road.drive(6, noise).covariance_scale
    a, b = (estimate([x, -500], spread, stamp=road.time) for x, spread in ((0, 1), (1, 4)))
    x = road.rig.fused(road.time, a=a, b=b).means[0, 0]
    assert x == pytest.approx(1 / (1 + 4 * scale) if yields else 1 / 2)


def lone_weight(usual, lone, messages=20, other=0.0, **settings):
    rig = Rig(**{"reference": "a", "discount_unconfirmed": True} | settings)
    for time in 10 + np.arange(messages) / 10:
        rig.cycle(time, **{name: estimate([0, 0], stamp=time, weights=usual) for name in "ab"})
    a, b = (estimate([90, 0], stamp=time + 0.1, weights=weight) for weight in (other, lone))
    return rig.fused(time + 0.1, a=a, b=b).weights[0]


def test_only_the_discount_lowers_a_weight_and_it_needs_no_reference():
    assert lone_weight(0.98, 0.9, discount_unconfirmed=False) == 0.9
    assert lone_weight(0.98, 0.9, reference="") == lone_weight(0.98, 0.9) < 0.6


def test_advice_that_later_fits_do_not_bear_out_is_withdrawn():
    road = Road(b__timeout=2.0, process_noise=0.0)
    road.drive(4, lag=0.3)
    assert road.notices and not road.withdrawn
    road.drive(10)
    assert road.withdrawn == ["time_lag"]
    assert not road.rig.cycle(road.time).inputs[1].latest_problem


def test_an_unconfirmed_track_is_held_to_the_standard_of_the_confirmed():
    discount = 20 * logit(0.98) / 25 - 1
    assert lone_weight(0.98, 0.9) == pytest.approx(expit(logit(0.9) - discount))
    assert lone_weight(0.98, 0.9, other=0.3) < 0.6
    assert lone_weight(0.98, 0.9, other=0.6) == lone_weight(0.7, 0.9) == 0.9
    assert lone_weight(0.98, 0.9, messages=1) == 0.9


def test_weights_of_one_and_above_are_discounted_but_still_count():
    assert 0.7 < lone_weight(1.0, 1.0, messages=100) < 0.9
    assert lone_weight(1.0, 2.0) == pytest.approx(2 * lone_weight(1.0, 1.0))
    assert lone_weight(1.0, 0.97, messages=100) > 0.5


def test_nothing_is_discounted_while_no_other_input_could_confirm():
    road = Road(discount_unconfirmed=True)
    road.drive(2)
    road.time += 5
    assert_allclose(road.rig.fused(road.time, b=road.seen(0, weights=0.8)).weights, 0.8)


def test_an_echo_confirms_nothing():
    rig = Rig("a b c", discount_unconfirmed=True, c__relays=True)
    for time in 10 + np.arange(20) / 10:
        both = estimate([[0, 0], [90, 0]], stamp=time, weights=[0.99, 0.8])
        fused = rig.fused(time, a=both, b=estimate([0, 0], stamp=time), c=both)
    assert fused.weights[1] < 0.7


def test_the_share_matched_is_of_confident_tracks():
    b = estimate([[0, 0], [40, 0], [80, 0]], weights=[1, 1, 0.2])
    agreement = Rig(reference="a").cycle(a=estimate([0, 0]), b=b).agreements["b"]
    assert (agreement.share_matched, agreement.offset_x, agreement.time_lag) == (0.5, None, None)


@pytest.mark.parametrize("lag", [0.15, -0.1, 0.8])  # The last is far outside the gate.
def test_a_late_input_is_named_with_the_time_offset_that_mends_it(lag):
    road = Road(b__timeout=2.0, b__time_offset=-0.05, process_noise=0.0)
    assert road.drive(5, lag=lag).time_lag == pytest.approx(lag - 0.05, abs=0.01)
    assert (road.notices[-1].input, road.notices[-1].cause.value) == ("b", "time_lag")
    remedies = dict(re.findall(r"(input\.\w+\.\w+) to (-?[\d.]+)", road.notices[-1].text))
    late = "b" if lag > 0 else "a"  # No stamp is moved ahead of the clock.
    assert remedies.keys() == {f"input.{late}.time_offset", f"input.{late}.timeout"}
    road.change(**remedies)
    assert road.drive(5, lag=lag).time_lag == pytest.approx(0, abs=0.01)
    assert not {cause for _, cause in road.causes} & {"time_lag", "future_stamp"}


@pytest.mark.parametrize("velocities", [MIXED, PARKED, ALIKE])
def test_a_shifted_input_is_named_and_not_called_late(velocities):
    road = Road(velocities)
    agreement = road.drive(8, offset=(1, -3))
    assert_allclose([agreement.offset_x, agreement.offset_y], [1, -3], atol=0.1)
    assert road.causes == {("b", "miscalibrated")}
    assert "transform" in road.notices[-1].text and "time_offset" not in road.notices[-1].text


def test_a_lag_that_looks_like_a_shift_is_told_as_either():
    road = Road(ALIKE)
    assert road.drive(8, lag=0.3).time_lag == pytest.approx(0.3, abs=0.02)
    assert "transform" in road.notices[-1].text and "time_offset" in road.notices[-1].text


def test_slow_objects_show_no_lag():
    assert Road([[0.3, 0], [-0.2, 0.1]]).drive(3).time_lag is None


def test_an_overconfident_input_is_named_with_the_variances_that_mend_it():
    road = Road()
    road.drive(8, 0.6)
    assert road.causes == {("b", "miscalibrated")}
    road.change(
        b__variance_override=re.search(r"variance_override to '(.*)'", road.notices[-1].text)[1]
    )
    assert road.drive(8, 0.6).covariance_scale < 1.6
    assert not road.notices


@pytest.mark.parametrize("errors", [{"lag": 0.02}, {"offset": (0.15, 0)}], ids=str)
def test_a_trifle_is_not_told(errors):
    road = Road()
    road.drive(5, 0.0, 0.0, **errors)
    assert not road.notices


def test_an_offset_is_not_told_while_it_may_be_chance_or_is_lost_in_the_scatter():
    for count, seconds, offset in ((1, 4, 1.5), (8, 50, 0.6)):
        road = Road([[0, 0]] * count, b__variance_floor=1.0)
        road.drive(seconds, 1.0, offset=(offset, 0))
        assert not road.notices


def test_a_lag_that_keeps_changing_is_not_told():
    road = Road()
    for seconds, lag in ((0.1, 0.1), (1, 0.2), (1, 0.4), (1, 0.4)):
        road.drive(seconds, 0.0, 0.0, lag=lag)
    assert ("b", "time_lag") not in road.causes


@pytest.mark.parametrize(("seconds", "offset"), [(20, 3), (40, 0)])
def test_the_fit_spans_a_minute_even_of_a_fast_input(seconds, offset):
    registration = Registration()
    for tick in range(50 * (100 + seconds)):
        if registration.is_due(ns(tick / 50)):
            registration.add(ns(tick / 50), np.full(1, 3j * (tick < 5000)), np.zeros(1, complex))
    assert registration.fit().offset.imag == offset


def test_velocity_errors_that_go_with_position_errors_are_no_lag():
    rig, random = Rig(reference="a"), np.random.default_rng(0)
    places = np.column_stack([100.0 * np.arange(8), np.zeros((8, 3))])
    for time in 10 + np.arange(42) / 10:
        errors = random.normal(size=(2, 8, 2))
        a, b = (estimate(places + np.hstack([e, 2 * e]), 4.0, "x y vx vy", time) for e in errors)
        cycle = rig.cycle(time, a=a, b=b)
    assert cycle.agreements["b"].time_lag == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("other", [[40, 0, 10, 0], [0, 4, -10, 0]])
def test_a_track_that_is_far_off_or_moves_otherwise_is_another_object(other):
    rig = Rig(reference="a")
    for time in 10 + np.arange(20) / 10:
        a, b = (estimate(state, 0.04, "x y vx vy", time) for state in ([0, 0, 10, 0], other))
        cycle = rig.cycle(time, a=a, b=b)
    assert cycle.agreements["b"].offset_x is None


def test_learning_is_repeatable_and_starts_afresh_with_the_engine():
    first, second = Road(), Road()
    assert first.drive(2, 0.6) == second.drive(2, 0.6)
    first.change(gate=0.9999)
    assert first.rig.cycle(first.time).agreements["b"].covariance_scale > 2
    first.rig.engine.reset()
    assert first.rig.cycle().agreements["b"].covariance_scale == 1
    second.change(reference="b")
    assert second.rig.cycle(second.time).agreements["a"].covariance_scale < 1.4


def test_inputs_without_velocity_that_differ_in_latency_are_not_miscalibrated():
    road = Road(ALIKE)
    for _ in range(50):
        road.time += 0.1
        early, late = road.seen(0.05, fields="x y"), road.seen(0.05, 0.1, fields="x y")
        cycle = road.rig.cycle(
            road.time + 0.03, a=early, b=replace(late, stamp=ns(road.time - 0.1))
        )
        assert not cycle.notices
    agreement = cycle.agreements["b"]
    assert abs(agreement.offset_x) < 0.2 and agreement.covariance_scale < 1.5


@pytest.mark.parametrize(("late", "lag"), [("b", 0.05), ("a", -0.05)])
@pytest.mark.parametrize("on_board", ["a", "b"])
def test_a_late_sensor_beside_a_moving_one_has_a_lag_and_no_offset(late, lag, on_board):
    road = Road()
    for _ in range(50):
        road.time += 0.1
        road.rig.transform("map", "radar", (15 * road.time, 0, 0), stamp=road.time)
        lags = {name: 0.05 * (name == late) for name in "ab"}
        sent = {name: road.seen(0.1, lags[name]) for name in "ab"}
        behind = (-15 * (road.time - lags[on_board]), 0)
        sent[on_board] = road.seen(0.1, lags[on_board], behind, frame="radar")
        agreement = road.rig.cycle(road.time, **sent).agreements["b"]
    assert agreement.time_lag == pytest.approx(lag, abs=0.005)
    assert abs(agreement.offset_x) < 0.1

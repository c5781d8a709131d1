import itertools
import json

import numpy as np
import pytest
from replay_helpers import FUSED, at, mixture, radar_tracks, write_bag

from gauss_bary_ros.replay import ReplayError, assert_same_tracks

TWO = [[0, 0], [10, 0]]


@pytest.fixture
def output(tmp_path):
    """Writes a bag with one fused message for each dictionary, a tenth of a second apart."""
    numbers = itertools.count()

    def write(*cycles, first=0):
        messages = [
            mixture(FUSED, at(k / 10), **{"means": TWO, **cycle})
            for k, cycle in enumerate(cycles, first)
        ]
        return write_bag(tmp_path / f"bag_{next(numbers)}", messages)

    return write


def test_order_of_components_and_fields_and_numbering_of_ids_do_not_matter(output):
    other = {"means": [[0, 10], [0, 0]], "fields": ("y", "x"), "ids": [2**64 - 1, 2**64 - 2]}
    assert_same_tracks(output({}, {}), output(other, other))


def test_objects_at_one_place_keep_their_pairing(output):
    together = [[5, 0], [5, 0]]
    a = output({}, {"means": together}, {})
    b = output({"ids": [8, 9]}, {"means": together, "ids": [9, 8]}, {"ids": [8, 9]})
    assert_same_tracks(a, b)


def test_angles_are_compared_round_the_circle(output):
    a, b = ({"means": [[yaw]], "fields": ("yaw",)} for yaw in (np.pi - 1e-6, -np.pi + 1e-6))
    assert_same_tracks(output(a), output(b))


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"means": [[0, 0], [10, 0.01]]}, "object 2 of A .*: y is 0 in A and 0.01 in B"),
        ({"means": [[0, 0], [np.nan, 0]]}, "object 2 of A .*: x is 10 in A and nan in B"),
        ({"weights": [1, 0.9]}, "object 2 of A .*: weight is 1 in A and 0.9 in B"),
        ({"variance": 1.001}, "object 1 of A .*: the variance of x is 1 in A and 1.001 in B"),
        ({"labels": [0, 3]}, "object 2 of A .*: label is 0 in A and 3 in B"),
        ({"ids": [2, 1]}, "object 1 of A .*: its id in B changed from 1 to 2"),
        ({"ids": []}, "only A has ids"),
        ({"means": [[10, 0]]}, r"object 1 of A \(x 0.00, y 0.00\) is not in B"),
        ({"means": [*TWO, [3, 3]]}, "object 3 of B .* is not in A"),
        ({"means": []}, "object 1 of A .* is not in B"),
        ({"frame": "odom"}, "the frame is 'map' in A and 'odom' in B"),
        ({"fields": ("x", "z")}, "the fields are x y in A and x z in B"),
    ],
)
def test_the_first_difference_is_named_with_its_time_and_object(output, change, problem):
    with pytest.raises(AssertionError, match=rf"at 1700000000.100000000 \(\+0.100 s\): {problem}"):
        assert_same_tracks(output({}, {}, {}), output({}, change, {"frame": "later"}))


def test_tolerances_can_be_widened_and_ids_ignored(output):
    moved = {"means": [[0, 0.01], [10, 0]], "variance": 1.01, "weights": [1, 0.99], "ids": [2, 1]}
    wide = {f"{name}_tolerance": 0.02 for name in ("mean", "covariance", "weight")}
    assert_same_tracks(output({}, {}), output({}, moved), ignore_ids=True, **wide)


def test_tolerances_hold_at_map_coordinates_and_tiny_variances(output):
    for change in {"means": [[5e6 + 0.01, 0]]}, {"variance": 2e-9}:
        far = {"means": [[5e6, 0]], "variance": 1e-9}
        with pytest.raises(AssertionError):
            assert_same_tracks(output(far), output({**far, **change}))


def test_a_missing_cycle_differs_unless_only_the_overlap_counts(output):
    long, short = output({}, {}, {}, {}), output({}, {}, first=1)
    with pytest.raises(AssertionError, match="only A has a message"):
        assert_same_tracks(long, short)
    assert_same_tracks(long, short, overlap=True)
    with pytest.raises(ReplayError, match="no stretch of time in common"):
        assert_same_tracks(long, output({}, first=9), overlap=True)


def test_outputs_are_paired_across_a_jump_of_the_clock(tmp_path):
    def bag(name, cycles):
        messages = [mixture(FUSED, at(t), [[x, 0]], at(k)) for k, (t, x) in enumerate(cycles)]
        return write_bag(tmp_path / name, messages)

    whole = bag("whole", [(5, 1), (6, 1), (4, 2), (5, 2), (5, 3), (6, 2), (6, 3)])
    assert_same_tracks(whole, bag("later", [(4, 2), (5, 2), (5, 3), (6, 2)]), overlap=True)
    with pytest.raises(AssertionError, match=r"at 1700000005\.0+ .*x is 3 in A and 9 in B"):
        assert_same_tracks(whole, bag("moved", [(6, 1), (4, 2), (5, 2), (5, 9)]), overlap=True)


def test_time_since_the_start_runs_on_across_a_jump_back(tmp_path):
    def bag(name, last):
        cycles = [(5, 0), (6, 0), (2, 0), (2.5, last)]
        messages = [mixture(FUSED, at(t), [[x, 0]], at(k)) for k, (t, x) in enumerate(cycles)]
        return write_bag(tmp_path / name, messages)

    with pytest.raises(AssertionError, match=r"\(\+1\.500 s, after the clock jumped back\)"):
        assert_same_tracks(bag("a", 1), bag("b", 2))


def test_object_lists_are_compared(tmp_path):
    a, b = (write_bag(tmp_path / f"{x}", [radar_tracks("/objects", at(0), [1, x])]) for x in (7, 8))
    assert_same_tracks(a, a)
    with pytest.raises(AssertionError, match="x is 7 in A and 8 in B"):
        assert_same_tracks(a, b)


def test_exit_codes_tell_same_different_and_unusable(output, cli, drive):
    a, b = output({}, {}), output({}, {"variance": 2})
    assert cli("compare", a, a)[:2] == (0, "same: 2 cycles within tolerance\n")
    code, text, _ = cli("compare", a, b, "--json")
    assert (code, json.loads(text)["stamp"], json.loads(text)["same"]) == (1, at(0.1), False)
    assert cli("compare", a, "absent")[0] == 2
    assert cli("compare", a, a, "--mean-tolerance", "nan")[0] == 2
    code, _, error = cli("compare", drive, drive)
    assert code == 2
    assert "--topic" in error
    assert cli("compare", drive, drive, "--topic", "truth")[0] == 0

"""Fusers that hear each other."""

from collections import deque

import numpy as np
import pytest
from engine_rig import Rig, estimate


def loop(seen_until, delay, weight=1.0, **settings):
    """Vehicles in a ring, each of which sees an object until its time. Return their weights."""
    rigs = [Rig("own peer", **{"peer__relays": True, **settings}) for _ in seen_until]
    wires, weights = [deque() for _ in rigs], []
    for time in 10 + np.arange(60) / 10:
        weights.append([])
        for at, (rig, until) in enumerate(zip(rigs, seen_until, strict=True)):
            seen = time < 10 + until
            sent = {"own": estimate([[5, 0]] * int(seen), stamp=time, weights=weight)}
            if len(wires[at - 1]) > 10 * delay:
                sent["peer"] = wires[at - 1].popleft()
            wires[at].append(rig.fused(time, **sent))
            weights[-1].append(wires[at][-1].weights.sum())
    return np.array(weights)


def test_without_relays_an_echo_keeps_a_ghost():
    assert loop([1, 1], 0.2, peer__relays=False)[-1].tolist() == [1, 1]


@pytest.mark.parametrize("settings", [{}, {"peer__starts_tracks": False}, {"reference": "own"}])
@pytest.mark.parametrize(("seen_until", "delay"), [([1, 1], 0.1), ([1, 1], 0.8), ([1, 0, 0], 0.5)])
def test_an_object_that_nobody_sees_is_gone_within_three_seconds(seen_until, delay, settings):
    weights = loop(seen_until, delay, 1.7, **settings)
    assert weights[5, 0] > 0.5 and not weights[40:].any()


@pytest.mark.parametrize("weight", [0.62, 1.0])
@pytest.mark.parametrize("own_until", [0, 2])
def test_an_object_that_only_the_peer_sees_gets_through(weight, own_until):
    weights = loop([own_until, 99], 0.3, weight, reference="own")
    assert (weights[10:, 0] > 0.5).all() and (weights[:, 1] == weight).all()

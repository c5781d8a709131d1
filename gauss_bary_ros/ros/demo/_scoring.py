"""Sets the demo's recording beside its truth."""

from __future__ import annotations

from gauss_bary_ros.fusion import Estimate, predict
from gauss_bary_ros.messages import read_mixture
from gauss_bary_ros.replay._internal import CUTOFF, PROCESS_NOISE, TRACKERS, TRUTH, Score

from ._recording import FUSED, Heard
from ._trackers import TOPICS

SOURCES = [*(tracker.name for tracker in TRACKERS), "fused"]

Snapshot = dict[str, Estimate]
"""The truth and each of `SOURCES`, at the time of one cycle."""


def snapshots(heard: list[Heard]) -> list[Snapshot]:
    """Return, for each cycle, what each tracker had said before it, predicted to its time."""
    series = {
        name: [read_mixture(entry.message) for entry in heard if entry.topic == topic]
        for name, topic in (TOPICS | {"fused": FUSED}).items()
    }
    truths = {truth.stamp: truth for truth in series[TRUTH]}
    found = []
    for fused in series["fused"]:
        earlier = {
            tracker.name: [one for one in series[tracker.name] if one.stamp < fused.stamp]
            for tracker in TRACKERS
        }
        if fused.stamp in truths and len(fused) and all(earlier.values()):
            inputs = {
                name: predict(estimates[-1], fused.stamp, PROCESS_NOISE)
                for name, estimates in earlier.items()
            }
            found.append({**inputs, "fused": fused, TRUTH: truths[fused.stamp]})
    return found


def scores(moments: list[Snapshot]) -> dict[str, Score]:
    """Return the accuracy of each of `SOURCES`."""
    scored = {name: Score(CUTOFF) for name in SOURCES}
    for moment in moments:
        for name, score in scored.items():
            score.add(moment[TRUTH], moment[name])
    return scored

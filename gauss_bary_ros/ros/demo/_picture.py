"""The demo's picture: the scene, one object up close, and each source's error."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Rectangle
from scipy.spatial.distance import cdist

from gauss_bary_ros.core._internal import Floats
from gauss_bary_ros.replay._internal import TRUTH, Score, on_the_ground

from ._scoring import SOURCES, Snapshot

_COLOURS = dict(zip(SOURCES, ("#56B4E9", "#E69F00", "#009E73", "#22223B"), strict=True))
_TRUTH_COLOUR = "#D55E00"
_SIGMAS = 2.0
_CLOSE_UP = 4.0  # m from the middle to the edge


def draw(moments: list[Snapshot], scores: dict[str, Score], measure: str, path: Path) -> None:
    figure = Figure(figsize=(12, 4.1), dpi=110, constrained_layout=True)
    scene, close_up, errors = figure.subplots(1, 3, gridspec_kw={"width_ratios": [5, 4, 3]})
    last = moments[-1]
    for name, size in (("fused", 5), (TRUTH, 0.6)):
        trail = np.vstack([on_the_ground(moment[name]).means for moment in moments])
        scene.scatter(*trail.T, s=size, color=_COLOURS.get(name, _TRUTH_COLOUR), linewidths=0)
    for axes in (scene, close_up):
        _draw_ellipses(axes, last)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    scene.set(adjustable="datalim", title="Three trackers, fused live")

    x, y = _best_seen(last)
    left, bottom, side = x - _CLOSE_UP, y - _CLOSE_UP, 2 * _CLOSE_UP
    scene.add_patch(Rectangle((left, bottom), side, side, fill=False, color="grey", linewidth=0.8))
    close_up.plot(*on_the_ground(last[TRUTH]).means.T, "+", color=_TRUTH_COLOUR, ms=12, mew=2)
    close_up.set(xlim=(left, left + side), ylim=(bottom, bottom + side))
    close_up.set_title(f"2σ ellipses, {measure} barycenter")

    bars = errors.bar(
        SOURCES, [scores[name].gospa for name in SOURCES], color=list(_COLOURS.values())
    )
    errors.bar_label(bars, fmt="%.1f")
    errors.set(title="Error, with missed objects", ylabel="mean GOSPA (m)")
    errors.spines[["top", "right"]].set_visible(False)

    keys = (_COLOURS | {TRUTH: _TRUTH_COLOUR}).items()
    handles = [Line2D([], [], color=colour, label=name) for name, colour in keys]
    close_up.legend(handles=handles, loc="upper left", ncol=3, fontsize="small", frameon=False)
    figure.savefig(path)


def _draw_ellipses(axes: Axes, moment: Snapshot) -> None:
    for name, colour in _COLOURS.items():
        objects = on_the_ground(moment[name])
        for centre, covariance in zip(objects.means, objects.covariances, strict=True):
            variances, directions = np.linalg.eigh(covariance)
            width, height = 2 * _SIGMAS * np.sqrt(variances)
            angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
            ellipse = Ellipse(tuple(centre), width, height, angle=angle, edgecolor=colour)
            ellipse.set(facecolor=f"{colour}22", linewidth=2.0 if name == "fused" else 1.2)
            axes.add_patch(ellipse)


def _best_seen(moment: Snapshot) -> Floats:
    """Return the true position that all sources come nearest to."""
    truth = on_the_ground(moment[TRUTH]).means
    misses = [
        cdist(truth, on_the_ground(moment[name]).means).min(axis=1, initial=_CLOSE_UP)
        for name in SOURCES
    ]
    position: Floats = truth[np.sum(misses, axis=0).argmin()]
    return position

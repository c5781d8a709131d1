"""Which of an object's tracks go into the barycenter that is its state."""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Mask

from .._config._settings import Settings
from .._matching._boxes import Boxes
from .._matching._following import Tracks
from .._matching._grouping import Groups
from .._matching._identifying import Identities
from .._matching._pool import Pool
from .._matching._scoring import Scorer
from .._state._estimate import Estimate


def averaged_tracks(
    pool: Pool, tracks: Tracks, groups: Groups, objects: Identities, settings: Settings
) -> Mask:
    """Return the members of published objects, less those that would drag one off its course.

    Two members outside each other's gate are held together by their past alone. If only one of
    them is where the object was expected, the other is left out. So is one that has yet to follow
    a jump of the frame.
    """
    pairs, used = groups.pairs, groups.members & (objects.outputs >= 0)
    held = groups.joined & used[pairs.firsts] & used[pairs.seconds]
    held &= (pairs.scores.total <= 0) & ~pairs.scores.other_class | pairs.relocating
    if not held.any():
        return used
    ends = np.array([pairs.firsts[held], pairs.seconds[held]])
    rows, places = ends.ravel(), np.arange(ends.size)
    both = Estimate.join(
        [pool.estimate.select(rows), objects.expected().select(objects.outputs[rows])]
    )
    ages = np.append(pool.ages[rows], np.zeros(len(rows)))
    scores = Scorer(both, settings, ages, Boxes.of(both)).compare(places, len(rows) + places).total
    relocated = tracks.relocated[ends]
    right = np.where(pairs.relocating[held], relocated > relocated[::-1], scores.reshape(2, -1) > 0)
    used[ends[~right & right[::-1]]] = False
    return used

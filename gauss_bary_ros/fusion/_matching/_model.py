"""The model of matching: one score, and the few constants that bear on it.

docs/matching.md gives it on one page.
"""

from __future__ import annotations

import numpy as np

from gauss_bary_ros.core._internal import Floats

# How two tracks of one object differ.
TAIL = 4.0
"""The degrees of freedom of the Student's t that their difference follows."""
SIZE_SPREAD = 0.2
"""The standard deviation of the log of the ratio of their widths, and of their heights."""
DAYLIGHT = 2.5
"""The standard deviations of free space around a box beyond which a track is not on it."""
LEAST_REACH = 0.9
"""The metres from the centre of a box within which no space counts as free, however small it is."""
GAP_WEIGHT = 3.0
"""What the score of that space counts for, so that no gap at all scores as a perfect fit."""
AT_THE_ENDS = 0.7
"""What free space between a point and the end of a box counts for, since a box may be cut short."""
TOO_WIDE = 2.0
"""The multiple of a class's usual width beyond which a box of no class is not of that one."""
OTHER_CLASS = -2.0
"""The best score of two tracks whose known classes differ."""

# What a pair's past counts for.
MEMORY = 2.0
"""The seconds over which its scores are averaged into its history."""
TRUST = 3.0
"""The weight of its history, beside its present score."""
WORST_SCORE = -4.0
"""The least that a cycle adds to a history, and what being out of each other's reach adds."""
LONGEST_STEP = 0.25
"""The most seconds that one message counts for in a history."""
LOYALTY = 2.0
"""The score by which a joined pair may leave the gate, and by which a new partner must beat it."""
STRETCH = 3.0
"""The most that a history can make up for in the score of the positions alone."""
STRANGERS = -2.0
"""The history below which two tracks are known to be two objects."""
COINCIDENT = 1.4
"""The χ² of their centres within which strangers' history recovers: the median for one object."""
WITNESSED = 0.5
"""The seconds for which an input must see two objects at once for them to be known as two."""
SURE = 0.5
"""The weight from which a track is sure: a witness, with a full claim on its object's id."""
MOVING = 2.0
"""The speed above which a track moves, in standard deviations."""

# What is believed of an input.
LONGEST_JUMP = 5.0
"""The metres that a track may jump beyond its gate and keep its id, as from a rear to a centre."""
TOP_SPEED = 70.0
"""The m/s at which a track that states no velocity may be moving."""
RELOCALISING = 1.0
"""The seconds within which all inputs follow a jump of the frame."""
CERTAIN = 1e3
"""The evidence of a pair meanwhile, which no chance neighbour can beat."""
FARTHEST_FRAGMENT = 8.0
"""The standard deviations within which a fragment lies of its input's track of the whole."""


def score(squared_distances: Floats, gates: Floats | float, dimensions: Floats | int) -> Floats:
    """Return the log density of a Student's t at χ² over that at the gate: positive within it."""
    return (TAIL + dimensions) / 2 * np.log((TAIL + gates) / (TAIL + squared_distances))

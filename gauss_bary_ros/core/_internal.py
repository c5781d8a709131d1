"""All that the layers above may use of `core`, beyond its public functions. Not for users."""

from ._batch import _linalg as la
from ._batch._arrays import Floats, Ids, Indices, Mask
from ._batch._gaussians import Gaussians
from ._batch._groups import Groups
from ._batch._lookup import find, pair_keys
from ._batch._segments import Segments, greatest, row_of_least
from ._measures import MEASURES, canonical_name, resolve
from ._reducing._clustering import cluster, survivors
from ._reducing._merging import Clusters, Merging, classes_differ, in_batches
from ._reducing._squared_error import lowers_squared_error
from ._solving._intersection import with_intersection_weights
from ._solving._options import Budget, Options
from ._solving._solver import Barycenters, solve
from ._solving._warm_start import WarmStarts

__all__ = [  # noqa: RUF022 - by subject
    # Stacked arrays
    "Floats",
    "Ids",
    "Indices",
    "Mask",
    "Gaussians",
    "Groups",
    "Segments",
    "find",
    "greatest",
    "in_batches",
    "la",
    "pair_keys",
    "row_of_least",
    # Measures
    "MEASURES",
    "canonical_name",
    "resolve",
    # Solving
    "Barycenters",
    "Budget",
    "Options",
    "WarmStarts",
    "solve",
    "with_intersection_weights",
    # Reducing
    "Clusters",
    "Merging",
    "classes_differ",
    "cluster",
    "lowers_squared_error",
    "survivors",
]

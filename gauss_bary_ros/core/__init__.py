"""Gaussian barycenters and mixture reduction, on NumPy and SciPy alone.

After D'Ortenzio, Manes and Orguner, "Fixed-point iterative computation of Gaussian barycenters
for some dissimilarity measures".
"""

from ._barycenter import Barycenter, barycenter, barycenters
from ._divergence import average_dissimilarity, divergence
from ._measures import MEASURES, LikenessMeasure
from ._mixture import Mixture
from ._reduction import Reduction, reduce_mixture
from ._solving._solver import Barycenters

__all__ = [
    "MEASURES",
    "Barycenter",
    "Barycenters",
    "LikenessMeasure",
    "Mixture",
    "Reduction",
    "average_dissimilarity",
    "barycenter",
    "barycenters",
    "divergence",
    "reduce_mixture",
]

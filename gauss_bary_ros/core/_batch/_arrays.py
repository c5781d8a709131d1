"""Names for the kinds of array that the package passes around.

They tell the reader the element type but not the checker, since NumPy's own annotations get it
wrong too often (`bincount` with weights) and differ between the releases that are supported.
"""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Indices = NDArray[Any]
Mask = NDArray[Any]
Ids = NDArray[Any]
"""Unsigned 64-bit integers."""

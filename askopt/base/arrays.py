"""Names for the array types that askopt passes around."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Array = TypeVar("Array", bound=NDArray[Any])

LARGEST = float(np.finfo(float).max)


def read_only(array: Array) -> Array:
    """Lock `array` against writing, and return it."""
    array.setflags(write=False)
    return array


def length(vectors: Floats) -> Floats:
    """Give the Euclidean length along the last axis, whatever the size of the numbers."""
    return np.asarray(np.hypot.reduce(vectors, axis=-1, initial=0.0))

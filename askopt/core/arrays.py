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

"""Long arrays inside JSON, where their digits would take several times the room and the time."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from askopt.core import read_only

MARK = ""  # the key of the bytes, since no output has that name


def packed(array: NDArray[Any]) -> dict[str, Any]:
    """Give an array's type, its shape, and its little-endian bytes in Base64."""
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    text = base64.b64encode(array.tobytes()).decode()
    return {"type": array.dtype.str, "shape": list(array.shape), MARK: text}


def unpacked(data: Any) -> Any:
    """Undo `packed`, and leave anything else as it is."""
    if not (isinstance(data, dict) and data.keys() == {"type", "shape", MARK}):
        return data
    array = np.frombuffer(base64.b64decode(data[MARK]), data["type"])
    return read_only(array.reshape(data["shape"]))

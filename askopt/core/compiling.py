"""Machine code for inner loops, where the `fast` extra is installed."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(loops: Function, *helpers: Callable[..., Any], otherwise: Function) -> Function:
    """Compile `loops` and the `helpers` that it calls, or without numba give `otherwise`."""
    try:
        import numba.extending
    except ImportError:
        return otherwise
    for helper in helpers:
        numba.extending.register_jitable(error_model="numpy")(helper)
    try:
        return cast(Function, numba.njit(loops, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # no folder to keep the machine code in
        return cast(Function, numba.njit(loops, nogil=True, error_model="numpy"))

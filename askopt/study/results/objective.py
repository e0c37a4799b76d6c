"""The type of `result.f`: a float, or with several objectives an array."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from askopt.core import Floats

if TYPE_CHECKING:
    # Only the problem says which it is, and a union would make every user narrow it by hand.

    class Objective(float):
        """A float, which with several objectives can also be read as a row of them."""

        def __len__(self) -> int: ...
        def __getitem__(self, index: int) -> float: ...
        def __iter__(self) -> Iterator[float]: ...
        def __array__(self) -> Floats: ...
        def tolist(self) -> list[float]:
            """List the objectives."""

else:
    Objective = float | Floats

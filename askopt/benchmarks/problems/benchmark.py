"""A test problem with its simulator and its best known point."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.core import Floats, InputError, Problem, checks

# A formula takes x with one row for each variable, and gives f, the inequalities and equalities.
Outputs: TypeAlias = tuple[Any, Sequence[Any], Sequence[Any]]
Formula: TypeAlias = Callable[[Floats], Outputs]


@attrs.frozen(eq=False)
class Benchmark:
    """Call it on one point or on rows of points for `(f, ineq, eq)`, as `minimize` expects.

    `optimum` is the best known objective, found at `solution`.
    """

    name: str
    problem: Problem = attrs.field(repr=False)
    optimum: float
    solution: tuple[float, ...] = attrs.field(repr=False)
    formula: Formula = attrs.field(repr=False)

    def __call__(self, x: ArrayLike) -> tuple[Any, Floats, Floats]:
        """Evaluate. Where a formula is undefined the outputs are NaN or infinite."""
        points, size = checks.numbers("x", x), self.problem.size
        if points.ndim not in (1, 2) or points.shape[-1] != size:
            raise InputError(f"x must have shape ({size},) or (k, {size}), got {points.shape}.")
        with np.errstate(all="ignore"):
            f, ineq, eq = self.formula(np.ascontiguousarray(points.T))
        rows = points.shape[:-1]
        return f, _stacked(ineq, rows), _stacked(eq, rows)


def _stacked(columns: Sequence[Any], rows: tuple[int, ...]) -> Floats:
    return np.array(columns, dtype=float).reshape(len(columns), *rows).T

"""The map between a problem's own units and an algorithm's scaled coordinates."""

import numpy as np

from askopt.core.arrays import LARGEST, Floats, read_only
from askopt.core.problem import Problem
from askopt.core.space import FAR, Space
from askopt.core.variables import Choice, Real, Variable


class Scaling:
    """Drops the fixed variables, and maps each other one's start range onto [0, 1]."""

    def __init__(self, problem: Problem, budget: int | None = None) -> None:
        self._template = problem.lower
        self._free = np.flatnonzero(problem.lower < problem.upper)
        free = [problem.variables[i] for i in self._free]
        self._low = np.maximum(problem.lower[self._free], -LARGEST)
        self._high = np.minimum(problem.upper[self._free], LARGEST)
        self._log = np.flatnonzero([isinstance(v, Real) and v.log for v in free])
        self._discrete = np.flatnonzero(problem.discrete[self._free])

        start = self._straighten(np.reshape([_start_range(v) for v in free], (-1, 2)).T)
        self._origin = start[0]
        # Two neighbouring floats can share one logarithm.
        self._width = np.maximum(start[1] - start[0], np.finfo(float).smallest_subnormal)

        bounds = np.array([problem.lower, problem.upper])
        lower, upper = self.to_scaled(bounds)
        lower[self._discrete], upper[self._discrete] = 0.0, 1.0
        self.space = Space(
            lower=read_only(lower),
            upper=read_only(np.maximum(upper, 1.0)),
            levels=read_only(np.where(problem.discrete[self._free], self._width, 0.0)),
            unordered=read_only(np.array([isinstance(v, Choice) for v in free], dtype=bool)),
            n_ineq=problem.n_ineq,
            eq_tolerance=read_only(np.array(problem.eq_tolerance)),
            noisy=problem.noisy,
            budget=budget,
        )

    def to_scaled(self, x: Floats) -> Floats:
        """Scale rows of the user's points. An integer goes to the middle of its cell."""
        with np.errstate(over="ignore"):
            scaled: Floats = (self._straighten(x[:, self._free]) - self._origin) / self._width
        return np.clip(scaled, -FAR, FAR)

    def to_user(self, scaled: Floats) -> Floats:
        """Unscale rows of points: exactly within bounds, with whole integers."""
        with np.errstate(over="ignore"):
            values: Floats = self._origin + scaled * self._width
            if self._log.size:
                values[:, self._log] = np.exp(values[:, self._log])
        if self._discrete.size:
            values[:, self._discrete] = np.floor(values[:, self._discrete] + 0.5)
        values = np.minimum(np.maximum(values, self._low), self._high)
        if len(self._free) == len(self._template):
            return values
        x = np.tile(self._template, (len(scaled), 1))
        x[:, self._free] = values
        return x

    def _straighten(self, values: Floats) -> Floats:
        straight = values.astype(float)
        straight[:, self._log] = np.log(straight[:, self._log])
        return straight


def _start_range(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Real):
        return variable.start or (variable.low, variable.high)
    return variable.low - 0.5, variable.high + 0.5

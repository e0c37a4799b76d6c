"""The map between a problem's own units and an algorithm's scaled coordinates."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from askopt.base.arrays import LARGEST, Floats, Indices, read_only
from askopt.core.problem import Problem
from askopt.core.requirements.region import AllowedRegion
from askopt.core.space import FAR, Space
from askopt.core.variables import Choice, Real, Variable, range_around

# Bounds mean "no limit" if they are this far apart, and this many times a known value's size.
WIDE, WIDER_THAN_VALUE = 1e8, 1e5
SURELY_WIDE = 1e10  # around 0, they look like that even without a known value
MAX_RESIDUALS = 128  # that an algorithm sees, so that its state stays small
SAMPLED_RESIDUALS = 24  # of those, that are not condensed when there are more


class Scaling:
    """Drops the fixed variables, and maps each other one's start range onto [0, 1].

    `around` is a point that gives the start range of a variable whose bounds mean "no limit".
    """

    def __init__(
        self, problem: Problem, budget: int | None = None, around: Sequence[float] | None = None
    ) -> None:
        self._problem, self._free = problem, np.flatnonzero(problem.lower < problem.upper)
        free = [problem.variables[i] for i in self._free]
        self._low = np.maximum(problem.lower[self._free], -LARGEST)
        self._high = np.minimum(problem.upper[self._free], LARGEST)
        self._log = np.flatnonzero([isinstance(v, Real) and v.log and not v.grid for v in free])
        self._discrete = np.flatnonzero(problem.discrete[self._free])
        # A stepped variable is scaled by the number of its step.
        columns = enumerate(self._free.tolist())
        self._stepped = {i: problem.stepped[c] for i, c in columns if c in problem.stepped}

        known = [None if around is None else around[i] for i in self._free.tolist()]
        start = np.reshape(list(map(_start_range, free, known)), (-1, 2)).T
        start[:, self._log] = np.log(start[:, self._log])
        for column, grid in self._stepped.items():
            start[:, column] = -0.5, grid.count - 0.5
        self._origin = start[0]
        # Two neighbouring floats can share one logarithm.
        self._width = np.maximum(start[1] - start[0], np.finfo(float).smallest_subnormal)

        lower, upper = self._even(np.array([problem.lower, problem.upper]))
        lower[self._discrete], upper[self._discrete] = 0.0, 1.0
        skew = np.array(list(map(_skew, free)))
        early, self.sampled_residuals = _early_first(problem), np.empty(0, dtype=np.intp)
        if len(early) > MAX_RESIDUALS:
            places = np.linspace(0, len(early), SAMPLED_RESIDUALS, endpoint=False)
            self.sampled_residuals, early = early[places.astype(np.intp)], np.arange(len(places))
        self.space = Space(
            lower=read_only(lower),
            upper=read_only(np.maximum(upper, 1.0)),
            levels=read_only(np.where(problem.discrete[self._free], self._width, 0.0)),
            unordered=read_only(
                np.array([isinstance(v, Choice) and not v.ordered for v in free], dtype=bool)
            ),
            n_ineq=problem.n_ineq,
            eq_tolerance=read_only(np.array(problem.eq_tolerance)),
            noisy=problem.noisy,
            budget=budget,
            skew=read_only(skew) if skew.any() else None,
            ineq_names=problem.ineq_names,
            zeros=read_only(self._zeros(free)),
            n_residuals=0 if problem.noisy else min(problem.layout.n_residuals, MAX_RESIDUALS),
            early_residuals=read_only(early) if len(early) else None,
            n_objectives=problem.n_objectives,
        )
        if problem.require:
            names = [problem.names[i] for i in self._free]
            hint = (
                None if around is None else self.space.clip(self.to_scaled(np.array([around]))[0])
            )
            logs = frozenset(names[i] for i in self._log)
            region = AllowedRegion(
                problem.requirements, self.space, names, logs, self._params, hint
            )
            self.space = attrs.evolve(self.space, allowed=region)

    def to_scaled(self, x: Floats) -> Floats:
        """Scale rows of the user's points. An integer goes to the middle of its cell."""
        return self.space.skewed(self._even(x))

    def to_user(self, scaled: Floats) -> Floats:
        """Unscale rows of points: exactly within bounds, with whole integers and steps."""
        with np.errstate(over="ignore"):
            values: Floats = self._origin + scaled * self._width
            if self._log.size:
                values[:, self._log] = np.exp(values[:, self._log])
        if self._discrete.size:
            places = self.space.places(scaled)
            values[:, self._discrete] = (self._low + places)[:, self._discrete]
            for column, grid in self._stepped.items():
                values[:, column] = grid.values(places[:, column])
        values = np.minimum(np.maximum(values, self._low), self._high)
        if len(self._free) == self._problem.size:
            return values
        x = np.tile(self._problem.lower, (len(scaled), 1))
        x[:, self._free] = values
        return x

    def _zeros(self, free: list[Variable]) -> Floats:
        with np.errstate(all="ignore"):
            zeros = self._even(np.zeros((1, self._problem.size)))[0]
        sizes = [not (isinstance(v, Choice) or v.log) and v.low >= 0 for v in free]
        return np.where(sizes, zeros, -np.inf)

    def _params(self, scaled: Floats) -> list[dict[str, Any]]:
        return [self._problem.params(x) for x in self.to_user(scaled)]

    def _even(self, x: Floats) -> Floats:
        straight = x[:, self._free].astype(float)
        straight[:, self._log] = np.log(straight[:, self._log])
        for column, grid in self._stepped.items():
            straight[:, column] = grid.places(straight[:, column])
        with np.errstate(over="ignore"):
            return np.asarray(np.clip((straight - self._origin) / self._width, -FAR, FAR))


def lacks_scale(variable: Variable, known: float | None) -> bool:
    """Whether a variable's bounds only mean "no limit", given a `known` value of it."""
    if not isinstance(variable, Real) or variable.start or variable.log or variable.step:
        return False
    width = variable.high - variable.low
    if known is None:
        return width >= SURELY_WIDE and variable.low <= 0 <= variable.high
    return width >= max(WIDE, WIDER_THAN_VALUE * abs(known))


def _start_range(variable: Variable, known: float | None) -> tuple[float, float]:
    if (
        known is not None
        and variable.low <= known <= variable.high
        and lacks_scale(variable, known)
    ):
        return range_around(known, variable.low, variable.high)
    if isinstance(variable, Real):
        return variable.start or (variable.low, variable.high)
    return variable.low - 0.5, variable.high + 0.5


def _skew(variable: Variable) -> float:
    """Give the logarithm of the ratio between the outer ends of a log variable's cells."""
    if not (getattr(variable, "log", False) and (grid := variable.grid)):
        return 0.0
    first = float(grid.low / grid.step)
    return math.log1p(grid.count / max(first - 0.5, first / 2))


def _early_first(problem: Problem) -> Indices:
    """Order the residuals by how far along its own series each lies: by x, or else by row."""
    if problem.noisy or not problem.goals.fit:
        return np.arange(0 if problem.noisy else problem.n_residuals)
    shares = []
    for series in problem.goals.fit.values():
        x = (np.arange(len(series.value)) if series.x is None else series.x)[~series.held_out]
        shares.append((x.argsort(kind="stable").argsort() + 0.5) / max(len(x), 1))
    return np.concatenate(shares).argsort(kind="stable")

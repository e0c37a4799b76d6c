"""A grid, or a sample that fills the space."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Sequence
from itertools import islice, product
from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.base.errors import SetupWarning
from askopt.core import Floats, InputError, Population, Proposal, Space, checks, refusal
from askopt.operators.roles import role_field

MAX_POINTS = 1_000_000
OVERSAMPLING = 30  # where requirements leave less of the box than this, points are moved into it


@attrs.define(eq=False)
class SweepState:
    """How many points have been proposed."""

    space: Space
    proposed: int = 0


@attrs.frozen
class Sweep:
    """Runs a design of experiments, and learns nothing from the results.

    By default it is a Latin hypercube (McKay, Beckman and Conover, 1979) of the budget's size.

    Args:
        sampler: Draws the points.
        points: Their number, in place of the budget.
        grid: Run every combination of this many values of each variable, the bounds included, and
            of all options of a choice that is not ordered. A list has a count for each variable
            that is not fixed, and True is the finest grid within the budget.
    """

    several_objectives: ClassVar[bool] = True

    sampler: ops.Sampler = role_field(ops.Sampler, ops.LatinHypercube())
    points: int | None = attrs.field(
        default=None, kw_only=True, validator=checks.count(1, MAX_POINTS)
    )
    grid: bool | int | Sequence[int] = attrs.field(
        default=False, kw_only=True, converter=checks.as_tuple
    )

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.grid, bool):
            for count in self.grid if isinstance(self.grid, tuple) else [self.grid]:
                checks.whole("Sweep.grid", count, 1, MAX_POINTS)
        if self.grid and self.sampler != ops.LatinHypercube():
            raise InputError("Sweep takes a grid or a sampler. Leave one out.")

    def start(self, space: Space, rng: Generator) -> SweepState:
        """Refuse a sweep whose size is unknown, or a grid that the budget would cut short."""
        most = self.points or space.budget
        if not most and isinstance(self.grid, bool):
            raise InputError("Sweep needs a size. Give a budget, or set Sweep(points=...).")
        count = math.prod(self._counts(space)) if self.grid else most or 0
        if count > MAX_POINTS:
            raise InputError(f"Sweep takes at most {MAX_POINTS:,} points. Ask for fewer.")
        if most and count > most and not space.allowed:
            message = f"The grid has {count:,} points, and only {most:,} can be run."
            warnings.warn(f"{message} Raise the budget, or use fewer.", SetupWarning, stacklevel=2)
        return SweepState(space)

    def ask(self, state: SweepState, rng: Generator) -> Proposal:
        """Propose all points at once. A budget that has grown gets a further sample."""
        space = state.space
        x, count = np.empty((0, space.size)), (self.points or space.budget or 0) - state.proposed
        if self.grid and not state.proposed:
            x = self._grid(space)
        elif not self.grid and count > 0:
            x = self._sample(min(count, MAX_POINTS), space, rng)
        state.proposed += len(x)
        return Proposal(x, last=True)

    def tell(self, state: SweepState, results: Population, memo: None, rng: Generator) -> None:
        """Do nothing."""

    def _sample(self, count: int, space: Space, rng: Generator) -> Floats:
        x = self.sampler.sample(count, space.size, rng)
        for drawn in (3 * count, OVERSAMPLING * count) if space.allowed else ():
            kept = filter(
                space.allowed.allows, self.sampler.sample(min(drawn, MAX_POINTS), space.size, rng)
            )
            if len(enough := list(islice(kept, count))) == count:
                return np.array(enough)
        return x

    def _grid(self, space: Space) -> Floats:
        axes = [np.linspace(0, 1, n) if n > 1 else np.array([0.5]) for n in self._counts(space)]
        x = np.array(list(product(*axes)))
        first, last = space.centred(np.zeros(space.size)), space.centred(np.ones(space.size))
        x = space.centred(first + x * (last - first))
        x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
        # A point that breaks a requirement is left out; but if all do, the optimizer moves them.
        kept = x[list(map(space.allowed.allows, x))] if space.allowed else x
        return np.asarray(kept if len(kept) else x)

    def _counts(self, space: Space) -> list[int]:
        def capped(counts: Floats | int) -> list[int]:
            return [
                int(n) for n in np.minimum(counts, np.where(space.levels, space.levels, np.inf))
            ]

        def even(count: int) -> list[int]:
            return capped(np.where(space.unordered, space.levels, count))

        if isinstance(self.grid, tuple):
            if len(self.grid) != space.size:
                expected = f"a count for each of the {space.size} variables that are not fixed"
                raise refusal("Sweep.grid", expected, self.grid)
            return capped(np.array(self.grid, dtype=float))
        if isinstance(self.grid, int) and self.grid is not True:
            return even(self.grid)
        most = min(self.points or space.budget or 1, MAX_POINTS)
        return even(
            max(bisect_right(range(1, most + 1), most, key=lambda n: math.prod(even(n))), 2)
        )

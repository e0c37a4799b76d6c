"""A problem as algorithms see it: scaled coordinates, minimisation, no names."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from askopt.base.arrays import Floats, Indices, Mask
from askopt.core.layout import Layout
from askopt.core.population import Population

# Stands in for an infinite bound, so that a diverging search never overflows.
FAR = 1e100


@attrs.frozen(eq=False)
class Space:
    """The free variables, scaled so that the first points belong in the unit box.

    An integer or a choice cuts [0, 1] into cells, and the optimizer runs the value of the cell.

    Args:
        lower: The lower bounds: 0, unless a variable has a start range, and -1e100 for none.
        upper: The upper bounds: 1, unless a variable has a start range, and 1e100 for none.
        levels: The number of each variable's cells, which is 0 for a real.
        unordered: Marks the choices that have no order.
        n_ineq: The number of inequalities.
        eq_tolerance: How far each equality may be off.
        noisy: The same point may give different outputs.
        budget: The run's number of evaluations, if it has one.
        skew: The cells are equal, but on a log scale they narrow towards 1, the more so the larger
            this is.
        start: The user's starting design, which the optimizer runs first.
        allowed: The requirements. The optimizer moves any proposed point that breaks one.
        n_residuals: In a fit without noise, each result ends with this many numbers whose squares
            sum to f: the residuals, or if those are over 128, their coordinates along fewer axes.
        early_residuals: The places of those that are residuals themselves, from the start of their
            series to its end. Of over 128 residuals, an even sample stays as it is.
        zeros: The coordinate of 0 for each variable that is never negative, and -inf for others.
        ineq_names: The inequalities' names, for messages alone.
        n_objectives: Each result begins with this many numbers, all to be minimised.
    """

    lower: Floats
    upper: Floats
    levels: Floats
    unordered: Mask
    n_ineq: int
    eq_tolerance: Floats
    noisy: bool
    budget: int | None
    skew: Floats | None = None
    start: Floats | None = None
    n_residuals: int = attrs.field(default=0, kw_only=True)
    early_residuals: Indices | None = attrs.field(default=None, kw_only=True)
    zeros: Floats | None = attrs.field(default=None, kw_only=True)
    ineq_names: tuple[str, ...] | None = attrs.field(
        default=None, kw_only=True, metadata={"stored": False}
    )
    n_objectives: int = attrs.field(default=1, kw_only=True)
    allowed: Any = attrs.field(default=None, metadata={"stored": False})  # it may hold functions

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.lower)

    @property
    def n_constraints(self) -> int:
        """The number of inequalities and equalities together."""
        return self.n_ineq + len(self.eq_tolerance)

    @cached_property
    def layout(self) -> Layout:
        """Where each number stands in a row of `Population.outputs`."""
        tolerance = tuple(self.eq_tolerance.tolist())
        return Layout((False,) * self.n_objectives, self.n_ineq, tolerance, self.n_residuals)

    @property
    def finite_bounds(self) -> tuple[Floats, Floats]:
        """The bounds, with the start range in their place where one of them is infinite."""
        bounded = (self.lower > -FAR) & (self.upper < FAR)
        return np.where(bounded, self.lower, 0.0), np.where(bounded, self.upper, 1.0)

    def clip(self, x: Floats) -> Floats:
        """Move each coordinate that is out of bounds onto the bound.

        Args:
            x: One point, or rows of them.
        """
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def centred(self, x: Floats) -> Floats:
        """Move each integer and choice to the middle of its cell.

        Args:
            x: One point, or rows of them.
        """
        return (
            np.where(self.levels > 0, self.middles(self.places(x)), x) if self.levels.any() else x
        )

    def places(self, x: Floats) -> Floats:
        """Number the cell of each integer and choice, from 0.

        Args:
            x: One point, or rows of them.
        """
        if (skew := self.skew) is not None:
            x = np.where(
                skew > 0, np.expm1(skew * np.clip(x, 0, 1)) / np.expm1(skew + (skew == 0)), x
            )
        return np.clip(np.floor(x * self.levels), 0, np.maximum(self.levels, 1) - 1)

    def middles(self, places: Floats) -> Floats:
        """Give the middle of each of these cells.

        Args:
            places: The cells' numbers.
        """
        return self.skewed((places + 0.5) / np.maximum(self.levels, 1))

    def skewed(self, even: Floats) -> Floats:
        """Give the coordinates of points that are measured in even cells.

        Args:
            even: The points, as if all cells were equal.
        """
        if (skew := self.skew) is None:
            return even
        stretched = np.log1p(np.clip(even, 0, 1) * np.expm1(skew))
        return np.where(skew > 0, stretched / (skew + (skew == 0)), even)

    def cells_at(self, x: Floats) -> Floats:
        """Give the width of each integer's and choice's cell at a point, and 0 for a real.

        Args:
            x: The point.
        """
        if self.skew is None:
            return np.asarray((self.levels > 0) / np.maximum(self.levels, 1))
        first = np.minimum(self.places(x), self.levels - 2)
        return (self.middles(first + 1) - self.middles(first)) * (self.levels > 0)

    def outside(self, x: Floats) -> Mask:
        """Mark the coordinates that are out of bounds.

        Args:
            x: One point, or rows of them.
        """
        return (x < self.lower) | (x > self.upper)

    def population(self, x: Floats, outputs: Floats) -> Population:
        """Pair points with rows in the `layout`. A row that is not finite has failed.

        Args:
            x: The points.
            outputs: A row for each.
        """
        finite = np.isfinite(outputs)
        if np.count_nonzero(finite) < finite.size:
            outputs = np.where(finite.all(axis=1, keepdims=True), outputs, np.inf)
        return Population(x, outputs, self.layout.excess(outputs), self.n_objectives)

    def nobody(self) -> Population:
        """Make an empty population of this space's shape."""
        return self.population(np.empty((0, self.size)), np.empty((0, self.layout.width)))

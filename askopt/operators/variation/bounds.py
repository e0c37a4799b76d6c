"""Ways to bring a coordinate back within its bounds. The other coordinates stay as they are."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Space, checks
from askopt.operators.roles import role


@role
@runtime_checkable
class BoundHandling(Protocol):
    """Brings coordinates back within their bounds."""

    def repair(
        self, x: Floats, parents: Floats, steps: Floats | None, space: Space, rng: Generator
    ) -> Floats:
        """Give the offspring within the bounds.

        Args:
            x: The offspring.
            parents: The parent of each.
            steps: Their Gaussian step sizes, if they have any.
            space: Has the bounds.
        """


@attrs.frozen
class Redraw:
    """Draw the coordinate again, as in figure 1 of Runarsson (2006).

    Without step sizes the draw is uniform between the bounds, or in the start range if one is
    infinite.

    Args:
        tries: How often a Gaussian step is repeated, before the parent's value stays.
    """

    tries: int = attrs.field(default=10, validator=checks.count(1, 10_000))

    def repair(
        self, x: Floats, parents: Floats, steps: Floats | None, space: Space, rng: Generator
    ) -> Floats:
        """Give `x` within bounds."""
        rows, columns = np.nonzero(space.outside(x))
        x = x.copy()
        if steps is None:
            low, high = space.finite_bounds
            x[rows, columns] = rng.uniform(low[columns], high[columns])
            return x
        for _ in range(self.tries):
            if not len(rows):
                break
            drawn = parents[rows, columns] + steps[rows, columns] * rng.standard_normal(len(rows))
            x[rows, columns] = drawn
            still_out = (drawn < space.lower[columns]) | (drawn > space.upper[columns])
            rows, columns = rows[still_out], columns[still_out]
        x[rows, columns] = parents[rows, columns]
        return x


@attrs.frozen
class Reflect:
    """Mirror the coordinate in the bound that it crossed (Rönkkönen, Kukkonen and Price, 2005)."""

    def repair(
        self, x: Floats, parents: Floats, steps: Floats | None, space: Space, rng: Generator
    ) -> Floats:
        """Give `x` within bounds."""
        bound, width = space.clip(x), space.upper - space.lower
        # A long step bounces between the two bounds.
        travel = np.abs(x - bound) % (2 * width)
        return space.clip(bound + np.sign(bound - x) * np.minimum(travel, 2 * width - travel))


@attrs.frozen
class Midpoint:
    """Go halfway from the parent to the bound that was crossed (Zhang and Sanderson, 2009)."""

    def repair(
        self, x: Floats, parents: Floats, steps: Floats | None, space: Space, rng: Generator
    ) -> Floats:
        """Give `x` within bounds."""
        bound = space.clip(x)
        return np.where(bound == x, x, (parents + bound) / 2)


@attrs.frozen
class Clip:
    """Stop on the bound that was crossed, as in Brest and others (2006)."""

    def repair(
        self, x: Floats, parents: Floats, steps: Floats | None, space: Space, rng: Generator
    ) -> Floats:
        """Give `x` within bounds."""
        return space.clip(x)

"""The results that a search remembers."""

from typing import Self

import attrs
import numpy as np

from askopt.core import Floats, Mask, Population, Space

REMEMBERED_CRASHES = 10  # on bounds; a few show a pattern
SQUARABLE = 1e150  # the largest output whose square a model can still add up


@attrs.define(eq=False)
class Archive:
    """The latest successes and the best one, and which bounds the simulator can be run on.

    Its size is fixed, so that the cost of a step does not grow with the history.
    """

    space: Space
    capacity: int
    points: Population
    best: Population
    proven_bounds: Mask  # the upper ones, and then the lower
    crash_bounds: Mask  # a row for each of the latest crashes on a bound

    @classmethod
    def empty(cls, space: Space, capacity: int) -> Self:
        """Begin with no results."""
        bounds = np.zeros((1, 2 * space.size), dtype=bool)
        return cls(space, capacity, space.nobody(), space.nobody(), bounds[0].copy(), bounds[:0])

    def add(self, results: Population) -> bool:
        """Take results in, and say whether one of them is the new best."""
        failed = results.failed
        touches = np.hstack([results.x >= self.space.upper, results.x <= self.space.lower])
        if failed.any():
            crashes = np.vstack([self.crash_bounds, touches[failed & touches.any(axis=1)]])
            self.crash_bounds = crashes[-REMEMBERED_CRASHES:]
            results, touches = results[~failed], touches[~failed]
        self.proven_bounds |= touches.any(axis=0)
        if len(results) > self.capacity:
            results = results[results.best(self.capacity)[::-1]]
        self.points = (
            self.points[max(len(self.points) + len(results) - self.capacity, 0) :] + results
        )
        both = self.best + results
        before, winner = len(self.best), both.best(1)
        self.best = both[winner]
        return bool((winner >= before).any())

    def forget(self, x: Floats) -> None:
        """Drop a point that would mislead a smooth model."""
        self.points = self.points[(self.points.x != x).any(axis=1)]

    def nearest(self, x: Floats, count: int) -> Population:
        """Give the `count` points that are nearest to `x`, the furthest first."""
        order = np.argsort(np.abs(self.points.x - x).sum(axis=1), kind="stable")
        return self.points[order[:count][::-1]]

    @property
    def crashes_on_untried_bounds(self) -> int:
        """How many of the latest crashes lay on a bound where nothing has succeeded."""
        return int(np.count_nonzero((self.crash_bounds & ~self.proven_bounds).any(axis=1)))

    def bounds_from(self, x: Floats, reach: float) -> tuple[Floats, Floats]:
        """Give the bounds for a move from `x`, the untried ones at `reach` of the way."""
        space, (upper, lower) = self.space, ~self.proven_bounds.reshape(2, -1) & (reach < 1)
        return (
            np.where(lower, x + reach * (space.lower - x), space.lower),
            np.where(upper, x + reach * (space.upper - x), space.upper),
        )


def as_run(results: Population, space: Space, largest: float = SQUARABLE) -> Population:
    """Give results with each integer in the middle of its cell, and no output beyond `largest`."""
    outputs = np.clip(results.outputs, -largest, largest)
    outputs[results.failed] = np.inf
    return space.population(space.centred(results.x), outputs)

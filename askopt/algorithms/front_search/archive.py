"""The results that a search for a front remembers, and the scale that they give the objectives."""

from typing import Self

import attrs
import numpy as np

from askopt.core import Floats, Indices, Population, Space
from askopt.core.fronts import spread_out, unbeaten

CAPACITY, FRONT_CAPACITY = 500, 400  # so that the cost of a step does not grow with the history
ALARM, EASING = 1.3, 0.6  # factors on the caution, which is steady if a third of runs is feasible
MAX_CAUTION = 30.0
TRADE_OFF = 0.02  # the least gain in one objective that is worth a loss of 1 in the others
NEAREST = 5  # infeasible points that lead the search until there is a front
FURTHEST = 1e12  # in extents of the front
GAIN_REACH = 0.3  # of the front's extent; further beyond it, a point is an end, and fills nothing


@attrs.frozen(eq=False)
class Scale:
    """Measures costs from the front's best of each objective, at 0, to its worst, at about 1."""

    best: Floats
    extent: Floats

    def __call__(self, costs: Floats) -> Floats:
        """Scale rows of costs."""
        reach = FURTHEST * self.extent
        return np.asarray(np.clip(costs - self.best, -reach, reach) / self.extent)

    def undone(self, scaled: Floats) -> Floats:
        """Give rows of scaled costs their units back."""
        return self.best + scaled * self.extent


@attrs.define(eq=False)
class FrontArchive:
    """The front, and the latest of the other results, failures among them.

    `usual` has the outputs of the first successes, which show what is usual in the whole space.
    `caution` is the weight of a point's chance to be feasible. It grows while few are, which is
    how a model that is too sure of itself shows.
    """

    space: Space
    points: Population
    front: Indices
    usual: Floats
    scale: Scale
    told: int = 0
    caution: float = 1.0

    @classmethod
    def empty(cls, space: Space) -> Self:
        """Begin with no results."""
        nobody, ones = space.nobody(), np.ones(space.n_objectives)
        return cls(space, nobody, nobody.front(), nobody.outputs.copy(), Scale(0 * ones, ones))

    @property
    def costs(self) -> Floats:
        """The front's scaled costs."""
        return self.scale(self.points.objectives[self.front])

    @property
    def worst(self) -> Floats:
        """The worst of each scaled cost among the usual results."""
        return np.asarray(self.scale(self.usual[:, self.space.layout.objectives]).max(axis=0))

    @property
    def leaders(self) -> Indices:
        """The front, or until there is one, the points that are nearest to feasible."""
        if len(self.front):
            return self.front
        excess, succeeded = self.points.excess, np.flatnonzero(~self.points.failed)
        sizes = np.abs(self.usual[:, self.space.layout.constraints]).mean(axis=0) + 1e-150
        order = (excess[succeeded] / sizes).sum(axis=1).argsort(kind="stable")
        return np.asarray(succeeded[order[:NEAREST]])

    def gains(self, results: Population) -> Floats:
        """Give how far each result is ahead of the front, in the front's extents."""
        if not len(self.front):
            return results.feasible.astype(float)
        costs = self.scale(results.objectives)
        leads = (self.costs - costs[:, None]).max(axis=2).min(axis=1)
        inside = 1 + GAIN_REACH - costs.max(axis=1)
        return np.asarray(np.clip(np.minimum(leads, inside), 0, 1) * results.feasible)

    def add(self, results: Population, sample: int) -> None:
        """Take results in. The first `sample` successes are the usual ones."""
        self.told += len(results)
        for feasible in results.feasible.tolist() if len(self.front) else ():
            self.caution = min(max(self.caution * (EASING if feasible else ALARM), 1), MAX_CAUTION)
        self.usual = np.vstack([self.usual, results.outputs[~results.failed]])[:sample]
        self.points += results
        self.front = self.points.front()
        if len(self.points) > CAPACITY:
            self._thin()
        if len(self.usual):
            self.scale = self._scale()

    def _thin(self) -> None:
        leaders, worth = self.leaders, np.arange(len(self.points))
        if len(self.front) > FRONT_CAPACITY:
            worth[leaders] = -1
            leaders = leaders[spread_out(self.points.objectives[leaders], FRONT_CAPACITY * 9 // 10)]
        worth[leaders] = len(worth)
        order = worth.argsort(kind="stable")
        kept = np.sort(order[worth[order] >= 0][-CAPACITY:])
        self.points, self.front = self.points[kept], np.flatnonzero(np.isin(kept, self.front))

    def _scale(self) -> Scale:
        """A front of a few points has no extent to go by, so the other results lend it one."""
        costs = self.points.objectives[self.leaders]
        others = self.points.objectives[~self.points.failed] - (best := costs.min(axis=0))
        spread = np.median(np.abs(others), axis=0)
        spread = np.where(spread > 0, spread, np.abs(others).mean(axis=0))
        extent = np.maximum(np.ptp(costs, axis=0), spread / len(np.unique(costs, axis=0)) ** 2)
        extent = np.where(extent > 0, extent, np.where(best != 0, np.abs(best), 1))
        # A point that is hardly better in one objective, and far worse in another, is no end.
        scaled = (costs - best) / extent
        worthy = scaled[unbeaten(scaled + TRADE_OFF * scaled.sum(axis=1, keepdims=True))]
        return Scale(best, extent * np.maximum(worthy.max(axis=0), 1 / len(costs)))

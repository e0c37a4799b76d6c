"""Ordering a population by several objectives at once: by fronts, and within them by crowding."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Indices, Population
from askopt.core.fronts import beats, shortfalls
from askopt.operators.constraints.violation import TotalViolation


@attrs.frozen
class NonDominatedRanking:
    """The crowded comparison of NSGA-II, with its constraint handling (Deb and others, 2002).

    Feasible points come first, front by front, and within a front the least crowded. The others
    follow by violation. `f` has a column for each objective, or is one objective.
    """

    several_objectives: ClassVar[bool] = True

    def rank(self, f: Floats, violation: Floats, rng: Generator) -> Indices:
        """List the rows from best to worst."""
        costs = f[:, None] if f.ndim == 1 else f
        fronts, room = _front_numbers(costs, violation), np.zeros(len(f))
        for number in np.flatnonzero(np.bincount(fronts[np.isfinite(costs[:, 0])]) > 1):
            room[fronts == number] = _crowding_distances(costs[fronts == number])
        return np.lexsort((rng.random(len(f)), -room, fronts))


@attrs.frozen
class ReplaceCrowded:
    """The worst fronts go. Of the front that is cut, the most crowded members go one at a time,
    and the crowding is measured anew after each (Kukkonen and Deb, 2006).
    """

    def victims(self, members: Population, ranks: Floats, count: int, rng: Generator) -> Indices:
        """Pick `count` rows."""
        fronts = _front_numbers(members.objectives, TotalViolation().measure(members.excess))
        worst = np.lexsort((ranks, fronts))[::-1][:count]
        if not count or members.failed[worst[-1]]:
            return worst
        victims = worst[fronts[worst] > fronts[worst[-1]]].tolist()
        cut = np.flatnonzero(fronts == fronts[worst[-1]]).tolist()
        while len(victims) < count:
            victims.append(cut.pop(_crowding_distances(members.objectives[cut]).argmin()))
        return np.array(victims, dtype=np.intp)


def _front_numbers(costs: Floats, violation: Floats) -> Indices:
    """Number the fronts from 0. Each violation is a front of its own, and failures are the last."""
    failed = np.isinf(costs[:, 0])
    feasible, numbers = (violation == 0) & ~failed, np.zeros(len(costs), dtype=np.intp)
    beaten = beats(costs[feasible], costs[feasible])
    rivals, depth = beaten.sum(axis=0), np.zeros(len(beaten), dtype=np.intp)
    while (front := rivals == 0).any():
        rivals -= beaten[front].sum(axis=0) + front
        depth += rivals >= 0
    numbers[feasible] = depth
    numbers[~feasible] = len(depth) + np.unique(violation[~feasible], return_inverse=True)[1]
    return np.where(failed, 2 * len(costs), numbers)


def _crowding_distances(front: Floats) -> Floats:
    """Sum, over the objectives, the gap between each row's two neighbours. The ends get inf."""
    distances = np.zeros(len(front))
    for values in shortfalls(front, front).T:
        order = values.argsort(kind="stable")
        distances[order[1:-1]] += values[order[2:]] - values[order[:-2]]
        distances[order[[0, -1]]] += np.inf if values.any() else 0
    return distances

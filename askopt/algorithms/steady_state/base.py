"""What the steady-state genetic algorithms share: one mating at a time."""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.members import grown_size
from askopt.core import Floats, Indices, Population, Stage, checks
from askopt.core.algorithm import MAX_POPULATION
from askopt.operators import plays

POPULATION_SIZE = checks.count(4, MAX_POPULATION)
BROOD = 2  # the most children of one mating that may enter the population


@attrs.frozen(kw_only=True)
class SteadyState:
    """Select two parents, cross, mutate, repair. The defaults are those of Koçkesen (2004)."""

    population: int = attrs.field(default=30, validator=POPULATION_SIZE)
    sampler: ops.Sampler = attrs.field(default=ops.Uniform(), validator=plays(ops.Sampler))
    violation: ops.Violation = attrs.field(
        default=ops.TotalViolation(), validator=plays(ops.Violation)
    )
    ranking: ops.Ranking = attrs.field(default=ops.FeasibleFirst(), validator=plays(ops.Ranking))
    selection: ops.Selection = attrs.field(
        default=ops.RankSelection(), validator=plays(ops.Selection)
    )
    crossover: ops.Crossover = attrs.field(
        default=ops.CooledCrossover(), validator=plays(ops.Crossover)
    )
    mutation: ops.Mutation | None = attrs.field(
        default=None, validator=plays(ops.Mutation, optional=True)
    )
    bounds: ops.BoundHandling = attrs.field(
        default=ops.Reflect(), validator=plays(ops.BoundHandling)
    )
    replacement: ops.Replacement = attrs.field(
        default=ops.ReplaceWorst(), validator=plays(ops.Replacement)
    )

    def grown(self, factor: float) -> Self:
        """Give this algorithm with a larger population, for `Restart`."""
        return attrs.evolve(self, population=grown_size(self.population, factor))

    def _ranks(self, members: Population, rng: Generator) -> Floats:
        order = self.ranking.rank(members.f, self.violation.measure(members.excess), rng)
        return np.add(order.argsort(), 1, dtype=np.float64)

    def _breed(self, members: Population, ranks: Floats, stage: Stage, rng: Generator) -> Floats:
        a, b = self.selection.select(members, ranks, rng)
        if ranks[b] < ranks[a]:
            a, b = b, a
        better, other = members.x[a : a + 1], members.x[b : b + 1]
        children = self.crossover.cross(better, other, stage, rng)
        if self.mutation:
            children = self.mutation.mutate(children, stage, rng)
        if not np.count_nonzero(stage.space.outside(children)):
            return children
        return self.bounds.repair(children, better.repeat(len(children), 0), None, stage.space, rng)


def fittest_of(brood: Population) -> Indices | slice:
    """Pick the children of one mating that may enter the population."""
    return brood.best(BROOD) if len(brood) > BROOD else slice(None)

"""What the steady-state genetic algorithms share: one mating at a time."""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Members, grown_size, size_field
from askopt.core import Floats, Generation, Indices, Population
from askopt.operators.roles import role_field

LEAST_POPULATION = 4
BROOD = 2  # the most children of one mating that may enter the population


@attrs.define(eq=False)
class CoolingState(Members):
    """The population, and each member's rank in it, from 1."""

    ranks: Floats = attrs.field(factory=lambda: np.empty(0))
    matings: int = attrs.field(default=0, kw_only=True)


@attrs.frozen(kw_only=True)
class SteadyState:
    """Select two parents, cross, mutate, repair. The defaults are those of Koçkesen (2004)."""

    population: int = size_field(30, LEAST_POPULATION)
    sampler: ops.Sampler = role_field(ops.Sampler, ops.Uniform())
    violation: ops.Violation = role_field(ops.Violation, ops.TotalViolation())
    ranking: ops.Ranking = role_field(ops.Ranking, ops.FeasibleFirst())
    selection: ops.Selection = role_field(ops.Selection, ops.RankSelection())
    crossover: ops.Crossover = role_field(ops.Crossover, ops.CooledCrossover())
    mutation: ops.Mutation | None = role_field(ops.Mutation, None, optional=True)
    bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Reflect())
    replacement: ops.Replacement = role_field(ops.Replacement, ops.ReplaceWorst())

    def generation(self, state: CoolingState, rng: Generator) -> Generation:
        """Give the members. Each mating counts as a generation."""
        return Generation(state.matings, state.members)

    def grown(self, factor: float) -> Self:
        """Give this algorithm with a larger population, for `Restart`."""
        return attrs.evolve(self, population=grown_size(self.population, factor))

    def _ranks(self, members: Population, rng: Generator) -> Floats:
        order = self.ranking.rank(members.f, self.violation.measure(members.excess), rng)
        return np.add(order.argsort(), 1, dtype=np.float64)

    def _breed(self, state: CoolingState, rng: Generator) -> tuple[Floats, Population]:
        """Give the children of one mating, and its better parent."""
        members, ranks = state.members, state.ranks
        state.matings += 1
        stage = state.clock.stage(state.space, members.x)
        a, b = self.selection.select(members, ranks, rng)
        if ranks[b] < ranks[a]:
            a, b = b, a
        better = members[a : a + 1]
        children = self.crossover.cross(better.x, members.x[b : b + 1], stage, rng)
        if self.mutation:
            children = self.mutation.mutate(children, stage, rng)
        if np.count_nonzero(stage.space.outside(children)):
            origins = better.x.repeat(len(children), 0)
            children = self.bounds.repair(children, origins, None, stage.space, rng)
        return children, better


def fittest_of(brood: Population) -> Indices | slice:
    """Pick the children of one mating that may enter the population."""
    return brood.best(BROOD) if len(brood) > BROOD else slice(None)

"""Differential evolution, plain and guided by stochastic ranking."""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Clock, Members, grown_size, size_field
from askopt.core import Floats, Generation, Indices, Population, Proposal, Space
from askopt.operators.constraints.comparison import measuring_by
from askopt.operators.constraints.violation import worst_so_far
from askopt.operators.roles import role_field
from askopt.operators.variation.strategies import MIN_POPULATION


@attrs.define(eq=False)
class DEState(Members):
    """The population, and each constraint's largest excess so far."""

    worst: Floats


@attrs.frozen(kw_only=True)
class DE:
    """Differential evolution (Storn and Price, 1997): DE/rand/1/bin with Deb's comparison.

    The settings are those of J. Liu, Z. Fan and E. Goodman, "SRDE: An Improved Differential
    Evolution Based on Stochastic Ranking", GEC 2009, figure 1. A late trial meets whoever holds its
    target's place by then.

    Args:
        population: The number of members.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the population, for the strategy.
        strategy: Makes a donor for each member.
        crossover: Mixes a member with its donor, which gives a trial.
        bounds: Brings new points back within the bounds.
        comparison: Decides whether a trial takes its member's place.
    """

    population: int = size_field(100, MIN_POPULATION)
    sampler: ops.Sampler = role_field(ops.Sampler, ops.Uniform())
    violation: ops.Violation = role_field(ops.Violation, ops.TotalViolation())
    ranking: ops.Ranking = role_field(ops.Ranking, ops.FeasibleFirst())
    strategy: ops.Strategy = role_field(ops.Strategy, ops.Rand1())
    crossover: ops.Crossover = role_field(ops.Crossover, ops.BinomialCrossover())
    bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Midpoint())
    comparison: ops.Comparison = role_field(ops.Comparison, ops.DebComparison())

    def start(self, space: Space, rng: Generator) -> DEState:
        """Begin with an empty population."""
        clock = Clock.start(self, space.budget, field=None)
        return DEState(space, clock, space.nobody(), np.zeros(space.n_constraints))

    def ask(self, state: DEState, rng: Generator) -> Proposal:
        """Make one trial for each member. Its memo is that member's row."""
        members, space = state.members, state.space
        if sample := state.first_sample(self.sampler, self.population, rng, MIN_POPULATION):
            return sample
        order = self.ranking.rank(members.f, self.violation.measure(members.excess), rng)
        donors = self.strategy.donors(members.x, order, rng)
        trials = self.crossover.cross(members.x, donors, state.clock.stage(space, members.x), rng)
        trials = self.bounds.repair(trials[: len(members)], members.x, None, space, rng)
        return Proposal(trials, memo=np.arange(len(members)), parents=members)

    def tell(
        self, state: DEState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Let each trial challenge its target, and any other point the worst members."""
        state.clock.spent += 0 if memo is None else len(results)
        state.worst = worst_so_far(state.worst, results)
        if memo is None:
            state.admit(results, self.population)
        else:
            comparison = measuring_by(self.violation, self.comparison)
            wins = comparison.prefers(results, state.members[memo], state.worst)
            state.members[memo[wins]] = results[wins]

    def generation(self, state: DEState, rng: Generator) -> Generation:
        """Give the members."""
        return Generation(-(-state.clock.spent // self.population), state.members)

    def grown(self, factor: float) -> Self:
        """Give this algorithm with a larger population, for `Restart`."""
        return attrs.evolve(self, population=grown_size(self.population, factor))


@attrs.frozen(kw_only=True)
class SRDE(DE):
    """Differential evolution whose difference vectors point up a stochastic ranking.

    J. Liu, Z. Fan and E. Goodman, "SRDE: An Improved Differential Evolution Based on Stochastic
    Ranking", GEC 2009. The default is SRDE/rand/1/bin; `strategy=RankedBest1()` is SRDE/best/1/bin.

    Args:
        population: The number of members.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the population, for the strategy.
        strategy: Makes a donor for each member.
        crossover: Mixes a member with its donor, which gives a trial.
        bounds: Brings new points back within the bounds.
        comparison: Decides whether a trial takes its member's place.
    """

    ranking: ops.Ranking = role_field(ops.Ranking, ops.StochasticRanking())
    strategy: ops.Strategy = role_field(ops.Strategy, ops.RankedRand1())

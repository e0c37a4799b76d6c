"""Differential evolution."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.core import checks
from askopt.core.algorithm import MAX_POPULATION, Proposal
from askopt.core.arrays import Floats, Indices
from askopt.core.population import Population
from askopt.core.space import Space
from askopt.operators import plays
from askopt.operators.strategies import MIN_POPULATION
from askopt.operators.violation import largest_excess


@attrs.define(eq=False)
class DEState:
    """The population, and each constraint's largest excess so far."""

    space: Space
    members: Population
    worst: Floats
    sampled: bool = False


@attrs.frozen(kw_only=True)
class DE:
    """Differential evolution (Storn and Price, 1997): DE/rand/1/bin with Deb's comparison.

    The settings are those of J. Liu, Z. Fan and E. Goodman, "SRDE: An Improved Differential
    Evolution Based on Stochastic Ranking", GEC 2009, figure 1. A late trial meets whoever holds its
    target's place by then.
    """

    population: int = attrs.field(
        default=100, validator=checks.count(MIN_POPULATION, MAX_POPULATION)
    )
    sampler: ops.Sampler = attrs.field(default=ops.Uniform(), validator=plays(ops.Sampler))
    violation: ops.Violation = attrs.field(
        default=ops.TotalViolation(), validator=plays(ops.Violation)
    )
    ranking: ops.Ranking = attrs.field(default=ops.FeasibleFirst(), validator=plays(ops.Ranking))
    strategy: ops.Strategy = attrs.field(default=ops.Rand1(), validator=plays(ops.Strategy))
    crossover: ops.Crossover = attrs.field(
        default=ops.BinomialCrossover(), validator=plays(ops.Crossover)
    )
    bounds: ops.BoundHandling = attrs.field(
        default=ops.Midpoint(), validator=plays(ops.BoundHandling)
    )
    comparison: ops.Comparison = attrs.field(
        default=ops.DebComparison(), validator=plays(ops.Comparison)
    )

    def start(self, space: Space, rng: Generator) -> DEState:
        """Begin with an empty population."""
        return DEState(space, space.nobody(), np.zeros(space.n_constraints))

    def ask(self, state: DEState, rng: Generator) -> Proposal:
        """Make one trial for each member. Its memo is that member's row."""
        members, space = state.members, state.space
        # Busy workers leave no time to wait for the whole first sample; half of it will do.
        if not state.sampled or len(members) < max(MIN_POPULATION, self.population // 2):
            state.sampled = True
            return Proposal(self.sampler.sample(self.population, space.size, rng))
        order = self.ranking.rank(members.f, self.violation.measure(members.excess), rng)
        donors = self.strategy.donors(members.x, order, rng)
        trials = self.crossover.cross(members.x, donors, rng)
        trials = self.bounds.repair(trials, members.x, None, space, rng)
        return Proposal(trials, memo=np.arange(len(members)))

    def tell(
        self, state: DEState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Let each trial challenge its target, and any other point the worst members."""
        state.worst = np.maximum(state.worst, largest_excess(results.excess))
        if memo is None:
            state.members = self._admit(state.members, results)
        else:
            wins = self.comparison.prefers(results, state.members[memo], state.worst)
            state.members[memo[wins]] = results[wins]

    def _admit(self, members: Population, newcomers: Population) -> Population:
        """Keep the best of both, without moving a member that stays: trials are aimed at it."""
        everyone = members + newcomers
        best = np.sort(everyone.best(self.population))
        rows = np.arange(len(best))
        rows[~np.isin(rows, best)] = best[best >= len(best)]
        return everyone[rows]

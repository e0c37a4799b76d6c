"""The non-dominated sorting genetic algorithm."""

from typing import ClassVar, Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Clock, Members, grown_size, size_field
from askopt.core import Floats, Generation, Indices, Population, Proposal, Space
from askopt.core.algorithm import check_objectives
from askopt.operators.roles import role_field


@attrs.define(eq=False)
class NSGA2State(Members):
    """The population, and each member's rank in it, from 1."""

    ranks: Floats


@attrs.frozen(kw_only=True)
class NSGA2:
    """NSGA-II, for several objectives when thousands of evaluations can be paid for.

    K. Deb, A. Pratap, S. Agarwal and T. Meyarivan, "A Fast and Elitist Multiobjective Genetic
    Algorithm: NSGA-II", IEEE Transactions on Evolutionary Computation, 2002, with the settings of
    its real-coded runs. A design that the population has already does not join it again.

    Args:
        population: The number of members, and of offspring in a generation.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the members and their offspring together. It must take several objectives
            if the problem has them.
        selection: Picks two parents. With None, they are the winners of duels, of which each
            member enters two.
        crossover: Makes offspring of two parents.
        mutation: Changes the offspring.
        replacement: Picks those that leave the population.
    """

    several_objectives: ClassVar[bool] = True
    avoids_repeats: ClassVar[bool] = True

    population: int = size_field(100, 2)
    sampler: ops.Sampler = role_field(ops.Sampler, ops.Uniform())
    violation: ops.Violation = role_field(ops.Violation, ops.TotalViolation())
    ranking: ops.Ranking = role_field(ops.Ranking, ops.NonDominatedRanking())
    selection: ops.Selection | None = role_field(ops.Selection, None, optional=True)
    crossover: ops.Crossover = role_field(ops.Crossover, ops.BoundedBinaryCrossover())
    mutation: ops.Mutation = role_field(ops.Mutation, ops.PolynomialMutation())
    replacement: ops.Replacement = role_field(ops.Replacement, ops.ReplaceWorst())

    def start(self, space: Space, rng: Generator) -> NSGA2State:
        """Begin with an empty population."""
        check_objectives(self.ranking, space, "Use NonDominatedRanking().")
        clock = Clock.start(self, space.budget, field=None)
        return NSGA2State(space, clock, space.nobody(), np.empty(0))

    def ask(self, state: NSGA2State, rng: Generator) -> Proposal:
        """Breed one generation."""
        members, count = state.members, self.population
        if sample := state.first_sample(self.sampler, count, rng):
            return Proposal(sample.x, np.arange(count))
        stage, children = state.clock.stage(state.space, members.x), members.x[:0]
        while missing := max(count - len(children), 0):
            first, second = members.x[self._pairs(state, (missing + 1) // 2, rng).T]
            children = np.vstack([children, self.crossover.cross(first, second, stage, rng)])
        return Proposal(self.mutation.mutate(children[:count], stage, rng), np.arange(count))

    def tell(self, state: NSGA2State, results: Population, memo: object, rng: Generator) -> None:
        """Rank parents and offspring together, and keep the best."""
        state.clock.spent += 0 if memo is None else len(results)
        # A long history comes in parts, since ranking costs the square of their size.
        for first in range(0, len(results), self.population):
            everyone = state.members + results[first : first + self.population]
            _, distinct = np.unique(state.space.centred(everyone.x), axis=0, return_index=True)
            everyone = everyone[np.sort(distinct)]
            f = everyone.objectives if everyone.n_objectives > 1 else everyone.f
            order = self.ranking.rank(f, self.violation.measure(everyone.excess), rng)
            ranks = order.argsort().astype(np.float64) + 1
            surplus = max(len(everyone) - self.population, 0)
            kept = np.arange(len(everyone))
            if surplus:
                kept = np.delete(kept, self.replacement.victims(everyone, ranks, surplus, rng))
            state.members = everyone[kept]
            state.ranks = ranks[kept].argsort().argsort().astype(np.float64) + 1

    def generation(self, state: NSGA2State, rng: Generator) -> Generation:
        """Give the members."""
        return Generation(max(state.clock.spent - 1, 0) // self.population, state.members)

    def grown(self, factor: float) -> Self:
        """Give this algorithm with a larger population, for `Restart`."""
        return attrs.evolve(self, population=grown_size(self.population, factor))

    def _pairs(self, state: NSGA2State, count: int, rng: Generator) -> Indices:
        members, ranks = state.members, state.ranks
        if self.selection:
            return np.array([self.selection.select(members, ranks, rng) for _ in range(count)])
        rounds = [rng.permutation(len(members)) for _ in range(0, 4 * count, len(members))]
        one, other = np.concatenate(rounds)[: 4 * count].reshape(-1, 2).T
        return np.where(ranks[one] < ranks[other], one, other).reshape(count, 2)

"""The steady-state genetic algorithm that refines promising offspring by local search."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Clock, size_field
from askopt.algorithms.shared.refinement import Refinements, beaten_by
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.steady_state.base import (
    LEAST_POPULATION,
    CoolingState,
    SteadyState,
    fittest_of,
)
from askopt.core import (
    Floats,
    Generation,
    Indices,
    LocalSearch,
    Population,
    Proposal,
    Space,
    checks,
)
from askopt.operators.constraints.comparison import measuring_by
from askopt.operators.constraints.violation import worst_so_far
from askopt.operators.roles import role_field

OFFSPRING = 0  # in a memo, where a search's has the number of its proposal


@attrs.define(eq=False, kw_only=True)
class MemeticState(CoolingState):
    """Each constraint's largest excess, and the local searches in flight."""

    worst: Floats
    refinements: Refinements = attrs.Factory(Refinements)


@attrs.frozen(kw_only=True)
class Memetic(SteadyState):
    """A real-coded memetic algorithm that adapts the probability and depth of its local search.

    D. Molina, F. Herrera and M. Lozano, "Adaptive Local Search Parameters for Real-Coded Memetic
    Algorithms", CEC 2005. While a search waits for its result, further workers get other searches
    and new offspring.

    Args:
        population: The number of members.
        horizon: The evaluations over which the mutation narrows, in place of the budget.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the population.
        selection: Picks the parents.
        crossover: Makes their children.
        mutation: Changes the children, unless it is None.
        bounds: Brings new points back within the bounds.
        replacement: Picks the members that make room.
        comparison: Decides which of two points is the better.
        effort: Decides how much local search a child gets.
        local_search: Refines a child.
    """

    population: int = size_field(60, LEAST_POPULATION)
    horizon: int | None = attrs.field(default=None, validator=checks.count(1))
    selection: ops.Selection = role_field(ops.Selection, ops.NegativeAssortativeMating())
    crossover: ops.Crossover = role_field(ops.Crossover, ops.BlendCrossover())
    mutation: ops.Mutation | None = role_field(
        ops.Mutation, ops.NonUniformMutation(one_gene=True), optional=True
    )
    bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Clip())
    comparison: ops.Comparison = role_field(ops.Comparison, ops.DebComparison())
    effort: ops.Effort = role_field(ops.Effort, ops.ThreeCategories())
    local_search: LocalSearch = role_field(LocalSearch, SolisWets())

    def start(self, space: Space, rng: Generator) -> MemeticState:
        """Begin with an empty population."""
        clock = Clock.start(self, self.horizon or space.budget, "horizon")
        return MemeticState(space, clock, space.nobody(), worst=np.zeros(space.n_constraints))

    def ask(self, state: MemeticState, rng: Generator) -> Proposal:
        """Propose the next move of a local search that is free, or else a new offspring."""
        if sample := state.first_sample(self.sampler, self.population, rng):
            state.clock.spent += self.population
            return sample
        proposal = state.refinements.next_move(
            self.local_search, lambda best: self._replace_worst(state, best, rng), rng
        )
        if proposal is None:
            children, parent = self._breed(state, rng)
            proposal = Proposal(children, np.full((len(children), 2), OFFSPRING), parents=parent)
        state.clock.spent += len(proposal.x)
        return proposal

    def tell(
        self, state: MemeticState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass a result to its local search, or judge an offspring."""
        state.worst = worst_so_far(state.worst, results)
        if memo is None:
            state.admit(results, self.population)
            state.ranks = self._ranks(state.members, rng)
        elif memo[0, 0] == OFFSPRING:
            children = results[fittest_of(results)]
            for row in range(len(children)):
                self._judge(state, children[row : row + 1], rng)
        else:
            state.refinements.tell(self.local_search, results, memo, rng)

    def generation(self, state: Any, rng: Generator) -> Generation:
        """Give the members, as they would be if each local search ended now."""
        for best in state.refinements.best_so_far(self.local_search):
            self._replace_worst(state, best, rng)
        return super().generation(state, rng)

    def _judge(self, state: MemeticState, child: Population, rng: Generator) -> None:
        """Begin a local search at the child, or offer it to the population as it is."""
        members, comparison = state.members, measuring_by(self.violation, self.comparison)
        beaten = beaten_by(child, members, comparison, state.worst)
        if depth := self.effort.allot(beaten, len(members), rng):
            state.refinements.begin(self.local_search, child, depth, members, state.space, rng)
        elif beaten:
            self._replace_worst(state, child, rng)

    def _replace_worst(self, state: MemeticState, newcomer: Population, rng: Generator) -> None:
        victim = self.replacement.victims(state.members, state.ranks, 1, rng)
        comparison = measuring_by(self.violation, self.comparison)
        if not comparison.prefers(state.members[victim], newcomer, state.worst)[0]:
            state.members[victim] = newcomer
            state.ranks = self._ranks(state.members, rng)

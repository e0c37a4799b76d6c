"""The steady-state genetic algorithm that refines promising offspring by local search."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.clock import Clock
from askopt.algorithms.shared.members import admitted, has_quorum
from askopt.algorithms.shared.memos import kept_memo, memo_rows
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.steady_state.base import POPULATION_SIZE, SteadyState, fittest_of
from askopt.core import Floats, Indices, LocalSearch, Population, Proposal, Space, checks
from askopt.operators import plays
from askopt.operators.violation import worst_so_far

OFFSPRING = 0  # in a memo, the number of no search


@attrs.define(eq=False)
class Refinement:
    """One local search: its own state, and the one proposal that it may have out."""

    state: Any
    evaluations_left: int
    owed: int = 0
    memo: Any = None


@attrs.define(eq=False)
class MemeticState:
    """The ranked population, and the local searches in flight, by their numbers."""

    space: Space
    clock: Clock
    members: Population
    worst: Floats
    ranks: Floats = attrs.field(factory=lambda: np.empty(0))
    searches: dict[int, Refinement] = attrs.Factory(dict)
    searches_begun: int = 0
    sampled: bool = False


@attrs.frozen(kw_only=True)
class Memetic(SteadyState):
    """A real-coded memetic algorithm that adapts the probability and depth of its local search.

    D. Molina, F. Herrera and M. Lozano, "Adaptive Local Search Parameters for Real-Coded Memetic
    Algorithms", CEC 2005. The mutation narrows over `horizon` evaluations, or else the budget.
    While a search waits for its result, further workers get other searches and new offspring.
    """

    population: int = attrs.field(default=60, validator=POPULATION_SIZE)
    horizon: int | None = attrs.field(
        default=None, validator=attrs.validators.optional(checks.count(1))
    )
    selection: ops.Selection = attrs.field(
        default=ops.NegativeAssortativeMating(), validator=plays(ops.Selection)
    )
    crossover: ops.Crossover = attrs.field(
        default=ops.BlendCrossover(), validator=plays(ops.Crossover)
    )
    mutation: ops.Mutation | None = attrs.field(
        default=ops.NonUniformMutation(one_gene=True), validator=plays(ops.Mutation, optional=True)
    )
    bounds: ops.BoundHandling = attrs.field(default=ops.Clip(), validator=plays(ops.BoundHandling))
    comparison: ops.Comparison = attrs.field(
        default=ops.DebComparison(), validator=plays(ops.Comparison)
    )
    effort: ops.Effort = attrs.field(default=ops.ThreeCategories(), validator=plays(ops.Effort))
    local_search: LocalSearch = attrs.field(default=SolisWets(), validator=plays(LocalSearch))

    def start(self, space: Space, rng: Generator) -> MemeticState:
        """Begin with an empty population."""
        clock = Clock.start(self, self.horizon or space.budget, "horizon")
        return MemeticState(space, clock, space.nobody(), np.zeros(space.n_constraints))

    def ask(self, state: MemeticState, rng: Generator) -> Proposal:
        """Propose the next move of a local search that is free, or else a new offspring."""
        if not (state.sampled and has_quorum(state.members, self.population)):
            state.sampled = True
            state.clock.spent += self.population
            return Proposal(self.sampler.sample(self.population, state.space.size, rng))
        for number, search in [item for item in state.searches.items() if not item[1].owed]:
            move = self.local_search.ask(search.state, rng) if search.evaluations_left > 0 else None
            if move and len(move.x):
                search.owed, search.memo = len(move.x), kept_memo(move)
                search.evaluations_left -= len(move.x)
                return self._propose(state, move.x, number)
            del state.searches[number]
            self._replace_worst(state, self.local_search.best(search.state), rng)
        stage = state.clock.stage(state.space, state.members.x)
        return self._propose(state, self._breed(state.members, state.ranks, stage, rng), OFFSPRING)

    def tell(
        self, state: MemeticState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass a result to its local search, or judge an offspring. A memo is (search, row)."""
        state.worst = worst_so_far(state.worst, results)
        if memo is None:
            everyone = state.members + results
            state.members = everyone[admitted(everyone, self.population)]
            state.ranks = self._ranks(state.members, rng)
        elif memo[0, 0] == OFFSPRING:
            children = results[fittest_of(results)]
            for row in range(len(children)):
                self._judge(state, children[row : row + 1], rng)
        else:
            search = state.searches[int(memo[0, 0])]
            search.owed -= len(results)
            inner_memo = memo_rows(search.memo, memo[:, 1])
            self.local_search.tell(search.state, results, inner_memo, rng)

    def _propose(self, state: MemeticState, x: Floats, search: int) -> Proposal:
        state.clock.spent += len(x)
        return Proposal(x, memo=np.array([(search, row) for row in range(len(x))]))

    def _judge(self, state: MemeticState, child: Population, rng: Generator) -> None:
        """Begin a local search at the child, or offer it to the population as it is."""
        members = state.members
        copies = child[np.zeros(len(members), dtype=np.intp)]
        unbeaten = self.comparison.prefers(members, copies, state.worst)
        beaten = len(members) - int(np.count_nonzero(unbeaten))
        if depth := self.effort.allot(beaten, len(members), rng):
            nearest = float(np.linalg.norm(members.x - child.x, axis=1).min())
            inner = self.local_search.start_at(state.space, copies[:1], nearest / 2, rng)
            state.searches_begun += 1
            state.searches[state.searches_begun] = Refinement(inner, depth)
        elif beaten:
            self._replace_worst(state, child, rng)

    def _replace_worst(self, state: MemeticState, newcomer: Population, rng: Generator) -> None:
        victim = self.replacement.victims(state.members, state.ranks, 1, rng)
        if not self.comparison.prefers(state.members[victim], newcomer, state.worst)[0]:
            state.members[victim] = newcomer
            state.ranks = self._ranks(state.members, rng)

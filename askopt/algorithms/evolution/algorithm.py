"""The generation of `Evolution`: select, vary, evaluate, and choose the survivors."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.evolution.breeding import Brood, Step, as_steps
from askopt.algorithms.evolution.state import EvolutionState, Individuals
from askopt.algorithms.evolution_strategy.base import first_sigma, with_guessed_sigma
from askopt.algorithms.shared import Clock, grown_size, size_field
from askopt.algorithms.shared.refinement import beaten_by
from askopt.algorithms.shared.replication import REPLICATIONS, replicator_for
from askopt.core import (
    Floats,
    Generation,
    Indices,
    InputError,
    LocalSearch,
    Population,
    Proposal,
    Space,
    checks,
)
from askopt.operators.constraints.violation import worst_so_far
from askopt.operators.noise.grouping import group_ranks
from askopt.operators.roles import role_field

OFFSPRING = 0  # the owner of a generation's proposal, where a local search's has its number
GROUPING_REPLICATIONS = 10  # as in Koçkesen (2004)


@attrs.frozen(kw_only=True)
class Evolution:
    """A (μ + λ) or (μ, λ) evolutionary algorithm, in which the papers' operators combine.

    It follows the general scheme of Bäck and Schwefel, "An Overview of Evolutionary Algorithms for
    Parameter Optimization", 1993. A late result competes in the next choice of survivors.

    Args:
        population: The number of members, μ.
        offspring: The number of offspring in a generation, λ.
        selection: Picks two members for each offspring. The better is its parent, and the other its
            mate. With None, the members are parents in turn, and the mates are random.
        variation: Changes a copy of each parent, one operator after the other. A crossover crosses
            it with the mate, `LognormalAdaptation` moves it by step sizes that it inherits, and
            `DifferentialVariation` moves one child of each parent.
        ranking: Orders members and offspring. `NonDominatedRanking` takes several objectives.
        elitist: The members compete with their offspring. Otherwise only offspring survive.
        replacement: Picks those that do not survive. With None, the worst go, or with `grouping`
            those that `GroupReplacement` picks.
        grouping: Finds the points whose noisy means cannot be told apart, which then share a rank.
        replications: How often each point of a noisy problem is run. By default that is once, or
            10 times with `grouping`.
        local_search: Refines promising offspring, as in `Memetic`.
        effort: Decides how much local search an offspring gets.
        horizon: The evaluations that a schedule spans, in place of the budget.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        recombination: Mixes the parents' step sizes.
        bounds: Brings offspring back within the bounds, after each operator.
    """

    population: int = size_field(40, 2)
    offspring: int = size_field(40, 1)
    selection: ops.Selection | None = role_field(
        ops.Selection, ops.TournamentSelection(), optional=True
    )
    variation: Sequence[Step] = attrs.field(
        default=(ops.BlendCrossover(), ops.PolynomialMutation()), converter=as_steps
    )
    ranking: ops.Ranking = role_field(ops.Ranking, ops.FeasibleFirst())
    elitist: bool = attrs.field(default=True, validator=checks.is_flag)
    replacement: ops.Replacement | None = role_field(ops.Replacement, None, optional=True)
    grouping: ops.Grouping | None = role_field(ops.Grouping, None, optional=True)
    replications: int | None = attrs.field(default=None, validator=REPLICATIONS)
    local_search: LocalSearch | None = role_field(LocalSearch, None, optional=True)
    effort: ops.Effort = role_field(ops.Effort, ops.ThreeCategories())
    horizon: int | None = attrs.field(default=None, validator=checks.count(1))
    sampler: ops.Sampler = role_field(ops.Sampler, ops.Uniform())
    violation: ops.Violation = role_field(ops.Violation, ops.TotalViolation())
    recombination: ops.Recombination = role_field(ops.Recombination, ops.GlobalIntermediate())
    bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Reflect())

    def __attrs_post_init__(self) -> None:
        grouping = type(self.grouping).__name__
        if not self.elitist and self.offspring <= self.population:
            raise InputError(
                f"Evolution(elitist=False) chooses {self.population} members among the offspring, "
                f"so it needs more of those, got offspring={self.offspring}. Try 7 times as many."
            )
        if self.grouping and self.replications == 1:
            raise InputError(
                f"Evolution's grouping, {grouping}, needs each point's variance, got "
                "replications=1. Give at least 2."
            )
        if self.grouping and self.local_search:
            raise InputError(
                f"Evolution's local_search, {type(self.local_search).__name__}, trusts each mean, "
                f"and its grouping, {grouping}, does not. Leave one of them out."
            )

    @property
    def several_objectives(self) -> bool:
        """Whether all its parts take several objectives."""
        return not self.why_one_objective

    @property
    def why_one_objective(self) -> str:
        """What keeps it from taking several objectives, for the refusal."""
        if not getattr(self.ranking, "several_objectives", False):
            return f"Its ranking is {type(self.ranking).__name__}: use NonDominatedRanking()."
        part = self.grouping or self.local_search
        return f"Leave out its {type(part).__name__}, which sees only one." if part else ""

    def start(self, space: Space, rng: Generator) -> EvolutionState:
        """Begin with an empty population."""
        replications = self.replications or (GROUPING_REPLICATIONS if self.grouping else 1)
        return EvolutionState(
            space,
            Clock.start(self, self.horizon or space.budget, "horizon"),
            replicator_for(space, replications),
            members=Individuals.of(space.nobody()),
            newcomers=Individuals.of(space.nobody()),
            worst=np.zeros(space.n_constraints),
        )

    def ask(self, state: EvolutionState, rng: Generator) -> Proposal:
        """Propose a local search's next move, or else choose the survivors and breed from them."""
        if move := self._local_move(state, rng):
            return self._replicated(state, move)
        # Busy workers leave no time to wait for a whole generation.
        if self.elitist or len(state.newcomers) >= max(self.population, self.offspring // 2):
            self._survive(state, rng, elitist=self.elitist)
        if state.sampled and len(state.members) >= max(self.population // 2, 2):
            brood = self._breed(state, rng)
            x, sigma, parents = brood.x, brood.sigma, state.members.points[brood.parents]
            state.generations += 1
        else:
            size = self.population if self.elitist else self.offspring
            x = self.sampler.sample(size, state.space.size, rng)
            sigma, parents, state.sampled = np.full(x.shape, first_sigma(state.space)), None, True
        proposal = state.refinements.out.passed_on(Proposal(x, sigma), OFFSPRING)
        return attrs.evolve(self._replicated(state, proposal), parents=parents)

    def tell(
        self, state: EvolutionState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Take in each point whose replications are complete."""
        new, refinements = state.replicator.gather(results, memo), state.refinements
        state.worst = worst_so_far(state.worst, new.means)
        if memo is None:
            self._admit(state, Individuals.of(new.means, None, new.moments), rng)
        elif not len(new.means):
            return
        elif self.local_search and refinements.out.owner(new.memo) != OFFSPRING:
            refinements.tell(self.local_search, new.means, new.memo, rng)
        else:
            sigma = refinements.out.settled(new.memo)
            state.newcomers += Individuals.of(new.means, sigma, new.moments)
            self._refine(state, new.means, rng)

    def generation(self, state: EvolutionState, rng: Generator) -> Generation:
        """Give the survivors of all that has been told, best first."""
        for best in state.refinements.best_so_far(self.local_search) if self.local_search else ():
            _hand_in(state, best)
        self._survive(state, rng, elitist=self.elitist or len(state.newcomers) < self.population)
        adapts = any(isinstance(step, ops.Adaptation) for step in self.variation)
        members = state.members
        return Generation(state.generations, members.points, members.sigma if adapts else None)

    def contenders(self, state: EvolutionState, rng: Generator) -> Floats:
        """Give the best group's points, or without `grouping` all members, best first."""
        members = self.generation(state, rng).members
        best = state.ranks == state.ranks.min(initial=np.inf) if self.grouping else True
        return members.x[best & ~members.failed]

    def grown(self, factor: float) -> Self:
        """Give this algorithm with more members and offspring, for `Restart`."""
        offspring = grown_size(self.offspring, factor)
        population = grown_size(self.population, factor)
        if not self.elitist:  # at the limit too, there must be offspring to choose among
            population = self.population * offspring // self.offspring
        return attrs.evolve(self, population=population, offspring=offspring)

    def _breed(self, state: EvolutionState, rng: Generator) -> Brood:
        members, count = state.members.points, self.offspring
        if self.selection:
            pairs = [self.selection.select(members, state.ranks, rng) for _ in range(count)]
            parents, mates = np.sort(pairs).T  # the members stand best first
        else:
            parents = (state.generations * count + np.arange(count)) % len(members)
            mates = (parents + rng.integers(1, len(members), size=count)) % len(members)
        brood = Brood(
            state.clock.stage(state.space, members.x), state.members.sigma, parents, mates
        )
        for step in self.variation:
            brood.vary(step, self.recombination, self.bounds, rng)
        return brood

    def _survive(self, state: EvolutionState, rng: Generator, *, elitist: bool) -> None:
        if not len(state.newcomers):
            return
        everyone = state.members + state.newcomers if elitist else state.newcomers
        order, ranks = self._ranked(everyone, rng)
        if (surplus := len(everyone) - self.population) > 0:
            rule = (
                self.replacement or (ops.GroupReplacement if self.grouping else ops.ReplaceWorst)()
            )
            order = order[~np.isin(order, rule.victims(everyone.points, ranks, surplus, rng))]
        members = everyone[order]
        sigma = with_guessed_sigma(members.points.x, members.sigma, state.space)
        state.members, state.newcomers = attrs.evolve(members, sigma=sigma), members[:0]
        state.ranks = np.add(np.unique(ranks[order], return_inverse=True)[1], 1, dtype=float)

    def _ranked(self, everyone: Individuals, rng: Generator) -> tuple[Indices, Floats]:
        """Give the rows from best to worst, and each row's rank, which a group shares."""
        points, ran = everyone.points, ~everyone.points.failed
        f = points.objectives if points.n_objectives > 1 else points.f.copy()
        if self.grouping and ran.any():
            f[ran] = group_ranks(
                self.grouping.group(f[ran], everyone.variance[ran], everyone.count[ran])
            )
        order = self.ranking.rank(f, self.violation.measure(points.excess), rng)
        ranks: Floats = np.add(order.argsort(), 1, dtype=float)
        if not self.grouping:
            return order, ranks
        for group in np.unique(f[points.feasible]):
            alike = points.feasible & (f == group)
            ranks[alike] = ranks[alike].min()
        return np.lexsort((points.f, ranks)), ranks

    def _admit(self, state: EvolutionState, strangers: Individuals, rng: Generator) -> None:
        """Let the user's own points compete, in parts, since ranking costs the square of a size."""
        waiting = state.newcomers
        for first in range(0, len(strangers), self.population):
            state.newcomers = strangers[first : first + self.population]
            self._survive(state, rng, elitist=True)
        # Without elitism the members are about to go, so the best stranger joins the offspring too.
        state.newcomers = waiting if self.elitist else waiting + strangers[strangers.points.best(1)]

    def _refine(self, state: EvolutionState, offspring: Population, rng: Generator) -> None:
        if not (self.local_search and state.generations):
            return
        members, comparison = state.members.points, ops.DebComparison(self.violation)
        for row in range(len(offspring)):
            child = offspring[row : row + 1]
            beaten = beaten_by(child, members, comparison, state.worst)
            if depth := self.effort.allot(beaten, len(members), rng):
                state.refinements.begin(self.local_search, child, depth, members, state.space, rng)

    def _local_move(self, state: EvolutionState, rng: Generator) -> Proposal | None:
        search, ended = self.local_search, partial(_hand_in, state)
        return state.refinements.next_move(search, ended, rng) if search else None

    def _replicated(self, state: EvolutionState, proposal: Proposal) -> Proposal:
        """Run the points in turns, so that a budget that ends early leaves their counts even."""
        runs = state.replicator.replicate(proposal, None)
        state.clock.spent += len(runs.x)
        turns = np.arange(len(runs.x)).reshape(len(proposal.x), -1).T.ravel()
        return Proposal(runs.x[turns], runs.memo[turns])


def _hand_in(state: EvolutionState, best: Population) -> None:
    """Let a local search's best point compete, unless it is there already."""
    if not ((state.members + state.newcomers).points.x == best.x).all(axis=1).any():
        state.newcomers += Individuals.of(best)

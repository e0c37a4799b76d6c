"""The cooling algorithm for noisy objectives: it ranks groups of members, not members."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Clock
from askopt.algorithms.shared.replication import REPLICATIONS, Estimates, Replicator, replicator_for
from askopt.algorithms.steady_state.base import BROOD, CoolingState, fittest_of
from askopt.algorithms.steady_state.cooling_ea import Cooled
from askopt.core import Floats, Indices, Moments, Population, Proposal, Space, checks
from askopt.operators.noise.grouping import group_ranks
from askopt.operators.roles import role_field

CHILD = -1  # the memo of a point that takes no fixed row
FINAL = -1  # the proposal number of the final extra samples


@attrs.define(eq=False, kw_only=True)
class GroupingState(CoolingState):
    """The members hold means. `finalists` are the best group's points, once the search is over."""

    moments: Moments
    replicator: Replicator
    final_samples: int
    streams_used: int = 0
    finalists: Floats | None = None
    final_moments: Moments | None = None

    def stretch(self, factor: float) -> None:
        """Take the search up again when the budget has grown."""
        if factor > 1 and self.clock.follows_budget:
            self.finalists = self.final_moments = None


@attrs.frozen(kw_only=True)
class GroupingEA(Cooled):
    """`CoolingEA` for noise: members that cannot be told apart share a rank.

    K. Koçkesen's thesis (2004), section 3.3 and figure 3.9. On a problem that is not `noisy`, each
    point is run once.

    Args:
        population: The number of members.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the population.
        selection: Picks the parents.
        crossover: Makes their children.
        mutation: Changes the children, unless it is None.
        bounds: Brings new points back within the bounds.
        generations: How long the cooling lasts, in place of the budget.
        tolerance: End once no variable spreads over more than this share of its start range.
        replications: How often each point is run.
        common_seeds: Give the j-th run of every point the same `Candidate.seed`.
        resample_all: Sample the whole population anew in each generation, as in figure 3.8.
        final_samples: The runs that the best group shares at the end, before it is regrouped. They
            take at most a tenth of the budget.
        grouping: Finds the members that cannot be told apart.
        replacement: Picks the members that make room.
    """

    replications: int = attrs.field(default=10, validator=REPLICATIONS)
    common_seeds: bool = attrs.field(default=False, validator=checks.is_flag)
    resample_all: bool = attrs.field(default=False, validator=checks.is_flag)
    final_samples: int = attrs.field(default=3000, validator=checks.count(0, 1_000_000))
    grouping: ops.Grouping = role_field(ops.Grouping, ops.CCG())
    replacement: ops.Replacement = role_field(ops.Replacement, ops.GroupReplacement())

    def start(self, space: Space, rng: Generator) -> GroupingState:
        """Begin with an empty population, and set the final samples aside."""
        final, horizon = self.final_samples * space.noisy, self.generations
        if space.budget:
            final = min(final, space.budget // 10)
            horizon = horizon or space.budget - final
        return GroupingState(
            space=space,
            clock=Clock.start(self, horizon, "generations"),
            members=space.nobody(),
            moments=Moments.blank(0, space.layout.width),
            replicator=replicator_for(space, self.replications),
            final_samples=final,
        )

    def ask(self, state: GroupingState, rng: Generator) -> Proposal:
        """Propose the replications of one mating's children, or at the end the final samples."""
        if sample := state.first_sample(self.sampler, self.population, rng):
            return self._replicate(state, sample, generations=0)
        if state.finalists is not None or self._has_ended(state):
            return self._final_samples(state)

        children, _ = self._breed(state, rng)
        if not (self.resample_all and state.space.noisy):
            return self._replicate(
                state, Proposal(children, [CHILD] * len(children)), generations=1
            )
        victims = self.replacement.victims(
            state.members, state.ranks, min(len(children), BROOD), rng
        )
        survivors = np.setdiff1d(np.arange(len(state.members)), victims, assume_unique=True)
        x = np.concatenate([children[: len(victims)], state.members.x[survivors]])
        state.streams_used += self.replications
        return self._replicate(
            state, Proposal(x, np.concatenate([victims, survivors])), generations=1
        )

    def tell(
        self, state: GroupingState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Take in each point whose replications are complete, and group the population anew."""
        if memo is not None and memo[0, 0] == FINAL:
            if state.final_moments is not None:
                current = memo[:, 1] < len(state.final_moments)
                state.final_moments.add(memo[current, 1], results.outputs[current])
        elif len((estimates := state.replicator.gather(results, memo)).means):
            self._take_in(state, estimates, rng)
            state.ranks = self._group_ranks(state.members, state.moments, rng)

    def contenders(self, state: GroupingState, rng: Generator) -> Floats:
        """Give the best group's points, best first: regrouped, once the final samples are in."""
        members, ranks = state.members, state.ranks
        if state.finalists is not None and state.final_moments and state.final_moments.count.any():
            members = state.space.population(state.finalists, state.final_moments.mean)
            ranks = self._group_ranks(members, state.final_moments, rng)
        return _best_group(members, ranks)

    def _replicate(self, state: GroupingState, proposal: Proposal, generations: int) -> Proposal:
        proposal = state.replicator.replicate(
            proposal, state.streams_used if self.common_seeds else None
        )
        state.clock.spent += generations if self.generations else len(proposal.x)
        return proposal

    def _final_samples(self, state: GroupingState) -> Proposal:
        if state.finalists is not None:
            return Proposal(state.finalists[:0])
        state.finalists = x = _best_group(state.members, state.ranks)
        state.final_moments = Moments.blank(len(x), state.space.layout.width)
        # In turns, so that a budget that ends early leaves the counts even.
        turns, rows = np.divmod(np.arange(state.final_samples if len(x) else 0), max(len(x), 1))
        streams = state.streams_used + self.replications + turns if self.common_seeds else None
        return Proposal(x[rows], np.column_stack([np.full(len(rows), FINAL), rows]), streams)

    def _take_in(self, state: GroupingState, new: Estimates, rng: Generator) -> None:
        if new.memo is None:
            rows = state.admit(new.means, self.population)
            state.moments = (state.moments + new.moments)[rows]
        elif new.memo[0] == CHILD:
            children = new.means[kept := fittest_of(new.means)]
            rows = self.replacement.victims(state.members, state.ranks, len(children), rng)
            state.members[rows], state.moments[rows] = children, new.moments[kept]
        else:
            state.members[new.memo], state.moments[new.memo] = new.means, new.moments

    def _group_ranks(self, members: Population, moments: Moments, rng: Generator) -> Floats:
        """Rank the feasible members by group, and after them the others one by one."""
        ranks, feasible = np.zeros(len(members)), members.feasible
        if feasible.any():
            groups = self.grouping.group(
                members.f[feasible], moments.variance[feasible], moments.count[feasible]
            )
            ranks[feasible] = group_ranks(groups)
        if not feasible.all():
            ranks[~feasible] = ranks.max() + self._ranks(members[~feasible], rng)
        return ranks


def _best_group(members: Population, ranks: Floats) -> Floats:
    best = members[(ranks == ranks.min(initial=np.inf)) & ~members.failed]
    return best.x[best.best(len(best))]

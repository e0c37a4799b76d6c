"""A frugal algorithm alone on a small budget, and before a thorough one on a large budget."""

from typing import Any

import attrs
from numpy.random import Generator

from askopt.algorithms.cmaes.racing import RacingCMAES
from askopt.algorithms.shared import Composite, Outstanding, asked, rest_of
from askopt.algorithms.stochastic_trust_region.algorithm import StochasticTrustRegion
from askopt.core import Generation, Indices, Population, Proposal, Space, checks
from askopt.core.algorithm import Algorithm, generation_of, is_algorithm

FIRST, THEN = range(2)
FEW = 10  # variables; fewer need no shorter opening, since it is the noise that takes the runs


@attrs.define(eq=False)
class HandoverState:
    """The states of the parts that have begun, by their places."""

    space: Space
    inner: dict[int, Any] = attrs.Factory(dict)
    out: Outstanding = attrs.Factory(Outstanding)
    spent: int = 0


@attrs.frozen
class Handover(Composite):
    """One algorithm opens the search and another ends it, as in Loshchilov's HCMA (2013).

    Under noise, the final race judges between them.

    Args:
        first: The frugal algorithm, which has the opening.
        then: The thorough algorithm, which has the rest of the budget.
        per_variable: The opening's evaluations for each variable. Fewer than ten variables count
            as ten.
        openings: A budget of fewer openings than this is too small to share, and `first` has it
            all.
        max_size: With more variables than this, `then` has the whole budget.
    """

    first: Algorithm = attrs.field(default=StochasticTrustRegion(), validator=is_algorithm)
    then: Algorithm = attrs.field(default=RacingCMAES(), validator=is_algorithm)
    per_variable: int = attrs.field(default=100, kw_only=True, validator=checks.count(1))
    openings: float = attrs.field(default=2.0, kw_only=True, validator=checks.between(1))
    max_size: int = attrs.field(default=100, kw_only=True, validator=checks.count(1))

    def start(self, space: Space, rng: Generator) -> HandoverState:
        """Begin one part, with the budget that it will get."""
        if space.size > self.max_size:
            return HandoverState(space, {THEN: self.then.start(space, rng)})
        own = attrs.evolve(space, budget=self._opening(space) or space.budget)
        return HandoverState(space, {FIRST: self.first.start(own, rng)})

    def ask(self, state: HandoverState, rng: Generator) -> Proposal:
        """Pass on the proposal of `first`, until its opening is over or it has ended."""
        space, opening = state.space, self._opening(state.space)
        if THEN not in state.inner and not (opening and state.spent >= opening):
            proposal = self._asked(state, FIRST, rng)
            if len(proposal.x) or state.out.owners:
                return attrs.evolve(proposal, last=False)
        if THEN not in state.inner:
            state.inner[THEN] = self.then.start(rest_of(space, state.spent), rng)
        return self._asked(state, THEN, rng)

    def tell(
        self, state: HandoverState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results to their part. The user's own go to the one whose turn it is."""
        place, inner = state.out.routed(memo, max(state.inner))
        self._part(place).tell(state.inner[place], results, inner, rng)

    def running(self, state: HandoverState) -> list[tuple[Algorithm, Any]]:
        """Pair each part that has begun with its state."""
        return [(self._part(place), inner) for place, inner in state.inner.items()]

    def generation(self, state: HandoverState, rng: Generator) -> Generation | None:
        """Show the population of the part whose turn it is."""
        return generation_of(*self.running(state)[-1], rng)

    def _part(self, place: int) -> Algorithm:
        return (self.first, self.then)[place]

    def _opening(self, space: Space) -> int | None:
        opening = self.per_variable * max(space.size, FEW)
        return None if space.budget and space.budget < self.openings * opening else opening

    def _asked(self, state: HandoverState, place: int, rng: Generator) -> Proposal:
        proposal = asked(self._part(place), state.inner[place], rng)
        state.spent += len(proposal.x)
        return state.out.passed_on(proposal, place)

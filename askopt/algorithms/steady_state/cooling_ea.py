"""The steady-state algorithm whose crossover range cools over the run."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared import Clock
from askopt.algorithms.steady_state.base import CoolingState, SteadyState, fittest_of
from askopt.core import Indices, Population, Proposal, Space, checks


@attrs.frozen(kw_only=True)
class Cooled(SteadyState):
    """The two ways in which the thesis's algorithms end; section 3.1.5."""

    generations: int | None = attrs.field(default=None, validator=checks.count(1))
    tolerance: float = attrs.field(default=0.0, validator=checks.between(0))

    def _has_ended(self, state: CoolingState) -> bool:
        x = state.members.x
        # Two values of one gene usually settle it, at a fraction of the cost.
        close = abs(x[0, 0] - x[-1, 0]) <= self.tolerance
        return state.clock.expired or (close and np.ptp(x, axis=0).max() <= self.tolerance)


@attrs.frozen(kw_only=True)
class CoolingEA(Cooled):
    """A steady-state algorithm without mutation, which can travel far from its start range.

    K. Koçkesen's thesis (2004), section 3.2 and figure 3.5. Each generation, two children replace
    the two worst members. The run ends when the cooling does.

    Args:
        population: The number of members.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the population.
        selection: Picks the parents.
        crossover: Makes their children.
        mutation: Changes the children, unless it is None.
        bounds: Brings new points back within the bounds.
        replacement: Picks the members that make room.
        generations: How long the cooling lasts, in place of the budget.
        tolerance: End once no variable spreads over more than this share of its start range.
    """

    def start(self, space: Space, rng: Generator) -> CoolingState:
        """Begin with an empty population."""
        clock = Clock.start(self, self.generations or space.budget, "generations")
        return CoolingState(space, clock, space.nobody())

    def ask(self, state: CoolingState, rng: Generator) -> Proposal:
        """Propose the children of one mating."""
        if sample := state.first_sample(self.sampler, self.population, rng):
            state.clock.spent += 0 if self.generations else self.population
            return sample
        if self._has_ended(state):
            return Proposal(state.members.x[:0])
        children, parent = self._breed(state, rng)
        state.clock.spent += 1 if self.generations else len(children)
        return Proposal(children, memo=np.zeros(len(children), dtype=np.intp), parents=parent)

    def tell(
        self, state: CoolingState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Let children replace the worst members. Any other point enters only on merit."""
        if memo is None:
            state.admit(results, self.population)
        else:
            children = results[fittest_of(results)]
            victims = self.replacement.victims(state.members, state.ranks, len(children), rng)
            state.members[victims] = children
        state.ranks = self._ranks(state.members, rng)

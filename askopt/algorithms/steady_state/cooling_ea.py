"""The steady-state algorithm whose crossover range cools over the run."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared.clock import Clock
from askopt.algorithms.shared.members import admitted, has_quorum
from askopt.algorithms.steady_state.base import SteadyState, fittest_of
from askopt.core import Floats, Indices, Population, Proposal, Space, checks


@attrs.define(eq=False)
class CoolingState:
    """The ranked population, and the clock of the cooling."""

    space: Space
    clock: Clock
    members: Population
    ranks: Floats = attrs.field(factory=lambda: np.empty(0))
    sampled: bool = False


@attrs.frozen(kw_only=True)
class Cooled(SteadyState):
    """The two ways in which the thesis's algorithms end; section 3.1.5."""

    generations: int | None = attrs.field(
        default=None, validator=attrs.validators.optional(checks.count(1))
    )
    tolerance: float = attrs.field(default=0.0, validator=checks.between(0))

    def _has_ended(self, state: CoolingState) -> bool:
        x = state.members.x
        # Two values of one gene usually settle it, at a fraction of the cost.
        close = abs(x[0, 0] - x[-1, 0]) <= self.tolerance
        return state.clock.expired or (close and np.ptp(x, axis=0).max() <= self.tolerance)

    def _children(self, state: CoolingState, rng: Generator) -> Floats:
        return self._breed(
            state.members, state.ranks, state.clock.stage(state.space, state.members.x), rng
        )


@attrs.frozen(kw_only=True)
class CoolingEA(Cooled):
    """A steady-state algorithm without mutation, which can travel far from its start range.

    K. Koçkesen's thesis (2004), section 3.2 and figure 3.5. Each generation, two children replace
    the two worst members. The cooling lasts `generations`, or else the budget. The run ends then,
    or once no gene's range is above `tolerance` times its start range.
    """

    def start(self, space: Space, rng: Generator) -> CoolingState:
        """Begin with an empty population."""
        clock = Clock.start(self, self.generations or space.budget, "generations")
        return CoolingState(space, clock, space.nobody())

    def ask(self, state: CoolingState, rng: Generator) -> Proposal:
        """Propose the children of one mating."""
        if not (state.sampled and has_quorum(state.members, self.population)):
            state.sampled = True
            state.clock.spent += 0 if self.generations else self.population
            return Proposal(self.sampler.sample(self.population, state.space.size, rng))
        if self._has_ended(state):
            return Proposal(state.members.x[:0])
        children = self._children(state, rng)
        state.clock.spent += 1 if self.generations else len(children)
        return Proposal(children, memo=np.zeros(len(children), dtype=np.intp))

    def tell(
        self, state: CoolingState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Let children replace the worst members. Any other point enters only on merit."""
        if memo is None:
            everyone = state.members + results
            state.members = everyone[admitted(everyone, self.population)]
        else:
            children = results[fittest_of(results)]
            victims = self.replacement.victims(state.members, state.ranks, len(children), rng)
            state.members[victims] = children
        state.ranks = self._ranks(state.members, rng)

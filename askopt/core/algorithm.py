"""The protocol that every algorithm follows, a user's own included."""

from typing import Any, Protocol, runtime_checkable

import attrs
from numpy.random import Generator
from typing_extensions import TypeVar

from askopt.core.arrays import Floats
from askopt.core.population import Population
from askopt.core.space import Space

State = TypeVar("State", default=Any)

MAX_POPULATION = 10_000


@attrs.frozen(eq=False)
class Proposal:
    """Points to evaluate, of shape (k, n) in scaled coordinates.

    `memo` has one entry or row for each point, and comes back with that point's result: its step
    sizes, say, or the parent that it competes with. It spares an algorithm all bookkeeping of ids.
    """

    x: Floats
    memo: Any = None


@runtime_checkable
class Algorithm(Protocol[State]):
    """A state machine that proposes points and learns from their results.

    The algorithm itself is frozen configuration. All that changes lives in the state, which `ask`
    and `tell` update in place, and all randomness comes from `rng`.
    """

    def start(self, space: Space, rng: Generator) -> State:
        """Make the state of a new run: an attrs object of arrays, numbers and nested states."""
        ...

    def ask(self, state: State, rng: Generator) -> Proposal:
        """Propose the natural batch, such as one generation, from what has been told so far.

        When workers are idle, this is called again before all results are in. An empty proposal
        means "I must wait", or, when no result is owed, "I have finished".
        """
        ...

    def tell(self, state: State, results: Population, memo: Any, rng: Generator) -> None:
        """Learn from some of the points of one proposal, with their rows of its `memo`.

        `results.x` is what was run, which can differ from what was proposed. For points that the
        algorithm did not propose, such as the user's own, `memo` is None.
        """
        ...

"""The protocol that every algorithm follows, a user's own included."""

from collections.abc import Iterable
from itertools import zip_longest
from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator
from typing_extensions import TypeVar

from askopt.base import checks
from askopt.base.arrays import Floats
from askopt.base.errors import InputError, refusal
from askopt.core.population import Population
from askopt.core.space import Space

State = TypeVar("State", default=Any)

MAX_POPULATION = 10_000


@attrs.frozen(eq=False)
class Proposal:
    """Points to evaluate.

    Args:
        x: The points in scaled coordinates, one row each.
        memo: An entry or row for each point, which comes back with its result: its step sizes, say,
            or the parent that it competes with. It spares an algorithm all bookkeeping of ids.
        streams: A number for each point. Equal numbers get equal simulator seeds.
        source: The part of a composition that the points come from, for `Result.found_by`.
        last: Nothing will follow, so idle workers get no random points.
    """

    x: Floats
    memo: Any = None
    streams: Any = None
    source: str | None = None
    last: bool = False


@runtime_checkable
class Algorithm(Protocol[State]):
    """A state machine that proposes points and learns from their results.

    The algorithm itself is frozen configuration. All that changes lives in the state, which `ask`
    and `tell` update in place, and all randomness comes from `rng`. One that can search
    for the front of several objectives says so, with `several_objectives = True`.
    """

    def start(self, space: Space, rng: Generator) -> State:
        """Make the state of a new run: an attrs object of arrays, numbers and nested states.

        Args:
            space: The space that is searched.
        """

    def ask(self, state: State, rng: Generator) -> Proposal:
        """Propose the natural batch, such as one generation, from what has been told so far.

        When workers are idle, this is called again before all results are in. An empty proposal
        means "I must wait", or, when no result is owed, "I have finished".

        Args:
            state: What `start` made.
        """

    def tell(self, state: State, results: Population, memo: Any, rng: Generator) -> None:
        """Learn from some of the points of one proposal.

        Args:
            state: What `start` made.
            results: What was run, which can differ from what was proposed.
            memo: Their rows of the proposal's memo. It is None for points that the algorithm did
                not propose, such as the user's own.
        """


@runtime_checkable
class LocalSearch(Algorithm[State], Protocol[State]):
    """An algorithm that can also refine a given point, inside another algorithm."""

    def start_at(self, space: Space, origin: Population, step: float, rng: Generator) -> State:
        """Make the state of a search from one evaluated point.

        Args:
            space: The space that is searched.
            origin: That point.
            step: About how long the first moves are.
        """

    def best(self, state: State) -> Population:
        """Give the best point that the search has seen, its origin included.

        Args:
            state: What `start_at` made.
        """


def checked_algorithm(name: str, value: Any) -> Algorithm:
    """Refuse anything that is not an instance of an algorithm."""
    if isinstance(value, type):
        cure = f"That is a class; make an instance of it: {value.__name__}()."
    elif isinstance(value, Algorithm):
        return value
    else:
        cure = "Try askopt.Auto(). An operator goes into an algorithm, by keyword."
    raise refusal(name, "an object with start, ask and tell methods", value, cure)


def check_objectives(
    part: object, space: Space, cure: str = "Use Auto, which is the default, or NSGA2."
) -> None:
    """Refuse an algorithm or a ranking that would see only the first of several objectives."""
    if space.n_objectives > 1 and not getattr(part, "several_objectives", False):
        raise InputError(
            f"{type(part).__name__} takes one objective, and the problem has {space.n_objectives}. "
            f"{cure} A class of your own that takes several says several_objectives = True."
        )


def is_algorithm(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
    """Validate an attrs field that holds an algorithm."""
    checked_algorithm(checks.field_name(owner, attribute), value)


def grown(algorithm: Any, factor: float) -> Algorithm:
    """Give `algorithm` with `factor` times its population, if it has one."""
    if not hasattr(algorithm, "grown"):
        expected = "1 for an algorithm without a `grown(factor)` method"
        raise refusal("growth", expected, factor, f"{type(algorithm).__name__} has no population.")
    larger: Algorithm = algorithm.grown(factor)
    return larger


def contenders_of(algorithm: Any, state: Any, rng: Generator) -> list[Floats]:
    """List the points that an algorithm names as the finalists of a noisy run, if it names any."""
    return list(algorithm.contenders(state, rng)) if hasattr(algorithm, "contenders") else []


def in_turns(rankings: Iterable[Iterable[Any]]) -> Any:
    """Merge rankings into one array: the first of each, then the second of each, and so on."""
    return np.array([item for turn in zip_longest(*rankings) for item in turn if item is not None])

"""The protocol that every algorithm follows, a user's own included."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any, Protocol, Self, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator
from typing_extensions import TypeVar

from askopt.base import checks
from askopt.base.arrays import Floats
from askopt.base.errors import InputError, refusal
from askopt.core.population import Generation, Population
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
        parents: The parent of each point, for operators that learn. The points must then stand in
            the order in which the operators made them. If there are fewer parents, they repeat.
    """

    x: Floats
    memo: Any = None
    streams: Any = None
    source: str | None = None
    last: bool = False
    parents: Population | None = attrs.field(default=None, metadata={"stored": False})


@runtime_checkable
class Algorithm(Protocol[State]):
    """A state machine that proposes points and learns from their results.

    The algorithm itself is frozen configuration. All that changes lives in the state, which `ask`
    and `tell` update in place, and all randomness comes from `rng`. It may also have any of the
    `Abilities`.
    """

    def start(self, space: Space, rng: Generator) -> State:
        """Make the state of a new run: an attrs object or dataclass of arrays, numbers and states.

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


class _UnlessDenied(type(Protocol)):  # type: ignore[misc]
    def __instancecheck__(cls, instance: object) -> bool:
        # Every wrapper has the methods, whether or not the algorithm inside has them.
        return super().__instancecheck__(instance) and getattr(instance, "searches_locally", True)


@runtime_checkable
class LocalSearch(Algorithm[State], Protocol[State], metaclass=_UnlessDenied):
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


class Abilities(LocalSearch[State], Protocol[State]):
    """All that an algorithm may have beside `start`, `ask` and `tell`. A wrapper passes each on.

    Any part of a state may also have `stretch(factor)`, to follow a change of the budget. That is
    found at any depth, so it needs no passing on.

    Attributes:
        several_objectives: It can search for the front of several objectives.
        avoids_repeats: For a point that has been run, it is told the known result at no cost.
            On integers and choices, the points of a user's algorithm are then never moved.
    """

    several_objectives: bool
    avoids_repeats: bool

    def grown(self, factor: float) -> Self:
        """Give this algorithm with `factor` times its population."""

    def contenders(self, state: State, rng: Generator) -> Floats:
        """Name the finalists of a noisy run, best first."""

    def generation(self, state: State, rng: Generator) -> Generation | None:
        """Show the population. The state and the generator are copies, which it may change."""


def nested(algorithm: object) -> Iterator[Any]:
    """Give an algorithm, and then all those that it wraps, at any depth."""
    yield algorithm
    for part in getattr(algorithm, "wrapped", ()):
        yield from nested(part)


def checked_algorithm(name: str, value: Any) -> Algorithm:
    """Refuse anything that is not an instance of an algorithm."""
    if isinstance(value, type):
        cure = f"That is a class; make an instance of it: {value.__name__}()."
    elif isinstance(value, Algorithm):
        return value
    else:
        cure = "Try askopt.Auto(). An operator goes into an algorithm, by keyword."
    raise refusal(name, "an object with start, ask and tell methods", value, cure)


def checked_rows(name: str, given: Any, count: int) -> Any:
    """Copy a proposal's memo or streams, if it has any, into an array with a row for each point."""
    if given is None:
        return None
    expected = f"{name} must have a row for each of its {count} points"
    try:
        rows = np.array(given)
    except ValueError:
        cure = "For several things in each row, use a structured array."
        raise InputError(f"{expected}, all of one shape. {cure}") from None
    if rows.shape[:1] != (count,):
        raise InputError(f"{expected}, got shape {rows.shape}.")
    return rows


def check_objectives(
    part: object, space: Space, cure: str = "Use Auto, which is the default, or NSGA2."
) -> None:
    """Refuse an algorithm or a ranking that would see only the first of several objectives."""
    if space.n_objectives > 1 and not getattr(part, "several_objectives", False):
        *_, cause = (p for p in nested(part) if not getattr(p, "several_objectives", False))
        inside = "" if cause is part else f" So does the {type(cause).__name__} in it."
        cure = getattr(cause, "why_one_objective", cure)
        raise InputError(
            f"{type(part).__name__} takes one objective, and the problem has {space.n_objectives}."
            f"{inside} {cure} A class of your own that takes several says "
            "several_objectives = True."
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


def has_silent_part(algorithm: Any, state: Any) -> bool:
    """Whether an algorithm, or one that is running inside it, has no way to name finalists."""
    parts = algorithm.running(state) if hasattr(algorithm, "wrapped") else ()
    return not hasattr(algorithm, "contenders") or any(has_silent_part(*each) for each in parts)


def generation_of(algorithm: Any, state: Any, rng: Generator) -> Generation | None:
    """Give an algorithm's population, if it has one."""
    if not callable(show := getattr(algorithm, "generation", None)):
        return None
    if not isinstance(shown := show(state, rng), Generation | None):
        name = f"The value of {type(algorithm).__name__}.generation"
        raise refusal(name, "an askopt.Generation, or None", shown)
    return shown


def in_turns(rankings: Iterable[Iterable[Any]]) -> Any:
    """Merge rankings into one array: the first of each, then the second of each, and so on."""
    return np.array([item for turn in zip_longest(*rankings) for item in turn if item is not None])

"""The base of the algorithms that run others, which passes on each of their `Abilities`."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared.nesting import asked
from askopt.core import Floats, Generation, InputError, Population, Space, refusal
from askopt.core.algorithm import (
    Algorithm,
    LocalSearch,
    Proposal,
    contenders_of,
    generation_of,
    grown,
    in_turns,
    is_algorithm,
)


@attrs.frozen
class Composite:
    """Has the abilities of the algorithms in its fields, and says which of them are `running`."""

    @property
    def wrapped(self) -> list[Algorithm]:
        """The algorithms in its fields."""
        return [part for parts in self._parts_by_field().values() for part in parts]

    @property
    def several_objectives(self) -> bool:
        """Whether all of them take several objectives."""
        return all(getattr(part, "several_objectives", False) for part in self.wrapped)

    @property
    def avoids_repeats(self) -> bool:
        """Whether any of them asks for the known result of a point that has been run."""
        return any(getattr(part, "avoids_repeats", False) for part in self.wrapped)

    def running(self, state: Any) -> list[tuple[Algorithm, Any]]:
        """Pair each algorithm that has begun with its own state, the latest last."""
        raise NotImplementedError

    def contenders(self, state: Any, rng: Generator) -> Floats:
        """Give the finalists of the running algorithms, in turns."""
        return np.asarray(in_turns(contenders_of(*each, rng) for each in self.running(state)))

    def generation(self, state: Any, rng: Generator) -> Generation | None:
        """Show the population of the latest running algorithm that has one."""
        shown = (generation_of(part, inner, rng) for part, inner in reversed(self.running(state)))
        return next(filter(None, shown), None)

    def grown(self, factor: float) -> Self:
        """Give this algorithm with a larger population in each part that has one."""
        changes, refusals = {}, []
        for field, parts in self._parts_by_field().items():
            for place, part in enumerate(parts):
                try:
                    parts[place] = grown(part, factor)
                except InputError as error:
                    refusals.append(error)
            changes[field.alias] = tuple(parts) if self._holds_several(field) else parts[0]
        if len(refusals) == len(self.wrapped):
            raise refusals[0]
        return attrs.evolve(self, **changes)

    def _parts_by_field(self) -> dict[Any, list[Algorithm]]:
        found = {}
        for field in (field for field in attrs.fields(type(self)) if field.init):
            value = getattr(self, field.name)
            parts = list(value) if self._holds_several(field) else [value]
            if parts and all(isinstance(part, Algorithm) for part in parts):
                found[field] = parts
        return found

    def _holds_several(self, field: Any) -> bool:
        return isinstance(getattr(self, field.name), tuple | list)


@attrs.define(eq=False)
class WrapperState:
    """The state of a wrapper that keeps nothing of its own."""

    inner: Any


@attrs.frozen
class Wrapper(Composite):
    """A base for a frozen attrs class that runs another algorithm, and keeps all its abilities.

    As it stands, it passes every call on. Override `ask` or `tell` to change what passes. To keep
    something between calls, override `start`, and give your state the other one's as `inner`.

    Args:
        algorithm: The algorithm inside.
    """

    algorithm: Algorithm = attrs.field(validator=is_algorithm)

    @property
    def searches_locally(self) -> bool:
        """Whether the algorithm inside is a `LocalSearch`, which makes this one too."""
        return isinstance(self.algorithm, LocalSearch)

    def start(self, space: Space, rng: Generator) -> Any:
        """Start the inner algorithm."""
        return WrapperState(self.algorithm.start(space, rng))

    def ask(self, state: Any, rng: Generator) -> Proposal:
        """Pass on the inner algorithm's proposal."""
        return asked(*self.running(state)[-1], rng)

    def tell(self, state: Any, results: Population, memo: Any, rng: Generator) -> None:
        """Pass results to it."""
        algorithm, inner = self.running(state)[-1]
        algorithm.tell(inner, results, memo, rng)

    def running(self, state: Any) -> list[tuple[Algorithm, Any]]:
        """Pair the inner algorithm with its state."""
        return [(self.algorithm, state.inner)]

    def start_at(self, space: Space, origin: Population, step: float, rng: Generator) -> Any:
        """Start as usual, but with the inner search at one evaluated point."""
        begun = _StartedAt(self._local_search, origin, step)
        return attrs.evolve(self, algorithm=begun).start(space, rng)

    def best(self, state: Any) -> Population:
        """Give the best point of the inner search."""
        return self._local_search.best(self.running(state)[-1][1])

    @property
    def _local_search(self) -> LocalSearch:
        if not isinstance(self.algorithm, LocalSearch):
            name = f"{type(self).__name__}.algorithm"
            raise refusal(name, "a LocalSearch, such as SolisWets()", self.algorithm)
        return self.algorithm


@attrs.frozen
class _StartedAt(Wrapper):
    """Stands in for a local search while its wrapper starts."""

    origin: Population
    step: float

    def start(self, space: Space, rng: Generator) -> Any:
        return self._local_search.start_at(space, self.origin, self.step, rng)

    def running(self, state: Any) -> list[tuple[Algorithm, Any]]:
        return [(self.algorithm, state)]

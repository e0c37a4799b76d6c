"""Keeping the memories of the operators that learn, for any algorithm that holds some."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from numbers import Number
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared.clock import Clock, check_horizon
from askopt.algorithms.shared.nesting import Outstanding, asked
from askopt.algorithms.shared.parts import Path, fields_of, parts_of, replaced
from askopt.algorithms.shared.wrapping import Wrapper
from askopt.core import Algorithm, Generation, Indices, InputError, Population, Proposal, Space
from askopt.operators.learning import (
    FROZEN_ERRORS,
    ONE_NOTE,
    USE_MEMORY,
    Context,
    Learner,
    Outcome,
    lent,
    with_fields,
)


@attrs.define(eq=False)
class LearningState:
    """A memory for each learner, and the best point so far, which at first is a failure."""

    memories: list[Any]
    own_clock: Clock
    best: Population
    inner: Any = None
    out: Outstanding = attrs.Factory(Outstanding)  # an owner is (parents, each learner's notes)

    @property
    def clock(self) -> Clock:
        """The inner algorithm's clock, if it keeps one, so that all its operators agree."""
        inner = getattr(self.inner, "clock", None)
        return inner if isinstance(inner, Clock) else self.own_clock


@attrs.frozen
class Learning(Wrapper):
    """Lends each `Learner` in `algorithm` its memory, and tells it how its offspring did."""

    def start(self, space: Space, rng: Generator) -> LearningState:
        """Give each learner its first memory."""
        learners = list(self._learners.values())
        failure = space.population(
            np.zeros((1, space.size)), np.full((1, space.layout.width), np.inf)
        )
        memories = [learner.first_memory(space) for learner in learners]
        for learner, memory in zip(learners, memories, strict=True):
            if isinstance(memory, Number):
                name = type(learner).__name__
                raise InputError(
                    f"{name}.first_memory gave a number, which cannot change. {USE_MEMORY}"
                )
        state = LearningState(memories, Clock(space.budget), failure)
        state.inner = self._lending(state)[0].start(space, rng)
        check_horizon(self.algorithm, learners, state.clock.horizon)
        return state

    def ask(self, state: LearningState, rng: Generator) -> Proposal:
        """Pass on the inner algorithm's proposal, and keep its parents and the notes on it."""
        notes: list[list[Any]] = [[] for _ in state.memories]
        algorithm, learners = self._lending(state, notes)
        with _unchanged(learners):
            proposal = asked(algorithm, state.inner, rng)
        state.own_clock.spent += len(rows := np.arange(len(proposal.x)))
        if proposal.parents is None:
            self._refuse_notes(notes)
            return state.out.passed_on(proposal, (None, [None] * len(notes)))
        parents = proposal.parents[rows % len(proposal.parents)]
        noted = [np.concatenate(each) if each else None for each in notes]
        for learner, each in zip(learners, noted, strict=True):
            if each is not None and len(each) not in (len(proposal.parents), len(rows)):
                raise InputError(
                    f"{type(learner).__name__} noted {len(each)} rows for "
                    f"{len(proposal.parents)} offspring. {ONE_NOTE}"
                )
        return state.out.passed_on(proposal, (parents, noted))

    def tell(
        self, state: LearningState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results on to the algorithm, and then to each learner."""
        (parents, notes), inner_memo = state.out.routed(memo, (None, [None] * len(state.memories)))
        algorithm, learners = self._lending(state)
        rows = np.zeros(len(results), np.intp) if memo is None or parents is None else memo[:, 1]
        parents = (state.best if parents is None else parents)[rows]
        with _unchanged(learners):
            algorithm.tell(state.inner, results, inner_memo, rng)
            for learner, noted in zip(learners, notes, strict=True):
                own = None if noted is None else noted[rows % len(noted)]
                learner.learn(Outcome(results, parents, own))
        everyone = state.best + results
        state.best = everyone[everyone.best(1)]

    def generation(self, state: LearningState, rng: Generator) -> Generation | None:
        """Show the inner algorithm's population, with each memory under its learner's keyword."""
        names = (".".join(map(str, path)) for path in self._learners)
        shown, memories = super().generation(state, rng), zip(names, state.memories, strict=True)
        return shown and attrs.evolve(shown, memories=shown.memories | dict(memories))

    def running(self, state: LearningState) -> list[tuple[Algorithm, Any]]:
        """Pair the inner algorithm, whose learners have their memories, with its state."""
        return [(self._lending(state)[0], state.inner)]

    @cached_property
    def _learners(self) -> dict[Path, Learner]:
        return _learners_in(self.algorithm)

    def _lending(
        self, state: LearningState, notes: list[list[Any]] | None = None
    ) -> tuple[Algorithm, list[Learner]]:
        algorithm, clock, learners = self.algorithm, state.clock, []
        for place, (path, learner) in enumerate(self._learners.items()):
            progress = clock.progress if clock.horizon else None
            context = Context(state.memories[place], progress, notes[place] if notes else None)
            learners.append(lent(learner, context))
            algorithm = replaced(algorithm, path, learners[-1])
        return algorithm, learners

    def _refuse_notes(self, notes: list[list[Any]]) -> None:
        for learner, noted in zip(self._learners.values(), notes, strict=True):
            if noted:
                raise InputError(
                    f"{type(learner).__name__} makes notes on offspring, which "
                    f"{type(self.algorithm).__name__} does not trace to their parents here. Use "
                    "it to vary offspring in Evolution, DE, SRDE, Memetic or CoolingEA."
                )


def with_learning(part: Any) -> Any:
    """Wrap each algorithm of a composition that holds a `Learner`, so that a restart forgets."""
    for _, each in parts_of(part):
        _refuse_a_deaf_learner(each)
    return _wrapped(part)


def _wrapped(part: Any) -> Any:
    if not _learners_in(part):
        return part
    if isinstance(part, tuple | list):
        return type(part)(map(_wrapped, part))
    if not _is_algorithm(part):
        return part
    changes = {name: _wrapped(value) for name, value in fields_of(part).items()}
    if attrs.has(type(part)):  # made anew, since it may derive something from its fields
        # An algorithm that names the very class of a part reaches into that one's state.
        fields = [f for f in attrs.fields(type(part)) if f.init and not attrs.has(f.type or object)]
        part = attrs.evolve(part, **{field.alias: changes[field.name] for field in fields})
    else:
        part = with_fields(part, **changes)
    return Learning(part) if _learners_in(part) else part


@contextmanager
def _unchanged(learners: list[Learner]) -> Iterator[None]:
    """Refuse a change of a learner's own attributes. It is a copy, so the change would be lost."""
    before = [fields_of(learner) for learner in learners]
    try:
        yield
    except AttributeError as error:
        if isinstance(error, FROZEN_ERRORS) or not error.name:
            error.add_note(f"An operator must not change. {USE_MEMORY}")
        raise
    for learner, old in zip(learners, before, strict=True):
        for name, value in fields_of(learner).items():
            is_cached = isinstance(getattr(type(learner), name, None), cached_property)
            if value is not old.get(name) and not is_cached:
                raise InputError(
                    f"{type(learner).__name__} changed its own {name!r}, which the search does not "
                    f"keep. {USE_MEMORY}"
                )


def _refuse_a_deaf_learner(part: object) -> None:
    learn = getattr(part, "learn", None)
    listens = inspect.ismethod(learn) and "outcome" in inspect.signature(learn).parameters
    if (listens or hasattr(part, "first_memory")) and not isinstance(part, Learner):
        name = type(part).__name__
        raise InputError(f"{name} would never learn, since it is no Learner. {USE_MEMORY}")


def _is_algorithm(part: object) -> bool:
    return isinstance(part, Algorithm)


def _learners_in(part: Any) -> dict[Path, Learner]:
    return {path: each for path, each in parts_of(part, Learning) if isinstance(each, Learner)}

"""How an operator of any role learns, and sees the search's progress, while it stays frozen."""

import copy
from dataclasses import FrozenInstanceError
from typing import Any, TypeVar

import attrs
import numpy as np

from askopt.core import Floats, InputError, Mask, Population, Space, refusal

Part = TypeVar("Part")

FROZEN_ERRORS = attrs.exceptions.FrozenError, FrozenInstanceError
ONE_NOTE = "Make one note, with a row for each offspring, such as np.column_stack([scales, rates])."
USE_MEMORY = (
    "Derive the class from askopt.operators.Learner, return what changes from first_memory, as in "
    "{'mean': 0.5}, and change that in place, as in self.memory['mean'] += 0.1."
)


@attrs.frozen(eq=False)
class Outcome:
    """How some offspring did, one row each.

    Args:
        offspring: The points that were run, with their results.
        parents: What each was to improve on: its parent, or else the best point before it.
        notes: What the operator noted when it made them, or None if it noted nothing.
    """

    offspring: Population
    parents: Population
    notes: Any = None

    @property
    def improved(self) -> Mask:
        """Which offspring beat their parents."""
        return (self.gain > 0) | (self.parents.failed & ~self.offspring.failed)

    @property
    def gain(self) -> Floats:
        """By how much each beat its parent: in violation, or in objective if both are feasible.

        It is 0 for the others. Of several objectives, none may be worse, and their gains add up.
        """
        new, old = self.offspring, self.parents
        with np.errstate(invalid="ignore", over="ignore"):
            drops = old.objectives - new.objectives
            gain = np.where(new.feasible & (drops >= 0).all(axis=1), drops.sum(axis=1), 0)
            gain = np.where(old.feasible, gain, old.excess.sum(axis=1) - new.excess.sum(axis=1))
        return np.where(np.isfinite(gain) & (gain > 0), gain, 0)


@attrs.frozen(eq=False)
class Context:
    """What a `Learner` is lent for one step of the search."""

    memory: Any
    progress: float | None
    notes: list[Any] | None  # None while results are told, when no offspring are made


class Learner:
    """The base of an operator, in any role, that learns or follows the search's progress.

    The operator stays frozen. Each search keeps a `memory` for it, which the study file saves, and
    which the operator's methods change in place.
    """

    __slots__ = ("_context",)
    _context: Context

    def first_memory(self, space: Space) -> Any:
        """Make the memory of a new search: a dict, an array, or what else can change in place.

        Args:
            space: The space that is searched.
        """

    def learn(self, outcome: Outcome) -> None:
        """Hear how some points did, just after the algorithm has.

        Args:
            outcome: The points, their parents, and this operator's notes on them.
        """

    @property
    def memory(self) -> Any:
        """What `first_memory` made, with all changes since."""
        if (memory := self._lent().memory) is None:
            raise InputError(
                f"{type(self).__name__} has no memory. Give it a method first_memory(self, space) "
                "that returns one, such as a dict."
            )
        return memory

    @property
    def progress(self) -> float:
        """How far the search has come, from 0 to 1.

        Set `scheduled = True` on a class that reads it, so that a search without a horizon is
        refused before its first run.
        """
        if (progress := self._lent().progress) is None:
            raise InputError(
                f"{type(self).__name__} follows the search's progress, which needs a horizon, got "
                "none. Give the optimizer a budget."
            )
        return progress

    def note(self, rows: Any) -> None:
        """Keep something about the offspring in the making, until `learn` hears how they did.

        Args:
            rows: An entry or row for each point, pair or mating that the role's method was given.
                To keep several things, give them as the columns of one array.
        """
        if (notes := self._lent().notes) is None:
            raise InputError(
                f"{type(self).__name__} made a note while results were told. Only an operator "
                "that makes offspring can. Keep anything else in its memory."
            )
        if (array := np.array(rows, ndmin=1)).dtype.hasobject:
            raise refusal(f"{type(self).__name__}'s note", "an array", rows, ONE_NOTE)
        notes.append(array)

    def _lent(self) -> Context:
        if not hasattr(self, "_context"):
            raise InputError(
                f"{type(self).__name__} has a memory only inside a search. Make it a field of an "
                "algorithm, and read optimizer.population.memories."
            )
        return self._context


def lent(learner: Learner, context: Context) -> Learner:
    """Give a copy of a learner that works in `context`."""
    return with_fields(learner, _context=context)


def with_fields(part: Part, **changes: Any) -> Part:
    """Copy an algorithm or an operator with some changes, which no validator sees."""
    twin = copy.copy(part)
    if hasattr(part, "_context"):
        changes = {"_context": part._context} | changes
    for name, value in changes.items():
        object.__setattr__(twin, name, value)
    return twin

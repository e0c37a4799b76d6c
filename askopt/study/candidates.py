"""The points that an optimizer hands out."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import attrs
import numpy as np

from askopt.core import Floats, Indices, Problem, read_only


@attrs.frozen
class Origin:
    """What the candidates of one study share."""

    problem: Problem
    key: int

    def seed(self, stream: int) -> int:
        """Scramble a number into 31 bits, which any simulator's int holds."""
        mask = 2**31 - 1
        seed = (self.key + stream) & mask
        for odd in (0x2C1B3C6D, 0x297A2D39):  # each step can be undone, so no two streams collide
            seed = ((seed ^ seed >> 15) * odd) & mask
        return seed ^ seed >> 15


class Candidate:
    """One design to evaluate. It pickles, and its `id` is all that `tell` needs."""

    __slots__ = ("_id", "_origin", "_stream", "_x")

    def __init__(self, id: int, x: Floats, stream: int, origin: Origin) -> None:
        self._id, self._x, self._stream, self._origin = id, x, stream, origin

    @property
    def id(self) -> int:
        """The number of this evaluation, counted from 0 in the order of asking."""
        return self._id

    @property
    def x(self) -> Floats:
        """The design as read-only floats, in the user's units. A choice is its index."""
        return self._x

    @property
    def params(self) -> dict[str, Any]:
        """The design as Python values, keyed by the variables' names."""
        return self._origin.problem.params(self._x)

    @property
    def seed(self) -> int:
        """A seed for a stochastic simulator, from 0 to 2³¹ − 1. It is unique, unless the
        algorithm asks for common random numbers.
        """
        return self._origin.seed(self._stream)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Candidate):
            return NotImplemented
        return self._id == other._id and np.array_equal(self._x, other._x)

    def __hash__(self) -> int:
        return hash(self._id)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._id, self._x, self._stream, self._origin)

    def __repr__(self) -> str:
        return f"Candidate(id={self._id}, params={self.params})"


class Batch(Sequence[Candidate]):
    """A sequence of candidates, each made only when it is looked at."""

    __slots__ = ("_ids", "_origin", "_streams", "_x")

    def __init__(
        self, ids: Sequence[int], x: Floats, streams: Sequence[int], origin: Origin
    ) -> None:
        x.setflags(write=False)
        self._ids, self._x, self._streams, self._origin = ids, x, streams, origin

    @property
    def ids(self) -> Indices:
        """The candidates' ids."""
        return np.fromiter(self._ids, dtype=np.intp, count=len(self._ids))

    @property
    def x(self) -> Floats:
        """All designs as one read-only array of shape (k, n), for a vectorised model."""
        return self._x

    @property
    def seeds(self) -> Indices:
        """The candidates' seeds."""
        return np.array([self._origin.seed(stream) for stream in self._streams], dtype=np.intp)

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, index: int) -> Candidate: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Candidate | Batch":
        if isinstance(index, slice):
            return Batch(self._ids[index], self._x[index], self._streams[index], self._origin)
        return Candidate(self._ids[index], self._x[index], self._streams[index], self._origin)

    def __iter__(self) -> Iterator[Candidate]:
        for row, id in enumerate(self._ids):
            yield Candidate(id, self._x[row], self._streams[row], self._origin)

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self._ids, self._x, self._streams, self._origin)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} candidates>"


def problem_of(candidate: Candidate) -> Problem:
    """Give the problem that a candidate is for, without its requirements."""
    return candidate._origin.problem


def _unpickled(id: int, x: Floats, stream: int, origin: Origin) -> Candidate:
    return Candidate(id, read_only(x), stream, origin)

"""Evaluated points, held as arrays."""

from typing import Any, Self

import attrs
import numpy as np

from askopt.base.arrays import Floats, Indices, Mask
from askopt.core.fronts import unbeaten
from askopt.core.layout import OBJECTIVE


class Columns:
    """A base for attrs classes whose fields have the same rows. Index one, and join two with +."""

    __slots__ = ()
    __match_args__: tuple[str, ...]

    def __len__(self) -> int:
        return len(getattr(self, self.__match_args__[0]))

    def __getitem__(self, rows: Indices | Mask | slice) -> Self:
        return type(self)(*[getattr(self, name)[rows] for name in self.__match_args__])

    def __setitem__(self, rows: Indices | Mask | slice, other: Self) -> None:
        for name in self.__match_args__:
            getattr(self, name)[rows] = getattr(other, name)

    def __add__(self, other: Self) -> Self:
        pairs = ((getattr(self, name), getattr(other, name)) for name in self.__match_args__)
        return type(self)(
            *[np.concatenate([a, b]) if isinstance(a, np.ndarray) else a + b for a, b in pairs]
        )


@attrs.frozen(eq=False)
class Population:
    """Points in scaled coordinates with their results, one row each.

    A failed evaluation is +inf throughout `outputs` and `excess`, so it sorts below every success.
    Index it as an array, and join two with `+`.

    Args:
        x: The points.
        outputs: The objectives, to be minimised, then the constraints and any residuals.
        excess: By how much each constraint is broken.
        n_objectives: The number of objectives.
    """

    x: Floats
    outputs: Floats
    excess: Floats
    n_objectives: int = 1

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Population":
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":  # take() is the quicker
            x, outputs = self.x.take(rows, 0), self.outputs.take(rows, 0)
            return Population(x, outputs, self.excess.take(rows, 0), self.n_objectives)
        return Population(self.x[rows], self.outputs[rows], self.excess[rows], self.n_objectives)

    def __setitem__(self, rows: Indices | Mask | slice, other: "Population") -> None:
        self.x[rows], self.outputs[rows], self.excess[rows] = other.x, other.outputs, other.excess

    def __add__(self, other: "Population") -> "Population":
        return Population(
            np.concatenate([self.x, other.x]),
            np.concatenate([self.outputs, other.outputs]),
            np.concatenate([self.excess, other.excess]),
            self.n_objectives,
        )

    @property
    def f(self) -> Floats:
        """The objective, or the first of several."""
        return self.outputs[:, OBJECTIVE]

    @property
    def objectives(self) -> Floats:
        """The objectives, one column each."""
        return self.outputs[:, : self.n_objectives]

    @property
    def failed(self) -> Mask:
        """Which evaluations failed."""
        return np.isinf(self.f)

    @property
    def feasible(self) -> Mask:
        """Which points succeeded and meet every constraint."""
        return ~(self.excess.any(axis=1) | self.failed)

    def best(self, count: int) -> Indices:
        """Find the best rows, best first: feasible ones by f, then by the sum of their excess.

        Args:
            count: The most rows to give.
        """
        with np.errstate(over="ignore"):
            return np.lexsort((self.f, self.excess.sum(axis=1)))[:count]

    def front(self) -> Indices:
        """Find the feasible rows that no other feasible row dominates."""
        rows = np.flatnonzero(self.feasible)
        return rows[unbeaten(self.objectives[rows])]


@attrs.frozen(eq=False)
class Generation:
    """What an algorithm's optional `generation(state, rng)` method shows of its population.

    Args:
        number: How many generations have followed the first sample.
        members: The population.
        step_sizes: A row for each member, in scaled coordinates, or None if it has none.
        memories: Those of the operators that learn, which the optimizer fills in.
    """

    number: int
    members: Population
    step_sizes: Floats | None = None
    memories: dict[str, Any] = attrs.field(factory=dict, kw_only=True)


def cdist(a: Floats, b: Floats, metric: Any = "euclidean") -> Floats:
    """Give the distance between each row of `a` and each of `b`, importing SciPy only now."""
    from scipy.spatial.distance import cdist

    return cdist(a, b, metric)

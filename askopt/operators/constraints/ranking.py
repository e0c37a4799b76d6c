"""Orderings of a population by objective and violation."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Indices, checks
from askopt.operators.constraints import _bubble_sort
from askopt.operators.roles import role


@role
@runtime_checkable
class Ranking(Protocol):
    """Orders a population.

    One that sets `several_objectives = True` gets a column of `f` for each, if there are several.
    """

    def rank(self, f: Floats, violation: Floats, rng: Generator) -> Indices:
        """List the rows from best to worst.

        Args:
            f: The objectives. Failed rows have inf, and must come last.
            violation: Each row's violation.
        """


@attrs.frozen
class FeasibleFirst:
    """Feasible points by objective, then the others by violation (Deb, 2000)."""

    def rank(self, f: Floats, violation: Floats, rng: Generator) -> Indices:
        """List the rows from best to worst."""
        return np.lexsort((f, violation))


@attrs.frozen
class StochasticRanking:
    """The stochastic bubble sort of Runarsson and Yao (2000); figure 2 of Runarsson (2006).

    Two feasible neighbours are compared by objective. The `fast` extra compiles the sort, and gives
    the same order.

    Args:
        pf: The chance that other neighbours are too, and not by violation.
    """

    pf: float = attrs.field(default=0.45, validator=checks.between(0, 1))

    def rank(self, f: Floats, violation: Floats, rng: Generator) -> Indices:
        """List the rows from best to worst."""
        if not violation.any():
            return np.argsort(f, kind="stable")
        by_objective = _places(f)
        # With these places, two feasible points compare by objective whatever the coin says.
        by_violation = np.where(violation == 0, by_objective, len(f) + _places(violation))
        by_violation[f == np.inf] = 2 * len(f)
        return _bubble_sort.sort(by_objective, by_violation, self.pf, rng)


def _places(values: Floats) -> Indices:
    """Count the smaller values, so that ties share a place."""
    order, places = values.argsort(), np.empty(len(values), dtype=np.intp)
    ascending = values[order]
    places[order] = ascending.searchsorted(ascending)  # much quicker for sorted queries
    return places

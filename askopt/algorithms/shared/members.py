"""Keeping a population of fixed size."""

import numpy as np

from askopt.core import Indices, Population
from askopt.core.algorithm import MAX_POPULATION


def admitted(everyone: Population, size: int) -> Indices:
    """Find the best `size` rows of the members and, after them, some newcomers.

    A member that stays keeps its row, since results that are still out may be aimed at it.
    """
    best = np.sort(everyone.best(size))
    rows = np.arange(len(best))
    rows[~np.isin(rows, best)] = best[best >= len(best)]
    return rows


def has_quorum(members: Population, size: int, least: int = 2) -> bool:
    """Whether breeding can begin. Busy workers leave no time to wait for the whole first sample."""
    return len(members) >= max(least, size // 2)


def grown_size(size: int, factor: float) -> int:
    """Multiply a population size, up to the limit."""
    return round(min(size * factor, MAX_POPULATION))

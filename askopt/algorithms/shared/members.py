"""Keeping a population of fixed size."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.clock import Clock
from askopt.core import Indices, Population, Proposal, Space, checks
from askopt.core.algorithm import MAX_POPULATION


@attrs.define(eq=False)
class Members:
    """A population, and the clock of the operators that follow a schedule."""

    space: Space
    clock: Clock
    members: Population
    sampled: bool = attrs.field(default=False, kw_only=True)

    def first_sample(
        self, sampler: ops.Sampler, size: int, rng: Generator, least: int = 2
    ) -> Proposal | None:
        """Draw points until half are in, since busy workers leave no time to wait for all."""
        if self.sampled and len(self.members) >= max(least, size // 2):
            return None
        self.sampled = True
        return Proposal(sampler.sample(size, self.space.size, rng))

    def admit(self, newcomers: Population, size: int) -> Indices:
        """Keep the best `size` of the members and, after them, the newcomers. Give their rows.

        A member that stays keeps its row, since results that are still out may be aimed at it.
        """
        everyone = self.members + newcomers
        best = np.sort(everyone.best(size))
        rows = np.arange(len(best))
        rows[~np.isin(rows, best)] = best[best >= len(best)]
        self.members = everyone[rows]
        return rows


def size_field(default: int | None, least: int) -> Any:
    """Make an attrs field that holds a population size."""
    return attrs.field(default=default, validator=checks.count(least, MAX_POPULATION))


def grown_size(size: int, factor: float) -> int:
    """Multiply a population size, up to the limit."""
    return round(min(size * factor, MAX_POPULATION))

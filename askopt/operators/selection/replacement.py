"""Ways to pick the members that make room for offspring."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Indices, Population
from askopt.operators.roles import role


@role
@runtime_checkable
class Replacement(Protocol):
    """Picks the members that make room for offspring."""

    def victims(self, members: Population, ranks: Floats, count: int, rng: Generator) -> Indices:
        """Give different rows.

        Args:
            members: The population.
            ranks: Rank 1 is the best, and members may share a rank.
            count: The number of rows to give.
        """


@attrs.frozen
class ReplaceWorst:
    """The lowest ranks go, as in Molina and others (2005) and section 3.2.1 of Koçkesen (2004)."""

    def victims(self, members: Population, ranks: Floats, count: int, rng: Generator) -> Indices:
        """Pick `count` rows, the worst first."""
        return ranks.argsort(kind="stable")[: -count - 1 : -1]


@attrs.frozen
class GroupReplacement:
    """Random members of the worst groups go; figure 3.7 of Koçkesen (2004).

    Within the best group, those with the worst means go.
    """

    def victims(self, members: Population, ranks: Floats, count: int, rng: Generator) -> Indices:
        """Pick `count` rows, the worst first."""
        within_group = np.where(ranks == ranks.min(), members.f, rng.random(len(ranks)))
        return np.lexsort((within_group, ranks))[: -count - 1 : -1]

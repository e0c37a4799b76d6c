"""Rules for how much local search an offspring gets."""

from typing import Protocol, runtime_checkable

import attrs
from numpy.random import Generator

from askopt.core import checks
from askopt.operators.roles import role


@role
@runtime_checkable
class Effort(Protocol):
    """Decides how much local search an offspring gets."""

    def allot(self, beaten: int, members: int, rng: Generator) -> int:
        """Give a number of evaluations for an offspring.

        Args:
            beaten: The number of members that it beats.
            members: The number of all members.
        """


@attrs.frozen
class ThreeCategories:
    """The better an offspring, the longer its search; table 1 of Molina, Herrera and Lozano (2005).

    One that beats nobody gets none.

    Args:
        best_depth: The evaluations for one that beats the whole population.
        depth: The evaluations for any other, if it gets a search.
        probability: The chance that it does.
    """

    best_depth: int = attrs.field(default=100, validator=checks.count(0))
    depth: int = attrs.field(default=50, validator=checks.count(0))
    probability: float = attrs.field(default=0.0625, validator=checks.between(0, 1))

    def allot(self, beaten: int, members: int, rng: Generator) -> int:
        """Give the number of evaluations for the search, or 0 for none."""
        if beaten == members:
            return self.best_depth
        return self.depth if beaten and rng.random() < self.probability else 0

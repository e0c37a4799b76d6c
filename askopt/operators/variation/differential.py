"""Offspring made from the differences between ranked parents."""

from typing import Protocol, runtime_checkable

import attrs
from numpy.random import Generator

from askopt.core import Floats, checks
from askopt.operators.roles import role


@role
@runtime_checkable
class Variation(Protocol):
    """Makes an evolution strategy's first offspring from its parents, without step sizes."""

    def vary(self, parents: Floats, rng: Generator) -> Floats:
        """Give an offspring for each of the first few parents.

        Args:
            parents: Their points, best first.
        """


@attrs.frozen
class DifferentialVariation:
    """xᵢ + γ(x₁ − xᵢ₊₁) for all parents but the last; line 10 of figure 1 in Runarsson (2006).

    Args:
        gamma: γ, the factor on the difference.
    """

    gamma: float = attrs.field(default=0.85, validator=checks.between(0, 10, above=True))

    def vary(self, parents: Floats, rng: Generator) -> Floats:
        """Give μ − 1 offspring of μ ranked parents."""
        return parents[:-1] + self.gamma * (parents[:1] - parents[1:])

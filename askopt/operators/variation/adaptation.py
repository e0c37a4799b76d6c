"""Self-adaptation of step sizes."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, checks
from askopt.operators.roles import role


@role
@runtime_checkable
class Adaptation(Protocol):
    """Varies the step sizes of an evolution strategy."""

    def adapt(self, sigma: Floats, limit: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """Give the step sizes to mutate with, and those to inherit.

        Args:
            sigma: The step sizes so far, in a row for each offspring.
            limit: The largest that they may become.
        """


@attrs.frozen
class LognormalAdaptation:
    """σ′ = σ exp(τ′N + τNⱼ), line 13 of figure 1 in Runarsson (2006).

    Args:
        rate: Sets τ′ = `rate` / √(2n) and τ = `rate` / √(2√n).
        smoothing: With this α, an offspring mutates with σ′ but inherits σ + α(σ′ − σ). Runarsson
            and Yao (2005) set it to 0.2.
    """

    rate: float = attrs.field(default=1.0, validator=checks.between(0, 10))
    smoothing: float | None = attrs.field(default=None, validator=checks.between(0, 1, above=True))

    def adapt(self, sigma: Floats, limit: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """Give the step sizes to mutate with and those to inherit."""
        count, size = sigma.shape
        shared = rng.standard_normal((count, 1)) / np.sqrt(2 * size)
        own = rng.standard_normal((count, size)) / np.sqrt(2 * np.sqrt(size))
        steps = np.minimum(sigma * np.exp(self.rate * (shared + own)), limit)
        if self.smoothing is None:
            return steps, steps
        return steps, sigma + self.smoothing * (steps - sigma)

"""Crossovers whose children take each coordinate unchanged from one parent or the other."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Stage, checks
from askopt.operators.roles import role


@role
@runtime_checkable
class Crossover(Protocol):
    """Makes children of two parents."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give a child of each pair of rows, and then any second children, and so on.

        Args:
            first: The better parents, or in differential evolution the targets, whose trials are
                the first children.
            second: The other parents, or the donors.
            stage: What is known of the search.
        """


@attrs.frozen
class BinomialCrossover:
    """Each coordinate comes from the donor or the target, by chance (Storn and Price, 1997).

    Args:
        rate: The chance that it comes from the donor.
        forced: One coordinate, drawn at random, always does. Otherwise that happens only to a child
            that would be a copy of its target.
    """

    rate: float = attrs.field(default=0.8, validator=checks.between(0, 1))
    forced: bool = attrs.field(default=False, validator=checks.is_flag)

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each target in `first` and donor in `second`."""
        count, size = first.shape
        donated = rng.random((count, size)) < self.rate
        rows = np.arange(count) if self.forced else np.flatnonzero(~donated.any(axis=1))
        donated[rows, rng.integers(size, size=len(rows))] = True
        return np.where(donated, second, first)


@attrs.frozen
class ExponentialCrossover:
    """One run of coordinates comes from the donor (Storn and Price, 1995).

    Args:
        rate: The chance at each coordinate that the run goes on. It starts anywhere, and wraps
            around.
    """

    rate: float = attrs.field(default=0.8, validator=checks.between(0, 1))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each target in `first` and donor in `second`."""
        count, size = first.shape
        start = rng.integers(size, size=(count, 1))
        length = size if self.rate == 1 else rng.geometric(1 - self.rate, size=(count, 1))
        return np.where((np.arange(size) - start) % size < length, second, first)


@attrs.frozen
class SimpleCrossover:
    """The parents swap tails at a random cut; section 2.3.2 of Koçkesen (2004)."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give two children for each pair."""
        count, size = first.shape
        head = np.arange(size) < rng.integers(1, max(size, 2), size=(count, 1))
        return np.concatenate([np.where(head, first, second), np.where(head, second, first)])


@attrs.frozen
class DiscreteCrossover:
    """Each coordinate comes from either parent alike; section 2.3.2 of Koçkesen (2004)."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each pair."""
        return np.where(rng.random(first.shape) < 0.5, first, second)

"""First samples of the unit box."""

from typing import Protocol, runtime_checkable

import attrs
from numpy.random import Generator

from askopt.core import Floats, refusal
from askopt.operators.roles import role


@role
@runtime_checkable
class Sampler(Protocol):
    """Draws the first points."""

    def sample(self, count: int, size: int, rng: Generator) -> Floats:
        """Draw points in the unit box.

        Args:
            count: The number of points.
            size: The number of coordinates.
        """


@attrs.frozen
class Uniform:
    """Independent uniform points, as in Runarsson (2006) and Liu, Fan and Goodman (2009)."""

    def sample(self, count: int, size: int, rng: Generator) -> Floats:
        """Draw `count` points."""
        return rng.random((count, size))


@attrs.frozen
class LatinHypercube:
    """One point in each equal slice of every axis (McKay, Beckman and Conover, 1979)."""

    def sample(self, count: int, size: int, rng: Generator) -> Floats:
        """Draw `count` points."""
        from scipy.stats import qmc

        return qmc.LatinHypercube(size, rng=_seed(rng)).random(count)


@attrs.frozen
class Sobol:
    """The start of a scrambled low-discrepancy sequence (Sobol, 1967), most even at powers of 2."""

    def sample(self, count: int, size: int, rng: Generator) -> Floats:
        """Draw `count` points."""
        from scipy.stats import qmc

        if size > qmc.Sobol.MAXDIM:
            limit = f"at most {qmc.Sobol.MAXDIM:,} for Sobol()"
            raise refusal("The number of variables", limit, size, "Use LatinHypercube().")
        return qmc.Sobol(size, rng=_seed(rng)).random_base2(int(count - 1).bit_length())[:count]


def _seed(rng: Generator) -> int:
    # Handed a generator, SciPy would spawn from its seed instead of drawing from its stream.
    return int(rng.integers(2**63))

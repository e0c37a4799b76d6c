"""The mutation strategies of differential evolution, as in Liu, Fan and Goodman (2009)."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Indices, checks
from askopt.operators.roles import role

# rand/2 draws five members besides the target.
MIN_POPULATION = 6


@role
@runtime_checkable
class Strategy(Protocol):
    """Makes the donor vectors of differential evolution."""

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each member.

        Args:
            x: The members' points.
            order: Their rows, from best to worst.
        """


@attrs.frozen
class _Scaled:
    scale: float = attrs.field(default=0.7, validator=checks.between(0, 2, above=True))


@attrs.frozen
class Rand1(_Scaled):
    """rand/1: a + F(b − c) (Storn and Price, 1997).

    Args:
        scale: F, the factor on a difference.
    """

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        a, b, c = _others(x, 3, rng)
        return a + self.scale * (b - c)


@attrs.frozen
class Rand2(_Scaled):
    """rand/2: a + F(b − c) + F(d − e); section 2.1 of Liu, Fan and Goodman (2009).

    Args:
        scale: F, the factor on a difference.
    """

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        a, b, c, d, e = _others(x, 5, rng)
        return a + self.scale * (b - c + d - e)


@attrs.frozen
class Best1(_Scaled):
    """best/1: best + F(a − b); section 2.1 of Liu, Fan and Goodman (2009).

    Args:
        scale: F, the factor on a difference.
    """

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        a, b = _others(x, 2, rng)
        return x[order[:1]] + self.scale * (a - b)


@attrs.frozen
class Best2(_Scaled):
    """best/2: best + F(a − b) + F(c − d) (Storn and Price, 1997).

    Args:
        scale: F, the factor on a difference.
    """

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        a, b, c, d = _others(x, 4, rng)
        return x[order[:1]] + self.scale * (a - b + c - d)


@attrs.frozen
class CurrentToBest1(_Scaled):
    """current-to-best/1: x + F(best − x) + F(a − b); section 2.1 of Liu, Fan and Goodman (2009).

    Args:
        scale: F, the factor on a difference.
    """

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        a, b = _others(x, 2, rng)
        return x + self.scale * (x[order[:1]] - x + a - b)


@attrs.frozen
class CurrentToPBest1(_Scaled):
    """current-to-pbest/1 of JADE, without its archive (Zhang and Sanderson, 2009).

    It is x + F(leader − x) + F(a − b), where each leader is one of the best few.

    Args:
        scale: F, the factor on a difference.
        share: p, the best share of the population, which has at least two members.
    """

    share: float = attrs.field(default=0.2, validator=checks.between(0, 1, above=True))

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        leaders: Floats = x[rng.choice(order[: max(round(self.share * len(x)), 2)], len(x))]
        a, b = _others(x, 2, rng)
        return x + self.scale * (leaders - x + a - b)


@attrs.frozen
class RankedRand1(_Scaled):
    """SRDE/rand/1: any + F(upper − lower); section 3.1 of Liu, Fan and Goodman (2009).

    Args:
        scale: F, the factor on a difference.
        gamma: The best share of the population, which is the upper part. The rest is the lower.
    """

    gamma: float = attrs.field(default=0.3, validator=checks.between(0, 1, above=True))

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        size = len(x)
        split = min(max(round(self.gamma * size), 1), size - 1)
        base = x[rng.integers(size, size=size)]
        upper = x[order[rng.integers(split, size=size)]]
        lower = x[order[rng.integers(split, size, size=size)]]
        return base + self.scale * (upper - lower)


@attrs.frozen
class RankedBest1(_Scaled):
    """SRDE/best/1: first + F(a − b); section 3.2 of Liu, Fan and Goodman (2009).

    The base is the first of the ranking. a and b are two different members, the target included.

    Args:
        scale: F, the factor on a difference.
    """

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        size = len(x)
        a = rng.integers(size, size=size)
        b = (a + rng.integers(1, size, size=size)) % size
        return x[order[:1]] + self.scale * (x[a] - x[b])


def _others(x: Floats, count: int, rng: Generator) -> list[Floats]:
    """Draw for each row `count` rows that differ from it and from each other."""
    size = len(x)
    taken = [np.arange(size)]
    for _ in range(count):
        drawn = rng.integers(size - len(taken), size=size)
        for skipped in np.sort(taken, axis=0):
            drawn += drawn >= skipped
        taken.append(drawn)
    return [x[rows] for rows in taken[1:]]

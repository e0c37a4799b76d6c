"""When a search starts afresh, and where."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Population, Progress, Space, checks
from askopt.operators.roles import role

MANY = 128  # variables; with more, a random point is too far from anything good
SINGLE = 0.6  # the chance that a hop changes no further value


@role
@runtime_checkable
class RestartRule(Protocol):
    """Gives up a run that has not converged yet, so that a new one can start."""

    def gives_up(self, progress: Progress) -> bool:
        """Whether the run is not worth more evaluations.

        Args:
            progress: How the run is doing.
        """


@role
@runtime_checkable
class StartRule(Protocol):
    """Chooses where a local search starts."""

    def starting_point(
        self, space: Space, best: Population, first: bool, rng: Generator
    ) -> tuple[Floats, bool]:
        """Give a point, and whether its integers and choices are to stay.

        Args:
            space: The space that is searched.
            best: The best point so far. It may be empty.
            first: This is the first start.
        """


@attrs.frozen
class Stagnation:
    """Gives up a run that has lately gained too little; compare Auger and Hansen (2005).

    Args:
        catch_up: Too little is at most this share of what it trails an earlier run by.
        tolerance: So is at most this share of its own whole gain.
    """

    catch_up: float = attrs.field(default=0.05, validator=checks.between(0))
    tolerance: float | None = attrs.field(default=None, validator=checks.between(0, 1))

    def gives_up(self, progress: Progress) -> bool:
        """Whether the run is too slow."""
        stalled = self.tolerance is not None and progress.pace <= self.tolerance * progress.gained
        return stalled or (progress.behind > 0 and progress.pace <= self.catch_up * progress.behind)


@attrs.frozen
class RandomStarts:
    """Starts at the starting design, or near the middle; later anywhere, or by a hop.

    A hop changes a few integers and choices of the best point, as iterated local search does
    (Lourenço, Martin and Stützle, 2003). With over 128 variables it always goes on from the best
    point, and hops every other time.

    Args:
        first_spread: The size of the box around the middle, as a share of the start range.
        hop: The chance of a hop.
    """

    first_spread: float = attrs.field(default=0.3, validator=checks.between(0, 1))
    hop: float = attrs.field(default=0.8, validator=checks.between(0, 1))

    def starting_point(
        self, space: Space, best: Population, first: bool, rng: Generator
    ) -> tuple[Floats, bool]:
        """Give a point, and whether it is a hop."""
        x, many = rng.random(space.size), space.size > MANY
        if first and space.start is not None:
            return space.start, False
        if first:
            return np.where(space.unordered, x, 0.5 + self.first_spread * (x - 0.5)), False
        if len(best) and space.levels.any() and rng.random() < (0.5 if many else self.hop):
            return _hop(space, best.x[0], rng), True
        return (best.x[0] if many and len(best) else x), False


def _hop(space: Space, x: Floats, rng: Generator) -> Floats:
    """Change a few discrete values: an integer to a neighbour, and a choice to any other."""
    discrete = np.flatnonzero(space.levels)
    changed = rng.choice(discrete, min(rng.geometric(SINGLE), len(discrete)), replace=False)
    levels, places = space.levels[changed], space.places(x)
    way = rng.choice([-1, 1], len(changed))
    way = np.where((places[changed] + way >= 0) & (places[changed] + way < levels), way, -way)
    other = np.ceil(rng.random(len(changed)) * (levels - 1))
    places[changed] = (places[changed] + np.where(space.unordered[changed], other, way)) % levels
    return np.where(space.levels > 0, space.middles(places), x)

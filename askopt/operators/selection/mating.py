"""Ways to pick the two parents of a steady-state step."""

from typing import Protocol, TypeVar, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Population, checks
from askopt.operators.roles import role

Ranks = TypeVar("Ranks", float, Floats)


@role
@runtime_checkable
class Selection(Protocol):
    """Picks the two parents of a mating."""

    def select(self, members: Population, ranks: Floats, rng: Generator) -> tuple[int, int]:
        """Give two different rows.

        Args:
            members: The population.
            ranks: Rank 1 is the best, and members may share a rank.
        """


@attrs.frozen
class RankSelection:
    """Linear ranking with one pressure for each parent; equation 1 of Koçkesen (2004).

    Members may share a rank, as groups do (section 3.3.2).

    Args:
        pressure: η for the first parent. 1 is uniform, and at 2 the worst rank is never picked.
        second_pressure: η for the second parent.
    """

    pressure: float = attrs.field(default=1.2, validator=checks.between(1, 2))
    second_pressure: float = attrs.field(default=1.0, validator=checks.between(1, 2))

    @staticmethod
    def probabilities(ranks: Floats, pressure: float) -> Floats:
        """Give each member's chance. Rank 1 is the best, and one group alone is uniform.

        Args:
            ranks: Each member's rank.
            pressure: η, from 1 to 2.
        """
        worst = ranks.max()
        if worst == ranks.min():
            return np.full(len(ranks), 1 / len(ranks))
        weights = _linear_weights(ranks, worst, pressure)
        return np.asarray(weights / weights.sum())

    def select(self, members: Population, ranks: Floats, rng: Generator) -> tuple[int, int]:
        """Pick two different rows."""
        listed = ranks.tolist()
        first = _by_rank(listed, self.pressure, rng)
        second = _by_rank(listed, self.second_pressure, rng, barred=first)
        return first, second


@attrs.frozen
class ProportionalSelection:
    """The roulette wheel; section 2.4.2 of Koçkesen (2004).

    A member's fitness is its lead over the worst feasible member, so the objective may have any
    sign. While no member has a lead, the wheel is weighted by rank instead.
    """

    def select(self, members: Population, ranks: Floats, rng: Generator) -> tuple[int, int]:
        """Pick two different rows."""
        feasible = members.feasible
        fitness = np.zeros(len(members))
        fitness[feasible] = (
            members.f.max(initial=-np.inf, where=feasible) / 2 - members.f[feasible] / 2
        )
        picked: list[int] = []
        for _ in range(2):
            weights = fitness / fitness.max() if fitness.any() else ranks.max() + 1 - ranks
            weights[picked] = 0
            picked.append(int(rng.choice(len(weights), p=weights / weights.sum())))
            fitness[picked] = 0
        return picked[0], picked[1]


@attrs.frozen
class TournamentSelection:
    """Each parent is the best of a few different members; section 2.4.2 of Koçkesen (2004).

    Args:
        size: Their number.
    """

    size: int = attrs.field(default=2, validator=checks.count(1))

    def select(self, members: Population, ranks: Floats, rng: Generator) -> tuple[int, int]:
        """Pick two different rows."""
        entrants = rng.permutation(len(ranks))
        first = entrants[ranks[entrants[: self.size]].argmin()]
        entrants = rng.permutation(entrants[entrants != first])
        return int(first), int(entrants[ranks[entrants[: self.size]].argmin()])


@attrs.frozen
class NegativeAssortativeMating:
    """A random member, and the furthest of a few others (Molina and others, 2005).

    Args:
        suitors: The number of those others.
    """

    suitors: int = attrs.field(default=3, validator=checks.count(1))

    def select(self, members: Population, ranks: Floats, rng: Generator) -> tuple[int, int]:
        """Pick two different rows."""
        drawn = rng.permutation(len(ranks))[: 1 + self.suitors]
        x = members.x.take(drawn, 0)
        return drawn.item(0), drawn.item(1 + np.square(x[1:] - x[0]).sum(axis=1).argmax())


def _linear_weights(ranks: Ranks, worst: float, pressure: float) -> Ranks:
    return pressure - 2 * (pressure - 1) * (ranks - 1) / (worst - 1)


def _by_rank(ranks: list[float], pressure: float, rng: Generator, barred: int = -1) -> int:
    """Draw by rejection, which for one row is much quicker than building the wheel."""
    worst = max(ranks)
    uniform = pressure == 1 or all(rank == worst for row, rank in enumerate(ranks) if row != barred)
    while True:
        row = int(rng.random() * len(ranks))
        if row != barred and (
            uniform or rng.random() * pressure < _linear_weights(ranks[row], worst, pressure)
        ):
            return row

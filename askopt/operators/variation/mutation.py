"""Mutations.

Each changes each coordinate with probability `rate`. With `one_gene`, it changes each row with that
probability, in one coordinate.
"""

from typing import ClassVar, Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import FAR, Floats, Mask, Stage, checks
from askopt.operators.roles import role

NARROWING = 0.15  # what is left of many-scale steps at the end


@role
@runtime_checkable
class Mutation(Protocol):
    """Changes points at random."""

    def mutate(self, x: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give a mutant of each row.

        Args:
            x: The points.
            stage: What is known of the search.
        """


@attrs.frozen
class _Mutation:
    rate: float = attrs.field(default=0.125, validator=checks.between(0, 1))
    one_gene: bool = attrs.field(default=False, kw_only=True, validator=checks.is_flag)

    def _chosen(self, x: Floats, rng: Generator) -> Mask:
        draws = rng.random(x.shape)
        if not self.one_gene:
            return draws < self.rate
        genes = np.zeros(x.shape, dtype=bool)
        for row, draw in enumerate(rng.random(len(x)).tolist()):
            genes[row, draws[row].argmin()] = draw < self.rate
        return genes


@attrs.frozen
class RandomMutation(_Mutation):
    """A uniform value within the bounds, or else the start range (Michalewicz, 1996).

    Args:
        rate: The chance that a coordinate changes, or with `one_gene` that a point does.
        one_gene: Change at most one coordinate of each point.
    """

    def mutate(self, x: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give the mutated rows."""
        drawn = rng.uniform(*stage.space.finite_bounds, size=x.shape)
        return np.where(self._chosen(x, rng), drawn, x)


@attrs.frozen
class GaussianMutation(_Mutation):
    """A normal step (Schwefel, 1981).

    Args:
        rate: The chance that a coordinate changes, or with `one_gene` that a point does.
        sigma: Its deviation, as a share of the start range.
        one_gene: Change at most one coordinate of each point.
    """

    sigma: float = attrs.field(default=0.1, validator=checks.between(0, above=True))

    def mutate(self, x: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give the mutated rows."""
        return np.where(self._chosen(x, rng), rng.normal(x, self.sigma), x)


@attrs.frozen
class NonUniformMutation(_Mutation):
    """A step towards a bound that shrinks over the run (Michalewicz, 1996).

    It covers the share 1 − r^((1 − t)^`exponent`) of the way, for uniform r and progress t. An
    infinite bound counts as one start range away.

    Args:
        rate: The chance that a coordinate changes, or with `one_gene` that a point does.
        exponent: The larger it is, the sooner the steps shrink.
        one_gene: Change at most one coordinate of each point.
    """

    scheduled: ClassVar[bool] = True

    exponent: float = attrs.field(default=5.0, validator=checks.between(0, above=True))

    def mutate(self, x: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give the mutated rows."""
        chosen, draws = self._chosen(x, rng), rng.random((2, *x.shape))
        if not np.count_nonzero(chosen):  # the usual case for one row
            return x.copy()
        bound = np.where(draws[0] < 0.5, stage.space.upper, stage.space.lower)
        way = np.where(np.abs(bound) < FAR, bound - x, np.sign(bound))
        share = 1 - draws[1] ** ((1 - stage.progress) ** self.exponent)
        return np.where(chosen, x + share * way, x)


@attrs.frozen
class PolynomialMutation:
    """A step within the bounds (Deb and Goyal, 1996).

    Args:
        eta: The larger it is, the shorter the steps are.
        rate: The chance that a coordinate changes. By default it is 1/n for n of them, and at most
            ½.
    """

    eta: float = attrs.field(default=20.0, validator=checks.between(0))
    rate: float | None = attrs.field(default=None, validator=checks.between(0, 1))

    def mutate(self, x: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give the mutated rows."""
        space, (chosen, side, u) = stage.space, rng.random((3, *x.shape))
        rate = min(1 / space.size, 0.5) if self.rate is None else self.rate
        low, high = space.finite_bounds
        room = np.where(side < 0.5, x - space.lower, space.upper - x) / (high - low)
        beyond = (1 - np.clip(room, 0, 1)) ** (self.eta + 1)  # the chance of leaving the bounds
        step = (high - low) * (1 - (u + (1 - u) * beyond) ** (1 / (self.eta + 1)))
        return np.where(chosen < rate, x + np.where(side < 0.5, -step, step), x)


@attrs.frozen
class ManyScaleMutation:
    """Moves of every kind and size, for a model to choose among.

    Half are normal steps in some of the coordinates, as in Regis and Shoemaker's DYCORS (2013),
    whose size shrinks with the progress. The others follow the pool: along the line to a member,
    along the difference of two, or by taking some of a member's coordinates.

    Args:
        least: The smallest size of a normal step.
        most: The largest size of a normal step.
    """

    least: float = attrs.field(default=0.02, validator=checks.between(0, 1, above=True))
    most: float = attrs.field(default=1.0, validator=checks.between(0, 10, above=True))

    def mutate(self, x: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give a mutant of each row."""
        space, (kind, share, scale, way) = stage.space, rng.random((4, len(x), 1))
        scale = self.least * (self.most / self.least) ** scale * NARROWING**stage.progress
        one, other = stage.pool[rng.integers(len(stage.pool), size=(2, len(x)))]
        chosen = (draws := rng.random(x.shape)) <= np.maximum(share**2, draws.min(axis=1)[:, None])
        steps = np.maximum(scale, space.cells_at(x) * way) * rng.standard_normal(x.shape)
        moves = (
            chosen * np.where(space.unordered, rng.random(x.shape) - x, steps),
            (one - x) * (1.5 * way - 0.5),
            (one - other) * np.minimum(3 * scale, 1),
        )
        kinds = [kind < 0.5, kind < 0.7, kind < 0.85]
        return np.asarray(x + np.select(kinds, moves, chosen * (one - x)))

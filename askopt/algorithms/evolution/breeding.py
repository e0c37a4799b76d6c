"""Making offspring by any mix of variation operators, one after the other."""

from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.evolution_strategy.base import first_sigma
from askopt.core import Floats, Indices, InputError, Stage, refusal
from askopt.operators.roles import cure_for

Step: TypeAlias = ops.Crossover | ops.Mutation | ops.Variation | ops.Adaptation
FIELD = "Evolution.variation"


@attrs.define(eq=False)
class Brood:
    """Offspring in the making. Each begins as a copy of its parent, and has that one's mate.

    `stage.pool` and `pool_sigma` are the population's, best first, and `parents` and `mates` are
    rows of it.
    """

    stage: Stage
    pool_sigma: Floats
    parents: Indices
    mates: Indices
    x: Floats = attrs.Factory(lambda self: self.stage.pool[self.parents], takes_self=True)
    sigma: Floats = attrs.Factory(lambda self: self.pool_sigma[self.parents], takes_self=True)

    def vary(
        self,
        step: Step,
        recombination: ops.Recombination,
        bounds: ops.BoundHandling,
        rng: Generator,
    ) -> None:
        """Change the offspring by one operator, and bring them back within the bounds."""
        stage, space, lengths = self.stage, self.stage.space, None
        if isinstance(step, ops.Crossover):
            children = step.cross(self.x, stage.pool[self.mates], stage, rng)
            count = len(self.x)  # of a pair's several children, each is as likely to go on
            x = children[
                rng.integers(len(children) // count, size=count) * count + np.arange(count)
            ]
        elif isinstance(step, ops.Mutation):
            x = step.mutate(self.x, stage, rng)
        elif isinstance(step, ops.Variation):
            varied, x = step.vary(stage.pool, rng), self.x.copy()
            parents, firstborn = np.unique(self.parents, return_index=True)
            parents, firstborn = parents[parents < len(varied)], firstborn[parents < len(varied)]
            x[firstborn] += varied[parents] - stage.pool[parents]
        else:
            mixed = recombination.recombine(self.sigma, self.pool_sigma, rng)
            limit = (space.upper - space.lower) * first_sigma(space)
            lengths, self.sigma = step.adapt(mixed, limit, rng)
            x = self.x + lengths * rng.standard_normal(lengths.shape)
        self.x = bounds.repair(x, self.x, lengths, space, rng)


def as_steps(given: Any) -> tuple[Step, ...]:
    """Take one operator or a list of them, and refuse a mix that cannot make offspring."""
    steps = tuple(given) if isinstance(given, list | tuple) else (given,)
    for step in steps:
        if isinstance(step, type) or not isinstance(step, Step):
            expected = "crossovers, mutations, DifferentialVariation or LognormalAdaptation"
            cure = "It goes into DE(strategy=...)." if isinstance(step, ops.Strategy) else ""
            raise refusal(FIELD, expected, step, f"{cure_for(step)} {cure}".strip())
    if not steps:
        raise refusal(FIELD, "at least one operator", given, "Try [BlendCrossover()].")
    if len(adapting := [step for step in steps if isinstance(step, ops.Adaptation)]) > 1:
        names = " and ".join(type(step).__name__ for step in adapting)
        raise InputError(f"{FIELD} has {names}, but one set of step sizes. Keep one of them.")
    if all(isinstance(step, ops.Variation) for step in steps):
        raise InputError(
            f"{FIELD} has {type(steps[0]).__name__} alone, which moves one child of each parent, "
            "and leaves the others as copies. Add a mutation, a crossover or LognormalAdaptation."
        )
    return steps

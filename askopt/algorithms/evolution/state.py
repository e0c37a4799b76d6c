"""What `Evolution` keeps between its steps."""

from typing import Self

import attrs
import numpy as np

from askopt.algorithms.shared import Clock
from askopt.algorithms.shared.refinement import Refinements
from askopt.algorithms.shared.replication import Replicator
from askopt.core import Floats, Moments, Population, Space
from askopt.core.population import Columns


@attrs.frozen(eq=False)
class Individuals(Columns):
    """Points with their mean results, their step sizes (NaN if not known), and their samples."""

    points: Population
    sigma: Floats
    variance: Floats
    count: Floats

    @classmethod
    def of(
        cls, points: Population, sigma: Floats | None = None, moments: Moments | None = None
    ) -> Self:
        """Fill in what is not known of some points."""
        sigma = np.full(points.x.shape, np.nan) if sigma is None else sigma
        if moments is None:
            return cls(points, sigma, np.zeros(len(points)), np.ones(len(points)))
        return cls(points, sigma, moments.variance, moments.count)


@attrs.define(eq=False)
class EvolutionState:
    """The members, best first, with their ranks, and the offspring told since they were chosen."""

    space: Space
    clock: Clock
    replicator: Replicator
    members: Individuals
    newcomers: Individuals
    worst: Floats
    ranks: Floats = attrs.Factory(lambda: np.empty(0))
    refinements: Refinements = attrs.Factory(Refinements)
    sampled: bool = False
    generations: int = 0

"""The latest means of a noisy search, and which seeds they share."""

from typing import Self

import attrs
import numpy as np

from askopt.algorithms.shared import SQUARABLE
from askopt.algorithms.stochastic_trust_region import settings
from askopt.core import OBJECTIVE, Floats, Indices, Mask, Population, Space
from askopt.core.population import Columns


@attrs.frozen(eq=False)
class Samples(Columns):
    """Each row of `means` is of `counts` successful runs, under the `seeds` seeds of its batch.

    Batches are numbered upwards. A point from outside has a negative number of its own.
    """

    means: Population
    batches: Indices
    seeds: Floats
    counts: Floats

    @classmethod
    def none(cls, space: Space) -> Self:
        """Begin with no samples."""
        return cls(space.nobody(), np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))

    @property
    def unusable(self) -> Mask:
        """The points that always crashed, or whose f is a penalty, which would swamp a model."""
        f, failed = clipped_outputs(self.means)[:, OBJECTIVE], self.means.failed
        if failed.all():
            return failed
        best, middle = np.quantile(f[~failed], [0, 0.5], method="lower")
        is_penalty = (f - middle > settings.PENALTY_RATIO * (middle - best)) & (middle > best)
        return np.asarray(failed | is_penalty)

    @property
    def shared(self) -> Floats:
        """The covariance of the means, if all the noise were an offset of variance 1 a seed."""
        shared = (self.batches == self.batches[:, None]) / self.seeds
        np.fill_diagonal(shared, 1 / self.counts)
        return np.asarray(shared)


def clipped_outputs(points: Population) -> Floats:
    """Give the outputs, at a size that a model can square."""
    return np.clip(points.outputs, -SQUARABLE, SQUARABLE)

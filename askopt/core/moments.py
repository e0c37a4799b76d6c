"""Running means and variances of replicated evaluations."""

from typing import Self

import attrs
import numpy as np

from askopt.base.arrays import Floats, Indices
from askopt.core.layout import OBJECTIVE
from askopt.core.population import Columns

# Sums are kept this much smaller, so that a penalty near the largest float cannot overflow them.
SHRINK = 2.0**-40


@attrs.define(eq=False)
class Moments(Columns):
    """For each of some points: its number of samples, its mean outputs and its variance of f.

    The sums are of differences from one of the point's own samples, so a constant output has
    exactly its value as its mean, and exactly 0 as its variance.
    """

    count: Floats
    origin: Floats
    sums: Floats
    squares: Floats

    @classmethod
    def blank(cls, points: int, width: int) -> Self:
        """Begin with no samples of `points` points, each with `width` outputs."""
        rows = points, width
        return cls(np.zeros(points), np.zeros(rows), np.zeros(rows), np.zeros(points))

    def add(self, points: Indices, outputs: Floats) -> None:
        """Count each row of `outputs` as a sample of its point. Failed rows are left out."""
        if not (succeeded := np.isfinite(outputs[:, OBJECTIVE])).all():
            points, outputs = points[succeeded], outputs[succeeded]
        first = self.count[points] == 0
        self.origin[points[first]] = outputs[first]
        offsets = SHRINK * outputs - SHRINK * self.origin[points]
        np.add.at(self.count, points, 1.0)
        np.add.at(self.sums, points, offsets)
        with np.errstate(over="ignore"):
            np.add.at(self.squares, points, (offsets[:, OBJECTIVE] / SHRINK) ** 2)

    @property
    def mean(self) -> Floats:
        """The mean outputs, and +inf for a point without a sample."""
        count = self.count[:, None]
        shrunk = SHRINK * self.origin + self.sums / np.maximum(count, 1)
        return np.where(count > 0, shrunk / SHRINK, np.inf)

    @property
    def variance(self) -> Floats:
        """The sample variance of f, and 0 for a point with fewer than two samples."""
        with np.errstate(over="ignore", invalid="ignore"):
            total = self.sums[:, OBJECTIVE] / SHRINK
            scatter = self.squares - total**2 / np.maximum(self.count, 1)
        scatter = np.where(np.isfinite(scatter), np.maximum(scatter, 0), np.inf)
        return np.asarray(scatter / np.maximum(self.count - 1, 1))


def pooled_variance(variance: Floats, count: Floats) -> tuple[float, float]:
    """Give the pooled variance and its degrees of freedom, which are 0 without replication."""
    freedom = np.maximum(count - 1, 0)
    total = float(freedom.sum())
    return (float((freedom / total) @ variance) if total else 0.0), total


def half_widths(variance: Floats, count: Floats, alpha: float) -> Floats:
    """Give the half widths of t intervals for the means, at level 1 − `alpha`.

    A point with one sample borrows the others' pooled variance. If there is none, it gets inf.
    """
    from scipy.special import stdtrit

    freedom = count - 1
    if (single := freedom < 1).any():
        pooled, pooled_freedom = pooled_variance(variance, count)
        if not pooled_freedom:
            return np.full(len(count), np.inf)
        variance = np.where(single, pooled, variance)
        freedom = np.where(single, pooled_freedom, freedom)
    return np.asarray(stdtrit(freedom, 1 - alpha / 2) * np.sqrt(variance / count))

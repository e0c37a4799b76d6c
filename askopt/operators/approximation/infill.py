"""Judging what a run would add to a front, from a model's guess of its costs."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, checks
from askopt.operators.roles import role

MAX_CORNERS = 500  # with many objectives there are too many, so they are sampled
LOGISTIC = 0.58  # the scale of the logistic distribution that is nearest to a standard normal one
SHARPEST = 1e-6  # of the front's extent; single precision shows no finer doubt
TAIL = 12.0  # in scales; from here on, softplus is its asymptote


@role
@runtime_checkable
class Infill(Protocol):
    """Judges what a run would add to a front, whose costs go from 0 to about 1."""

    def promise(self, means: Floats, deviations: Floats, targets: Floats) -> Floats:
        """Give the logarithm of what each point is worth, at each of the targets.

        Args:
            means: A row of guessed costs for each point.
            deviations: The standard deviations of those guesses.
            targets: What the method `targets` gave.
        """

    def targets(self, front: Floats, worst: Floats, rng: Generator) -> Floats:
        """Give a row of costs for each place where the front could gain.

        Args:
            front: A row of costs for each point of the front.
            worst: The worst of each cost in the first sample.
        """


@attrs.frozen
class ExpectedVolume:
    """The largest box that a point can expect to add to the front's hypervolume.

    That is a lower bound of the expected improvement of Emmerich, Giannakoglou and Naujoks (2006),
    at a cost that does not explode with the number of objectives.

    Args:
        margin: How far the volume reaches beyond the front, as a share of the front's extent. A
            large margin seeks the ends, and a small one fills the gaps.
        boldness: Multiplies the model's doubts, so a large value explores.
        wide: Let the volume reach at least to the worst of the first sample, so that a front with
            one small piece finds its others.
    """

    margin: float = attrs.field(default=0.2, validator=checks.between(0, 1000, above=True))
    boldness: float = attrs.field(default=1.0, validator=checks.between(0, 100))
    wide: bool = attrs.field(default=False, validator=checks.is_flag)

    def targets(self, front: Floats, worst: Floats, rng: Generator) -> Floats:
        """Give the upper corners of boxes that no point dominates (Klamroth and others, 2015).

        Each begins at a point of the front, and rises along one axis after another until it
        touches the region that the front dominates.
        """
        (count, size), limit = front.shape, np.maximum(1 + self.margin, worst * self.wide)
        starts = count * size * (1 + (size > 2))
        picked = rng.permutation(starts)[:MAX_CORNERS]
        row, axis, way = picked % count, picked // count % size, 1 - 2 * (picked // (count * size))
        corners, each = np.minimum(front[row], limit), np.arange(len(row))
        below = front.T[:, None] < corners.T[:, :, None]
        axes_below = below.sum(axis=0, dtype=np.int8)
        for _ in range(size):
            axis = (axis + way) % size
            values, others = front.T[axis], axes_below - below[axis, each]
            stops = np.where(others == size - 1, values, limit[axis, None])
            corners[each, axis] = top = stops.min(axis=1)
            axes_below = others + (values < top[:, None])
        return np.unique(np.minimum(corners, limit), axis=0)

    def promise(self, means: Floats, deviations: Floats, targets: Floats) -> Floats:
        """Give the logarithm of the volume that each point expects in each box."""
        # A logistic error makes each expected side a softplus, and forgives a model more.
        scales = LOGISTIC * self.boldness * deviations + SHARPEST
        means, scales, targets = (
            np.clip(a, -1e9, 1e9).astype("f") for a in (means, scales, targets)
        )
        logs = np.log(scales).sum(axis=1, keepdims=True)
        for mean, scale, tops in zip(means.T, scales.T, targets.T, strict=True):
            lead = (tops - mean[:, None]) / scale[:, None]
            near = np.maximum(lead, -TAIL)
            side = np.maximum(near, 0) + np.log1p(np.exp(-np.minimum(np.abs(near), TAIL)))
            logs = logs + np.log(side) + (lead - near)
        return np.asarray(logs, dtype=float)

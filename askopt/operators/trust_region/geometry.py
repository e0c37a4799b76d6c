"""The interpolation set, and the geometry steps that keep it poised."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Indices, Mask, checks
from askopt.operators.roles import role
from askopt.operators.trust_region.models import spanning

FAR_AWAY = 2.0  # in radii; beyond this, a point covers its direction less and less
ERROR_ORDER = 3  # a quadratic's error grows with this power of the distance


@role
@runtime_checkable
class Geometry(Protocol):
    """Keeps the points of a local model well spread. Only the `moving` coordinates can change."""

    def improve(self, steps: Floats, moving: Mask, always: bool) -> Floats | None:
        """Give the step that the known ones lack most, or None if they will do.

        Args:
            steps: A row for each known point, measured from the centre.
            moving: Marks the coordinates that can change.
            always: Give a step even if they will do.
        """

    def suspects(self, ratio: float) -> bool:
        """Whether a step's outcome calls for a look at the points.

        Args:
            ratio: Its reduction ratio: the actual reduction over the predicted one.
        """

    def rows_to_fit(self, steps: Floats, moving: Mask, count: int) -> Indices | None:
        """Pick the rows to fit a model to, or None if they cannot carry one.

        Args:
            steps: A row for each known point, measured from the centre.
            moving: Marks the coordinates that can change.
            count: About how many to pick.
        """


@attrs.frozen
class LeastCovered:
    """Steps in the direction that the points say least about (Wild, Regis and Shoemaker, 2008).

    A model gets the nearest points, and as many others as span the space.

    Args:
        enough: A direction is covered once the points reach this many radii along it.
        length: The length of a geometry step, in radii.
        poor: It looks after a step whose reduction ratio is at most this.
        surprising: It also looks after a step whose reduction ratio is above this.
    """

    enough: float = attrs.field(default=0.2, validator=checks.between(0, 0.4, above=True))
    length: float = attrs.field(default=0.5, validator=checks.between(0.45, 1))
    poor: float = attrs.field(default=0.1, validator=checks.between(0, 1))
    surprising: float = attrs.field(default=1.5, validator=checks.between(1))

    def improve(self, steps: Floats, moving: Mask, always: bool) -> Floats | None:
        """Give a step along the least covered direction."""
        distances = np.linalg.norm(steps, axis=1, keepdims=True)
        weighted = steps[:, moving] * np.maximum(distances / FAR_AWAY, 1) ** -ERROR_ORDER
        values, vectors = np.linalg.eigh(weighted.T @ weighted)
        if not always and np.sqrt(max(values[0], 0)) >= self.enough:
            return None
        # An eigenvector's sign is arbitrary, so it is fixed by a direction that no axis shares.
        way = np.sign(vectors[:, 0] @ np.arange(1, len(values) + 1) ** 0.5 or 1)
        step = np.zeros(len(moving))
        step[moving] = self.length * way * vectors[:, 0]
        return step

    def suspects(self, ratio: float) -> bool:
        """Whether the model was far off."""
        return ratio <= self.poor or ratio > self.surprising

    def rows_to_fit(self, steps: Floats, moving: Mask, count: int) -> Indices | None:
        """Pick the rows to fit a model to."""
        if not len(steps) or len(anchors := spanning(steps)) < np.count_nonzero(moving):
            return None
        return np.union1d(np.argsort((steps * steps).sum(axis=1), kind="stable")[:count], anchors)

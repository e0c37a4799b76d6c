"""Cheap stand-ins for the simulator."""

import attrs
import numpy as np

from askopt.core import checks
from askopt.core.arrays import Floats
from askopt.core.population import Population


@attrs.frozen
class NearestNeighbour:
    """The outputs of the nearest known point; equation 5 of Runarsson (2006).

    With `kappa` above 1 it is the mean of that many neighbours, weighted by inverse distance.
    Either way the prediction at a known point is that point's own outputs.
    """

    kappa: int = attrs.field(default=1, validator=checks.count(1))

    def predict(self, known: Population, x: Floats, distances: Floats) -> Floats:
        """Give a row of outputs for each row of `x`."""
        kappa = min(self.kappa, len(known))
        if kappa == 1:
            return np.asarray(known.outputs.take(distances.argmin(axis=1), axis=0))
        nearest = np.argpartition(distances, kappa - 1, axis=1)[:, :kappa]
        gaps = np.take_along_axis(distances, nearest, axis=1)
        closest = gaps.min(axis=1, keepdims=True)
        weights = np.divide(closest, gaps, out=np.ones_like(gaps), where=gaps > 0)
        weights /= weights.sum(axis=1, keepdims=True)
        means: Floats = np.einsum("ik,ikm->im", weights, known.outputs[nearest])
        return means

"""Finding the best of some noisy points with few samples."""

import math

import attrs
import numpy as np

from askopt.base.arrays import Floats, Indices
from askopt.core.moments import Moments


@attrs.define(eq=False)
class Race:
    """Sequential halving (Karnin, Koren and Somekh, 2013): the rounds share the evaluations
    evenly, and each drops the worse half. `alive` has the rows of `x` that are left.
    """

    x: Floats
    moments: Moments
    alive: Indices
    rounds: int = 0

    def next_round(self, order: Indices, evaluations: int) -> Indices:
        """Give the rows to sample next, or none once one is left.

        `order` ranks the places in `alive`, and `evaluations` are left for all further rounds.
        """
        if self.rounds or not evaluations:
            self.alive = self.alive[order[: math.ceil(len(order) / 2) if evaluations else 1]]
        self.rounds += 1
        rounds = math.ceil(math.log2(len(self.alive)))
        return np.resize(self.alive, rounds and math.ceil(evaluations / rounds))

"""Comparing a far point with the centre, where no local model can."""

import attrs
import numpy as np

from askopt.algorithms.stochastic_trust_region.samples import bounded
from askopt.core import Floats, Population, Space
from askopt.core.surfaces import merit

CENTRE, RIVAL, OTHER = range(3)  # a point's part in its batch
LEAST_ROUNDS, MOST_ROUNDS = 3, 12  # fewer show no variance; after more, the two are about equal
CLEARLY = 2.0  # standard errors


@attrs.define(eq=False)
class Duel:
    """The point `x` joins each batch for as long as it leads the centre under the same seeds.

    `pair` has the centre's and then its own mean in the latest batch, as far as they are in.
    """

    x: Floats
    pair: dict[int, Population] = attrs.Factory(dict)
    leads: tuple[float, ...] = ()

    def score(self, space: Space, weights: Floats | None) -> None:
        """Count the latest batch. A point that crashes, or is the more infeasible, has lost."""
        both, self.pair = self.pair[CENTRE] + self.pair[RIVAL], {}
        violation = space.layout.excess(outputs := bounded(both)).sum(axis=1)
        if both.failed[RIVAL] or violation[RIVAL] > violation[CENTRE]:
            self.leads = (0.0,)
        elif weights is not None and not both.failed[CENTRE]:
            merits = merit(space.layout, outputs, weights)
            self.leads += (float(merits[CENTRE] - merits[RIVAL]),)

    @property
    def is_won(self) -> bool:
        """Whether the point is better, beyond reasonable doubt."""
        count = len(self.leads)
        if count < LEAST_ROUNDS:
            return False
        return bool(np.mean(self.leads) > CLEARLY * np.std(self.leads, ddof=1) / np.sqrt(count))

    @property
    def is_lost(self) -> bool:
        """Whether the point is not worth another run."""
        return bool(self.leads) and (sum(self.leads) <= 0 or len(self.leads) > MOST_ROUNDS)

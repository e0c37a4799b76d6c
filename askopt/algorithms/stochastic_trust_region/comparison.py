"""A sequential, paired test of a far point against the centre, where no local model can tell."""

import attrs
import numpy as np

from askopt.algorithms.stochastic_trust_region import settings
from askopt.algorithms.stochastic_trust_region.samples import clipped_outputs
from askopt.core import Floats, Population, Space
from askopt.core.surfaces import merit

CENTRE, RIVAL, OTHER = range(3)  # a point's part in its batch


@attrs.define(eq=False)
class PairedComparison:
    """The point `x` joins each batch for as long as it beats the centre under the same seeds.

    `pair` has the centre's and then its own mean in the latest batch, as far as they are in.
    `differences` has the centre's merit less its own, by batch.
    """

    x: Floats
    pair: dict[int, Population] = attrs.Factory(dict)
    differences: tuple[float, ...] = ()

    def score(self, space: Space, weights: Floats | None) -> None:
        """Count the latest batch. A point that crashes, or is the more infeasible, has lost."""
        both, self.pair = self.pair[CENTRE] + self.pair[RIVAL], {}
        violation = space.layout.excess(outputs := clipped_outputs(both)).sum(axis=1)
        if both.failed[RIVAL] or violation[RIVAL] > violation[CENTRE]:
            self.differences = (0.0,)
        elif weights is not None and not both.failed[CENTRE]:
            merits = merit(space.layout, outputs, weights)
            self.differences += (float(merits[CENTRE] - merits[RIVAL]),)

    @property
    def is_better(self) -> bool:
        """Whether the point is better, beyond reasonable doubt."""
        count = len(self.differences)
        if count < settings.MIN_BATCHES:
            return False
        least = settings.SIGNIFICANCE * np.std(self.differences, ddof=1) / np.sqrt(count)
        return bool(np.mean(self.differences) > least)

    @property
    def is_rejected(self) -> bool:
        """Whether the point is not worth another run."""
        count = len(self.differences)
        return count > 0 and (sum(self.differences) <= 0 or count > settings.MAX_BATCHES)

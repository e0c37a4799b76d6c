"""Choosing which offspring to run, and when a surrogate has been checked enough."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Indices, Mask, checks
from askopt.operators.roles import role


@role
@runtime_checkable
class Screening(Protocol):
    """Decides which offspring are worth a real evaluation."""

    def choose(self, order: Indices, before: Indices, tried: Mask, parents: int) -> int | None:
        """Pick the next offspring to run, or None to end the generation.

        Args:
            order: The offspring from best to worst, after the latest results.
            before: The same before those results. It is empty at first.
            tried: Marks those already run.
            parents: How many of the best will be selected.
        """


@attrs.frozen
class ApproximateRanking:
    """Run the best untried offspring until the parent set stops changing.

    This is figure 3 of Runarsson (2006).

    Args:
        share: The most of a generation that is run. At least one offspring is.
    """

    share: float = attrs.field(default=0.25, validator=checks.between(0, 1, above=True))

    def choose(self, order: Indices, before: Indices, tried: Mask, parents: int) -> int | None:
        """Pick the next offspring to run, or None to end the generation."""
        spent = np.count_nonzero(tried) >= max(1, int(self.share * len(order)))
        if spent or np.array_equal(np.sort(order[:parents]), np.sort(before[:parents])):
            return None
        return int(order[np.argmin(tried[order])])

"""Rules for how much local search an offspring gets."""

import attrs
from numpy.random import Generator

from askopt.core import checks


@attrs.frozen
class ThreeCategories:
    """Table 1 of Molina, Herrera and Lozano (2005).

    An offspring that beats the whole population always gets a search of `best_depth` evaluations.
    One that beats nobody gets none. Any other gets `depth`, with the given `probability`.
    """

    best_depth: int = attrs.field(default=100, validator=checks.count(0))
    depth: int = attrs.field(default=50, validator=checks.count(0))
    probability: float = attrs.field(default=0.0625, validator=checks.between(0, 1))

    def allot(self, beaten: int, members: int, rng: Generator) -> int:
        """Give the number of evaluations for the search, or 0 for none."""
        if beaten == members:
            return self.best_depth
        return self.depth if beaten and rng.random() < self.probability else 0

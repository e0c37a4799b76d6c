"""What a variation operator may know of the search around it."""

import attrs

from askopt.core.arrays import Floats
from askopt.core.space import Space


@attrs.frozen(eq=False)
class Stage:
    """The population's points, and how far the run has come.

    `progress` goes from 0 to 1 over the horizon. It stays 0 in a run that has none, so an operator
    that needs it says `scheduled = True`. `first_spread` is the first population's widest range.
    """

    space: Space
    pool: Floats
    progress: float = 0.0
    first_spread: float = 1.0

    @property
    def spread(self) -> Floats:
        """The population's range in each coordinate."""
        spread: Floats = self.pool.max(axis=0) - self.pool.min(axis=0)
        return spread

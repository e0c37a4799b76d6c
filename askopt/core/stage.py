"""What an operator may know of the search around it."""

import attrs

from askopt.base.arrays import Floats
from askopt.core.space import Space


@attrs.frozen(eq=False)
class Stage:
    """The population's points, and how far the run has come.

    Args:
        space: The space that is searched.
        pool: The population's points.
        progress: Goes from 0 to 1 over the horizon. It stays 0 in a run that has none, so an
            operator that needs it says `scheduled = True`.
        first_spread: The first population's widest range.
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


@attrs.frozen
class Progress:
    """How one run of a search is doing, in the units of what it minimises.

    Args:
        pace: What it has gained lately.
        behind: How far it trails the best of the earlier runs. It is at most 0 if it leads.
        gained: What it has gained in all.
    """

    pace: float
    behind: float
    gained: float = 0.0


@attrs.frozen
class StepReport:
    """How a step of a trust region went.

    Args:
        radius: The region's radius.
        length: The step's length.
        ratio: The real gain over the predicted one.
        blind: The model may have lacked points, which it is about to get.
        near_crash: The step before it crashed.
    """

    radius: float
    length: float
    ratio: float
    blind: bool = False
    near_crash: bool = False


@attrs.define
class Account:
    """What one part of a portfolio has cost and gained.

    Args:
        spent: Its evaluations so far.
        batch: The size of its last batch.
        gain: What it has improved the best point by, fading with time.
        gained_at: What it had spent at its last gain.
        ended: It has nothing more to propose.
        pace: The mean gain of its latest evaluations, as a share of how far the typical result is
            from the best.
    """

    spent: int = 0
    batch: int = 1
    gain: float = 0.0
    gained_at: int = 0
    ended: bool = False
    pace: float = 0.0

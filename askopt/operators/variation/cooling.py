"""The cooled-range crossover and its schedules; section 3.2.1 of Koçkesen (2004)."""

import math
from typing import ClassVar, Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Stage
from askopt.operators.roles import plays, role


@role
@runtime_checkable
class Schedule(Protocol):
    """Cools something over the run."""

    def heat(self, progress: float) -> float:
        """Give the share that is left.

        Args:
            progress: How far the run has come, from 0 to 1.
        """


@attrs.frozen
class LinearCooling:
    """c falls at a steady rate; figure 3.4 of Koçkesen (2004)."""

    def heat(self, progress: float) -> float:
        """Give c / c₀."""
        return 1 - progress


@attrs.frozen
class ConcaveCooling:
    """c follows a quarter circle, slowly at first; figure 3.4 of Koçkesen (2004)."""

    def heat(self, progress: float) -> float:
        """Give c / c₀."""
        return math.sqrt(1 - progress**2)


@attrs.frozen
class ConvexCooling:
    """c follows a quarter circle, quickly at first; figure 3.4 of Koçkesen (2004)."""

    def heat(self, progress: float) -> float:
        """Give c / c₀."""
        return 1 - math.sqrt(1 - (1 - progress) ** 2)


@attrs.frozen
class CooledCrossover:
    """Uniform in the parents' box, widened at each end by c·d/D; equation 2 of Koçkesen (2004).

    In each coordinate, d is the parents' gap and D the population's range. c starts at the first
    population's widest range.

    Args:
        schedule: Cools c to 0.
    """

    scheduled: ClassVar[bool] = True

    schedule: Schedule = attrs.field(default=LinearCooling(), validator=plays(Schedule))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give two children for each pair."""
        c, gap = stage.first_spread * self.schedule.heat(stage.progress), second - first
        margin = c * (gap / np.maximum(stage.spread, 1e-300))  # signed, as the gap is
        children = first - margin + rng.random((2, *gap.shape)) * (gap + 2 * margin)
        return children.reshape(-1, gap.shape[1])

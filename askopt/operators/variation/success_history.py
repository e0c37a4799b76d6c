"""SHADE's adaptation of F and CR.

R. Tanabe and A. Fukunaga, "Success-History Based Parameter Adaptation for Differential Evolution",
CEC 2013. Each of the two operators draws its own cell, so that either works without the other.
"""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Indices, Space, Stage, checks, refusal
from askopt.operators.learning import Learner, Outcome, with_fields
from askopt.operators.roles import role_field
from askopt.operators.variation.crossover import BinomialCrossover
from askopt.operators.variation.strategies import CurrentToPBest1, Strategy

SPREAD = 0.1  # of a drawn value around its cell's


@attrs.frozen
class _SuccessHistory(Learner):
    cells: int = attrs.field(default=100, kw_only=True, validator=checks.count(1, 10_000))

    def first_memory(self, space: Space) -> Floats:
        return np.full(self.cells, 0.5)

    def learn(self, outcome: Outcome) -> None:
        if outcome.notes is not None and (gain := outcome.gain).any():
            newest = self._mean(outcome.notes, gain / gain.max())
            self.memory[:] = np.append(self.memory[1:], newest)

    def _mean(self, values: Floats, weights: Floats) -> float:
        return float(np.average(values, weights=weights))


@attrs.frozen
class SuccessHistoryScale(_SuccessHistory):
    """A strategy whose F follows the values that have lately won (Tanabe and Fukunaga, 2013).

    Args:
        strategy: Makes the donors. Its `scale` becomes a column, with an F for each.
        cells: H, the number of generations that it remembers.
    """

    strategy: Strategy = role_field(Strategy, CurrentToPBest1())

    def __attrs_post_init__(self) -> None:
        if not hasattr(self.strategy, "scale"):
            raise refusal("SuccessHistoryScale.strategy", "one with a `scale`", self.strategy)

    def donors(self, x: Floats, order: Indices, rng: Generator) -> Floats:
        """Give one donor for each row."""
        centre, scale = rng.choice(self.memory, len(x)), np.zeros(len(x))
        while (again := scale <= 0).any():
            scale[again] = centre[again] + SPREAD * rng.standard_cauchy(np.count_nonzero(again))
        self.note(scale := np.minimum(scale, 1))
        return with_fields(self.strategy, scale=scale[:, None]).donors(x, order, rng)

    def _mean(self, values: Floats, weights: Floats) -> float:
        return super()._mean(values, weights * values)  # Lehmer's mean, which favours a large F


@attrs.frozen
class SuccessHistoryCrossover(_SuccessHistory):
    """Binomial crossover whose CR follows the values that have won (Tanabe and Fukunaga, 2013).

    Args:
        cells: H, the number of generations that it remembers.
    """

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each target in `first` and donor in `second`."""
        self.note(rate := rng.normal(rng.choice(self.memory, len(first)), SPREAD).clip(0, 1))
        crossover = with_fields(BinomialCrossover(forced=True), rate=rate[:, None])
        return crossover.cross(first, second, stage, rng)

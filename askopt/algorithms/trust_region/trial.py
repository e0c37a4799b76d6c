"""A trial step, from when it is proposed until its result has been judged."""

from typing import Self

import attrs
import numpy as np

from askopt.core import Floats, Population, Step


@attrs.define(eq=False)
class TrialStep:
    """A step from `origin` to the trial point `x`. `length` and `radius` are scaled."""

    origin: Population
    x: Floats
    length: float
    radius: float
    predicted_reduction: float  # of the merit
    weights: Floats  # of the constraints, in that merit
    predicted_changes: Floats  # of the outputs
    slope: float  # of f, per length
    number: int = 0  # what the descent had spent with it
    result: Population | None = None
    overtaken: int = 0  # later points whose results have come in before it

    @classmethod
    def of(cls, step: Step, origin: Population, x: Floats, radius: float) -> Self:
        """Describe a step that was planned with this radius."""
        predictions = step.gain, step.weights, step.changes, step.slope / radius
        return cls(origin, x, step.length * radius, radius, *predictions)

    def shortened(self, share: float) -> Self:
        """Give the same step, but only a share of the way."""
        return attrs.evolve(
            self,
            x=self.origin.x[0] + share * (self.x - self.origin.x[0]),
            predicted_reduction=share * self.predicted_reduction,
            predicted_changes=share * self.predicted_changes,
            number=0,
            result=None,
        )

    def model_errors(self, result: Population) -> Floats:
        """Give how far each output came out above its prediction."""
        changes = (result.outputs - self.origin.outputs)[0, : len(self.predicted_changes)]
        return np.asarray(changes - self.predicted_changes)

"""Constraints that show only as crashes, or as a jump of f (Le Digabel and Wild, 2024)."""

import attrs
import numpy as np

from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.trial import TrialStep
from askopt.core import OBJECTIVE, Floats, Population


@attrs.define(eq=False)
class HiddenConstraint:
    """What one descent knows of such a constraint."""

    failures: Floats  # points that violate it
    in_a_row: int = 0  # steps that have failed
    model_error: float = np.inf  # of the last prediction of f, per length
    jump: float = 0.0  # of f, where a step last seemed to cross a discontinuity

    def is_violated(self, trial: TrialStep, result: Population, radius: float) -> bool:
        """Whether a step has crashed, or met a jump, which no smooth model should see."""
        return self._meets_jump(trial, result, radius) or bool(result.failed[0])

    def _meets_jump(self, trial: TrialStep, result: Population, radius: float) -> bool:
        error = trial.model_errors(result)[OBJECTIVE] / trial.length
        least = max(settings.JUMP_SLOPES * trial.slope, settings.JUMP_ERRORS * self.model_error)
        jumps = error > least and radius < 2 * settings.LOCAL_RADIUS
        if jumps and np.isfinite(jump := error * trial.length):
            low, high = settings.SAME_JUMP
            jumps, self.jump = not self.jump or low < jump / self.jump < high, float(jump)
        return bool(jumps)

    def add_failed_step(self, x: Floats, size: int) -> None:
        """Remember a trial point that violates it, for a descent in `size` variables."""
        self.failures = np.vstack([self.failures[-settings.FAILURES_PER_VARIABLE * size :], x])
        self.in_a_row = max(self.in_a_row, 1) + 1

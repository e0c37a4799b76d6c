"""The state of one run of a trust region, from its start to a local optimum."""

from enum import Enum
from typing import Any

import attrs
import numpy as np

from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.algorithms.trust_region.hidden_constraints import HiddenConstraint
from askopt.algorithms.trust_region.trial import TrialStep
from askopt.core import OBJECTIVE, Floats, Layout, Population, Step, Surfaces
from askopt.core.surfaces import ERROR_POWER, merit


class Status(Enum):
    """Why a descent has no point to propose."""

    WAITING = "it needs the results that are pending"
    ENDED = "it has converged, or is abandoned"
    STALLED = "its region is too small for the noise, or it cannot regain feasibility"


@attrs.define(eq=False)
class Counters:
    """What the tests for the end of a descent, and for its special steps, count."""

    accurate_steps: int = 0  # in a row, with a reduction ratio near 1
    unpoised_iterations: int = 0  # in a row, whose points could carry no model
    noisy_iterations: int = 0  # in a row, whose region was too small for the noise
    infeasible_iterations: int = -1  # with no way back to feasibility; -1 until it has been reached
    restoration_at: int = 0  # what must have been spent before the next restoration step


@attrs.define(eq=False)
class Descent:
    """The centre, the region around it, and what the latest steps have shown."""

    start: Floats
    layout: Layout
    region: Ellipsoid
    centre: Population
    new_points: Population  # evaluated, but not yet compared with the centre
    pending: Floats  # the points that have no result yet
    hidden: HiddenConstraint
    counters: Counters = attrs.Factory(Counters)
    trials: list[TrialStep] = attrs.Factory(list)
    has_new_results: bool = False  # since the models were fitted
    memory: Any = None  # the model's
    weights: Floats | None = None  # of the constraints, in the merit
    model_errors: Floats | None = None  # of the constraints, as in a `Region`
    penalty: float = 0.0
    reductions: tuple[float, ...] = ()  # of the merit, by the recent steps
    total_reduction: float = 0.0
    spent: int = 0

    @property
    def x(self) -> Floats:
        """The centre's point, or until there is one, the start."""
        return np.asarray(self.centre.x[0]) if self.centre else self.start

    def merit(self, points: Population, weights: Floats | None = None) -> Floats:
        """Give f plus the weighted violation of the constraints."""
        return merit(self.layout, points.outputs, self.weights if weights is None else weights)

    def is_near(self, x: Floats) -> bool:
        """Whether a few steps could reach this point."""
        return bool(np.linalg.norm(self.x - x) <= settings.JOINING_DISTANCE * self.region.radius)

    def take(self, results: Population, number: int) -> None:
        """Take in results of the points that were proposed when `number` had been spent."""
        # The user may have run another point, off the plane in which this descent moves.
        in_plane = np.delete(results.x == self.start, self.region.free, axis=1).all(axis=1)
        self.new_points += results[~results.failed & in_plane]
        for x in results.x:
            self.pending = np.delete(self.pending, np.abs(self.pending - x).sum(axis=1).argmin(), 0)
        self.has_new_results = True
        for trial in self.trials:
            trial.overtaken += len(results) * (number > trial.number)
            if trial.number == number:
                trial.result = results

    def record_step(self, trial: TrialStep, result: Population) -> float:
        """Note how well the models predicted a step, and give its reduction ratio."""
        actual = float(-np.diff(self.merit(trial.origin + result, trial.weights))[0])
        ratio, errors = actual / trial.predicted_reduction, np.abs(trial.model_errors(result))
        self.hidden.model_error, self.hidden.in_a_row = float(errors[OBJECTIVE] / trial.length), 0
        errors = errors[self.layout.constraints] / trial.length**ERROR_POWER
        if self.model_errors is not None:
            errors = np.maximum(errors, settings.ERROR_DECAY * self.model_errors)
        self.model_errors = errors
        self.reductions = (*self.reductions, max(actual, 0.0))[-settings.RECENT_STEPS :]
        self.total_reduction += self.reductions[-1]
        is_accurate = abs(ratio - 1) < settings.RATIO_TOLERANCE
        self.counters.accurate_steps = self.counters.accurate_steps + 1 if is_accurate else 0
        return ratio

    def accept_best(self) -> None:
        """Move the centre to the least merit, be it of a trial point or of a geometry step."""
        known = self.centre + self.new_points
        if self.weights is None:  # no model yet to compare the outputs by
            spread = np.ptp(known.outputs, axis=0)
            spread[spread == 0] = 1
            self.weights = spread[OBJECTIVE] / spread[self.layout.constraints]
        self.centre, self.new_points = known[self.merit(known).argmin(0, keepdims=True)], known[:0]

    def has_stalled(self, models: Surfaces, step: Step) -> bool:
        """Count an iteration, and say whether going on is in vain."""
        counters, noise = self.counters, models.noise[self.layout.constraints]
        active = self.layout.overshoot(self.centre.outputs)[0] > -2 * noise
        in_merit = (noise * active * step.weights).max(initial=0) / step.penalty
        is_noisy = max(models.noise[OBJECTIVE], in_merit) > step.slope
        is_local = self.region.radius < settings.LOCAL_RADIUS
        counters.noisy_iterations = counters.noisy_iterations + 1 if is_noisy and is_local else 0
        if self.centre.feasible[0]:
            counters.infeasible_iterations = 0
        elif counters.infeasible_iterations >= 0:
            counters.infeasible_iterations += not step.reaches
        return (
            counters.noisy_iterations >= settings.MAX_NOISY_ITERATIONS
            or counters.infeasible_iterations >= settings.MAX_INFEASIBLE_ITERATIONS
        )

    def is_critical(self, models: Surfaces, step: Step) -> bool:
        """The criticality test: whether a step promises no more than noise and rounding hide."""
        size = abs(self.centre.f[0])
        limits = settings.MIN_REDUCTION * size, settings.MAX_REDUCTION * size
        least = np.clip(settings.NOISE_SHARE * models.noise[OBJECTIVE], *limits)
        return not (step.gain > least and step.length * self.region.radius > settings.ROUNDING)

    def is_converging(self, step: Step) -> bool:
        """Whether it is closing on an optimum, so that its recent reductions tell what is left."""
        inside = step.length < settings.BOUNDARY_STEP or self.region.radius < settings.LOCAL_RADIUS
        return len(self.reductions) > 1 and inside and step.breach < 1

    def is_locally_infeasible(self, step: Step) -> bool:
        """Whether the violation is at a local minimum. That takes more evidence than converging."""
        stationary = step.breach_left > settings.STATIONARY_VIOLATION * step.breach
        inside = step.length < 1 / 2 or self.region.radius < settings.LOCAL_RADIUS / 2
        is_known = len(self.reductions) == settings.RECENT_STEPS
        return stationary and not step.reaches and inside and is_known

"""One iteration of a descent: the reduction ratio, acceptance, the radius, and the next step."""

from collections.abc import Callable

import attrs
import numpy as np

from askopt import operators as ops
from askopt.algorithms.trust_region import settings, speculation
from askopt.algorithms.trust_region.descent import Descent, Status
from askopt.algorithms.trust_region.planner import Planner
from askopt.algorithms.trust_region.trial import TrialStep
from askopt.core import OBJECTIVE, Floats, Population, Step, Surfaces
from askopt.core.stage import StepReport


@attrs.frozen(eq=False)
class Iteration:
    """Takes the planner's descent one point further, unless the caller `abandons` it."""

    planner: Planner
    radius_rule: ops.RadiusRule
    abandons: Callable[[Descent, Step], bool]

    def next_point(self) -> Floats | Status:
        """Go through one iteration, as far as the next point to evaluate."""
        planner, descent, space = self.planner, self.planner.descent, self.planner.archive.space
        region, hidden = descent.region, descent.hidden
        if not (descent.centre or descent.new_points):
            return speculation.geometry_step(planner) if len(descent.pending) else Status.ENDED

        # 1. Take the reduction ratio of each finished step: actual over predicted.
        reports = []
        for trial in list(descent.trials):
            seems_lost = trial.overtaken >= self._patience + settings.GEOMETRY_STEPS
            if (result := trial.result) or seems_lost:
                descent.trials.remove(trial)
            if not result:
                continue
            failures = hidden.in_a_row, len(hidden.failures)
            if result.failed[0] and (share := planner.crashes.retry(*failures)):
                hidden.in_a_row += 1
                descent.trials.append(trial.shortened(share))
                return planner.repair(descent.trials[-1].x)
            if hidden.is_violated(trial, result, region.radius):
                self._reject(trial, result)
            else:
                near_crash, ratio = hidden.in_a_row > 1, descent.record_step(trial, result)
                report = StepReport(trial.radius, trial.length, ratio, near_crash=near_crash)
                reports.append((ratio * trial.predicted_reduction, report))

        # 2. Accept the point with the least merit.
        descent.accept_best()
        region.cells = space.cells_at(descent.x)[region.free]

        # 3. Take a geometry step if the interpolation set may be to blame. Else update the radius.
        if reports:
            _, report = max(reports, key=lambda entry: entry[0])
            if planner.geometry.suspects(report.ratio):
                self._update_radius(attrs.evolve(report, blind=True))
                if (point := planner.geometry_step()) is not None:
                    return point
            self._update_radius(report)

        # 4. Keep other workers busy until more is known.
        if descent.trials and not descent.has_new_results:
            return speculation.next_point(planner)

        # 5. Take a trust-region step on new models.
        least_radius = settings.MIN_RADIUS * (1 + np.abs(descent.x).max())
        has_room = len(region.free) and region.radius > least_radius
        return self._trust_region_step() if has_room else Status.ENDED

    @property
    def _patience(self) -> int:
        size = len(self.planner.descent.region.free)
        return settings.GEOMETRY_STEPS + settings.GEOMETRY_STEPS_PER_VARIABLE * size

    def _reject(self, trial: TrialStep, result: Population) -> None:
        """Keep a point beyond a hidden constraint from the models, and shrink the region."""
        hidden, region = self.planner.descent.hidden, self.planner.descent.region
        self.planner.archive.forget(result.x[0])
        region.radius = self.planner.crashes.shrunk(region.radius, trial.length, hidden.in_a_row)
        hidden.add_failed_step(result.x, len(region.free))

    def _update_radius(self, report: StepReport) -> None:
        descent = self.planner.descent
        diagonal = np.sqrt(len(descent.region.free)) * max(1, np.abs(descent.x).max())
        radius, region = float(min(self.radius_rule.resized(report), diagonal)), descent.region
        # Since the step was planned, other results may have gone further the same way.
        region.radius = (max if radius > report.radius else min)(radius, region.radius)

    def _trust_region_step(self) -> Floats | Status:
        """Propose a point, or end the descent."""
        planner, descent = self.planner, self.planner.descent
        if not (planned := planner.trust_region_step(descent.region)):
            return self._complete_interpolation_set()
        (models, step), descent.counters.unpoised_iterations = planned, 0
        if not all(np.isfinite(part).all() for part in (step.gain, step.weights, step.bend)):
            return Status.ENDED
        descent.weights, descent.penalty = step.weights, step.penalty
        if descent.has_stalled(models, step):
            return Status.STALLED
        if self.abandons(descent, step):
            return Status.ENDED
        if descent.trials:
            x = planner.trial_point(step, descent.region)
            if not speculation.adds_to_pending(descent, step, x, descent.region):
                return speculation.next_point(planner)
            return self._begin_trial(models, step, x)
        if descent.is_locally_infeasible(step):
            return Status.ENDED
        if (point := planner.restoration_step(step)) is not None:
            return point
        if descent.is_critical(models, step):
            return Status.ENDED
        return self._begin_trial(models, step, planner.trial_point(step, descent.region))

    def _complete_interpolation_set(self) -> Floats | Status:
        planner, counters = self.planner, self.planner.descent.counters
        if len(planner.descent.pending):
            return speculation.geometry_step(planner)
        counters.unpoised_iterations += 1
        goes_on = 2 * counters.unpoised_iterations < self._patience + settings.GEOMETRY_STEPS
        point = planner.geometry_step(always=True) if goes_on else None
        return Status.ENDED if point is None else point

    def _begin_trial(self, models: Surfaces, step: Step, x: Floats) -> Floats:
        descent, region = self.planner.descent, self.planner.descent.region
        gradient = models.at(0 * step.t)[1][OBJECTIVE]
        dilate = not (step.weights.size or self.planner.archive.space.allowed)
        region.adapt(step.bend, gradient, step.slope, dilate=dilate)
        descent.trials.append(TrialStep.of(step, descent.centre, x, region.radius))
        return x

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
        region, hidden, counters = descent.region, descent.hidden, descent.counters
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
                reports.append((ratio * trial.predicted_reduction, report, trial.x))

        # 2. Accept the point with the least merit.
        descent.accept_best()
        region.cells = space.cells_at(descent.x)[region.free]

        # 3. Take a geometry step if the interpolation set may be to blame. Else update the radius.
        if reports:
            _, report, x = max(reports, key=lambda entry: entry[0])
            if planner.geometry.suspects(report.ratio):
                self._update_radius(attrs.evolve(report, blind=True))
                if (point := planner.geometry_step()) is not None:
                    return point
            accepted = np.array_equal(space.centred(space.clip(x)), descent.x)
            self._update_radius(report, accepted=accepted)

        # 4. Keep other workers busy until more is known.
        if descent.trials and not descent.has_new_results:
            return speculation.next_point(planner)

        # 5. Take a trust-region step on new models, or else a criticality step.
        least_radius = settings.MIN_RADIUS * (1 + np.abs(descent.x).max())
        while len(region.free) and region.radius > least_radius:
            if counters.geometry_steps_due and (point := planner.geometry_step()) is not None:
                counters.geometry_steps_due -= 1
                return point
            counters.geometry_steps_due = 0
            if (outcome := self._trust_region_step()) is not None:
                return outcome
        return Status.ENDED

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

    def _update_radius(self, report: StepReport, *, accepted: bool = True) -> None:
        descent = self.planner.descent
        diagonal = np.sqrt(len(descent.region.free)) * max(1, np.abs(descent.x).max())
        radius, region = float(min(self.radius_rule.resized(report), diagonal)), descent.region
        if self._is_premature(radius):
            most = max(report.length, 2 * region.radius) if accepted else region.radius
            radius = min(radius, most)
        # Since the step was planned, other results may have gone further the same way.
        region.radius = (max if radius > report.radius else min)(radius, region.radius)

    def _is_premature(self, radius: float) -> bool:
        """Whether the region would grow while steps that may yet fail are pending."""
        descent = self.planner.descent
        return bool(descent.trials) and radius > descent.region.radius

    def _trust_region_step(self) -> Floats | Status | None:
        """Propose a point or end the descent. Give None to try again with a smaller radius."""
        planner, descent = self.planner, self.planner.descent
        if not (planned := planner.trust_region_step(descent.region)):
            return self._complete_interpolation_set()
        (models, step), descent.counters.unpoised_iterations = planned, 0
        if not all(np.isfinite(part).all() for part in (step.gain, step.weights, step.bend)):
            return Status.ENDED
        if self._is_unsolved(step):
            descent.region.radius /= 2
            return None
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
            return self._confirm_infeasibility()
        if (point := planner.restoration_step(step)) is not None:
            return point
        return self._criticality_test(models, step)

    def _is_unsolved(self, step: Step) -> bool:
        """Whether the subproblem's solver has gone uphill."""
        return step.gain < -settings.MAX_PREDICTED_INCREASE * step.slope

    def _complete_interpolation_set(self) -> Floats | Status:
        planner, counters = self.planner, self.planner.descent.counters
        if len(planner.descent.pending):
            return speculation.geometry_step(planner)
        counters.unpoised_iterations += 1
        goes_on = 2 * counters.unpoised_iterations < self._patience + settings.GEOMETRY_STEPS
        return _or_end(planner.geometry_step(always=True) if goes_on else None)

    def _confirm_infeasibility(self) -> Floats | Status | None:
        """End at a local minimum of the violation, unless the models may have missed a way out."""
        planner, descent = self.planner, self.planner.descent
        descent.counters.stationary_iterations += 1
        goes_on = descent.counters.stationary_iterations < self._patience
        point = planner.geometry_step() if goes_on else None
        if point is None and descent.region.radius > settings.INFEASIBLE_RADIUS:
            descent.region.radius /= 4
            return planner.geometry_step()
        return _or_end(point)

    def _criticality_test(self, models: Surfaces, step: Step) -> Floats | Status | None:
        """Take a step that promises more than noise and rounding hide, or else look closer."""
        planner, descent, factor = self.planner, self.planner.descent, settings.CRITICALITY_FACTOR
        region, counters = descent.region, descent.counters
        x, size = planner.trial_point(step, region), abs(descent.centre.f[0])
        limits = settings.MIN_REDUCTION * size, settings.MAX_REDUCTION * size
        least = np.clip(settings.NOISE_SHARE * models.noise[OBJECTIVE], *limits)
        if step.gain > least and step.length * region.radius > settings.ROUNDING:
            counters.criticality_steps *= bool(step.gain < factor**2 * least)
            return self._begin_trial(models, step, x)
        if self._needs_correction(step, factor * least):
            counters.corrections += 1
            return x if (x != descent.x).any() else None
        if not self._needs_closer_look(is_noisy=least > limits[0]):
            return Status.ENDED
        counters.criticality_steps += 1
        counters.geometry_steps_due = 2 * len(region.free)
        region.radius /= factor
        return None

    def _needs_correction(self, step: Step, tolerance: float) -> bool:
        """Whether only a rounding error keeps the centre from being the best point."""
        descent, best = self.planner.descent, self.planner.archive.best
        is_matched = best.feasible[0] and best.f[0] <= descent.centre.f[0] + tolerance
        is_outside = step.reaches and not (descent.centre.feasible[0] or is_matched)
        return is_outside and descent.counters.corrections < settings.MAX_CORRECTIONS

    def _needs_closer_look(self, *, is_noisy: bool) -> bool:
        """Whether models that promise nothing have yet to earn belief."""
        counters = self.planner.descent.counters
        return counters.accurate_steps <= 1 and counters.criticality_steps <= is_noisy

    def _begin_trial(self, models: Surfaces, step: Step, x: Floats) -> Floats:
        descent, region = self.planner.descent, self.planner.descent.region
        gradient = models.at(0 * step.t)[1][OBJECTIVE]
        dilate = not (step.weights.size or self.planner.archive.space.allowed)
        region.adapt(step.bend, gradient, step.slope, dilate=dilate)
        descent.trials.append(TrialStep.of(step, descent.centre, x, region.radius))
        return x


def _or_end(point: Floats | None) -> Floats | Status:
    return Status.ENDED if point is None else point

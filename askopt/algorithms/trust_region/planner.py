"""Fitting the models, and finding trust-region steps, geometry steps and restoration steps."""

from functools import cached_property

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Archive
from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.descent import Descent
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.algorithms.trust_region.known_constraints import KnownConstraints
from askopt.core import Floats, Region, Space, Step, Surfaces
from askopt.core.surfaces import ERROR_POWER, Sample


@attrs.frozen(eq=False)
class Planner:
    """Applies the operators to a descent and to the archive's points around its centre."""

    descent: Descent
    archive: Archive
    model: ops.LocalModel
    transform: ops.Transform | None
    residuals: ops.ResidualModel | None
    rule: ops.StepRule
    geometry: ops.Geometry
    crashes: ops.CrashHandling
    rng: Generator

    def trust_region_step(
        self, region: Ellipsoid, margin: float = 0.0
    ) -> tuple[Surfaces, Step] | None:
        """Fit the models, and solve the subproblem. Give None if the points are not poised."""
        descent, (steps, outputs) = self.descent, self._interpolation_points()
        steps = np.vstack([steps * (descent.region.radius / region.radius), self._normals(region)])
        missing = np.count_nonzero(~region.fixed) - len(steps)
        if 0 < missing <= min(len(descent.pending), settings.PENDING_SHARE * len(region.free)):
            steps = np.vstack([steps, region.steps(descent.x, descent.pending[:missing])])
        descent.has_new_results = False
        outputs = np.vstack([outputs, *[descent.centre.outputs] * (len(steps) - len(outputs))])
        rows = self.geometry.rows_to_fit(
            steps, ~region.fixed, self.model.capacity(len(region.free))
        )
        if rows is None:
            return None
        models = self._fit_models(steps[rows], outputs[rows] - descent.centre.outputs[0], region)
        inset = settings.ROUNDING * (1 + np.abs(descent.x).max())
        allowed = region.within(descent.x, self._bounds, inset + margin)
        if descent.model_errors is not None:
            errors = descent.model_errors * region.radius**ERROR_POWER
            allowed = attrs.evolve(allowed, errors=errors)
        if len(failures := descent.hidden.failures):
            allowed = self.crashes.fenced(allowed, steps, region.steps(descent.x, failures))
        return models, self._solve_subproblem(models, region, allowed)

    def trial_point(self, step: Step, region: Ellipsoid) -> Floats:
        """Give the point that a step leads to."""
        return self.repair(region.point(self.descent.x, step.t, self._bounds))

    def repair(self, x: Floats) -> Floats:
        """Move a point to where the problem's requirements hold."""
        known = self._known_constraints
        return known.repair(x, self.descent.region) if known and np.isfinite(x).all() else x

    def geometry_step(self, *, always: bool = False) -> Floats | None:
        """Give a point that makes the interpolation set better poised, if it needs one."""
        descent = self.descent
        return self.geometry_step_around(descent.x, descent.region, self.covered(), always=always)

    def covered(self) -> Floats:
        """Give the steps to the points that are known, and to those that are pending."""
        descent, known = self.descent, self._interpolation_points()[0]
        return np.vstack([known, descent.region.steps(descent.x, descent.pending)])

    def geometry_step_around(
        self, x: Floats, region: Ellipsoid, steps: Floats, *, always: bool
    ) -> Floats | None:
        """Give a point around `x` in a direction that `steps` leave uncovered."""
        steps = np.vstack([steps, self._normals(region)])
        if region.fixed.all() or (t := self.geometry.improve(steps, ~region.fixed, always)) is None:
            return None
        failures = self.descent.hidden.failures
        return region.geometry_point(x, t, self._bounds, failures, self.repair, self.rng)

    def restoration_step(self, step: Step) -> Floats | None:
        """Now and then, step just inside the constraints.

        The centres approach the optimum from outside, and a run may be stopped at any time.
        """
        descent, best, interval = self.descent, self.archive.best, settings.RESTORATION_INTERVAL
        is_near = step.reaches and 0 < step.breach < settings.RESTORATION_DISTANCE
        if not is_near or descent.spent < descent.counters.restoration_at:
            return None
        merit = descent.merit(descent.centre)[0]
        price = max(merit - descent.centre.f[0], step.gain)
        if best.feasible[0] and best.f[0] - merit < settings.RESTORATION_PAYOFF * price:
            return None
        descent.counters.restoration_at = descent.spent + max(interval, descent.spent // interval)
        margin = max(step.breach * descent.region.radius, 10 * settings.ROUNDING)
        small = attrs.evolve(descent.region, radius=settings.RESTORATION_RADIUS * margin)
        memory = descent.memory  # so small a region would mislead the next fit
        planned, descent.memory = self.trust_region_step(small, margin), memory
        x = planned and self.trial_point(planned[1], small)
        return x if x is not None and np.isfinite(x).all() else None

    def _fit_models(self, steps: Floats, changes: Floats, region: Ellipsoid) -> Surfaces:
        descent, space = self.descent, self.archive.space
        values, layout = descent.centre.outputs[0], space.layout
        memory, of_residuals = descent.memory or (None, None)
        fits = self.residuals if layout.n_residuals else None
        zeros = -np.inf if space.zeros is None else space.zeros
        heights = (descent.x - np.minimum(zeros, space.lower - settings.MIN_HEIGHT))[region.free]

        def sample(columns: slice) -> Sample:
            return Sample(
                steps, changes[:, columns], values[columns], region.basis, region.radius, heights
            )

        parts, is_sum = [], np.arange(layout.constraints.stop) < bool(fits)
        if fits:
            models, of_residuals = fits.fit_squares(sample(layout.residuals), of_residuals)
            parts.append((is_sum, models))
        if not is_sum.all():
            ours = sample(slice(bool(fits), layout.constraints.stop))
            if self.transform:
                models, memory = self.transform.fit_through(self.model, ours, memory)
            else:
                models, memory = self.model.fit(steps, ours.changes, ours.axes, ours.radius, memory)
            parts.append((~is_sum, models))
        descent.memory = memory, of_residuals
        return Surfaces.merged(parts)

    @cached_property
    def _known_constraints(self) -> KnownConstraints | None:
        space = self.archive.space
        return space.allowed and KnownConstraints(space, space.allowed, self.descent.x, self.rng)

    def _normals(self, region: Ellipsoid) -> Floats:
        known = self._known_constraints
        return known.normals(region) if known else np.empty((0, len(region.free)))

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        reach = self.crashes.reach(self.archive.crashes_on_untried_bounds)
        return self.archive.bounds_from(self.descent.x, reach)

    def _interpolation_points(self) -> tuple[Floats, Floats]:
        """Give the steps to the archive's points in this descent's plane, and their outputs."""
        points, region, x = self.archive.points, self.descent.region, self.descent.x
        if len(region.free) < len(x):
            points = points[~np.delete(points.x != x, region.free, axis=1).any(axis=1)]
        lengths = np.linalg.norm(steps := region.steps(x, points.x), axis=1)
        nearest = max(settings.MIN_DISTANCE, 1e-15 / region.radius)
        usable = (lengths > nearest) & (lengths < settings.MAX_DISTANCE)
        return steps[usable], points.outputs[usable]

    def _solve_subproblem(self, models: Surfaces, region: Ellipsoid, allowed: Region) -> Step:
        """Solve the relaxation; then round the integers, and solve for the reals again."""
        outputs = self.descent.centre.outputs[0, : len(models.noise)]

        def rule(models: Surfaces, outputs: Floats, allowed: Region, space: Space) -> Step:
            return self.rule.plan(models, outputs, allowed, space, self.descent.penalty)

        def plan(allowed: Region) -> Step:
            if self._known_constraints:
                return self._known_constraints.plan(rule, models, outputs, region, allowed)
            return rule(models, outputs, allowed, self.archive.space)

        step, integers = plan(allowed), region.cells > 0
        if not (loose := integers & ~allowed.pinned).any():
            return step
        one_cell = np.where(integers, region.cells / region.reach, 1)
        # The nearest values may break a constraint, so other roundings get a chance, and then none.
        offsets = self.rng.uniform(-0.5, 0.5, (settings.ROUNDINGS, len(one_cell)))
        offsets[0] = 0
        roundings = np.round(step.t / one_cell + offsets) * one_cell * loose
        if self._known_constraints:  # few roundings meet an equality, so the first is repaired
            repaired = self.trial_point(step, region)
            roundings[0] = region.steps(self.descent.x, repaired[None])[0] * loose
        tried, of_integers = [], ~allowed.walls[:, ~integers].any(axis=1)
        room = allowed.room + settings.BOUND_TOLERANCE
        for origin in (*roundings, allowed.origin):
            inside = (allowed.walls @ origin <= room)[of_integers].all()
            is_new = origin.any() and origin.tolist() not in tried
            if origin is allowed.origin or (inside and is_new):
                tried.append(origin.tolist())
                if (step := plan(attrs.evolve(allowed, origin=origin, pinned=integers))).gain > 0:
                    break
        return step

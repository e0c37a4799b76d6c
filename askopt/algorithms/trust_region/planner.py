"""Finding the points that a descent may propose: steps on its models, and probes."""

from enum import Enum
from functools import cached_property

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Archive
from askopt.algorithms.trust_region.descent import Descent
from askopt.algorithms.trust_region.ellipsoid import SNAP, Ellipsoid
from askopt.algorithms.trust_region.requirements import KnownConstraints
from askopt.core import Floats, Region, Space, Step, Surfaces
from askopt.core.surfaces import ERROR_POWER, Sample

LEAST_HEIGHT = 1e-4  # above zero, for a lower bound of 0, whose logarithm must stay finite
ROUNDING = 1e-13  # of a scaled coordinate
MENDING = 1000.0  # each step that ends just outside the constraints aims this much further inside
NEAREST, FURTHEST = 1e-6, 1e12  # in radii; other points would ruin a model's precision
TRIED_ROUNDINGS = 4  # of the integers, since each costs a plan
UNSEEN = 0.5  # of the points of a first model may still be out, and are taken to change nothing
SAFE = 0.1  # in radii; from this near, a short step is likely to end feasible
SAFE_RADIUS = 8.0  # times the breach, which leaves such a step room to get inside
SAFE_EVERY = 4  # evaluations at the least, and at most this part of all
WORTH_SAVING = 10.0  # how many times the price of that step a centre must lead the best point by


class Halt(Enum):
    """Why a descent has no point to propose."""

    WAITING = "waiting"
    ENDED = "ended"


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

    def plan(self, region: Ellipsoid, margin: float = 0.0) -> tuple[Surfaces, Step] | None:
        """Fit the models, and plan a step on them. Give None if the points are too few."""
        descent, (steps, outputs) = self.descent, self._known()
        steps = np.vstack([steps * (descent.region.radius / region.radius), self._normals(region)])
        unseen = np.count_nonzero(~region.stuck) - len(steps)
        if 0 < unseen <= min(len(descent.out), UNSEEN * len(region.free)):
            steps = np.vstack([steps, region.steps(descent.x, descent.out[:unseen])])
        descent.has_news = False
        outputs = np.vstack([outputs, *[descent.centre.outputs] * (len(steps) - len(outputs))])
        rows = self.geometry.rows_to_fit(
            steps, ~region.stuck, self.model.capacity(len(region.free))
        )
        if rows is None:
            return None
        surfaces = self._fitted(steps[rows], outputs[rows] - descent.centre.outputs[0], region)
        inset = ROUNDING * (1 + np.abs(descent.x).max()) * MENDING**descent.endgame.mends
        allowed = region.within(descent.x, self._bounds, inset + margin)
        if descent.errors is not None:
            allowed = attrs.evolve(allowed, errors=descent.errors * region.radius**ERROR_POWER)
        if len(pitfalls := descent.edge.pitfalls):
            allowed = self.crashes.fenced(allowed, steps, region.steps(descent.x, pitfalls))
        return surfaces, self._whole_step(surfaces, region, allowed)

    def end_of(self, step: Step, region: Ellipsoid) -> Floats:
        """Give the point that a step leads to."""
        return self.repair(region.point(self.descent.x, step.t, self._bounds))

    def repair(self, x: Floats) -> Floats:
        """Move a point to where the problem's requirements hold."""
        known = self._requirements
        return known.repair(x, self.descent.region) if known and np.isfinite(x).all() else x

    def probe(self, *, always: bool = False) -> Floats | None:
        """Give a point where the model is blind, if there is one."""
        return self.probe_around(self.descent.x, self.descent.region, self.covered(), always=always)

    def covered(self) -> Floats:
        """Give the steps to the points that are known, and to those that are being run."""
        descent = self.descent
        return np.vstack([self._known()[0], descent.region.steps(descent.x, descent.out)])

    def probe_around(
        self, x: Floats, region: Ellipsoid, steps: Floats, *, always: bool
    ) -> Floats | None:
        """Give a point around `x` in a direction that `steps` leave uncovered."""
        steps = np.vstack([steps, self._normals(region)])
        if region.stuck.all() or (t := self.geometry.improve(steps, ~region.stuck, always)) is None:
            return None
        return region.probe(x, t, self._bounds, self.descent.edge.pitfalls, self.repair, self.rng)

    def safe_point(self, step: Step) -> Floats | None:
        """Now and then, step just inside the constraints.

        The centres approach the optimum from outside, and a run may be stopped at any time.
        """
        descent, best = self.descent, self.archive.best
        if not (step.reaches and 0 < step.breach < SAFE) or descent.spent < descent.endgame.safe_at:
            return None
        merit = descent.merit(descent.centre)[0]
        price = max(merit - descent.centre.f[0], step.gain)
        if best.feasible[0] and best.f[0] - merit < WORTH_SAVING * price:
            return None
        descent.endgame.safe_at = descent.spent + max(SAFE_EVERY, descent.spent // SAFE_EVERY)
        margin = max(step.breach * descent.region.radius, 10 * ROUNDING)
        small, memory = attrs.evolve(descent.region, radius=SAFE_RADIUS * margin), descent.memory
        planned, descent.memory = self.plan(small, margin), memory
        return x if planned and np.isfinite(x := self.end_of(planned[1], small)).all() else None

    def _fitted(self, steps: Floats, changes: Floats, region: Ellipsoid) -> Surfaces:
        descent, space = self.descent, self.archive.space
        values, layout = descent.centre.outputs[0], space.layout
        memory, of_residuals = descent.memory or (None, None)
        fits = self.residuals if layout.n_residuals else None
        zeros = -np.inf if space.zeros is None else space.zeros
        heights = (descent.x - np.minimum(zeros, space.lower - LEAST_HEIGHT))[region.free]

        def sample(columns: slice) -> Sample:
            return Sample(
                steps, changes[:, columns], values[columns], region.basis, region.radius, heights
            )

        parts, is_sum = [], np.arange(layout.constraints.stop) < bool(fits)
        if fits:
            surfaces, of_residuals = fits.fit_squares(sample(layout.residuals), of_residuals)
            parts.append((is_sum, surfaces))
        if not is_sum.all():
            ours = sample(slice(bool(fits), layout.constraints.stop))
            if self.transform:
                surfaces, memory = self.transform.fit_through(self.model, ours, memory)
            else:
                surfaces, memory = self.model.fit(
                    steps, ours.changes, ours.axes, ours.radius, memory
                )
            parts.append((~is_sum, surfaces))
        descent.memory = memory, of_residuals
        return Surfaces.merged(parts)

    @cached_property
    def _requirements(self) -> KnownConstraints | None:
        space = self.archive.space
        return space.allowed and KnownConstraints(space, space.allowed, self.descent.x, self.rng)

    def _normals(self, region: Ellipsoid) -> Floats:
        known = self._requirements
        return known.normals(region) if known else np.empty((0, len(region.free)))

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        reach = self.crashes.reach(self.archive.crashes_on_untried_bounds)
        return self.archive.bounds_from(self.descent.x, reach)

    def _known(self) -> tuple[Floats, Floats]:
        """Give the steps to the archive's points in this descent's plane, and their outputs."""
        points, region, x = self.archive.points, self.descent.region, self.descent.x
        if len(region.free) < len(x):
            points = points[~np.delete(points.x != x, region.free, axis=1).any(axis=1)]
        lengths = np.linalg.norm(steps := region.steps(x, points.x), axis=1)
        usable = (lengths > max(NEAREST, 1e-15 / region.radius)) & (lengths < FURTHEST)
        return steps[usable], points.outputs[usable]

    def _whole_step(self, surfaces: Surfaces, region: Ellipsoid, allowed: Region) -> Step:
        """Plan as if the integers were reals; then round them, and plan the reals again."""
        outputs = self.descent.centre.outputs[0, : len(surfaces.noise)]

        def rule(surfaces: Surfaces, outputs: Floats, allowed: Region, space: Space) -> Step:
            return self.rule.plan(surfaces, outputs, allowed, space, self.descent.penalty)

        def plan(allowed: Region) -> Step:
            if self._requirements:
                return self._requirements.plan(rule, surfaces, outputs, region, allowed)
            return rule(surfaces, outputs, allowed, self.archive.space)

        step, integers = plan(allowed), region.cells > 0
        if not (loose := integers & ~allowed.pinned).any():
            return step
        one_cell = np.where(integers, region.cells / region.reach, 1)
        # The nearest values may break a constraint, so other roundings get a chance, and then none.
        offsets = self.rng.uniform(-0.5, 0.5, (TRIED_ROUNDINGS, len(one_cell)))
        offsets[0] = 0
        roundings = np.round(step.t / one_cell + offsets) * one_cell * loose
        if self._requirements:  # few roundings meet an equality, so the first is a repaired one
            roundings[0] = region.steps(self.descent.x, self.end_of(step, region)[None])[0] * loose
        tried, of_integers = [], ~allowed.walls[:, ~integers].any(axis=1)
        for origin in (*roundings, allowed.origin):
            inside = (allowed.walls @ origin <= allowed.room + SNAP)[of_integers].all()
            is_new = origin.any() and origin.tolist() not in tried
            if origin is allowed.origin or (inside and is_new):
                tried.append(origin.tolist())
                if (step := plan(attrs.evolve(allowed, origin=origin, pinned=integers))).gain > 0:
                    break
        return step

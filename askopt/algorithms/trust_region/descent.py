"""One run of a trust region, from its start to a local optimum."""

from enum import Enum, auto
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared.archive import Archive
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.core import Floats, Population, length
from askopt.core.surfaces import Region, Step, Surfaces
from askopt.operators.models import spanning

POOR, GOOD, SURPRISING = 0.1, 0.7, 1.5  # the real gain over the predicted one
COVERED = 0.2  # in radii, along the least covered direction
PROBE_LENGTH = 0.5
SMALLEST_RADIUS = 1e-11
# Shares of the objective's size. A gain is worth a step if it is above the noise, within these.
FINEST, COARSEST = 1e-11, 1e-7
ROUNDING = 1e-13  # of a scaled coordinate
MAX_MENDS = 4
SAFE = 0.1  # in radii; from this near, a short step is likely to end feasible
TRIED_ROUNDINGS = 4
EDGE = 0.97  # of the radius is kept after a crash, as the fence learns; less after several
HOPELESS = 10.0  # how many of its recent gains a descent may trail the best by
SAME_OPTIMUM = 0.02
FINE = 0.01  # a radius at which a descent has chosen its basin
SURE = 0.05  # a ratio this near to 1 shows that more points would not help
SIDE_SPREAD = 0.3  # of the points around a step that is being run, as a share of its length


class Halt(Enum):
    """Why a descent has no point to propose."""

    WAITING = auto()
    ENDED = auto()


@attrs.define(eq=False)
class Trial:
    """A step that is being run. `length` is in scaled coordinates."""

    x: Floats
    length: float
    gain: float
    changes: Floats
    slope: float  # of f, per length
    at_edge: bool
    result: Population | None = None
    sides: int = 0  # points proposed while waiting for it
    overtaken: int = 0  # results that have come in before it


@attrs.define(eq=False)
class Descent:
    """The centre, the region around it, and what the latest steps have shown."""

    start: Floats
    frame: Ellipsoid
    centre: Population
    newcomers: Population
    out: Floats  # the points that have no result yet
    pitfalls: Floats  # points beyond an edge: a crash that repeats, or a cliff
    trial: Trial | None = None
    trial_number: int = 0  # what had been spent with it
    memory: Any = None  # the model's
    weights: Floats | None = None
    penalty: float = 0.0
    error: float = np.inf  # of the last prediction of f, per length
    jump: float = 0.0  # of f, where a step last seemed to fall off a cliff
    gains: tuple[float, ...] = ()
    spent: int = 0
    crashes: int = 0  # in a row
    blind: int = 0  # probes made because the points were too few for any model
    agreements: int = 0  # steps in a row that went as predicted
    is_sure: bool = False
    checks: int = 0  # closer looks that have found nothing to gain
    probes_due: int = 0
    mends: int = 0
    doubts: int = 0
    safe_at: int = 0


@attrs.frozen(eq=False)
class Turn:
    """Finds the next point of a descent. `ends` are the optima that earlier ones have found."""

    descent: Descent
    archive: Archive
    ends: Population
    model: ops.LocalModel
    rule: ops.StepRule
    rng: Generator

    def next_point(self) -> Floats | Halt:
        """Judge the last step; then probe where the model is blind, or else step again."""
        descent, frame = self.descent, self.descent.frame
        if (trial := descent.trial) and trial.result is None:
            if trial.overtaken < 4 * len(frame.free) + 16:
                return self._side_point(trial)
            trial = descent.trial = None
        if not (len(descent.centre) or len(descent.newcomers)):
            return Halt.WAITING if len(descent.out) else Halt.ENDED
        first_crash = not (descent.crashes or len(descent.pitfalls) > 1)
        if trial and trial.result and trial.result.failed[0] and first_crash:
            return self._retry(trial)
        ratio = self._judge(trial) if trial else GOOD
        self._move_centre()
        if not len(frame.free):
            return Halt.ENDED

        if ratio <= POOR or ratio > SURPRISING:
            if (probe := self._probe(COVERED)) is not None:
                return probe
            frame.radius *= 0.5 if ratio <= POOR else 1
        while frame.radius > SMALLEST_RADIUS * (1 + np.abs(self._x).max()):
            if descent.probes_due and (probe := self._probe(COVERED)) is not None:
                descent.probes_due -= 1
                return probe
            descent.probes_due = 0
            if (outcome := self._step()) is not None:
                return outcome
        return Halt.ENDED

    @property
    def _x(self) -> Floats:
        return np.asarray(self.descent.centre.x[0])

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        return self.archive.bounds_from(self._x)

    def _merit(self, outputs: Floats) -> Floats:
        space, breach = self.archive.space, outputs[..., 1:].copy()
        breach[..., space.n_ineq :] = np.abs(breach[..., space.n_ineq :]) - space.eq_tolerance
        penalty = length(np.maximum(breach, 0) * self.descent.weights)
        return np.asarray(outputs[..., 0] + penalty)

    def _move_centre(self) -> None:
        descent = self.descent
        known = descent.centre + descent.newcomers
        if descent.weights is None:  # no model yet to compare the outputs by
            spread = np.ptp(known.outputs, axis=0)
            spread[spread == 0] = 1
            descent.weights = spread[0] / spread[1:]
        descent.centre = known[self._merit(known.outputs).argmin(axis=0, keepdims=True)]
        descent.newcomers = known[:0]

    def _retry(self, trial: Trial) -> Floats:
        """One crash may be bad luck, so try next to it."""
        x = self._x + 0.97 * (trial.x - self._x)
        self.descent.crashes = 1
        self.descent.trial = Trial(
            x, trial.length, 0.97 * trial.gain, 0.97 * trial.changes, trial.slope, trial.at_edge
        )
        return x

    def _judge(self, trial: Trial) -> float:
        """Fit the radius to how well the step went, and give the ratio."""
        descent, frame, result = self.descent, self.descent.frame, trial.result
        assert result is not None
        descent.trial, before = None, descent.centre.outputs[0]
        miss = (result.f[0] - before[0] - trial.changes[0]) / trial.length
        cliff = frame.radius < 2 * FINE and miss > max(3 * trial.slope, 30 * descent.error)
        if cliff and np.isfinite(jump := float(miss * trial.length)):
            # A cliff is as high from any distance, and a steep valley is not.
            cliff, descent.jump = not descent.jump or 0.7 < jump / descent.jump < 1.4, jump
        if cliff or result.failed[0]:
            self.archive.forget(result.x[0])
            descent.pitfalls = np.vstack([descent.pitfalls[-4 * len(frame.free) :], result.x])
            frame.radius = EDGE ** max(descent.crashes, 1) * min(frame.radius, 2 * trial.length)
            descent.crashes = max(descent.crashes + 1, 2)
            return GOOD

        gain = float(self._merit(before) - self._merit(result.outputs[0]))
        ratio, wary = gain / trial.gain, descent.crashes > 1
        descent.error, descent.crashes = float(abs(miss)), 0
        descent.gains = (*descent.gains[-2:], max(gain, 0.0))
        descent.agreements = descent.agreements + 1 if abs(ratio - 1) < 1 - GOOD else 0
        descent.is_sure = abs(ratio - 1) < SURE
        if ratio <= POOR:
            frame.radius = max(min(frame.radius, 2 * trial.length), frame.radius / 2)
        elif ratio <= GOOD:
            frame.radius = max(0.7 * frame.radius, trial.length)
        elif not wary:
            largest = np.sqrt(len(frame.free)) * max(1, np.abs(self._x).max())
            frame.radius = float(min(max(0.8 * frame.radius, 2 * trial.length), largest))
        return ratio

    def _known(self) -> tuple[Floats, Floats]:
        """Give the steps to the archive's points in this descent's plane, and their outputs."""
        points, frame = self.archive.points, self.descent.frame
        if len(frame.free) < len(self._x):
            points = points[~np.delete(points.x != self._x, frame.free, axis=1).any(axis=1)]
        steps = frame.steps(self._x, points.x)
        lengths = np.linalg.norm(steps, axis=1)
        usable = (lengths > max(1e-6, 1e-15 / frame.radius)) & (lengths < 1e12)
        return steps[usable], points.outputs[usable]

    def _probe(self, enough: float) -> Floats | None:
        frame = self.descent.frame
        steps = np.vstack([self._known()[0], frame.steps(self._x, self.descent.out)])
        coverage, direction = frame.least_covered(steps)
        if coverage >= enough:
            return None
        return frame.probe(
            self._x, PROBE_LENGTH * direction, self._bounds, self.descent.pitfalls, self.rng
        )

    def _side_point(self, trial: Trial) -> Floats | Halt:
        """Give an idle worker a bolder step, or a point that the next model will need."""
        frame, trial.sides = self.descent.frame, trial.sides + 1
        if trial.sides == 1 and trial.at_edge:
            wider = attrs.evolve(frame, radius=3 * frame.radius)
            if (planned := self._plan(wider)) and planned[1].t @ planned[1].t > 0.15:
                return wider.point(self._x, planned[1].t, self._bounds)
        if trial.sides > (1 if self.descent.is_sure else len(frame.free) // 2 + 1):
            return Halt.WAITING
        near = attrs.evolve(frame, radius=SIDE_SPREAD * trial.length / PROBE_LENGTH)
        known = np.vstack([self.archive.points.x, self.descent.out])
        coverage, direction = near.least_covered(near.steps(trial.x, known))
        if np.isinf(coverage):
            return Halt.WAITING
        return near.probe(
            trial.x, PROBE_LENGTH * direction, self._bounds, self.descent.pitfalls, self.rng
        )

    def _safe_point(self, step: Step) -> Floats | None:
        """Now and then, step just inside the constraints.

        The centres approach the optimum from outside, and a run may be stopped at any time.
        """
        descent, best = self.descent, self.archive.best
        if not (step.reaches and 0 < step.breach < SAFE and descent.spent >= descent.safe_at):
            return None
        merit = float(self._merit(descent.centre.outputs[0]))
        price = max(merit - descent.centre.f[0], step.gain)
        if best.feasible[0] and best.f[0] - merit < HOPELESS * price:
            return None
        descent.safe_at = descent.spent + max(4, descent.spent // 4)
        margin = max(step.breach * descent.frame.radius, 10 * ROUNDING)
        frame, memory = attrs.evolve(descent.frame, radius=8 * margin), descent.memory
        planned, descent.memory = self._plan(frame, margin), memory
        return planned and frame.point(self._x, planned[1].t, self._bounds)

    def _plan(self, frame: Ellipsoid, margin: float = 0.0) -> tuple[Surfaces, Step] | None:
        """Fit the models, and plan a step on them. Give None if the points are too few."""
        descent, (steps, outputs) = self.descent, self._known()
        steps *= descent.frame.radius / frame.radius
        if not len(steps) or len(anchors := spanning(steps)) < np.count_nonzero(~frame.stuck):
            return None
        nearest = np.argsort((steps * steps).sum(axis=1), kind="stable")
        rows = np.union1d(nearest[: self.model.capacity(len(frame.free))], anchors)
        changes = outputs[rows] - descent.centre.outputs[0]
        surfaces, descent.memory = self.model.fit(
            steps[rows], changes, frame.basis, frame.radius, descent.memory
        )
        inset = ROUNDING * (1 + np.abs(self._x).max()) * 1000.0**descent.mends
        region = frame.region(self._x, self._bounds, inset + margin)
        if len(descent.pitfalls):
            region = frame.fenced(region, steps, frame.steps(self._x, descent.pitfalls))
        return surfaces, self._whole_step(surfaces, frame, region)

    def _whole_step(self, surfaces: Surfaces, frame: Ellipsoid, region: Region) -> Step:
        """Plan as if the integers were reals; then round them, and plan the reals again."""
        descent, space = self.descent, self.archive.space

        def plan(region: Region) -> Step:
            return self.rule.plan(
                surfaces, descent.centre.outputs[0], region, space, descent.penalty
            )

        step, integers = plan(region), frame.cells > 0
        if not (integers & ~region.pinned).any():
            return step
        one_cell = np.where(integers, frame.cells / frame.reach, 1)
        # The nearest values may break a constraint, so other roundings get a chance, and then none.
        offsets = self.rng.uniform(-0.5, 0.5, (TRIED_ROUNDINGS, len(one_cell)))
        offsets[0] = 0
        roundings = np.round(step.t / one_cell + offsets) * one_cell * (integers & ~region.pinned)
        tried, of_integers = [], ~region.walls[:, ~integers].any(axis=1)
        for origin in (*roundings, region.origin):
            inside = (region.walls @ origin <= region.room + 1e-9)[of_integers].all()
            is_new = origin.any() and origin.tolist() not in tried
            if origin is region.origin or (inside and is_new):
                tried.append(origin.tolist())
                if (step := plan(attrs.evolve(region, origin=origin, pinned=integers))).gain > 0:
                    break
        return step

    def _step(self) -> Floats | Halt | None:
        """Propose a step or end the descent. Give None after shrinking for a closer look."""
        descent, frame = self.descent, self.descent.frame
        if not (planned := self._plan(frame)):
            if len(descent.out):
                return Halt.WAITING
            descent.blind += 1
            probe = self._probe(np.inf) if descent.blind < 2 * len(frame.free) + 8 else None
            return Halt.ENDED if probe is None else probe
        (surfaces, step), descent.blind = planned, 0
        if not all(np.isfinite(part).all() for part in (step.gain, step.weights, step.bend)):
            return Halt.ENDED
        descent.weights, descent.penalty = step.weights, step.penalty
        x, share = frame.point(self._x, step.t, self._bounds), float(np.linalg.norm(step.t))
        if self._is_outdone(step, share):
            return Halt.ENDED
        if self._is_trapped(step, share):
            descent.doubts += 1  # is it trapped, or is the model blind?
            probe = self._probe(COVERED) if descent.doubts < 4 * len(frame.free) + 8 else None
            return Halt.ENDED if probe is None else probe

        if (safe := self._safe_point(step)) is not None and np.isfinite(safe).all():
            return safe

        size = abs(descent.centre.f[0])
        negligible = float(np.clip(0.3 * surfaces.noise[0], FINEST * size, COARSEST * size))
        if step.gain > negligible and share * frame.radius > ROUNDING:
            descent.checks *= bool(step.gain < 100 * negligible)
            span = share * frame.radius
            descent.trial = Trial(
                x, span, step.gain, step.changes, step.slope / frame.radius, share > 0.9
            )
            gradient = surfaces.at(0 * step.t)[1][0]
            frame.adapt(step.bend, gradient, step.slope, dilate=not step.weights.size)
            return x
        if self._needs_mending(step, negligible):
            descent.mends += 1
            return x if (x != self._x).any() else None
        if descent.agreements >= 2 or descent.checks > (negligible > FINEST * size):
            return Halt.ENDED
        descent.checks, descent.probes_due = descent.checks + 1, 2 * len(frame.free)
        frame.radius /= 10
        return None

    def _needs_mending(self, step: Step, negligible: float) -> bool:
        """Whether a last rounding error is all that keeps the centre from being the best point."""
        centre, best = self.descent.centre, self.archive.best
        if centre.feasible[0] or not step.reaches or self.descent.mends >= MAX_MENDS:
            return False
        return not (best.feasible[0] and best.f[0] <= centre.f[0] + 10 * negligible)

    def _is_outdone(self, step: Step, share: float) -> bool:
        """Whether it is closing on an optimum that is worse than the best, or is known already."""
        descent, best, ends = self.descent, self.archive.best, self.ends
        merit = float(self._merit(descent.centre.outputs[0]))
        if not (len(ends) and best.feasible[0] and merit > best.f[0]):
            return False
        settling = len(descent.gains) > 1 and (share < 0.9 or descent.frame.radius < FINE)
        pace = max(step.gain, *descent.gains, 0.0)
        if settling and step.breach < 1 and HOPELESS * pace < merit - best.f[0]:
            return True
        close = np.abs(ends.x - self._x).max(axis=1) < SAME_OPTIMUM
        return bool((close & ends.feasible & (ends.f < merit)).any())

    def _is_trapped(self, step: Step, share: float) -> bool:
        """Whether the violation is at a local minimum."""
        stalled = not step.reaches and step.breach_left > 0.99 * step.breach
        settling = share < 0.5 or self.descent.frame.radius < FINE / 2
        return stalled and settling and len(self.descent.gains) > 2

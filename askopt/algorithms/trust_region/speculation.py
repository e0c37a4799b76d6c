"""Speculative points, for the workers that ask while a descent's points are pending."""

import attrs
import numpy as np

from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.descent import Descent, Status
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.algorithms.trust_region.planner import Planner
from askopt.algorithms.trust_region.trial import TrialStep
from askopt.core import Floats, Step, length


def geometry_step(planner: Planner) -> Floats | Status:
    """Give a point for the first model."""
    descent, region = planner.descent, planner.descent.region
    if not _has_room(descent):
        return Status.WAITING
    return _sample_around(planner, descent.x, region, planner.covered())


def next_point(planner: Planner) -> Floats | Status:
    """Give a step for either outcome of the pending ones, or a point that a model will need."""
    descent, region = planner.descent, planner.descent.region
    if not _has_room(descent):
        return Status.WAITING
    for factor in _other_radii(descent):
        other = attrs.evolve(region, radius=float(factor * region.radius))
        if planned := planner.trust_region_step(other):
            x = planner.trial_point(step := planned[1], other)
            if adds_to_pending(descent, step, x, other):
                descent.trials.append(TrialStep.of(step, descent.centre, x, other.radius))
                return x
    trial = min(descent.trials[-2:], key=lambda trial: trial.radius)
    near = attrs.evolve(region, radius=settings.LOOKAHEAD_RADIUS * trial.length)
    known = np.vstack([planner.archive.points.x, descent.pending])
    return _sample_around(planner, trial.x, near, near.steps(trial.x, known))


def adds_to_pending(descent: Descent, step: Step, x: Floats, region: Ellipsoid) -> bool:
    """Whether a step to `x` promises a reduction, away from the pending points."""
    gap = length(region.steps(x, descent.pending)).min(initial=np.inf)
    least = settings.MIN_SEPARATION * step.length
    return bool(0 < step.gain < np.inf and gap > least > settings.ROUNDING / region.radius)


def _other_radii(descent: Descent) -> list[float]:
    """Give factors on the radius: as if the steps that it held back succeed, and as if all fail."""
    region = descent.region
    held = [t.x for t in descent.trials if t.length > settings.BOUNDARY_STEP * t.radius]
    steps = region.steps(descent.x, np.reshape(held, (-1, len(descent.x))))
    lookahead = float(length(steps).max(initial=0))
    shorter = min(trial.length for trial in descent.trials) / region.radius * settings.BACKTRACKING
    in_doubt = shorter > settings.MIN_BACKTRACKING and not descent.counters.accurate_steps
    return [1 + lookahead] * (0 < lookahead < settings.MAX_LOOKAHEAD) + [shorter] * bool(in_doubt)


def _sample_around(
    planner: Planner, x: Floats, region: Ellipsoid, steps: Floats
) -> Floats | Status:
    """Take a geometry step, or else go anywhere, to learn the curvature."""
    if (point := planner.geometry_step_around(x, region, steps, always=False)) is None:
        anywhere = planner.rng.standard_normal((len(region.free),) * 2)
        point = planner.geometry_step_around(x, region, anywhere, always=True)
    return Status.WAITING if point is None else point


def _has_room(descent: Descent) -> bool:
    return len(descent.pending) < settings.MAX_PENDING * (len(descent.region.free) + 2)

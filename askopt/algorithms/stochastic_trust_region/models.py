"""What the samples around a box say: the best step, and the best of the latest points."""

from typing import Self

import attrs
import numpy as np

from askopt import operators as ops
from askopt.algorithms.stochastic_trust_region import settings
from askopt.algorithms.stochastic_trust_region.box import Box
from askopt.algorithms.stochastic_trust_region.samples import Samples, clipped_outputs
from askopt.core import OBJECTIVE, Floats, Population, Region, length
from askopt.core.noisy_surfaces import NoisyFit
from askopt.core.surfaces import merit


@attrs.frozen(eq=False)
class Plan:
    """A step `t`, with the merit's predicted `reduction`, and the `noise` of a difference in it.

    The merit is f plus the length of the constraints' violations times `weights`. Over one radius
    of each axis, it changes by `change`. A `short` step ends among the sampled points.
    """

    t: Floats
    outputs: Floats  # as predicted at its end, with the margins
    reduction: float
    noise: float
    weights: Floats
    change: Floats
    short: bool

    @property
    def noise_of_reduction(self) -> float:
        """The noise of a difference over the whole step, and at least over one radius."""
        return self.noise * max(float(length(self.t)), 1)

    @property
    def signal_to_noise(self) -> float:
        """The reduction over its noise, under one seed."""
        return self.reduction / (self.noise_of_reduction or 1e-300)

    def is_below_noise(self, replications: int) -> bool:
        """Whether the step is safe to take untried, and a trial could not tell anything."""
        return bool(self.short and self.reduction * np.sqrt(replications) <= self.noise)


@attrs.frozen(eq=False)
class Models:
    """A model of the samples near a box. Each inequality has a margin for its standard error."""

    box: Box
    samples: Samples
    crashes: Floats
    fit: NoisyFit
    margins: Floats

    @classmethod
    def of(cls, box: Box, samples: Samples, model: ops.NoisyModel, margin: float) -> Self | None:
        """Fit the near samples. Give None if all of them have failed."""
        near = np.abs(box.steps(samples.means.x)).max(axis=1, initial=0) < settings.MAX_DISTANCE
        samples = samples[near]
        unusable = samples.unusable
        crashes, samples = samples.means.x[unusable], samples[~unusable]
        if not samples:
            return None
        x = samples.means.x
        steps = np.hstack([box.steps(x), box.options(x)])
        fit = model.regress(steps, clipped_outputs(samples.means), samples.shared)
        margins, ineq = np.zeros(len(fit.errors)), box.space.layout.ineq
        margins[ineq] = margin * fit.errors[ineq]
        return cls(box, samples, crashes, fit, margins)

    def smoothed(self, since: int) -> Population:
        """Give the points of the batches `since`, with the noise taken out and the margins in.

        If those have all crashed, give the others.
        """
        rows = self.samples.batches >= since
        rows |= not rows.any()
        outputs = self.fit.smoothed[rows] + self.margins
        return self.box.space.population(self.samples.means.x[rows], outputs)

    def plan(self, rule: ops.StepRule, crashes: ops.CrashHandling, caution: float) -> Plan:
        """Plan a step that is the shorter, the less sure the slopes are."""
        box, fit, size = self.box, self.fit, len(self.box.radii)
        width = len(fit.slope_errors)  # the other options of the choices follow the axes
        unit, axes = np.sqrt(max(size, 1)), np.eye(size, width)  # the rule's ball holds the box
        curvatures = fit.surfaces.curvatures.copy()
        curvatures[OBJECTIVE] += caution * fit.slope_errors
        surfaces = attrs.evolve(fit.surfaces, curvatures=curvatures).in_steps_of(unit)

        walls, room = self._walls()
        pinned = np.arange(width) >= size
        region = Region(walls @ axes, room / unit, np.zeros(width), pinned, settings.INSET / unit)
        good, bad = (box.steps(x) @ axes / unit for x in (self.samples.means.x, self.crashes))
        region = crashes.fenced(region, good, bad)
        centre = fit.centre + self.margins
        step = rule.plan(surfaces, centre, region, box.space, 0.0)
        if (whole := box.cells > 0).any():  # round the integers, and plan the reals again
            cell = np.where(whole, box.cells / box.radii, 1) / unit
            origin = (np.round(step.t[:size] / cell) * cell * whole) @ axes
            pinned = pinned | (whole @ axes > 0)
            open_walls = region.walls[:, ~pinned].any(axis=1)
            region = Region(
                region.walls[open_walls], region.room[open_walls], origin, pinned, region.inset
            )
            step = rule.plan(surfaces, centre, region, box.space, 0.0)
        return self._described(unit * step.t, step.weights, axes)

    def merit(self, outputs: Floats, weights: Floats) -> Floats:
        """Give f plus the weighted violation of the constraints."""
        return merit(self.box.space.layout, outputs, weights)

    def _walls(self) -> tuple[Floats, Floats]:
        """Describe the box, the bounds and the requirements, as `walls @ t <= room`."""
        box, axes = self.box, np.eye(len(self.box.radii))
        walls, room = [-axes, axes], [np.minimum(way, 1) for way in box.room]
        if allowed := box.space.allowed:
            local = allowed.linearised(box.x)
            sizes = length(normals := local.slopes[:, box.ordered] * box.radii)
            kept = (sizes > 0) & np.isfinite(local.values)
            normals, equal = normals[kept] / sizes[kept, None], local.equal[kept]
            walls += [normals, -normals[equal]]
            slack = np.maximum(-local.values[kept] / sizes[kept], 0)
            slack[equal] = settings.EQUALITY_BAND
            room += [slack, slack[equal]]
        return np.vstack(walls), np.concatenate(room)

    def _described(self, t: Floats, weights: Floats, axes: Floats) -> Plan:
        surfaces, layout = self.fit.surfaces, self.box.space.layout
        centre = self.fit.centre + self.margins
        outputs = centre + surfaces.at(t)[0]
        down, up = (np.minimum(way, 1)[:, None] for way in self.box.room)
        below, above = (
            np.reshape([surfaces.at(end)[0] for end in ends], (len(axes), len(centre)))
            for ends in (-down * axes, up * axes)
        )
        change = np.maximum(np.abs(below), np.abs(above))
        reach = np.where(axes @ t > 0, up[:, 0], down[:, 0])
        # A constraint counts if a step could reach it.
        reached = layout.overshoot(centre) + change.sum(axis=0)[layout.constraints] > 0
        prices = np.zeros(len(centre))
        prices[OBJECTIVE], prices[layout.constraints] = 1, weights * reached
        return Plan(
            t=axes @ t,
            outputs=outputs,
            reduction=float(self.merit(centre, weights) - self.merit(outputs, weights)),
            noise=float(length(prices * surfaces.noise)),
            weights=weights,
            change=change @ prices,
            short=bool(length(axes @ t / np.maximum(reach, 1e-9)) < settings.SHORT_STEP),
        )

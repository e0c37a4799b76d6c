"""Local models of outputs that are noisy.

A step t is measured from the centre of a trust region, in its radii, so the region is a cube.
"""

import attrs
import numpy as np

from askopt.base.arrays import Floats
from askopt.core.surfaces import Surfaces


@attrs.frozen(eq=False)
class AxisSurfaces(Surfaces):
    """`Surfaces` that also have a spline along each axis.

    Args:
        axial: A row of weights for each output, which adds `axial @ Σ(|knots − t|³ − |knots|³)`.
    """

    axial: Floats = attrs.field(kw_only=True)

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """Give each output's change, and a row of its derivatives."""
        changes, gradients = super().at(t)
        gaps = t - self.knots
        signed = np.abs(gaps) * gaps
        cubes = (signed * gaps - np.abs(self.knots) * self.knots * self.knots).sum(axis=1)
        return changes + self.axial @ cubes, gradients + 3 * self.axial @ signed

    def scaled(self, factors: Floats) -> "AxisSurfaces":
        """Multiply each output by its factor."""
        return attrs.evolve(super().scaled(factors), axial=self.axial * factors[:, None])

    def in_steps_of(self, unit: float) -> "AxisSurfaces":
        """Give the same models, for steps that are measured in a `unit` of so many radii."""
        return attrs.evolve(
            self,
            slopes=self.slopes * unit,
            curvatures=self.curvatures * unit**2,
            knots=self.knots / unit,
            splines=self.splines * unit**3,
            axial=self.axial * unit**3,
        )


@attrs.frozen(eq=False)
class NoisyFit:
    """What noisy samples say of the outputs' means over all seeds.

    Args:
        surfaces: The means' changes over a step. Their noise is that of a difference over one
            radius, under one seed.
        centre: The means at the centre.
        errors: The standard errors of `centre`.
        smoothed: A row of means for each sampled point.
        slope_errors: The square root of the covariance of f's slopes.
        lasting: The share of the noise that a shorter difference would still have. It is 1 if the
            seed has no effect.
    """

    surfaces: AxisSurfaces
    centre: Floats
    errors: Floats
    smoothed: Floats
    slope_errors: Floats
    lasting: float


@attrs.frozen(eq=False)
class NoisyStepReport:
    """How an iteration went. Each array has an entry for each axis.

    Args:
        radii: The radii so far, as shares of the start ranges.
        step: The planned step, in radii.
        move: The centre's real move, in radii.
        change: How much the models change over one radius, in deviations of a sampled difference.
        misled: Whether the step gained far less than promised, by more than noise explains.
        clearance: The new centre's distance from its nearer bound, in the units of `radii`.
        lasting: That of the `NoisyFit`.
    """

    radii: Floats
    step: Floats
    move: Floats
    change: Floats
    misled: bool
    clearance: Floats
    lasting: float

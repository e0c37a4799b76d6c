"""Local models of every output, and the steps that are planned on them.

A step t is measured from the centre of a trust region, which is the unit ball.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from askopt.base.arrays import Floats, Indices, Mask, length
from askopt.core.layout import OBJECTIVE, Layout

NEARBY = 8.0  # in radii; a crash that is further away says nothing about this region
ERROR_POWER = 1.5  # of a step's length; a model errs both in its slopes and in its curvature


@attrs.frozen(eq=False)
class Sample:
    """The points that local models are fitted to: their `steps`, and the `changes` of some outputs
    from the centre's `values`.

    A step t moves the variables by `radius * axes @ t`. `heights` has how far each variable is
    above the user's zero, in the units of that move, and is inf where it may be negative.
    """

    steps: Floats
    changes: Floats
    values: Floats
    axes: Floats
    radius: float
    heights: Floats

    @property
    def spare(self) -> int:
        """How many points there are beyond those that the slopes need."""
        return len(self.steps) - len(self.heights)


@attrs.frozen(eq=False)
class Surfaces:
    """The change of each output over a step: a quadratic, and corrections of higher order.

    `slopes` has a row for each output, and `curvatures` a matrix. The corrections are
    `cubes @ (knots @ t)³` and `splines @ (|knots − t|³ − |knots|³)`. `noise` is the deviation of
    what no smooth model explains. `misfit`, if the model gives it, is the logarithm of its typical
    error at a point that it has not seen, and -inf for an output that is a plane.

    Models of another form have a `formula` for `at`, and its derivatives at the centre.
    """

    slopes: Floats
    curvatures: Floats
    noise: Floats
    knots: Floats
    cubes: Floats
    splines: Floats
    misfit: Floats | None = None
    formula: Callable[[Floats], tuple[Floats, Floats]] | None = None
    _squares: Floats = attrs.field(init=False)
    _lengths: Floats = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "_squares", (self.knots * self.knots).sum(axis=1))
        object.__setattr__(self, "_lengths", np.sqrt(self._squares) + 1e-300)

    @classmethod
    def quadratic(cls, slopes: Floats, curvatures: Floats) -> "Surfaces":
        """Make models without corrections or noise."""
        knots, none = np.empty((0, slopes.shape[1])), slopes[:, :0]
        return cls(slopes, curvatures, np.zeros(len(slopes)), knots, none, none)

    @classmethod
    def of(
        cls,
        formula: Callable[[Floats], tuple[Floats, Floats]],
        slopes: Floats,
        curvatures: Floats,
        noise: Floats,
    ) -> "Surfaces":
        """Make models from a formula."""
        return attrs.evolve(cls.quadratic(slopes, curvatures), noise=noise, formula=formula)

    @classmethod
    def merged(cls, parts: Sequence[tuple[Mask, "Surfaces"]]) -> "Surfaces":
        """Put models together. Each comes with a mask of the outputs that it is for."""
        if len(parts) == 1:
            return parts[0][1]
        order = np.argsort(np.concatenate([np.flatnonzero(outputs) for outputs, _ in parts]))

        def joined(pieces: Iterable[tuple[Floats, ...]]) -> Any:
            return tuple(np.concatenate(each).take(order, 0) for each in zip(*pieces, strict=True))

        return cls.of(
            lambda t: joined([part.at(t) for _, part in parts]),
            *joined((*part.taylor(), part.noise) for _, part in parts),
        )

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """Give each output's change, and a row of its derivatives."""
        if self.formula:
            return self.formula(t)
        along, bend = self.knots @ t, self.curvatures @ t
        growth = t @ t - 2 * along
        squares = np.abs(self._squares + growth)
        gaps = np.sqrt(squares)
        # The difference of two cubes, in a form that does not cancel for a short step.
        spline = growth * (gaps + self._squares / (gaps + self._lengths))
        cubes = self.cubes * (along * along)
        splines = self.splines * gaps
        changes = (self.slopes + 0.5 * bend) @ t + cubes @ along + self.splines @ spline
        higher = (cubes - splines) @ self.knots + splines.sum(axis=1, keepdims=True) * t
        return changes, self.slopes + bend + 3 * higher

    def taylor(self) -> tuple[Floats, Floats]:
        """Give each output's first and second derivatives at the centre."""
        splines, knots = 3 * self.splines, self.knots
        higher = (knots.T * (splines * (self._squares > 0) / self._lengths)[:, None]) @ knots
        higher += (splines @ self._lengths)[:, None, None] * np.eye(knots.shape[1])
        return self.slopes - (splines * self._lengths) @ knots, self.curvatures + higher

    def bend(self, weights: Floats) -> Floats:
        """Give the second derivatives, at the centre, of a weighted sum of the outputs."""
        return np.asarray(np.tensordot(weights, self.taylor()[1], 1))

    def only(self, outputs: Indices) -> "Surfaces":
        """Keep some of the outputs."""
        rows = self.slopes[outputs], self.curvatures[outputs], self.noise[outputs]

        def at(t: Floats) -> tuple[Floats, Floats]:
            changes, gradients = self.at(t)
            return changes[outputs], gradients[outputs]

        higher = self.knots, self.cubes[outputs], self.splines[outputs]
        return Surfaces(*rows, *higher, formula=self.formula and at)

    def scaled(self, factors: Floats) -> Self:
        """Multiply each output by its factor."""
        rows, formula = factors[:, None], self.formula

        def at(t: Floats) -> tuple[Floats, Floats]:
            changes, gradients = self.at(t)
            return changes * factors, gradients * rows

        return attrs.evolve(
            self,
            slopes=self.slopes * rows,
            curvatures=self.curvatures * rows[:, None],
            noise=self.noise * factors,
            cubes=self.cubes * rows,
            splines=self.splines * rows,
            misfit=None if self.misfit is None else self.misfit + np.log(np.abs(factors) + 1e-300),
            formula=formula and at,
        )


@attrs.frozen(eq=False)
class Region:
    """Where a step may go: `walls @ t <= room`, and the `pinned` coordinates stay as in `origin`.

    Constraints are to be met with `inset` to spare, a length. `errors`, if known, has how far
    the model of each constraint has lately been off, for a step of length 1.
    """

    walls: Floats
    room: Floats
    origin: Floats
    pinned: Mask
    inset: float
    errors: Floats | None = None

    def walled(self, walls: Floats, room: Floats | float) -> "Region":
        """Add one wall, or rows of them."""
        return attrs.evolve(
            self, walls=np.vstack([self.walls, walls]), room=np.append(self.room, room)
        )


@attrs.frozen(eq=False)
class Step:
    """A planned step. `reaches` says whether the models are feasible at its end.

    The merit is f plus the length of the vector of the constraints' violations times `weights`, and
    `gain` is its predicted reduction. `penalty` is those weights' common factor, and `breach` and
    `breach_left` are the distances from feasibility before and after the step. `slope` is how much
    f changes across the region, and `bend` the Lagrangian's Hessian in those units.
    """

    t: Floats
    changes: Floats
    reaches: bool
    gain: float
    weights: Floats
    penalty: float
    breach: float
    breach_left: float
    slope: float
    bend: Floats

    @property
    def length(self) -> float:
        """The step's length, in radii."""
        return float(np.linalg.norm(self.t))


def merit(layout: Layout, outputs: Floats, weights: Floats | None) -> Floats:
    """Give f plus the length of the constraints' violations times their `weights`."""
    breach = np.maximum(layout.overshoot(outputs), 0)
    return np.asarray(outputs[..., OBJECTIVE] + length(breach * weights))

"""Local models of every output, and the steps that are planned on them.

A step t is measured from the centre of a trust region, which is the unit ball.
"""

import attrs
import numpy as np

from askopt.core.arrays import Floats, Mask

NEARBY = 8.0  # in radii; a crash that is further away says nothing about this region


@attrs.frozen(eq=False)
class Surfaces:
    """The change of each output over a step: a quadratic, and corrections of higher order.

    `slopes` has a row for each output, and `curvatures` a matrix. The corrections are
    `cubes @ (knots @ t)³` and `splines @ (|knots − t|³ − |knots|³)`. `noise` is the deviation of
    what no smooth model explains.
    """

    slopes: Floats
    curvatures: Floats
    noise: Floats
    knots: Floats
    cubes: Floats
    splines: Floats
    _squares: Floats = attrs.field(init=False)
    _lengths: Floats = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "_squares", (self.knots * self.knots).sum(axis=1))
        object.__setattr__(self, "_lengths", np.sqrt(self._squares) + 1e-300)

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """Give each output's change, and a row of its derivatives."""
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

    def bend(self, weights: Floats) -> Floats:
        """Give the second derivatives, at the centre, of a weighted sum of the outputs."""
        splines, knots = 3 * weights @ self.splines, self.knots
        higher = (knots.T * (splines * (self._squares > 0) / self._lengths)) @ knots
        higher += splines @ self._lengths * np.eye(knots.shape[1])
        return np.asarray(np.tensordot(weights, self.curvatures, 1) + higher)

    def scaled(self, factors: Floats) -> "Surfaces":
        """Multiply each output by its factor."""
        rows = factors[:, None]
        return Surfaces(
            self.slopes * rows,
            self.curvatures * rows[:, None],
            self.noise * factors,
            self.knots,
            self.cubes * rows,
            self.splines * rows,
        )


@attrs.frozen(eq=False)
class Region:
    """Where a step may go: `walls @ t <= room`, and the `pinned` coordinates stay as in `origin`.

    Constraints are to be met with `inset` to spare, a length.
    """

    walls: Floats
    room: Floats
    origin: Floats
    pinned: Mask
    inset: float


@attrs.frozen(eq=False)
class Step:
    """A planned step. `reaches` says whether the models are feasible at its end.

    The merit is f plus the length of the vector of the constraints' breaches times `weights`, and
    `gain` is its predicted fall. `penalty` is those weights' common factor, and `breach` and
    `breach_left` are the distances from feasibility before and after the step. `slope` is how
    much f changes across the region, and `bend` the Lagrangian's curvature in those units.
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

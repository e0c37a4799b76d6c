"""The shape of a trust region, and the steps in it."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.trust_region import settings
from askopt.core import Floats, Indices, Mask, Space, length
from askopt.core.surfaces import NEARBY, Region


@attrs.define(eq=False)
class Ellipsoid:
    """A step t moves the `free` coordinates by `radius * basis @ t`.

    `cells` has the width of one value for each free integer, and 0 for a real. An integer keeps an
    axis of its own in the basis, so that it can be rounded and pinned.
    """

    free: Indices
    cells: Floats
    basis: Floats
    radius: float
    gradient: Floats | None = None  # of the last model, in scaled coordinates

    @classmethod
    def around(cls, space: Space, x: Floats, free: Indices, radius: float) -> Self:
        """Make a ball, stretched where an integer could not move in it."""
        cells = space.cells_at(x)[free]
        stretch = np.maximum(1, settings.CELLS_IN_REACH * cells / radius)
        return cls(free, cells, np.diag(stretch), radius)

    @property
    def reach(self) -> Floats:
        """How far each free coordinate can move."""
        return np.asarray(self.radius * np.linalg.norm(self.basis, axis=1))

    @property
    def fixed(self) -> Mask:
        """The integers whose next value lies outside."""
        return self.reach < 0.5 * self.cells

    def steps(self, centre: Floats, x: Floats) -> Floats:
        """Give the steps that lead to rows of points."""
        moves = (x - centre).take(self.free, axis=1)
        return np.asarray(moves @ np.linalg.inv(self.basis).T / self.radius)

    def point(self, centre: Floats, t: Floats, bounds: tuple[Floats, Floats]) -> Floats:
        """Give the end of a step, exactly on a bound that it touches."""
        lower, upper = (side[self.free] for side in bounds)
        moved = centre[self.free] + self.radius * self.basis @ t
        close = settings.BOUND_TOLERANCE * self.radius
        x = centre.copy()
        x[self.free] = np.where(
            moved < lower + close, lower, np.where(moved > upper - close, upper, moved)
        )
        return x

    def within(self, centre: Floats, bounds: tuple[Floats, Floats], inset: float) -> Region:
        """Describe the bounds that are within reach. `inset` is in scaled coordinates."""
        lower, upper = (side[self.free] for side in bounds)
        reach, x, half = self.reach, centre[self.free], self.cells / 2
        normals = self.basis * (self.radius / reach)[:, None]
        room = np.maximum(
            np.concatenate([(upper - half - x) / reach, (x - half - lower) / reach]), 0
        )
        walls, near = np.vstack([normals, -normals]), room < 1
        return Region(walls[near], room[near], np.zeros(len(x)), self.fixed, inset / self.radius)

    def geometry_point(
        self,
        centre: Floats,
        t: Floats,
        bounds: tuple[Floats, Floats],
        failures: Floats,
        repair: Callable[[Floats], Floats],
        rng: Generator,
    ) -> Floats:
        """Go along `t` or against it: where the bounds and the `repair` cut less, or else away from
        `failures`.
        """
        t = t * rng.uniform(settings.MIN_GEOMETRY_STEP, 1)
        if self.cells[longest := np.abs(t).argmax()]:  # far enough to change that integer
            one_cell = self.cells[longest] / self.reach[longest]
            t[longest] = np.copysign(max(abs(t[longest]), one_cell), t[longest])
        options = np.array([self.point(centre, way * t, bounds) for way in (1, -1)])
        inside = np.clip(options[:, self.free], self.cells / 2, 1 - self.cells / 2)
        options[:, self.free] = np.where(self.cells > 0, inside, options[:, self.free])
        options = np.array([repair(option) for option in options])
        along = np.abs(self.steps(centre, options) @ t)
        cut = along.min() < settings.MIN_GEOMETRY_STEP * along.max()
        towards = self.steps(centre, failures)
        if not cut and len(towards := towards[length(towards) < NEARBY]):
            return np.asarray(options[int((towards @ t / (length(towards) + 1e-300)).sum() > 0)])
        return np.asarray(options[along.argmax() if cut else rng.integers(2)])

    def adapt(self, hessian: Floats, gradient: Floats, slope: float, *, dilate: bool) -> None:
        """Lengthen the region where the model is flat, keeping its volume.

        `hessian` is in units of `slope`. With `dilate`, the region also narrows along the change of
        the gradient, as in Shor's r-algorithm, which finds a valley's walls where no fit does.
        """
        if len(reals := np.flatnonzero(self.cells == 0)) < 2:
            return
        basis, gradient = self.basis[block := np.ix_(reals, reals)], gradient[reals]
        values, vectors = np.linalg.eigh(hessian[block])
        logs = np.log(np.abs(values) + settings.MIN_CURVATURE * length(gradient) / slope + 1e-12)
        logs = np.clip(logs - logs.mean(), -settings.MAX_LOG_CURVATURE, settings.MAX_LOG_CURVATURE)
        factors = np.exp(-0.5 * settings.SHAPE_LEARNING_RATE * logs)
        stretched = basis @ (vectors * factors) @ vectors.T
        before, self.gradient = self.gradient, np.linalg.solve(basis.T, gradient) / self.radius
        if dilate and before is not None:
            turn = basis.T @ (self.gradient - before)
            turn /= float(length(turn)) or 1
            stretched -= settings.DILATION * np.outer(stretched @ turn, turn)
        squares, axes = np.linalg.eigh(stretched @ stretched.T)
        logs = np.log(np.maximum(squares, squares[-1] / settings.MAX_CONDITION**2)) / 2
        self.basis[block] = (axes * np.exp(logs - logs.mean())) @ axes.T

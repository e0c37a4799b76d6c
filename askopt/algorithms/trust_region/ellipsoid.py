"""The shape of a trust region, and the steps in it."""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Indices, Mask, Space, length
from askopt.core.surfaces import Region

FAR_AWAY = 2.0  # in radii; beyond this, a point covers its direction less and less
LEARNING_RATE = 0.2
FLATTEST = 0.1  # curvature below this share of the slope does not shape the region
DILATION = 0.1
FENCE_RANGE = 8.0  # in radii
FENCE_SHARE = 0.1  # of the way from the good points to the bad
MAX_CONDITION = 1e5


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
    def around(cls, space: Space, free: Indices, radius: float) -> Self:
        """Make a ball, stretched where an integer could not move in it."""
        levels = space.levels[free]
        cells = np.divide(1, levels, out=np.zeros(len(free)), where=levels > 0)
        return cls(free, cells, np.diag(np.maximum(1, 1.5 * cells / radius)), radius)

    @property
    def reach(self) -> Floats:
        """How far each free coordinate can move."""
        return np.asarray(self.radius * np.linalg.norm(self.basis, axis=1))

    @property
    def stuck(self) -> Mask:
        """The integers whose next value lies outside."""
        return self.reach < 0.5 * self.cells

    def steps(self, centre: Floats, x: Floats) -> Floats:
        """Give the steps that lead to rows of points."""
        moves = (x - centre).take(self.free, axis=1)
        return np.asarray(moves @ np.linalg.inv(self.basis).T / self.radius)

    def point(self, centre: Floats, t: Floats, bounds: tuple[Floats, Floats]) -> Floats:
        """Give the end of a step, exactly on a bound that it touches."""
        lower, upper = (side[self.free] for side in bounds)
        moved, close = centre[self.free] + self.radius * self.basis @ t, 1e-9 * self.radius
        x = centre.copy()
        x[self.free] = np.where(
            moved < lower + close, lower, np.where(moved > upper - close, upper, moved)
        )
        return x

    def region(self, centre: Floats, bounds: tuple[Floats, Floats], inset: float) -> Region:
        """Describe the bounds that are within reach. `inset` is in scaled coordinates."""
        lower, upper = (side[self.free] for side in bounds)
        reach, x, half = self.reach, centre[self.free], self.cells / 2
        normals = self.basis * (self.radius / reach)[:, None]
        room = np.maximum(
            np.concatenate([(upper - half - x) / reach, (x - half - lower) / reach]), 0
        )
        walls, near = np.vstack([normals, -normals]), room < 1
        return Region(walls[near], room[near], np.zeros(len(x)), self.stuck, inset / self.radius)

    def fenced(self, region: Region, good: Floats, bad: Floats) -> Region:
        """Add a wall between nearby `good` and `bad` steps, if a plane parts them.

        Steps then slide along the edge of a region that crashes, instead of stopping at it.
        """
        from scipy.optimize import nnls

        good = np.vstack([good[length(good) < FENCE_RANGE], region.origin])
        if not len(bad := bad[length(bad) < FENCE_RANGE]):
            return region
        # The nearest points of the two convex hulls. The heavy rows make the shares sum to 1.
        both, is_bad = np.vstack([bad, -good]), np.arange(len(bad) + len(good)) < len(bad)
        rows, target = np.vstack([both.T, 1e3 * is_bad, 1e3 * ~is_bad]), np.zeros(both.shape[1] + 2)
        target[-2:] = 1e3
        try:
            normal = nnls(rows, target)[0] @ both
        except RuntimeError:
            return region
        normal /= float(length(normal)) or 1
        inner, outer = (good @ normal).max(), (bad @ normal).min()
        if outer <= inner:
            return region
        room = np.append(region.room, inner + FENCE_SHARE * (outer - inner))
        return attrs.evolve(region, walls=np.vstack([region.walls, normal]), room=room)

    def least_covered(self, steps: Floats) -> tuple[float, Floats]:
        """Find the direction of which the nearby `steps` say least, and how much they say."""
        moving, direction = ~self.stuck, np.zeros(len(self.free))
        if not moving.any():
            return np.inf, direction
        fading = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True) / FAR_AWAY, 1) ** -3
        weighted = steps[:, moving] * fading
        values, vectors = np.linalg.eigh(weighted.T @ weighted)
        # An eigenvector's sign is arbitrary, so it is fixed by a direction that no axis shares.
        way = np.sign(vectors[:, 0] @ np.arange(1, len(values) + 1) ** 0.5 or 1)
        direction[moving] = vectors[:, 0] * way
        return float(np.sqrt(max(values[0], 0))), direction

    def probe(
        self, centre: Floats, t: Floats, bounds: tuple[Floats, Floats], bad: Floats, rng: Generator
    ) -> Floats:
        """Go along `t` or against it: where the bounds cut less, or else away from `bad` points."""
        t = t * rng.uniform(0.9, 1)
        if self.cells[longest := np.abs(t).argmax()]:  # far enough to change that integer
            one_cell = self.cells[longest] / self.reach[longest]
            t[longest] = np.copysign(max(abs(t[longest]), one_cell), t[longest])
        options = np.array([self.point(centre, way * t, bounds) for way in (1, -1)])
        inside = np.clip(options[:, self.free], self.cells / 2, 1 - self.cells / 2)
        options[:, self.free] = np.where(self.cells > 0, inside, options[:, self.free])
        along = np.abs(self.steps(centre, options) @ t)
        cut = along.min() < 0.9 * along.max()
        towards = self.steps(centre, bad)
        if not cut and len(towards := towards[length(towards) < FENCE_RANGE]):
            return np.asarray(options[int((towards @ t / (length(towards) + 1e-300)).sum() > 0)])
        return np.asarray(options[along.argmax() if cut else rng.integers(2)])

    def adapt(self, bend: Floats, gradient: Floats, slope: float, *, dilate: bool) -> None:
        """Lengthen the region where the model is flat, keeping its volume.

        `bend` is in units of `slope`. With `dilate`, the region also narrows along the change of
        the gradient, as in Shor's r-algorithm, which finds a valley's walls where no fit does.
        """
        if len(reals := np.flatnonzero(self.cells == 0)) < 2:
            return
        basis, gradient = self.basis[block := np.ix_(reals, reals)], gradient[reals]
        values, vectors = np.linalg.eigh(bend[block])
        logs = np.log(np.abs(values) + FLATTEST * length(gradient) / slope + 1e-12)
        factors = np.exp(-0.5 * LEARNING_RATE * np.clip(logs - logs.mean(), -3, 3))
        stretched = basis @ (vectors * factors) @ vectors.T
        before, self.gradient = self.gradient, np.linalg.solve(basis.T, gradient) / self.radius
        if dilate and before is not None:
            turn = basis.T @ (self.gradient - before)
            turn /= float(length(turn)) or 1
            stretched -= DILATION * np.outer(stretched @ turn, turn)
        squares, axes = np.linalg.eigh(stretched @ stretched.T)
        logs = np.log(np.maximum(squares, squares[-1] / MAX_CONDITION**2)) / 2
        self.basis[block] = (axes * np.exp(logs - logs.mean())) @ axes.T

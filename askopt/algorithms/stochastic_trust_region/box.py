"""A trust region with a radius for each variable, and the points in it."""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.stochastic_trust_region import settings
from askopt.core import Floats, Mask, Space


@attrs.define(eq=False)
class Box:
    """A step t moves the `ordered` coordinates of the centre `x` by `radii * t`."""

    space: Space
    x: Floats
    radii: Floats
    drift: Floats  # the sum of its moves, as they fade

    @classmethod
    def around(cls, space: Space, x: Floats, radius: float, rng: Generator) -> Self:
        """Make a box at the allowed point next to `x`."""
        x = space.clip(x)[None]
        (x,) = space.centred(space.allowed.repaired(x, rng) if space.allowed else x)
        box = cls(space, x, x[:0], x[:0])
        box.radii, box.drift = np.maximum(radius, box.cells), 0 * box.cells
        return box

    @property
    def ordered(self) -> Mask:
        """All coordinates but the choices, which have no slope."""
        return np.asarray(~self.space.unordered | (self.space.levels == 2))

    @property
    def cells(self) -> Floats:
        """The width of one value for each ordered integer, and 0 for a real."""
        return self.space.cells_at(self.x)[self.ordered]

    @property
    def room(self) -> tuple[Floats, Floats]:
        """How many radii a step may go down, and up."""
        space, whole = self.space, self.cells > 0
        down, up = (
            np.abs(space.centred(bound) - self.x)[self.ordered] / self.radii
            for bound in (space.lower, space.upper)
        )
        near, share = settings.BOUND_TOLERANCE, settings.FRACTION_TO_BOUNDARY
        down, up = (np.where(whole | (way < near), way, share * way) for way in (down, up))
        return down, up

    @property
    def all_radii(self) -> Floats:
        """A radius for every coordinate: a choice counts as the widest."""
        radii = np.full(self.space.size, settings.MAX_RADIUS)
        radii[self.ordered] = self.radii
        return radii

    def distances(self, x: Floats, origin: Floats) -> Floats:
        """Measure how many radii points are from `origin`. Another choice is infinitely far."""
        apart = np.abs(x - origin)
        radii = (apart[..., self.ordered] / self.radii).max(axis=-1, initial=0).round(9)
        return np.where(apart[..., ~self.ordered].any(axis=-1), np.inf, radii)

    def clearance(self, x: Floats) -> Floats:
        """Measure how far each ordered coordinate of a point is from its nearer bound."""
        return np.asarray(np.minimum(x - self.space.lower, self.space.upper - x)[self.ordered])

    def move(self, x: Floats, radii: Floats) -> None:
        """Take a new centre, and radii within limits. An integer keeps its next value in reach."""
        self.drift = settings.DRIFT_DECAY * self.drift + (x - self.x)[self.ordered]
        self.x = x.copy()
        size = np.maximum(np.abs(self.x[self.ordered]), 1)
        radii = np.clip(radii, settings.MIN_RADIUS * size, settings.MAX_RADIUS * size)
        self.radii = np.maximum(radii, self.cells)

    def steps(self, x: Floats) -> Floats:
        """Give the steps that lead to rows of points."""
        return np.asarray((x - self.x)[:, self.ordered] / self.radii)

    def options(self, x: Floats) -> Floats:
        """Give a column for each option that rows of points have and the centre has not."""
        columns = [
            x[:, i] == option
            for i in np.flatnonzero(~self.ordered)
            for option in np.setdiff1d(x[:, i], self.x[i])
        ]
        return np.array(columns, dtype=float).reshape(-1, len(x)).T

    def points(self, steps: Floats, rng: Generator) -> Floats:
        """Give the allowed points that are nearest to the ends of steps."""
        down, up = self.room
        x = np.tile(self.x, (len(steps), 1))
        x[:, self.ordered] += np.clip(steps, -down, up) * self.radii
        return self.allowed(x, rng)

    def design_points(self, moves: Floats, rng: Generator) -> Floats:
        """Give the design set: the ends of a stencil's moves, none too short to count."""
        down, up = self.room
        moves = np.where(np.where(moves > 0, up, down) < settings.MIN_ROOM, -moves / 2, moves)
        moves *= np.minimum(np.where(moves > 0, up, down), 1)
        longest = np.abs(moves) == np.abs(moves).max(axis=1, keepdims=True, initial=0)
        least = longest * self.cells / self.radii
        return self.points(np.sign(moves) * np.maximum(np.abs(moves), least), rng)

    def alternatives(self, rng: Generator) -> Floats:
        """Give the centre with one choice changed: up to two other options of each."""
        space, rows = self.space, []
        for i in np.flatnonzero(~self.ordered):
            for shift in 1 + rng.choice(int(space.levels[i]) - 1, 2, replace=False):
                places = (space.places(self.x) + shift) % np.maximum(space.levels, 1)
                rows.append(np.where(np.arange(space.size) == i, space.middles(places), self.x))
        return self.allowed(np.reshape(rows, (-1, space.size)), rng)

    def allowed(self, x: Floats, rng: Generator) -> Floats:
        """Repair points here, since the optimizer would move each replication its own way."""
        space, allowed = self.space, self.space.allowed
        x = space.centred(space.clip(x))
        for row in (row for row in range(len(x)) if allowed and not allowed.allows(x[row])):
            x[row] = allowed.nearest(x[row], self.x, rng)
        return space.centred(x)

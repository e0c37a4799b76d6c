"""Several descents over one archive: opening them, and handing out their points."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared import Archive
from askopt.algorithms.trust_region import settings
from askopt.algorithms.trust_region.descent import Descent
from askopt.algorithms.trust_region.ellipsoid import Ellipsoid
from askopt.algorithms.trust_region.hidden_constraints import HiddenConstraint
from askopt.algorithms.trust_region.known_constraints import KnownConstraints
from askopt.core import Floats, Indices, Population, Proposal, Space
from askopt.operators.trust_region.models import spanning


@attrs.define(eq=False)
class TrustRegionState:
    """The archive, and the descents that are under way, by their numbers."""

    space: Space
    archive: Archive
    has_optimum: bool = False  # a descent has ended with a centre
    restarts: bool = True
    descents: dict[int, Descent] = attrs.Factory(dict)
    unmoved: Indices = attrs.field(factory=lambda: np.empty(0, dtype=np.intp))  # in this sweep
    begun: int = 0
    spent: int = 0
    polish_at: int = 0  # evaluations, after which the best point is due a fresh descent
    widened_at: float = np.inf  # the best f when a stalled descent was last replaced
    restart_radius: float = 0.0  # of a descent that is due from the best point

    @property
    def in_blocks(self) -> bool:
        """Whether there are too many variables to move at once."""
        return self.space.size > settings.MAX_FREE

    def is_start(self, x: Floats) -> bool:
        """Whether a point is the user's starting design."""
        start = self.space.start
        return start is not None and np.array_equal(x, self.space.centred(start))

    def descent_with_best(self) -> Descent | None:
        """Find the descent that is under way with the best point, and moves every variable."""
        for descent in (each for each in self.descents.values() if each.centre):
            known = (descent.centre + descent.new_points).x
            if not self.in_blocks and (known == self.archive.best.x).all(axis=1).any():
                return descent
        return None

    def next_free(self, rng: Generator) -> Indices:
        """Pick the coordinates that a descent moves: all but the choices, which have no slope."""
        free = np.flatnonzero(~self.space.unordered | (self.space.levels == 2))
        if len(free) <= settings.MAX_FREE:
            return free
        if not len(self.unmoved):
            self.unmoved = rng.permutation(free)
        block, self.unmoved = np.split(self.unmoved, [settings.BLOCK_SIZE])
        return np.sort(block)

    def begin(
        self, x: Floats, known: Population, free: Indices, radius: float, rng: Generator
    ) -> Proposal | None:
        """Open a descent at `x`, whose result may be `known`.

        Its first interpolation set has a point along each axis, unless the archive has enough.
        """
        space, nobody = self.space, self.space.nobody()
        # A ball of this size holds as much of the box's diagonal in any number of variables.
        region = Ellipsoid.around(space, x, free, radius * max(1, np.sqrt(len(free)) / 2))
        hidden = HiddenConstraint(nobody.x)
        descent = Descent(x, space.layout, region, nobody, known, nobody.x, hidden)
        self.begun += 1
        self.descents[self.begun] = descent

        points = np.tile(x, (1 + len(free), 1))
        in_plane = np.delete(self.archive.points.x == x, free, axis=1).all(axis=1)
        if np.count_nonzero(in_plane) > len(free) + len(known):
            points = points[:1]
        else:
            moves = np.maximum(radius, region.cells) * rng.choice([-1, 1], len(free))
            outside = space.outside(x + np.bincount(free, moves, space.size))[free]
            points[1 + np.arange(len(free)), free] += np.where(outside, -moves, moves)
            if space.allowed:
                points = _allowed_around(x, points[1:], region, space, rng)
        # The optimizer runs the starting design itself.
        points = points[int(bool(known) or (self.begun == 1 and self.is_start(x))) :]
        return self.propose(self.begun, points) if len(points) else None

    def propose(self, number: int, x: Floats) -> Proposal:
        """Hand out points of a descent."""
        descent, x = self.descents[number], self.space.centred(self.space.clip(x))
        descent.pending, descent.spent = np.vstack([descent.pending, x]), descent.spent + len(x)
        self.spent += len(x)
        if descent.trials and not descent.trials[-1].number:
            descent.trials[-1].number = descent.spent
        return Proposal(x, np.tile([number, descent.spent], (len(x), 1)))

    def end(self, number: int) -> None:
        """Close a descent."""
        self.has_optimum |= bool(self.descents.pop(number).centre)


def _allowed_around(
    x: Floats, points: Floats, region: Ellipsoid, space: Space, rng: Generator
) -> Floats:
    """Give `x`, and of the repaired `points` and their mirror images, enough to span the region."""
    if not len(points):
        return x[None]
    known = KnownConstraints(space, space.allowed, x, rng)
    points = np.array([known.repair(point, region) for point in (*points, *(2 * x - points))])
    rows = spanning(region.steps(x, points))[: len(region.free) - len(known.normals(region))]
    return np.vstack([x, points[np.sort(rows)]])

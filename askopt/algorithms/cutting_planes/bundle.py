"""Finding the constraints that have kinks, and the planes that are known of their faces."""

from typing import Self

import attrs
import numpy as np

from askopt.algorithms.shared import Archive
from askopt.core import Floats, Indices, Mask, Population, Space, length
from askopt.core.population import Columns

TIGHT = 0.03  # over this distance, a smooth constraint is nearly a plane
BENT = 0.05  # of a constraint's changes; a plane that leaves more unexplained lies across a kink
PLANES_PER_VARIABLE = 4
REFUTED = 0.03  # a plane that misplaces a result by this distance is not that of a face


def kinked(archive: Archive, free: Mask) -> Mask:
    """Mark the inequalities that are active at the best point, and far from a plane around it."""
    space, best, wanted = archive.space, archive.best, 2 * int(free.sum()) + 4
    marks, near = np.zeros(space.layout.width, dtype=bool), archive.nearest(best.x[0], wanted)
    moves, ineq = near.x - best.x, space.layout.ineq
    if len(near) == wanted and length(moves).max() < TIGHT and not moves[:, ~free].any():
        changes = (near.outputs - best.outputs)[:, ineq]
        left = changes - moves @ np.linalg.lstsq(moves, changes, rcond=None)[0]
        sizes = np.abs(changes).max(axis=0)
        active = best.outputs[0, ineq] > -sizes
        marks[ineq] = active & (np.abs(left).max(axis=0) > BENT * sizes)
    return marks


@attrs.frozen(eq=False)
class Bundle(Columns):
    """Planes that touch the outputs in `columns`: each is `levels + slopes @ x`."""

    columns: Indices
    levels: Floats
    slopes: Floats

    @classmethod
    def empty(cls, space: Space) -> Self:
        """Begin with no planes."""
        return cls(np.empty(0, dtype=np.intp), np.empty(0), np.empty((0, space.size)))

    def plus(self, base: Population, column: int, slopes: Floats) -> Self:
        """Add a plane through a result, and drop the oldest if they are too many."""
        level = base.outputs[0, column] - slopes @ base.x[0]
        plane = type(self)(np.array([column]), np.array([level]), slopes[None])
        return (self + plane)[-PLANES_PER_VARIABLE * len(slopes) :]

    def not_refuted_by(self, result: Population) -> Self:
        """Drop the planes that lie far above a result, as one measured right on a kink may."""
        above = self.levels + self.slopes @ result.x[0] - result.outputs[0, self.columns]
        return self[above <= REFUTED * length(self.slopes)]

    def walls(self, centre: Population, inset: float) -> tuple[Floats, Floats]:
        """Give unit normals, and how far each plane's limit is from the centre, less `inset`."""
        # A plane of a face that bends the other way may lie above the centre, so it is lowered.
        values = np.minimum(
            self.levels + self.slopes @ centre.x[0], centre.outputs[0, self.columns]
        )
        sizes = length(self.slopes) + 1e-300
        return self.slopes / sizes[:, None], -values / sizes - inset

    def has_faces(self, column: int) -> bool:
        """Whether an output's planes face clearly different ways."""
        slopes = self.slopes[self.columns == column]
        normals = slopes / (length(slopes)[:, None] + 1e-300)
        return bool((normals @ normals.T).min(initial=1) < 0.9)

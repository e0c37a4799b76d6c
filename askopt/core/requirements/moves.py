"""The shortest move that meets some linear constraints."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.base.arrays import Floats, Mask

RANK = 1e-9  # rows that differ by less are one, since their slopes are finite differences
MAX_NODES = 500  # of a branch and bound; a time limit would not repeat


@attrs.frozen(eq=False)
class Linearised:
    """Comparisons near a point: `values + slopes @ move` must be at most 0, or where `equal`, 0.

    Each row is scaled to a slope of length 1, if it has one. `curvatures` has a matrix for each
    row, if they were asked for.
    """

    values: Floats
    slopes: Floats
    equal: Mask
    curvatures: Floats


def least_distance(
    normals: Floats, limits: Floats, tolerance: float, iterations: int | None = None
) -> Floats | None:
    """Find the shortest u with `normals @ u <= limits`; chapter 23 of Lawson and Hanson (1974)."""
    from scipy.optimize import nnls

    if not (size := -limits.min()) > 0:
        return np.zeros(normals.shape[1])
    rows = -np.vstack([normals.T, np.minimum(limits / size, 1e6)])
    target = np.eye(len(rows))[-1]
    try:
        left = rows @ nnls(rows, target, maxiter=iterations)[0] - target
    except (RuntimeError, ValueError):
        return None
    return np.asarray(-size * left[:-1] / left[-1]) if left[-1] < -tolerance else None


def shortest_move(local: Linearised, low: Floats, high: Floats, inset: float) -> Floats | None:
    """Find it between `low` and `high`, `inset` inside the inequalities, or give None."""
    free, equal, move = low < high, local.equal, np.zeros(len(low))
    slopes, identity = local.slopes[:, free], np.eye(int(free.sum()))
    inverse = (
        np.linalg.pinv(slopes[equal], rtol=RANK) if equal.any() and free.any() else slopes[equal].T
    )
    first = -inverse @ local.values[equal]
    if not np.allclose(slopes[equal] @ first, -local.values[equal], rtol=1e-6, atol=1e-12):
        return None
    rows = np.vstack([slopes[~equal], identity, -identity])
    movable = slopes[~equal].any(axis=1)
    values = np.concatenate([local.values[~equal] + inset * movable, -high[free], low[free]])
    values += rows @ first
    if (worst := values.max(initial=0)) > 0:
        near = values > -1e6 * worst
        rows = rows[near] @ (identity - inverse @ slopes[equal])
        if (rest := least_distance(rows, -values[near], 1e-12, 30 * len(rows))) is None:
            return None
        first = first + rest
    move[free] = first
    return move


def whole_move(
    local: Linearised, low: Floats, high: Floats, cells: Floats, insets: Floats, rng: Generator
) -> Floats | None:
    """Find a short move by whole `cells`, where those are not 0. Ties are broken at random."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    unit, size = np.where(cells > 0, cells, 1), len(cells)
    slopes = local.slopes * unit
    scale = np.abs(slopes).max(axis=1) + 1e-300  # the solver's tolerance is absolute
    limits = -(local.values + insets) / scale
    rows = np.hstack([slopes, -slopes]) / scale[:, None]  # for moves up, and moves down
    room = np.clip(np.concatenate([high / unit, -low / unit]), 0, 1e15)
    found = milp(
        np.tile(unit / unit.max() * rng.uniform(1, 2, size), 2),
        integrality=np.tile(cells > 0, 2),
        bounds=Bounds(0, np.where(np.tile(cells > 0, 2), np.floor(room + 1e-6), room)),
        constraints=LinearConstraint(rows, np.where(local.equal, limits, -np.inf), limits),
        options={"node_limit": MAX_NODES, "mip_rel_gap": 0.5, "presolve": False},
    )
    return None if found.x is None else np.asarray((found.x[:size] - found.x[size:]) * unit)

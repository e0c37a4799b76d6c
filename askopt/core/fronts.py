"""Comparing rows of costs, one column for each objective, all of them minimised."""

from functools import cache

import numpy as np

from askopt.base.arrays import Floats, Indices, Mask, length, read_only

BLOCK = 256  # rivals that are compared at once, which bounds the memory
MARGIN = 0.1  # of a front's extent, by which its volume reaches beyond it, so that its ends count
RAYS = 1024


def beats(rivals: Floats, costs: Floats) -> Mask:
    """Mark at [i, j] whether rival i dominates row j: it is nowhere worse, and somewhere better."""
    no_worse = np.ones((len(rivals), len(costs)), dtype=bool)
    better = ~no_worse
    for theirs, ours in zip(rivals.T, costs.T, strict=True):
        no_worse &= theirs[:, None] <= ours
        better |= theirs[:, None] < ours
    return no_worse & better


def unbeaten(costs: Floats, rivals: Floats | None = None) -> Mask:
    """Mark the rows that none of the `rivals` dominates; by default, no other row."""
    rivals, left = costs if rivals is None else rivals, np.ones(len(costs), dtype=bool)
    for first in range(0, len(rivals), BLOCK):
        left[left] = ~beats(rivals[first : first + BLOCK], costs[left]).any(axis=0)
    return left


def shortfalls(costs: Floats, front: Floats) -> Floats:
    """Measure costs from the front's best of each objective, at 0, to its worst, at 1."""
    best = front.min(axis=0) / 2  # halved, so that no difference overflows
    extent = front.max(axis=0) / 2 - best
    with np.errstate(over="ignore"):
        return np.asarray((costs / 2 - best) / np.where(extent > 0, extent, 1))


def most_balanced(front: Floats) -> int:
    """Find the first row whose worst shortfall is the least, and then their sum."""
    scaled = shortfalls(front, front)
    return int(np.lexsort((scaled.sum(axis=1), scaled.max(axis=1)))[0])


def spread_out(front: Floats, count: int) -> Indices:
    """Pick `count` rows: the best in each objective, and then each time the furthest from all."""
    scaled, gaps, picked = shortfalls(front, front), np.full(len(front), np.inf), list[int]()
    ends = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))
    while len(picked) < min(count, len(front)):
        picked.append(row := ends.pop(0) if ends else int(gaps.argmax()))
        gaps = np.minimum(gaps, np.square(scaled - scaled[row]).sum(axis=1))
        gaps[row] = -1
    return np.array(picked, dtype=np.intp)


def volumes(scaled: Floats) -> Floats:
    """Estimate, up to a factor, the hypervolume of the first row of shortfalls, of the first two,
    and so on.

    It is the mean power of how far they reach along rays from the reference point (Deng and Zhang,
    "Approximating Hypervolume and Hypervolume Contributions Using Polar Coordinate", 2019).
    """
    rays, reach, parts = _rays(scaled.shape[1]), np.zeros((1, RAYS)), [np.empty(0)]
    for first in range(0, len(scaled), BLOCK):
        leads = np.clip(1 + MARGIN - scaled[first : first + BLOCK].T, 0, 2)
        own = (leads[:, :, None] / rays[:, None]).min(axis=0)
        reach = np.maximum(np.maximum.accumulate(own), reach[-1])
        parts.append(np.mean(reach ** scaled.shape[1], axis=1))
    return np.concatenate(parts)


@cache
def _rays(size: int) -> Floats:
    rays = np.abs(np.random.default_rng(0).standard_normal((size, RAYS)))
    return read_only(rays / length(rays.T))

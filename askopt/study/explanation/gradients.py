"""Gradients at one point, with their margins of error, from runs that were not placed for that.

A search leaves its runs at every scale, and often nearly on a line. So each of a series of
shrinking balls gets a fit of its own, by universal kriging (Matheron, 1969), which knows how little
such runs say across their line. The fits are then merged by covariance intersection (Julier and
Uhlmann, 1997), which does not count a run twice for being in two balls.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from askopt.core import Floats, Indices
from askopt.study.loop.blas_threads import ONE_THREAD

CONFIDENCE = 0.995  # one-sided, of a margin
RADII = 2 * 3.0 ** -np.arange(18)  # in the variables' ranges
# Runs that are closer together than this share of a radius count as one. The second share is for
# a ball that would otherwise have too few, as a quick search leaves few runs at each scale.
SPACINGS = 1 / 40, 1 / 400
SPARE = 3  # runs beyond those that a plane needs, without which nothing checks it
LENGTHS = (0.5, 1.5, 5, 20)  # over which an output may bend, in radii
NUGGETS = 10 ** np.arange(-13, 4.1, 0.5)  # the variance of the noise, against that of the bends
PLAUSIBLE = 2.5  # a model counts while its log-likelihood is within this of the best one's
BEND = 6.0  # times its slope, the most that an output is expected to bend over one range
FINEST, VAGUEST = 1e-5, 1e4  # margins, as shares of the output's typical slope


@attrs.frozen(eq=False)
class Gradient:
    """`slopes` has a row for each column of an output. Along a direction v, the error of those
    rows together is within the length of `spread @ v`. The standard deviation of the output's
    rounding or noise is at most about `noise`, and `is_rough` says that the runs show some.
    """

    slopes: Floats
    spread: Floats
    noise: float = 0.0
    is_rough: bool = False

    def margin(self, directions: Floats) -> Floats:
        """Give the margin of the derivative along a direction, or along each row."""
        return np.asarray(np.linalg.norm(directions @ self.spread.T, axis=-1))


@attrs.frozen(eq=False)
class _Fit:
    """One ball's finding: `left @ gradient` is `right`, to within a length of 1.

    `typical` is the size of the slopes between its runs. `bend` is the curvature that this ball and
    the larger ones have seen, and `slope` the last length of the gradient that one was sure of.
    """

    left: Floats
    right: Floats
    typical: float = 0.0
    bend: float = 0.0
    slope: float = np.inf
    noise: tuple[float, float] = 0.0, 0.0  # the most and the least that is plausible


def gradients(steps: Floats, outputs: Sequence[Floats], *, noisy: bool) -> list[Gradient | None]:
    """Fit each output, which has one column or many, over the `steps` from the point to its runs.

    An output has no gradient if no ball has enough runs for it.
    """
    fits: list[list[_Fit]] = [[] for _ in outputs]
    with ONE_THREAD:  # the other cores may be running the simulator
        for ball in _balls(steps, noisy):
            for found, values in zip(fits, outputs, strict=True):
                if fit := ball.fit(values, found[-1] if found else None):
                    found.append(fit)
        return [_merged(found) if found else None for found in fits]


def jacobian(steps: Floats, residuals: Floats, *, noisy: bool) -> Gradient | None:
    """Fit residuals twice, the second time with each variable stretched by its effect on them.

    A weak parameter then no longer gets the margin of the strongest one's bends.
    """
    if not (first := gradients(steps, [residuals], noisy=noisy)[0]) or not first.slopes.any():
        return first
    effects = np.linalg.norm(first.slopes, axis=0)
    stretch = np.sqrt(np.maximum(effects / effects.max(), 1e-3))
    second = gradients(steps * stretch, [residuals], noisy=noisy)[0]
    if not second:
        return first
    return attrs.evolve(second, slopes=second.slopes * stretch, spread=second.spread * stretch)


def _balls(steps: Floats, noisy: bool) -> Iterator["_Ball"]:
    distances, last = np.linalg.norm(steps, axis=1), 0
    order = np.argsort(distances, kind="stable")
    for radius in RADII * max(1, distances.max() / 2):
        rows = order[: np.count_nonzero(distances <= radius)]
        if len(rows) != last and len(rows) > SPARE + 1 and distances[rows[-1]]:
            for spacing in SPACINGS:
                ball = _Ball(steps, rows, spacing, noisy)
                if ball.spare >= SPARE and ball.rank:
                    yield ball
                    break
        last = len(rows)


class _Ball:
    """A plane through the runs of a ball, and what several kernels make of the rest."""

    def __init__(self, steps: Floats, rows: Indices, spacing: float, noisy: bool) -> None:
        most = min(30 + 10 * steps.shape[1], 100 + 3 * steps.shape[1])
        self._radius = float(np.linalg.norm(steps[rows[-1]]))
        rows = rows[:: 1 if noisy else 1 + len(rows) // (50 * most)]
        points = steps[rows] / self._radius
        picked, self._cells = _spread_out(points, most, spacing)
        self._rows, self._picked, self._noisy = rows, rows[picked], noisy
        # Noise averages out over the runs of a cell. A rounding error does not.
        self._counts = np.bincount(self._cells) if noisy else np.ones(len(picked))
        if noisy:
            self._designs = np.unique(points, axis=0, return_inverse=True)[1].ravel()
        self._points = points = _means(points, self._cells) if noisy else points[picked]
        weights = self._weights = np.sqrt(self._counts)[:, None]

        centred = weights * (points - np.average(points, axis=0, weights=self._counts))
        left, sizes, right = np.linalg.svd(centred, full_matrices=False)
        rank = self.rank = int(np.count_nonzero(sizes > 1e-6))
        self.spare, self._axes = len(points) - rank - 1, right[:rank]
        self._plane = left[:, :rank].T / sizes[:rank, None]
        rest = np.linalg.qr(np.hstack([weights, left[:, :rank]]), "complete")[0][:, rank + 1 :]
        self._rest = rest
        if self.spare < SPARE or not rank:
            return

        models = []
        for kernel, links, steepness, bend in _kernels(points):
            kernel, links = weights * kernel * weights.T, self._axes @ (weights * links).T
            strengths, shapes = np.linalg.eigh(rest.T @ kernel @ rest)
            shapes, missed = rest @ shapes, links - self._plane @ kernel
            prior = steepness * np.eye(rank) - missed @ self._plane.T - self._plane @ links.T
            models.append((np.maximum(strengths, 0), shapes.T, missed @ shapes, prior, bend))
        parts = map(np.array, zip(*models, strict=True))
        strengths, self._shapes, self._links, self._priors, self._bends = parts
        squares = weights * np.square(points @ points.T) * weights.T
        self._bent = np.sqrt(abs(np.sum(rest * (squares @ rest))) + 1e-12)  # by a curvature of 1
        self._variances = strengths[:, None] + NUGGETS[:, None]  # by kernel, nugget and shape
        self._volumes = np.log(self._variances).sum(axis=2)

    def fit(self, values: Floats, larger: _Fit | None) -> _Fit | None:
        """Fit one output, given the fit of the next `larger` ball."""
        from scipy.special import stdtrit

        y = _means(values[self._rows], self._cells) if self._noisy else values[self._picked]
        y = self._weights * (y - y[0])
        if not (size := np.abs(y).max()):
            # Where the output is not the same everywhere, this may be one step of its rounding.
            flat = not larger and not np.ptp(values, axis=0).any()
            return _Fit(self._axes, np.zeros((self.rank, y.shape[1]))) if flat else None
        y, floor = y / size, self._least_noise(values, size)
        unit, misfit = size / self._radius, float(np.linalg.norm(self._rest.T @ y))
        if not self._noisy and misfit < 1e-11:
            floor *= len(np.unique(y.round(9), axis=0)) <= self.rank + SPARE  # a plane, exactly
        # Many columns give way to fewer that have the same products.
        brief = np.asarray(np.linalg.qr(y.T, "r")).T if y.shape[1] > len(y) else y
        parts = self._shapes @ brief
        misfits = np.einsum("ks,kns->kn", np.square(parts).sum(axis=2), 1 / self._variances)
        scales = np.maximum(misfits / self.spare, floor / NUGGETS + 1e-30)
        # Runs that follow a constraint's limit hide its bend, so that must be taken on trust.
        bend, slope = (larger.bend, larger.slope) if larger else (0.0, np.inf)
        expected = min(bend, BEND * slope) * self._radius / unit
        scales = np.maximum(scales, expected**2 / self._bends[:, None])
        costs = (self._volumes + self.spare * np.log(scales) + misfits / scales) / 2

        # The margin has room for every model that fits about as well as the best.
        kernels, nuggets = np.nonzero(costs <= costs.min() + PLAUSIBLE)
        links = self._links[kernels]
        pulls = links / self._variances[kernels, nuggets][:, None]
        errors = self._priors[kernels] - pulls @ links.transpose(0, 2, 1)
        errors += NUGGETS[nuggets, None, None] * (self._plane @ self._plane.T)
        errors *= scales[kernels, nuggets][:, None, None]
        best, shifts = costs[kernels, nuggets].argmin(), pulls @ parts[kernels]
        shifts -= shifts[best]
        error = (errors + shifts @ shifts.transpose(0, 2, 1)).mean(axis=0)
        shares = self._plane + pulls[best] @ self._shapes[kernels[best]]
        slopes = shares @ y
        # Most of all, they hide a bend along the gradient itself.
        uphill = np.linalg.svd(slopes, full_matrices=False)[0][:, 0] @ self._axes
        bias = shares @ (self._weights[:, 0] * np.square(self._points @ uphill))
        bias *= min(self.rank * bend, BEND * slope) * self._radius / unit / 2
        error = (error + np.outer(bias, bias)) * stdtrit(self.spare, CONFIDENCE) ** 2

        typical = float(np.linalg.norm(y) / np.linalg.norm(self._weights))
        sizes, turns = np.linalg.eigh(error)
        sharpness = turns.T / np.sqrt(np.abs(sizes) + (FINEST * typical) ** 2)[:, None]
        if (length := np.linalg.norm(slopes)) > 2 * np.sqrt(np.abs(sizes).max()):
            slope = float(length * unit)
        bend = max(bend, misfit / self._bent * unit / self._radius)
        noises = np.sqrt(scales[kernels, nuggets] * NUGGETS[nuggets]) * size
        left, noise = sharpness @ self._axes / unit, (float(noises.max()), float(noises.min()))
        return _Fit(left, sharpness @ slopes, typical * unit, bend, slope, noise)

    def _least_noise(self, values: Floats, size: float) -> float:
        """Give the variance that repeated runs show, or that of a rounding which has made ties."""
        own = (values[self._rows] - values[self._rows[0]]) / size
        if self._noisy and (repeats := len(own) - self._designs.max() - 1):
            return float(np.square(own - _means(own, self._designs)[self._designs]).sum() / repeats)
        gaps = np.diff(np.sort(own, axis=0), axis=0)
        ties = gaps <= 4 * np.spacing(np.abs(values[self._rows[0]])) / size
        least = np.where(ties, np.inf, gaps).min(axis=0)
        return float(np.square(least[ties.any(axis=0) & (least < np.inf)]).sum() / 12)


def _kernels(points: Floats) -> Iterator[tuple[Floats, Floats, float, float]]:
    """Give the covariances of values, and of values with slopes at 0; and the variances of a slope
    and of a curvature.
    """
    from scipy.spatial.distance import cdist

    gaps, reaches = cdist(points, points), np.linalg.norm(points, axis=1, keepdims=True)
    for length in LENGTHS:
        r, s, along = gaps / length, reaches / length, points / length**2
        slope, bend = length**-2, length**-4 / 2
        yield (1 + r) * np.exp(-r), along * np.exp(-s), slope, bend * length  # Matérn 3/2
        yield (3 + 3 * r + r * r) * np.exp(-r), along * (1 + s) * np.exp(-s), slope, bend  # 5/2
        yield np.exp(-r * r / 2), along * np.exp(-s * s / 2), slope, bend  # Gaussian


def _spread_out(points: Floats, most: int, spacing: float) -> tuple[Indices, Indices]:
    """Pick the first point and then always the furthest, and give each point its nearest pick."""
    picked, cells = [0], np.zeros(len(points), dtype=np.intp)
    squares = np.einsum("ij,ij->i", points, points)
    gaps = squares - 2 * (points @ points[0]) + squares[0]
    while len(picked) < most and gaps[far := int(gaps.argmax())] > spacing**2:
        own = squares - 2 * (points @ points[far]) + squares[far]
        cells[own < gaps] = len(picked)
        gaps = np.minimum(gaps, own)
        picked.append(far)
    return np.array(picked), cells


def _means(values: Floats, groups: Indices) -> Floats:
    sums = np.zeros((groups.max() + 1, values.shape[1]))
    np.add.at(sums, groups, values)
    return np.asarray(sums / np.bincount(groups)[:, None])


def _merged(fits: list[_Fit]) -> Gradient:
    """Solve all balls' equations together, and widen the margin until each ball agrees."""
    size, columns = fits[0].left.shape[1], fits[0].right.shape[1]
    if not (typical := max(fit.typical for fit in fits)):
        unseen = np.eye(size) - fits[0].left.T @ fits[0].left
        return Gradient(np.zeros((columns, size)), unseen * (np.abs(unseen) > 1e-9))
    left = np.vstack([*(fit.left * typical for fit in fits), np.eye(size) / VAGUEST])
    right = np.vstack([*(fit.right for fit in fits), np.zeros((size, columns))])
    turns, sizes, axes = np.linalg.svd(left, full_matrices=False)
    spread = axes / sizes[:, None] * typical
    slopes = spread.T @ (turns.T @ right)
    # How far each ball's equations are unmet, against what chance alone would do.
    discord = max(
        np.linalg.norm(fit.left @ slopes - fit.right) / np.sqrt(1 + len(fit.left) / 4) * 2
        for fit in fits
    )
    most, least = min(fit.noise for fit in fits)
    spread *= np.sqrt(2) * max(1.0, float(discord))
    return Gradient(slopes.T, spread, most, least > most / 10)

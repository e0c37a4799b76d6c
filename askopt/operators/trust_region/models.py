"""Fitting a local model to each output."""

from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Indices, Mask, Surfaces, checks
from askopt.core.population import cdist
from askopt.operators.roles import role

MAX_PAIRED = 25  # with more variables, their products get no variances of their own

# The terms that are kernels: the power of length in each, its first variance, and its least.
QUADRATIC, CUBIC, SPLINE, NOISE, REMAINDER, BOWL = range(6)
ORDERS = np.array([2, 3, 1.5, 0, 4, 2])
FIRST = np.array([1, 0.1, 0.01, 1e-12, 1e-3, 1])
LEAST = np.array([1e-5, 1e-9, 1e-10, 1e-20, 1e-12, 1e-5])
FIRST_OF_PRODUCTS, LEAST_OF_MONOMIALS = 0.3, 1e-5  # products are rarer than squares
MAX_CHANGE = 10.0  # of a variance, in one round
OWN_SHARE = 0.5  # how far a monomial follows its own evidence, rather than that of its kind
FIRST_ROUNDS = 3  # of the update, with no memory to go by; later fits make one each
SURPLUS = 1.2  # points for each term of a full quadratic, so that the noise can be seen


@role
@runtime_checkable
class LocalModel(Protocol):
    """Models every output around the centre of a trust region."""

    def fit(
        self, steps: Floats, changes: Floats, axes: Floats, radius: float, memory: Any
    ) -> tuple[Surfaces, Any]:
        """Give the models, and the next memory.

        Args:
            steps: A row for each point. A step t from the centre is the move `radius * axes @ t`.
            changes: How the outputs change over each step.
            axes: The region's axes.
            radius: The region's radius.
            memory: What the last fit gave, or None at first.
        """

    def capacity(self, size: int) -> int:
        """Give the number of points that it wants.

        Args:
            size: The number of variables.
        """


@attrs.frozen(eq=False)
class Variances:
    """For each output, the prior variances of the kernels and of the monomials, at one radius."""

    radius: float
    kernels: Floats
    monomials: Floats


@attrs.frozen
class SparseQuadratic:
    """A quadratic for each output, with cubic corrections, fitted by sparse Bayesian learning.

    The slopes are free, as in Powell's (2004) least-norm models. Each product of two variables, the
    corrections and the noise have prior variances, which MacKay's (1992) update learns from the
    data. So the few curvatures that an output really has are found from few points, and rounded
    outputs are smoothed.

    Args:
        points: The most points to fit, unless many variables need more.
        shared: Whether all outputs have the same variances, which is quicker for a fit's residuals.
    """

    points: int = attrs.field(default=70, validator=checks.count(1, 1000))
    shared: bool = attrs.field(default=False, kw_only=True, validator=checks.is_flag)

    def capacity(self, size: int) -> int:
        """Give the number of points to fit, for `size` variables."""
        full = (size + 1) * (size + 2) // 2
        least = min(3 * size + 4, 2 * size + 30)  # the slopes, the squares, and some to spare
        return max(min(round(SURPLUS * full), self.points), least)

    def fit(
        self, steps: Floats, changes: Floats, axes: Floats, radius: float, memory: Variances | None
    ) -> tuple[Surfaces, Variances]:
        """Model the `changes` of the outputs over rows of `steps` from the centre."""
        size = steps.shape[1]
        scale = np.abs(changes).max(axis=0)
        scale[:] = scale.max() if self.shared else scale
        y = (changes / np.where(scale > 0, scale, 1)).T
        anchors, inverse, contrasts = contrasts_of(steps)
        residuals = y @ contrasts.T
        bent = (np.abs(residuals) > 1e-11 * (np.abs(y) @ np.abs(contrasts).T) + 1e-15).any(axis=1)

        bowl = axes.T @ axes
        bowl *= size / bowl.trace()
        heights = ((steps @ bowl) * steps).sum(axis=1)
        axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        a, b = np.triu_indices(size) if size <= MAX_PAIRED else np.diag_indices(size)
        along_axes = steps @ axes.T
        monomials = along_axes[:, a] * along_axes[:, b]
        bent = np.full(len(y), bent.any()) if self.shared else bent
        variances = _carried_over(memory, radius, 1 if self.shared else len(y), a == b)
        learning = bent[: len(variances.kernels)]

        dual, weights = np.zeros(y.shape), np.zeros((len(y), len(a)))
        kernels, linear, misfits = _kernels(steps, heights), y[:, anchors], np.full(len(y), -np.inf)
        if bent.any():
            groups = residuals[None] if self.shared else residuals[bent, None]
            evidence = _Evidence(contrasts, kernels, monomials, a == b, groups)
            common, own = variances.kernels[learning], variances.monomials[learning]
            for _ in range(1 if memory else FIRST_ROUNDS):
                common, own = evidence.updated(common, own)
            solved, level, misfits[bent] = evidence.solved(common, own)
            variances.kernels[learning], variances.monomials[learning] = common * level, own * level
            dual[bent] = (solved / level[..., None]).reshape(-1, len(contrasts)) @ contrasts
            weights = variances.monomials * (dual @ monomials)
            explained = (variances.kernels.T[:, None] * (kernels[:, anchors] @ dual.T)).sum(axis=0)
            linear = linear - explained.T - weights @ monomials[anchors].T

        shares = variances.kernels.T[:, :, None] * dual
        halves = np.zeros((len(y), size, size))
        halves[:, a, b] = weights
        halves = axes.T @ halves @ axes + (steps.T * shares[QUADRATIC][:, None]) @ steps
        halves += (shares[BOWL] @ heights)[:, None, None] * bowl
        surfaces = Surfaces(
            slopes=linear @ inverse.T,
            curvatures=halves + halves.swapaxes(1, 2),
            noise=np.sqrt(variances.kernels[:, NOISE]) * bent,
            knots=np.vstack([steps, np.zeros(size)]),
            cubes=np.column_stack([shares[CUBIC], np.zeros(len(y))]),
            splines=np.column_stack([shares[SPLINE], -shares[SPLINE].sum(axis=1)]),
            misfit=misfits,
        )
        return surfaces.scaled(scale), variances


def spanning(steps: Floats) -> Indices:
    """Pick rows that span what all of them span, preferring those about a radius away."""
    from scipy.linalg.lapack import dgeqp3

    lengths = np.linalg.norm(steps, axis=1)
    triangle, order, *_ = dgeqp3(steps.T / (lengths * np.maximum(lengths, 0.3) + 0.01))
    pivots = np.abs(triangle.diagonal())
    return np.asarray(order[: np.count_nonzero(pivots > 1e-12 * pivots[0])] - 1, dtype=np.intp)


def contrasts_of(steps: Floats) -> tuple[Indices, Floats, Floats]:
    """Take from each other point what a plane through some anchors predicts of it.

    Unlike an orthogonal projection, this keeps near and far points apart, and so their precision.
    """
    anchors, contrasts = spanning(steps), np.eye(len(steps))
    square = len(anchors) == steps.shape[1]
    inverse = np.linalg.inv(steps[anchors]) if square else np.linalg.pinv(steps[anchors])
    contrasts[:, anchors] = -steps @ inverse
    return anchors, np.asarray(inverse, dtype=float), np.delete(contrasts, anchors, axis=0)


def misfit(covariances: Floats, scales: Floats, contrasts: Floats) -> Floats:
    """Give the mean logarithm of the deviations, given covariances of contrasts with their scales.

    It does not depend on which points are the anchors.
    """
    volumes = np.linalg.slogdet(covariances)[1] - np.linalg.slogdet(contrasts @ contrasts.T)[1]
    return np.asarray(volumes / (2 * len(contrasts)) - np.log(scales).mean(axis=1))


def _kernels(steps: Floats, heights: Floats) -> Floats:
    dots, gaps = steps @ steps.T, cdist(steps, steps)
    cubed = dots.diagonal() ** 1.5
    squared, spline = dots * dots, gaps * gaps * gaps - cubed - cubed[:, None]
    noise = np.eye(len(steps)) + 1  # the centre's own is in every change
    remainder = np.diag(dots.diagonal() ** ORDERS[REMAINDER])  # excuses far points
    return np.array([squared, squared * dots, spline, noise, remainder, np.outer(heights, heights)])


def _carried_over(memory: Variances | None, radius: float, count: int, square: Mask) -> Variances:
    if memory is None:
        monomials = np.where(square, 1.0, FIRST_OF_PRODUCTS)
        return Variances(radius, np.tile(FIRST, (count, 1)), np.tile(monomials, (count, 1)))
    change = radius / memory.radius
    kernels, monomials = memory.kernels * change ** (2 * ORDERS), memory.monomials * change**4
    return Variances(radius, *_floored(kernels, monomials))


def _floored(kernels: Floats, monomials: Floats) -> tuple[Floats, Floats]:
    """Normalise the variances, and keep each large enough to come back."""
    bend = np.maximum(kernels[:, [QUADRATIC, BOWL]].max(axis=1), monomials.max(axis=1))[:, None]
    top = np.maximum(bend, kernels.max(axis=1, keepdims=True))
    bend = np.maximum(bend / top, 1e-30)
    kernels = np.maximum(kernels / top, bend * LEAST)
    return kernels, np.maximum(monomials / top, bend * LEAST_OF_MONOMIALS)


class _Evidence:
    """What the residuals of groups of outputs say about each group's variances."""

    def __init__(
        self,
        contrasts: Floats,
        kernels: Floats,
        monomials: Floats,
        square: Mask,
        residuals: Floats,
    ) -> None:
        self._contrasts = contrasts
        self._terms = contrasts @ kernels @ contrasts.T
        self._flat = self._terms.reshape(len(kernels), -1)
        self._features, self._residuals = contrasts @ monomials, residuals
        self._kinds = np.array([square, np.logical_not(square)], dtype=float)
        # The size of what has cancelled in each contrast, and so of its rounding error.
        self._sizes = np.abs(kernels.diagonal(axis1=1, axis2=2)) @ (contrasts * contrasts).T

    def updated(self, kernels: Floats, monomials: Floats) -> tuple[Floats, Floats]:
        """Multiply each variance by what its term explains, over the freedom that it uses."""
        covariance, scale = self._covariance(kernels, monomials)
        precision = np.linalg.inv(covariance) * scale[:, :, None] * scale[:, None]
        solved = self._residuals @ precision
        solved /= np.sqrt(self._level(solved) * solved.shape[1])[..., None]

        rows = solved.reshape(-1, solved.shape[2])
        explained = ((rows @ self._terms) * rows).reshape(-1, *solved.shape).sum(axis=(2, 3)).T
        explained, freedom = np.abs([explained, precision.reshape(len(solved), -1) @ self._flat.T])
        kernels = kernels * _change(explained * kernels, freedom * kernels)

        explained = ((solved @ self._features) ** 2).sum(axis=1) * monomials
        freedom = np.abs(((precision @ self._features) * self._features).sum(axis=1)) * monomials
        of_kind = _change(explained @ self._kinds.T, freedom @ self._kinds.T) @ self._kinds
        change = _change(explained, freedom) ** OWN_SHARE * of_kind ** (1 - OWN_SHARE)
        return _floored(kernels, monomials * change)

    def solved(self, kernels: Floats, monomials: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the dual coefficients, the factor that fits the variances, and the misfit."""
        covariance, scale = self._covariance(kernels, monomials)
        scaled = np.linalg.solve(covariance, (scale[:, None] * self._residuals).swapaxes(1, 2))
        solved: Floats = np.asarray(scaled.swapaxes(1, 2) * scale[:, None])
        level = self._level(solved)
        return solved, level, misfit(covariance, scale, self._contrasts) + np.log(level[:, 0]) / 2

    def _covariance(self, kernels: Floats, monomials: Floats) -> tuple[Floats, Floats]:
        """Give it scaled to a unit diagonal, and the scale."""
        count, features = self._residuals.shape[2], self._features
        covariance = (features * monomials[:, None]) @ features.T
        covariance += (kernels @ self._flat).reshape(covariance.shape)
        diagonal = covariance.reshape(len(covariance), -1)[:, :: count + 1]
        diagonal[:] = (1 + 1e-13) * np.abs(diagonal) + 1e-14 * (kernels @ self._sizes) + 1e-200
        scale = diagonal**-0.5
        covariance *= scale[:, :, None] * scale[:, None]
        return covariance, scale

    def _level(self, solved: Floats) -> Floats:
        level: Floats = np.abs((solved * self._residuals).mean(axis=(1, 2)))[:, None]
        return np.maximum(level, 1e-200)


def _change(explained: Floats, freedom: Floats) -> Floats:
    ratio = (explained + 1e-30) / (freedom + 1e-30)
    return np.minimum(np.maximum(ratio, 1 / MAX_CHANGE), MAX_CHANGE)

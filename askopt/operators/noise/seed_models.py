"""Fitting a local model to samples that share seeds."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, checks
from askopt.core.noisy_surfaces import AxisSurfaces, NoisyFit
from askopt.core.population import cdist
from askopt.operators.roles import role

# The kernels of the mean: its squares, their sum and its products; splines, in space and along the
# axes; a remainder that excuses far points; and what is peculiar to one point, such as a jump.
SQUARES, BOWL, PRODUCTS, SPLINE, AXIAL, REMAINDER, PECULIAR = range(7)
# Those of the noise: a seed's own offset, slopes and roughness, and what no seed decides.
OFFSET, TILT, ROUGH, WHITE = range(7, 11)
FIRST = np.array([1, 1, 0.3, 0.03, 0.3, 0.01, 0.01, 10, 1.5, 0.4, 0.1])  # their variances
LEAST = 1e-7  # of the largest variance, so that the covariance can be inverted
MAX_CHANGE = 10.0  # of a variance, in one round
INERTIA = 0.2  # in samples; a variance that the data say less about stays as it is
VAGUE = 1e4  # the prior variance of the level and the slopes, over the largest of the others
RIDGE = 1e-10  # of the diagonal, against rounding errors


@role
@runtime_checkable
class NoisyModel(Protocol):
    """Models the mean of every noisy output around the centre of a trust region."""

    def regress(self, steps: Floats, outputs: Floats, shared: Floats) -> NoisyFit:
        """Fit the models.

        Args:
            steps: A row for each point, measured from the centre.
            outputs: The mean outputs of each.
            shared: Entry [i, j] is the number of seeds that two rows share, over the product of
                their counts.
        """

    def capacity(self, size: int) -> int:
        """Give the number of points that it wants.

        Args:
            size: The number of variables.
        """


@attrs.frozen
class CommonSeedSplines:
    """A quadratic and cubic splines for each output's mean, and a deviation from it for each seed.

    As in the Gaussian process of Pearce, Poloczek and Branke (2019), that deviation is an offset,
    a function of the point, and white noise. Their variances are learnt, so the fit finds out for
    itself whether the simulator heeds its seed.

    Args:
        points: How many of the latest points it fits. With many variables it takes more.
        rounds: How often each fit applies MacKay's (1992) update to the variances.
    """

    points: int = attrs.field(default=120, validator=checks.count(10, 1000))
    rounds: int = attrs.field(default=4, validator=checks.count(0, 100))

    def regress(self, steps: Floats, outputs: Floats, shared: Floats) -> NoisyFit:
        """Model rows of `outputs` over rows of `steps` from the centre."""
        origin, scale = outputs.mean(axis=0), np.ptp(outputs, axis=0)
        kernels, plane = _kernels(steps, shared), np.column_stack([np.ones(len(steps)), steps])
        columns = ((outputs - origin) / np.where(scale > 0, scale, 1)).T
        fits = [
            _Posterior.learnt(kernels, plane, y, _first_variances(kernels, y), self.rounds)
            for y in columns
        ]

        variances = np.array([fit.level * fit.variances for fit in fits])
        shares = np.array([np.outer(fit.variances, fit.dual) for fit in fits]).swapaxes(0, 1)
        trend = np.array([fit.trend for fit in fits])
        noise = np.einsum("kij,koj->io", kernels[OFFSET:], shares[OFFSET:])
        lasting = variances[:, ROUGH] / 2 + 2 * variances[:, WHITE]
        difference = variances[:, TILT] + variances[:, ROUGH] / 2 + lasting
        values, vectors = np.linalg.eigh(fits[OBJECTIVE].covariance[1:, 1:])
        peculiar = shares[PECULIAR] @ ~steps.any(axis=1)
        return NoisyFit(
            surfaces=_surfaces(steps, trend[:, 1:], shares, np.sqrt(difference)).scaled(scale),
            centre=origin + scale * (trend[:, 0] + peculiar),
            errors=scale * np.sqrt([abs(fit.covariance[0, 0]) for fit in fits]),
            smoothed=outputs - scale * noise,
            slope_errors=scale[OBJECTIVE] * (vectors * np.sqrt(np.abs(values))) @ vectors.T,
            lasting=float(np.sqrt(lasting / difference).max(initial=0, where=scale > 0)),
        )

    def capacity(self, size: int) -> int:
        """Give the number of points to fit, for `size` variables."""
        return max(self.points, min(10 * size + 20, 2 * size + 200))


@attrs.frozen(eq=False)
class _Posterior:
    """One output's fit: the `trend` is its level and slopes. `level` multiplies the `variances`."""

    variances: Floats
    level: float
    dual: Floats
    trend: Floats
    covariance: Floats

    @classmethod
    def learnt(
        cls, kernels: Floats, plane: Floats, y: Floats, variances: Floats, rounds: int
    ) -> "_Posterior":
        from scipy.linalg.lapack import dpotrf, dpotri

        flat, (count, terms) = kernels.reshape(len(kernels), -1), plane.shape
        for rounds_left in range(rounds, -1, -1):
            covariance = (variances @ flat).reshape(count, count)
            covariance.flat[:: count + 1] *= 1 + RIDGE
            lower = dpotri(dpotrf(covariance, lower=True)[0], lower=True)[0]
            inverse = lower + lower.T - np.diag(lower.diagonal())
            weighted = inverse @ plane
            spread = np.linalg.inv(plane.T @ weighted + np.eye(terms) / VAGUE)
            precision = inverse - weighted @ spread @ weighted.T
            dual = precision @ y
            level = max(float(dual @ y), 1e-30) / max(count - terms, 1)
            if rounds_left:
                explained = variances * np.abs(flat @ np.outer(dual, dual).ravel()) / level
                freedom = variances * np.abs(flat @ precision.ravel())
                change = (explained + INERTIA) / (freedom + INERTIA)
                variances = variances * np.clip(change, 1 / MAX_CHANGE, MAX_CHANGE)
                variances = np.maximum(variances / variances.max(), LEAST)
        return cls(variances, level, dual, spread @ (y @ weighted), level * spread)


def _first_variances(kernels: Floats, y: Floats) -> Floats:
    """Expect no noise of an output that has repeated itself at several points, as a cost may."""
    rows, columns = np.nonzero(np.triu(kernels[PECULIAR], 1))
    exact = np.array_equal(y[rows], y[columns]) and len(np.unique(y[rows])) > 1
    variances = np.where(exact & (np.arange(len(FIRST)) >= OFFSET), LEAST * FIRST, FIRST)
    return np.asarray(np.maximum(variances / variances.max(), LEAST))


def _kernels(steps: Floats, shared: Floats) -> Floats:
    """Give a covariance for each kind of term. The mean's have no level or slope at the centre."""
    dots, squares, gaps = steps @ steps.T, steps * steps, cdist(steps, steps)
    lengths, signed, pure = np.sqrt(dots.diagonal()), np.abs(steps) * steps, squares @ squares.T
    spline = 3 * dots * lengths - lengths**3
    axial = 3 * signed @ steps.T - (signed * steps).sum(axis=1)
    axial = axial + axial.T
    for column in steps.T:
        apart = np.abs(column - column[:, None])
        axial += apart * apart * apart
    # A seed's deviation grows from the middle of its own points, wherever the centre has moved.
    own = steps - (shared > 0) @ steps / (shared > 0).sum(axis=1, keepdims=True)
    walks = np.abs(own).sum(axis=1)
    return np.array(
        [
            pure,
            np.outer(lengths**2, lengths**2),
            dots * dots - pure,
            gaps * gaps * gaps + spline + spline.T,
            axial,
            np.diag((squares**4).sum(axis=1)),
            gaps == 0,
            shared,
            shared * (own @ own.T),
            shared * (walks + walks[:, None] - cdist(steps, steps, "cityblock")) / 2,
            np.diag(shared.diagonal()),
        ]
    )


def _surfaces(steps: Floats, slopes: Floats, shares: Floats, noise: Floats) -> AxisSurfaces:
    """Sum each kernel over the points, by their `shares`."""
    squares, diagonal = steps * steps, np.arange(steps.shape[1])
    heights = squares.sum(axis=1)
    halves = (steps.T * shares[PRODUCTS][:, None]) @ steps
    halves[:, diagonal, diagonal] = shares[SQUARES] @ squares + (shares[BOWL] @ heights)[:, None]
    slopes = slopes + 3 * (shares[SPLINE] * np.sqrt(heights)) @ steps
    slopes += 3 * shares[AXIAL] @ (np.abs(steps) * steps)
    # The kernels' other terms vanish, since the shares are orthogonal to the level and the slopes.
    return AxisSurfaces(
        slopes, 2 * halves, noise, steps, 0 * shares[SPLINE], shares[SPLINE], axial=shares[AXIAL]
    )

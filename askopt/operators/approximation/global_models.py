"""A model of the outputs over the whole space, which also knows how sure it is."""

from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, checks
from askopt.core.population import cdist
from askopt.operators.roles import role

# The settings of one output, as logarithms: the variances of the trend's linear and quadratic
# parts and of the roughness, each beside that of the smooth part, and then a length for each axis.
LINEAR, QUADRATIC, ROUGHNESS, LENGTHS = 0, 1, 2, slice(3, None)
USUAL_VARIANCES, VARIANCE_DOUBTS = np.log([1, 1, 1e-4]), np.array([4.0, 4.0, 5.0])
USUAL_LENGTH, LENGTH_DOUBT = 0.2, 1.2  # the former for one variable; it grows with their root
AXIS_DOUBT = 0.7  # of one length beside the others
FURTHEST = 3.0  # in doubts, from the usual setting
LEVEL = 10.0  # the variance of the mean, beside that of the smooth part
FIRST_PACE, PACES = 0.5, (0.02, 1.0)  # of a setting, in one round
FIRST_ROUNDS = 6  # times as many, with no memory to go by
JITTER = 1e-9  # keeps a covariance positive


class _Belief(Protocol):
    def predict(self, x: Floats) -> tuple[Floats, Floats]: ...


@role
@runtime_checkable
class GlobalModel(Protocol):
    """Models outputs over the whole space, and knows how sure it is."""

    def believe(self, x: Floats, y: Floats, memory: Any) -> tuple[_Belief, Any]:
        """Give a model, and the next memory.

        The model's `predict(x)` gives means and standard deviations, with a row for each point.

        Args:
            x: A row for each point.
            y: A column for each output.
            memory: What the last call gave, or None at first.
        """


@attrs.frozen(eq=False)
class Tuning:
    """A row for each output: its settings, and the latest change of each."""

    settings: Floats
    paces: Floats


@attrs.frozen(eq=False)
class Posterior:
    """What a `GaussianProcess` believes of each output, given the points `x`."""

    x: Floats
    settings: Floats
    roots: Floats  # of the inverse covariances
    weights: Floats
    middles: Floats
    sizes: Floats

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Give the means and the standard deviations, with a row for each row of `x`."""
        means, variances = np.empty((2, len(self.settings), len(x)))
        for output, settings in enumerate(self.settings):
            links = _covariance(x, self.x, settings)
            means[output], known = links @ self.weights[output], links @ self.roots[output].T
            prior = (
                1 + np.exp(settings[ROUGHNESS]) + _trend(((x - 0.5) ** 2).mean(axis=1), settings)
            )
            variances[output] = prior - np.einsum("ij,ij->i", known, known)
        return self.middles + means.T, self.sizes * np.sqrt(np.maximum(variances.T, JITTER))


@attrs.frozen
class GaussianProcess:
    """A quadratic trend and a Matérn 5/2 process for each output (Rasmussen and Williams, 2006).

    Each fit moves the lengths, the trend's share and the roughness towards their most likely
    values, by Riedmiller and Braun's Rprop (1993), from where the last fit left them.

    Args:
        rounds: The steps of Rprop in each fit.
    """

    rounds: int = attrs.field(default=2, validator=checks.count(1, 100))

    def believe(self, x: Floats, y: Floats, memory: Tuning | None) -> tuple[Posterior, Tuning]:
        """Model the columns of `y` over rows of scaled points. `memory` is None at first."""
        usual = np.r_[
            USUAL_VARIANCES, np.full(x.shape[1], np.log(USUAL_LENGTH * x.shape[1] ** 0.5))
        ]
        first = np.tile(usual, (y.shape[1], 1))
        tuning = memory or Tuning(first, np.full(first.shape, FIRST_PACE))
        settings, paces = tuning.settings.copy(), tuning.paces.copy()
        middles, sizes = y.mean(axis=0), np.ptp(y, axis=0) + 1e-300
        roots, weights = [], []
        for output, values in enumerate(((y - middles) / sizes).T):
            for _ in range(self.rounds * (1 if memory else FIRST_ROUNDS) * values.any()):
                slopes = _likelihood_slopes(x, values, settings[output])
                settings[output], paces[output] = _stepped(
                    settings[output], paces[output], slopes, usual
                )
            roots.append(root := _inverse_root(x, settings[output]))
            white = root @ values
            weights.append(root.T @ white * sizes[output])
            sizes[output] *= np.sqrt(white @ white / len(white))
        posterior = Posterior(x, settings, np.array(roots), np.array(weights), middles, sizes)
        return posterior, Tuning(settings, paces)


def _trend(dots: Floats, settings: Floats) -> Floats:
    linear, quadratic = 4 * np.exp(settings[LINEAR]), 16 * np.exp(settings[QUADRATIC])
    return np.asarray(LEVEL + dots * (linear + quadratic * dots))


def _geometry(a: Floats, b: Floats, settings: Floats) -> tuple[Floats, Floats]:
    """Give the mean products of rows' coordinates about the middle, and the rows' distances."""
    rates = np.sqrt(5) * np.exp(-settings[LENGTHS])
    return (a - 0.5) @ (b.T - 0.5) / a.shape[1], cdist(a * rates, b * rates)


def _covariance(a: Floats, b: Floats, settings: Floats) -> Floats:
    dots, gaps = _geometry(a, b, settings)
    return np.asarray((1 + gaps * (1 + gaps / 3)) * np.exp(-gaps) + _trend(dots, settings))


def _inverse_root(x: Floats, settings: Floats) -> Floats:
    """Invert the Cholesky factor of the points' covariance."""
    from scipy.linalg.lapack import dtrtri

    covariance = _covariance(x, x, settings)
    own = covariance.diagonal() * JITTER + np.exp(settings[ROUGHNESS])
    return np.asarray(dtrtri(np.linalg.cholesky(covariance + np.diag(own)), lower=1)[0])


def _likelihood_slopes(x: Floats, values: Floats, settings: Floats) -> Floats:
    """Differentiate the log likelihood, at the best overall variance, by each setting."""
    root, (dots, gaps) = _inverse_root(x, settings), _geometry(x, x, settings)
    precision = root.T @ root
    solved = precision @ values
    surplus = (np.outer(solved, solved) * len(x) / (solved @ values) - precision) / 2
    variances = [4 * np.vdot(surplus, dots), 16 * np.vdot(surplus, dots * dots), surplus.trace()]
    pulls, z = surplus * (1 + gaps) * np.exp(-gaps) * 5 / 3, x * np.exp(-settings[LENGTHS])
    lengths = 2 * (pulls.sum(axis=1) @ (z * z) - (z * (pulls @ z)).sum(axis=0))
    return np.concatenate([variances * np.exp(settings[: LENGTHS.start]), lengths])


def _stepped(
    settings: Floats, paces: Floats, slopes: Floats, usual: Floats
) -> tuple[Floats, Floats]:
    """Go uphill in the likelihood times the prior: faster if that is the way of the last step."""
    off = settings - usual
    common = off[LENGTHS].mean()
    of_lengths = (off[LENGTHS] - common) / AXIS_DOUBT**2 + common / LENGTH_DOUBT**2 / len(
        off[LENGTHS]
    )
    way = np.sign(slopes - np.r_[off[: LENGTHS.start] / VARIANCE_DOUBTS**2, of_lengths])
    paces = way * np.clip(np.abs(paces) * np.where(way * paces > 0, 1.3, 0.6), *PACES)
    reach = FURTHEST * np.r_[VARIANCE_DOUBTS, np.full(len(of_lengths), LENGTH_DOUBT)]
    return usual + np.clip(off + paces, -reach, reach), paces

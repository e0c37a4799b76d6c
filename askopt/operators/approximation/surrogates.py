"""Cheap stand-ins for the simulator."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.core import Floats, Population, checks, refusal
from askopt.core.population import cdist
from askopt.operators.roles import role


@role
@runtime_checkable
class Surrogate(Protocol):
    """Guesses the outputs at points that have not been run."""

    def predict(self, known: Population, x: Floats, distances: Floats) -> Floats:
        """Give a row like those of `known.outputs` for each row of `x`.

        Args:
            known: The points that have been run. None of them has failed.
            x: The points to guess at.
            distances: Entry [i, j] is the distance from `x[i]` to `known.x[j]`.
        """


def _as_scales(given: ArrayLike | None) -> tuple[float, ...] | None:
    if given is None:
        return None
    scales = checks.numbers("NearestNeighbour.scales", given)
    if scales.ndim != 1 or not (scales.any() and np.isfinite(scales).all() and scales.min() >= 0):
        raise refusal("NearestNeighbour.scales", "a list of finite lengths, 0 or above", given)
    return tuple(scales.tolist())


@attrs.frozen
class NearestNeighbour:
    """The outputs of the nearest known point; equation 5 of Runarsson (2006).

    The prediction at a known point is always that point's own outputs.

    Args:
        kappa: Take the mean of this many neighbours, weighted by inverse distance.
        scales: Each variable's length in the distance; by default all are 1, as in the unit box.
            `problem.upper - problem.lower` gives the paper's distance, in the variables' own
            units. A fixed variable has 0.
    """

    kappa: int = attrs.field(default=1, validator=checks.count(1))
    scales: tuple[float, ...] | None = attrs.field(default=None, converter=_as_scales)

    def factors(self, size: int) -> Floats:
        """Give the factor on each coordinate in the distance. The largest is 1.

        Args:
            size: The number of coordinates, which `scales` must suit.
        """
        free = np.array([scale for scale in self.scales or [1.0] * size if scale])
        if len(free) != size:
            expected = f"a length above 0 for each of the {size} variables that are not fixed"
            raise refusal("NearestNeighbour.scales", expected, self.scales)
        return np.asarray(free / free.max(initial=0))

    def predict(self, known: Population, x: Floats, distances: Floats) -> Floats:
        """Give a row of outputs for each row of `x`."""
        if self.scales:
            factors = self.factors(x.shape[1])
            distances = cdist(factors * x, factors * known.x)
        kappa = min(self.kappa, len(known))
        if kappa == 1:
            return np.asarray(known.outputs.take(distances.argmin(axis=1), axis=0))
        nearest = np.argpartition(distances, kappa - 1, axis=1)[:, :kappa]
        gaps = np.take_along_axis(distances, nearest, axis=1)
        closest = gaps.min(axis=1, keepdims=True)
        weights = np.divide(closest, gaps, out=np.ones_like(gaps), where=gaps > 0)
        weights /= weights.sum(axis=1, keepdims=True)
        means: Floats = np.einsum("ik,ikm->im", weights, known.outputs[nearest])
        return means


@attrs.frozen
class QuadraticRegression:
    """A least-squares quadratic for each output, as in Hansen's lq-CMA-ES (2019).

    It has the products of the variables, or only their squares, or neither, as far as the known
    points allow. The nearest known point's residual is added, so the prediction at a known point is
    that point's own outputs.

    Args:
        points_per_term: The known points that each term needs.
    """

    points_per_term: float = attrs.field(default=1.5, validator=checks.between(1))

    def predict(self, known: Population, x: Floats, distances: Floats) -> Floats:
        """Give a row of outputs for each row of `x`."""
        size, nearest = x.shape[1], distances.argmin(axis=1)
        affordable = len(known) / self.points_per_term - 1 - size
        paired = affordable >= size * (size + 1) / 2
        a, b = np.triu_indices(size) if paired else np.diag_indices(size * (affordable >= size))
        middle, spread = known.x.mean(axis=0), known.x.std(axis=0) + 1e-300
        z = (np.vstack([known.x, x]) - middle) / spread
        with np.errstate(all="ignore"):
            terms = np.hstack([np.ones((len(z), 1)), z, z[:, a] * z[:, b]])
            seen, unseen = terms[: len(known)], terms[len(known) :]
            gram = seen.T @ seen + 1e-10 * len(known) * np.eye(terms.shape[1])
            weights = np.linalg.solve(gram, seen.T @ (known.outputs - known.outputs[0]))
            guess = known.outputs[nearest] + (unseen - seen[nearest]) @ weights
        return np.asarray(np.where(np.isfinite(guess), guess, known.outputs[nearest]))

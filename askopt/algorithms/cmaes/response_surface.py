"""A polynomial through many noisy samples, and its optima (Box and Wilson, 1951)."""

import warnings
from itertools import combinations_with_replacement
from math import comb
from typing import Self

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, Indices, Population, Space

MAX_TERMS = 400  # a fit then takes under a second
SAMPLES_PER_TERM = 4  # with fewer, it would fit the noise
DEGREE = 4  # the lowest that has two basins
BINS = 12  # of samples that share a variance
ROUNDS = 4  # of fitting and weighing, after which the weights have settled
VAGUE = 1e4  # the first prior variance, over that of the noise
NUDGE = 1e-6  # the step of a finite difference


@attrs.frozen(eq=False)
class ResponseSurface:
    """Each row of `terms` lists the coordinates that it multiplies, with −1 for none.

    The terms of one degree and number of variables share a prior variance, which the data decide.
    A sample counts by how well the samples of about its value are fitted, so noise of any shape,
    and whatever a polynomial cannot follow far from the optimum, are both discounted.
    """

    space: Space
    middle: Floats
    spread: Floats
    terms: Indices
    coefficients: Floats
    trusted: Floats  # the points that count most

    @classmethod
    def through(cls, space: Space, samples: Population, weights: Floats) -> Self | None:
        """Fit every output, beginning with `weights`. Give None if the samples are too few."""
        terms, kinds = _terms(space.size, min(MAX_TERMS, len(samples) // SAMPLES_PER_TERM))
        if len(terms) <= 2 * space.size:
            return None
        middle = np.average(samples.x, axis=0, weights=weights)
        spread = np.sqrt(np.average((samples.x - middle) ** 2, axis=0, weights=weights)) + 1e-300
        features, f = _features((samples.x - middle) / spread, terms), samples.f
        priors = np.full(len(terms), VAGUE)
        for _ in range(ROUNDS):
            roots = np.sqrt(weights / weights.mean())[:, None]
            scaled, targets = features * roots, (samples.outputs - samples.outputs[0]) * roots
            gram, moments = scaled.T @ scaled, scaled.T @ targets
            priors = _priors(gram, moments[:, OBJECTIVE], targets[:, OBJECTIVE], kinds, priors)
            coefficients = np.linalg.solve(gram + np.diag(1 / priors), moments)
            coefficients[0] += samples.outputs[0]
            used, weights = weights, _weights(f, features @ coefficients[:, OBJECTIVE])
        if space.n_constraints:  # they are seldom shaped like the objective
            columns, ridge = space.layout.constraints, np.diag(1 / np.maximum(priors, 1))
            coefficients[:, columns] = np.linalg.solve(gram + ridge, moments[:, columns])
            coefficients[0, columns] += samples.outputs[0, columns]
        best_first = np.argsort(features @ coefficients[:, OBJECTIVE], kind="stable")
        trusted = best_first[used[best_first] >= np.median(used)]
        return cls(space, middle, spread, terms, coefficients, samples.x[trusted])

    def outputs(self, x: Floats) -> Floats:
        """Predict a row of outputs for each point."""
        return _features((x - self.middle) / self.spread, self.terms) @ self.coefficients

    def optimum_from(self, start: Floats) -> Floats:
        """Go downhill, without leaving the box of the trusted points."""
        from scipy.optimize import minimize

        size, layout = self.space.size, self.space.layout
        scale = np.linalg.norm(self.coefficients[1:], axis=0) + 1e-300
        nudges = np.vstack([np.zeros(size), NUDGE * np.eye(size)])

        def values(z: Floats) -> Floats:
            return np.asarray(_features(z[None], self.terms)[0] @ self.coefficients / scale)

        def slopes(z: Floats) -> Floats:
            rows = _features(z + nudges, self.terms)[:, 1:] @ self.coefficients[1:] / scale
            return np.asarray((rows[1:] - rows[0]).T / NUDGE)

        low, high = (
            (side(self.trusted, axis=0) - self.middle) / self.spread for side in (np.min, np.max)
        )
        parts = {"ineq": layout.ineq, "eq": layout.eq}
        constraints = [
            {"type": kind, "fun": lambda z, p=p: -values(z)[p], "jac": lambda z, p=p: -slopes(z)[p]}
            for kind, p in parts.items()
            if len(scale[p])
        ]
        with warnings.catch_warnings(action="ignore"):  # of a rounding error at a bound
            z = minimize(  # type: ignore[call-overload]
                lambda z: values(z)[OBJECTIVE],
                np.clip((start - self.middle) / self.spread, low, high),
                jac=lambda z: slopes(z)[OBJECTIVE].copy(),
                method="SLSQP",
                bounds=list(zip(low, high, strict=True)),
                constraints=constraints,
                options={"ftol": 1e-9},
            ).x
        return self.space.clip(self.middle + self.spread * z) if np.isfinite(z).all() else start


def _terms(size: int, limit: int) -> tuple[Indices, Indices]:
    """List whole kinds of term while they fit: pure powers, and then ever higher products."""
    kinds: list[list[tuple[int, ...]]] = [
        [()],
        *([(i,) * degree for i in range(size)] for degree in (1, 2)),
    ]
    for degree, variables in ((2, 2), (3, 1), (4, 1), (3, 2), (3, 3), (4, 2), (4, 3), (4, 4)):
        count = comb(size, variables) * comb(degree - 1, variables - 1)
        if variables == 1 and sum(map(len, kinds)) + count <= limit:
            kinds.append([(i,) * degree for i in range(size)])
        elif 0 < count <= limit - sum(map(len, kinds)):
            every = combinations_with_replacement(range(size), degree)
            kinds.append([term for term in every if len(set(term)) == variables])
    terms = [term + (-1,) * (DEGREE - len(term)) for kind in kinds for term in kind]
    labels = np.repeat(np.arange(len(kinds)), [len(kind) for kind in kinds])
    return np.array(terms[: limit if len(terms) <= limit else 0], dtype=np.intp), labels


def _features(z: Floats, terms: Indices) -> Floats:
    padded = np.vstack([z.T, np.ones(len(z))])
    product = padded[terms[:, OBJECTIVE]]
    for factor in terms.T[1:]:
        product *= padded[factor]
    return product.T


def _priors(
    gram: Floats, moments: Floats, targets: Floats, kinds: Indices, priors: Floats
) -> Floats:
    """Give each kind's variance over that of the noise, by MacKay's (1992) update."""
    for _ in range(3):
        covariance = np.linalg.inv(gram + np.diag(1 / priors))
        mean = covariance @ moments
        freedom = np.clip(1 - covariance.diagonal() / priors, 1e-9, 1)
        misfit = targets @ targets - 2 * mean @ moments + mean @ gram @ mean
        noise = max(misfit, 1e-12 * (targets @ targets), 1e-300) / (len(targets) - freedom.sum())
        variances = np.bincount(kinds, mean * mean) / np.bincount(kinds, freedom) / noise
        priors = np.where(kinds == 0, 1e12, np.clip(variances, 1e-9, 1e9)[kinds])
    return priors


def _weights(f: Floats, predicted: Floats) -> Floats:
    order, variances = np.argsort(predicted, kind="stable"), np.empty(len(f))
    # Bins halve in size at the bad end, where values and noise can grow by orders of magnitude.
    edges = [*np.linspace(0, 0.8, BINS // 2 + 1)[1:], *(1 - 0.2 / 2 ** np.arange(1, BINS // 2 + 1))]
    for rows in np.split(order, [int(edge * len(f)) for edge in edges if (1 - edge) * len(f) > 5]):
        variances[rows] = np.square(f[rows] - predicted[rows]).sum() / max(len(rows), 1)
    # No sample outweighs the best ones, or a quiet region far from the optimum would rule the fit.
    least = max(variances[order[0]], 1e-300)
    return least / np.maximum(variances, least)

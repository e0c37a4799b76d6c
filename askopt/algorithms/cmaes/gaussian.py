"""The search distribution of CMA-ES. Equation numbers are those of Hansen's tutorial (2016)."""

import math
from functools import lru_cache
from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import FAR, Floats, Mask

VISIBLE, MAX_VISIBLE = 1.5, 0.25  # a rank correlation: in standard errors, and at the most
STIFFNESS = 0.5  # how quickly the width follows a lack of that correlation
NOISY_PACE = 0.3  # of the covariance's learning rates, since noise would bend it at random


@attrs.frozen(eq=False)
class Rates:
    """The default weights and learning rates of table 1."""

    weights: Floats
    mu_eff: float
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float


@lru_cache(maxsize=256)
def rates_for(n: int, population: int) -> Rates:
    """Work out table 1 for `n` variables."""
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # (49)
    good, bad = raw[raw > 0], raw[raw < 0]
    mu_eff, mu_eff_bad = (float(w.sum() ** 2 / (w @ w)) for w in (good, bad))
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
    c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))  # (58)
    push = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # (55)
    return Rates(
        weights=np.where(raw > 0, raw / good.sum(), -push * raw / bad.sum()),  # (53)
        mu_eff=mu_eff,
        c_sigma=c_sigma,
        d_sigma=1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma,
        c_c=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),  # (56)
        c_1=c_1,
        c_mu=c_mu,
    )


@attrs.define(eq=False)
class Gaussian:
    """N(mean, σ² covariance), its evolution paths, and the covariance's axes and their lengths."""

    mean: Floats
    sigma: float
    covariance: Floats
    axes: Floats
    lengths: Floats
    path_sigma: Floats
    path_c: Floats
    generation: int = 0
    unfactored: float = 0.0  # how much the covariance has learned since its axes were found

    @classmethod
    def around(cls, mean: Floats, sigma: float) -> Self:
        """Make a round one."""
        n = len(mean)
        return cls(mean, sigma, np.eye(n), np.eye(n), np.ones(n), np.zeros(n), np.zeros(n))

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each coordinate."""
        return np.asarray(self.sigma * np.sqrt(self.covariance.diagonal()))

    def sample(self, count: int, rng: Generator) -> Floats:
        """Draw points; (38) to (40)."""
        z = rng.standard_normal((count, len(self.mean)))
        return self.mean + self.sigma * (z * self.lengths) @ self.axes.T

    def update(self, ranked: Floats, strangers: Mask, pace: float = 1.0) -> None:
        """Learn from points, best first. `strangers` were not drawn from this very distribution.

        `pace` multiplies the covariance's learning rates.
        """
        n, r = len(self.mean), rates_for(len(self.mean), len(ranked))
        y = (ranked - self.mean) / self.sigma
        z = y @ self.axes / self.lengths
        norms, weights = np.linalg.norm(z, axis=1) + 1e-300, r.weights
        if strangers.any():  # as Hansen (2011) injects them: shortened, and never pushed away from
            limit = math.sqrt(n) + 2 * n / (n + 2)
            shrink = np.where(strangers, limit / np.maximum(norms, limit), 1)[:, None]
            y, z = y * shrink, z * shrink
            weights = np.where(strangers, np.maximum(weights, 0), weights)
        pull = np.maximum(weights, 0)
        self.mean = np.clip(self.mean + self.sigma * pull @ y, -FAR, FAR)  # (42)
        self.generation += 1

        gain = math.sqrt(r.c_sigma * (2 - r.c_sigma) * r.mu_eff)
        self.path_sigma = (1 - r.c_sigma) * self.path_sigma + gain * self.axes @ (pull @ z)  # (43)
        expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))  # E‖N(0, I)‖
        excess = float(np.linalg.norm(self.path_sigma)) / expected
        self.sigma *= math.exp(min(r.c_sigma / r.d_sigma * (excess - 1), 1))  # (44)
        warm = math.sqrt(1 - (1 - r.c_sigma) ** (2 * self.generation))
        steady = excess / warm < 1.4 + 2 / (n + 1)  # hσ of (45)

        share = r.c_c * (2 - r.c_c)
        self.path_c = (1 - r.c_c) * self.path_c + steady * math.sqrt(share * r.mu_eff) * pull @ y
        active = np.where(weights < 0, weights * n / np.maximum(norms, 1e-8) ** 2, weights)  # (46)
        c_1, c_mu = pace * r.c_1, pace * r.c_mu
        self.covariance *= 1 + c_1 * (share * (not steady) - 1) - c_mu * weights.sum()  # (47)
        self.covariance += c_1 * np.outer(self.path_c, self.path_c) + c_mu * (y.T * active) @ y
        self.unfactored += c_1 + c_mu
        if self.unfactored > 0.5 / n:  # so that factorising costs no more than sampling
            self._factorise()

    def update_under_noise(self, ranked: Floats, strangers: Mask) -> None:
        """Learn the shape slowly, and stay wide enough for the far points to rank visibly worse.

        Left alone, the distribution shrinks until noise is all that ranks its points.
        """
        distances = np.linalg.norm((ranked - self.mean) @ self.axes / self.lengths, axis=1)
        places = np.linspace(-1, 1, len(ranked))
        seen = float(places[distances.argsort()] @ places / (places @ places))  # Spearman's ρ
        wanted = min(VISIBLE / math.sqrt(len(ranked)), MAX_VISIBLE)
        least = self._width * math.exp(STIFFNESS * (wanted - seen))
        self.update(ranked, strangers, NOISY_PACE)
        self.sigma *= max(least / self._width, 1)

    @property
    def _width(self) -> float:
        return float(self.sigma * np.exp(np.log(self.lengths).mean()))

    def hold_between(self, least: Floats, most: Floats) -> None:
        """Stretch the coordinates whose deviations are outside these limits."""
        deviations = self.deviations
        factors = np.clip(deviations, least, most) / deviations
        if np.abs(factors - 1).max() > 0.01:  # less is not worth a new factorisation
            self.covariance *= np.outer(factors, factors)
            self._factorise()

    def _factorise(self) -> None:
        values, self.axes = np.linalg.eigh(self.covariance)
        self.lengths = np.sqrt(np.maximum(values, values[-1] * 1e-15))
        self.unfactored = 0.0
        if values[0] <= 0 or not 1e-10 < values[-1] < 1e10:  # σ carries the scale
            longest = self.lengths[-1]
            self.sigma, self.lengths = float(self.sigma * longest), self.lengths / longest
            self.covariance = (self.axes * self.lengths**2) @ self.axes.T
            self.path_c = self.path_c / longest

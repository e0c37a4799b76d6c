"""What SRES and ASRES share: everything but how a generation gets its ranking."""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import grown_size, size_field
from askopt.core import Floats, Generation, Indices, Population, Space, refusal
from askopt.core.population import Columns
from askopt.operators.roles import role_field


@attrs.frozen(eq=False)
class Genomes(Columns):
    """Points with their step sizes, one row each."""

    x: Floats
    sigma: Floats


@attrs.define(eq=False)
class Pool:
    """The results that wait for the next selection, with their step sizes (NaN if not known)."""

    results: Population
    sigma: Floats

    @classmethod
    def empty(cls, space: Space) -> Self:
        """Make a pool with no results."""
        return cls(space.nobody(), np.empty((0, space.size)))

    def add(self, results: Population, sigma: Floats | None, capacity: int) -> None:
        """Take results in. Ranking needs quadratic time, so only the best `capacity` stay."""
        sigma = np.full(results.x.shape, np.nan) if sigma is None else sigma
        self.results, self.sigma = self.results + results, np.concatenate([self.sigma, sigma])
        if len(self.results) > capacity:
            kept = self.results.best(capacity)
            self.results, self.sigma = self.results[kept], self.sigma[kept]


@attrs.frozen(kw_only=True)
class EvolutionStrategy:
    """The (μ, λ) strategy of figure 1 in Runarsson (2006); line numbers refer to it."""

    parents: int = size_field(60, 1)
    offspring: int = size_field(400, 2)
    sampler: ops.Sampler = role_field(ops.Sampler, ops.Uniform())
    violation: ops.Violation = role_field(ops.Violation, ops.SquaredViolation())
    ranking: ops.Ranking = role_field(ops.Ranking, ops.StochasticRanking())
    variation: ops.Variation = role_field(ops.Variation, ops.DifferentialVariation())
    variation_bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Reflect())
    recombination: ops.Recombination = role_field(ops.Recombination, ops.GlobalIntermediate())
    adaptation: ops.Adaptation = role_field(ops.Adaptation, ops.LognormalAdaptation())
    bounds: ops.BoundHandling = role_field(ops.BoundHandling, ops.Redraw())

    def __attrs_post_init__(self) -> None:
        if self.parents > self.offspring:
            raise refusal(
                f"{type(self).__name__}.parents (μ)",
                f"at most offspring (λ = {self.offspring})",
                self.parents,
                "The paper's ratio is about 1 to 7.",
            )

    def grown(self, factor: float) -> Self:
        """Give this algorithm with more parents and offspring, for `Restart`."""
        offspring = grown_size(self.offspring, factor)
        parents = round(self.parents * offspring / self.offspring)
        return attrs.evolve(self, parents=parents, offspring=offspring)

    @property
    def _quorum(self) -> int:
        """How many results a selection needs when busy workers leave no time to wait for all."""
        return max(self.parents, self.offspring // 2)

    def _sample(self, space: Space, rng: Generator) -> Genomes:
        x = self.sampler.sample(self.offspring, space.size, rng)
        return Genomes(x, np.full(x.shape, first_sigma(space)))  # line 1

    def _rank(self, population: Population, rng: Generator) -> Indices:
        return self.ranking.rank(population.f, self.violation.measure(population.excess), rng)

    def _shown(self, number: int, results: Population, sigma: Floats, space: Space) -> Generation:
        return Generation(number, results, with_guessed_sigma(results.x, sigma, space))

    def _select_from(self, pool: Pool, space: Space, rng: Generator) -> Genomes:
        return self._select(
            Genomes(pool.results.x, pool.sigma), self._rank(pool.results, rng), space
        )

    def _select(self, genomes: Genomes, order: Indices, space: Space) -> Genomes:
        best = order[: self.parents]  # line 5
        x = genomes.x[best]
        return Genomes(x, with_guessed_sigma(x, genomes.sigma[best], space))

    def _breed(self, parents: Genomes, space: Space, rng: Generator) -> Genomes:
        cycle = np.arange(self.offspring) % len(parents)  # line 7
        origin, sigma = parents.x[cycle], parents.sigma[cycle]
        varied = self.variation.vary(parents.x, rng)  # line 10
        head, rest = slice(len(varied)), slice(len(varied), None)
        varied = self.variation_bounds.repair(varied, origin[head], sigma[head], space, rng)

        limit = (space.upper - space.lower) * first_sigma(space)
        mixed = self.recombination.recombine(sigma[rest], parents.sigma, rng)  # line 12
        steps, sigma[rest] = self.adaptation.adapt(mixed, limit, rng)  # line 13
        mutated = origin[rest] + steps * rng.standard_normal(steps.shape)  # line 14
        mutated = self.bounds.repair(mutated, origin[rest], steps, space, rng)
        return Genomes(np.concatenate([varied, mutated]), sigma)


def first_sigma(space: Space) -> float:
    """Give the first step size, as a share of each variable's range."""
    return float(1 / np.sqrt(space.size))


def with_guessed_sigma(x: Floats, sigma: Floats, space: Space) -> Floats:
    """Give step sizes to the points that have NaN: their spread, or else their fellows'."""
    if not (strangers := np.isnan(sigma[:, 0])).any():
        return sigma
    if (spread := float(np.sqrt(x[strangers].var(axis=0).mean()))) > 1e-12:
        guess: Floats | float = min(spread, first_sigma(space))
    else:
        guess = first_sigma(space) if strangers.all() else np.median(sigma[~strangers], axis=0)
    return np.where(strangers[:, None], guess, sigma)

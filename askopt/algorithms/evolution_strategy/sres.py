"""The evolution strategy with stochastic ranking."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.evolution_strategy.base import EvolutionStrategy, Genomes, Pool
from askopt.core import Floats, Generation, Population, Proposal, Space


@attrs.define(eq=False)
class SRESState:
    """The parents, and the results that have come in since they were selected.

    `last_pool` and `generations` are only there to be shown.
    """

    space: Space
    pool: Pool
    parents: Genomes | None = None
    sampled: bool = False
    last_pool: Pool | None = None
    generations: int = 0


@attrs.frozen(kw_only=True)
class SRES(EvolutionStrategy):
    """A (60, 400) evolution strategy with stochastic ranking.

    T. P. Runarsson, "Approximate Evolution Strategy using Stochastic Ranking", CEC 2006, figures 1
    and 2. A late result competes in the next selection.

    Args:
        parents: The number of parents, μ.
        offspring: The number of offspring in a generation, λ.
        sampler: Draws the first points.
        violation: Folds a point's broken constraints into one number.
        ranking: Orders the population.
        variation: Makes the first offspring, without step sizes.
        variation_bounds: Brings those back within the bounds.
        recombination: Mixes the parents' step sizes.
        adaptation: Varies the step sizes.
        bounds: Brings the other offspring back within the bounds.
    """

    def start(self, space: Space, rng: Generator) -> SRESState:
        """Begin with no parents."""
        return SRESState(space, Pool.empty(space))

    def ask(self, state: SRESState, rng: Generator) -> Proposal:
        """Select the parents from the pool, and breed a generation."""
        if state.sampled and len(state.pool.results) >= self._quorum:
            state.parents = self._select_from(state.pool, state.space, rng)
            state.last_pool, state.pool = state.pool, Pool.empty(state.space)
            state.generations += 1
        if state.parents is None:
            offspring, state.sampled = self._sample(state.space, rng), True
        else:
            offspring = self._breed(state.parents, state.space, rng)
        return Proposal(offspring.x, memo=offspring.sigma)

    def tell(
        self, state: SRESState, results: Population, memo: Floats | None, rng: Generator
    ) -> None:
        """Put results in the pool, each with the step sizes that it inherits."""
        state.pool.add(results, memo, capacity=2 * self.offspring)

    def generation(self, state: SRESState, rng: Generator) -> Generation:
        """Give the latest λ offspring that have been told, among which the parents are chosen."""
        pool, last = state.pool, state.last_pool or Pool.empty(state.space)
        latest = slice(-max(self.offspring, len(pool.results)), None)
        results, sigma = last.results + pool.results, np.vstack([last.sigma, pool.sigma])
        return self._shown(state.generations, results[latest], sigma[latest], state.space)

"""The evolution strategy that ranks its offspring on a surrogate, and runs only a few of them."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.evolution_strategy.base import EvolutionStrategy, Genomes, Pool, first_sigma
from askopt.core import Floats, Generation, Indices, Mask, Population, Proposal, Space
from askopt.core.population import cdist
from askopt.operators.roles import role_field


@attrs.define(eq=False)
class ScreenedGeneration:
    """Offspring under approximate ranking, and their distances to the points of the archive."""

    number: int
    parents: Genomes
    offspring: Genomes
    distances: Floats
    tried: Mask
    order: Indices = attrs.field(factory=lambda: np.empty(0, dtype=np.intp))
    has_news: bool = True


@attrs.define(eq=False)
class ASRESState:
    """The archive of the latest λ results, and the generation that is being ranked."""

    space: Space
    archive: Population
    first_results: Pool
    archived: int = 0
    sampled: bool = False
    generation: ScreenedGeneration | None = None
    archive_sigma: Floats | None = None  # only to be shown; NaN where it is not known


@attrs.frozen(kw_only=True)
class ASRES(EvolutionStrategy):
    """SRES with approximate ranking on a nearest-neighbour surrogate.

    T. P. Runarsson, "Approximate Evolution Strategy using Stochastic Ranking", CEC 2006, figure 3.
    After the first generation, which is run in full, its natural batch is one point.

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
        surrogate: Guesses the outputs of the offspring.
        screening: Picks the offspring to run.
    """

    surrogate: ops.Surrogate = role_field(ops.Surrogate, ops.NearestNeighbour())
    screening: ops.Screening = role_field(ops.Screening, ops.ApproximateRanking())

    def start(self, space: Space, rng: Generator) -> ASRESState:
        """Begin with an empty archive."""
        if isinstance(self.surrogate, ops.NearestNeighbour):
            self.surrogate.factors(space.size)  # refused now, before a generation is spent
        return ASRESState(space, space.nobody(), Pool.empty(space))

    def ask(self, state: ASRESState, rng: Generator) -> Proposal:
        """Propose the most promising offspring, breeding anew once their ranking has settled."""
        space, current = state.space, state.generation
        if current is None:
            if not state.sampled or len(state.first_results.results) < self._quorum:
                state.sampled = True
                return Proposal(self._sample(space, rng).x, np.zeros((self.offspring, 2), np.intp))
            current = self._open(state, self._select_from(state.first_results, space, rng), rng)
            state.first_results = Pool.empty(space)

        if current.has_news:
            before, current.order = current.order, self._rerank(state, current, rng)
            pick = self.screening.choose(current.order, before, current.tried, self.parents)
            if pick is None and len(before):
                self._open(state, self._select(current.offspring, current.order, space), rng)
                return self.ask(state, rng)
        elif current.tried.all():  # more workers than offspring
            self._open(state, current.parents, rng)
            return self.ask(state, rng)
        else:
            pick = None

        if pick is None:  # nothing new to go by: the next in line
            pick = int(current.order[np.argmin(current.tried[current.order])])
        current.tried[pick], current.has_news = True, False
        return Proposal(current.offspring.x[pick : pick + 1], np.array([[current.number, pick]]))

    def tell(
        self, state: ASRESState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Improve the surrogate. A memo is the point's generation and its row in it."""
        if memo is None:
            results = results[results.best(self.offspring)[::-1]]  # the best are forgotten last
        current, sigma = state.generation, None
        if memo is not None and memo[0, 0] == 0:
            sigma = np.full(results.x.shape, first_sigma(state.space))
        elif memo is not None and current and memo[0, 0] == current.number:
            sigma = current.offspring.sigma[memo[:, 1]]
        self._archive(state, results, sigma)
        if current is None:
            state.first_results.add(results, sigma, capacity=2 * self.offspring)
        elif memo is None:
            self._adopt(state, current, results.x[-self.parents :])
        elif memo[0, 0] == current.number:
            self._place(state, current, memo[:, 1], results.x)

    def generation(self, state: ASRESState, rng: Generator) -> Generation:
        """Give the latest λ points that were really run."""
        archive, known = state.archive, state.archive_sigma
        sigma = np.full(archive.x.shape, np.nan) if known is None else known[: len(archive)]
        number = state.generation.number if state.generation else 0
        return self._shown(number, archive, sigma, state.space)

    def _open(self, state: ASRESState, parents: Genomes, rng: Generator) -> ScreenedGeneration:
        offspring = self._breed(parents, state.space, rng)
        distances = np.empty((self.offspring, self.offspring))
        distances[:, : len(state.archive)] = cdist(offspring.x, state.archive.x)
        distances[:, len(state.archive) :] = np.inf
        number = state.generation.number + 1 if state.generation else 1
        untried = np.zeros(self.offspring, dtype=bool)
        state.generation = ScreenedGeneration(number, parents, offspring, distances, untried)
        return state.generation

    def _rerank(self, state: ASRESState, current: ScreenedGeneration, rng: Generator) -> Indices:
        archive, x = state.archive, current.offspring.x
        distances = current.distances[:, : len(archive)]
        if not (failed := archive.failed).any():
            outputs = self.surrogate.predict(archive, x, distances)
        else:
            # An offspring whose nearest known point failed is expected to fail too.
            outputs = np.full((len(x), archive.outputs.shape[1]), np.inf)
            if (hopeful := ~failed[distances.argmin(axis=1)]).any():
                usable = distances[hopeful].compress(~failed, axis=1)
                outputs[hopeful] = self.surrogate.predict(archive[~failed], x[hopeful], usable)
        return self._rank(state.space.population(x, outputs), rng)

    def _archive(self, state: ASRESState, results: Population, sigma: Floats | None) -> None:
        """Let each result replace the oldest one, and update its column of distances."""
        slots = (state.archived + np.arange(len(results))) % self.offspring
        if room := self.offspring - len(state.archive):
            state.archive += results[:room]
        state.archive[slots] = results
        if state.archive_sigma is None:
            state.archive_sigma = np.full((self.offspring, state.space.size), np.nan)
        state.archive_sigma[slots] = np.nan if sigma is None else sigma
        state.archived += len(results)
        if state.generation:
            state.generation.distances[:, slots] = cdist(results.x, state.generation.offspring.x).T

    def _adopt(self, state: ASRESState, current: ScreenedGeneration, x: Floats) -> None:
        """Let the user's own points compete, in place of the lowest-ranked offspring."""
        current.order = np.roll(current.order, len(x))
        rows = current.order[: len(x)]
        current.offspring.sigma[rows], current.tried[rows] = np.nan, True
        self._place(state, current, rows, x)

    def _place(
        self, state: ASRESState, current: ScreenedGeneration, rows: Indices, x: Floats
    ) -> None:
        """Move offspring to the points that were really run."""
        if (current.offspring.x[rows] != x).any():
            current.offspring.x[rows] = x
            current.distances[rows, : len(state.archive)] = cdist(x, state.archive.x)
        current.has_news = True

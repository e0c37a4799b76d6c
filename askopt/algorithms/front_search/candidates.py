"""Searching a forecast for the points that promise most, which costs no evaluations."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.front_search.archive import FrontArchive
from askopt.algorithms.front_search.forecast import Forecast, Guess, features
from askopt.core import Floats, Indices, Stage
from askopt.core.population import cdist

FIRST_MUTANTS, RANDOM_POINTS = 160, 25
GENERATIONS, MUTANTS = 4, 60
NICHES = 8  # gaps whose best candidates breed; half as many in the later generations
POOL = 20  # of the best candidates, whose differences guide the mutants
FINALISTS = 200
REPAIRED = 4  # in a generation, since meeting the requirements is slow
REPEAT, SAME_POINT = -1e30, 1e-7  # the score of a point that has been run, and its distance


@attrs.frozen(eq=False)
class CandidateSearch:
    """An evolutionary search on the forecast, which begins around the front.

    `expected` has the scaled costs that the `pending` points should turn out to have.
    """

    archive: FrontArchive
    forecast: Forecast
    infill: ops.Infill
    mutation: ops.Mutation
    rng: Generator

    def best(self, count: int, pending: Floats, expected: Floats) -> Guess:
        """Pick points one by one, each as if those before it had turned out as expected."""
        targets = self._targets(expected)
        guess, picked = self._evolved(pending, targets), list[int]()
        while True:
            scores = self._scores(guess, np.vstack([pending, guess.x[picked]]), targets)[0]
            if picked and scores.max() <= REPEAT:
                break
            picked.append(int(scores.argmax()))
            if len(picked) == count:
                break
            targets = self._targets(np.vstack([expected, guess.means[picked]]))
        return guess[np.array(picked)]

    def _targets(self, expected: Floats) -> Floats | None:
        if not len(front := self.archive.costs):
            return None
        return self.infill.targets(np.vstack([front, expected]), self.archive.worst, self.rng)

    def _scores(
        self, guess: Guess, pending: Floats, targets: Floats | None
    ) -> tuple[Floats, Indices]:
        """Give each point's score and its best target. Without a front, feasibility is all."""
        space, scores, niches = self.archive.space, guess.chance, np.arange(len(guess.x))
        if targets is not None:
            promise = self.infill.promise(guess.means, guess.deviations, targets)
            scores, niches = scores + promise.max(axis=1), promise.argmax(axis=1)
        # A pending point will answer much of what is in doubt around it.
        apart = cdist(features(space, guess.x), features(space, pending)).min(1, initial=np.inf)
        apart = np.minimum(apart, guess.novelty) + 1e-300
        scores = scores + space.n_objectives * np.log(apart / guess.novelty)
        return np.where(apart > SAME_POINT, np.fmax(scores, REPEAT / 2), REPEAT), niches

    def _evolved(self, pending: Floats, targets: Floats | None) -> Guess:
        archive, rng = self.archive, self.rng
        leaders = archive.points.x[archive.leaders]
        x = self._mutants(leaders, leaders, FIRST_MUTANTS, 0)
        x = np.vstack([x, rng.random((RANDOM_POINTS, archive.space.size))])
        guess = self._allowed(x, pending, targets)
        scores, niches = self._scores(guess, pending, targets)
        for generation in range(GENERATIONS):
            order = np.argsort(-scores, kind="stable")
            winners = order[np.sort(np.unique(niches[order], return_index=True)[1])]
            parents = guess.x[np.append(winners[: NICHES >> generation // 2], order[:2])]
            pool = np.vstack([guess.x[order[:POOL]], leaders[cdist(parents, leaders).argmin(1)]])
            x = self._mutants(parents, pool, MUTANTS, (generation + 1) / GENERATIONS)
            more = self._scores(new := self._allowed(x, pending, targets), pending, targets)
            guess += new
            scores, niches = np.append(scores, more[0]), np.append(niches, more[1])
        return guess[np.argsort(-scores, kind="stable")[:FINALISTS]]

    def _mutants(self, parents: Floats, pool: Floats, count: int, progress: float) -> Floats:
        parents = parents[self.rng.integers(len(parents), size=count)]
        return self.mutation.mutate(parents, Stage(self.archive.space, pool, progress), self.rng)

    def _allowed(self, x: Floats, pending: Floats, targets: Floats | None) -> Guess:
        """Judge points as they would be run. Of those that break a requirement, mend the best."""
        space, rng = self.archive.space, self.rng
        guess = self.forecast(x := space.centred(space.clip(x)))
        if not (allowed := space.allowed) or (kept := np.array([*map(allowed.allows, x)])).all():
            return guess
        order = np.argsort(-self._scores(guess, pending, targets)[0], kind="stable")
        broken = x[order[~kept[order]][:REPAIRED]]
        mended = [
            allowed.nearest(each, allowed.somewhere_inside(each, rng), rng) for each in broken
        ]
        return guess[np.flatnonzero(kept)] + self.forecast(space.centred(np.array(mended)))

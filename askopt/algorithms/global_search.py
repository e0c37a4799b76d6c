"""A search on a global model of all the runs so far."""

from contextlib import suppress
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.core import Floats, Population, Proposal, Space, checks
from askopt.core.population import cdist
from askopt.operators.roles import role_field

FIRST_SPREAD = 0.7  # of the start range, around its middle, for the points of the first model
CANDIDATES, ROUNDS, LEADERS = 150, 2, 5  # of the search for the most promising point
REACHES = 0.003, 0.3  # of candidates around a leader
NEAR = 2e-3  # closer points add little to a global model, and spoil its precision
CROWDED, CROWDING = 0.1, 4  # promise falls with this power of the distance to a run that is out
LEAST_GAIN = 0.05  # of the tamed objective; to count less would only polish the best point
# A model knows least on the bounds, and would spend most runs there (Siivola et al., 2018).
EDGE_POWER, ON_EDGE = 2, 0.05


@attrs.define(eq=False)
class GlobalSearchState:
    """The results that the model sees, best first; the points that are out; the model's memory."""

    space: Space
    known: Population
    out: Floats
    memory: Any = None


@attrs.frozen(kw_only=True)
class GlobalSearch:
    """Runs the point with the largest expected gain, as Jones, Schonlau and Welch's EGO (1998).

    It finds the best of many basins in a few variables, and leaves the polishing to a local search.
    A crash counts as the worst result, and the gain is weighed by the chance that the constraints
    hold.

    Args:
        model: Models the objective and the worst constraint over the whole space.
        points: The most results that the model sees. It keeps those that are good and far apart.
    """

    avoids_repeats: ClassVar[bool] = True

    model: ops.GlobalModel = role_field(ops.GlobalModel, ops.GaussianProcess(rounds=1))
    points: int = attrs.field(default=120, validator=checks.count(10, 1000))

    def start(self, space: Space, rng: Generator) -> GlobalSearchState:
        """Begin with no results."""
        return GlobalSearchState(space, space.nobody(), space.nobody().x)

    def ask(self, state: GlobalSearchState, rng: Generator) -> Proposal:
        """Propose the most promising point, or a random one while the results are few."""
        size = state.space.size
        x = 0.5 + (rng.random(size) - 0.5) * (FIRST_SPREAD if len(state.known) <= size else 1)
        if np.count_nonzero(~state.known.failed) > min(size, self.points // 2):
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                x = self._most_promising(state, rng)
        state.out = np.vstack([state.out, x])
        return Proposal(x[None], x[None])

    def tell(
        self, state: GlobalSearchState, results: Population, memo: Floats | None, rng: Generator
    ) -> None:
        """Keep the results that are furthest from a better one."""
        if memo is not None:
            state.out = state.out[(state.out != memo[0]).any(axis=1)]
        known = state.known + attrs.evolve(results, x=state.space.centred(results.x))
        known = known[known.best(4 * self.points)]
        gaps = np.where(np.tri(len(known), k=-1, dtype=bool), cdist(known.x, known.x), np.inf)
        to_better = gaps.min(axis=1, initial=np.inf)
        kept = np.sort(np.argsort(-to_better, kind="stable")[: self.points])
        state.known = known[kept[to_better[kept] > NEAR]]

    def _most_promising(self, state: GlobalSearchState, rng: Generator) -> Floats:
        from scipy.special import log_ndtr

        space, known = state.space, state.known
        y = _tamed(known, space)
        belief, state.memory = self.model.believe(known.x, y, state.memory)

        def promise(x: Floats) -> Floats:
            """Give the logarithm of each point's worth."""
            means, deviations = belief.predict(x)
            score = log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
            if known.feasible[0]:
                score += _log_gain(y[0, 0] - LEAST_GAIN - means[:, 0], deviations[:, 0])
            score += EDGE_POWER * np.log(np.maximum(4 * x * (1 - x), 0) + ON_EDGE).sum(axis=1)
            score += CROWDING * np.log(cdist(x, state.out).min(axis=1, initial=CROWDED))
            return np.where(cdist(x, known.x).min(axis=1) > NEAR, score, -np.inf)

        def around(centres: Floats) -> Floats:
            x = centres[rng.integers(len(centres), size=CANDIDATES)]
            low, high = np.log(REACHES)
            reaches = np.exp(rng.uniform(low, high, (CANDIDATES, 1)))
            return space.centred(space.clip(x + reaches * rng.standard_normal(x.shape)))

        anywhere = space.centred(rng.random((CANDIDATES, space.size)))
        x = np.vstack([anywhere, around(known.x[:LEADERS])])
        scores = promise(x)
        for _ in range(ROUNDS):
            leaders = np.argsort(-scores, kind="stable")[:LEADERS]
            more = around(x[leaders])
            x, scores = np.vstack([x[leaders], more]), np.r_[scores[leaders], promise(more)]
        return np.asarray(x[scores.argmax()])


def _tamed(known: Population, space: Space) -> Floats:
    """Give f, and the worst constraint if there are any, on scales that no outlier dominates."""
    alive = ~known.failed
    f = known.f[alive] / 2 - known.f[alive].min() / 2
    columns = [np.log1p(np.minimum(f / (np.median(f) or f.max() or 1), 1e100))]
    if space.n_constraints:
        sides = space.layout.overshoot(known.outputs[alive])
        sides = np.clip(sides / (np.median(np.abs(sides), axis=0) + 1e-300), -1e6, 1e6)
        columns.append(np.arcsinh(sides).max(axis=1))
    y = np.tile(np.max(columns, axis=1), (len(known), 1))
    y[alive] = np.column_stack(columns)
    return y


def _log_gain(means: Floats, deviations: Floats) -> Floats:
    """Give the logarithm of the mean of a normal variable's positive part, up to a constant."""
    from scipy.special import erfcx

    z = np.clip(means / deviations, -1e4, 30)
    tail = 1 + z * np.sqrt(np.pi / 2) * erfcx(-z / np.sqrt(2))
    return np.asarray(np.log(deviations * (tail + 1e-12)) - z * z / 2)

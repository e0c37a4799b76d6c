"""Starting any algorithm afresh when it stagnates."""

import math
from functools import reduce
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.shared import Outstanding, Wrapper, asked, rest_of
from askopt.core import Floats, Indices, InputError, Population, Progress, Space, checks
from askopt.core.algorithm import Algorithm, Proposal, contenders_of, grown, in_turns

Score: TypeAlias = tuple[float, ...]  # the violation, then the least value of each objective
NO_SCORE: Score = (math.inf, math.inf)

WINDOW_PER_VARIABLE, WINDOW_IN_BATCHES = 500, 30  # long enough for a population to show a gain
TOLERANCE = 1e-10
MAX_GROWTH = 1e6  # no population can grow further
KEPT_ATTEMPTS = 8  # the best ones still enter the final race of a noisy run


@attrs.define(eq=False)
class Attempt:
    """One run of the inner algorithm, and its best score: first, a window ago, and now."""

    inner: Any
    growth: float
    window: int = 0
    told: int = 0
    first: Score = NO_SCORE
    before: Score = NO_SCORE
    best: Score = NO_SCORE


@attrs.define(eq=False)
class RestartState:
    """The current attempt, and the best score of those before it."""

    space: Space
    attempt: Attempt
    record: Score = NO_SCORE
    out: Outstanding = attrs.Factory(Outstanding)  # of the current attempt
    spent: int = 0
    finalists: list[tuple[Score, list[Floats]]] = attrs.Factory(list)  # of earlier attempts


@attrs.frozen
class Restart(Wrapper):
    """Start `algorithm` afresh when it finishes or stagnates, as Molina and others (2005) advise.

    Args:
        algorithm: The search to start again and again.
        patience: The evaluations between checks of its progress. By default that is 500 for each
            variable, or 30 first batches if that is more.
        tolerance: That of the default rule, `Stagnation(tolerance=tolerance)`.
        growth: Multiplies the population at each restart. 2 is the IPOP rule of Auger and Hansen
            (2005).
        rule: Decides at each check whether to give the attempt up. With several objectives, it must
            say so of the best value of each.
    """

    searches_locally: ClassVar[bool] = False  # a new attempt would leave the origin

    patience: int | None = attrs.field(default=None, kw_only=True, validator=checks.count(1))
    tolerance: float = attrs.field(default=TOLERANCE, kw_only=True, validator=checks.between(0, 1))
    growth: float = attrs.field(default=1.0, kw_only=True, validator=checks.between(1, 100))
    rule: ops.RestartRule | None = attrs.field(
        default=None, kw_only=True, validator=ops.plays(ops.RestartRule, optional=True)
    )
    _grown: dict[float, Algorithm] = attrs.field(factory=dict, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        self._inner(self.growth)  # an algorithm that cannot grow is refused now, not in mid-run
        if self.rule is not None and self.tolerance != TOLERANCE:
            raise InputError("Restart takes a rule or a tolerance. Put the tolerance in the rule.")

    def start(self, space: Space, rng: Generator) -> RestartState:
        """Begin the first attempt."""
        return RestartState(space, Attempt(self.algorithm.start(space, rng), growth=1.0))

    def ask(self, state: RestartState, rng: Generator) -> Proposal:
        """Pass on the inner algorithm's proposal, after a restart if one is due."""
        if self._has_stagnated(state):
            self._restart(state, rng)
        proposal = asked(self._inner(state.attempt.growth), state.attempt.inner, rng)
        if not len(proposal.x) and not state.out.entries:
            self._restart(state, rng)
            proposal = asked(self._inner(state.attempt.growth), state.attempt.inner, rng)

        if count := len(proposal.x):
            usual = max(WINDOW_PER_VARIABLE * state.space.size, WINDOW_IN_BATCHES * count)
            state.attempt.window = state.attempt.window or self.patience or usual
            state.spent += count
        return state.out.passed_on(attrs.evolve(proposal, last=False))

    def tell(
        self, state: RestartState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results on. One from an abandoned attempt only raises the bar for this one."""
        attempt, inner_memo = state.attempt, None
        score = _score(results)
        if memo is not None:
            if state.out.owner(memo) is None:
                state.record = _better(state.record, score)
                return
            inner_memo = state.out.settled(memo)
            attempt.told += len(results)
        self._inner(attempt.growth).tell(attempt.inner, results, inner_memo, rng)
        attempt.best = _better(attempt.best, score)
        if attempt.first == NO_SCORE or attempt.best[0] == 0 < attempt.first[0]:
            attempt.first = attempt.best

    def running(self, state: RestartState) -> list[tuple[Algorithm, Any]]:
        """Pair the current attempt's algorithm with its state."""
        return [(self._inner(state.attempt.growth), state.attempt.inner)]

    def contenders(self, state: RestartState, rng: Generator) -> Floats:
        """Give the finalists of the best attempts in turns, if the inner algorithm names any."""
        return np.asarray(in_turns(points for _, points in self._finalists(state, rng)))

    def _finalists(self, state: RestartState, rng: Generator) -> list[tuple[Score, list[Floats]]]:
        attempt = state.attempt
        own = attempt.best, contenders_of(self._inner(attempt.growth), attempt.inner, rng)
        return sorted([*state.finalists, own], key=lambda pair: pair[0])[:KEPT_ATTEMPTS]

    def _has_stagnated(self, state: RestartState) -> bool:
        attempt = state.attempt
        if not 0 < attempt.window <= attempt.told:
            return False
        before, now = attempt.before, attempt.best
        attempt.told, attempt.before = 0, now
        if before == NO_SCORE or (before[0] and not now[0]):
            return now == NO_SCORE
        rule, record = self.rule or ops.Stagnation(tolerance=self.tolerance), state.record
        # The violation counts until it is gone, and then the objectives.
        for part in [0] if now[0] else range(1, len(now)):
            ahead = record[0] <= now[0] and record[part] < now[part]
            behind = now[part] - record[part] if ahead else 0.0
            gains = before[part] - now[part], behind, attempt.first[part] - now[part]
            if not rule.gives_up(Progress(*gains)):
                return False
        return True

    def _restart(self, state: RestartState, rng: Generator) -> None:
        space, growth = state.space, min(state.attempt.growth * self.growth, MAX_GROWTH)
        state.record = _better(state.record, state.attempt.best)
        state.finalists = self._finalists(state, rng) if space.noisy else []
        state.out.entries.clear()
        state.attempt = Attempt(self._inner(growth).start(rest_of(space, state.spent), rng), growth)

    def _inner(self, growth: float) -> Algorithm:
        if growth not in self._grown:
            self._grown[growth] = self.algorithm if growth == 1 else grown(self.algorithm, growth)
        return self._grown[growth]


def _score(results: Population) -> Score:
    pairs = zip(results.excess.tolist(), results.objectives.tolist(), strict=True)
    scores = [(sum(excess), *f) for excess, f in pairs if f[0] < math.inf] or [NO_SCORE]
    return min(scores) if results.n_objectives == 1 else reduce(_better, scores)


def _better(a: Score, b: Score) -> Score:
    return tuple(map(min, a, b)) if a[0] == b[0] else min(a, b)

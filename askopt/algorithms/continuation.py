"""A new attempt at a fit that has stalled, on the early part of its series first."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared import Outstanding, Wrapper, asked
from askopt.algorithms.shared.nesting import rest_of
from askopt.core import OBJECTIVE, Indices, Population, Space
from askopt.core.algorithm import Proposal

# Spending is counted in linear models, of n + 1 results each.
STAGES = (0.2, 3), (0.45, 2), (1.0, 20)  # the share of the series, and the most that is spent on it
PATIENCE = 2  # without a gain, before a search has stalled
GAIN = 0.02  # of the sum of squares
MAIN = 0  # the owner of a proposal, where a stage has its number


@attrs.define(eq=False)
class Watched:
    """A search's state, the sum of squares at its last gain, and its results in all and since."""

    inner: Any
    level: float = np.inf
    spent: int = 0
    idle: int = 0

    def count(self, results: Population) -> None:
        """Note whether each result is a gain. Until one is feasible, none is idle."""
        for f in np.where(results.feasible, results.f, np.inf).tolist():
            self.spent, self.idle = self.spent + 1, self.idle + (self.level < np.inf)
            if f < (1 - GAIN) * self.level:
                self.level, self.idle = f, 0


@attrs.define(eq=False)
class ContinuationState:
    """The main search, and the stage of the attempt that is under way, with all its results."""

    space: Space
    main: Watched
    tried: Population
    stage: Watched | None = None
    stages: int = 0  # that have begun, in all attempts
    out: Outstanding = attrs.Factory(Outstanding)

    @property
    def inner(self) -> Any:
        """The main search's state."""
        return self.main.inner

    @property
    def plan(self) -> tuple[float, int]:
        """The latest stage's entry in `STAGES`."""
        return STAGES[(self.stages - 1) % len(STAGES)]


@attrs.frozen
class Continuation(Wrapper):
    """When a fit stalls, starts afresh on the early part of its series, and then adds the rest.

    A model that oscillates has a local optimum for each way of being out of step, which its early
    part does not have. This is incremental single shooting (Michalik, Hannemann and Marquardt,
    2009). After each attempt the search goes on where it was, and is twice as patient. On a problem
    with few residuals or none, this wrapper does nothing.

    Args:
        algorithm: The search, which also runs each stage.
    """

    def start(self, space: Space, rng: Generator) -> ContinuationState:
        """Start the main search."""
        return ContinuationState(space, Watched(self.algorithm.start(space, rng)), space.nobody())

    def ask(self, state: ContinuationState, rng: Generator) -> Proposal:
        """Ask the stage that is under way, or else the main search."""
        space, stage, model = state.space, state.stage, state.space.size + 1
        if stage:
            is_due = stage.idle >= PATIENCE * model or stage.spent >= state.plan[1] * model
        else:
            patience = PATIENCE * model * 2 ** (state.stages // len(STAGES))
            is_due = len(_early(space)) > 2 * model and state.main.idle >= patience
        if is_due:
            self._next_stage(state, rng)
        if state.stage and len((proposal := self.algorithm.ask(state.stage.inner, rng)).x):
            proposal = attrs.evolve(proposal, source=type(self).__name__, last=False)
            return state.out.passed_on(proposal, state.stages)
        return state.out.passed_on(asked(self.algorithm, state.inner, rng), MAIN)

    def tell(
        self, state: ContinuationState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results to the search that proposed them, or to the one that has followed it."""
        owner, inner_memo = state.out.routed(memo, MAIN)
        search, number = state.main, MAIN
        if state.stage and owner != MAIN:
            state.tried += results
            search, number, results = state.stage, state.stages, _as_staged(state, results)
        elif not search.spent and state.space.start is not None:
            state.tried = results[:1]  # the first attempt begins at the starting design too
        search.count(results)
        self.algorithm.tell(search.inner, results, inner_memo if owner == number else None, rng)

    def _next_stage(self, state: ContinuationState, rng: Generator) -> None:
        """Begin a stage with the results of those before it. After the last, hand them over."""
        tried, main = state.tried, state.main
        if state.stage and state.plan is STAGES[-1]:
            if not (tried.feasible & (tried.f < main.level)).any():
                tried = tried[:0]  # they would only mislead the main search's models
            state.stage, state.tried, search = None, tried[:0], main
            main.count(tried)
            main.idle = 0
        else:
            state.stages += 1
            search = Watched(self.algorithm.start(rest_of(state.space, main.spent), rng))
            state.stage, tried = search, _as_staged(state, tried)
        if len(tried):
            self.algorithm.tell(search.inner, tried, None, rng)


def _early(space: Space) -> Indices:
    return np.empty(0, dtype=np.intp) if space.early_residuals is None else space.early_residuals


def _as_staged(state: ContinuationState, results: Population) -> Population:
    """Give results in which the residuals that the latest stage leaves out are 0."""
    space, share = state.space, state.plan[0]
    if share == 1:
        return results
    count = max(round(share * len(_early(space))), space.size + 1)
    kept = space.layout.residuals.start + _early(space)[:count]
    outputs = results.outputs.copy()
    outputs[:, space.layout.residuals] = 0
    outputs[:, kept] = results.outputs[:, kept]
    with np.errstate(over="ignore"):
        outputs[:, OBJECTIVE] = np.square(outputs[:, kept]).sum(axis=1)
    outputs[results.failed] = np.inf
    return space.population(results.x, outputs)

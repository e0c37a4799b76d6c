"""The evolution strategy that adapts a full covariance matrix."""

import math
from typing import Any, Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.cmaes.folding import folded, unfolded
from askopt.algorithms.cmaes.gaussian import Gaussian, rates_for
from askopt.algorithms.shared import grown_size, size_field
from askopt.core import Floats, Generation, InputError, Population, Progress, Space, checks
from askopt.core.algorithm import Proposal
from askopt.operators.roles import role_field

MAX_SIZE = 5000  # the covariance needs its square in memory
LEAST_POPULATION = 4  # that has both good and bad points to learn from
GROWN_PER_VARIABLE = 100  # a larger population gains nothing more
FIRST_MEAN = 0.1, 0.9  # so that a first generation is not mostly folded
WITHIN = 3  # deviations hold nearly all draws; so many must fit the bounds
INTEGER_FLOOR = 0.2  # of the gap between two values, so that the next one is still drawn
TRAIL = 40  # means, which are averaged for the finalists of a noisy run
# The tests for the end of a run, from appendix B.3 of the tutorial.
SMALLEST_STEP = 1e-12  # TolX
MAX_STRETCH = 1e7  # the root of ConditionCov
FLAT = 1e-12  # TolFun, as a share of the objective's size
STALE, PATIENCE = 10, 30  # TolFun looks back 10 + 30 n / λ generations
LONG, ENDLESS = 4, 40  # times as long: for Stagnation, and for a run with constraints


@attrs.define(eq=False)
class CMAESState:
    """The current run, the results that wait for its next update, and the best of earlier runs.

    `drawn` has, for each waiting result, the generation that it was drawn in and then its point
    before the bounds folded it. `trail` has the recent means, and `scores` each generation's best
    and median value. `previous` has the results of the last update.
    """

    space: Space
    gaussian: Gaussian
    population: int
    results: Population
    drawn: Floats
    best: Population
    trail: Floats
    scores: Floats
    prices: Any = None  # the memory of the constraint handling
    earlier_best: float = math.inf
    first_generation: int = 0  # generations are counted across the runs
    asked: bool = False
    previous: Population | None = None


@attrs.frozen(kw_only=True)
class CMAES:
    """Active CMA-ES, with restarts that multiply the population by `growth`.

    N. Hansen, "The CMA Evolution Strategy: A Tutorial", 2016, and Auger and Hansen's IPOP (2005).
    Bounds fold smoothly, and an integer's step never falls far below the gap between its values.
    Under noise it stays wide enough to see a slope.

    Args:
        population: The points in a generation. By default that is 4 + 3 ln n, for n variables.
        sigma: The first step, as a share of the start range.
        growth: Multiplies the population at each restart.
        restarts: Start anew when a run has converged or is given up. If not, it goes on.
        restart_rule: Gives up a run before it has converged.
        constraints: Folds the constraints into the objective.
    """

    population: int | None = size_field(None, LEAST_POPULATION)
    sigma: float = attrs.field(default=0.2, validator=checks.between(0, 10, above=True))
    growth: float = attrs.field(default=2.0, validator=checks.between(1, 100))
    restarts: bool = attrs.field(default=True, validator=checks.is_flag)
    restart_rule: ops.RestartRule = role_field(ops.RestartRule, ops.Stagnation(catch_up=0.01))
    constraints: ops.ConstraintHandling = role_field(
        ops.ConstraintHandling, ops.AugmentedLagrangian()
    )
    _enlarged: float = attrs.field(default=1.0, init=False, repr=False)  # by `grown`

    def start(self, space: Space, rng: Generator) -> CMAESState:
        """Begin at a random point, unless there is a result or a starting design to begin at."""
        if space.size > MAX_SIZE:
            raise InputError(
                f"CMAES takes at most {MAX_SIZE:,} variables, got {space.size:,}. Try the default."
            )
        population = self.population or default_population(space.size)
        return self._run(space, grown_size(population, self._enlarged), rng)

    def ask(self, state: CMAESState, rng: Generator) -> Proposal:
        """Update the distribution once half a generation is in, and draw the next one."""
        if state.asked and len(state.results) >= max(state.population // 2, LEAST_POPULATION):
            self._update(state)
            if self.restarts and self._is_over(state):
                self._restart(state, rng)
        start = state.space.start
        if start is not None and not (state.asked or state.best or state.first_generation):
            state.gaussian.mean = unfolded(start, state.space)
        state.asked = True
        drawn = state.gaussian.sample(state.population, rng)
        generation = np.full(len(drawn), state.first_generation + state.gaussian.generation)
        return Proposal(folded(drawn, state.space), np.column_stack([generation, drawn]))

    def tell(
        self, state: CMAESState, results: Population, memo: Floats | None, rng: Generator
    ) -> None:
        """Keep results for the next update. The best point from outside joins them, if it leads."""
        space, known = state.space, state.best + results[~results.failed]
        had, winner = len(state.best), known.best(1)
        if memo is not None and memo[0, 0] < state.first_generation:  # of an earlier run
            return
        state.best = known[winner]
        if memo is None:
            if not (winner >= had).any():
                return
            results, memo = state.best, np.append(-1, unfolded(state.best.x, space))[None]
            far = np.abs(memo[0, 1:] - state.gaussian.mean) > WITHIN * state.gaussian.deviations
            if state.gaussian.generation < STALE or (far.any() and not space.noisy):
                self._move_to(state, memo[0, 1:], known.x[had:])
                return
        elif (moved := (np.abs(folded(memo[:, 1:], space) - results.x) > 1e-15).any(axis=1)).any():
            memo = memo.copy()
            memo[moved] = np.column_stack(
                [np.full(moved.sum(), -1), unfolded(results.x[moved], space)]
            )
        state.results, state.drawn = state.results + results, np.vstack([state.drawn, memo])

    def contenders(self, state: CMAESState, rng: Generator) -> Floats:
        """Give averages of the recent means, which noise disturbs less than any one sample."""
        if not len(state.best):
            return state.best.x
        trail, space = np.vstack([state.trail, state.gaussian.mean]), state.space
        # The last half, the last sixth and the last one: from the steadiest to the freshest.
        means = [trail[-max(len(trail) // share, 1) :].mean(axis=0) for share in (2, 6, len(trail))]
        if len(trail) > STALE and not (space.n_constraints or space.levels.any()):
            return folded(np.array(means), space)
        latest = state.results[~state.results.failed]
        return np.vstack([folded(np.array(means), space), latest.x[latest.best(2)], state.best.x])

    def generation(self, state: CMAESState, rng: Generator) -> Generation:
        """Show the latest results of the current run, with the deviations of the next draws."""
        waiting, earlier = state.results, state.previous or state.best[:0]
        number = state.gaussian.generation - (not waiting)
        members = (earlier + waiting)[-max(state.population, len(waiting)) :] or state.best
        if len(waiting) >= state.population:
            self._update(state)
        steps = np.tile(state.gaussian.deviations, (len(members), 1))
        return Generation(max(number, 0), members, steps)

    def grown(self, factor: float) -> Self:
        """Give this algorithm with a larger population, for `Restart`."""
        larger = attrs.evolve(self)  # the default population is known only at the start
        object.__setattr__(larger, "_enlarged", self._enlarged * factor)
        return larger

    def _run(self, space: Space, population: int, rng: Generator) -> CMAESState:
        size = space.size
        return CMAESState(
            space,
            Gaussian.around(rng.uniform(*FIRST_MEAN, size), self.sigma),
            population,
            results=space.nobody(),
            drawn=np.empty((0, 1 + size)),
            best=space.nobody(),
            trail=np.empty((0, size)),
            scores=np.empty((0, 2)),
        )

    def _restart(self, state: CMAESState, rng: Generator) -> None:
        limit = max(state.population, GROWN_PER_VARIABLE * state.space.size)
        fresh = self._run(state.space, min(grown_size(state.population, self.growth), limit), rng)
        fresh.first_generation = state.first_generation + state.gaussian.generation + 1
        fresh.earlier_best = float(
            state.best.f[state.best.feasible].min(initial=state.earlier_best)
        )
        for name, value in attrs.asdict(fresh, recurse=False).items():
            setattr(state, name, value)

    def _move_to(self, state: CMAESState, mean: Floats, company: Floats) -> None:
        """Go on from a better point, with steps that suit the points that came with it."""
        spread = float(np.sqrt(company.var(axis=0).mean()))
        state.first_generation += state.gaussian.generation + 1
        state.gaussian = Gaussian.around(
            mean, min(spread, self.sigma) if spread > 1e-9 else self.sigma
        )
        state.results, state.drawn = state.results[:0], state.drawn[:0]
        state.previous, state.trail, state.scores = None, state.trail[:0], state.scores[:0]

    def _update(self, state: CMAESState) -> None:
        space, gaussian, results, drawn = state.space, state.gaussian, state.results, state.drawn
        state.previous, state.results, state.drawn = results, results[:0], drawn[:0]
        values, state.prices = self.constraints.penalised(results, space, state.prices)
        order = np.argsort(values, kind="stable")
        if results.failed.all():
            return
        # Failures rank last; where they are the majority, the successes stand in for them.
        parents, alive = len(order) // 2, int(np.count_nonzero(~results.failed))
        order[:parents] = np.resize(order[:alive], parents) if alive < parents else order[:parents]
        strangers = drawn[order, 0] != state.first_generation + gaussian.generation
        update = gaussian.update_under_noise if space.noisy else gaussian.update
        update(drawn[order, 1:], strangers)
        weights = rates_for(space.size, len(order)).weights[:parents]
        at_mean = weights @ results.outputs[order[:parents]]
        state.prices = self.constraints.adapted(at_mean, space, state.prices)

        gaussian.hold_between(
            np.maximum(INTEGER_FLOOR * space.cells_at(gaussian.mean), 1e-17),
            (space.upper - space.lower) / WITHIN,
        )
        state.trail = np.vstack([state.trail[1 - TRAIL :], gaussian.mean])
        scores = values[order[[0, min(parents, alive - 1)]]]
        state.scores = np.vstack([state.scores[1 - LONG * self._patience(state) :], scores])

    def _patience(self, state: CMAESState) -> int:
        return STALE + math.ceil(PATIENCE * state.space.size / state.population)

    def _is_over(self, state: CMAESState) -> bool:
        """Whether the run has converged, is stuck, or is given up."""
        gaussian, reals, patience = state.gaussian, state.space.levels == 0, self._patience(state)
        steps = gaussian.deviations / (1 + np.abs(gaussian.mean))
        degenerate = MAX_STRETCH * gaussian.lengths.min() < gaussian.lengths.max()
        if degenerate or (reals.any() and steps[reals].max() < SMALLEST_STEP):
            return True
        if len(scores := state.scores) < STALE:
            return False
        low, high = float(scores[-STALE:].min()), float(scores[-STALE:].max())
        progress = Progress(high - low, low - state.earlier_best, float(scores[0, 0]) - low)
        if self.restart_rule.gives_up(progress):
            return True
        recent = scores[-patience:, 0].tolist()
        if len(scores) >= patience and max(recent) - min(recent) <= FLAT * abs(low):
            return True
        if len(scores) < LONG * patience:
            return False
        early, late = np.sort(scores[:patience], axis=0), np.sort(scores[-patience:], axis=0)
        if state.space.n_constraints:  # the penalised values may rise, so only their spread tells
            return bool(gaussian.generation > ENDLESS * patience)
        return bool((late[patience // 2] >= early[patience // 2]).all())


def default_population(size: int) -> int:
    """Give the tutorial's population, equation 48."""
    return 4 + int(3 * math.log(size))

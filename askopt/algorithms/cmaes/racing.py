"""Several runs of CMA-ES on a noisy problem, and a race between them."""

import math
from contextlib import suppress

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.cmaes.algorithm import CMAES, CMAESState, default_population
from askopt.algorithms.cmaes.folding import unfolded
from askopt.algorithms.cmaes.response_surface import MAX_TERMS, SAMPLES_PER_TERM, ResponseSurface
from askopt.algorithms.shared import Outstanding, asked
from askopt.base.arrays import Floats, Indices
from askopt.core import (
    OBJECTIVE,
    Generation,
    Moments,
    Population,
    Proposal,
    Race,
    Space,
    checks,
    refusal,
)

BUDGET_PER_VARIABLE = 1000  # is planned for, where the run has no budget
WARM_UP, GENERATIONS = 10, 3  # a run finds its basin in 10 + 3n generations
MAX_POPULATION = 2000  # a larger one averages out no noise that matters
MAX_SAMPLES, MAX_SURFACE_SIZE = 16_000, 100  # of the surface, to keep its fit quick
SURFACE_STARTS, SURFACE_OPTIMA = 20, 4  # searches on the surface, and how many enter the race
DISTINCT = 0.1  # of the samples' spread, between two optima
RACE = -1  # the owner of a proposal, in place of a run's number


@attrs.define(eq=False)
class RacingState:
    """The runs, by their numbers, and their latest generations, as rows of (x, outputs, weight)."""

    space: Space
    runs: dict[int, CMAESState]
    samples: list[Floats] = attrs.Factory(list)
    out: Outstanding = attrs.Factory(Outstanding)
    race: Race | None = None
    spent: int = 0
    turn: int = 0


@attrs.frozen(kw_only=True)
class RacingCMAES:
    """For noise: short runs of `search` find basins, a race picks one, and its run gets the rest.

    The budget sets the population, which averages the noise out while it searches (Arnold and
    Beyer, 2002). A polynomial through all samples enters its optima in the race, and names a
    finalist.

    Args:
        search: Makes each run.
        runs: The most short runs.
        run_cost: The evaluations that a short run needs for each variable.
        exploring: The share of the budget for the short runs.
        racing: The share of the budget for the race.
    """

    search: CMAES = attrs.field(default=CMAES(restarts=False))
    runs: int = attrs.field(default=8, validator=checks.count(1, 1000))
    run_cost: int = attrs.field(default=200, validator=checks.count(1))
    exploring: float = attrs.field(default=0.6, validator=checks.between(0, 0.8, above=True))
    racing: float = attrs.field(default=0.1, validator=checks.between(0, 0.2))

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.search, CMAES):
            raise refusal("RacingCMAES.search", "a CMAES", self.search)

    def start(self, space: Space, rng: Generator) -> RacingState:
        """Begin as many runs as the budget carries, the first one near the middle of the box."""
        budget = self.exploring * _budget(space)
        count = int(np.clip(budget // (self.run_cost * max(space.size, 3)), 1, self.runs))
        population = self.search.population or _population(space, budget / count)
        search = attrs.evolve(self.search, population=population)
        runs = {number: search.start(space, rng) for number in range(count)}
        runs[0].gaussian.mean = 0.5 + (runs[0].gaussian.mean - 0.5) / 3
        for run in list(runs.values())[1:]:  # the first alone goes to a starting design
            run.asked = True
        return RacingState(space, runs)

    def ask(self, state: RacingState, rng: Generator) -> Proposal:
        """Propose a run's generation, a round of the race, or the winner's generation."""
        budget = _budget(state.space)
        explored = state.spent >= self.exploring * budget
        if explored and len(state.runs) > 1:
            race = state.race = state.race or self._line_up(state, rng)
            left = max(math.ceil((self.exploring + self.racing) * budget) - state.spent, 0)
            if len(rows := self._next_round(state, race, left)):
                entrants = Proposal(race.x[rows], rows, source=type(self.search).__name__)
                return self._propose(state, entrants, RACE)
            self._go_on_from(state, race.x[race.alive[0]])

        number, run = list(state.runs.items())[state.turn % len(state.runs)]
        if explored and not self.search.population:
            rest = max((1 - self.exploring) * budget, state.spent - budget)
            run.population = max(_population(state.space, rest), run.population)
        if len(run.results) >= run.population // 2:
            self._remember(state, run.results)
        state.turn += 1
        return self._propose(state, asked(self.search, run, rng), number)

    def tell(
        self, state: RacingState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass results to their run or to the race. Points from outside go to the first run."""
        owner, inner = state.out.routed(memo, next(iter(state.runs)))
        if owner == RACE and state.race:
            state.race.moments.add(np.asarray(inner), results.outputs)
        elif owner in state.runs:
            self.search.tell(state.runs[owner], results, inner, rng)

    def contenders(self, state: RacingState, rng: Generator) -> Floats:
        """Give the surface's optimum near each run that is left, and the run's own finalists."""
        own = [self.search.contenders(run, rng) for run in state.runs.values() if len(run.best)]
        if surface := self._surface(state):
            own = [np.vstack([surface.optimum_from(x[0]), x[:1], x[2:]]) for x in own]
        return np.vstack([np.empty((0, state.space.size)), *own])

    def generation(self, state: RacingState, rng: Generator) -> Generation:
        """Show the population of the run that had the latest turn."""
        runs = list(state.runs.values())
        return self.search.generation(runs[max(state.turn - 1, 0) % len(runs)], rng)

    def _propose(self, state: RacingState, proposal: Proposal, owner: int) -> Proposal:
        state.spent += len(proposal.x)
        return state.out.passed_on(proposal, owner)

    def _remember(self, state: RacingState, results: Population) -> None:
        space, results = state.space, results[~results.failed]
        if len(results) >= SAMPLES_PER_TERM and space.size <= MAX_SURFACE_SIZE:
            with np.errstate(all="ignore"):
                weight = np.full(len(results), np.clip(1 / results.f.var(), 1e-150, 1e150))
            state.samples.append(
                np.column_stack([space.centred(results.x), results.outputs, weight])
            )
            most = min(MAX_SAMPLES, SAMPLES_PER_TERM * MAX_TERMS * space.size)
            while sum(map(len, state.samples)) > most:
                del state.samples[0]

    def _surface(self, state: RacingState) -> ResponseSurface | None:
        space = state.space
        if not state.samples or (space.unordered & (space.levels > 2)).any():
            return None
        x, outputs, weights = np.split(np.vstack(state.samples), [space.size, -1], axis=1)
        weights = np.minimum(weights[:, 0], np.median(weights[len(weights) // 2 :]))
        with np.errstate(all="ignore"), suppress(ValueError, ZeroDivisionError):
            surface = ResponseSurface.through(space, space.population(x, outputs), weights)
            return surface if surface and np.isfinite(surface.coefficients).all() else None
        return None

    def _line_up(self, state: RacingState, rng: Generator) -> Race:
        """Enter each run's mean, and the best optima of the surface that differ."""
        runs = state.runs.values()
        x = [self.search.contenders(r, rng)[1] if len(r.best) else r.gaussian.mean for r in runs]
        if surface := self._surface(state):
            starts = surface.trusted[rng.integers(len(surface.trusted), size=SURFACE_STARTS)]
            optima = np.array([surface.optimum_from(start) for start in (*x, *starts)])
            distinct: list[Floats] = []
            for optimum in optima[surface.outputs(optima)[:, OBJECTIVE].argsort(kind="stable")]:
                if all((abs(optimum - o) > DISTINCT * surface.spread).any() for o in distinct):
                    distinct.append(optimum)
            x = distinct[:SURFACE_OPTIMA] + x
        return Race(np.array(x), Moments.blank(len(x), state.space.layout.width), np.arange(len(x)))

    def _next_round(self, state: RacingState, race: Race, left: int) -> Indices:
        space, moments = state.space, race.moments[race.alive]
        if left and RACE in state.out.owners and not moments.count.all():
            return race.alive  # workers are idle before there is anything to judge by
        # A mean sits on its active constraints, so their prices judge it, not feasibility.
        means, judge = space.population(race.x[race.alive], moments.mean), self.search.constraints
        values = [judge.penalised(means, space, run.prices)[0] for run in state.runs.values()]
        return race.next_round(np.max(values, axis=0).argsort(kind="stable"), left)

    def _go_on_from(self, state: RacingState, x: Floats) -> None:
        """Keep the nearest run alone, and move it to the winner."""
        mean, runs = unfolded(x, state.space), state.runs
        run = runs[number := min(runs, key=lambda n: math.dist(runs[n].gaussian.mean, mean))]
        run.gaussian.mean, run.trail = mean, run.trail[:0]
        run.results, run.drawn = run.results[:0], run.drawn[:0]
        state.runs = {number: run}


def _budget(space: Space) -> int:
    return space.budget or BUDGET_PER_VARIABLE * space.size


def _population(space: Space, evaluations: float) -> int:
    population = math.ceil(evaluations / (WARM_UP + GENERATIONS * space.size))
    return min(max(population, default_population(space.size)), MAX_POPULATION)

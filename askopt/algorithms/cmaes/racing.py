"""What the default does on a noisy problem."""

import math
from contextlib import suppress

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.cmaes.algorithm import CMAES, CMAESState, default_population, unfolded
from askopt.algorithms.cmaes.response_surface import ResponseSurface
from askopt.core import Floats, Moments, Population, Proposal, Space

BUDGET_PER_VARIABLE = 1000  # planned for, where the run has no budget
SCOUTING, RACING = 0.6, 0.1  # shares of the budget
MAX_SCOUTS = 8
SCOUT_COST = 200  # evaluations for each variable that a scout needs at the least
GENERATIONS = 3.0  # of a scout, for each variable
MAX_SAMPLES = 16_000
MAX_SURFACE_SIZE = 100
SURFACE_STARTS, SURFACE_OPTIMA = 20, 4
RACE_ROUND = 10
BEATEN = 3.0  # standard errors
RACE = -1  # in a memo, in place of a scout's number

_SEARCH = CMAES(restarts=False)


@attrs.define(eq=False)
class Race:
    """Points with the samples taken at them, and the rows that are not yet beaten."""

    x: Floats
    moments: Moments
    alive: list[int]


@attrs.define(eq=False)
class ScoutsState:
    """The runs, by their numbers, and their latest generations, as rows of (x, outputs, weight)."""

    space: Space
    runs: dict[int, CMAESState]
    samples: list[Floats] = attrs.Factory(list)
    race: Race | None = None
    spent: int = 0
    turn: int = 0


@attrs.frozen
class Scouts:
    """Several short CMA-ES runs find basins, a race picks one, and its run gets the rest.

    A large population averages the noise out while it searches, which replication does not do. A
    response surface through all samples enters its optima in the race, and names a finalist.
    """

    def start(self, space: Space, rng: Generator) -> ScoutsState:
        """Begin as many scouts as the budget carries."""
        budget = SCOUTING * _budget(space)
        count = int(np.clip(budget // (SCOUT_COST * max(space.size, 3)), 1, MAX_SCOUTS))
        scout = attrs.evolve(_SEARCH, population=_population(space, budget / count))
        runs = {number: scout.start(space, rng) for number in range(count)}
        runs[0].gaussian.mean = 0.5 + (runs[0].gaussian.mean - 0.5) / 3
        return ScoutsState(space, runs)

    def ask(self, state: ScoutsState, rng: Generator) -> Proposal:
        """Propose a scout's generation, a round of the race, or the winner's generation."""
        budget = _budget(state.space)
        if state.spent >= SCOUTING * budget and len(state.runs) > 1:
            race = state.race = state.race or self._line_up(state, rng)
            self._drop_the_beaten(
                state, race, all_but_one=state.spent >= (SCOUTING + RACING) * budget
            )
            if len(race.alive) > 1:
                rows = np.repeat(race.alive, RACE_ROUND)
                state.spent += len(rows)
                return Proposal(
                    race.x[rows], np.column_stack([np.full(len(rows), RACE), rows]), source="CMAES"
                )
            self._go_on_from(state, race.x[race.alive[0]])

        number, run = list(state.runs.items())[state.turn % len(state.runs)]
        if state.spent >= SCOUTING * budget:
            left = max((1 - SCOUTING) * budget, state.spent - budget)
            run.population = max(_population(state.space, left), run.population)
        if len(run.results) >= run.population // 2:
            self._remember(state, run.results)
        proposal = _SEARCH.ask(run, rng)
        state.spent, state.turn = state.spent + len(proposal.x), state.turn + 1
        memo = np.column_stack([np.full(len(proposal.x), number), proposal.memo])
        return Proposal(proposal.x, memo, source="CMAES")

    def tell(
        self, state: ScoutsState, results: Population, memo: Floats | None, rng: Generator
    ) -> None:
        """Pass results to their run or to the race. Points from outside go to the first run."""
        if memo is None:
            _SEARCH.tell(next(iter(state.runs.values())), results, None, rng)
        elif memo[0, 0] == RACE and state.race:
            state.race.moments.add(memo[:, 1].astype(np.intp), results.outputs)
        elif run := state.runs.get(int(memo[0, 0])):
            _SEARCH.tell(run, results, memo[:, 1:], rng)

    def contenders(self, state: ScoutsState, rng: Generator) -> Floats:
        """Give the surface's optimum near each run that is left, and the run's own finalists."""
        own = [_SEARCH.contenders(run, rng) for run in state.runs.values() if len(run.best)]
        if surface := self._surface(state):
            own = [np.vstack([surface.optimum_from(x[0]), x[:1], x[2:]]) for x in own]
        return np.vstack([np.empty((0, state.space.size)), *own])

    def _remember(self, state: ScoutsState, results: Population) -> None:
        if len(results := results[~results.failed]) > 3 and state.space.size <= MAX_SURFACE_SIZE:
            with np.errstate(all="ignore"):
                weight = np.full(len(results), np.clip(1 / results.f.var(), 1e-150, 1e150))
            state.samples.append(
                np.column_stack([state.space.centred(results.x), results.outputs, weight])
            )
            while sum(map(len, state.samples)) > min(MAX_SAMPLES, 1600 * state.space.size):
                del state.samples[0]

    def _surface(self, state: ScoutsState) -> ResponseSurface | None:
        space = state.space
        if not state.samples or (space.unordered & (space.levels > 2)).any():
            return None
        x, outputs, weights = np.split(np.vstack(state.samples), [space.size, -1], axis=1)
        weights = np.minimum(weights[:, 0], np.median(weights[len(weights) // 2 :]))
        with (
            np.errstate(all="ignore"),
            suppress(np.linalg.LinAlgError, ValueError, ZeroDivisionError),
        ):
            surface = ResponseSurface.through(space, space.population(x, outputs), weights)
            return surface if surface and np.isfinite(surface.coefficients).all() else None
        return None

    def _line_up(self, state: ScoutsState, rng: Generator) -> Race:
        """Enter each scout's mean, and the best optima of the surface that differ."""
        runs = state.runs.values()
        x = [_SEARCH.contenders(r, rng)[1] if len(r.best) else r.gaussian.mean for r in runs]
        if surface := self._surface(state):
            starts = surface.trusted[rng.integers(len(surface.trusted), size=SURFACE_STARTS)]
            optima = np.array([surface.optimum_from(start) for start in (*x, *starts)])
            distinct: list[Floats] = []
            for optimum in optima[surface.outputs(optima)[:, 0].argsort(kind="stable")]:
                if all(
                    (np.abs(optimum - other) > 0.1 * surface.spread).any() for other in distinct
                ):
                    distinct.append(optimum)
            x = distinct[:SURFACE_OPTIMA] + x
        moments = Moments.blank(len(x), 1 + state.space.n_constraints)
        return Race(np.array(x), moments, list(range(len(x))))

    def _drop_the_beaten(self, state: ScoutsState, race: Race, *, all_but_one: bool) -> None:
        moments = race.moments[np.array(race.alive)]
        means = state.space.population(race.x[race.alive], moments.mean)
        # A mean sits on its active constraints, so their prices judge it, not feasibility.
        values = np.max([run.lagrangian.values(means) for run in state.runs.values()], axis=0)
        leader = int(values.argmin())
        with np.errstate(all="ignore"):
            errors = moments.variance / moments.count
            beaten = values - values[leader] > BEATEN * np.sqrt(errors + errors[leader])
        beaten = (beaten & (moments.count >= RACE_ROUND / 2)) | all_but_one
        race.alive = [row for i, row in enumerate(race.alive) if i == leader or not beaten[i]]

    def _go_on_from(self, state: ScoutsState, x: Floats) -> None:
        """Keep the nearest run alone, and move it to the winner."""
        mean = unfolded(x, state.space)
        number = min(
            state.runs, key=lambda n: float(np.linalg.norm(state.runs[n].gaussian.mean - mean))
        )
        run = state.runs[number]
        run.gaussian.mean, run.trail = mean, run.trail[:0]
        run.results, run.drawn = run.results[:0], run.drawn[:0]
        state.runs = {number: run}


def _budget(space: Space) -> int:
    return space.budget or BUDGET_PER_VARIABLE * space.size


def _population(space: Space, evaluations: float) -> int:
    generations = 10 + GENERATIONS * space.size
    return int(np.clip(math.ceil(evaluations / generations), default_population(space.size), 2000))

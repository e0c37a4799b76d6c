"""What the tests share: the algorithms under test, and small problems and loops."""

import json

import attrs
import numpy as np

import askopt
from askopt import operators as ops


@attrs.define
class ClimberState:
    best: askopt.Population
    size: int
    step: float = 0.3
    waiting: bool = False


@attrs.frozen
class Climber:
    """A user's own algorithm that is strictly sequential, and knows nothing of the rules."""

    def start(self, space, rng):
        return ClimberState(space.nobody(), space.size)

    def ask(self, state, rng):
        if state.waiting:
            return askopt.Proposal(np.empty((0, state.size)))
        state.waiting = True
        centre = state.best.x if len(state.best) else rng.random((1, state.size))
        return askopt.Proposal(centre + state.step * rng.standard_normal(state.size), memo=[0])

    def tell(self, state, results, memo, rng):
        both = results + state.best
        winner = both.best(1)
        state.best = both[winner]
        if memo is not None:
            state.waiting = False
            state.step = min(0.5, state.step * (1.5 if winner[0] == 0 else 0.92))


# Small populations keep the shared suite quick; the papers' sizes have tests of their own.
ALGORITHMS = {
    "Auto": askopt.Auto(),
    "TrustRegion": askopt.TrustRegion(),
    "CMAES": askopt.CMAES(),
    "AxisSearch": askopt.AxisSearch(),
    "Portfolio": askopt.Portfolio([askopt.SolisWets(), askopt.CMAES()], polish=True, memory=2),
    "SRES": askopt.SRES(parents=6, offspring=40),
    "ASRES": askopt.ASRES(parents=6, offspring=40),
    "DE": askopt.DE(population=20),
    "DE-best2-exp": askopt.DE(
        population=20,
        strategy=ops.Best2(0.5),
        crossover=ops.ExponentialCrossover(),
        comparison=ops.BecerraCoelloComparison(),
        sampler=ops.LatinHypercube(),
        bounds=ops.Reflect(),
    ),
    "SRDE": askopt.SRDE(population=20),
    "SRDE-best1": askopt.SRDE(population=20, strategy=ops.RankedBest1(), sampler=ops.Sobol()),
    "Memetic": askopt.Memetic(population=20),
    "SolisWets": askopt.SolisWets(),
    "CoolingEA": askopt.CoolingEA(population=16),
    "GroupingEA": askopt.GroupingEA(population=16, replications=3),
    "NSGA2": askopt.NSGA2(population=20),
    "Restart": askopt.Restart(askopt.SRDE(population=12), growth=1.5, patience=240),
    "Resample": askopt.Resample(askopt.SRES(parents=6, offspring=40), 2, common_seeds=True),
    "Evolution": askopt.Evolution(population=16, offspring=16),
    "DE-learning": askopt.DE(population=20, comparison=ops.EpsilonComparison()),
    "RacingCMAES": askopt.RacingCMAES(),
    "PenaltiesAsCrashes": askopt.PenaltiesAsCrashes(askopt.SRDE(population=20)),
    "Continuation": askopt.Continuation(askopt.SolisWets()),
    "CuttingPlanes": askopt.CuttingPlanes(askopt.CMAES()),
    "Handover": askopt.Handover(askopt.DE(population=10), askopt.CMAES(), per_variable=4),
    "StochasticTrustRegion": askopt.StochasticTrustRegion(),
    "GlobalSearch": askopt.GlobalSearch(points=20),
    "FrontSearch": askopt.FrontSearch(infills=[ops.ExpectedVolume()]),
    "Sweep": askopt.Sweep(),
    "own": Climber(),
}
# These do not converge alone on an exact problem with one objective. One learns nothing, one leaves
# the polishing to others, and the rest are made for noise or for fronts. FrontSearch also sits out
# the longest tests, since it fits a global model for each point.
SPECIALISTS = "Sweep", "GlobalSearch", "StochasticTrustRegion", "FrontSearch"
PAPERS = [
    askopt.SRES(),
    askopt.ASRES(),
    askopt.DE(),
    askopt.SRDE(),
    askopt.Memetic(),
    askopt.CoolingEA(),
    askopt.GroupingEA(),
]

SQUARE = askopt.Problem([(0, 1)] * 2)
CONSTRAINED = askopt.Problem([(0, 1)] * 3, ineq=1)


def uses_models(algorithm):
    local = askopt.Auto | askopt.TrustRegion | askopt.StochasticTrustRegion
    return isinstance(algorithm, local | askopt.GlobalSearch | askopt.FrontSearch)


def ample(algorithm, budget):
    """Give a budget to converge in. Local models need far fewer evaluations, at more cost each."""
    return min(budget, 300) if uses_models(algorithm) else budget


def bowl(x):
    return ((x - 0.3) ** 2).sum(axis=-1)


def cut_bowl(x):
    """For CONSTRAINED: the optimum is 0.04, at (0.5, 0.3, 0.3)."""
    return bowl(x), 0.5 - x[..., :1]


def tell(optimizer, what, fun):
    outputs = fun(what.x)
    f, ineq = outputs if isinstance(outputs, tuple) else (outputs, None)
    optimizer.tell(what, f, ineq=ineq)


def finish(optimizer, fun=bowl):
    """Run the natural loop to its end."""
    while not optimizer.done:
        tell(optimizer, optimizer.ask(), fun)
    return optimizer


def reaches(fun, problem, target, budget, algorithm=None, seed=1):
    result = askopt.minimize(fun, problem, algorithm, budget=budget, seed=seed, target=target)
    assert result.status is askopt.Status.TARGET_REACHED, result
    return result


def ellipsoid(size, condition):
    turn = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    return lambda x: np.geomspace(1, condition, size) @ (turn @ (x - 1)) ** 2


def rastrigin(x):
    return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum()


def through_json(value, *known):
    return askopt.decode(json.loads(json.dumps(askopt.encode(value), allow_nan=False)), *known)


def pass_through_codec(optimizer):
    """Replace the algorithm's state and generator by their decoded copies."""
    search = optimizer._run.search
    search.state, search.rng = through_json((search.state, search.rng), optimizer.algorithm)


def fingerprint(optimizer):
    """All that an optimizer has recorded, and all that decides what it does next."""
    history, search = optimizer.history, optimizer._run.search
    columns = history.id, history.x, history.f, history.ineq, history.eq, optimizer.pending.ids
    counts = optimizer.evaluations, optimizer.failures, optimizer.status
    return [c.tobytes() for c in columns], counts, askopt.encode((search.state, search.rng))

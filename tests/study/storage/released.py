"""How the studies in format-1-algorithms.zip were made, with askopt 0.1.0.

Each was stopped with candidates out. NAME.npy has the points of a copy that went on.
"""

import numpy as np

import askopt


class Penalty:
    """A user's own ranking that is no attrs class."""

    def __init__(self, weight):
        self.weight = weight

    def rank(self, f, violation, rng):
        return np.argsort(f + self.weight * violation, kind="stable")


SMALL = {"parents": 3, "offspring": 12}
# The algorithm, whether the problem is noisy, and the evaluations at the stop, of 300.
STUDIES = {
    "SRES": (askopt.SRES(**SMALL), False, 50),
    "ASRES": (askopt.ASRES(**SMALL), False, 50),
    "DE": (askopt.DE(population=8), False, 50),
    "SRDE-race": (askopt.SRDE(population=8), True, 272),
    "Memetic": (askopt.Memetic(population=8), False, 70),
    "SolisWets": (askopt.SolisWets(), False, 50),
    "CoolingEA": (askopt.CoolingEA(population=8), False, 50),
    "GroupingEA": (askopt.GroupingEA(population=8, replications=3), True, 70),
    "Resample": (askopt.Resample(askopt.SRES(**SMALL), 3), True, 70),
    "Restart-own": (
        askopt.Restart(askopt.SRES(**SMALL, ranking=Penalty(9)), patience=24),
        False,
        50,
    ),
    "Auto": (askopt.Auto(), False, 30),
    "Auto-noisy": (askopt.Auto(), True, 50),
}


def opened(name, path=None):
    algorithm, noisy, _ = STUDIES[name]
    problem = askopt.Problem([(0, 1)] * 3, ineq=1, noisy=noisy)
    return askopt.Optimizer(problem, algorithm, budget=300, seed=1, path=path)


def advance(optimizer, evaluations):
    """Keep four candidates out, and tell them out of order."""
    optimizer.ask(len(optimizer.abandoned))
    while optimizer.evaluations < evaluations:
        optimizer.ask(4 - len(optimizer.pending))
        c = optimizer.pending[optimizer.evaluations % len(optimizer.pending)]
        noise = 0.05 * np.sin(c.seed) * optimizer.problem.noisy
        optimizer.tell(c, ((c.x - 0.3) ** 2).sum() + noise, ineq=[0.5 - c.x[0]])
    return optimizer

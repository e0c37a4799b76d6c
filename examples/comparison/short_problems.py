"""The suites for the budgets that an expensive simulator allows."""

from functools import cache

import numpy as np
from problems import BBOB, Counted
from scipy.optimize import least_squares, minimize

NONE = np.empty(0)
# Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes", 1981.
OPTIMA = {
    "HS34": -0.83403245,
    "HS36": -3300.0,
    "HS60": 0.03256820,
    "HS62": -26272.514,
    "HS68": -0.92042500,
    "HS71": 17.0140173,
    "HS72": 727.67937,
    "HS95": 0.01561951,
    "HS102": 911.880571,
    "HS119": 244.899698,
}
FITS = "BOXBOD CHWIRUT2 DANIWOOD GROWTH KOWOSBNE MGH10 MISRA1B PALMER2ANE RAT42 ROSZMAN1"


@cache
def load(name):
    """Give a CUTEst problem, in Gratton and Toint's translation to Python, S2MPJ."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(name)


@cache
def fitted(name):
    """Give the best fit of one, by its exact derivatives."""
    problem = load(name)
    return least_squares(problem.ceq, problem.x0, problem.jceq, x_scale="jac", max_nfev=999)


class Constrained(Counted):
    """A smooth problem from CUTEst, to within 0.1%."""

    def __init__(self, name, seed):
        self.problem = load(name)
        self.lower, self.upper = self.problem.xl, self.problem.xu
        self.n_ineq, self.n_eq = map(len, self.outputs((self.lower + self.upper) / 2)[1:])
        self.target = OPTIMA[name] + 1e-3 * abs(OPTIMA[name])

    def outputs(self, x):
        problem = self.problem
        ineq = np.append(problem.aub @ x - problem.bub, problem.cub(x))
        eq = np.append(problem.aeq @ x - problem.beq, problem.ceq(x))
        return (f, ineq, eq) if np.isfinite([f := problem.fun(x), *ineq, *eq]).all() else None


class Fit(Counted):
    """A curve and its measurements from CUTEst, to within 0.1% of the least sum of squares.

    The seed puts each bound 1.5 to 4 times below or above the best value.
    """

    def __init__(self, name, seed):
        self.problem = problem = load(name)
        best = fitted(name)
        factors = np.random.default_rng(seed).uniform(1.5, 4, (2, problem.n)) ** [[-1], [1]]
        ends = best.x * factors
        self.lower, self.upper = ends.min(axis=0), ends.max(axis=0)
        self.n_residuals, self.target = len(best.fun), 1.001 * best.fun @ best.fun

    def outputs(self, x):
        self.residuals = self.problem.ceq(x)
        return (f, NONE, NONE) if np.isfinite(f := self.residuals @ self.residuals) else None


class Peaks(BBOB):
    """One of COCO's functions with many optima, in 3 variables, to within 1."""

    size, precision = 3, 1.0


class Beam(Counted):
    """The heights of a cantilever's segments: least mass under limits on sag and stress, to 1%.

    The seed picks the length, the load and the limit on the sag.
    """

    def __init__(self, size, seed):
        span, load, self.most_sag = np.random.default_rng(seed).uniform([300, 80, 2], [500, 160, 4])
        arms = np.linspace(span, 0, size + 1)
        self.moments, self.bending = load * arms[:-1], -load * np.diff(arms**3) / 3 / 210_000
        self.lower, self.upper, self.n_ineq = np.full(size, 2.0), np.full(size, 40.0), size + 1
        limits = {"type": "ineq", "fun": lambda x: -self.outputs(x)[1]}
        bounds = np.column_stack([self.lower, self.upper])
        self.target = 1.01 * minimize(np.mean, self.upper, bounds=bounds, constraints=limits).fun

    def outputs(self, x, width=10):
        sag, stresses = self.bending @ (12 / (width * x**3)), 6 * self.moments / (width * x**2)
        return x.mean(), np.append(stresses / 120, sag / self.most_sag) - 1, NONE


PARALLEL = ["askopt-2", "askopt-4", "askopt-8", "askopt-16"]
SHORT_SUITES = {
    "cutest": (Constrained, OPTIMA, ["askopt-4", "slsqp-tuned", "cobyla", "dakota-optpp"]),
    "fit": (Fit, FITS.split(), ["dfo-ls", "dakota-nl2sol", "slsqp-tuned"]),
    "peaks": (Peaks, [3, 7, 15, 16, 17, 19, 20, 21, 22, 23], ["slsqp", "pycma"]),
    "beams": (Beam, [4, 6, 8, 12, 16], PARALLEL),
}

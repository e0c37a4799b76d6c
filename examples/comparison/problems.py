"""The test problems, behind one counting interface.

A solver is judged on the points that it really evaluates, never on what it reports.
"""

import zlib
from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.stats import special_ortho_group

TOLERANCE = 1e-4  # of the equalities
CEC_2006 = [number for number in range(1, 25) if number not in (20, 22)]  # those with a solution


class Stop(BaseException):
    """Ends a run. It is no Exception, so that no solver takes it for a crash."""


class Counted:
    """Gives (f, ineq, eq), or None for a crash. It stops the run at the target or the budget."""

    n_ineq = n_eq = n_residuals = calls = 0
    budget, solved_at = 20_000, None
    integers = require = ()  # the positions of whole variables, and rules that are known ahead
    difference = 1e-8  # the step that an expert would give a finite-difference solver

    def __call__(self, x):
        if self.solved_at or self.calls >= self.budget:
            raise Stop
        self.calls += 1
        outputs = self.outputs(np.clip(np.asarray(x, float), self.lower, self.upper))
        if outputs is not None and self.solves(*outputs):
            self.solved_at = self.calls
            raise Stop
        return outputs

    def solves(self, f, ineq, eq):
        return f < self.target and (ineq <= 0).all() and (np.abs(eq) <= TOLERANCE).all()


class Smooth(Counted):
    """CEC 2006 from pygmo, to within 1e-4."""

    def __init__(self, number, seed):
        import pygmo

        self.problem = pygmo.problem(definition := pygmo.cec2006(number))
        self.lower, self.upper = map(np.array, self.problem.get_bounds())
        self.n_eq, self.n_ineq = self.problem.get_nec(), self.problem.get_nic()
        self.optimum = self.problem.fitness(definition.best_known())[0]
        self.target = self.optimum + 1e-4

    def outputs(self, x):
        return self.split(self.problem.fitness(x))

    def split(self, y):
        return (y[0], y[1 + self.n_eq :], y[1 : 1 + self.n_eq]) if np.isfinite(y).all() else None


class Rough(Smooth):
    """The same, printed with six digits and crashing on 5% of the inputs, to within 0.1%."""

    difference = 1e-3

    def __init__(self, number, seed):
        super().__init__(number, seed)
        self.target = self.optimum + 1e-3 * abs(self.optimum)

    def outputs(self, x):
        if zlib.crc32(x.tobytes()) % 20 == 0:
            return None
        return self.split(np.array([float(f"{y:.5e}") for y in self.problem.fitness(x)]))


class Disguised(Smooth):
    """The smooth suite with its variables shuffled and flipped, and all in other units."""

    def __init__(self, number, seed):
        super().__init__(number, seed)
        rng, size = np.random.default_rng([number, seed]), len(self.lower)
        self.order, self.box = rng.permutation(size), (self.lower, self.upper)
        self.units = rng.choice([-1, 1], size) * 10 ** rng.uniform(-6, 6, size)
        self.factors = 10 ** rng.uniform(-6, 6, 1 + self.n_ineq)
        ends = np.array(self.box)[:, self.order] * self.units
        self.lower, self.upper = ends.min(axis=0), ends.max(axis=0)
        self.target *= self.factors[0]

    def outputs(self, x):
        outputs = super().outputs(np.clip((x / self.units)[self.order.argsort()], *self.box))
        return outputs and (outputs[0] * self.factors[0], outputs[1] * self.factors[1:], outputs[2])


class BBOB(Counted):
    """COCO's noiseless functions in 10 variables, to within 0.01. The seed picks the instance."""

    size, precision = 10, 0.01

    def __init__(self, number, seed):
        import cocoex

        self.function = cocoex.BareProblem("bbob", number, self.size, seed + 1)
        self.lower, self.upper = np.full(self.size, -5.0), np.full(self.size, 5.0)
        self.target = self.function.best_value() + self.precision

    def outputs(self, x):
        return self.function(x), np.empty(0), np.empty(0)


class Quartic:
    """A random quartic of Koçkesen's (2004) family on [−10, 10]¹⁰, to maximise under noise."""

    size = 10

    def __init__(self, number):
        rng = np.random.default_rng(number)
        self.a = rng.uniform(-1, 0, self.size)
        self.b = rng.uniform(0, -self.a)
        self.c, self.q = rng.uniform(-0.5, 0.5, self.size), rng.uniform(-0.5, 0.5, (self.size,) * 2)
        starts = rng.uniform(-3, 3, (200, self.size))
        self.optimum = max(-minimize(self.descent, x, jac=True).fun for x in starts)

    def descent(self, x):
        slope = 4 * self.a * x**3 + 3 * self.b * x**2 + self.c + (self.q + self.q.T) @ x
        return -Quartic.__call__(self, x), -slope

    def __call__(self, x):
        return (self.a * x + self.b) @ (x * x * x) + self.c @ x + x @ self.q @ x


class Warped(Quartic):
    """The same, turned and bent so that it is no polynomial, as askopt's response surface is."""

    def __init__(self, number):
        super().__init__(number)
        self.turn = special_ortho_group.rvs(self.size, random_state=number)

    def __call__(self, x):
        z = self.turn @ x
        return super().__call__(z + 0.2 * np.sin(2 * z + 1))


# Each suite's kind of problem, their numbers, and the solvers that are set beside askopt.
LONG_SUITES = {
    "smooth": (Smooth, CEC_2006, ["slsqp-tuned", "cobyla"]),
    "rough": (Rough, CEC_2006, ["slsqp-tuned", "cobyla"]),
    "disguised": (Disguised, [number for number in CEC_2006 if number != 2], ["slsqp-tuned"]),
    "bbob": (BBOB, range(1, 25), ["askopt-cmaes", "slsqp", "pycma"]),
    "noisy": (cache(Quartic), range(10), ["pycma"]),
    "warped": (cache(Warped), range(10, 20), ["pycma"]),
}

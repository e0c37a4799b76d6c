"""The unconstrained test functions and the noise models of Koçkesen (2004), sections 3.1 and 3.3.

As in the thesis, the variables are unbounded, and start in [−10, −5], away from the optimum.
"""

import math
from functools import cache

import attrs
import numpy as np

from askopt.benchmarks.problems.benchmark import Benchmark, Formula, Outputs
from askopt.core import Floats, Real, checks, refusal
from askopt.core.problem import MAX_VARIABLES, Problem, variables_of

FAR_START = Real(-math.inf, math.inf, start=(-10, -5))
QUARTIC_STARTS = 300


def sphere(size: int = 20) -> Benchmark:
    """Give the sum of squares."""
    return _with_optimum_at(0.0, "sphere", size, _sphere)


def rastrigin(size: int = 20) -> Benchmark:
    """Give Rastrigin's function, with a local minimum near every point of whole numbers."""
    return _with_optimum_at(0.0, "rastrigin", size, _rastrigin)


def rosenbrock(size: int = 20) -> Benchmark:
    """Give Rosenbrock's curved valley."""
    return _with_optimum_at(1.0, "rosenbrock", size, _rosenbrock)


def quartic(instance: int, size: int = 10) -> Benchmark:
    """Give a random quartic to maximise. Its optimum is the best of 300 local searches."""
    return _quartic(checks.whole("instance", instance, 0), checks.whole("size", size, 1, 100))


def with_noise(
    benchmark: Benchmark, level: float, *, common: bool = False, seed: int | None = None
) -> Benchmark:
    """Add normal noise to the objective, with a deviation of `level` times the true value.

    With `common`, all points of one call share a deviation, from the mean of their true values.
    """
    if not 0 <= checks.number("level", level) < math.inf:
        raise refusal("level", "a finite number of at least 0", level)
    shared, problem = checks.flag("common", common), benchmark.problem
    rng = np.random.default_rng(None if seed is None else checks.whole("seed", seed, 0))

    def formula(x: Floats) -> Outputs:
        f, ineq, eq = benchmark.formula(x)
        deviation = level * (np.mean(f) if shared else f)
        return f + deviation * rng.standard_normal(np.shape(f)), ineq, eq

    noisy = Problem(
        variables_of(problem),
        ineq=problem.ineq_names,
        eq=problem.eq_names,
        eq_tolerance=problem.eq_tolerance,
        maximize=problem.maximize,
        noisy=True,
        require=problem.require,
    )
    return attrs.evolve(benchmark, problem=noisy, formula=formula)


def _with_optimum_at(value: float, name: str, size: int, formula: Formula) -> Benchmark:
    size = checks.whole("size", size, 1, MAX_VARIABLES)
    return Benchmark(name, Problem([FAR_START] * size), 0.0, (value,) * size, formula)


def _sphere(x: Floats) -> Outputs:
    return (x * x).sum(axis=0), [], []


def _rastrigin(x: Floats) -> Outputs:
    return 10 * len(x) + (x * x - 10 * np.cos(2 * np.pi * x)).sum(axis=0), [], []


def _rosenbrock(x: Floats) -> Outputs:
    return (100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2).sum(axis=0), [], []


@attrs.frozen(eq=False)
class _Quartic:
    a: Floats
    b: Floats
    c: Floats
    q: Floats

    def __call__(self, x: Floats) -> Outputs:
        squares = x * x
        f = self.a @ (squares * squares) + self.b @ (squares * x) + self.c @ x
        return f + (x * (self.q @ x)).sum(axis=0), [], []

    def descent(self, x: Floats) -> tuple[float, Floats]:
        slope = 4 * self.a * x**3 + 3 * self.b * x**2 + self.c + (self.q + self.q.T) @ x
        return -self(x)[0], -slope


@cache
def _quartic(instance: int, size: int) -> Benchmark:
    from scipy.optimize import minimize

    rng = np.random.default_rng([2004, instance])
    a = rng.uniform(-1, 0, size)
    formula = _Quartic(
        a, rng.uniform(0, -a), rng.uniform(-0.5, 0.5, size), rng.uniform(-0.5, 0.5, (size, size))
    )
    starts = rng.uniform(-5, 5, (QUARTIC_STARTS, size))
    searches = (minimize(formula.descent, x, jac=True, method="L-BFGS-B") for x in starts)
    best = min(searches, key=lambda search: search.fun)
    problem = Problem([FAR_START] * size, maximize=True)
    return Benchmark(
        f"quartic-{instance}", problem, -float(best.fun), tuple(best.x.tolist()), formula
    )

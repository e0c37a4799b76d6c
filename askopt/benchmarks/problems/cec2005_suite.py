"""The CEC 2005 functions, on the shifts and rotations of Simon Wessing's optproblems package."""

import math
import random
from typing import Any

import numpy as np

from askopt.benchmarks.problems import cec2005_formulas as basic
from askopt.benchmarks.problems.benchmark import Benchmark, Outputs
from askopt.core import Floats, Problem, Real, checks, import_extra, refusal

COUNT = 25
SIZES = (2, 10, 30, 50)
START_RANGES = {7: (0, 600), 25: (2, 5)}  # of the two functions that have no bounds
NOISE = {4: 0.4, 17: 0.2, 24: 0.1, 25: 0.1}


def cec2005(number: int, size: int = 10) -> Benchmark:
    """Give function F1 to F25 of Suganthan and others (2005). It needs the `bench` extra.

    F4, F17, F24 and F25 draw their noise from Python's global `random` module.
    """
    number = checks.whole("number", number, 1, COUNT)
    if (size := checks.whole("size", size, 1)) not in SIZES:
        raise refusal("size", f"one of {SIZES}", size)
    data = getattr(import_extra("optproblems.cec2005", "bench", "cec2005()"), f"F{number}")(size)
    solution = np.array(data.get_optimal_solutions()[0].phenome, dtype=float)
    optima, matrices, heights, sigmas = (
        np.ascontiguousarray(array, dtype=float) for array in _parts(number, data, solution)
    )
    kinds, composition = np.array(basic.PARTS[number]), basic.composition()

    def value(x: Floats) -> float:
        if number == 12:
            x = _waves(x)
        elif number == 23:
            x = np.where(abs(x - solution) < 0.5, x, basic.halves(x))
        noise = 1 + NOISE[number] * abs(random.gauss(0, 1)) if number in NOISE else 1
        if number >= 24:  # only the last part is noisy
            return composition(x, kinds, optima, matrices, heights * ([1] * 9 + [noise]), sigmas)
        return noise * composition(x, kinds, optima, matrices, heights, sigmas)

    def formula(x: Floats) -> Outputs:
        if x.ndim == 1:
            return value(x) + data.bias, [], []
        rows = np.ascontiguousarray(x.T)
        return np.array([value(rows[k]) + data.bias for k in range(len(rows))]), [], []

    if number in START_RANGES:
        problem = Problem([Real(-math.inf, math.inf, start=START_RANGES[number])] * size)
    else:
        problem = Problem(zip(data.min_bounds, data.max_bounds, strict=True))
    return Benchmark(f"f{number:02}", problem, data.bias, tuple(solution.tolist()), formula)


def _parts(number: int, data: Any, solution: Floats) -> tuple[Any, Any, Any, Any]:
    """Give the optima, matrices, heights and σ of a function's parts. An infinite σ weighs 1."""
    size, optimum = len(solution), solution
    if number >= 15:
        hybrid = data.hybrid_composition_function
        matrices = np.divide(hybrid.matrices, np.reshape(hybrid.lambdas, (-1, 1, 1)))
        optima = [row[:size] for row in hybrid.offsets]
        return optima, matrices, hybrid.c / np.array(hybrid.f_max), hybrid.sigmas
    matrix = data.matrices[size] if hasattr(data, "matrices") else np.eye(size)
    if number == 5:
        matrix = data.A.T
    elif number == 12:  # a sum of squares in the sines and cosines
        optimum = _waves(solution)
        matrix = np.hstack([np.array(half)[:size, :size] for half in (data.a, data.b)]).T
    elif number in (6, 13):  # Rosenbrock's valley ends at 1
        optimum = solution - 1
    return [optimum], [matrix], [1], [math.inf]


def _waves(x: Floats) -> Floats:
    return np.concatenate([np.sin(x), np.cos(x)])

"""The CEC 2005 functions, from Simon Wessing's optproblems package."""

import math
from typing import Any

import numpy as np

from askopt.benchmarks.benchmark import Benchmark, Outputs
from askopt.core import checks
from askopt.core.arrays import Floats
from askopt.core.errors import import_extra, refusal
from askopt.core.problem import Problem
from askopt.core.variables import Real

COUNT = 25
SIZES = (2, 10, 30, 50)
START_RANGES = {7: (0, 600), 25: (2, 5)}  # of the two functions that have no bounds


def cec2005(number: int, size: int = 10) -> Benchmark:
    """Give function F1 to F25 of Suganthan and others (2005). It needs the `bench` extra.

    F4, F17, F24 and F25 draw their noise from Python's global `random` module.
    """
    number = checks.whole("number", number, 1, COUNT)
    if (size := checks.whole("size", size, 1)) not in SIZES:
        raise refusal("size", f"one of {SIZES}", size)
    suite = import_extra("optproblems.cec2005", "bench", "cec2005()")
    function = getattr(suite, f"F{number}")(size)
    _speed_up(function)

    def formula(x: Floats) -> Outputs:
        if x.ndim == 1:
            return function.objective_function(x.tolist()), [], []
        return np.array([function.objective_function(point) for point in x.T.tolist()]), [], []

    if number in START_RANGES:
        problem = Problem([Real(-math.inf, math.inf, start=START_RANGES[number])] * size)
    else:
        problem = Problem(zip(function.min_bounds, function.max_bounds, strict=True))
    solution = tuple(map(float, function.get_optimal_solutions()[0].phenome))
    return Benchmark(f"f{number:02}", problem, function.bias, solution, formula)


def _speed_up(function: Any) -> None:
    """Swap in a NumPy Weierstrass function: the package's loop takes most of a hybrid's time."""
    if hasattr(function, "weierstrass_function"):
        function.weierstrass_function = _weierstrass
    if hybrid := getattr(function, "hybrid_composition_function", None):
        hybrid.basic_functions = [
            _weierstrass if type(part).__name__ == "WeierstrassFunction" else part
            for part in hybrid.basic_functions
        ]


_AMPLITUDES, _FREQUENCIES = 0.5 ** np.arange(21), 2 * np.pi * 3.0 ** np.arange(21)
_AT_ORIGIN = _AMPLITUDES @ np.cos(_FREQUENCIES / 2)


def _weierstrass(z: Floats) -> float:
    return float((_AMPLITUDES @ np.cos(_FREQUENCIES[:, None] * (z + 0.5)) - _AT_ORIGIN).sum())

"""How busy `minimize` keeps its workers, when run times vary tenfold."""

import tempfile
import time
import zlib
from functools import partial
from pathlib import Path

from askopt.algorithms.catalogue import ALGORITHMS
from askopt.benchmarks.markdown import table
from askopt.benchmarks.measurements.kills import NOISY, named_algorithm
from askopt.core import Floats, Problem
from askopt.drivers.minimize import minimize

WORKERS = 16
BUDGET = 800
SHORTEST = 0.1  # seconds; the longest is ten times that


def report() -> str:
    """Tabulate every algorithm."""
    return table([{name: f"{busy_share(name):.1%}" for name in ALGORITHMS}])


def busy_share(name: str) -> float:
    """Divide the time slept by the workers' whole time, start-up and the last runs included."""
    problem = Problem([(-5, 5)] * 10, ineq=1, noisy=name in NOISY)
    run = partial(minimize, budget=BUDGET, seed=1, workers=WORKERS, progress=False)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        start = time.perf_counter()
        result = run(_sleeper, problem, named_algorithm(name), path=Path(folder) / "study.db")
        elapsed = time.perf_counter() - start
    return sum(map(_seconds, result.history.x)) / (WORKERS * elapsed)


def _sleeper(x: Floats) -> tuple[float, list[float]]:
    """Sleep for a time that the point decides, and give a bowl that a constraint cuts."""
    time.sleep(_seconds(x))
    return float(x @ x), [1 - x[0]]


def _seconds(x: Floats) -> float:
    return SHORTEST * (1 + 9 * zlib.crc32(x.tobytes()) / 2**32)

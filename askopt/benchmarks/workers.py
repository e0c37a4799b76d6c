"""How busy `minimize` keeps its workers, when run times vary tenfold."""

import tempfile
import time
import zlib
from pathlib import Path

import attrs

from askopt.algorithms.catalogue import ALGORITHMS
from askopt.benchmarks.kills import NOISY, named_algorithm
from askopt.benchmarks.markdown import table
from askopt.core.arrays import Floats
from askopt.core.problem import Problem
from askopt.drivers.minimize import minimize

WORKERS = 16
BUDGET = 800
SHORTEST = 0.1  # seconds; the longest is ten times that


@attrs.frozen
class Sleeper:
    """A simulator that sleeps for a time that its point decides."""

    shortest: float

    def seconds(self, x: Floats) -> float:
        """Give a time from `shortest` to ten times that."""
        return self.shortest * (1 + 9 * zlib.crc32(x.tobytes()) / 2**32)

    def __call__(self, x: Floats) -> tuple[float, list[float]]:
        """Sleep, and give a bowl that a constraint cuts."""
        time.sleep(self.seconds(x))
        return float(x @ x), [1 - x[0]]


def busy_share(name: str, budget: int = BUDGET, shortest: float = SHORTEST) -> float:
    """Divide the time slept by the workers' whole time, start-up and the last runs included."""
    problem, sleeper = Problem([(-5, 5)] * 10, ineq=1, noisy=name in NOISY), Sleeper(shortest)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        start = time.perf_counter()
        result = minimize(
            sleeper,
            problem,
            named_algorithm(name),
            budget=budget,
            seed=1,
            workers=WORKERS,
            path=Path(folder) / "study.db",
            progress=False,
        )
        elapsed = time.perf_counter() - start
    return sum(map(sleeper.seconds, result.history.x)) / (WORKERS * elapsed)


def report() -> str:
    """Tabulate every algorithm."""
    return table(list(ALGORITHMS), [[f"{busy_share(name):.1%}" for name in ALGORITHMS]])

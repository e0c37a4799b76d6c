"""askopt's own time and memory, with pymoo's ask/tell measured in the same run.

Only the time inside ask and tell counts. The problem's optimum lies on both of its constraints, so
populations stay partly infeasible and the ranking cannot take its short cut.
"""

import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from hashlib import sha256
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.algorithms.evolution_strategy.sres import SRES
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.benchmarks.markdown import NOTHING, table
from askopt.core.algorithm import Algorithm
from askopt.core.arrays import Floats
from askopt.core.problem import Problem
from askopt.study.optimizer import Optimizer

SIZE, CONSTRAINTS = 10, 2
# Each algorithm, and the pymoo algorithm that it is compared with.
PEERS: list[tuple[Algorithm, str]] = [(SRES(), "ISRES"), (SRDE(), "DE"), (DE(), "DE")]
STEADY_STATE: list[Algorithm] = [Memetic(), CoolingEA(), GroupingEA()]
STYLES = ("by the batch", "one by one", "ask(1) and tell")


def report(evaluations: int = 20_000, repeats: int = 5, longest: int = 1_000_000) -> str:
    """Measure everything, and give the tables in Markdown."""
    return "\n\n".join(
        [
            f"### Time per evaluation beside pymoo {version('pymoo')}",
            _beside_pymoo(evaluations, repeats),
            "### Steady-state steps beside pymoo's GA with two offspring",
            _steady_state(evaluations // 10, repeats),
            "### As the history grows",
            _growth(longest),
            "### In 1,000 variables",
            _many_variables(evaluations),
        ]
    )


def _simulate(x: Floats) -> tuple[Floats, Floats]:
    return (x**2).sum(axis=1), np.column_stack([1 - x[:, 0] - x[:, 1], 1 - x[:, 2] * x[:, 3]])


def _optimizer(algorithm: Algorithm, size: int = SIZE) -> Optimizer:
    noisy = isinstance(algorithm, GroupingEA)
    problem = Problem([(-5, 5)] * size, ineq=CONSTRAINTS, noisy=noisy)
    return Optimizer(problem, algorithm, budget=10**7, seed=1)


def _advance(optimizer: Optimizer, evaluations: int, style: str = STYLES[0]) -> float:
    """Run some more evaluations, and give the optimizer's microseconds for each."""
    before, seconds = optimizer.evaluations, 0.0
    while optimizer.evaluations - before < evaluations:
        started = perf_counter()
        batch = optimizer.ask(1 if style == STYLES[2] else None)
        asked = perf_counter()
        f, ineq = _simulate(batch.x)
        if optimizer.problem.noisy:
            f += np.random.default_rng(batch.ids).standard_normal(len(f))
        simulated = perf_counter()
        if style == STYLES[0]:
            optimizer.tell(batch, f, ineq=ineq)
        else:
            for row, candidate in enumerate(batch):
                optimizer.tell(candidate, f[row], ineq=ineq[row])
        seconds += perf_counter() - simulated + asked - started
    return 1e6 * seconds / (optimizer.evaluations - before)


def _time_pymoo(name: str, evaluations: int, **settings: Any) -> float:
    module = import_module
    problem = module("pymoo.core.problem").Problem(
        n_var=SIZE, n_ieq_constr=CONSTRAINTS, xl=-5.0, xu=5.0
    )
    algorithm = getattr(module(f"pymoo.algorithms.soo.nonconvex.{name.lower()}"), name)(**settings)
    algorithm.setup(problem, termination=module("pymoo.core.termination").NoTermination(), seed=1)
    static = module("pymoo.problems.static").StaticProblem
    spent, seconds = 0, 0.0
    while spent < evaluations:
        started = perf_counter()
        population = algorithm.ask()
        x = population.get("X")
        asked = perf_counter()
        f, ineq = _simulate(x)
        simulated = perf_counter()
        algorithm.evaluator.eval(static(problem, F=f[:, None], G=ineq), population)
        algorithm.tell(infills=population)
        seconds += perf_counter() - simulated + asked - started
        spent += len(x)
    return 1e6 * seconds / spent


def _time_all(evaluations: int, repeats: int, fast: bool) -> list[tuple[float, float, str]]:
    """Give our time, the peer's and a digest of our points, for each algorithm and style."""
    if not fast:
        sys.modules["numba"] = None  # type: ignore[assignment]
    measured = []
    for algorithm, peer in PEERS:
        _advance(_optimizer(algorithm), 1000)  # imports and compiles
        theirs, ours, digests = [], {style: list[float]() for style in STYLES}, {}
        for _ in range(repeats):  # in turns, so that a slow spell of the machine hits both
            theirs.append(_time_pymoo(peer, evaluations))
            for style in STYLES:
                ours[style].append(_advance(optimizer := _optimizer(algorithm), evaluations, style))
                digests[style] = sha256(optimizer.history.x[:evaluations].tobytes()).hexdigest()
        measured += [(median(ours[style]), median(theirs), digests[style]) for style in STYLES]
    return measured


def _beside_pymoo(evaluations: int, repeats: int) -> str:
    columns = {}
    for fast in (True, False) if find_spec("numba") else (False,):
        # A process each, since the choice of the ranking's kernel lasts as long as the process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            columns[fast] = pool.submit(_time_all, evaluations, repeats, fast).result()
    labels = [(f"{type(a).__name__}, {style}", peer) for a, peer in PEERS for style in STYLES]
    rows = []
    for row, label in enumerate(labels):
        cells = [*label]
        for fast in (True, False):
            ours, theirs, _ = columns[fast][row] if fast in columns else (0.0, 0.0, "")
            cells += (
                [f"{ours:.1f} / {theirs:.0f}", f"{theirs / ours:.1f}"] if ours else [NOTHING] * 2
            )
        same = len({column[row][2] for column in columns.values()}) == 1
        rows.append([*cells, NOTHING if len(columns) == 1 else "yes" if same else "NO"])
    header = [
        "askopt, told",
        "peer",
        "µs with `fast` / peer",
        "times lower",
        "µs without / peer",
        "times lower",
        "same bits",
    ]
    return table(header, rows)


def _steady_state(evaluations: int, repeats: int) -> str:
    rows = []
    for algorithm in STEADY_STATE:
        _advance(_optimizer(algorithm), 1000)
        times = [
            (
                _advance(_optimizer(algorithm), 5 * evaluations, STYLES[1]),
                _time_pymoo("GA", evaluations, n_offsprings=2),
            )
            for _ in range(repeats)
        ]
        ours, theirs = np.median(times, axis=0)
        rows.append(
            [type(algorithm).__name__, f"{ours:.0f} / {theirs:.0f}", f"{theirs / ours:.1f}"]
        )
    return table(["askopt, told one by one", "µs / peer", "times lower"], rows)


def _growth(longest: int) -> str:
    marks = [mark for mark in (10**power for power in range(3, 10)) if mark <= longest]
    rows = []
    for algorithm, _ in PEERS:
        optimizer, copies = _optimizer(algorithm), []
        for mark in marks:
            _advance(optimizer, mark - optimizer.evaluations)
            copies.append(deepcopy(optimizer))
        for style in STYLES[:2]:
            turns = [[_advance(copy, 400, style) for copy in copies] for _ in range(9)]
            times = (f"{time:.1f}" for time in np.median(turns, axis=0))
            memory = f"{_memory_ratio(algorithm, longest):.2f}" if style == STYLES[0] else NOTHING
            rows.append([f"{type(algorithm).__name__}, {style}", *times, memory])
    header = ["µs after", *(f"{mark:,}" for mark in marks), "peak memory over raw floats"]
    return table(header, rows)


def _memory_ratio(algorithm: Algorithm, evaluations: int) -> float:
    tracemalloc.start()
    try:
        _advance(optimizer := _optimizer(algorithm), evaluations)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return peak / (8 * (SIZE + 1 + CONSTRAINTS) * optimizer.evaluations)


def _many_variables(evaluations: int) -> str:
    rows = []
    algorithms: list[Algorithm] = [SRES(), ASRES(), SRDE(), DE()]
    for algorithm in algorithms:
        count = evaluations // 4 if isinstance(algorithm, ASRES) else evaluations
        optimizer = _optimizer(algorithm, size=1000)
        time = _advance(optimizer, count)
        best: Any = optimizer.history.best_f
        rows.append(
            [
                type(algorithm).__name__,
                f"{optimizer.evaluations:,}",
                f"{time:.0f}",
                f"{best[99]:,.0f}",
                f"{best[-1]:,.0f}",
            ]
        )
    return table(
        ["algorithm", "evaluations", "µs each", "best f after 100", "best f at the end"], rows
    )

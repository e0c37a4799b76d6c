"""askopt's own time and memory, with pymoo's ask/tell measured in the same run.

Only the time inside ask and tell counts. The problem's optimum lies on both of its constraints, so
populations stay partly infeasible and the ranking cannot take its short cut.
"""

import sys
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from hashlib import sha256
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from itertools import product
from multiprocessing import get_context
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from askopt.algorithms.catalogue import build_algorithm
from askopt.benchmarks.markdown import NOTHING, Row, section
from askopt.benchmarks.runner import one_thread_each
from askopt.core import Floats, Problem
from askopt.study.optimizer import Optimizer

SIZE, CONSTRAINTS = 10, 2
# Each algorithm, and the pymoo algorithm that it is compared with.
PEERS = {"SRES": "ISRES", "SRDE": "DE", "DE": "DE"}
STYLES = ("by the batch", "one by one", "ask(1) and tell")


def report(evaluations: int = 20_000, repeats: int = 5, longest: int = 1_000_000) -> str:
    """Measure everything, and give the tables in Markdown."""
    beside, steps = _beside_pymoo(evaluations, repeats), _steady_state(evaluations // 10, repeats)
    tables = {
        f"Time per evaluation beside pymoo {version('pymoo')}": beside,
        "Steady-state steps beside pymoo's GA with two offspring": steps,
        "As the history grows": _growth(longest),
        "In 1,000 variables": _many_variables(evaluations),
    }
    return "\n\n".join(section(title, rows) for title, rows in tables.items())


def _simulate(x: Floats) -> tuple[Floats, Floats]:
    return (x**2).sum(axis=1), np.column_stack([1 - x[:, 0] - x[:, 1], 1 - x[:, 2] * x[:, 3]])


def _optimizer(name: str, size: int = SIZE) -> Optimizer:
    problem = Problem([(-5, 5)] * size, ineq=CONSTRAINTS, noisy=name == "GroupingEA")
    return Optimizer(problem, build_algorithm(name), budget=10**7, seed=1)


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
    from pymoo.core.problem import Problem as Theirs
    from pymoo.core.termination import NoTermination
    from pymoo.problems.static import StaticProblem

    problem = Theirs(n_var=SIZE, n_ieq_constr=CONSTRAINTS, xl=-5.0, xu=5.0)
    module = import_module(f"pymoo.algorithms.soo.nonconvex.{name.lower()}")
    algorithm = getattr(module, name)(**settings)
    algorithm.setup(problem, termination=NoTermination(), seed=1)
    spent, seconds = 0, 0.0
    while spent < evaluations:
        started = perf_counter()
        population = algorithm.ask()
        x = population.get("X")
        asked = perf_counter()
        f, ineq = _simulate(x)
        simulated = perf_counter()
        algorithm.evaluator.eval(StaticProblem(problem, F=f[:, None], G=ineq), population)
        algorithm.tell(infills=population)
        seconds += perf_counter() - simulated + asked - started
        spent += len(x)
    return 1e6 * seconds / spent


def _time_all(evaluations: int, repeats: int, fast: bool) -> list[tuple[float, float, str]]:
    """Give our time, the peer's and a digest of our points, for each algorithm and style."""
    if not fast:
        sys.modules["numba"] = None  # type: ignore[assignment]
    measured = []
    for algorithm, peer in PEERS.items():
        _advance(_optimizer(algorithm), 1000)  # imports and compiles
        theirs, ours, digests = [], {style: list[float]() for style in STYLES}, {}
        for _ in range(repeats):  # in turns, so that a slow spell of the machine hits both
            theirs.append(_time_pymoo(peer, evaluations))
            for style in STYLES:
                ours[style].append(_advance(optimizer := _optimizer(algorithm), evaluations, style))
                digests[style] = sha256(optimizer.history.x[:evaluations].tobytes()).hexdigest()
        measured += [(median(ours[style]), median(theirs), digests[style]) for style in STYLES]
    return measured


def _beside_pymoo(evaluations: int, repeats: int) -> Iterator[Row]:
    columns = {}
    for fast in (True, False) if find_spec("numba") else (False,):
        # A process each, since the choice of the ranking's kernel lasts as long as the process.
        with one_thread_each(), ProcessPoolExecutor(1, get_context("spawn")) as process:
            columns[fast] = process.submit(_time_all, evaluations, repeats, fast).result()
    for line, (algorithm, style) in enumerate(product(PEERS, STYLES)):
        row = {"askopt, told": f"{algorithm}, {style}", "peer": PEERS[algorithm]}
        for fast, case in (True, "with `fast`"), (False, "without"):
            ours, theirs, _ = columns[fast][line] if fast in columns else (0.0, 0.0, "")
            row[f"µs {case} / peer"] = f"{ours:.1f} / {theirs:.0f}" if ours else NOTHING
            row[f"times lower {case}"] = f"{theirs / ours:.1f}" if ours else NOTHING
        same = len({column[line][2] for column in columns.values()}) == 1
        yield row | {"same bits": NOTHING if len(columns) == 1 else "yes" if same else "NO"}


def _steady_state(evaluations: int, repeats: int) -> Iterator[Row]:
    for algorithm in "Memetic", "CoolingEA", "GroupingEA":
        _advance(_optimizer(algorithm), 1000)
        ours, theirs = [], []
        for _ in range(repeats):
            ours.append(_advance(_optimizer(algorithm), 5 * evaluations, STYLES[1]))
            theirs.append(_time_pymoo("GA", evaluations, n_offsprings=2))
        yield {
            "askopt, told one by one": algorithm,
            "µs / peer": f"{median(ours):.0f} / {median(theirs):.0f}",
            "times lower": f"{median(theirs) / median(ours):.1f}",
        }


def _growth(longest: int) -> Iterator[Row]:
    marks = [mark for mark in (10**power for power in range(3, 10)) if mark <= longest]
    for algorithm in PEERS:
        optimizer, copies = _optimizer(algorithm), []
        for mark in marks:
            _advance(optimizer, mark - optimizer.evaluations)
            copies.append(deepcopy(optimizer))
        for style in STYLES[:2]:
            turns = [[_advance(copy, 400, style) for copy in copies] for _ in range(9)]
            times = {f"{n:,}": f"{t:.1f}" for n, t in zip(marks, np.median(turns, 0), strict=True)}
            ratio = f"{_memory_ratio(algorithm, longest):.2f}" if style == STYLES[0] else NOTHING
            label = f"{algorithm}, {style}"
            yield {"µs after": label, **times, "peak memory over raw floats": ratio}


def _memory_ratio(algorithm: str, evaluations: int) -> float:
    tracemalloc.start()
    try:
        _advance(optimizer := _optimizer(algorithm), evaluations)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return peak / (8 * (SIZE + 1 + CONSTRAINTS) * optimizer.evaluations)


def _many_variables(evaluations: int) -> Iterator[Row]:
    for algorithm in "SRES", "ASRES", "SRDE", "DE":
        optimizer = _optimizer(algorithm, size=1000)
        time = _advance(optimizer, evaluations // 4 if algorithm == "ASRES" else evaluations)
        yield {
            "algorithm": algorithm,
            "evaluations": f"{optimizer.evaluations:,}",
            "µs each": f"{time:.0f}",
            "best f after 100": f"{optimizer.history.best_f[99]:,.0f}",
            "best f at the end": f"{optimizer.history.best_f[-1]:,.0f}",
        }

"""Killing studies at random moments, and checking that nothing was lost.

Run as a module, it is the victim: it resumes a study, and prints each result that it has told.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import attrs
import numpy as np

from askopt.algorithms.catalogue import ALGORITHMS, build_algorithm
from askopt.benchmarks.markdown import table
from askopt.core.algorithm import Algorithm
from askopt.core.problem import Problem
from askopt.study.candidates import Candidate
from askopt.study.optimizer import Optimizer

BUDGET = 1000
NOISY = ("GroupingEA", "Resample")


@attrs.define
class Damage:
    """What the kills have done."""

    kills: int = 0
    in_a_write: int = 0
    acknowledged: int = 0
    lost: int = 0
    studies: int = 0
    different: int = 0


def named_algorithm(name: str) -> Algorithm:
    """Make an algorithm with its defaults. A wrapper gets an SRDE."""
    wraps = name in ("Restart", "Resample")
    return build_algorithm({"name": name, "algorithm": "SRDE"} if wraps else name)


def measure(kills: int, budget: int = BUDGET, longest: float = 0.3, seed: int = 0) -> Damage:
    """Kill each algorithm's study in turn, up to `longest` seconds after it starts to open."""
    damage, rng = Damage(), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        for number, name in enumerate(itertools.cycle(ALGORITHMS)):
            if damage.kills >= kills:
                break
            path, finished = Path(folder) / f"{number}.db", False
            while not finished:
                delay = rng.uniform(0, longest) if damage.kills < kills else None
                finished = _attempt(path, name, budget, delay, damage)
            straight = _optimizer(name, budget, None)
            _run(straight, lambda *_: None)
            with Optimizer.load(path) as resumed:
                damage.studies += 1
                damage.different += _record(resumed) != _record(straight)
    return damage


def report() -> str:
    """Make 200 kills, and tabulate the damage."""
    header = [
        "kills",
        "of them in a write",
        "results acknowledged",
        "lost",
        "studies finished",
        "unlike an uninterrupted run",
    ]
    return table(header, [[f"{count:,}" for count in attrs.astuple(measure(200))]])


def _attempt(path: Path, name: str, budget: int, delay: float | None, damage: Damage) -> bool:
    command = [sys.executable, "-m", __spec__.name, str(path), name, str(budget)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as victim:
        assert victim.stdout
        victim.stdout.readline()
        if delay is not None:
            time.sleep(delay)
            victim.kill()
        lines = [line.split() for line in victim.stdout if line.endswith("\n")]
    if finished := ["done"] in lines:
        lines.remove(["done"])
    elif delay is None:
        raise RuntimeError(f"The study of {name} has ended with status {victim.returncode}.")
    damage.kills += not finished
    with suppress(FileNotFoundError):
        damage.in_a_write += Path(f"{path}-journal").stat().st_size > 0
    if lines:
        with Optimizer.load(path) as survivor:
            kept = dict(zip(survivor.history.id.tolist(), survivor.history.f.tolist(), strict=True))
        damage.acknowledged += len(lines)
        damage.lost += sum(repr(kept.get(int(id))) != f for id, f in lines)
    return finished


def _optimizer(name: str, budget: int, path: Path | None) -> Optimizer:
    problem = Problem([(-5, 5)] * 4, ineq=1, noisy=name in NOISY)
    return Optimizer(problem, named_algorithm(name), budget=budget, seed=1, path=path)


def _simulate(candidate: Candidate, noisy: bool) -> tuple[float, float]:
    x, noise = candidate.x, np.random.default_rng(candidate.seed).normal() * noisy
    return float(x @ x - np.cos(3 * x).sum() + noise) if x[3] < 4 else np.nan, float(1 - x[0])


def _run(optimizer: Optimizer, acknowledge: Callable[[int, float], object]) -> None:
    while not optimizer.done:
        for candidate in optimizer.ask():
            f, g = _simulate(candidate, optimizer.problem.noisy)
            optimizer.tell(candidate, f, ineq=[g])
            acknowledge(candidate.id, f)


def _record(optimizer: Optimizer) -> tuple[bytes, ...]:
    history = optimizer.history
    columns = history.id, history.x, history.f, history.ineq
    return (*(column.tobytes() for column in columns), repr(optimizer.result).encode())


if __name__ == "__main__":
    print("ready", flush=True)
    study = _optimizer(sys.argv[2], int(sys.argv[3]), Path(sys.argv[1]))
    _run(study, lambda id, f: print(id, f, flush=True))
    print("done", flush=True)

"""Killing studies at random moments, and checking that nothing was lost."""

import itertools
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.algorithms.catalogue import ALGORITHMS, build_algorithm
from askopt.benchmarks.markdown import table
from askopt.core import Algorithm, Problem
from askopt.study.candidates import Candidate
from askopt.study.optimizer import Optimizer

BUDGET = 700  # past the end of the default's opening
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
    inner = attrs.fields_dict(ALGORITHMS[name]).get("algorithm")
    wraps = inner and inner.default is attrs.NOTHING
    return build_algorithm({"name": name, "algorithm": "SRDE"} if wraps else name)


def measure(kills: int, budget: int = BUDGET, longest: float = 0.5, seed: int = 0) -> Damage:
    """Kill each algorithm's study in turn, up to `longest` seconds after it starts to open."""
    damage, rng = Damage(), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        for number, name in enumerate(itertools.cycle(ALGORITHMS)):
            if damage.kills >= kills:
                break
            # This comes first, so that a forked victim does not spend its short life on imports.
            _run(straight := _optimizer(name, budget, None), lambda *_: None)
            path, finished = Path(folder) / f"{number}.db", False
            while not finished:
                delay = rng.uniform(0, longest) if damage.kills < kills else None
                finished = _attempt(path, name, budget, delay, damage)
            with Optimizer.load(path) as resumed:
                damage.studies += 1
                damage.different += _record(resumed) != _record(straight)
    return damage


def report() -> str:
    """Make 200 kills, and tabulate the damage."""
    damage = measure(200)
    counts = {
        "kills": damage.kills,
        "of them in a write": damage.in_a_write,
        "results acknowledged": damage.acknowledged,
        "lost": damage.lost,
        "studies finished": damage.studies,
        "unlike an uninterrupted run": damage.different,
    }
    return table([{heading: f"{count:,}" for heading, count in counts.items()}])


def _attempt(path: Path, name: str, budget: int, delay: float | None, damage: Damage) -> bool:
    """Resume a study in a process that is killed after `delay`. Say whether it has finished."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    victim = multiprocessing.Process(target=_live, args=(path, name, budget, theirs))
    victim.start()
    theirs.close()
    told = []
    with ours, suppress(EOFError, OSError):
        ours.recv()
        deadline = time.monotonic() + (3600 if delay is None else delay)
        while (left := deadline - time.monotonic()) > 0:
            # Sleep, not poll: waking at each result would time the kill just after a write.
            time.sleep(min(left, 0.05))
            while deadline > time.monotonic() and ours.poll():
                told.append(ours.recv())
        victim.kill()
        while True:
            told.append(ours.recv())
    victim.join()
    if (status := victim.exitcode) == 1:
        raise RuntimeError(f"The study of {name} has raised an error.")
    damage.kills += status != 0
    with suppress(FileNotFoundError):
        damage.in_a_write += Path(f"{path}-journal").stat().st_size > 0
    if told:
        with Optimizer.load(path) as survivor:
            kept = dict(zip(survivor.history.id.tolist(), survivor.history.f.tolist(), strict=True))
        damage.acknowledged += len(told)
        damage.lost += sum(repr(kept.get(id)) != repr(f) for id, f in told)
    return status == 0


def _live(path: Path, name: str, budget: int, pipe: Any) -> None:
    pipe.send(None)
    _run(_optimizer(name, budget, path), lambda id, f: pipe.send((id, f)))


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

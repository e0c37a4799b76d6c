"""What it costs to have every result on disk: beside Optuna, and as the study grows."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, median

import numpy as np

from askopt.algorithms.differential_evolution import SRDE
from askopt.benchmarks.markdown import table
from askopt.core import Problem
from askopt.study.optimizer import Optimizer

SIZE = 10
TRIALS = 200
SMALL, LARGE, TELLS = 100, 100_000, 15
NAMES = [f"x{i}" for i in range(SIZE)]
PROBLEM = Problem(dict.fromkeys(NAMES, (-5, 5)))


def report() -> str:
    """Measure both, in a temporary folder under the current one, so on the same disk."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        return f"{beside_optuna(Path(folder))}\n\n{growth(Path(folder))}"


def beside_optuna(folder: Path) -> str:
    """Time the two in turns, so that both meet the same load."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = optuna.storages.RDBStorage(f"sqlite:///{folder / 'optuna.db'}")
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(1))

    def trial() -> None:
        asked = study.ask()
        study.tell(asked, sum(asked.suggest_float(name, -5, 5) ** 2 for name in NAMES))

    theirs, asks, tells = [], [], []
    with Optimizer(PROBLEM, SRDE(), seed=1, path=folder / "askopt.db") as optimizer:
        for id in range(TRIALS):
            theirs.append(_seconds(trial))
            asks.append(_seconds(optimizer.ask, 1))
            tells.append(_seconds(optimizer.tell, id, float(np.square(optimizer.pending.x).sum())))
    storage.engine.dispose()
    means = {
        "Optuna, one trial": (peer := fmean(theirs)),
        "askopt, `tell`": fmean(tells),
        "askopt, `ask(1)` and `tell`": fmean(asks) + fmean(tells),
    }
    return table(
        {"on SQLite": name, "mean, ms": f"{1e3 * t:.2f}", "times faster": f"{peer / t:.1f}"}
        for name, t in means.items()
    )


def growth(folder: Path) -> str:
    """Time the whole command `askopt tell`, on a small and a large study in turns."""
    studies = {size: _study(folder / f"{size}.toml", size) for size in (SMALL, LARGE)}
    seconds: dict[int, list[float]] = {size: [] for size in studies}
    for turn in range(TELLS):
        for size, study in studies.items():
            command = [sys.executable, "-m", "askopt", "tell", study, str(size + turn), "f=1.5"]
            seconds[size].append(_seconds(subprocess.check_call, command))
    return table(
        {
            "evaluations in the study": f"{size:,}",
            "`askopt tell`, median ms": f"{1e3 * median(times):.0f}",
            "ratio": f"{median(times) / median(seconds[SMALL]):.2f}",
        }
        for size, times in seconds.items()
    )


def _study(path: Path, size: int) -> Path:
    variables, budget = "".join(f"{name} = [-5, 5]\n" for name in NAMES), size + TELLS
    path.write_text(f'budget = {budget}\n[variables]\n{variables}[objective]\nminimize = "f"\n')
    optimizer = Optimizer(PROBLEM, SRDE(), budget=budget, seed=1)
    while optimizer.evaluations < size:
        batch = optimizer.ask(min(100, size - optimizer.evaluations))
        optimizer.tell(batch, np.square(batch.x).sum(axis=1))
    optimizer.ask(TELLS)
    optimizer.save(path.with_suffix(".db"))
    return path


def _seconds(function: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start

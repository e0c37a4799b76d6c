"""Flipping bits of a study file and cutting it short, and seeing what is then read from it."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from askopt.algorithms.differential_evolution import SRDE
from askopt.base.errors import ResumeWarning, StudyFileError
from askopt.benchmarks.markdown import table
from askopt.core import Choice, Problem
from askopt.study.optimizer import Optimizer
from askopt.study.storage.salvage import salvage

PROBLEM = Problem({"a": (-5, 5), "b": (-5, 5), "c": Choice(["p", "q", "r"])}, ineq=1)
VERDICTS = SAME, WARM, REFUSED, WRONG = (
    "the same",
    "the same, with a warm start",
    "refused",
    "wrong",
)


def report(count: int = 1000) -> str:
    """Tabulate the verdicts, and how many results the refused files lose in a salvage."""
    with tempfile.TemporaryDirectory() as folder:
        data, rows = sample_study(Path(folder)).read_bytes(), []
        for kind, copies in (
            ("a flipped bit", flipped(data, count * 9 // 10)),
            ("cut short", cut(data, count // 10)),
        ):
            verdicts, losses = judge(data, copies, Path(folder))
            row = {"damage": kind} | {verdict: f"{verdicts[verdict]:,}" for verdict in VERDICTS}
            rows.append(row | {"most results lost in a salvage": f"{max(losses, default=0):,}"})
    return table(rows)


def sample_study(folder: Path, evaluations: int = 200) -> Path:
    """Make a study that has failures, notes, an added result and pending candidates."""
    optimizer = Optimizer(PROBLEM, SRDE(population=40), budget=2 * evaluations, seed=1)
    optimizer.add([1, 1, 1], 2.0, ineq=[0])
    optimizer.save(path := folder / "sample.db")
    with Optimizer.load(path) as optimizer:
        optimizer.enqueue([2, 2, 2])
        while optimizer.evaluations < evaluations:
            x = (batch := optimizer.ask(10)).x
            f = np.where(x[:, 0] < 4, np.square(x).sum(axis=1), np.nan)
            optimizer.tell(batch, f, ineq=1 - x[:, :1], info=[{"run": c.id} for c in batch])
        optimizer.ask(3, detach=True)
    return path


def flipped(data: bytes, count: int, seed: int = 0) -> Iterator[bytes]:
    """Give copies with one bit flipped."""
    for bit in np.random.default_rng(seed).integers(8 * len(data), size=count).tolist():
        yield data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]


def cut(data: bytes, count: int, seed: int = 0) -> Iterator[bytes]:
    """Give copies without their ends."""
    return (data[:size] for size in np.random.default_rng(seed).integers(1, len(data), size=count))


def judge(data: bytes, copies: Iterable[bytes], folder: Path) -> tuple[Counter[str], list[int]]:
    """Open each copy, and salvage it if it is refused. Any other exception is passed on."""
    path, saved = folder / "damaged.db", folder / "salvaged.db"
    path.write_bytes(data)
    truth, _ = _contents(path)
    verdicts, losses = Counter[str](), []
    for copy in copies:
        path.write_bytes(copy)
        try:
            contents, warned = _contents(path)
            verdicts[WRONG if contents != truth else WARM if warned else SAME] += 1
        except StudyFileError:
            kept = _salvaged(path, saved)
            verdicts[REFUSED if set(kept) <= set(truth[0]) else WRONG] += 1
            losses.append(len(truth[0]) - len(kept))
    return verdicts, losses


def _salvaged(path: Path, saved: Path) -> list[str]:
    saved.unlink(missing_ok=True)
    try:
        salvage(path, saved)
    except StudyFileError:
        return []
    return list(_contents(saved, PROBLEM)[0][0])


def _contents(path: Path, problem: Problem | None = None) -> tuple[tuple[Any, ...], bool]:
    with warnings.catch_warnings(record=True, action="always", category=ResumeWarning) as warned:
        optimizer = Optimizer(problem, path=path) if problem else Optimizer.load(path)
    with optimizer:
        past, out = optimizer.history, optimizer.pending
        numbers = np.column_stack([past.id, past.x, past.f, past.ineq, past.fits]).tolist()
        rows = list(map(repr, zip(numbers, past.reason, past.info, strict=True)))
        rest = optimizer.problem, optimizer.budget, optimizer.seed, repr(optimizer.result)
        return (rows, list(out), out.seeds.tolist(), *rest), bool(warned)

"""Planning the runs of experiments, and gathering their records."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from multiprocessing import get_context
from os import PathLike

from askopt.benchmarks.experiment import Experiment, Outcomes, uncrossed
from askopt.comparison.runner import RunTask, complete
from askopt.comparison.store import Record, Run, Store
from askopt.drivers.workers.process_pool import ProcessPool

Job = tuple[Experiment, Run]


def plan(
    experiments: Iterable[Experiment],
    problems: Sequence[str] | None = None,
    runs: int | None = None,
    budget: int | None = None,
    first_seed: int = 0,
) -> list[Job]:
    """List the runs. What is not given is each experiment's own default."""
    return [
        (experiment, Run(experiment.name, problem, seed, budget or experiment.budget_for(problem)))
        for experiment in experiments
        for seed in range(first_seed, first_seed + (runs or experiment.runs))
        for problem in experiment.problems
        if problems is None or uncrossed(problem)[1] in problems
    ]


def outcomes(
    jobs: Sequence[Job],
    store: Store | str | PathLike[str],
    workers: int | None = None,
    *,
    run: bool = True,
) -> dict[str, Outcomes]:
    """Make the runs that `store` lacks, by default on all cores, and close it.

    Give the records by experiment and problem. Without `run`, give only those that it has.
    """
    task = RunTask(partial(_perform, {experiment.name: experiment for experiment, _ in jobs}))
    pool = ProcessPool(task, workers or os.cpu_count() or 1, get_context("spawn"))
    with closing(store if isinstance(store, Store) else Store(store)) as kept, one_thread_each():
        runs = [each for _, each in jobs if run or kept.get(each) is not None]
        records = complete(runs, kept, pool, progress=run)
    gathered: dict[str, dict[str, list[Record]]] = {}
    for each, record in records.items():
        by_problem = gathered.setdefault(each.experiment, {})
        by_problem.setdefault(each.problem, []).append(record | each._asdict())
    return {**gathered}


@contextmanager
def one_thread_each() -> Iterator[None]:
    """Keep NumPy to one thread in the processes that start meanwhile, since each has one core."""
    unset = [name for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def _perform(experiments: dict[str, Experiment], run: Run) -> Record:
    return experiments[run.experiment].perform(run)

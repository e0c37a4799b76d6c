"""Runs experiments in several processes, skipping the runs that a store already has."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager

from askopt.benchmarks.experiment import Experiment, Outcomes
from askopt.benchmarks.store import Record, Run, Store

Job = tuple[Experiment, Run]


def plan(
    experiment: Experiment,
    *,
    problems: Sequence[str] | None = None,
    runs: int | None = None,
    budget: int | None = None,
    first_seed: int = 0,
) -> list[Job]:
    """List an experiment's runs. What is not given is the experiment's own default."""
    return [
        (experiment, Run(experiment.name, problem, seed, budget or experiment.budget_for(problem)))
        for seed in range(first_seed, first_seed + (runs or experiment.runs))
        for problem in experiment.problems
        if problems is None or problem in problems
    ]


def complete(
    jobs: Sequence[Job], store: Store, workers: int, progress: Callable[[int, int], None]
) -> None:
    """Make the runs that `store` lacks, keeping each one as it ends."""
    missing = [(experiment, run) for experiment, run in jobs if store.get(run) is None]
    done = len(jobs) - len(missing)
    progress(done, len(jobs))
    if missing:
        with _pool(min(workers, len(missing))) as pool:
            runs = {pool.submit(experiment.perform, run): run for experiment, run in missing}
            for future in as_completed(runs):
                store.put(runs[future], future.result())
                progress(done := done + 1, len(jobs))


def outcomes(jobs: Sequence[Job], store: Store) -> Outcomes:
    """Gather the stored records of one experiment's runs, by problem."""
    gathered: dict[str, list[Record]] = {}
    for _, run in jobs:
        if (record := store.get(run)) is not None:
            gathered.setdefault(run.problem, []).append(record | run._asdict())
    return gathered


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    # Each worker has a core, so threads inside NumPy would only fight over them.
    unset = [name for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    others = set(multiprocessing.active_children())
    # Ctrl-C is the parent's to handle.
    ignore = (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), signal.signal, ignore)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown()
        for name in unset:
            del os.environ[name]

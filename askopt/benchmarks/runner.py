"""Runs experiments in several processes, skipping the runs that a store already has."""

import os
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from multiprocessing import active_children, get_context

from askopt.benchmarks.experiment import Experiment, Outcomes
from askopt.benchmarks.store import Record, Run, Store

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
        if problems is None or problem in problems
    ]


def complete(jobs: Sequence[Job], store: Store, workers: int | None = None) -> None:
    """Make the runs that `store` lacks, keeping each one as it ends. By default, on all cores."""
    missing = [(experiment, run) for experiment, run in jobs if store.get(run) is None]
    _show_progress(done := len(jobs) - len(missing), len(jobs))
    if missing:
        with pool(min(workers or os.cpu_count() or 1, len(missing))) as processes:
            runs = {processes.submit(experiment.perform, run): run for experiment, run in missing}
            for future in as_completed(runs):
                store.put(runs[future], future.result())
                _show_progress(done := done + 1, len(jobs))


def results(jobs: Sequence[Job], store: Store) -> dict[str, Outcomes]:
    """Gather the stored records, by experiment and problem."""
    gathered: dict[str, dict[str, list[Record]]] = {}
    for _, run in jobs:
        if (record := store.get(run)) is not None:
            outcomes = gathered.setdefault(run.experiment, {})
            outcomes.setdefault(run.problem, []).append(record | run._asdict())
    return {**gathered}


@contextmanager
def pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Start fresh processes, which end at once if the parent is interrupted."""
    # Each worker has a core, so threads inside NumPy would only fight over them.
    unset = [name for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    others = set(active_children())
    ignore = (signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    fresh = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, ignore)
    try:
        yield fresh
    except BaseException:
        for worker in set(active_children()) - others:
            worker.terminate()
        raise
    finally:
        fresh.shutdown()
        for name in unset:
            del os.environ[name]


def _show_progress(done: int, total: int) -> None:
    text = f"{done:,} of {total:,} runs"
    if sys.stderr.isatty():
        print(f"\r{text}", end="\n" * (done == total), file=sys.stderr, flush=True)
    elif done == total or done % max(1, total // 20) == 0:
        print(text, file=sys.stderr)

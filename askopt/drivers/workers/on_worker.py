"""What runs on a worker around the task itself."""

import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from askopt.core import WorkerError
from askopt.drivers.programs.processes.process_tree import run_command
from askopt.drivers.workers.tasks import Outcome, ProgramTask, Task

_SEEDED: set[int] = set()


def seed_once() -> None:
    """Seed `np.random` afresh in this process. Forked workers would all draw the same noise."""
    if os.getpid() not in _SEEDED:
        _SEEDED.add(os.getpid())
        np.random.seed()  # noqa: NPY002


def evaluate(
    task: Task, argument: Any, caller: int, stop: threading.Event | None = None
) -> Outcome:
    """Run a task on an executor's worker, which may be a thread of the `caller` process."""
    if os.getpid() != caller:
        seed_once()
    return task(argument, stop) if isinstance(task, ProgramTask) else task(argument)


def evaluate_on_dask(task: Task, argument: Any, caller: int, apart: bool) -> Outcome:
    """Run a task until Dask gives it up. `apart` gives it a process of its own."""
    from distributed import Reschedule

    stop = _GivenUp()
    outcome = _apart(task, argument, stop) if apart else evaluate(task, argument, caller, stop)
    if outcome.reason is not None and stop.is_set():
        raise Reschedule
    return outcome


def died(status: int) -> Outcome:
    """Give the outcome of an evaluation whose process has ended with this status."""
    cause = f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"
    error = WorkerError(f"The worker process died with {cause}.")
    return Outcome(reason=str(error), error=error)


class _GivenUp(threading.Event):
    """Is set once this thread's Dask task is cancelled, or its worker closes.

    Dask cannot stop a thread, and so leaves such a task running.
    """

    def __init__(self) -> None:
        from distributed import get_worker

        super().__init__()
        self._worker = get_worker()
        self._key: Any = None
        with suppress(KeyError):  # the worker runs its tasks on an executor of the user's
            self._key = self._worker.get_current_task()

    def is_set(self) -> bool:
        state = getattr(self._worker.state.tasks.get(self._key), "state", None)
        if state == "cancelled" or self._worker.status.name in ("closing", "closed", "failed"):
            self.set()
        return super().is_set()


def _apart(task: Task, argument: Any, stop: threading.Event) -> Outcome:
    """A Dask worker is a daemon, to which `multiprocessing` allows no children."""
    import cloudpickle

    with tempfile.TemporaryDirectory() as name:
        work, answer, log = (Path(name, part) for part in ("work", "answer", "log"))
        work.write_bytes(cloudpickle.dumps((task, argument)))
        status, _ = run_command(
            [sys.executable, "-c", f"from {__name__} import _serve; _serve()", str(answer)],
            Path.cwd(),
            log_paths=[log, log],
            env={"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=str(work),
            timeout=None,
            began=time.monotonic(),
            stop=stop,
        )
        if not status and answer.exists():
            return pickle.loads(answer.read_bytes())  # type: ignore[no-any-return]
    stop.wait(1)  # a scheduler signals the whole job, and our turn may be next
    return died(status)


def _serve() -> None:
    import cloudpickle

    task, argument = pickle.load(sys.stdin.buffer)
    Path(sys.argv[1]).write_bytes(cloudpickle.dumps(evaluate(task, argument, caller=0)))

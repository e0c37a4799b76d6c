"""Where evaluations run: here, on threads, on processes, or on a user's executor."""

from collections.abc import Callable
from concurrent import futures
from typing import Any, Protocol

from askopt.core import refusal
from askopt.drivers.workers.dask_pool import DaskPool, reach_of
from askopt.drivers.workers.executor_pool import BreakablePool, ExecutorPool
from askopt.drivers.workers.process_pool import ProcessPool
from askopt.drivers.workers.tasks import Outcome, ProgramTask, Task, Work

MAX_WORKERS = 100_000


class Pool(Protocol):
    """Runs a task on several pieces of work at once."""

    @property
    def capacity(self) -> int:
        """How many evaluations can run at once."""

    @property
    def lacks_workers(self) -> bool:
        """Whether nothing can run until a worker comes."""

    def submit(self, work: Work) -> None:
        """Begin one."""

    def finished(self, *, wait: bool) -> list[tuple[Work, Outcome]]:
        """Give those that have ended. With `wait`, it waits for one, though not for ever."""

    def close(self) -> None:
        """End those that still run, as far as possible."""


def checked_executor(executor: Any) -> Any:
    """Refuse what cannot run anything."""
    submits = callable(getattr(executor, "submit", None)) and not isinstance(executor, type)
    if not (executor is None or submits or reach_of(executor)):
        raise refusal("executor", "a concurrent.futures.Executor or a Dask Client", executor)
    return executor


def pool_for(task: Task, workers: int | None, executor: Any, say: Callable[[str], object]) -> Pool:
    """Choose the pool. A program is a process already, so threads will do to wait for it."""
    if reach := reach_of(executor):
        return DaskPool(task, reach, workers, say)
    if executor is not None:
        if isinstance(executor, futures.ProcessPoolExecutor):
            return BreakablePool(task, executor, workers)
        return ExecutorPool(task, executor, workers)
    if isinstance(task, ProgramTask):
        return ExecutorPool(task, futures.ThreadPoolExecutor(workers or 1), workers, owned=True)
    return ProcessPool(task, workers) if workers and workers > 1 else InlinePool(task)


class InlinePool:
    """Evaluates in the caller's own thread."""

    capacity, lacks_workers = 1, False

    def __init__(self, task: Task) -> None:
        self._task, self._waiting = task, list[Work]()

    def submit(self, work: Work) -> None:
        """Keep the work until its result is wanted."""
        self._waiting.append(work)

    def finished(self, *, wait: bool) -> list[tuple[Work, Outcome]]:
        """Evaluate now."""
        if not wait:
            return []
        work = self._waiting.pop(0)
        return [(work, self._task(self._task.argument(work)))]

    def close(self) -> None:
        """Do nothing."""

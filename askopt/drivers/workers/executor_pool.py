"""Running evaluations on a `concurrent.futures` executor or a Dask client."""

import os
import queue
import time
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any

from askopt.core import InputError, WorkerError
from askopt.drivers.workers.process_pool import ProcessPool
from askopt.drivers.workers.tasks import Outcome, ProgramTask, Task, Work

WAKE_SECONDS = 1.0  # how soon a cluster's new workers are noticed


class ExecutorPool:
    """Submits to an executor or a Dask client, which stays open unless it is `owned`."""

    def __init__(self, task: Task, executor: Any, workers: int | None, *, owned: bool = False):
        self._task, self._executor, self._workers, self._owned = task, executor, workers, owned
        self._client = _dask_client(executor)
        self._submit: Callable[..., Any] = executor.submit
        if self._client:  # else Dask would answer a repeated point from its cache
            self._submit = partial(self._client.submit, pure=False)
        self._running: dict[Any, Work] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._has_worked = False
        self._threads, self._counted_at = 1, -WAKE_SECONDS

    @property
    def capacity(self) -> int:
        """The number of workers that was given, or else the executor's own."""
        if self._workers or not self._client:
            return self._workers or getattr(self._executor, "_max_workers", os.cpu_count()) or 1
        if time.monotonic() - self._counted_at >= WAKE_SECONDS:
            with suppress(OSError, RuntimeError):  # a lost scheduler shows in the futures
                self._threads = max(sum(self._client.nthreads().values()), 1)
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, work: Work) -> None:
        """Hand the work to the executor."""
        try:
            future = self._submit(self._task, self._task.argument(work))
        except Exception as error:
            raise _stopped(error) from error
        self._running[future] = work
        future.add_done_callback(self._ended.put)

    def finished(self, *, wait: bool) -> list[tuple[Work, Outcome]]:
        """Collect the futures that are done."""
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(wait, WAKE_SECONDS))
            while True:
                ended.append(self._ended.get_nowait())
        outcomes = []
        for future in filter(self._running.__contains__, ended):
            work = self._running.pop(future)
            try:
                outcomes.append((work, future.result()))
                self._has_worked = True
            except (Exception, SystemExit, futures.CancelledError) as error:
                outcomes.append((work, self._trouble(error)))
        return outcomes

    def close(self) -> None:
        """Cancel what has not begun, and end the programs that have."""
        self._task.stop()
        with suppress(Exception):  # the cluster may be what has failed
            for future in self._running:
                future.cancel()
            if self._client and self._running and isinstance(self._task, ProgramTask):
                self._client.run(self._task.stop)
        if self._owned:
            self._executor.shutdown()

    def _trouble(self, error: BaseException) -> Outcome:
        """Tell a dead worker from an executor that cannot run anything."""
        kind = type(error).__name__  # Dask's classes, without importing it
        died = kind == "KilledWorker" or isinstance(error, futures.BrokenExecutor | SystemExit)
        cancelled = "Cancelled" in kind
        if not died and (cancelled or not self._has_worked):
            return Outcome(reason=repr(error), error=_stopped(error), fatal=True)
        return Outcome(reason=f"The worker died: {error!r}", error=error)


class BreakablePool(ExecutorPool):
    """Submits to a ProcessPoolExecutor, which one death breaks for good, with all that it runs.

    Workers of our own, started as the executor's were, then take over and find the culprit.
    """

    def __init__(self, task: Task, executor: Any, workers: int | None) -> None:
        super().__init__(task, executor, workers)
        initializer = executor._initializer and partial(executor._initializer, *executor._initargs)
        self._stand_in = ProcessPool(task, self.capacity, executor._mp_context, initializer)

    def submit(self, work: Work) -> None:
        """Hand the work to the executor, or to its stand-in."""
        try:
            super().submit(work)
        except WorkerError:
            if not self._executor._broken:
                raise
            self._take_over([work])

    def finished(self, *, wait: bool) -> list[tuple[Work, Outcome]]:
        """Collect what is done, and begin again what the executor has lost."""
        if not self._running:
            return self._stand_in.finished(wait=wait)
        outcomes = super().finished(wait=wait)
        if not (wait and self._executor._broken):
            return outcomes
        if not outcomes:  # what was submitted just as the executor broke is never answered
            self._take_over([self._running.pop(future) for future in list(self._running)])
        lost = [work for work, outcome in outcomes if _is_lost(outcome)]
        self._take_over(lost)
        return [(work, outcome) for work, outcome in outcomes if not _is_lost(outcome)]

    def close(self) -> None:
        """End the stand-in's workers too."""
        super().close()
        self._stand_in.close()

    def _take_over(self, works: list[Work]) -> None:
        # The executor only asks its other workers to end, and hangs on one that ignores SIGTERM.
        for process in list((self._executor._processes or {}).values()):
            process.kill()
        for work in works:
            self._stand_in.submit(work)


def _is_lost(outcome: Outcome) -> bool:
    return isinstance(outcome.error, futures.BrokenExecutor)


def _dask_client(executor: Any) -> Any:
    for candidate in (executor, getattr(executor, "_client", None)):
        if any(k.__module__ == "distributed.client" for k in type(candidate).__mro__):
            return candidate
    return None


def _stopped(error: BaseException) -> Exception:
    # These errors share no class, and Python 3.13 says only "Can't get local object".
    if any(sign in repr(error).lower() for sign in ("pickle", "serialize", "local object")):
        return InputError(
            f"The executor cannot send fun or its value between processes ({error!r}). Define fun "
            "at the top level of a module, and return plain numbers."
        )
    return WorkerError(
        f"The executor has stopped working ({error!r}). The evaluations that it had are still "
        "pending, and a study file resumes with them."
    )

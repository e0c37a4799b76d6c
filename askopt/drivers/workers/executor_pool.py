"""Running evaluations on a `concurrent.futures` executor."""

import os
import pickle
import queue
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any

from askopt.core import InputError, WorkerError
from askopt.drivers.workers.on_worker import evaluate
from askopt.drivers.workers.process_pool import UNPICKLABLE, ProcessPool
from askopt.drivers.workers.tasks import Outcome, Task, Work

WAKE_SECONDS = 1.0  # how soon a cluster's new workers are noticed


class ExecutorPool:
    """Submits to an executor, which stays open unless it is `owned`."""

    lacks_workers = False

    def __init__(self, task: Task, executor: Any, workers: int | None, *, owned: bool = False):
        self._task, self._executor, self._workers, self._owned = task, executor, workers, owned
        self._running: dict[Any, Work] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._has_worked = False

    @property
    def capacity(self) -> int:
        """The number of workers that was given, or else the executor's own."""
        return self._workers or getattr(self._executor, "_max_workers", os.cpu_count()) or 1

    def submit(self, work: Work) -> None:
        """Hand the work to the executor."""
        try:
            future = self._future_of(work)
        except Exception as error:
            raise self._stopped(error, work, submitted=False) from error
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
            try:
                outcome = self._outcome_of(future)
            except (Exception, SystemExit, futures.CancelledError) as error:
                if isinstance(error, SystemExit) and not _has_failed(future):
                    raise  # a signal to this process, and not the doing of fun
                outcome = self._trouble(error, self._running[future])
            if outcome:
                outcomes.append((self._running.pop(future), outcome))
        return outcomes

    def close(self) -> None:
        """Cancel what has not begun, and end the programs that have."""
        self._task.stop()
        with suppress(Exception):  # the executor may be what has failed
            for future in self._running:
                future.cancel()
        if self._owned:
            self._executor.shutdown()

    def _future_of(self, work: Work) -> Any:
        return self._executor.submit(evaluate, self._task, self._task.argument(work), os.getpid())

    def _outcome_of(self, future: Any) -> Outcome | None:
        """Give None if the work has no outcome yet after all."""
        outcome, self._has_worked = future.result(), True
        return outcome  # type: ignore[no-any-return]

    def _trouble(self, error: BaseException, work: Work) -> Outcome:
        """Tell a dead worker from an executor that cannot run anything."""
        died = isinstance(error, futures.BrokenExecutor | SystemExit)
        cancelled = "Cancelled" in type(error).__name__  # Dask has classes of its own
        if not died and (cancelled or not self._has_worked):
            stopped = self._stopped(error, work, submitted=True)
            return Outcome(reason=repr(error), error=stopped, fatal=True)
        return Outcome(reason=f"The worker died: {error!r}", error=error)

    def _stopped(self, error: BaseException, work: Work, *, submitted: bool) -> Exception:
        """Tell what cannot be sent from an executor that has failed, by pickling the work here."""
        try:
            pickle.dumps((self._task, self._task.argument(work)))
        except Exception as refusal:
            unsendable = isinstance(error, UNPICKLABLE) or type(error) is type(refusal)
        else:  # a task never raises, so such an error from a worker is about its value
            unsendable = submitted and isinstance(error, UNPICKLABLE)
        if unsendable:
            return InputError(
                f"The executor cannot send fun or its value between processes ({error!r}). Define "
                "fun at the top level of a module, and return plain numbers."
            )
        return WorkerError(
            f"The executor has stopped working ({error!r}). The evaluations that it had are still "
            "pending, and a study file resumes with them."
        )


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


def _has_failed(future: Any) -> bool:
    return bool(future.done() and future.exception())

"""Worker processes that die one at a time.

In a ProcessPoolExecutor one death fails every evaluation in flight, and nothing says which of them
was the cause. Here each worker has its own pipe and one piece of work.
"""

import multiprocessing
import pickle
import signal
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import connection
from typing import Any

import attrs

from askopt.core import InputError, WorkerError
from askopt.drivers.workers.on_worker import died, seed_once
from askopt.drivers.workers.tasks import Outcome, Task, Work

EXIT_SECONDS = 3.0
UNPICKLABLE = pickle.PickleError, AttributeError, TypeError  # pickle's refusals share no class


@attrs.define(eq=False)
class _Worker:
    process: Any
    pipe: Any
    work: Work | None = None
    has_started: bool = False


class ProcessPool:
    """Starts up to `capacity` processes as they are needed, and replaces those that die."""

    lacks_workers = False

    def __init__(
        self,
        task: Task,
        capacity: int,
        context: Any = None,
        initializer: Callable[[], object] | None = None,
    ) -> None:
        self._task, self.capacity, self._initializer = task, capacity, initializer
        self._context = context or multiprocessing.get_context()
        self._workers: list[_Worker] = []
        self._waiting: deque[Work] = deque()

    def submit(self, work: Work) -> None:
        """Give the work to an idle process, now or when there is one."""
        self._waiting.append(work)
        self._dispatch()

    def finished(self, *, wait: bool) -> list[tuple[Work, Outcome]]:
        """Collect answers and deaths."""
        if wait:
            self._dispatch()
        busy = [worker for worker in self._workers if worker.work is not None]
        # A child of the worker can keep its pipe open, so the process is looked at as well.
        connection.wait([worker.pipe for worker in busy], 1.0 if wait else 0)
        outcomes = []
        for worker in busy:
            if worker.work is not None and (outcome := self._answer(worker)):
                outcomes.append((worker.work, outcome))
                worker.work = None
        return outcomes

    def close(self) -> None:
        """End every process."""
        for worker in self._workers:
            worker.pipe.close()  # an idle one ends by itself, and so flushes what it has printed
            if worker.work is not None:
                worker.process.terminate()
        for worker in list(self._workers):
            self._bury(worker)

    def _dispatch(self) -> None:
        for worker in [w for w in self._workers if w.work is None and not w.process.is_alive()]:
            self._bury(worker)
        idle = [worker for worker in self._workers if worker.work is None]
        while self._waiting and (idle or len(self._workers) < self.capacity):
            worker = idle.pop() if idle else self._start()
            worker.work = self._waiting.popleft()
            with suppress(OSError):  # its death shows when the answer is due
                worker.pipe.send(self._task.argument(worker.work))

    def _start(self) -> _Worker:
        ours, theirs = self._context.Pipe()
        forks = self._context.get_start_method() == "fork"
        inherited = [ours, *(worker.pipe for worker in self._workers)] if forks else []
        process = self._context.Process(
            target=_serve, args=(self._task, theirs, inherited, self._initializer)
        )
        try:
            process.start()
        except UNPICKLABLE as error:
            raise InputError(
                f"fun cannot be sent to a worker process ({error}). Define it at the top level of "
                "a module, or pass executor=ThreadPoolExecutor(n)."
            ) from error
        finally:
            theirs.close()
        self._workers.append(worker := _Worker(process, ours))
        return worker

    def _answer(self, worker: _Worker) -> Outcome | None:
        alive = worker.process.is_alive()
        with suppress(EOFError, OSError):
            while worker.pipe.poll():
                if answer := worker.pipe.recv():
                    return answer  # type: ignore[no-any-return]
                worker.has_started = True
            if alive:
                return None
        status = self._bury(worker)
        if not worker.has_started:
            error = WorkerError(
                f"A worker process ended with status {status} before it could run fun. Define fun "
                'in a module or a script, and call minimize under if __name__ == "__main__":.'
            )
            return Outcome(reason=str(error), error=error, fatal=True)
        return died(status)

    def _bury(self, worker: _Worker) -> int:
        worker.pipe.close()
        worker.process.join(EXIT_SECONDS)
        worker.process.kill()
        worker.process.join()
        self._workers.remove(worker)
        return int(worker.process.exitcode)


def _serve(task: Task, pipe: Any, inherited: list[Any], initializer: Any) -> None:
    for other in inherited:  # else no worker would see the end of its pipe if the parent is killed
        other.close()
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent decides what Ctrl-C ends
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    seed_once()
    if initializer:
        initializer()
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            outcome = task(pipe.recv())
            try:
                pipe.send(outcome)
            except UNPICKLABLE as error:
                refused = InputError(f"fun must return plain numbers from a worker: {error}")
                pipe.send(Outcome(reason=str(refused), error=refused, fatal=True))

"""Making the runs that a store lacks: the one loop under `compare` and `askopt bench`."""

import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing, nullcontext
from typing import Any, cast

import attrs

from askopt.comparison.store import Record, Run, Store
from askopt.core import WorkerError
from askopt.drivers.signals import terminating_cleanly
from askopt.drivers.workers.pools import InlinePool, Pool
from askopt.drivers.workers.tasks import Outcome, Work

BAR_WIDTH, LOG_LINES = 20, 20


@attrs.frozen(eq=False)
class RunTask:
    """Lets a pool make whole runs, where under `minimize` it makes single evaluations."""

    perform: Callable[[Run], Record]

    def argument(self, work: Any) -> Any:
        """Give the run itself."""
        return work

    def __call__(self, run: Run) -> Outcome:
        """Make the run, on the worker."""
        try:
            return Outcome(self.perform(run))
        except Exception as error:
            return Outcome(reason=traceback.format_exc(), error=error, fatal=True)

    def stop(self) -> None:
        """Do nothing, since a run ends only with its process."""


def complete(
    runs: Iterable[Run],
    store: Store,
    pool: Pool,
    *,
    progress: bool | None = None,
    name_of: Callable[[Run], str] = lambda run: f"{run.experiment} on {run.problem}",
    is_worth_keeping: Callable[[Record], bool] = lambda record: True,
) -> dict[Run, Record]:
    """Give the record of each run. Those that `store` lacks are made, and kept as each ends.

    The pool, whose task is a `RunTask`, is closed. `name_of` names a run in an error.
    """
    records = {run: store.get(run) for run in runs}
    waiting = deque(run for run, record in records.items() if record is None)
    counter, running = _Counter(len(records) - len(waiting), len(records), progress), 0
    signals = nullcontext() if isinstance(pool, InlinePool) else terminating_cleanly()
    with signals, closing(counter), closing(pool):
        while waiting or running:
            while waiting and running < pool.capacity:
                pool.submit(cast(Work, waiting.popleft()))
                running += 1
            ended = cast(list[tuple[Run, Outcome]], pool.finished(wait=True))
            for run, outcome in sorted(ended, key=lambda each: each[1].error is not None):
                if outcome.error:
                    raise _explained(outcome, f"{name_of(run)} with seed {run.seed}")
                if is_worth_keeping(outcome.value):
                    store.put(run, outcome.value)
                records[run], running = outcome.value, running - 1
                counter.advance()
    return cast(dict[Run, Record], records)


def _explained(outcome: Outcome, name: str) -> BaseException:
    if not (outcome.fatal and (error := outcome.error)):
        return WorkerError(f"The run of {name} was lost. {outcome.reason}")
    # An error from another process has left its traceback there.
    remote = f":\n{outcome.reason}" if error.__traceback__ is None else "."
    error.add_note(f"This stopped the run of {name}{remote}")
    return error


class _Counter:
    """Counts runs on standard error: as a bar on a terminal or in a notebook, and else in lines."""

    def __init__(self, done: int, total: int, wanted: bool | None) -> None:
        self._redraws = bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
        self._shows = self._redraws if wanted is None else wanted
        self._done, self._total, self._line = done, total, ""
        self._done_before, self._began = done, time.monotonic()
        self._draw()

    def advance(self) -> None:
        self._done += 1
        step = 1 if self._redraws else max(1, self._total // LOG_LINES)
        if self._done == self._total or self._done % step == 0:
            self._draw()

    def close(self) -> None:
        if self._shows and self._redraws:
            print(file=sys.stderr)

    def _draw(self) -> None:
        if not self._shows:
            return
        done, total = self._done, self._total
        line = f"{done:,} of {total:,} runs"
        if self._done_before < done < total:
            left = (time.monotonic() - self._began) / (done - self._done_before) * (total - done)
            line += f", {left / 60:,.0f} min left" if left > 90 else f", {left:.0f} s left"
        if self._redraws:
            line = f"\r[{'#' * (BAR_WIDTH * done // total):<{BAR_WIDTH}}] {line}"
            line = self._line = line.ljust(len(self._line))
        print(line, end="" if self._redraws else "\n", file=sys.stderr, flush=True)

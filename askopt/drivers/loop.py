"""Keeping a pool of workers busy with an optimizer's candidates."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from itertools import islice

import numpy as np

from askopt.base.errors import AskoptError, InputError, ProgramError
from askopt.core.scoring import parts_of
from askopt.drivers.signals import terminating_cleanly
from askopt.drivers.workers.pools import InlinePool, Pool
from askopt.drivers.workers.tasks import Outcome, Work
from askopt.study import Candidate, Optimizer, study_of
from askopt.study.results.log import Rows
from askopt.study.settings import MAX_ASK
from askopt.study.storage.stored_study import Superseded

# How many failures of each kind may come before any success, until the set-up is blamed.
TOLERATED = {"likely": 0, "probable": 2, "possible": 19}
PORTION = 16  # candidates for each ask; with very many workers, asks for each filling
LOOK_SECONDS = 10.0  # between looks for the candidates of processes that have died
_SHAPES = {  # by whether the goals go by name
    True: "fun must return a dict of the outputs that the goals name.",
    False: "fun must return f, or a tuple (f, ineq) or (f, ineq, eq), with the constraints that "
    "Problem(..., ineq=, eq=) declares.",
}


class Loop:
    """Asks whenever a worker is free, and tells each result as it comes.

    A `synchronous` one asks only when all are free, so that timing leaves no trace. `on_result`
    stops the asking by returning True; what is running is then still awaited. With `one_by_one` it
    sees the optimizer after each result; otherwise, after all that came in together.
    """

    def __init__(
        self,
        optimizer: Optimizer,
        pool: Pool,
        on_result: Callable[[Outcome], object],
        *,
        synchronous: bool = False,
        vectorized: bool = False,
        batch_size: int | None = None,
        one_by_one: bool = False,
        say: Callable[[str], object] = lambda text: None,
    ) -> None:
        self._optimizer, self._pool, self._on_result = optimizer, pool, on_result
        self._synchronous, self._vectorized = synchronous or vectorized, vectorized
        self._batch_size, self._one_by_one, self._say = batch_size, one_by_one, say
        self._untold: deque[tuple[Work, Outcome]] = deque()
        self._doubtful: list[tuple[Work, Outcome]] = []  # untold until a success
        self._running: dict[int, Work] = {}  # by identity
        self._stopping = False
        self._objection: AskoptError | None = None  # is raised once the running ones are in
        self._looked_at, self._pause = time.monotonic(), 0.0
        self._study = study_of(optimizer)
        self._study.has_a_loop = True

    def run(self) -> None:
        """Go on until there is nothing to ask and nothing to wait for. The pool is closed."""
        with nullcontext() if isinstance(self._pool, InlinePool) else terminating_cleanly():
            try:
                while self._feed() or self._waits_for_others():
                    self._untold += self._pool.finished(wait=bool(self._running))
                    while self._untold:
                        self._take_in(1 if self._one_by_one else len(self._untold))
                    if self._pool.lacks_workers and (self._stopping or self._is_over):
                        return self._optimizer.release(_ids(self._running.values()))
                self._settle_doubts()
                if self._objection:
                    raise self._objection
                if self._doubtful and not self._stopping:
                    raise _blaming_the_set_up(*self._doubtful[-1])
            except BaseException:
                self._rescue()
                raise
            finally:
                self._pool.close()

    def _feed(self) -> bool:
        """Fill the free workers, and say whether any is busy."""
        free = self._pool.capacity - len(self._running)
        if not (self._stopping or free <= 0 or (self._synchronous and self._running)):
            try:
                self._ask(free)
            except Superseded as error:
                self._stopping, self._objection = True, error
        return bool(self._running)

    def _ask(self, free: int) -> None:
        optimizer = self._optimizer
        if time.monotonic() > self._looked_at + LOOK_SECONDS:
            _, self._looked_at = optimizer.abandoned, time.monotonic()  # they then come first
        if self._vectorized:
            batch = optimizer.ask(self._batch_size and self._round(self._batch_size * free))
            size = self._batch_size or -(-len(batch) // free) or 1
            self._submit([batch[start : start + size] for start in range(0, len(batch), size)])
        elif self._synchronous:
            self._submit(list(optimizer.ask(self._round(free))))
        else:
            # In portions, or workers that end together would all wait for the last one's point.
            portion = max(PORTION, self._pool.capacity // PORTION)
            while free and (works := list(optimizer.ask(min(free, portion)))):
                self._submit(works)
                free -= len(works)

    def _round(self, size: int) -> int:
        """After a kill, the round that was cut short ends before the next one begins."""
        return min(len(self._optimizer.abandoned) or size, size, MAX_ASK)

    def _submit(self, works: Sequence[Work]) -> None:
        for work in works:
            self._pool.submit(work)
            self._running[id(work)] = work

    def _waits_for_others(self) -> bool:
        """Stay while other processes run the last candidates, to take over if they die."""
        if self._stopping or self._doubtful or not (count := self._study.run_elsewhere()):
            return False
        if self._is_over:
            return False
        if not self._pause:
            self._say(f"Waiting for {count:,} evaluation(s) that other processes are running.")
        self._pause = min(1.5 * self._pause or 0.05, LOOK_SECONDS)
        time.sleep(self._pause)
        return True

    @property
    def _is_over(self) -> bool:
        deadline = self._study.run.deadline
        return self._optimizer.done or (deadline is not None and time.monotonic() >= deadline)

    @property
    def _has_succeeded(self) -> bool:
        with self._study.reading():
            return self._study.run.ledger.has_succeeded

    def _settle_doubts(self) -> None:
        """A success, here or in another process, shows that the set-up was not at fault."""
        while self._doubtful and self._has_succeeded:
            self._tell(*self._doubtful.pop(0))

    def _take_in(self, count: int) -> None:
        """Record results in one write, or a slow disk would set the pace for all the workers."""
        ended = list(islice(self._untold, count))
        with self._study.together() if count > 1 else nullcontext():
            for work, outcome in ended:
                self._record(work, outcome)
        for work, _ in ended:
            del self._running[id(work)]
            self._stopping |= bool(self._on_result(self._untold.popleft()[1]))

    def _record(self, work: Work, outcome: Outcome) -> None:
        error = outcome.error
        if outcome.objection:
            self._stopping, self._objection = True, outcome.objection
        elif outcome.reason is None:
            while self._doubtful:
                self._tell(*self._doubtful.pop(0))
        elif error and outcome.fatal:
            raise error
        elif (
            isinstance(error, ProgramError) and error.doubt in TOLERATED and not self._has_succeeded
        ):
            if len(self._doubtful) >= TOLERATED[error.doubt]:
                raise _blaming_the_set_up(work, outcome)
            return self._doubtful.append((work, outcome))
        else:
            self._settle_doubts()
        return self._tell(work, outcome)

    def _tell(self, work: Work, outcome: Outcome) -> None:
        """Record an outcome. If another process has done so too, neither success is lost."""
        optimizer, value = self._optimizer, outcome.value
        try:
            if isinstance(value, Rows):
                self._study.finish(value)
            elif outcome.reason is not None:
                optimizer.fail(work, outcome.reason)
            else:
                f, ineq, eq = parts_of(value, optimizer.problem.n_objectives)
                optimizer.tell(work, f, ineq=ineq, eq=eq)
        except InputError as error:
            if outcome.reason is not None:
                return
            if np.isin(_ids([work]), optimizer.pending.ids).all():
                raise InputError(f"{_SHAPES[optimizer.problem.goals.by_name]} {error}") from None
            if isinstance(value, Rows):
                self._study.add(value)
            else:
                f, ineq, eq = parts_of(value, optimizer.problem.n_objectives)
                optimizer.add(work.x, f, ineq=ineq, eq=eq, strict=False)

    def _rescue(self) -> None:
        """Keep the successes that are in. A failure may be the doing of what has stopped us."""
        for work, outcome in (*self._untold, *self._pool.finished(wait=False)):
            if outcome.reason is None:
                with suppress(AskoptError):
                    self._tell(work, outcome)


def _ids(works: Iterable[Work]) -> list[int]:
    return [c.id for work in works for c in ([work] if isinstance(work, Candidate) else work)]


def _blaming_the_set_up(work: Work, outcome: Outcome) -> ProgramError:
    error = outcome.error
    assert isinstance(error, ProgramError)
    return ProgramError(
        f"{error}\nNothing has succeeded yet, so the study has stopped, and no budget was spent on "
        f"this. Mend the set-up and run again. If candidate {_ids([work])[0]} simply has no "
        "result, put the words that show it in fail_on, or record it as failed first.",
        error.doubt,
    )

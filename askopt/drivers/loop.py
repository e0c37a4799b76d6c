"""Keeping a pool of workers busy with an optimizer's candidates."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from itertools import islice

import numpy as np

from askopt.base.errors import AskoptError, InputError, ProgramError
from askopt.drivers.signals import terminating_cleanly
from askopt.drivers.workers.pools import InlinePool, Pool
from askopt.drivers.workers.tasks import Outcome, Work
from askopt.study import Candidate, Optimizer
from askopt.study.arguments import parts_of

# How many failures of each kind may come before any success, until the set-up is blamed.
TOLERATED = {"likely": 0, "probable": 2, "possible": 19}
PORTION = 16  # candidates for each ask; with very many workers, asks for each filling
LOOK_SECONDS = 10.0  # between looks for the candidates of processes that have died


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
        one_by_one: bool = False,
        say: Callable[[str], object] = lambda text: None,
    ) -> None:
        self._optimizer, self._pool, self._on_result = optimizer, pool, on_result
        self._synchronous, self._vectorized = synchronous or vectorized, vectorized
        self._one_by_one, self._say = one_by_one, say
        self._untold: deque[tuple[Work, Outcome]] = deque()
        self._doubtful: list[tuple[Candidate, ProgramError]] = []  # untold until a success
        self._running: dict[int, Work] = {}  # by identity
        history = optimizer.history  # an earlier model's successes say nothing for this one
        self._stale = int((~history.fits & ~history.failed & ~history.added).sum())
        self._stopping = False
        self._looked_at, self._pause = time.monotonic(), 0.0
        if optimizer._stored:
            optimizer._stored.has_a_loop = True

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
                if self._doubtful and not self._stopping:
                    raise _blaming_the_set_up(*self._doubtful[-1])
            except BaseException:
                self._rescue()
                raise
            finally:
                self._pool.close()

    def _feed(self) -> bool:
        """Fill the free workers, and say whether any is busy."""
        optimizer, free = self._optimizer, self._pool.capacity - len(self._running)
        if self._stopping or free <= 0 or (self._synchronous and self._running):
            return bool(self._running)
        if time.monotonic() > self._looked_at + LOOK_SECONDS:
            _, self._looked_at = optimizer.abandoned, time.monotonic()  # they then come first
        if self._vectorized:
            size = -(-len(batch := optimizer.ask()) // free) or 1
            self._submit([batch[start : start + size] for start in range(0, len(batch), size)])
        elif self._synchronous:
            # After a kill, the round that was cut short ends before the next one begins.
            self._submit(list(optimizer.ask(min(len(optimizer.abandoned), free) or free)))
        else:
            # In portions, or workers that end together would all wait for the last one's point.
            portion = max(PORTION, self._pool.capacity // PORTION)
            while free and (works := list(optimizer.ask(min(free, portion)))):
                self._submit(works)
                free -= len(works)
        return bool(self._running)

    def _submit(self, works: Sequence[Work]) -> None:
        for work in works:
            self._pool.submit(work)
            self._running[id(work)] = work

    def _waits_for_others(self) -> bool:
        """Stay while other processes run the last candidates, to take over if they die."""
        stored = self._optimizer._stored
        if self._stopping or self._doubtful or not (stored and (count := stored.run_elsewhere())):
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
        deadline = self._optimizer._run.deadline
        return self._optimizer.done or (deadline is not None and time.monotonic() >= deadline)

    @property
    def _has_succeeded(self) -> bool:
        return self._optimizer.failures < self._optimizer.evaluations - self._stale

    def _settle_doubts(self) -> None:
        """A success, here or in another process, shows that the set-up was not at fault."""
        while self._doubtful and self._has_succeeded:
            self._fail(*self._doubtful.pop(0))

    def _take_in(self, count: int) -> None:
        """Record results in one write, or a slow disk would set the pace for all the workers."""
        ended, stored = list(islice(self._untold, count)), self._optimizer._stored
        with stored.together() if stored and count > 1 else nullcontext():
            for work, outcome in ended:
                self._record(work, outcome)
        for work, _ in ended:
            del self._running[id(work)]
            self._stopping |= bool(self._on_result(self._untold.popleft()[1]))

    def _record(self, work: Work, outcome: Outcome) -> None:
        error = outcome.error
        if outcome.reason is None:
            while self._doubtful:
                self._fail(*self._doubtful.pop(0))
            return self._tell(work, outcome)
        if error and outcome.fatal:
            raise error
        doubt = error.doubt if isinstance(error, ProgramError) else None
        if doubt not in TOLERATED or self._has_succeeded:
            self._settle_doubts()
            return self._fail(work, outcome.reason)
        assert isinstance(work, Candidate)
        assert isinstance(error, ProgramError)
        if len(self._doubtful) >= TOLERATED[doubt]:
            raise _blaming_the_set_up(work, error)
        return self._doubtful.append((work, error))

    def _fail(self, work: Work, reason: object) -> None:
        with suppress(InputError):  # another process has given it a result meanwhile
            self._optimizer.fail(work, reason)

    def _tell(self, work: Work, outcome: Outcome) -> None:
        optimizer = self._optimizer
        f, ineq, eq = parts_of(outcome.value, optimizer.problem.n_objectives)
        try:
            try:
                optimizer.tell(work, f, ineq=ineq, eq=eq, x=outcome.x, info=outcome.info)
            except InputError:
                if np.isin(_ids([work]), optimizer.pending.ids).all():
                    raise
                # Another process has finished it too. Neither result is to be lost.
                optimizer.add(
                    outcome.x or work.x, f, ineq=ineq, eq=eq, info=outcome.info, strict=False
                )
        except InputError as error:
            raise InputError(
                "fun must return f, or a tuple (f, ineq) or (f, ineq, eq), with the constraints "
                f"that Problem(..., ineq=, eq=) declares. {error}"
            ) from None

    def _rescue(self) -> None:
        """Keep the successes that are in. A failure may be the doing of what has stopped us."""
        for work, outcome in (*self._untold, *self._pool.finished(wait=False)):
            if outcome.reason is None:
                with suppress(AskoptError):
                    self._tell(work, outcome)


def _ids(works: Iterable[Work]) -> list[int]:
    return [c.id for work in works for c in ([work] if isinstance(work, Candidate) else work)]


def _blaming_the_set_up(candidate: Candidate, error: ProgramError) -> ProgramError:
    return ProgramError(
        f"{error}\nNothing has succeeded yet, so the study has stopped, and no budget was spent on "
        f"this. Mend the set-up and run again. If candidate {candidate.id} simply has no result, "
        "put the words that show it in fail_on, or record it as failed first.",
        error.doubt,
    )

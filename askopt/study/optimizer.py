"""The object that the user holds."""

import math
from array import array
from collections.abc import Iterable, Mapping
from threading import RLock
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from askopt.algorithms.srde import SRDE
from askopt.core import checks
from askopt.core.algorithm import Algorithm
from askopt.core.arrays import Floats, read_only
from askopt.core.errors import InputError, brief, refusal
from askopt.core.problem import Problem
from askopt.core.scaling import Scaling
from askopt.study.candidates import Batch, Candidate
from askopt.study.history import ADDED, History, Log, total_violation
from askopt.study.outputs import read_ids, read_info, read_outputs, why_failed
from askopt.study.result import Result
from askopt.study.search import Search, Ticket, points_of
from askopt.study.status import Status

MAX_ASK = 1_000_000

What: TypeAlias = Candidate | int | Iterable[Candidate | int]
Constraints: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None
Points: TypeAlias = ArrayLike | Mapping[str, Any] | list[Mapping[str, Any]]


class Optimizer:
    """Hands out points with `ask`, and learns their results from `tell`.

    With no `algorithm` it uses askopt's default, now `SRDE()`. The run is `done` after `budget`
    evaluations, at a feasible point as good as `target`, or when the first `max_initial_failures`
    evaluations have all failed. A call that raises `InputError` has changed nothing. Threads may
    share one optimizer.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm | None = None,
        *,
        budget: int | None = None,
        seed: int | None = None,
        target: float | None = None,
        max_initial_failures: int | None = 100,
    ) -> None:
        if not isinstance(problem, Problem):
            raise refusal("problem", "an askopt.Problem", problem, "Wrap bounds in Problem(...).")
        self._problem = problem
        self._algorithm = _checked_algorithm(SRDE() if algorithm is None else algorithm)
        self._budget = None if budget is None else checks.whole("budget", budget, 1)
        self._target = None if target is None else checks.number("target", target)
        self._patience: float = math.inf
        if max_initial_failures is not None:
            self._patience = checks.whole("max_initial_failures", max_initial_failures, 1)

        entropy = np.random.SeedSequence(None if seed is None else checks.whole("seed", seed, 0))
        self._seed: Any = entropy.entropy
        # Streams of its own, so that a simulator seeded alike does not draw the same numbers.
        for_search, for_simulator = (
            np.random.SeedSequence(self._seed, spawn_key=(0xA5C0, stream)) for stream in (0, 1)
        )
        self._run_key = int(for_simulator.generate_state(1)[0])
        self._sign = -1.0 if problem.maximize else 1.0
        scaling, rng = Scaling(problem, self._budget), np.random.default_rng(for_search)
        self._search = Search(self._algorithm, scaling, self._sign, rng)

        self._log = Log(problem)
        self._pending: dict[int, Ticket] = {}
        self._row_of = array("i")  # each id's row of the log, once it has finished
        self._evaluations = self._failures = 0
        self._target_reached = False
        self._lock = RLock()

    def ask(self, n: int | None = None) -> Batch:
        """Hand out the algorithm's natural batch, or exactly `n` candidates.

        The natural batch is empty while it waits for pending results. `ask(n)` never waits, and is
        short only at the end of the budget or of a finite space. Both are empty once `done`.
        """
        if n is not None and not (type(n) is int and 0 <= n <= MAX_ASK):
            n = checks.whole("n", n, 0, MAX_ASK)
        with self._lock:
            first = len(self._row_of)
            room = MAX_ASK if self._budget is None else self._budget - first
            tickets = []
            if room and not self.done:
                count = self._search.natural_count(busy=bool(self._pending)) if n is None else n
                tickets = self._search.take(min(count, room), top_up=n is not None)
            ids = range(first, first + len(tickets))
            self._pending.update(zip(ids, tickets, strict=True))
            self._row_of.extend([-1] * len(ids))
            return Batch(ids, points_of(tickets, self._problem.size), self._problem, self._run_key)

    def tell(
        self,
        what: What,
        f: ArrayLike,
        *,
        ineq: Constraints = None,
        eq: Constraints = None,
        x: Points | None = None,
        info: Any = None,
    ) -> None:
        """Record the result of a candidate or an id, or one row of results for each of several.

        Constraints come in order or as a dict by name. A NaN or infinite output is a failure. `x`
        is the point that was really run, if it differs. `info` is a note of plain data for the
        history. Telling the same result again does nothing; a different one is an error.
        """
        ids, claimed = read_ids(what)
        outputs = read_outputs(self._problem, len(ids), f, ineq, eq)
        ran = None if x is None else self._problem.points(x)
        if ran is not None and len(ran) != len(ids):
            raise InputError(f"x must have {len(ids)} point(s), one per result, got {len(ran)}.")
        notes = None if info is None else read_info(info, len(ids))
        self._finish(ids, claimed, outputs, self._mark_failures(outputs), ran=ran, notes=notes)

    def fail(self, what: What, reason: object = "", *, retry: bool = False) -> None:
        """Record that evaluations gave no result. They cost budget, and rank below every success.

        With `retry` the same x comes out of the next `ask`, under a new id.
        """
        ids, claimed = read_ids(what)
        outputs = np.full((len(ids), 1 + self._problem.n_ineq + self._problem.n_eq), np.nan)
        reasons = dict.fromkeys(range(len(ids)), str(reason) or "failed")
        self._finish(ids, claimed, outputs, reasons, retry=checks.flag("retry", retry))

    def add(
        self, x: Points, f: ArrayLike, *, ineq: Constraints = None, eq: Constraints = None
    ) -> None:
        """Take in results from elsewhere, one point or many, at no cost to the budget.

        They count for the best at once, steer the search, and are not proposed again.
        """
        points = self._problem.points(x)
        outputs = read_outputs(self._problem, len(points), f, ineq, eq)
        with self._lock:
            self._record([ADDED] * len(points), points, outputs, self._mark_failures(outputs))
            self._search.add(points, outputs)

    def enqueue(self, x: Points) -> None:
        """Have one point or many handed out before the algorithm's own."""
        points = self._problem.points(x)
        with self._lock:
            self._search.enqueue(points)

    @property
    def problem(self) -> Problem:
        """The problem that is being optimized."""
        return self._problem

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm that proposes the points."""
        return self._algorithm

    @property
    def budget(self) -> int | None:
        """The most evaluations that will be handed out."""
        return self._budget

    @property
    def seed(self) -> int:
        """The seed that repeats this run: the one given, or else the one drawn."""
        return int(self._seed)

    @property
    def evaluations(self) -> int:
        """The number of finished evaluations: failures count, and added results do not."""
        return self._evaluations

    @property
    def failures(self) -> int:
        """The number of finished evaluations that failed."""
        return self._failures

    @property
    def pending(self) -> Batch:
        """The candidates that were handed out and have no result yet."""
        with self._lock:
            x = points_of(list(self._pending.values()), self._problem.size)
            return Batch(list(self._pending), x, self._problem, self._run_key)

    @property
    def status(self) -> Status:
        """Whether the run goes on, or why it has ended."""
        with self._lock:
            if self._target_reached:
                return Status.TARGET_REACHED
            if self._failures == self._evaluations >= self._patience:
                return Status.ALL_FAILED
            if self._pending:
                return Status.RUNNING
            if self._search.exhausted:
                ending = Status.SPACE_EXHAUSTED
            elif self._evaluations == self._budget:
                ending = Status.BUDGET_SPENT
            elif self._search.converged:
                ending = Status.CONVERGED
            else:
                return Status.RUNNING
            return Status.ALL_FAILED if self._failures == self._evaluations > 0 else ending

    @property
    def done(self) -> bool:
        """Whether the run has ended. Pending results can still be told."""
        return self.status is not Status.RUNNING

    @property
    def history(self) -> History:
        """Every result so far, as columns."""
        return History(self._log)

    @property
    def result(self) -> Result | None:
        """The best point so far, or None until one evaluation has succeeded."""
        with self._lock:
            if (row := self._log.best()) is None:
                return None
            x, outputs = self._log.x(row, row + 1)[0], self._log.outputs(row, row + 1)
            violation = float(total_violation(self._problem, outputs)[0])
            return Result(
                x=read_only(x),
                params=self._problem.params(x),
                f=float(outputs[0, 0]),
                ineq=read_only(outputs[0, 1 : 1 + self._problem.n_ineq]),
                eq=read_only(outputs[0, 1 + self._problem.n_ineq :]),
                feasible=violation == 0,
                violation=violation,
                evaluations=self._evaluations,
                failures=self._failures,
                status=self.status,
                history=self.history,
            )

    def __repr__(self) -> str:
        return (
            f"<Optimizer: {type(self._algorithm).__name__}, {self._evaluations:,} evaluations, "
            f"{len(self._pending):,} pending, {self.status}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=RLock())

    def _mark_failures(self, outputs: Floats) -> dict[int, str]:
        """Set f to NaN in the rows that are not finite, and give the reason for each."""
        finite = np.isfinite(outputs)
        if np.count_nonzero(finite) == finite.size:
            return {}
        failed = np.flatnonzero(~finite.all(axis=1)).tolist()
        reasons = {row: why_failed(self._problem, outputs[row]) for row in failed}
        outputs[failed, 0] = np.nan
        return reasons

    def _finish(
        self,
        ids: list[int],
        claimed: Floats | None,
        outputs: Floats,
        reasons: dict[int, str],
        *,
        ran: Floats | None = None,
        notes: list[Any] | None = None,
        retry: bool = False,
    ) -> None:
        with self._lock:
            if len(self._pending.keys() & ids) < len(ids):
                new = self._without_repeats(ids, outputs, ran)
                ids, outputs, notes = (
                    [ids[i] for i in new],
                    outputs[new],
                    notes and [notes[i] for i in new],
                )
                reasons = {row: reasons[i] for row, i in enumerate(new) if i in reasons}
                claimed = None if claimed is None else np.atleast_2d(claimed)[new]
                ran = None if ran is None else ran[new]
            tickets = [self._pending[id] for id in ids]
            asked = points_of(tickets, self._problem.size)
            if claimed is not None and claimed.tobytes() != asked.tobytes():
                raise InputError(
                    "what must come from this optimizer, got other points under the ids "
                    f"{brief(ids)}. Bring in results from elsewhere with add()."
                )

            first = len(self._log)
            self._record(ids, asked if ran is None else ran, outputs, reasons)
            for row, id in enumerate(ids, first):
                self._row_of[id] = row
                del self._pending[id]
            if notes:
                self._log.notes.update(enumerate(notes, first))
            self._evaluations += len(ids)
            self._failures += len(reasons)
            if retry:
                self._search.retry(tickets)
            else:
                self._search.report(tickets, outputs, ran)

    def _without_repeats(self, ids: list[int], outputs: Floats, ran: Floats | None) -> list[int]:
        """Find the rows that are news, refusing unknown ids and contradictions."""
        new: dict[int, int] = {}
        for i, id in enumerate(ids):
            if not 0 <= id < len(self._row_of):
                known = f"from 0 to {len(self._row_of) - 1}" if self._row_of else "none yet"
                raise InputError(f"what must be an id that ask() gave ({known}), got {id}.")
            if id in self._pending:
                first = new.setdefault(id, i)
                earlier, earlier_x = outputs[first], None if ran is None else ran[first]
            else:
                row = self._row_of[id]
                earlier, earlier_x = (
                    self._log.outputs(row, row + 1)[0],
                    self._log.x(row, row + 1)[0],
                )
            both_failed = np.isnan(earlier[0]) and np.isnan(outputs[i, 0])
            if not (both_failed or np.array_equal(earlier, outputs[i])):
                raise _contradiction(id, _described(earlier), _described(outputs[i]))
            if ran is not None and earlier_x is not None and (earlier_x != ran[i]).any():
                raise _contradiction(
                    id, f"x={brief(earlier_x.tolist())}", f"x={brief(ran[i].tolist())}"
                )
        return list(new.values())

    def _record(self, ids: list[int], x: Floats, outputs: Floats, reasons: dict[int, str]) -> None:
        first = len(self._log)
        self._log.append(ids, x, outputs)
        if reasons:
            self._log.reasons.update((first + row, reason) for row, reason in reasons.items())
        if self._target is not None:
            good = self._sign * outputs[:, 0] <= self._sign * self._target
            if good.any() and (total_violation(self._problem, outputs[good]) == 0).any():
                self._target_reached = True


def _checked_algorithm(algorithm: Any) -> Algorithm:
    if isinstance(algorithm, type):
        cure = f"That is a class; make an instance of it: {algorithm.__name__}()."
    elif isinstance(algorithm, Algorithm):
        return algorithm
    else:
        cure = "Try askopt.SRDE(). An operator goes into an algorithm, by keyword."
    raise refusal("algorithm", "an object with start, ask and tell methods", algorithm, cure)


def _described(outputs: Floats) -> str:
    if np.isnan(outputs[0]):
        return "a failure"
    return f"f={outputs[0]}" + (
        f" with constraints {brief(outputs[1:].tolist())}" * (len(outputs) > 1)
    )


def _contradiction(id: int, earlier: str, now: str) -> InputError:
    return InputError(
        f"Candidate {id} already has {earlier}, got {now}. A finished evaluation cannot change; "
        "bring in a further result with add()."
    )

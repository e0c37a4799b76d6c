"""The object that the user holds."""

import math
from collections.abc import Iterable, Mapping
from threading import RLock
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from askopt.algorithms.srde import SRDE
from askopt.core import checks
from askopt.core.algorithm import Algorithm
from askopt.core.arrays import read_only
from askopt.core.errors import InputError, refusal
from askopt.core.problem import Problem
from askopt.core.scaling import Scaling
from askopt.study.candidates import Batch, Candidate
from askopt.study.history import History, total_violation
from askopt.study.ledger import Ledger, Report
from askopt.study.outputs import mark_failures, ordinary_outputs, read_ids, read_info, read_outputs
from askopt.study.result import Result
from askopt.study.search import Search, points_of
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
        target = None if target is None else checks.number("target", target)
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
        scaling, rng = Scaling(problem, self._budget), np.random.default_rng(for_search)
        self._search = Search(self._algorithm, scaling, -1.0 if problem.maximize else 1.0, rng)

        self._ledger = Ledger(problem, target)
        self._lock = RLock()

    def ask(self, n: int | None = None) -> Batch:
        """Hand out the algorithm's natural batch, or exactly `n` candidates.

        The natural batch is empty while it waits for pending results. `ask(n)` never waits, and is
        short only at the end of the budget or of a finite space. Both are empty once `done`.
        """
        if n is not None and not (type(n) is int and 0 <= n <= MAX_ASK):
            n = checks.whole("n", n, 0, MAX_ASK)
        with self._lock:
            ledger, tickets = self._ledger, []
            room = MAX_ASK if self._budget is None else self._budget - ledger.issued
            if room and not (ledger.target_reached or self._hopeless):
                count = self._search.natural_count(busy=bool(ledger.pending)) if n is None else n
                tickets = self._search.take(min(count, room), top_up=n is not None)
            ids = ledger.issue(tickets)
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
        if type(what) is Candidate and x is None and info is None:
            with self._lock:
                values = ordinary_outputs(self._problem, f, ineq, eq)
                if values and (ticket := self._ledger.finish_ordinary(what, values)):
                    return self._search.report_one(*ticket, values)
        ids, claimed = read_ids(what)
        outputs = read_outputs(self._problem, len(ids), f, ineq, eq)
        ran = None if x is None else self._problem.points(x)
        if ran is not None and len(ran) != len(ids):
            raise InputError(f"x must have {len(ids)} point(s), one per result, got {len(ran)}.")
        notes = None if info is None else read_info(info, what, len(ids))
        reasons = mark_failures(self._problem, outputs)
        return self._finish(Report(ids, claimed, outputs, reasons, ran, notes))

    def fail(self, what: What, reason: object = "", *, retry: bool = False) -> None:
        """Record that evaluations gave no result. They cost budget, and rank below every success.

        With `retry` the same x comes out of the next `ask`, under a new id.
        """
        ids, claimed = read_ids(what)
        outputs = np.full((len(ids), 1 + self._problem.n_ineq + self._problem.n_eq), np.nan)
        reasons = dict.fromkeys(range(len(ids)), str(reason) or "failed")
        self._finish(Report(ids, claimed, outputs, reasons), retry=checks.flag("retry", retry))

    def add(
        self, x: Points, f: ArrayLike, *, ineq: Constraints = None, eq: Constraints = None
    ) -> None:
        """Take in results from elsewhere, one point or many, at no cost to the budget.

        They count for the best at once, steer the search, and are not proposed again.
        """
        points = self._problem.points(x)
        outputs = read_outputs(self._problem, len(points), f, ineq, eq)
        with self._lock:
            self._ledger.add(points, outputs, mark_failures(self._problem, outputs))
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
        return self._ledger.evaluations

    @property
    def failures(self) -> int:
        """The number of finished evaluations that failed."""
        return self._ledger.failures

    @property
    def pending(self) -> Batch:
        """The candidates that were handed out and have no result yet."""
        with self._lock:
            x = points_of(list(self._ledger.pending.values()), self._problem.size)
            return Batch(list(self._ledger.pending), x, self._problem, self._run_key)

    @property
    def status(self) -> Status:
        """Whether the run goes on, or why it has ended."""
        with self._lock:
            if self._ledger.target_reached:
                return Status.TARGET_REACHED
            if self._hopeless:
                return Status.ALL_FAILED
            if self._ledger.pending:
                return Status.RUNNING
            if self._search.exhausted:
                ending = Status.SPACE_EXHAUSTED
            elif self._ledger.evaluations == self._budget:
                ending = Status.BUDGET_SPENT
            elif self._search.converged:
                ending = Status.CONVERGED
            else:
                return Status.RUNNING
            return Status.ALL_FAILED if self.failures == self.evaluations > 0 else ending

    @property
    def done(self) -> bool:
        """Whether the run has ended. Pending results can still be told."""
        return self.status is not Status.RUNNING

    @property
    def history(self) -> History:
        """Every result so far, as columns."""
        return History(self._ledger.log)

    @property
    def result(self) -> Result | None:
        """The best point so far, or None until one evaluation has succeeded."""
        with self._lock:
            if (row := self._ledger.log.best()) is None:
                return None
            x, outputs = self._ledger.log.x(row, row + 1)[0], self._ledger.log.outputs(row, row + 1)
            violation = float(total_violation(self._problem, outputs)[0])
            return Result(
                x=read_only(x),
                params=self._problem.params(x),
                f=float(outputs[0, 0]),
                ineq=read_only(outputs[0, 1 : 1 + self._problem.n_ineq]),
                eq=read_only(outputs[0, 1 + self._problem.n_ineq :]),
                feasible=violation == 0,
                violation=violation,
                evaluations=self._ledger.evaluations,
                failures=self._ledger.failures,
                status=self.status,
                history=self.history,
            )

    def __repr__(self) -> str:
        return (
            f"<Optimizer: {type(self._algorithm).__name__}, {self.evaluations:,} evaluations, "
            f"{len(self._ledger.pending):,} pending, {self.status}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=RLock())

    @property
    def _hopeless(self) -> bool:
        return self._ledger.failures == self._ledger.evaluations >= self._patience

    def _finish(self, report: Report, *, retry: bool = False) -> None:
        with self._lock:
            tickets, news = self._ledger.finish(report)
            if retry:
                self._search.retry(tickets)
            else:
                self._search.report(tickets, news.outputs, news.ran)


def _checked_algorithm(algorithm: Any) -> Algorithm:
    if isinstance(algorithm, type):
        cure = f"That is a class; make an instance of it: {algorithm.__name__}()."
    elif isinstance(algorithm, Algorithm):
        return algorithm
    else:
        cure = "Try askopt.SRDE(). An operator goes into an algorithm, by keyword."
    raise refusal("algorithm", "an object with start, ask and tell methods", algorithm, cure)

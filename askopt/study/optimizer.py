"""The object that the user holds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from threading import RLock
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from askopt.algorithms.srde import SRDE
from askopt.core import checks
from askopt.core.algorithm import Algorithm, checked_algorithm
from askopt.core.arrays import read_only
from askopt.core.errors import InputError, refusal
from askopt.core.problem import Problem
from askopt.core.scaling import Scaling
from askopt.study.candidates import Batch, Candidate, Origin
from askopt.study.estimate import Estimate
from askopt.study.history import History, total_violation
from askopt.study.ledger import Ledger, Report
from askopt.study.lots import Ticket, points_of, streams_of
from askopt.study.noisy_search import NoisySearch, default_reserve
from askopt.study.outputs import mark_failures, ordinary_outputs, read_ids, read_info, read_outputs
from askopt.study.result import Result
from askopt.study.search import Search
from askopt.study.seeding import fresh_seed, search_generator, simulator_key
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

    On a noisy problem the last `reserve` evaluations choose among the best points and then measure
    the winner afresh. By default that is a tenth of the budget, and at most 2,000.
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
        reserve: int | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise refusal("problem", "an askopt.Problem", problem, "Wrap bounds in Problem(...).")
        self._problem = problem
        self._algorithm = checked_algorithm("algorithm", SRDE() if algorithm is None else algorithm)
        self._budget = None if budget is None else checks.whole("budget", budget, 1)
        target = None if target is None else checks.number("target", target)
        self._patience: float = math.inf
        if max_initial_failures is not None:
            self._patience = checks.whole("max_initial_failures", max_initial_failures, 1)

        if reserve is None:
            reserve = default_reserve(self._budget)
        reserve = checks.whole("reserve", reserve, 0, min((self._budget or math.inf) - 1, MAX_ASK))

        self._seed = fresh_seed() if seed is None else checks.whole("seed", seed, 0)
        self._origin, rng = Origin(problem, simulator_key(self._seed)), search_generator(self._seed)

        # One lucky sample must not reach the target, so a noisy search judges it for itself.
        self._ledger = Ledger(problem, None if problem.noisy else target)
        self._search: Search
        if problem.noisy:
            scaling = Scaling(problem, self._budget and self._budget - reserve)
            self._search = NoisySearch(
                self._algorithm, scaling, rng, self._ledger.log, reserve, target
            )
        else:
            self._search = Search(
                self._algorithm, Scaling(problem, self._budget), rng, problem.maximize
            )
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
            return self._batch(ledger.issue(tickets), tickets)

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
        return self._seed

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
            return self._batch(list(self._ledger.pending), list(self._ledger.pending.values()))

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
            if self._search.on_target and (
                self._search.finished or self.evaluations == self._budget
            ):
                ending = Status.TARGET_REACHED
            elif self._search.exhausted:
                ending = Status.SPACE_EXHAUSTED
            elif self._ledger.evaluations == self._budget:
                ending = Status.BUDGET_SPENT
            elif self._search.finished:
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
            if (best := self._best()) is None:
                return None
            outputs, n_ineq = read_only(best.outputs), self._problem.n_ineq
            violation = float(total_violation(self._problem, outputs[None])[0])
            return Result(
                x=read_only(best.x),
                params=self._problem.params(best.x),
                f=float(outputs[0]),
                ineq=outputs[1 : 1 + n_ineq],
                eq=outputs[1 + n_ineq :],
                samples=best.samples,
                interval=best.interval,
                best_group=read_only(best.group),
                confirmed=best.confirmed,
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

    def _batch(self, ids: Sequence[int], tickets: list[Ticket]) -> Batch:
        streams = streams_of(ids, tickets) if self._search.shares_streams else ids
        return Batch(ids, points_of(tickets, self._problem.size), streams, self._origin)

    def _best(self) -> Estimate | None:
        if isinstance(self._search, NoisySearch):
            return self._search.estimate()
        log = self._ledger.log
        if (row := log.best()) is None:
            return None
        x = log.x(row, row + 1)
        return Estimate(x[0], log.outputs(row, row + 1)[0], group=x)

    def _finish(self, report: Report, *, retry: bool = False) -> None:
        with self._lock:
            tickets, news = self._ledger.finish(report)
            if retry:
                self._search.retry(tickets)
            else:
                self._search.report(tickets, news.outputs, news.ran)

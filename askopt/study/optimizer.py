"""The object that the user holds."""

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from datetime import timedelta
from os import PathLike
from pathlib import Path
from types import EllipsisType
from typing import Any, Self, TypeAlias, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.base.errors import SetupWarning
from askopt.core import Algorithm, InputError, Problem, brief, checked_algorithm, checks, refusal
from askopt.core.labels import in_order
from askopt.core.scoring import ordinary_row
from askopt.study.arguments import (
    NO_POINTS,
    by_id,
    failures,
    read_designs,
    read_ids,
    read_notes,
    read_results,
    read_set_ups,
    read_start,
)
from askopt.study.candidates import Batch, Candidate
from askopt.study.opening import opened
from askopt.study.results.history import History
from askopt.study.results.population_view import PopulationView, view_of
from askopt.study.results.result import Result
from askopt.study.results.status import Status
from askopt.study.revision.revision import Revision
from askopt.study.run import Run
from askopt.study.settings import MAX_ASK, Settings
from askopt.study.storage import saving
from askopt.study.study import Study

What: TypeAlias = Candidate | int | Iterable[Candidate | int]
Outputs: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
Points: TypeAlias = ArrayLike | Mapping[str, Any] | list[Mapping[str, Any]]


class Optimizer:
    """Hands out designs with `ask`, and learns their results from `tell`.

    A call that raises `InputError` has changed nothing. Threads may share one optimizer. When time
    or patience runs out, the pending results are still awaited.

    Args:
        problem: What to optimize.
        algorithm: Proposes the designs. By default it is `Auto()`, or what the study file has.
        budget: End the study after this many evaluations.
        seed: Makes the study repeatable. By default one is drawn.
        target: End the study at a feasible design that is this good.
        path: The study file to keep the study in. Each call is on disk when it returns, the same
            script resumes the study, and several processes may share it.
        max_initial_failures: Give up if this many evaluations fail before any succeeds. Left out,
            it is 100, or what the study file has. None never gives up.
        reserve: On a noisy problem, the last evaluations, which choose among the best designs and
            then measure the winner afresh. By default a tenth of the budget, and at most 2,000.
        x0: A starting design, or several, as numbers or params dicts. They run first, and the
            search begins there.
        time_limit: End the study this long from now: seconds, or a text such as "8h".
        patience: End the study after this many evaluations without a gain above `min_gain`.
        min_gain: A share of the best value, or with several objectives of the front's hypervolume.
        explain: When the search ends, spend up to 2n + 1 runs of the budget on the slopes, prices
            and standard errors that would else be withheld. Left out, it is as in the study file.
        revise: Let a stored study go on with other variables, requirements or goals. The recorded
            outputs are scored again. The earlier runs give an added variable `x0`'s value.
        model: A label for the simulator's set-up, such as "fine mesh". Only results of today's
            set-up can be the answer. Left out, it is what the study file has.
        keep_results: Your word that the last change of set-up alters no output, so that the
            results from before it count.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm | None = None,
        *,
        budget: int | None = None,
        seed: int | None = None,
        target: float | None = None,
        path: str | PathLike[str] | None = None,
        max_initial_failures: int | EllipsisType | None = ...,
        reserve: int | None = None,
        x0: Points | None = None,
        time_limit: float | str | timedelta | None = None,
        patience: float | None = None,
        min_gain: float = 0.0,
        explain: bool | None = None,
        revise: bool | Revision = False,
        model: str | None = None,
        keep_results: bool = False,
    ) -> None:
        if not isinstance(problem, Problem):
            raise refusal("problem", "an askopt.Problem", problem, "Wrap bounds in Problem(...).")
        algorithm = None if algorithm is None else checked_algorithm("algorithm", algorithm)
        settings = Settings.checked(
            budget, seed, target, max_initial_failures, reserve, patience, min_gain, explain
        )
        settings.check_for(problem)
        deadline = (
            None
            if time_limit is None
            else time.monotonic() + checks.duration("time_limit", time_limit)
        )
        resumes = isinstance(path, str | PathLike) and Path(path).expanduser().is_file()
        designs, so_far = read_start(problem, x0, resumes)
        if len(designs):
            settings = attrs.evolve(settings, start=designs[0], around=designs[0])
        revision = Revision.checked(revise, model, keep_results)
        self._attach(
            opened(path, problem, algorithm, settings, attrs.evolve(revision, so_far=so_far))
        )
        self._run.deadline = deadline
        if len(designs):
            self._study.enqueue(designs, unless_run=True)

    @classmethod
    def load(
        cls,
        path: str | PathLike[str],
        algorithm: Algorithm | None = None,
        *,
        budget: int | None = None,
    ) -> Self:
        """Open a study file, and go on writing to it.

        Args:
            path: The study file.
            algorithm: In place of the stored one. Nothing that the file names is imported, so pass
                one that has parts of your own.
            budget: In place of the stored one. A larger one extends the study.
        """
        algorithm = None if algorithm is None else checked_algorithm("algorithm", algorithm)
        settings = Settings(None if budget is None else checks.whole("budget", budget, 1))
        optimizer = cls.__new__(cls)
        optimizer._attach(opened(path, None, algorithm, settings))
        return optimizer

    def save(self, path: str | PathLike[str]) -> None:
        """Write the study as it is now to a study file.

        Args:
            path: A new file, or an earlier copy of this study.
        """
        is_name = isinstance(path, str | PathLike)
        with self._study.reading():
            if not (is_name and Path(path).expanduser().resolve() == self.path):
                saving.save(self._run, path)

    def close(self) -> None:
        """Let go of the study file, if there is one. The results can still be read."""
        self._study.close()

    def ask(self, n: int | None = None, *, detach: bool = False) -> Batch:
        """Hand out candidates. Abandoned ones come first, and there are none once `done`.

        Args:
            n: Give exactly this many without waiting, or fewer at the end of the budget or of a
                finite space. Left out, it gives the algorithm's natural batch, which is empty while
                that waits for pending results.
            detach: Do not abandon them when this optimizer ends. It is for jobs that outlive it.
        """
        if n is not None and not (type(n) is int and 0 <= n <= MAX_ASK):
            n = checks.whole("n", n, 0, MAX_ASK)
        return self._study.ask(n, detach=detach)

    def tell(
        self,
        what: What,
        f: Outputs = None,
        *,
        residuals: ArrayLike | None = None,
        ineq: Outputs = None,
        eq: Outputs = None,
        x: Points | None = None,
        info: Any = None,
    ) -> None:
        """Record the result of a candidate, or one row of results for each of several.

        A NaN or infinite output that the goals use is a failure. Telling the same result again does
        nothing; a different one is an error.

        Args:
            what: A candidate or its id, or several.
            f: A dict of the outputs, which are all recorded. For several runs it is a list of
                dicts, or a dict or DataFrame of columns. Or it is the objective itself, or several.
            residuals: In a fit, these take the place of `f`.
            ineq: The inequality constraints, in order or as a dict by name.
            eq: The equality constraints, likewise.
            x: The design that was really run, if it differs.
            info: A note of plain data for the history.
        """
        study, problem = self._study, self._problem
        if type(what) is Candidate and study.path is None and x is info is residuals is None:
            with study.lock:
                values = ordinary_row(problem, f, ineq, eq)
                if values and (ticket := self._run.ledger.finish_ordinary(what, values)):
                    return self._run.search.report_one(*ticket, values)
        ids, claimed = read_ids(what)
        x, f, ineq, eq, residuals = (by_id(what, ids, v) for v in (x, f, ineq, eq, residuals))
        ran = NO_POINTS if x is None else problem.points(x)
        if x is not None and len(ran) != len(ids):
            raise InputError(f"x must have {len(ids)} point(s), one per result, got {len(ran)}.")
        known = ran if len(ran) else None if claimed is None else np.atleast_2d(claimed)
        designs = (lambda: study.points_of(ids)) if known is None else known.copy
        rows = read_results(problem, designs, len(ids), f, ineq, eq, residuals)
        told = attrs.evolve(rows, ids=ids, x=ran, notes=read_notes(info, what, len(ids)))
        return study.finish(told, claimed)

    def fail(self, what: What, reason: object = "", *, retry: bool = False) -> None:
        """Record that evaluations gave no result. They cost budget, and rank below every success.

        Args:
            what: A candidate or its id, or several.
            reason: Why, for the history. It is kept as text.
            retry: Have the same x come out of the next `ask`, under a new id.
        """
        ids, claimed = read_ids(what)
        rows = failures(self._problem, ids, str(reason))
        self._study.finish(rows, claimed, retry=checks.flag("retry", retry))

    def release(self, what: What) -> None:
        """Have candidates whose job was lost handed out again, under their own ids and at no cost.

        Args:
            what: A candidate or its id, or several. Finished ones are left alone.
        """
        self._study.release(read_ids(what)[0])

    def add(
        self,
        x: Points,
        f: Outputs = None,
        *,
        residuals: ArrayLike | None = None,
        ineq: Outputs = None,
        eq: Outputs = None,
        info: Any = None,
        strict: bool = True,
    ) -> None:
        """Take in results from elsewhere, one design or many, at no cost to the budget.

        They count for the best at once, steer the search, and are not proposed again. Those that
        the study file already had are skipped, so a script that resumes may add them again. A
        design that breaks a requirement is kept, but is never the best. They are of today's set-up,
        unless `x` or `f` is a table with a column `set_up`, as a history's is.

        Args:
            x: The designs, as numbers or params dicts, or a DataFrame with the outputs too.
            f: A dict of the outputs, which are all recorded. For several runs it is a list of
                dicts, or a dict or DataFrame of columns. Or it is the objective itself, or several.
            residuals: In a fit, these take the place of `f`.
            ineq: The inequality constraints, in order or as a dict by name.
            eq: The equality constraints, likewise.
            info: A note of plain data for the history.
            strict: Refuse a design outside the bounds or between the steps. Otherwise it is kept,
                but is never the best.
        """
        points = self._problem.points(x, strict=checks.flag("strict", strict))
        if hasattr(x, "columns"):  # a DataFrame, which may have the outputs too
            told = x if f is residuals is None else f, ineq, eq, residuals
            f, ineq, eq, residuals = (in_order(each, cast(Any, x).index) for each in told)
        rows = read_results(self._problem, lambda: points, len(points), f, ineq, eq, residuals)
        rows = attrs.evolve(rows, x=points, notes=read_notes(info, None, len(points)))
        added = self._study.add(rows.made_by(set_ups := read_set_ups(f, x)))
        if set_ups and added.ids and not added.current().ids:
            others = brief(sorted(set(set_ups.values())))
            message = f"No added result counts, since they are of {others}. Give one as model=."
            warnings.warn(message, SetupWarning, stacklevel=2)

    def enqueue(self, x: Points) -> None:
        """Have one design or many handed out before the algorithm's own.

        Before the first `ask` they are starting designs, as with `x0`. Those that were enqueued
        before the study file was opened are skipped.

        Args:
            x: The designs, as numbers or params dicts.
        """
        self._study.enqueue(read_designs(self._problem, x))

    @property
    def problem(self) -> Problem:
        """The problem that is being optimized."""
        return self._problem

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm that proposes the designs."""
        return self._run.algorithm

    @property
    def budget(self) -> int | None:
        """The most evaluations that will be handed out."""
        with self._study.reading():
            return self._run.settings.budget

    @property
    def seed(self) -> int:
        """The seed that repeats this study: the one given, or else the one drawn."""
        return self._run.seed

    @property
    def path(self) -> Path | None:
        """The study file, if there is one."""
        return self._study.path

    @property
    def evaluations(self) -> int:
        """The number of finished evaluations: failures count, and added or repeated ones do not."""
        with self._study.reading():
            return self._run.ledger.evaluations

    @property
    def failures(self) -> int:
        """The number of finished evaluations that failed."""
        with self._study.reading():
            return self._run.ledger.failures

    @property
    def pending(self) -> Batch:
        """The candidates that were handed out and have no result yet."""
        with self._study.reading():
            return self._run.batch(list(self._run.ledger.pending))

    @property
    def abandoned(self) -> Batch:
        """The pending candidates that the next `ask` gives again: released, or left by a process
        that has ended.
        """
        with self._study.reading():
            return self._run.batch(self._study.abandoned())

    @property
    def status(self) -> Status:
        """Whether the study goes on, or why it has ended."""
        with self._study.reading():
            return self._run.status()

    @property
    def done(self) -> bool:
        """Whether the study has ended. Pending results can still be told."""
        with self._study.reading():
            return self._run.status() is not Status.RUNNING

    @property
    def history(self) -> History:
        """Every result so far, as columns."""
        with self._study.reading():
            return History(self._run.ledger.log)

    @property
    def result(self) -> Result | None:
        """The best design so far, or None until one evaluation has succeeded."""
        with self._study.reading():
            return self._run.result()

    @property
    def population(self) -> PopulationView | None:
        """The algorithm's population, with every told result in it, or None if it has none."""
        with self._study.reading():
            search = self._run.search
            shown = search.generation()
            return None if shown is None else view_of(shown, self._problem, search.scaling)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<Optimizer: {type(self.algorithm).__name__}, {self.evaluations:,} evaluations, "
            f"{len(self.pending):,} pending, {self.status}>"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Give an optimizer that goes on from here in memory, without the study file."""
        twin = type(self).__new__(type(self))
        with self._study.reading():
            twin._attach(Study(deepcopy(self._run, memo)))
        return twin

    def __copy__(self) -> Self:
        return deepcopy(self)

    def __getstate__(self) -> Run:
        if self.path is not None:
            raise InputError(
                f"An optimizer with a study file cannot be pickled. To share {self.path}, open it "
                "with Optimizer.load. For a study of its own, pickle copy.deepcopy(optimizer)."
            )
        return self._run

    def __setstate__(self, run: Run) -> None:
        self._attach(Study(run))

    def _attach(self, study: Study) -> None:
        self._study, self._run, self._problem = study, study.run, study.run.problem


def study_of(optimizer: Optimizer) -> Study:
    """Give what stands behind an optimizer, for the drivers and the report."""
    return optimizer._study


def handle_on(study: Study) -> Optimizer:
    """Give an optimizer for a study that is open."""
    optimizer = Optimizer.__new__(Optimizer)
    optimizer._attach(study)
    return optimizer

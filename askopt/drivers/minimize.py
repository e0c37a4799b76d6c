"""The whole ask/tell loop in one call."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from datetime import timedelta
from functools import partial
from os import PathLike
from types import EllipsisType
from typing import Any

from askopt.base.errors import EvaluationWarning, InputError, NoResultError, SetupWarning, refusal
from askopt.core import Algorithm, Floats, Problem, checks
from askopt.drivers.advice import Advice
from askopt.drivers.best_folders import BestFolders
from askopt.drivers.loop import Loop
from askopt.drivers.model_change import follow_model, model_of, rescoring
from askopt.drivers.programs.program import Program
from askopt.drivers.progress import ProgressBar
from askopt.drivers.workers.pools import MAX_WORKERS, pool_for
from askopt.drivers.workers.tasks import FunctionTask, Outcome, ProgramTask, Task
from askopt.study import Optimizer, Result
from askopt.study.optimizer import Points


def minimize(
    fun: Callable[[Floats], Any] | Program,
    problem_or_bounds: Problem | Mapping[str, Any] | Iterable[Any],
    algorithm: Algorithm | None = None,
    *,
    budget: int,
    seed: int | None = None,
    target: float | None = None,
    workers: int | None = None,
    executor: Executor | Any = None,
    synchronous: bool = False,
    vectorized: bool = False,
    path: str | PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Optimizer], object] | None = None,
    max_initial_failures: int | EllipsisType | None = ...,
    reserve: int | None = None,
    x0: Points | None = None,
    time_limit: float | str | timedelta | None = None,
    patience: float | None = None,
    min_gain: float = 0.0,
    revise: bool = False,
) -> Result:
    """Run the loop on `fun` or on a `Program`, and return the best design.

    An exception in `fun` is a failed evaluation: its traceback goes into `history.reason`, and the
    first is shown as a warning. If nothing succeeds, `NoResultError` is raised from it. A
    `maximize` problem is maximised.

    Args:
        fun: Takes `x`, and returns `f`, `(f, ineq)` or `(f, ineq, eq)`. In a fit, the residuals
            take the place of `f`.
        problem_or_bounds: A `Problem`, or just its variables.
        algorithm: Proposes the designs. By default it is `Auto()`, or what the study file has.
        budget: End the study after this many evaluations.
        seed: Makes the study repeatable. By default one is drawn.
        target: End the study at a feasible design that is this good.
        workers: The evaluations to run at once. By default one, or as many as the executor has.
        executor: A `concurrent.futures` executor or a Dask client, in place of our own processes.
        synchronous: Work in rounds, which make a study repeatable. Otherwise a free worker gets its
            next design at once.
        vectorized: `x` has one row for each design, and so has each output.
        path: The study file to keep the study in, and to resume it from.
        progress: Show a bar. By default it shows on a terminal, with the `ui` extra.
        callback: Gets the optimizer after each call of `fun`, and returns True to stop.
        max_initial_failures: Give up if this many fail before any succeeds, as in `Optimizer`.
        reserve: The evaluations that confirm the answer of a noisy problem, as in `Optimizer`.
        x0: A starting design, or several, as numbers or params dicts.
        time_limit: End the study this long from now: seconds, or a text such as "8h".
        patience: End the study after this many evaluations without a gain above `min_gain`.
        min_gain: A share of the best value, so 0.01 is 1%.
        revise: Let a stored study go on under a changed problem, as in `Optimizer`.
    """
    if not (callback is None or callable(callback)):
        raise refusal("callback", "a function of the optimizer", callback)
    given = problem_or_bounds
    problem = given if isinstance(given, Problem) else Problem(given)
    synchronous = checks.flag("synchronous", synchronous)
    vectorized = checks.flag("vectorized", vectorized)
    workers = None if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS)
    wants_bar = None if progress is None else checks.flag("progress", progress)
    pool = pool_for(_task(fun, problem, vectorized), workers, executor, _note)
    first_error, say = FirstError(), partial(warnings.warn, category=SetupWarning, stacklevel=2)
    program = fun if isinstance(fun, Program) else None
    advice, folders = Advice(program, problem, say), BestFolders(program)

    def on_result(outcome: Outcome) -> object:
        first_error.note(outcome)
        advice.note(outcome)
        folders.tidy(optimizer)
        bar.update()
        return callback and callback(optimizer)

    with (
        Optimizer(
            problem,
            algorithm,
            budget=checks.whole("budget", budget, 1),
            seed=seed,
            target=target,
            path=path,
            max_initial_failures=max_initial_failures,
            reserve=reserve,
            x0=x0,
            time_limit=time_limit,
            patience=patience,
            min_gain=min_gain,
            revise=rescoring(program, problem)
            if program and checks.flag("revise", revise)
            else revise,
        ) as optimizer,
        closing(ProgressBar(optimizer, wants_bar)) as bar,
    ):
        if program:
            follow_model(
                optimizer,
                program,
                lambda: pool_for(_task(program, problem, False), 1, executor, _note),
                say,
            )
        Loop(
            optimizer,
            pool,
            on_result,
            synchronous=synchronous,
            vectorized=vectorized,
            one_by_one=bool(callback),
            say=_note,
        ).run()
        return first_error.result_of(optimizer)


class FirstError:
    """Shows the first exception as a warning, and raises from it if nothing succeeds."""

    def __init__(self) -> None:
        self._error: BaseException | None = None

    def note(self, outcome: Outcome) -> None:
        """Look at one outcome."""
        if outcome.error and self._error is None:
            self._error = outcome.error
            warnings.warn(
                f"fun raised {outcome.error!r}. That evaluation counts as failed and the run goes "
                "on. Further errors are not shown; result.history.reason has every traceback.",
                EvaluationWarning,
                stacklevel=6,
            )

    def result_of(self, optimizer: Optimizer) -> Result:
        """Give the result of a study that has ended."""
        if (result := optimizer.result) is not None:
            return result
        if optimizer.failures < optimizer.evaluations or not optimizer.evaluations:
            raise NoResultError(
                f"There is no result that fits the problem. {optimizer.status.advice}"
            )
        cause = repr(self._error) if self._error else next(iter(optimizer.history.reason), "")
        raise NoResultError(
            f"All {optimizer.evaluations} evaluations failed, the first with: {cause}. Check fun "
            "on one point. If successes are merely rare, raise max_initial_failures."
        ) from self._error


def _note(text: str) -> None:
    print(f"askopt: {text}", file=sys.stderr, flush=True)


def _task(fun: Any, problem: Problem, vectorized: bool) -> Task:
    if isinstance(fun, Program):
        if vectorized:
            raise InputError("A Program runs one point at a time. Leave vectorized out.")
        fun.check(problem)
        return ProgramTask(fun, problem, model_of(fun))
    if not callable(fun):
        raise refusal("fun", "a function of x, or a Program", fun)
    return FunctionTask(fun)

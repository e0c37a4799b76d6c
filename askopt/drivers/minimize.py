"""The whole ask/tell loop in one call."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from datetime import timedelta
from os import PathLike
from types import EllipsisType
from typing import Any

from askopt.base.errors import EvaluationWarning, InputError, refusal
from askopt.core import Algorithm, Problem, brief, checks
from askopt.core.problem import named_variables
from askopt.core.variables import as_variable
from askopt.drivers.driver import Driver, no_result
from askopt.drivers.programs.program import Program, solver_for
from askopt.drivers.workers.pools import MAX_WORKERS, checked_executor
from askopt.drivers.workers.tasks import FunctionTask, Outcome
from askopt.study import Optimizer, Result
from askopt.study.arguments import read_start
from askopt.study.optimizer import Points
from askopt.study.settings import MAX_ASK


def minimize(
    fun: Callable[..., Any] | Program,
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
    batch_size: int | None = None,
    path: str | PathLike[str] | None = None,
    progress: bool | None = None,
    callback: Callable[[Optimizer], object] | None = None,
    max_initial_failures: int | EllipsisType | None = ...,
    reserve: int | None = None,
    x0: Points | None = None,
    time_limit: float | str | timedelta | None = None,
    patience: float | None = None,
    min_gain: float = 0.0,
    explain: bool | None = None,
    revise: bool = False,
    by_name: bool = False,
    model: str | None = None,
    keep_results: bool = False,
) -> Result:
    """Run the loop on `fun` or on a `Program`, and return the best design.

    An exception in `fun` is a failed evaluation: its traceback goes into `history.reason`, and the
    first is shown as a warning. If nothing succeeds, `NoResultError` is raised from it. A
    `maximize` problem is maximised.

    Args:
        fun: Takes `x`, and returns a dict of outputs; or `f`, `(f, ineq)` or `(f, ineq, eq)`, where
            the residuals of a fit take the place of `f`.
        problem_or_bounds: A `Problem`, or just its variables. `x0` then gives an unbounded one its
            start range.
        algorithm: Proposes the designs. By default it is `Auto()`, or what the study file has.
        budget: End the study after this many evaluations.
        seed: Makes the study repeatable. By default one is drawn.
        target: End the study at a feasible design that is this good.
        workers: The evaluations to run at once. By default one, or as many as the executor has.
        executor: A `concurrent.futures` executor or a Dask client, in place of our own processes.
        synchronous: Work in rounds, which make a study repeatable. Otherwise a free worker gets its
            next design at once.
        vectorized: `x` has one row for each design, and so has each output.
        batch_size: The rows in each call of a `vectorized` function. By default it gets as many as
            the algorithm likes to have out, which may be one.
        path: The study file to keep the study in, and to resume it from.
        progress: Show a bar. By default it shows on a terminal, with the `ui` extra.
        callback: Gets the optimizer after each call of `fun`, and returns True to stop.
        max_initial_failures: Give up if this many fail before any succeeds, as in `Optimizer`.
        reserve: The evaluations that confirm the answer of a noisy problem, as in `Optimizer`.
        x0: A starting design, or several, as numbers or params dicts.
        time_limit: End the study this long from now: seconds, or a text such as "8h".
        patience: End the study after this many evaluations without a gain above `min_gain`.
        min_gain: A share of the best value, so 0.01 is 1%.
        explain: Spend up to 2n + 1 runs on figures that would be withheld, as in `Optimizer`.
        revise: Let a stored study go on under a changed problem, as in `Optimizer`.
        by_name: Call `fun(**params)`, with each variable as a keyword.
        model: A label for the set-up of `fun`, as in `Optimizer`.
        keep_results: Your word that the last change of set-up alters no output.
    """
    if not (callback is None or callable(callback)):
        raise refusal("callback", "a function of the optimizer", callback)
    problem = _problem(problem_or_bounds, x0)
    vectorized, by_name = checks.flag("vectorized", vectorized), checks.flag("by_name", by_name)
    solver = solver_for(fun, problem) if isinstance(fun, Program) else None
    if solver and vectorized:
        raise InputError("A Program runs one point at a time. Leave vectorized out.")
    if batch_size is not None:
        batch_size = checks.whole("batch_size", batch_size, 1, MAX_ASK)
        if not vectorized:
            raise InputError("batch_size needs vectorized=True. For several calls, use workers=.")
    driver = Driver(
        problem=solver.problem if solver else problem,
        algorithm=algorithm,
        settings={
            "budget": checks.whole("budget", budget, 1),
            "seed": seed,
            "target": target,
            "max_initial_failures": max_initial_failures,
            "reserve": reserve,
            "x0": x0,
            "time_limit": time_limit,
            "patience": patience,
            "min_gain": min_gain,
            "explain": explain,
            "model": model,
        },
        path=path,
        function=None if solver else _task(fun, problem, by_name),
        make_solver=(lambda: solver) if solver else None,
        workers=None if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS),
        executor=checked_executor(executor),
        synchronous=checks.flag("synchronous", synchronous),
        vectorized=vectorized,
        batch_size=batch_size,
    )
    errors: list[BaseException] = []

    def on_failure(outcome: Outcome, _: object) -> None:
        if outcome.error and not errors:
            errors.append(outcome.error)
            warnings.warn(
                f"fun raised {outcome.error!r}. That evaluation counts as failed and the run goes "
                "on. Further errors are not shown; result.history.reason has every traceback.",
                EvaluationWarning,
                stacklevel=8,
            )

    optimizer = driver.run(
        revise=checks.flag("revise", revise),
        keep_results=keep_results,
        progress=None if progress is None else checks.flag("progress", progress),
        on_failure=on_failure,
        callback=callback,
    )
    if (result := optimizer.result) is None:
        raise no_result(optimizer, *errors) from next(iter(errors), None)
    return result


def _problem(given: Any, x0: Any) -> Problem:
    """Bare variables that are unbounded get their start ranges from `x0`."""
    if isinstance(given, Problem) or x0 is None:
        return given if isinstance(given, Problem) else Problem(given)
    bare = named_variables(given, lambda _, variable: variable)
    provisional = Problem({name: as_variable(name, each, 1.0) for name, each in bare.items()})
    _, known = read_start(provisional, x0, resumes=True)
    return Problem({name: as_variable(name, each, known.get(name)) for name, each in bare.items()})


def _task(fun: Any, problem: Problem, by_name: bool) -> FunctionTask:
    if not callable(fun):
        raise refusal("fun", "a function of x, or a Program", fun)
    takes_x, takes_names = _takes(fun, None), _takes(fun, **dict.fromkeys(problem.names))
    if takes_names and not (by_name or takes_x):
        raise InputError("fun takes each variable apart, and not one array x. Pass by_name=True.")
    if by_name and not takes_names:
        names = brief(list(problem.names))
        raise InputError(f"With by_name=True, fun must take each of {names}, and need no more.")
    return FunctionTask(fun, by_name)


def _takes(fun: Any, /, *values: Any, **named: Any) -> bool:
    try:
        inspect.signature(fun, follow_wrapped=False).bind(*values, **named)
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # a compiled function may have no signature
    return True

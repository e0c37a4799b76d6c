"""The whole ask/tell loop in one call."""

import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any

from askopt.core import checks
from askopt.core.algorithm import Algorithm
from askopt.core.arrays import Floats
from askopt.core.errors import EvaluationWarning, InputError, NoResultError, refusal
from askopt.core.problem import Problem
from askopt.drivers.progress import ProgressBar
from askopt.study.candidates import Batch, Candidate
from askopt.study.optimizer import Optimizer
from askopt.study.result import Result


def minimize(
    fun: Callable[[Floats], Any],
    problem_or_bounds: Problem | Mapping[str, Any] | Iterable[Any],
    algorithm: Algorithm | None = None,
    *,
    budget: int,
    seed: int | None = None,
    target: float | None = None,
    vectorized: bool = False,
    progress: bool | None = None,
    callback: Callable[[Optimizer], object] | None = None,
    max_initial_failures: int | None = 100,
    reserve: int | None = None,
) -> Result:
    """Run the loop on `fun`, and return the best point. A `maximize` problem is maximised.

    `fun(x)` returns `f`, `(f, ineq)` or `(f, ineq, eq)`. With `vectorized`, `x` has one row for
    each point, and so has each output. An exception in `fun` is a failed evaluation: its traceback
    goes into `history.reason`, and the first is shown as a warning. If nothing succeeds,
    `NoResultError` is raised from it.

    `callback(optimizer)` is called after each call of `fun`, and stops the run by returning True.
    `progress` turns the bar on or off; by default it shows on a terminal, with the `ui` extra.
    The other arguments are those of `Optimizer`.
    """
    if not callable(fun):
        raise refusal("fun", "a function of x", fun)
    if not (callback is None or callable(callback)):
        raise refusal("callback", "a function of the optimizer", callback)
    vectorized = checks.flag("vectorized", vectorized)
    optimizer = Optimizer(
        problem_or_bounds if isinstance(problem_or_bounds, Problem) else Problem(problem_or_bounds),
        algorithm,
        budget=checks.whole("budget", budget, 1),
        seed=seed,
        target=target,
        max_initial_failures=max_initial_failures,
        reserve=reserve,
    )
    wants_bar = None if progress is None else checks.flag("progress", progress)

    first_error = None
    with closing(ProgressBar(optimizer, wants_bar)) as bar:
        while not optimizer.done:
            if not (batch := optimizer.ask(None if vectorized else 1)):
                break
            what = batch if vectorized else batch[0]
            try:
                returned = fun(what.x.copy())  # a copy, so that `fun` may work in place
            except Exception as error:
                optimizer.fail(what, "".join(traceback.format_exception(error)))
                if first_error is None:
                    first_error = error
                    _warn(error)
            else:
                _tell(optimizer, what, returned)
            bar.update()
            if callback and callback(optimizer):
                break

    if (result := optimizer.result) is None:
        cause = repr(first_error) if first_error else next(iter(optimizer.history.reason), "")
        raise NoResultError(
            f"All {optimizer.evaluations} evaluations failed, the first with: {cause}. Check fun "
            "on one point. If successes are merely rare, raise max_initial_failures."
        ) from first_error
    return result


def _tell(optimizer: Optimizer, what: Batch | Candidate, returned: Any) -> None:
    parts = returned if isinstance(returned, tuple) else (returned,)
    if not 1 <= len(parts) <= 3:
        raise refusal("The value of fun", "f, (f, ineq) or (f, ineq, eq)", returned)
    ineq, eq = (*parts[1:], None, None)[:2]
    try:
        optimizer.tell(what, parts[0], ineq=ineq, eq=eq)
    except InputError as error:
        raise InputError(
            "fun must return f, or a tuple (f, ineq) or (f, ineq, eq), with the constraints that "
            f"Problem(..., ineq=, eq=) declares. {error}"
        ) from None


def _warn(error: Exception) -> None:
    warnings.warn(
        f"fun raised {error!r}. That evaluation counts as failed and the run goes on. Further "
        "errors are not shown; result.history.reason has every traceback.",
        EvaluationWarning,
        stacklevel=3,
    )

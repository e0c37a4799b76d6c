"""askopt as a `method` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from scipy import optimize

from askopt.core import Algorithm, Floats, InputError, Problem, checks, refusal
from askopt.core.requirements.conditions import Rule
from askopt.core.variables import as_variable
from askopt.drivers.minimize import minimize as run_to_the_end
from askopt.study import Optimizer, Result, Status

__all__ = ["method"]

BUDGET_PER_VARIABLE = 200
OPTIONS: tuple[str, ...] = (
    "budget",
    "seed",
    "algorithm",
    "target",
    "eq_tolerance",
    "noisy",
    "path",
    "disp",
)
OPTIONS += ("require", "time_limit", "patience", "min_gain", "revise")
UNUSED = ("jac", "hess", "hessp", "tol")
MAX_TERMS = 500  # an expression of more could be too long
UNSETTLED, INFEASIBLE, STOPPED = 1, 2, 99  # the last is SciPy's own
# A search that is cut short has settled if its last fifth gained no more than this share of f.
SETTLED = 1e-3


def method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    budget: int | None = None,
    seed: int | None = None,
    algorithm: Algorithm | None = None,
    target: float | None = None,
    eq_tolerance: float = 1e-4,
    noisy: bool = False,
    path: Any = None,
    disp: bool = False,
    require: Iterable[Rule] = (),
    time_limit: float | None = None,
    patience: int | None = None,
    min_gain: float = 0.0,
    revise: bool = False,
    **others: Any,
) -> optimize.OptimizeResult:
    """Pass this as `method=`, and the keywords from `budget` on as `options=`.

    `success` says that the result is feasible and was no longer improving when the study ended.
    `askopt` has the `Result` itself.

    Args:
        fun: The objective. An exception is a failed evaluation.
        x0: The design to run first. An unbounded variable starts within max(1, |x0|) of it.
        args: Further arguments of `fun`.
        bounds: In any of SciPy's forms.
        constraints: In any of SciPy's forms. `fun` never sees one with `keep_feasible` broken.
        callback: Gets the best design after each evaluation.
        budget: The most evaluations. By default `maxfev` or `maxiter`, or 200 for each variable.
        seed: Makes the study repeatable.
        algorithm: Proposes the designs. By default it is `Auto()`.
        target: End the study at a feasible design that is this good.
        eq_tolerance: How far an equality may be off.
        noisy: The same design may give different outputs.
        path: The study file to keep the study in, and to resume it from.
        disp: Print the result.
        require: Rules that no design breaks, as in `Problem`. The variables are x0, x1 and so on.
        time_limit: End the study after this many seconds.
        patience: End the study after this many evaluations without a gain above `min_gain`.
        min_gain: A share of the best value, so 0.01 is 1%.
        revise: Let a stored study go on under a changed problem.
        **others: `maxfev` and `maxiter`. Derivatives and `tol` are not used, and the rest warn.
    """
    limit = others.pop("maxfev", None) or others.pop("maxiter", None)
    for name in others.keys() - {*UNUSED, "maxiter"}:
        message = f"askopt has no option {name!r}. {checks.suggestion(name, OPTIONS)}"
        warnings.warn(message.rstrip(), optimize.OptimizeWarning, stacklevel=3)
    x0 = checks.numbers("x0", x0)
    if not np.isfinite(x0).all():
        raise refusal("x0", "finite", x0)
    low, high = _bounds(bounds, len(x0))
    x0 = np.clip(x0, low, high)
    limits = _limits(constraints)
    simulator = _Simulator(fun, args, limits, x0)
    rules = [require] if isinstance(require, str) or callable(require) else list(require)
    problem = partial(
        Problem,
        [as_variable(f"x{i}", (low[i], high[i]), x0[i]) for i in range(len(x0))],
        ineq=simulator.n_ineq,
        eq=simulator.n_eq,
        eq_tolerance=eq_tolerance,
        noisy=noisy,
    )
    kept = [rule for limit in limits for rule in limit.kept_from(x0)]
    if kept and path and Path(path).expanduser().is_file():  # it may have begun without them
        with suppress(InputError), Optimizer(problem(require=rules), algorithm, path=path):
            revise = True
    budget = (limit or BUDGET_PER_VARIABLE * len(x0)) if budget is None else budget
    stopped = False

    def on_result(optimizer: Optimizer) -> bool:
        nonlocal stopped
        if callback and (best := optimizer.result):
            stopped = _calls_a_halt(callback, _converted(best))
        return stopped

    result = run_to_the_end(
        simulator,
        problem(require=rules + kept),
        algorithm,
        budget=budget,
        seed=seed,
        target=target,
        path=path,
        progress=False,
        callback=on_result,
        x0=x0,
        time_limit=time_limit,
        patience=patience,
        min_gain=min_gain,
        revise=revise,
    )
    if disp:
        print(result)
    converted = _converted(result)
    if stopped:
        converted.update(success=False, status=STOPPED, message="The callback stopped the run.")
    elif result.feasible and not _has_settled(result):
        message = (
            f"The run ended ({result.status}) while the result was still improving, or after too "
            "few successful evaluations to tell. Let it run for longer."
        )
        converted.update(success=False, status=UNSETTLED, message=message)
    return converted


def _has_settled(result: Result) -> bool:
    history = result.history
    if result.status in (Status.TARGET_REACHED, Status.SPACE_EXHAUSTED) or history.problem.noisy:
        return True
    f = np.where(history.feasible & history.fits, history.f, np.inf)[~history.failed]
    if result.status in (Status.CONVERGED, Status.STALLED):
        return len(f) > 1
    earlier = f[: -max(len(f) // 5, len(result.x) + 1)]
    if not len(earlier := earlier[np.isfinite(earlier)]):
        return False
    scale = max(abs(result.f), min(1.0, earlier[0] - result.f))  # near 0, the gain gives a scale
    return bool(earlier.min() - result.f <= SETTLED * scale)


@attrs.frozen(eq=False)
class _Limit:
    """low <= values(x) <= high, which every form of constraint comes down to."""

    values: Callable[[Floats], Any]
    low: Any
    high: Any
    keep_feasible: Any = False
    matrix: Any = None

    def kept_from(self, x0: Floats) -> list[Rule]:
        """Give the requirements for the inequalities to keep, if they hold at `x0`.

        SciPy's own methods refuse another `x0`, and ignore `keep_feasible` on an equality.
        """
        if not (np.any(self.keep_feasible) and self._holds(dict(enumerate(x0)))):
            return []
        if self.matrix is None or len(x0) > MAX_TERMS:
            return [self._holds]
        rules: list[Rule] = []
        matrix = self.matrix.toarray() if hasattr(self.matrix, "toarray") else self.matrix
        for row, low, high, kept in zip(
            matrix.tolist(), self.low.tolist(), self.high.tolist(), self.keep_feasible, strict=True
        ):
            total = " + ".join(f"{a!r} * x{i}" for i, a in enumerate(row) if a) or "0"
            rules += [f"{low!r} <= {total} <= {high!r}"] * bool(kept and low < high)
        return rules

    def _holds(self, params: Mapping[Any, float]) -> bool:
        values = np.ravel(self.values(np.array(list(params.values()))))
        inside = (self.low <= values) & (values <= self.high)
        return bool(
            (inside | np.equal(self.low, self.high) | np.logical_not(self.keep_feasible)).all()
        )


class _Simulator:
    """Gives (f, ineq, eq). Only running the constraints at x0 tells how many there are."""

    def __init__(self, fun: Callable[..., Any], args: Any, limits: list[_Limit], x0: Floats):
        self._fun, self._args, self._limits = fun, args, limits
        self._x0, self._at_x0 = x0, self._values(x0)
        self._low = _spread_over(self._at_x0, [limit.low for limit in limits])
        self._high = _spread_over(self._at_x0, [limit.high for limit in limits])
        if (self._low > self._high).any():
            raise InputError("A constraint's lb must not be above its ub. Swap them.")
        self._equal = self._low == self._high
        self._floors = np.isfinite(self._low) & ~self._equal
        self._ceilings = np.isfinite(self._high) & ~self._equal
        self.n_ineq = int(self._floors.sum() + self._ceilings.sum())
        self.n_eq = int(self._equal.sum())

    def __call__(self, x: Floats) -> tuple[Any, Floats, Floats]:
        f = self._fun(x.copy(), *self._args)
        fresh = not (self._at_x0 and (x == self._x0).all())
        values, self._at_x0 = np.hstack([[], *(self._values(x) if fresh else self._at_x0)]), []
        with np.errstate(invalid="ignore"):
            below, above = self._low - values, values - self._high
        return (
            np.squeeze(f),
            np.hstack([below[self._floors], above[self._ceilings]]),
            above[self._equal],
        )

    def _values(self, x: Floats) -> list[Floats]:
        return [
            checks.numbers("A constraint's value", c.values(x.copy())).ravel() for c in self._limits
        ]


def _spread_over(values: list[Floats], sides: list[Any]) -> Floats:
    """Give one limit for each value of each constraint."""
    try:
        parts = [np.broadcast_to(side, v.shape) for side, v in zip(sides, values, strict=True)]
    except ValueError:
        message = "A constraint's lb and ub must be one number, or one for each value."
        raise InputError(message) from None
    return np.hstack([[], *parts])


def _limits(constraints: Any) -> list[_Limit]:
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return [_limit(c) for c in (constraints if several else [constraints]) if c is not None]


def _limit(given: Any) -> _Limit:
    if isinstance(given, optimize.NonlinearConstraint):
        return _Limit(given.fun, given.lb, given.ub, given.keep_feasible)
    if isinstance(given, optimize.LinearConstraint):
        matrix: Any = given.A
        return _Limit(lambda x: matrix @ x, given.lb, given.ub, given.keep_feasible, matrix)
    if isinstance(given, optimize.Bounds):
        return _Limit(lambda x: x, given.lb, given.ub)
    if not (isinstance(given, Mapping) and callable(given.get("fun"))):
        expected = "a LinearConstraint, a NonlinearConstraint, or a dict with a type and a fun"
        raise refusal("Each constraint", expected, given)
    kind = checks.one_of("A constraint's type", given.get("type"), ("ineq", "eq"))
    # SciPy's "ineq" is feasible at or above 0, the opposite of ours.
    return _Limit(
        lambda x: given["fun"](x, *given.get("args", ())), 0, np.inf if kind == "ineq" else 0
    )


def _bounds(given: Any, size: int) -> tuple[Floats, Floats]:
    sides: list[Any]
    try:
        if isinstance(given, optimize.Bounds):
            sides = [given.lb, given.ub]
        else:
            sides = list(zip(*([(None, None)] if given is None else given), strict=True))
        low, high = (
            np.broadcast_to([end if b is None else np.asarray(b, float).item() for b in side], size)
            for side, end in zip(sides, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError):
        raise refusal("bounds", f"a Bounds, or {size} pairs (low, high)", given) from None
    return low, high


def _converted(result: Result) -> optimize.OptimizeResult:
    converted = optimize.OptimizeResult()
    converted.update(
        x=result.x.copy(),
        fun=result.f,
        success=result.feasible,
        status=0 if result.feasible else INFEASIBLE,
        message=result.status.advice if result.feasible else "No feasible point was found.",
        nfev=result.evaluations,
        nit=result.evaluations,
        maxcv=float(np.hstack([0, result.ineq, np.abs(result.eq)]).max()),
        askopt=result,
    )
    return converted


def _calls_a_halt(callback: Callable[..., Any], best: optimize.OptimizeResult) -> bool:
    """Call it with `xk`, with `intermediate_result`, or as trust-constr does, with `xk, state`."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # a built-in, such as print
        parameters = inspect.signature(lambda xk: None).parameters
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
    ]
    try:
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=best)
        elif len(required) == 2:
            return bool(callback(best.x, best))
        else:
            callback(best.x)
    except StopIteration:
        return True
    return False

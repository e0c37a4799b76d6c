"""Turning the outputs of runs into rows of a problem's layout, for every caller."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from askopt.base import Floats, InputError, brief, checks, refusal
from askopt.core.expressions.formulas import Formulas, NoValue
from askopt.core.expressions.parser import CONSTANTS
from askopt.core.goals import RESIDUALS
from askopt.core.labels import by_label
from askopt.core.layout import OBJECTIVE
from askopt.core.problem import Problem

MAX_CURVE = 5000  # points; a study records no more of a program's curve
_NUMBER_CURE = "Convert text with float(), and report an evaluation without outputs with fail()."


class Lacking(InputError):
    """A run has not given the output `name`, without which it has no value for `needed_by`."""

    def __init__(self, message: str, name: str = "", needed_by: str = "") -> None:
        super().__init__(message)
        self.name, self.needed_by = name, needed_by or name


class ScoreError(Lacking):
    """The user's function that scores the outputs has raised the exception that is its cause."""


class Scored(NamedTuple):
    """A run's `outputs` with the calculated ones, its `row`, and the `fault` if it has failed."""

    outputs: dict[str, Any]
    row: Floats
    fault: InputError | None = None


def scored(problem: Problem, outputs: Mapping[str, Any], params: Mapping[str, Any]) -> Scored:
    """Score the named outputs of a run of the design `params`, or raise `Lacking`."""
    goals = problem.goals
    outputs, faults = calculated(goals.formulas, outputs, params)
    try:
        if goals.score:
            for fault in faults.values():
                raise fault
            value = _users_score(goals.score, outputs)
            row = told_rows(problem, 1, *parts_of(value, problem.n_objectives))
        else:
            row = _row(problem, outputs, faults, params if goals.by_name else {})
    except NoValue as error:
        return Scored(outputs, np.full(problem.n_outputs, np.nan), error)
    return as_scored(problem, outputs, row)


def as_scored(problem: Problem, outputs: dict[str, Any], row: Floats) -> Scored:
    """Take a table of one row as it is. It has failed unless it is finite."""
    reason = mark_failures(problem, row).get(0)
    return Scored(outputs, row[0], NoValue(reason) if reason else None)


def calculated(
    formulas: Formulas, outputs: Mapping[str, Any], params: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, InputError]]:
    """Add the calculated outputs, and give the fault of each that has no value.

    One that was given stands only where the run lacks what it is calculated from.
    """
    outputs, faults = dict(outputs), dict[str, InputError]()
    values = {**CONSTANTS, **params}
    for name, node in formulas.nodes.items():
        try:
            for source in sorted(node.names):
                if source in faults:
                    raise faults[source]
                told = outputs.get(source)
                if isinstance(told, bool | np.bool_):
                    values[source] = bool(told)
                elif source in outputs and (source not in params or checks.is_number(told)):
                    values[source] = _finite(source, told)
                elif source not in values:
                    raise _lacking(source, outputs, name)
            value = formulas.value(name, values)
            if not isinstance(value, int | float) or not abs(value) < 1e308:
                raise NoValue(f"{name} is {brief(value)}, which is no finite number")
            outputs[name] = float(value)
        except Lacking as error:
            faults |= {} if name in outputs else {name: error}
        except NoValue as error:
            faults[name] = error
            outputs.pop(name, None)
    return outputs, faults


def _users_score(score: Callable[[dict[str, Any]], Any], outputs: Mapping[str, Any]) -> Any:
    try:
        return score({n: np.array(v) if type(v) is list else v for n, v in outputs.items()})
    except Exception as error:
        raise ScoreError(f"score has raised {error!r}", repr(error)) from error


def _row(
    problem: Problem,
    outputs: Mapping[str, Any],
    faults: Mapping[str, InputError],
    params: Mapping[str, Any],
) -> Floats:
    goals, values = problem.goals, {**params, **outputs}
    # A failure needs no other output, so it is looked for first.
    numbers = {name: _finite(name, values[name]) for name in goals.numbers if name in values}
    for name in (name for name in goals.outputs if name in faults or name not in values):
        fault = faults.get(name) or _lacking(name, outputs)
        raise _lacking(fault.name, outputs, name) if isinstance(fault, Lacking) else fault
    objectives, residuals = [numbers.get(name, 0.0) for name in goals.objectives], np.empty(0)
    if goals.n_residuals:
        parts = [each.residuals(name, values[name]) for name, each in goals.fit.items()]
        residuals = np.hstack(
            parts or [*_vectors(RESIDUALS, values[RESIDUALS], 1, goals.n_residuals)]
        )
        objectives = [problem.loss.misfit(residuals)]
    excesses = [limit.excess(numbers[limit.output]) for limit in goals.limits]
    return np.concatenate([objectives, excesses, residuals])[None]


def _finite(name: str, value: Any) -> float:
    if not isinstance(value, float):
        if (values := checks.numbers(name, value, _NUMBER_CURE)).size != 1:
            raise refusal(name, "one number", value, "Reduce it, as with max().")
        value = values.item()
    if not math.isfinite(value):
        raise NoValue(f"{name} is {value}")
    return float(value)


def _lacking(name: str, outputs: Mapping[str, Any], needed_by: str = "") -> Lacking:
    why = "the goals need it" if needed_by in ("", name) else f"{needed_by} is calculated from it"
    cure = checks.suggestion(name, outputs) or "Give it, or report the evaluation with fail()."
    message = f"The outputs {brief(list(outputs))} lack {name!r}, and {why}. {cure}"
    return Lacking(message, name, needed_by)


def parts_of(value: Any, n_objectives: int = 1) -> tuple[Any, Any, Any]:
    """Give the f, ineq and eq in what a function has returned.

    A tuple of one number for each of several objectives is f, since no f could be its first entry.
    """
    is_vector = isinstance(value, tuple) and len(value) == n_objectives > 1
    if is_vector and all(map(checks.is_number, value)):
        return value, None, None
    parts = value if isinstance(value, tuple) else (value,)
    if not 1 <= len(parts) <= 3:
        raise refusal("The value of fun", "f, (f, ineq) or (f, ineq, eq)", value)
    f, ineq, eq = (*parts, None, None)[:3]
    return f, ineq, eq


def told_rows(
    problem: Problem, count: int, f: Any, ineq: Any, eq: Any, residuals: Any = None
) -> Floats:
    """Check the f, ineq and eq of `count` runs, which are the columns of their rows as they are."""
    layout, rows = problem.layout, np.full((count, problem.n_outputs), np.nan)
    if problem.n_residuals or residuals is not None:
        if not problem.n_residuals:
            raise InputError(
                "The problem has no residuals. Declare them: Problem(..., residuals=40)."
            )
        if (f is None) is (residuals is None):
            raise InputError("A fit takes residuals=, and works f out. Give them once, and no f.")
        given = f if residuals is None else residuals
        rows[:, layout.residuals] = _vectors(RESIDUALS, given, count, problem.n_residuals)
        f = problem.loss.misfit(rows[:, layout.residuals])
    rows[:, layout.objectives] = (
        _table("f", f, count, 1) if problem.n_objectives == 1 else _objectives(problem, count, f)
    )
    failed = ~np.isfinite(rows[:, layout.objectives]).all(axis=1)
    if ineq is None and eq is None and failed.all():
        return rows  # a failure needs no constraints
    if problem.n_ineq or ineq is not None:
        rows[:, layout.ineq] = _columns("ineq", ineq, count, problem.ineq_names)
    if problem.n_eq or eq is not None:
        rows[:, layout.eq] = _columns("eq", eq, count, problem.eq_names)
    return rows


def ordinary_row(problem: Problem, f: Any, ineq: Any, eq: Any) -> list[float] | None:
    """Read one result quickly, if it is finite floats in the right shapes; else give None."""
    if not isinstance(f, float) or problem.n_residuals or problem.n_objectives > 1:
        return None
    values = [f]
    for given, names in ((ineq, problem.ineq_names), (eq, problem.eq_names)):
        if type(given) is np.ndarray and given.ndim == 1 and given.dtype.char == "d":
            given = given.tolist()
        elif given is None:
            given = ()
        elif type(given) not in (list, tuple) or not all(isinstance(g, float) for g in given):
            return None
        if len(given) != len(names):
            return None
        values += given
    return values if all(map(math.isfinite, values)) else None


def mark_failures(problem: Problem, outputs: Floats) -> dict[int, str]:
    """Set f to NaN in the rows that are not finite, and give the reason for each of those rows."""
    finite = np.isfinite(outputs)
    if np.count_nonzero(finite) == finite.size:
        return {}
    names = [*problem.objective_names, *problem.ineq_names, *problem.eq_names]
    if problem.n_residuals:
        names[OBJECTIVE] = "the sum of the squared residuals"
    failed = np.flatnonzero(~finite.all(axis=1))
    culprits = zip(failed.tolist(), finite[failed].argmin(axis=1).tolist(), strict=True)
    reasons = {row: f"{names[column]} is {outputs[row, column]}" for row, column in culprits}
    outputs[failed, problem.layout.objectives] = np.nan
    return reasons


def _vectors(name: str, given: Any, count: int, width: int) -> Floats:
    values = checks.numbers(name, given, _NUMBER_CURE)
    if values.size == count and not np.isfinite(values).any():  # one NaN marks a failure
        return np.full((count, width), np.nan)
    return _table(name, values, count, width)


def _objectives(problem: Problem, count: int, f: Any) -> Floats:
    names = problem.objective_names
    if isinstance(f := by_label("f", f, names) or f, Mapping):
        return _columns("f", f, count, names)
    given = checks.numbers("f", f, _NUMBER_CURE)
    if given.size == count and not np.isfinite(given).any():  # one NaN marks a failure
        return np.full((count, len(names)), np.nan)
    shape = (len(names),) if count == 1 and given.ndim < 2 else (count, len(names))
    if given.shape != shape and (count or given.size):
        raise InputError(
            f"f must have shape {shape}, got shape {given.shape}. Give each point a list of its "
            f"{len(names)} objectives, {brief(list(names))}."
        )
    return given.reshape(count, len(names))


def _columns(name: str, given: Any, count: int, names: Sequence[str]) -> Floats:
    if given is None:
        if not count:
            return np.empty((0, len(names)))
        raise InputError(
            f"{name} must have {len(names)} value(s) for each point, as the problem declares, got "
            f"none. Pass {name}=[...], or use fail() if the evaluation has no outputs."
        )
    is_plain = isinstance(given, np.ndarray | list)
    if not is_plain and isinstance(given := by_label(name, given, names) or given, Mapping):
        checks.same_keys(name, given, names)
        columns = [_table(f"{name}[{key!r}]", given[key], count, 1) for key in names]
        return np.hstack([np.empty((count, 0)), *columns])
    return _table(name, given, count, len(names))


def _table(name: str, given: Any, count: int, width: int) -> Floats:
    values = checks.numbers(name, given, _NUMBER_CURE)
    shape = values.shape
    flat = len(shape) < 2 and (count == 1 or width <= 1 or not count)
    if shape == (count, width) or (flat and values.size == count * width):
        return values.reshape(count, width)
    if name == "f":
        expected = "be one number" if count == 1 else f"have shape ({count},), one for each point"
        cure = "Constraints go in ineq= and eq=." if values.size > count else ""
    else:
        expected = f"have shape {(width,) if count == 1 else (count, width)}"
        cure = (
            f"The problem declares {name}={width}." if name in ("ineq", "eq", "residuals") else ""
        )
        if count > 1 and shape == (width, count):
            cure = "It looks transposed: give one row for each point."
    raise InputError(f"{name} must {expected}, got shape {shape}. {cure}".rstrip())

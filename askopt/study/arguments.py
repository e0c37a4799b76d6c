"""Reading what the user tells: ids, outputs and notes."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from numbers import Integral
from os import PathLike, fspath
from typing import Any

import numpy as np

from askopt.base.errors import SetupWarning
from askopt.core import Floats, InputError, Problem, brief, checks, read_only, refusal
from askopt.core.goals import Source
from askopt.core.goals.series import as_curve
from askopt.core.labels import in_order, labelled
from askopt.core.problem import known_params
from askopt.core.scoring import Scored, mark_failures, scored, told_rows
from askopt.study.candidates import Batch, Candidate
from askopt.study.results.history import OWN_COLUMNS
from askopt.study.results.log import Details, Rows
from askopt.study.results.set_ups import SET_UP

MAX_INFO_DEPTH = 50
LONG = 2000  # numbers in one output
ROUNDED = 1e-3  # a calculated output that was given may be this far off, for its digits
NO_POINTS = np.empty((0, 0))  # the points of results that were run as they were handed out


def read_ids(what: Any) -> tuple[list[int], Floats | None]:
    """Give the ids that `what` names, and the points too if it carries them."""
    if isinstance(what, Candidate):
        return [what.id], what.x
    if isinstance(what, Batch):
        return what.ids.tolist(), what.x
    if isinstance(what, np.ndarray):
        what = what.tolist()
    several = isinstance(what, Iterable) and not isinstance(what, str | bytes | Mapping)
    items = list(what) if several else [what]
    if all(isinstance(i, Candidate) for i in items) and len({i.x.shape for i in items}) == 1:
        return [item.id for item in items], np.array([item.x for item in items])
    ids = [item.id if isinstance(item, Candidate) else item for item in items]
    if not all(isinstance(id, Integral) and not isinstance(id, bool) for id in ids):
        raise refusal("what", "a candidate, an id, a batch, or a list of candidates or ids", what)
    return list(map(int, ids)), None


def by_id(what: Any, ids: list[int], given: Any) -> Any:
    """Put a pandas object's rows in the order of the `ids` of `what`, if it has those as labels."""
    if not hasattr(given, "iloc"):
        return given
    if "id" in getattr(given, "columns", ()) and sorted(given["id"]) == sorted(ids):
        return given.set_index("id").loc[ids]
    # Bare ids may come from the table itself, whose index is then something else.
    are_candidates = isinstance(what, Sequence) and all(isinstance(c, Candidate) for c in what)
    return in_order(given, ids) if are_candidates or given.index.name == "id" else given


def read_designs(problem: Problem, x: Any) -> Floats:
    """Check points that are to be run."""
    points = problem.points(x)
    for row, reason in problem.misfits(points).items():
        place = f" in row {row}" * (len(points) > 1)
        raise InputError(
            f"The design{place}, {brief(problem.params(points[row]))}, cannot be run: {reason}. "
            "Change the design, or that requirement."
        )
    return points


def read_start(problem: Problem, x0: Any, resumes: bool) -> tuple[Floats, dict[str, float]]:
    """Give the starting designs, and by name the values that an added variable had so far.

    For a study that `resumes`, a dict may name only some variables, and is then no design.
    """
    fixed = {
        n: v.value(v.low)
        for n, v in zip(problem.names, problem.variables, strict=True)
        if v.low == v.high
    }
    if isinstance(x0, Mapping):
        x0 = fixed | dict(x0)
        if resumes and x0.keys() < set(problem.names):
            return problem.points([]), {name: problem.coordinate(name, x0[name]) for name in x0}
    try:
        points = read_designs(problem, [] if x0 is None else x0)
    except InputError as error:
        raise InputError(f"The starting design: {error}") from None
    values = dict(zip(problem.names, points[0].tolist(), strict=True)) if len(points) else {}
    return points, {name: problem.coordinate(name, fixed[name]) for name in fixed} | values


def read_results(
    problem: Problem,
    x: Callable[[], Floats],
    count: int,
    f: Any,
    ineq: Any,
    eq: Any,
    residuals: Any,
) -> Rows:
    """Check and score what was told of `count` runs: named outputs, or f, ineq and eq.

    `x` gives their designs. The rows have neither ids nor points yet.
    """
    by_name = _each_run(problem, f, count) if ineq is eq is residuals is None else None
    if by_name is None:
        rows = told_rows(problem, count, f, ineq, eq, residuals)
        return Rows([], NO_POINTS, rows, mark_failures(problem, rows), {})
    runs = [
        scored(problem, own, known_params(problem, p)) for own, p in zip(by_name, x(), strict=True)
    ]
    for own, run in zip(by_name, runs, strict=True):
        for name in own.keys() & run.outputs.keys() & problem.goals.formulas.texts.keys():
            if checks.is_number(own[name]) and not math.isclose(
                own[name], run.outputs[name], rel_tol=ROUNDED
            ):
                message = f"The {name} that was given differs from its expression, which counts."
                warnings.warn(message, SetupWarning, stacklevel=3)
    return rows_of(problem, runs)


def rows_of(problem: Problem, runs: Sequence[Scored], folder: str | None = None) -> Rows:
    """Gather scored runs into rows, which have neither ids nor points yet."""
    rows = np.reshape([run.row for run in runs], (len(runs), problem.n_outputs))
    reasons = {row: str(run.fault) for row, run in enumerate(runs) if run.fault}
    details = {
        row: Details(named=_recorded(run.outputs) or None, folder=folder)
        for row, run in enumerate(runs)
    }
    return Rows([], NO_POINTS, rows, reasons, {}, {}, details)


def failures(problem: Problem, ids: list[int], reason: str) -> Rows:
    """Give the rows of runs that have no outputs."""
    rows = np.full((len(ids), problem.n_outputs), np.nan)
    return Rows(ids, NO_POINTS, rows, dict.fromkeys(range(len(ids)), reason or "failed"), {})


def read_set_ups(*tables: Any) -> dict[int, str]:
    """Give by row the set-ups in a table's column of that name, as an export has it."""
    for table in tables:
        table = table if isinstance(table, Mapping) else labelled(table) or {}
        if SET_UP in table:
            texts = enumerate(np.atleast_1d(np.asarray(table[SET_UP], dtype=object)))
            return {row: text for row, text in texts if isinstance(text, str) and text}
    return {}


def _each_run(problem: Problem, given: Any, count: int) -> list[dict[str, Any]] | None:
    """Give each run's outputs, if `given` has names: a table, or a list of one for each run."""
    if isinstance(given, list | tuple):
        tables = list(takewhile(bool, (_named(problem, each) for each in given)))
        if tables and not len(tables) == len(given) == count:
            raise refusal("The outputs", f"{count:,} dict(s), one for each design", given)
        return tables or None
    if not (table := _named(problem, given)):
        return None
    sizes = {n: len(v) for n, v in table.items() if isinstance(v, list | tuple) or np.ndim(v)}
    if count == 1:
        return [{n: next(iter(v)) if sizes.get(n) == 1 else v for n, v in table.items()}]
    for name in (name for name in table if sizes.get(name) != count):
        raise refusal(name, f"{count:,} values, one for each design", table[name])
    columns = {name: list(values) for name, values in table.items()}
    return [{name: values[row] for name, values in columns.items()} for row in range(count)]


def _named(problem: Problem, given: Any) -> dict[str, Any]:
    """The labels of pandas count as the outputs' names if they are those that the goals use."""
    goals = problem.goals
    if isinstance(given, Mapping):
        table = checks.by_name("the outputs", given)
    elif table := labelled(given) or {}:
        used = goals.formulas.sources(goals.outputs)
        if used.isdisjoint(table) if goals.source is Source.STATED else not used <= table.keys():
            return {}
        others = {*problem.names, *OWN_COLUMNS} - used  # which stand beside them in a history
        table = {name: values for name, values in table.items() if name not in others}
    return {n: v for n, v in table.items() if n != SET_UP or not read_set_ups(table)}


def read_notes(info: Any, what: Any, count: int) -> dict[int, Any]:
    """Copy the notes on `count` results: a list of one note each, or one note for them all."""
    if info is None:
        return {}
    if isinstance(what, Candidate | Integral) or not isinstance(info, list | tuple | np.ndarray):
        return dict.fromkeys(range(count), _plain("info", info))
    if len(info) != count:
        raise refusal("info", f"one note, or a list of {count} notes", info)
    return dict(enumerate(_plain("info", note) for note in info))


def _recorded(outputs: Mapping[str, Any]) -> dict[str, Any]:
    """Copy outputs as plain data. A long series stays an array, in a quarter of the memory."""
    recorded = {}
    for name, output in outputs.items():
        if not isinstance(output, float):
            output = as_curve(name, output)
            with suppress(InputError):
                if (array := checks.numbers(name, output)).size > LONG:
                    recorded[name] = read_only(array.copy())
                    continue
        recorded[name] = _plain("The outputs", output)
    return recorded


def _plain(name: str, note: Any, depth: int = 0) -> Any:
    if isinstance(note, np.ndarray | np.generic) or (hasattr(note, "iloc") and note.ndim == 1):
        note = note.tolist()
    if note is None or isinstance(note, str | int | float):
        return note
    if checks.is_number(note):
        return float(note)
    if isinstance(note, PathLike):
        return str(fspath(note))
    if depth < MAX_INFO_DEPTH:
        if isinstance(note, list | tuple):
            return [_plain(name, item, depth + 1) for item in note]
        if isinstance(note, Mapping) and all(isinstance(key, str) for key in note):
            return {key: _plain(name, item, depth + 1) for key, item in note.items()}
    expected = f"text, numbers, lists and text-keyed dicts, at most {MAX_INFO_DEPTH} deep"
    raise refusal(name, expected, note, "Convert it, for example with str().")

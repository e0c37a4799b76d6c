"""The tables of a study's page, as text."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from askopt.core import Choice, Floats, Indices
from askopt.study import History, Result, log_of
from askopt.study.explanation.words import figure, shown
from askopt.study.results.outputs import mean_outputs, rows_at

MAX_ROWS, MAX_RUNS, MAX_NAMES = 200, 1000, 20


class Runs(NamedTuple):
    """A table of runs. `rows` has the cells by the run's row in the history."""

    header: list[str]
    rows: dict[int, list[str]]


def design(result: Result) -> list[dict[str, str]]:
    """Set each variable of the best design beside its start, its range and its standard error."""
    problem, explanation, rows = result.history.problem, result.explanation, []
    named = zip(result.params.items(), problem.variables, strict=True)
    for (name, value), variable in list(named)[:MAX_ROWS]:
        before = result.start.params[name] if result.start else None
        row = _compared(problem.goals.label(name), before, value)
        if isinstance(variable, Choice):
            row |= {"range": ", ".join(map(str, variable.options[:MAX_NAMES])), "change": ""}
        else:
            row["range"] = f"{variable.low:g} to {variable.high:g}"
        if error := explanation.errors.get(name):
            row |= {"error": shown(error), "reason": error.reason}
        rows.append(row)
    return rows


def outputs(result: Result) -> list[dict[str, str]]:
    """Set each output of the best design beside its start and its limits."""
    start, problem, rows = result.start, result.history.problem, {}
    before = mean_outputs(log_of(result.history), start.x) if start else {}
    numbers = {name: v for name, v in result.outputs.items() if isinstance(v, int | float)}
    own = problem.goals.outputs_at(np.hstack([result.f, result.ineq, result.eq]).tolist())
    for name, value in list((own | numbers).items())[:MAX_ROWS]:
        rows[name] = _compared(problem.goals.label(name), before.get(name), value)
    tolerances = [""] * problem.n_ineq + [f" ± {each:g}" for each in problem.eq_tolerance]
    states = (each.state for each in result.explanation.limits)
    for limit, tolerance, state in zip(problem.goals.limits, tolerances, states, strict=False):
        if row := rows.get(limit.output):
            sign = {"<=": "≤", ">=": "≥", "==": "="}[limit.relation]
            text = f"{sign} {figure(limit.value, 8)}{tolerance}"
            row["limit"] = f"{row['limit']}, {text}" if "limit" in row else text
            row["state"] = state if row.get("state", "slack") == "slack" else row["state"]
    return list(rows.values())


def runs(history: History, columns: Mapping[str, Floats], rows: Indices) -> Runs:
    """Tabulate some rows of the history."""
    problem, log = history.problem, log_of(history)
    goals, details = problem.goals, log.details
    x, ids, chosen = history.x[rows], history.id[rows].tolist(), rows.tolist()
    states = np.select(
        [log.outdated(), history.failed, ~history.fits, history.feasible],
        ["outdated", "failed", "outside the problem", "feasible"],
        "infeasible",
    )
    names = list(columns)[:MAX_NAMES]
    cells = [("run", ["imported" if id < 0 else str(id) for id in ids])]
    cells += [(goals.label(n), list(map(_cell, columns[n][rows].tolist()))) for n in names]
    variables = []
    for name, variable, values in zip(
        problem.names[:MAX_NAMES], problem.variables, x.T, strict=False
    ):
        own = values.tolist()
        if isinstance(variable, Choice):
            options = [*variable.options, *log_of(history).retired.get(name, ())]
            own = [str(options[int(index)]) for index in own]
        variables.append((goals.label(name), list(map(_cell, own))))
    cells[1 + problem.n_objectives : 1 + problem.n_objectives] = variables
    cells.append(("state", states[rows].tolist()))
    times = [details.get(row) for row in chosen]
    seconds = [figure(t.ended - t.started) if t and t.started and t.ended else "" for t in times]
    cells += [("seconds", seconds)] * any(seconds)
    table = zip(*(own for _, own in cells), strict=True)
    return Runs([name for name, _ in cells], dict(zip(chosen, map(list, table), strict=True)))


def best_group(result: Result, columns: Mapping[str, Floats]) -> Runs:
    """Tabulate the designs that noise does not let one tell from the best."""
    problem, rows = result.history.problem, {}
    name = (goals := problem.goals).objectives[0]
    for place, x in enumerate(result.best_group[:MAX_NAMES]):
        own = columns[name][rows_at(log_of(result.history), x)]
        values = list(problem.params(x).values())[:MAX_NAMES]
        rows[place] = list(map(_cell, [len(own), float(own.mean()) if len(own) else "", *values]))
    variables = map(goals.label, problem.names[:MAX_NAMES])
    return Runs(["runs", f"mean {goals.label(name)}", *variables], rows)


def notable_rows(history: History) -> Indices:
    """List all rows, the best first; or of very many, the best, the latest and some between."""
    violation, cost = history.problem.layout.standing(log_of(history).outputs())
    order = np.lexsort((cost, violation, ~history.front, ~history.fits))
    if len(order) <= MAX_RUNS:
        return np.asarray(order)
    share = MAX_RUNS // 4
    spread = np.linspace(0, len(order) - 1, share).astype(np.intp)
    failures = np.flatnonzero(history.failed)[-share:]
    others = np.hstack([spread, failures, np.arange(len(order) - share, len(order))])
    return np.asarray(order[np.isin(order, others) | (np.arange(len(order)) < share)])


def times(history: History) -> dict[str, str]:
    """Give the dates and the time spent, if the runs' times are known."""
    spans = [
        (d.started, d.ended) for d in log_of(history).details.values() if d.started and d.ended
    ]
    if not spans:
        return {}
    began, ended = np.array(sorted(spans)).T
    reached = np.maximum.accumulate(ended)
    pauses = np.maximum(began[1:] - reached[:-1], 0).sum()
    return {
        "first run": date(began[0]),
        "last run": date(reached[-1]),
        "time spent": _duration(reached[-1] - began[0] - pauses),
        "sum of runs": _duration((ended - began).sum()),
        "typical run": _duration(float(np.median(ended - began))),
    }


def date(seconds: float) -> str:
    """Show a Unix time in this machine's zone."""
    return f"{datetime.fromtimestamp(seconds).astimezone():%Y-%m-%d %H:%M %Z}"


def _duration(seconds: float) -> str:
    units = ("days", 86400), ("h", 3600), ("min", 60), ("s", 1)
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), units[-1])
    return f"{figure(max(seconds, 0) / size, 2)} {name}"


def _compared(label: str, before: Any, now: Any) -> dict[str, str]:
    row = {"name": label, "start": "" if before is None else _cell(before), "best": _cell(now)}
    if isinstance(before, int | float) and isinstance(now, int | float) and before * now > 0:
        ratio = now / before
        row["change"] = f"× {figure(ratio)}" if ratio > 3 else f"{ratio - 1:+.1%}" * (ratio != 1)
    return row


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return figure(value, 7) if value == value else ""
    return str(value)

"""The history as a table of named columns."""

import csv
import json
import math
from collections.abc import Container
from os import PathLike
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from askopt.core import Choice, Integer, refusal

if TYPE_CHECKING:
    from askopt.study.results.history import History


def columns(history: "History", outputs: dict[str, Any] | None = None) -> dict[str, Any]:
    """Name every column, with a simulator's own `outputs` in place of f and the constraints.

    Variables and outputs keep their names, and a name that clashes with theirs gets a trailing _.
    """
    problem, table = history.problem, dict[str, Any]()

    def put(name: str, values: Any, taken: Container[str] = outputs or ()) -> None:
        while name in table or name in problem.names or name in taken:
            name += "_"
        table[name] = values

    put("id", history.id)
    for name, variable, values in zip(problem.names, problem.variables, history.x.T, strict=True):
        if isinstance(variable, Choice):
            table[name] = [variable.value(value) for value in values]
        else:
            table[name] = values.astype(np.int64) if isinstance(variable, Integer) else values
    names, constraints = problem.ineq_names + problem.eq_names, [*history.ineq.T, *history.eq.T]
    ours = [("f", history.f), *zip(names, constraints, strict=True)]
    for name, values in outputs.items() if outputs else ours:
        put(name, values, ())
    for name in ("violation", "feasible", "failed", "source", "reason", "info"):
        put(name, getattr(history, name))
    return table


def write_csv(table: dict[str, Any], file: str | PathLike[str] | TextIO) -> None:
    """Write columns to a path or an open text file."""
    if isinstance(file, str | PathLike):
        with open(file, "w", newline="", encoding="utf-8", errors="backslashreplace") as opened:
            write_csv(table, opened)
        return
    if not hasattr(file, "write"):
        raise refusal("file", "a path or an open text file", file)
    writer = csv.writer(file)
    writer.writerow(map(_cell, table))
    writer.writerows(map(_cell, row) for row in zip(*table.values(), strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    text = json.dumps(value, default=str) if isinstance(value, dict | list) else str(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if is_formula else text

"""Designs, and their outputs, from the columns of a CSV file."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from askopt.core import Choice, Floats, InputError, Integer, Problem, Variable, brief, checks
from askopt.tables import Table, read_table, simplified
from askopt.tables.numbers import NumberError, decimal_mark, read_number

FAILED = "failed"
NO_RESULT = {
    "failed",
    "fail",
    "crashed",
    "error",
    "na",
    "n/a",
    "null",
    "none",
    "#n/a",
    "#num!",
    "#div/0!",
    "#value!",
}
TRUE, FALSE = {"true", "yes", "1", "x", "wahr", "vrai"}, {"false", "no", "0", "", "falsch", "faux"}


def add_csv_flags(add: Any) -> None:
    """Add the flags that say how the file was saved."""
    add(
        "--decimal",
        choices=".,",
        metavar="MARK",
        help="the decimal mark, . or , (default: found out)",
    )
    add("--encoding", metavar="NAME", help="such as cp1251 (default: found out)")


def read_rows(
    problem: Problem,
    names: Sequence[str],
    path: Path,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[Floats, dict[str, Floats]]:
    """Give the points, and the columns of the outputs with these `names`."""
    variables = dict(zip(problem.names, problem.variables, strict=True))
    fixed = [name for name, variable in variables.items() if variable.low == variable.high]
    needed = list(dict.fromkeys([*(n for n in variables if n not in fixed), *names]))
    flag = [] if not names or FAILED in map(simplified, [*variables, *needed]) else [FAILED]
    words = [str(o) for v in variables.values() if isinstance(v, Choice) for o in v.options]
    table = read_table(path, needed, fixed + flag, words, encoding)
    if not table.lines:
        raise InputError(f"{path} has a header, but no rows under it.")
    decimal = decimal or _decimal_mark(path, table, variables)

    def column(name: str, read: Callable[[int, str], float]) -> Floats:
        values = np.empty(len(table.lines))
        for row, text in enumerate(table.columns[name]):
            try:
                values[row] = read(row, text)
            except InputError as error:
                place = f"{path}, line {table.lines[row]}, column {name}"
                raise InputError(f"{place}: {error}. Nothing was imported.") from None
        return values

    failed = np.zeros(len(table.lines))
    if flag and FAILED in table.columns:
        failed = column(FAILED, lambda _, text: _flag(text))
    x = [
        column(name, value_reader(variable, decimal))
        if name in table.columns
        else np.full(len(table.lines), variable.low)
        for name, variable in variables.items()
    ]
    outputs = {
        name: column(name, lambda row, text: math.nan if failed[row] else _output(text, decimal))
        for name in names
    }
    return np.column_stack(x), outputs


def _decimal_mark(path: Path, table: Table, variables: dict[str, Variable]) -> str:
    cells = (
        (f"line {line}, column {name}", text)
        for name, texts in table.columns.items()
        if not isinstance(variables.get(name), Choice)
        for line, text in zip(table.lines, texts, strict=True)
    )
    try:
        return decimal_mark(cells)
    except NumberError as error:
        raise InputError(
            f"{path}, {error.place}: {error}. Mend that, or say which is the decimal mark with "
            "--decimal . or --decimal , . Nothing was imported."
        ) from None


def value_reader(variable: Variable, decimal: str) -> Callable[[int, str], float]:
    """Make the function that turns a row's number and its text into an entry of x."""
    if isinstance(variable, Choice):
        known: dict[str, int] = {}
        return lambda _, text: (
            known[text] if text in known else known.setdefault(text, _option(variable, text))
        )

    def read(_: int, text: str) -> float:
        value = read_number(text, decimal)
        if not math.isfinite(value):
            raise InputError(f"{text} is not a finite number")
        if isinstance(variable, Integer) and not value.is_integer():
            raise InputError(f"{text} is not a whole number")
        return value

    return read


def _option(variable: Choice, text: str) -> int:
    number = math.nan
    with suppress(NumberError):
        number = read_number(text, decimal_mark([(None, text)]))
    for same in (
        lambda option: str(option) in (text, text.removeprefix("'")),
        lambda option: simplified(str(option)) == simplified(text),
        lambda option: not isinstance(option, str) and option == number,
    ):
        if len(found := [i for i, option in enumerate(variable.options) if same(option)]) == 1:
            return found[0]
    cure = checks.suggestion(text, map(str, variable.options))
    message = f"{brief(text)} is not one of {brief(list(variable.options))}"
    raise InputError(f"{message} ({cure.replace('Did', 'did', 1)})" if cure else message)


def _output(text: str, decimal: str) -> float:
    if not text:
        raise InputError("the cell is empty; write nan for a run that failed, or remove the row")
    return (
        math.nan if text.lower() in NO_RESULT or not text.strip("*") else read_number(text, decimal)
    )


def _flag(text: str) -> float:
    if text.lower() not in TRUE | FALSE:
        raise InputError(f"{brief(text)} is neither true nor false")
    return text.lower() in TRUE

"""Designs, and their outputs, from the columns of a CSV file."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from askopt.core import Choice, Floats, InputError, Integer, Problem, Variable, brief, checks
from askopt.core.problem import variables_of
from askopt.core.scoring import Lacking
from askopt.drivers.programs.outputs.reader import Reader
from askopt.drivers.stepping import scored_as_given
from askopt.study import Optimizer, study_of
from askopt.study.arguments import rows_of
from askopt.study.results.log import Rows
from askopt.study.results.set_ups import EARLIER, SET_UP, UNNAMED
from askopt.tables import read_table, simplified
from askopt.tables.numbers import NumberError, decimal_mark, read_number

FAILED = "failed"
NO_RESULT = {"failed", "fail", "crashed", "error", "na", "n/a", "null", "none"}
NO_RESULT |= {"#n/a", "#num!", "#div/0!", "#value!"}  # a spreadsheet's
TRUE, FALSE = {"true", "yes", "1", "x", "wahr", "vrai"}, {"false", "no", "0", "", "falsch", "faux"}


class Results(NamedTuple):
    """Runs from a table, their `set_ups` by row, and those that `counted` when it was written."""

    rows: Rows
    set_ups: dict[int, str]
    counted: set[str]

    def add_to(self, optimizer: Optimizer, *, keep_results: bool) -> Rows:
        """Give the rows that are new to a study. Those that counted do so here too, if they are to
        be kept, or if the study names no set-up to hold them against.
        """
        study = study_of(optimizer)
        adopts = keep_results or study.run.ledger.log.set_ups.today.fingerprint == UNNAMED
        kept = {
            row: own for row, own in self.set_ups.items() if not (adopts and own in self.counted)
        }
        return study.add(self.rows.made_by(kept))


def read_designs_from(
    problem: Problem, path: Path, decimal: str | None, encoding: str | None
) -> Floats:
    """Give the designs in a table."""
    return _Sheet(problem, path, decimal, encoding).points()


def read_results_from(
    reader: Reader, path: Path, decimal: str | None, encoding: str | None
) -> Results:
    """Give the runs in a table, with every output that the study has a name for."""
    problem, goals = reader.problem, reader.problem.goals
    if goals.n_residuals:
        raise InputError("A fit needs each run's curves, which a table of results does not have.")
    numbers = [n for n in (*reader.rules, *reader.supplied) if n not in reader.given.curves]
    used = goals.formulas.sources(goals.numbers)
    taken = set(map(simplified, [*problem.names, *numbers]))
    ours = [name for name in (FAILED, SET_UP, "fits", "source") if simplified(name) not in taken]
    needed = [name for name in goals.numbers if name not in goals.formulas.texts]
    sheet = _Sheet(problem, path, decimal, encoding, needed, [*numbers, *ours], used)
    x, cells = sheet.points(), {n: own for n, own in sheet.columns.items() if n in ours}
    failed = sheet.column(FAILED, _flag) if FAILED in cells else [False] * len(x)

    def output(name: str, row: int, text: str) -> float | None:
        """Only a cell that the goals use must be a number."""
        try:
            return None if failed[row] else _output(text, sheet.decimal)
        except InputError:
            if name in needed or (text and name in used):
                raise
        return None

    columns = {n: sheet.column(n, partial(output, n)) for n in numbers if n in sheet.columns}
    runs = []
    for row, point in enumerate(x):
        outputs = {name: own[row] for name, own in columns.items() if own[row] is not None}
        outputs |= dict.fromkeys(goals.numbers if failed[row] else (), math.nan)
        try:
            runs.append(scored_as_given(problem, outputs, problem.params(point)))
        except Lacking as error:
            place = f"{path}, line {sheet.lines[row]}"
            wanted = " or ".join(dict.fromkeys(map(repr, [error.needed_by, error.name])))
            raise InputError(f"{place} has no value for {wanted}. Nothing was imported.") from None
    rows = attrs.evolve(rows_of(problem, runs), x=problem.points(x, strict=False))
    return Results(rows, *_set_ups(cells, problem, rows.x))


def _set_ups(
    cells: dict[str, list[str]], problem: Problem, x: Floats
) -> tuple[dict[int, str], set[str]]:
    """Give an export's set-ups by row, and those whose results counted when it was written."""
    set_aside = {r for r, text in enumerate(cells.get("fits", ())) if text.lower() in FALSE - {""}}
    if SET_UP not in cells:  # askopt 0.2 marked the outdated rows only so
        outdated = set_aside - problem.misfits(x).keys() if set_aside and "source" in cells else ()
        return dict.fromkeys(outdated, EARLIER), set()
    set_ups = {row: text.removeprefix("'") for row, text in enumerate(cells[SET_UP]) if text}
    return set_ups, {set_up for row, set_up in set_ups.items() if row not in set_aside}


class _Sheet:
    """The variables' columns, and others. The `telling` ones show the decimal mark."""

    def __init__(
        self,
        problem: Problem,
        path: Path,
        decimal: str | None,
        encoding: str | None,
        needed: Sequence[str] = (),
        optional: Sequence[str] = (),
        telling: Iterable[str] = (),
    ) -> None:
        self._path, self._variables = path, variables_of(problem)
        free = [name for name, each in self._variables.items() if each.low < each.high]
        needed = list(dict.fromkeys([*free, *needed]))
        optional = [n for n in dict.fromkeys([*problem.names, *optional]) if n not in needed]
        choices = {n: v for n, v in self._variables.items() if isinstance(v, Choice)}
        words = [str(option) for each in choices.values() for option in each.options]
        table = read_table(path, needed, optional, words, encoding)
        self.lines, self.columns = table.lines, table.columns
        if not self.lines:
            raise InputError(f"{path} has a header, but no rows under it.")
        self.decimal = decimal or self._decimal_mark({*problem.names, *telling} - choices.keys())

    def points(self) -> Floats:
        """Give the designs. A fixed variable needs no column."""
        return np.column_stack(
            [
                self.column(name, value_reader(variable, self.decimal))
                if name in self.columns
                else np.full(len(self.lines), variable.low)
                for name, variable in self._variables.items()
            ]
        ).astype(float)

    def column(self, name: str, read: Callable[[int, str], Any]) -> list[Any]:
        """Read each cell of a column, given its row."""
        values = []
        for row, text in enumerate(self.columns[name]):
            try:
                values.append(read(row, text))
            except InputError as error:
                place = f"{self._path}, line {self.lines[row]}, column {name}"
                raise InputError(f"{place}: {error}. Nothing was imported.") from None
        return values

    def _decimal_mark(self, names: Container[str]) -> str:
        cells = (
            (f"line {line}, column {name}", text)
            for name, texts in self.columns.items()
            if name in names
            for line, text in zip(self.lines, texts, strict=True)
        )
        try:
            return decimal_mark(cells)
        except NumberError as error:
            raise InputError(
                f"{self._path}, {error.place}: {error}. Mend that, or say which is the decimal "
                "mark with --decimal . or --decimal , . Nothing was imported."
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
    raise InputError(f"{message} ({cure[:1].lower()}{cure[1:]})" if cure else message)


def _output(text: str, decimal: str) -> float:
    if not text:
        raise InputError("the cell is empty; write nan for a run that failed, or remove the row")
    return (
        math.nan if text.lower() in NO_RESULT or not text.strip("*") else read_number(text, decimal)
    )


def _flag(row: int, text: str) -> bool:
    if text.lower() not in TRUE | FALSE:
        raise InputError(f"{brief(text)} is neither true nor false")
    return text.lower() in TRUE

"""Measurements in a file: finding their columns, and reading those."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from askopt.base import Floats, InputError, brief, checks, refusal
from askopt.core.expressions.columns import ColumnExpression
from askopt.core.goals.measured_arrays import Fault, undefined
from askopt.core.goals.times import check_dates, check_spelling
from askopt.tables import TableError, read_rows, simplified
from askopt.tables.cells import EMPTY
from askopt.tables.printed import Column, Numbers, PrintedTable, Rows

_SIGMA = (
    r"sigma|σ|unc(?:ert(?:ainty|ainties)?)?|err(?:or)?s?(?:bars?)?|std?|standard|dev(?:iation)?|sd"
    r"|sem?|esd|±|noise|tol(?:erance)?|(?:mess)?(?:fehler|unsicherheit)|standardabweichung"
    r"|incert(?:itude|idumbre|ezza|eza)|erreur"
)
_FILLERS = ("y", "value", "of", "in", "abs", "absolute", "measurement", "1")
_PLAIN_UNIT = re.compile(r"\s*[(\[](?!rel|perc|pct|pp[mb]|x\W)[^\W\d][\w/°]*[)\]]$", re.IGNORECASE)
_CLOCK = re.compile(r"\d+:\d\d")
_WORDS = re.compile(r"[^\W_]+|[%±]")


class SavedRows(Rows):
    """Reads each column once, however many keys and series use it."""

    @cached_property
    def _read(self) -> dict[int, Numbers]:
        return {}

    def numbers(self, place: int) -> Numbers:
        """Read a column."""
        if place not in self._read:
            self._read[place] = super().numbers(place)
        return self._read[place]

    def has_dates(self, place: int) -> bool:
        """Tell a column of dates from one of numbers, or of times alone."""
        return self.is_dated(place) and not _CLOCK.match(self.table.first_row[place])


class MeasuredFile:
    """The columns that the `keys` of a `Measured` name, for one `output`.

    `tables` has those that have been read, and `marks` are what else stands for a gap.
    """

    def __init__(
        self,
        path: Path,
        keys: dict[str, Any],
        output: str,
        marks: Sequence[Any],
        tables: dict[Any, SavedRows],
    ) -> None:
        self.name, self._marks, self.faults = str(path), marks, list[Fault]()
        with suppress(ValueError):  # a number in quotes
            keys = keys | {"sigma": float(keys["sigma"])} if type(keys["sigma"]) is str else keys
        named = [
            _expression(key, keys[key])
            for key in ("value", "x", "sigma", "where", "holdout")
            if keys[key] is not None and not (key == "sigma" and checks.is_number(keys[key]))
        ]

        def fits(table: PrintedTable) -> bool:
            return all(each.fits(table) for each in named) and (bool(named) or table.has(2))

        how = keys["decimal"], keys["day_first"]
        if (rows := tables.get((path, how))) is None or not fits(rows.table):
            columns = [column for each in named for column in each.columns]
            rows = tables[path, how] = SavedRows(*read_rows(path, columns, *how, fits))
        self._rows = rows
        x, value, sigma = self._columns(keys, output)
        self.value, self.x = self._numbers("value", value), None
        self.ingredients = [rows.numbers(place).values for place in self._places("value", value)]
        if sigma is None or checks.is_number(sigma):
            self.sigma = np.full(len(self.value), 1.0 if sigma is None else float(sigma))
        else:
            self.sigma = self._numbers("sigma", sigma)
        self.dated, self.axis = False, ""
        if x is not None:
            self.x, places = self._numbers("x", x), self._places("x", x)
            if rows.table.has(x) or _expression("x", x).node().kind == "name":
                self.dated, self.axis = rows.has_dates(places[0]), self._name_of(places[0])

    def place(self, row: int) -> str:
        """Name a row in a message."""
        return f"{self.name}, line {self._rows.lines[row]}"

    def condition(self, key: str, given: Any) -> Floats:
        """Give 1 for each row that meets it, 0 for one that does not, and NaN for a gap."""
        values, rows = self._numbers(key, given), self._rows
        used = [(rows.numbers(p).values, rows.has_dates(p)) for p in self._places(key, given)]
        check_dates(key, str(given), used)
        return np.abs(np.sign(values))

    def _numbers(self, key: str, given: Any) -> Floats:
        """Give a column, or an expression's value for each row. A gap or a fault gives NaN."""
        rows, expression = self._rows, _expression(key, given)
        marks = [*filter(checks.is_number, self._marks)] * (key in ("value", "sigma"))
        with self._naming_the_file():
            read = expression.values(rows, marks)
        gaps = np.zeros(len(read.values), bool)
        for name, place in expression.places(rows.table).items():
            if name in expression.worded:
                continue
            own, texts, spoilt = rows.numbers(place), rows.texts(place), np.zeros_like(gaps)
            gaps |= np.isnan(own.values) | np.isin(own.values, marks)
            spoilt[[r for r in own.spoilt if texts[r] not in self._marks]] = True
            self.faults.append((spoilt, partial(_no_number, key, texts)))
        self.faults.append(undefined(key, read.values, gaps))
        return read.values

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except TableError as error:
            raise InputError(f"{self.name} {str(error).rstrip('.')}.") from None

    def _places(self, key: str, given: Any) -> list[int]:
        with self._naming_the_file():
            return list(_expression(key, given).places(self._rows.table).values())

    def _name_of(self, place: int) -> str:
        return "".join(self._rows.table.names.whole[place : place + 1])

    def _is_sigma(self, name: str, value: str) -> bool:
        """A column without a name is, unless a header with units could not be split into names."""
        header = "".join(self._rows.table.heading.nearest[:1])
        if not name and len(parts := re.split(r"(?<=[)\]])\s+", header.strip())) == 3:
            _, value, name = parts
        return not name or means_sigma(name, value)

    def _columns(self, keys: dict[str, Any], output: str) -> tuple[Any, Any, Any]:
        """Without a named value, the columns are x, the value and sigma, but for those named."""
        x, value, sigma = keys["x"], keys["value"], keys["sigma"]
        if value is not None:
            return x, value, sigma
        rows, kinds = self._rows, self._rows.table.layout.kinds
        spare = list(range(len(kinds) - len(kinds.lstrip(EMPTY)), len(kinds)))
        for place in (p for p in spare[1:] if _CLOCK.match(rows.table.first_row[p])):
            if rows.has_dates(place - 1):  # it is the time of that date
                spare.remove(place)
        for key in (
            key for key in ("x", "sigma") if keys[key] and isinstance(keys[key], str | int)
        ):
            if (key == "x" or isinstance(sigma, str)) and rows.table.has(keys[key]):
                spare = [place for place in spare if place not in self._places(key, keys[key])]
        names = [self._name_of(place) for place in spare]
        if x is None and len(spare) > 1:
            first = int(_value_comes_first(names, output) or rows.has_dates(spare[1]))
            first *= not rows.has_dates(spare[0])
            x, _ = spare.pop(first) + 1, names.pop(first)
        if len(spare) == 2 and sigma is None and self._is_sigma(*names[::-1]):
            return x, spare[0] + 1, f"c{spare[1] + 1}"
        if len(spare) == 1:
            return x, spare[0] + 1, sigma
        whole = [self._name_of(place) or place + 1 for place in range(len(kinds))]
        third = (
            f" A third column {names[1]!r} is sigma only if its name says so."
            if len(spare) == 2 and names[1]
            else ""
        )
        shown = [f'"{each}"' if isinstance(each, str) else each for each in whole]
        shown = [each for each in shown if isinstance(each, str)] or shown
        example = f"x = {shown[0]}, value = {shown[:2][-1]}"
        raise InputError(
            f"{self.name} has the columns {brief(whole)}.{third} Say which to use, in the form "
            f'{{ file = "{Path(self.name).name}", {example} }}, and sigma if one is that.'
        )


def means_sigma(name: str, value: str) -> bool:
    """Say whether a column's name means the absolute uncertainty of the column named `value`."""
    own = _WORDS.findall(value)
    if short := re.match(rf"[dusδΔ]_?\(?(?:{'|'.join(['y', *own[:1]])})\b\)?", name):
        name = f"sigma {name[short.end() :]}"  # as in dy and u(y)
    if not re.search(r"[(\[]", value):  # so its unit may be any
        name = _PLAIN_UNIT.sub("", name)
    known = [*map(simplified, own), *_FILLERS]
    words = _WORDS.findall(re.sub(r"\+/?-", "±", simplified(name)))
    text = "".join(word for word in words if word not in known or re.fullmatch(_SIGMA, word))
    is_inverse = name.count("/") > value.count("/") + name.count("+/-") or "^" in name
    subject = f"(?:y|{re.escape(known[0])})?"
    return not is_inverse and bool(re.fullmatch(f"1?{subject}(?:{_SIGMA}){{1,4}}{subject}", text))


def _no_number(key: str, texts: list[str], row: int) -> str:
    text = brief(texts[row])
    if key == "x":
        return f"{text} is no number, and no date such as 2020-04-03 or one like those above it."
    return f"{text} is no number or date. If it marks a gap, add missing = {text}."


def _value_comes_first(names: list[str], output: str) -> bool:
    first, second = (simplified(re.sub(r"\s*[(\[].*", "", name)) for name in names[:2])
    output = simplified(output)
    return second != output and (first == output or (first, second) == ("y", "x"))


def _expression(key: str, given: Any) -> ColumnExpression:
    column: Column = checks.whole(key, given, 1) if checks.is_number(given) else given
    if not (isinstance(column, str | int) and column) or isinstance(column, bool):
        raise refusal(key, "a column of the file, or an expression of its columns", given)
    expression = ColumnExpression(column, key)
    if key in ("where", "holdout") and re.search("[<>=]", str(column)):
        check_spelling(key, str(column))
        expression.node()  # a slip must not pass for an odd name
    return expression

"""Reading the outputs that are columns of the same tables, in one pass."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from askopt.core import InputError, brief
from askopt.core.expressions.columns import ColumnExpression
from askopt.drivers.programs.outputs.places import Place, Places, Unread
from askopt.tables.encodings import chunks
from askopt.tables.printed import Numbers, PrintedTable, Rows, TableError
from askopt.tables.scanning import tables_in
from askopt.tables.search import Wanted


class Apart(Exception):
    """A table has the columns of only some outputs, so each must look for its own."""


def search_of(places: Places) -> object:
    """Give what is equal for outputs that may be read from the same tables."""
    rule = places.rule
    is_named = any(type(c) is str for each in rule.columns.values() for c in each.columns)
    labels = rule.columns["where"].labels if rule.where else []
    return rule.after, is_named, rule.day_first, tuple(labels)


def read_tables(outputs: Sequence[Places], path: Path, decimal: str | None) -> None:
    """Give each output its places in a file, or raise `NoTable`."""
    rule = outputs[0].rule
    used = [each for output in outputs for each in output.rule.columns.values()]
    names = tuple(dict.fromkeys(c for each in used for c in each.columns if isinstance(c, str)))
    foreign = re.findall(r"[^\x00-\x7f]+", " ".join([rule.after or "", *names]))

    def fits(table: PrintedTable) -> bool:
        own = {all(each.fits(table) for each in o.rule.columns.values()) for o in outputs}
        if len(own) > 1:
            raise Apart
        return own.pop()

    wanted = Wanted(
        rule.after,
        names,
        bool if rule.after and not names else fits,
        tuple(label for each in used for label in each.labels),
        decimal,
        rule.day_first,
    )
    for table, blocks in tables_in(partial(chunks, path, foreign), wanted):
        columns = [_Column(output, path) for output in outputs]
        for rows in blocks:
            for column in columns:
                column.add(rows)
        for column in columns:
            column.end(table)
    if table.rivals.count:
        line, header = next(iter(table.rivals.first.items()))
        rival = f"is not the only one with those columns: line {line} begins another, below "
        for place in (output.used[-1] for output in outputs if output.used):
            place.doubt = place.doubt or f"{rival}{brief(header)}. Set after to say which"


def joined_value(output: Places) -> object:
    """Work out an output from all its places."""
    place = output.used[-1]
    try:
        if not output.rows:
            raise _no_rows(output, place)
        return output.joined.value()
    except TableError as error:
        raise refusal_of(output, place.path, error) from None


def refusal_of(output: Places, path: Path, error: InputError, doubt: str | None = None) -> Unread:
    """Say why a table gives an output no value."""
    is_set_up = not isinstance(error, TableError) or error.set_up
    cause = f"gave no {output.name!r}: {output.name_of(path)} {error}"
    return Unread(cause, "likely" if is_set_up else doubt, path)


class _Column:
    """One output in one table."""

    def __init__(self, output: Places, path: Path) -> None:
        self._output, self._rule = output, output.rule
        self._place, self._fold = Place(path), output.fold()
        self._error: InputError | None = None
        self._spoilt: TableError | None = None  # which matters only if it spoils the value
        self._fold.begin()

    def add(self, rows: Rows) -> None:
        if rows.lines and not self._error:
            try:
                self._add(rows)
            except InputError as error:
                self._error = error

    def end(self, table: PrintedTable) -> None:
        place, output = self._place, self._output
        place.first = place.first or table.first_line
        place.doubt, place.left_out, place.passed = table.doubt, table.left_out, table.passed
        place.needs = place.last if self._rule.reduce == "last" else place.first
        try:
            table.check()
            if self._error:
                raise self._error
            if self._rule.which == "all":
                if self._spoilt and self._rule.reduce not in ("first", "last"):
                    raise self._spoilt
                self._fold.check()
            elif not place.count:
                raise _no_rows(output, place)
            elif self._spoilt and np.isnan(self._fold.value()).any():
                raise self._spoilt
            else:
                place.value = self._fold.value()
        except InputError as error:
            place.fault = refusal_of(output, place.path, error)
        output.add(place)

    def _add(self, rows: Rows) -> None:
        place, columns = self._place, self._rule.columns
        read = {key: each.values(rows) for key, each in columns.items()}
        y, x = read["column"].values, read["x"].values if "x" in read else None
        lines: Sequence[int] = rows.lines
        kept = chosen = np.full(len(lines), True)
        if "where" in read or any(numbers.empty or numbers.spoilt for numbers in read.values()):
            chosen = read["where"].values != 0 if "where" in read else kept
            kept = self._filled(rows, read, chosen)
            lines = np.array(lines)[kept].tolist()
        for key in read.keys() - {"column"}:  # NaN would silently pick or order the rows
            for row in np.flatnonzero(np.isnan(read[key].values) & kept)[:1]:
                raise _no_number(rows, row, columns[key])
        if lines:
            place.first, place.last = place.first or lines[0], lines[-1]
            place.count += len(lines)
        if not place.line:
            numbers = [str(each + 1) for each in columns["column"].places(rows.table).values()]
            place.line = f"column{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
        if "where" in read and x is not None:
            by_x = columns["where"].columns == columns["x"].columns
            self._fold.add_some(y, x, kept, ~chosen, by_x=by_x)
        elif len(lines) == len(y):
            self._fold.add(y, x)
        else:
            self._fold.add(y[kept], x if x is None else x[kept])

    def _filled(self, rows: Rows, read: dict[str, Numbers], chosen: np.ndarray) -> np.ndarray:
        """Leave out the `chosen` rows that lack a cell, and note the first that is spoilt."""
        kept = chosen.copy()
        for row in sorted({row for numbers in read.values() for row in numbers.empty}):
            if kept[row]:
                kept[row] = False
                self._place.empty.add(rows.lines[row], rows.shown(row))
        for row in (row for row in read["column"].spoilt if kept[row] and not self._spoilt):
            self._spoilt = _no_number(rows, row, self._rule.columns["column"])
        return kept


def _no_number(rows: Rows, row: int, column: ColumnExpression) -> TableError:
    places = column.places(rows.table)
    what = f"in column {places[''] + 1} of" if "" in places else f"for {column.given!r} in"
    return TableError(f"has no plain number {what} line {rows.lines[row]}, {rows.shown(row)!r}")


def _no_rows(output: Places, place: Place) -> TableError:
    where = output.rule.where
    cause = (
        f"no row where {where}" if where and not place.empty.count else "only empty cells for it"
    )
    cure = '. To read all its tables, set which = "all"' * (
        output.rule.which is None and output.count > 0
    )
    return TableError(f"has {cause}, in the table from line {place.first}{cure}")

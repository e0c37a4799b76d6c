"""One table of a text, whose rows are held a block at a time."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from askopt.base import Floats, InputError, brief, checks
from askopt.tables.cells import DATE, GAP, WORD, kinds_of, split
from askopt.tables.dates import DateError, day_comes_first, seconds_of
from askopt.tables.heading import Heading, Names, fits, gist
from askopt.tables.layout import Layout
from askopt.tables.numbers import NumberError, decimal_mark, number_in, plain_numbers, with_letter

BLOCK = 2**14  # cells that are held at a time
KEPT_CELLS = 2**12  # of a table's start, by which a new block is told from a further page
SORTED = 32  # rows, which show whether a table is sorted
KEPT_LINES = 5  # of those that are left out
MAX_SHOWN = 200  # characters of a line

_INNER_COMMA = re.compile(r"\d,\d")
_CLOCK = re.compile(r"\d\d?:\d\d")

Column = str | int  # a name in the header, or a number from 1


class TableError(InputError):
    """A table cannot be used. With `set_up`, the rule is at fault, and not this run."""

    def __init__(self, message: str, *, set_up: bool = False) -> None:
        super().__init__(message)
        self.set_up = set_up


class Lines:
    """Counts some lines of a file, and keeps the `first` few by their numbers."""

    def __init__(self) -> None:
        self.first: dict[int, str] = {}
        self.count = 0

    def add(self, number: int, text: str) -> None:
        """Note a line."""
        self.count += number not in self.first
        if len(self.first) < KEPT_LINES:
            self.first.setdefault(number, text.strip()[:MAX_SHOWN])

    def take_over(self, other: "Lines") -> None:
        """Move the lines of another to this one."""
        count = self.count + other.count
        for number, text in other.first.items():
            self.add(number, text)
        self.count, other.count, other.first = count, 0, {}


@attrs.define(slots=False, eq=False)
class PrintedTable:
    """What is known of a table so far. One that people have `saved` has no Nastran exponents.

    It has a `fault` if it cannot be used, and a `doubt` if its extent is not sure. The lines with
    numbers that it has `left_out` stand among its rows or look like them, and those that it has
    `passed` are text below it. `rivals` are the headers of other tables with the wanted columns.
    """

    heading: Heading
    layout: Layout
    decimal: str | None = None
    day_first: bool | None = None
    saved: bool = False
    title: str = ""  # the line that it was found by
    first_line: int = 0
    last_line: int = 0
    count: int = 0
    first_row: list[str] = attrs.Factory(list)
    last_row: list[str] = attrs.Factory(list)
    fault: str = ""
    doubt: str = ""
    is_spaced: bool = False  # by empty lines or rules between all its rows
    left_out: Lines = attrs.Factory(Lines)
    passed: Lines = attrs.Factory(Lines)
    rivals: Lines = attrs.Factory(Lines)
    _lines: list[int] = attrs.Factory(list)
    _cells: list[str] = attrs.Factory(list)
    _start: list[str] = attrs.Factory(list)
    _orders: dict[int, bool | None] = attrs.Factory(dict)  # of day and month, by column
    _comma_line: int = 0  # the first with a comma inside a number
    _has_point: bool = False
    _has_decimal_comma: bool = False

    @property
    def is_full(self) -> bool:
        """Whether a block of rows is to be taken."""
        return len(self._cells) >= BLOCK and not self.saved

    @cached_property
    def names(self) -> Names:
        """The names of its columns."""
        layout = self.layout
        spans = lambda: layout.spans * layout.is_aligned  # noqa: E731
        return self.heading.names(layout.width, spans, layout.sample[0])

    @cached_property
    def header(self) -> str:
        """The line that it is known by: the nearest, or that of the names above the units."""
        lines = self.heading.header_lines
        cells = self.layout.way(lines[0].lstrip("# ")) if lines else []
        has_units = len(set(cells)) < len(cells) or any(c.startswith(("(", "[")) for c in cells[:1])
        has_units &= all(fits(line, self.layout.width) for line in lines)
        return gist(lines[-1 if has_units else 0]) if lines else ""

    def further_block(self, heading: Heading) -> "PrintedTable":
        """Give an empty table with the same columns, below another title."""
        block = PrintedTable(heading, self.layout, self.decimal, self.day_first)
        block.names, block.header, heading.own_lines = (
            self.names,
            self.header,
            self.heading.own_lines,
        )
        return block

    def rises_to(self, line: str) -> bool:
        """Say whether the first column has risen so far, and rises further in a line."""
        cells = [
            self.first_row[0],
            self.last_row[0],
            *line.split(self.layout.delimiter.strip() or None, 1)[:1],
        ]
        first, last, now = plain_numbers(cells, self.decimal) or (0, 0, 0)
        return first < last < now and (now == last + 1 or not cells[2].isdigit() or self.is_sorted)

    def add(self, cells: list[str], lines: Sequence[int]) -> None:
        """Take in the cells of some rows, one after the other."""
        width = self.layout.width
        if not self.count:
            self.first_line, self.first_row = lines[0], cells[:width]
        if self.passed.count:
            self.left_out.take_over(self.passed)
        if len(self._start) < KEPT_CELLS:
            self._start += cells
        self.last_line, self.last_row = lines[-1], cells[-width:]
        self.count += len(lines)
        self._lines += lines
        self._cells += cells

    @property
    def key(self) -> int:
        """The first column whose last cell is not its first."""
        pairs = enumerate(zip(self.first_row, self.last_row, strict=True))
        return next((place for place, (first, last) in pairs if first != last), 0)

    @property
    def is_sorted(self) -> bool:
        """Whether the key only rose, or only fell, in the first rows."""
        width = self.layout.width
        cells = self._start[self.key : SORTED * width : width]
        numbers = (number_in(cell, self.decimal) for cell in cells)
        keys = plain_numbers(cells, self.decimal) or [key for key in numbers if key is not None]
        return sorted(keys) in (keys, keys[::-1])

    def has_had(self, cell: str) -> bool:
        """Say whether an early row had this key."""
        return bool(cell) and cell in self._start[self.key :: self.layout.width]

    def fail(self, number: int, line: str) -> None:
        """Note a broken row."""
        shown = repr(line.strip()[:MAX_SHOWN])
        cause = f"line {number} is no row of {self.layout.width} cells, but {shown}"
        self.fault, self.last_line = self.fault or f"is cut short or uneven: {cause}", number

    def take(self) -> "Rows":
        """Hand over the rows since the last block."""
        rows, self._lines, self._cells = Rows(self, self._lines, self._cells), [], []
        if not self.decimal:
            self._note_marks(rows)
        return rows

    def has(self, column: Column) -> bool:
        """Say whether a column is there, once or several times."""
        if isinstance(column, int):
            return column <= self.layout.width
        return bool(self.names.places(column))

    def place_of(self, column: Column) -> int:
        """Find a column, or say why that cannot be done."""
        width = self.layout.width
        if isinstance(column, int):
            if column > width:
                cause = f"has a table of {width} columns, not {column}, in line {self.first_line}"
                raise TableError(cause, set_up=True)
            return column - 1
        if len(places := self.names.places(column)) == 1:
            return places[0]
        whole = self.names.whole
        if places:
            full = list(dict.fromkeys(whole[place] for place in places))
            cure = f"use one of {brief(full)}, or a number" if full[1:] else "use a number"
            raise TableError(f"has {len(places)} columns {column!r}; {cure}", set_up=True)
        named = split("".join(self.heading.nearest[:1]).lstrip("# "), self.layout.delimiter)
        if self.count == 1 and column in named and len(named) > width:
            cause = (
                f"line {self.first_line}, its only row, has {width} cells below {len(named)} names"
            )
            cure = f"If that row is whole, give {column!r} by its number"
            raise TableError(f"has a table that seems cut short: {cause}. {cure}")
        known = f"has no header with a name for each of its {width} columns, so use a number."
        if any(whole):
            known = f"has {brief(whole)}. {checks.suggestion(column, self.names.all)}".rstrip()
        cure = "" if self.saved else " To pick another table, set after"
        known = f"The table in line {self.first_line} {known}{cure}"
        raise TableError(f"has no column {column!r}. {known}", set_up=True)

    def check(self) -> None:
        """Refuse a table that is broken, or whose commas can be read in two ways."""
        if self.fault:
            raise TableError(f"has a table that {self.fault}")
        width, has_marks = self.layout.width, self._has_point or self._comma_line or self.decimal
        names = (line.count(",") + 1 for line in self.heading.nearest)
        if self._comma_line and (self._has_point or not self._has_decimal_comma):
            doubt = f"line {self._comma_line}, which may mark decimals or thousands"
        elif self.layout.delimiter == "," and not has_marks and max(names, default=width) < width:
            doubt = f"line {self.first_line}, which may mark decimals or part the cells"
        else:
            return
        cure = 'set decimal = "," or "."'
        if self.saved:
            cure = "save it with decimal points, or with semicolons if it has decimal commas"
        raise TableError(f"has commas in {doubt}; {cure}", set_up=True)

    def seconds(self, place: int, cells: Sequence[str]) -> list[float | None]:
        """Read some cells of a column of dates. The first that shows their order settles it."""
        if self._orders.setdefault(place, self.day_first) is None:
            try:
                self._orders[place] = day_comes_first(cells)
            except DateError as error:
                cause = f"has dates in column {place + 1}, where {error}"
                raise TableError(f"{cause}; set day_first to say which", set_up=True) from None
        return [seconds_of(cell, self._orders[place]) for cell in cells]

    def _note_marks(self, rows: "Rows") -> None:
        if self._has_point and "," not in "".join(rows.cells):
            return
        for place in (i for i, kind in enumerate(self.layout.kinds) if kind not in (WORD, DATE)):
            text = "".join(cells := rows.texts(place))
            self._has_point |= "." in text
            for line, cell in zip(rows.lines, cells, strict=True) if "," in text else ():
                if self._has_decimal_comma:
                    break
                if _INNER_COMMA.search(cell):
                    self._comma_line = min(self._comma_line or line, line)
                    with suppress(NumberError):  # a later cell may settle it
                        self._has_decimal_comma = decimal_mark([(line, cell)]) == ","


class Numbers(NamedTuple):
    """A column's `values`, which are NaN in the rows that are `empty` or `spoilt`."""

    values: Floats
    empty: Sequence[int] = ()
    spoilt: Sequence[int] = ()


class Rows(NamedTuple):
    """Some rows of a table: their `lines`, and their `cells` one after the other."""

    table: PrintedTable
    lines: list[int]
    cells: list[str]

    def texts(self, place: int) -> list[str]:
        """Give the cells of a column."""
        return self.cells[place :: self.table.layout.width]

    def is_dated(self, place: int) -> bool:
        """Say whether a column has dates or times."""
        kind = self.table.layout.kinds[place]
        return kind == DATE or kinds_of([next(filter(None, self.texts(place)), "")]) == DATE

    def numbers(self, place: int) -> Numbers:
        """Read a column. Dates, with the times in a column beside them, are seconds.

        In a saved table, a cell such as NA is empty. From a solver, it shows a failure.
        """
        table, cells = self.table, self.texts(place)
        is_dated = table.layout.kinds[place] == DATE
        if not is_dated and (plain := plain_numbers(cells, table.decimal)) is not None:
            return Numbers(np.array(plain))
        spelt: Iterable[str] = cells if table.saved else map(with_letter, cells)
        values: Iterable[float | None] = (number_in(cell, table.decimal) for cell in spelt)
        if self.is_dated(place):
            beside = table.first_row[place : place + 2]
            if ":" not in beside[0] and _CLOCK.match(beside[-1]):
                pairs = zip(cells, self.texts(place + 1), strict=True)
                cells = [" ".join(pair).strip() for pair in pairs]
            values = table.seconds(place, cells)
        read, empty, spoilt = list(values), list[int](), list[int]()
        for row in (row for row, value in enumerate(read) if value is None):
            is_empty = not cells[row] or (table.saved and GAP.fullmatch(cells[row]))
            (empty if is_empty else spoilt).append(row)
        return Numbers(np.array([math.nan if v is None else v for v in read]), empty, spoilt)

    def shown(self, row: int) -> str:
        """Give a row's cells for a message."""
        layout = self.table.layout
        return layout.delimiter.join(self.cells[row * layout.width :][: layout.width])[:MAX_SHOWN]

"""Tables of numbers as solvers print them: paged, fixed-width, commented, or CSV."""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from askopt.base import Floats, InputError, brief, checks
from askopt.tables import table_rows
from askopt.tables.csv_table import Names
from askopt.tables.encodings import chunks

BLOCK = 2**18  # numbers that are held at a time
HEADER_LINES = 8  # above a table, among which its column names are looked for
ENDING_LINES = 8  # that show how long a table's last number should be

_DECIMAL_COMMA = re.compile(r"\d,\d")
_NEVER_THOUSANDS = re.compile(r"(?<![\d.,])0,\d|\d{4},\d|\d,(?!\d{3}(?![\deEdD]))\d")


class TableError(InputError):
    """A table cannot be used. With `set_up`, the rule is at fault, and not this run."""

    def __init__(self, message: str, *, set_up: bool = False) -> None:
        super().__init__(message)
        self.set_up = set_up


class NoTable(TableError):
    """A file has no table where one is looked for."""


@attrs.define
class Table:
    """The lines above a table, and what is known of its rows so far."""

    above: list[str]
    width: int
    delimiter: str | None
    first_line: int
    start: float  # the first row's first number
    counter: float = math.nan  # and the last row's
    last_line: int = 0
    fault: str = ""  # why it cannot be used
    doubt: str = ""  # why it may be only a part
    words: dict[int, str] = attrs.Factory(dict)  # by column, the first line without its number
    _values: list[float] = attrs.Factory(list)
    _ending: deque[str] = attrs.Factory(lambda: deque(maxlen=ENDING_LINES))
    _comma_line: int = 0  # the first with a comma inside a number
    _has_point: bool = False
    _has_decimal_comma: bool = False

    def add(self, row: list[float], line: str, number: int) -> bool:
        """Take in the row of a line, and say whether a block is full."""
        if len(row) != self.width:
            self.fault = self.fault or (
                f"is cut short or uneven: line {number} has {len(row)} cells, not {self.width}"
            )
            return False
        if math.isnan(sum(row)):
            self._note_words(row, line, number)
        if self.last_line == self.first_line and math.isnan(self.start) and not math.isnan(row[0]):
            self.fault = (
                f"has no number at the start of line {self.first_line}. "
                "If that is its header, match it with after"
            )
        self._has_point = self._has_point or "." in line
        if "," in line and (self.delimiter != "," or '"' in line):
            self._note_commas(line, number)
        self.last_line, self.counter = number, row[0]
        self._ending.append(line)
        self._values += row
        return len(self._values) >= BLOCK

    def take_block(self) -> Floats:
        """Hand over the rows that came since the last block."""
        values, self._values = self._values, []
        return np.array(values).reshape(-1, self.width)

    def place_of(self, column: str | int) -> int:
        """Find a column by its number from 1, or by its name in the header."""
        if isinstance(column, int):
            if column > self.width:
                raise TableError(f"has a table of {self.width} columns, not {column}", set_up=True)
            return column - 1
        headers = [
            cells
            for line in reversed(self.above)
            for cells in table_rows.headers(line)
            if len(cells) == self.width
        ]
        for cells in headers:
            if len(places := Names(cells).columns(column)) == 1:
                return places[0]
            if places:
                raise TableError(f"has {len(places)} columns {column!r}; use a number", set_up=True)
        known = f"has no header with a name for each of its {self.width} columns, so use a number."
        if headers:
            known = f"has {brief(headers[0])}. {checks.suggestion(column, headers[0])}".rstrip()
        raise TableError(
            f"has no column {column!r}. The table in line {self.first_line} {known} "
            "To pick another table, set after",
            set_up=True,
        )

    def check_last_number(self) -> None:
        """Without a line end, a number that is shorter than those above it has lost digits."""
        *others, last = (len(re.split(r"[.\s;,]", line.rstrip())[-1]) for line in self._ending)
        telling = 2 if len(others) > 1 else 4  # 0.25 above 0.5 is no fixed format
        if others and last < min(others) and (not last or telling < min(others) == max(others)):
            self.fault = self.fault or (
                f"seems cut short in the middle of a number: line {self.last_line} has no line end"
            )

    def check_commas(self) -> None:
        """Refuse commas that can be read in two ways."""
        if self._comma_line and (self._has_point or not self._has_decimal_comma):
            doubt = f"line {self._comma_line}, which may mark decimals or thousands"
        elif self._has_fewer_names_than_cells() and not (self._has_point or self._comma_line):
            doubt = f"line {self.first_line}, which may mark decimals or part the cells"
        else:
            return
        raise TableError(f'has commas in {doubt}; set decimal = "," or "."', set_up=True)

    def _has_fewer_names_than_cells(self) -> bool:
        names = [line.count(",") + 1 for line in self.above]
        return self.delimiter == "," and max(names, default=self.width) < self.width

    def _note_words(self, row: list[float], line: str, number: int) -> None:
        if math.isnan(row[-1]) and table_rows.ends_in_half_a_number(line):
            self.fault = self.fault or f"is cut short in the middle of a number, in line {number}"
        for place, value in enumerate(row):
            if math.isnan(value) and place not in self.words and "nan" not in line.lower():
                self.words[place] = f"line {number}, {' '.join(line.split())[:200]!r}"

    def _note_commas(self, line: str, number: int) -> None:
        if not self._has_decimal_comma:
            text = " ".join(table_rows.cells_of(line, self.delimiter))
            self._comma_line = self._comma_line or (number if _DECIMAL_COMMA.search(text) else 0)
            self._has_decimal_comma = bool(_NEVER_THOUSANDS.search(text))


class _Finder:
    """Follows a file line by line, and knows which table each row belongs to."""

    def __init__(self, after: str | None, decimal: str | None) -> None:
        self._search, self._decimal = re.compile(after).search if after else None, decimal
        self.table: Table | None = None  # the latest that was wanted
        self.wants_table = not after
        self._open: Table | None = None  # the same, until other rows have come
        self._above = deque[str](maxlen=HEADER_LINES)  # the text since the last row
        self._interrupted = False  # by more than comments

    def take(self, line: str, number: int) -> Table | None:
        """Read a line. If that fills a block, give its table."""
        table = self._open
        if self._search and self._search(line):
            self.wants_table = self._interrupted = True
            self._above.append(line)
            return None
        if not (table or self.wants_table):
            return None
        if table and not self._interrupted:
            row = table_rows.row_of(line, self._decimal, table.width, table.counter)
        else:
            row = table_rows.row_of(line, self._decimal)
        if row is None:
            self._take_text(line)
            return None
        if not table or table.last_line != number - 1:
            table = self._open = self._table_for(row, line, number)
            self.wants_table = self._interrupted = False
            self._above.clear()
        return table if table and table.add(row, line, number) else None

    def _take_text(self, line: str) -> None:
        # Spreadsheets leave empty rows inside a table, whereas solvers end one with them.
        is_gap = self._open and self._open.delimiter and not line.strip(' \t,;"')
        if not (is_gap or table_rows.is_comment(line)):
            self._interrupted = True
        if not table_rows.is_rule(line):
            self._above.append(line)

    def _table_for(self, row: list[float], line: str, number: int) -> Table | None:
        """Decide on the first row below some text: it goes on, begins a table, or is not read."""
        old = self._open
        if old and self._goes_on(old, row):
            return old
        rises = bool(old and len(row) == old.width and row[0] > old.counter)
        if not self.wants_table:
            if old and len(row) == old.width and (rises or not (self._above and self._interrupted)):
                old.doubt = f"ends, but similar rows follow from line {number}. Those are not read"
            return None
        delimiter = table_rows.delimiter_of(line, self._decimal)
        new = self.table = Table(list(self._above), len(row), delimiter, number, row[0])
        if old and rises and old.above[-1:] == new.above[-1:]:
            new.doubt = f"may go on from that in line {old.first_line}, which is not read"
        elif new.above and table_rows.is_like_a_row(new.above[-1], self._decimal, new.width):
            new.doubt = f"begins below {brief(new.above[-1].strip())}, which is not read as a row"
        return new

    def _goes_on(self, table: Table, row: list[float]) -> bool:
        if not self._interrupted:  # comments part two tables only if the first column starts over
            return not row[0] <= table.start < table.counter
        if len(row) > table.width:  # a shorter one may be a page's first row, cut short
            return False
        if not self._above or self._above[-1] not in table.above[-1:]:
            return not self._above and row[0] == table.counter + 1
        # Without an index, a page is known by a rising first column and by having no new title.
        return row[0] == table.counter + 1 or (
            table.start < table.counter < row[0] and set(self._above) <= set(table.above)
        )


def blocks(
    path: Path, after: str | None, decimal: str | None, names: Sequence[str] = ()
) -> Iterator[tuple[Table, Floats]]:
    """Give the rows of the first table below the last match of `after`, or else in the file.

    They come in blocks with their table, in which a cell that is no number is NaN. Blocks of
    earlier tables may come first. The `names` of columns help to find the file's code page.
    """
    finder, number, unended = _Finder(after, decimal), 0, ""
    for chunk in chunks(path, re.findall(r"[^\x00-\x7f]+", " ".join([after or "", *names]))):
        *lines, unended = chunk.split("\n")
        for line in [*lines, unended] if unended else lines:
            number += 1
            if full := finder.take(line, number):
                yield full, full.take_block()
    if finder.wants_table or not (table := finder.table):
        kind = " with decimal commas" if decimal == "," else ""
        below = f" below {after!r}" if after else ""
        raise NoTable(f"has no table of numbers{kind}{below}. Rows with words need a pattern")
    if unended and table.last_line == number:
        table.check_last_number()
    if table.fault:
        raise TableError(f"has a table that {table.fault}")
    if not decimal:
        table.check_commas()
    yield table, table.take_block()

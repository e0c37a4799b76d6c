"""One table that a solver printed, whose rows are held a block at a time."""

import math
import re
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import attrs
import numpy as np

from askopt.base import Floats, InputError, brief, checks
from askopt.tables.header import places_of, printed_headers
from askopt.tables.line_kinds import start_of
from askopt.tables.numbers import NumberError, column_of, decimal_mark

BLOCK = 2**14  # cells that are held at a time
ENDING_LINES = 8  # that show how long a table's last number should be

_INNER_COMMA = re.compile(r"\d,\d")
_HALF_A_NUMBER = re.compile(r'(?:\.\d*[eEdD][-+]?|"[-+]?\d+,)\s*$')

Column = str | int  # a name in the header, or a number from 1


class TableError(InputError):
    """A table cannot be used. With `set_up`, the rule is at fault, and not this run."""

    def __init__(self, message: str, *, set_up: bool = False) -> None:
        super().__init__(message)
        self.set_up = set_up


@attrs.define
class PrintedTable:
    """The lines above a table, and what is known of its rows so far."""

    above: list[str]
    width: int
    delimiter: str
    decimal: str | None
    first_line: int
    start: float  # the first row's first number
    last_line: int = 0
    last_row: Sequence[str] = ()
    count: int = 0  # of the rows that were handed over
    fault: str = ""  # why it cannot be used
    doubt: str = ""  # why it may be only a part
    spoilt: dict[Column, str] = attrs.Factory(dict)  # where a column first has no number
    _lines: list[int] = attrs.Factory(list)
    _cells: list[str] = attrs.Factory(list)
    _ending: deque[str] = attrs.Factory(lambda: deque(maxlen=ENDING_LINES))
    _comma_line: int = 0  # the first with a comma inside a number
    _has_point: bool = False
    _has_decimal_comma: bool = False

    @property
    def counter(self) -> float:
        """The last row's first number."""
        return start_of(self.last_row, self.decimal)

    def add(self, row: list[str], delimiter: str, text: str, line: int) -> bool:
        """Take in the row of a line, and say whether a block is full."""
        if len(row) != self.width:
            uneven = f"is cut short or uneven: line {line} has {len(row)} cells, not {self.width}"
            self.fault = self.fault or uneven
            return False
        if row[-1][-1:] in "eEdD+-," and _HALF_A_NUMBER.search(text):
            self.fault = self.fault or f"is cut short in the middle of a number, in line {line}"
        if delimiter != self.delimiter and self.width > 1 and _INNER_COMMA.search(text):
            self.fault = self.fault or f"is cut short or changes its delimiter in line {line}"
        self._has_point = self._has_point or "." in text
        if "," in text and not self._has_decimal_comma and (delimiter != "," or '"' in text):
            self._note_commas(row, line)
        is_second = self.last_line == self.first_line
        self.last_line, self.last_row = line, row
        if is_second and math.isnan(self.start) and not math.isnan(self.counter):
            cure = "If that is its header, match it with after"
            self.fault = f"has no number at the start of line {self.first_line}. {cure}"
        self._ending.append(text)
        self._lines.append(line)
        self._cells += row
        return len(self._cells) >= BLOCK

    def take_block(self, columns: Sequence[Column]) -> dict[Column, Floats]:
        """Hand over some columns of the rows since the last block. What is no number is NaN."""
        lines, cells, self._lines, self._cells = self._lines, self._cells, [], []
        self.count += len(lines)
        block = {}
        for column, place in {column: self.place_of(column) for column in columns}.items():
            values = column_of(cells[place :: self.width], self.decimal)
            block[column] = np.array(values, float)
            if column not in self.spoilt and None in values:
                text = " ".join(cells[(row := values.index(None)) * self.width :][: self.width])
                self.spoilt[column] = f"column {place + 1} of line {lines[row]}, {text[:200]!r}"
        return block

    def place_of(self, column: Column) -> int:
        """Find a column in the nearest line above that has a name for each."""
        if isinstance(column, int):
            if column > self.width:
                raise TableError(f"has a table of {self.width} columns, not {column}", set_up=True)
            return column - 1
        fitting = list(printed_headers(self.above, self.width))
        for header in fitting:
            if len(places := places_of([column], header)[column]) > 1:
                raise TableError(f"has {len(places)} columns {column!r}; use a number", set_up=True)
            if places:
                return places[0]
        known = f"has no header with a name for each of its {self.width} columns, so use a number."
        if fitting:
            known = f"has {brief(fitting[0])}. {checks.suggestion(column, fitting[0])}".rstrip()
        known = f"The table in line {self.first_line} {known} To pick another table, set after"
        raise TableError(f"has no column {column!r}. {known}", set_up=True)

    def check_last_number(self) -> None:
        """Without a line end, a number that is shorter than those above it has lost digits."""
        *others, last = (len(re.split(r"[.\s;,]", text.rstrip())[-1]) for text in self._ending)
        telling = 2 if len(others) > 1 else 4  # 0.25 above 0.5 is no fixed format
        if others and last < min(others) and (not last or telling < min(others) == max(others)):
            self.fault = self.fault or (
                f"seems cut short in the middle of a number: line {self.last_line} has no line end"
            )

    def check_commas(self) -> None:
        """Refuse commas that can be read in two ways."""
        names = max((line.count(",") + 1 for line in self.above), default=self.width)
        has_marks = self._has_point or self._comma_line
        if self._comma_line and (self._has_point or not self._has_decimal_comma):
            doubt = f"line {self._comma_line}, which may mark decimals or thousands"
        elif self.delimiter == "," and names < self.width and not has_marks:
            doubt = f"line {self.first_line}, which may mark decimals or part the cells"
        else:
            return
        raise TableError(f'has commas in {doubt}; set decimal = "," or "."', set_up=True)

    def _note_commas(self, row: list[str], line: int) -> None:
        if _INNER_COMMA.search(" ".join(row)):
            self._comma_line = self._comma_line or line
            with suppress(NumberError):  # a later row may settle it
                self._has_decimal_comma = decimal_mark(enumerate(row)) == ","

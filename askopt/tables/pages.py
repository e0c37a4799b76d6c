"""Finding a solver's table in its file, and following it over its pages."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from askopt.base import Floats, brief
from askopt.tables.cells import delimiter_of
from askopt.tables.encodings import chunks
from askopt.tables.line_kinds import COMMENT, RULE, is_like_a_row, row_in, start_of
from askopt.tables.printed import Column, PrintedTable, TableError

HEADER_LINES = 8  # above a table, among which its column names are looked for


class NoTable(TableError):
    """A file has no table where one is looked for."""


def blocks(
    path: Path, after: str | None, decimal: str | None, columns: Sequence[Column]
) -> Iterator[tuple[PrintedTable, dict[Column, Floats]]]:
    """Give some columns of the first table below the last match of `after`, or else in the file.

    They come in blocks, each with its table. Blocks of earlier tables may come first.
    """
    finder, number, unended = _Finder(after, decimal), 0, ""
    for chunk in chunks(path, re.findall(r"[^\x00-\x7f]+", " ".join(map(str, [after, *columns])))):
        *lines, unended = chunk.split("\n")
        for line in [*lines, unended] if unended else lines:
            if full := finder.take(line, number := number + 1):
                with suppress(TableError):  # it comes again at the end, if this table counts
                    yield full, full.take_block(columns)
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
    yield table, table.take_block(columns)


class _Finder:
    """Follows a file line by line, and knows which table each row belongs to."""

    def __init__(self, after: str | None, decimal: str | None) -> None:
        self._search, self._decimal = re.compile(after).search if after else None, decimal
        self.table: PrintedTable | None = None  # the latest that was wanted
        self.wants_table = not after
        self._open: PrintedTable | None = None  # the same, until other rows have come
        self._above = deque[str](maxlen=HEADER_LINES)  # the text since the last row
        self._interrupted = False  # by more than comments

    def take(self, line: str, number: int) -> PrintedTable | None:
        """Read a line. If that fills a block, give its table."""
        if self._search and self._search(line):
            self.wants_table = self._interrupted = True
            self._above.append(line)
            return None
        if not ((table := self._open) or self.wants_table):
            return None
        last = table.last_row if table and not self._interrupted else ()
        delimiter = delimiter_of(line, self._decimal)
        if not (row := row_in(line, delimiter, self._decimal, last)):
            # Spreadsheets leave empty rows inside a table, whereas solvers end one with them.
            is_gap = table and table.delimiter != " " and not line.strip(' \t,;"')
            self._interrupted |= not (is_gap or COMMENT.match(line))
            self._above += [] if RULE.fullmatch(line) else [line]
            return None
        if not table or table.last_line != number - 1:
            table = self._open = self._table_for(row, delimiter, number)
            self.wants_table = self._interrupted = False
            self._above.clear()
        return table if table and table.add(row, delimiter, line, number) else None

    def _table_for(self, row: list[str], delimiter: str, number: int) -> PrintedTable | None:
        """Decide on the first row below some text: it goes on, begins a table, or is not read."""
        old, start = self._open, start_of(row, self._decimal)
        if old and self._goes_on(old, start, len(row)):
            return old
        rises = bool(old and len(row) == old.width and start > old.counter)
        if not self.wants_table:
            if old and len(row) == old.width and (rises or not (self._above and self._interrupted)):
                old.doubt = f"ends, but similar rows follow from line {number}. Those are not read"
            return None
        above = list(self._above)
        new = self.table = PrintedTable(above, len(row), delimiter, self._decimal, number, start)
        if old and rises and old.above[-1:] == above[-1:]:
            new.doubt = f"may go on from that in line {old.first_line}, which is not read"
        elif above and is_like_a_row(above[-1], self._decimal, new.width):
            new.doubt = f"begins below {brief(above[-1].strip())}, which is not read as a row"
        return new

    def _goes_on(self, table: PrintedTable, start: float, width: int) -> bool:
        if not self._interrupted:  # comments part two tables only if the first column starts over
            return not start <= table.start < table.counter
        if width > table.width:  # a shorter row may be a page's first, cut short
            return False
        if not self._above or self._above[-1] not in table.above[-1:]:
            return not self._above and start == table.counter + 1
        # Without an index, a page is known by a rising first column and by having no new title.
        return start == table.counter + 1 or (
            table.start < table.counter < start and set(self._above) <= set(table.above)
        )

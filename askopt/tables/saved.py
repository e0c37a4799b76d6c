"""Reading a file that holds one table of numbers, such as measurements."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from askopt.tables.cells import FULL_WIDTH
from askopt.tables.files import MAX_ROWS, TOO_MANY, file_text
from askopt.tables.printed import Column, PrintedTable, Rows, TableError
from askopt.tables.scanning import NoTable, tables_in
from askopt.tables.search import Wanted

MAX_WIDTH = 100_000  # characters in a line

_TOO_WIDE = re.compile(rf"^.{{{MAX_WIDTH + 1}}}", re.MULTILINE)
_QUOTED = re.compile(r'(?<![^\n,;\t])"[^"]*+(?:""[^"]*+)*+"(?![^\n,;\t])')


def read_rows(
    path: Path,
    columns: Sequence[Column] = (),
    decimal: str | None = None,
    day_first: bool | None = None,
    fits: Callable[[PrintedTable], bool] | None = None,
) -> Rows:
    """Read the first table that has these columns, or that `fits`. It goes on to the file's end.

    Below its first row, a line that is no row, comment or header is refused.
    """
    names = [column for column in columns if isinstance(column, str)]
    text = _with_cells_on_one_line(file_text(path, names).translate(FULL_WIDTH))
    if _TOO_WIDE.search(text):
        limits = f"up to {MAX_ROWS:,} rows of {MAX_WIDTH:,} characters"
        raise TableError(f"{path} must have {limits}. Remove some columns.", set_up=True)
    fits = fits or (lambda table: all(map(table.has, columns)))
    wanted = Wanted(None, tuple(names), fits, (), decimal, day_first, saved=True)
    try:
        table, blocks = next(tables_in(lambda: iter([text]), wanted))
        (rows,) = blocks
        table.check()
        for number, line in table.left_out.first.items():
            raise TableError(f"has no row of its table in line {number}, but {line!r}")
        if table.count > MAX_ROWS:
            raise TableError(TOO_MANY)
    except NoTable:
        raise TableError(f"{path} has no table of numbers.", set_up=True) from None
    except TableError as error:
        raise TableError(f"{path} {str(error).rstrip('.')}.", set_up=True) from None
    return rows


def _with_cells_on_one_line(text: str) -> str:
    """Join the lines of a quoted cell. Empty lines below its row keep the others' numbers."""
    parts, done, owed = list[str](), 0, 0
    for cell in _QUOTED.finditer(text) if '"' in text else ():
        if "\n" in cell[0]:
            between = text[done : cell.start()]
            parts += [between.replace("\n", "\n" * (owed + 1), 1), cell[0].replace("\n", " ")]
            done, owed = cell.end(), cell[0].count("\n") + owed * ("\n" not in between)
    return "".join([*parts, text[done:].replace("\n", "\n" * (owed + 1), 1)])

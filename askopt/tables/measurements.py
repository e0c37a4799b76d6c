"""Reading a file of measurements."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from askopt.base import Floats, InputError, brief
from askopt.tables import csv_table
from askopt.tables.numbers import NumberError, decimal_mark, read_number
from askopt.tables.table_rows import is_comment

_LIKE_A_NUMBER = re.compile(r"[-+−]?[.,]?\d[-+−\d.,eEdD'’\s]*")
_SPOILT = re.compile(r"|[-?]+|n/?an?|[-+]?inf|null|#.*|[<>~]?\s*[-+−]?\.?\d.*", re.IGNORECASE)
_UNCERTAINTY = re.compile(
    r"unc|sig|err|std|dev|tol|noise|delta|fehler|unsich|incert|[±σδ]|\+/?-"
    r"|^(?:u|s|e|sd|se|sem|d[a-z])(?![a-z])",
    re.IGNORECASE,
)


def read_measurements(path: Path, decimal: str | None = None) -> Floats:
    """Give x, the values and their uncertainties, which are 1 if the file has none."""
    text = csv_table.file_text(path, [], None).translate(csv_table.FULL_WIDTH)
    rows = _numeric_rows(path, text)
    try:
        mark = decimal or decimal_mark((line, cell) for line, cells in rows for cell in cells)
    except NumberError as error:
        raise InputError(
            f"{path}, line {error.place}: {error}. Save it with decimal points."
        ) from None
    table = np.ones((len(rows), 3))
    for row, (line, cells) in enumerate(rows):
        try:
            table[row, : len(cells)] = [read_number(cell, mark) for cell in cells]
            if not (np.isfinite(table[row]).all() and table[row, 2] > 0):
                raise InputError("the numbers must be finite, and an uncertainty above 0")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}. Mend or remove that row.") from None
    return table.T


def _numeric_rows(path: Path, text: str) -> list[csv_table.Row]:
    """List the rows of data, which have two or three cells each."""
    delimiter = _delimiter(path, text[: csv_table.MAX_ROW_SIZE])
    rows, rest = list[csv_table.Row](), _rows(path, text, delimiter, strict=True)
    for row in rest:  # the others are read only if the first is of the right shape
        rows.append(row)
        if _is_data(row[1]):
            break
    first = len(rows) - 1
    margin = _margin(rows[first][1])
    if len(rows[first][1]) - margin > 3:
        raise _wrong_shape(path)
    rows += rest
    if margin and all(len(cells) == len(rows[first][1]) for _, cells in rows[first + 1 :][:1]):
        margin = min(_margin(cells) for _, cells in rows[first : first + 2])  # an x may be missing
    if (width := len(rows[first][1]) - margin) > 3:
        raise _wrong_shape(path)
    if width == 2 and any(len(cells) == margin + 3 for _, cells in rows[first + 1 : first + 2]):
        width = 3  # so that the row without an uncertainty is the one that is named
    if len(rows) - first > csv_table.MAX_ROWS:
        raise _wrong_shape(path)
    if first and _ends_in_spoilt_data([cells[margin:] for _, cells in rows[:first]]):
        first -= 1  # so that it is refused, and not skipped as a header
    headers = [cells for _, cells in rows[:first]]
    names = [cells[margin:] for cells in headers if len(cells) > margin + 1][-2:]  # and units
    if delimiter == "," and names and max(map(len, names)) < width:
        raise InputError(
            f"{path} has more cells in line {rows[first][0]} than names above it. "
            "If its numbers have decimal commas, save it with semicolons."
        )
    thirds = [cells[2] for cells in names if len(cells) == width == 3]
    if thirds and not any(map(_UNCERTAINTY.search, thirds)):
        raise InputError(
            f"{path} has a third column {thirds[0]!r}. If that is the uncertainty of the second, "
            "name it 'uncertainty'. Otherwise keep only x and the measured value."
        )
    data = [(line, cells) for line, cells in rows[first:] if cells not in headers]
    for line, cells in data:
        if len(cells) != margin + width or any(cells[:margin]):
            raise InputError(
                f"{path}, line {line}: {brief(cells)} is no row of {width} numbers. "
                "Mend or remove that row."
            )
    return [(line, cells[margin:]) for line, cells in data]


def _delimiter(path: Path, text: str) -> str:
    """Find the first delimiter that gives the most rows of numbers."""
    counts = {}
    for delimiter in ";\t|, ":
        rows = islice(_rows(path, text, delimiter, strict=False), csv_table.MAX_PREAMBLE)
        data = [",".join(cells[_margin(cells) :][:2]) for _, cells in rows if _is_data(cells)]
        # "1,5 2,5" has decimal commas between spaces.
        if data and not (delimiter == "," and re.search(r"\d\s+[-+−]?\d", data[0])):
            counts[delimiter] = len(data)
    if not counts:
        raise _wrong_shape(path)
    return max(counts, key=counts.__getitem__)


def _rows(path: Path, text: str, delimiter: str, *, strict: bool) -> Iterator[csv_table.Row]:
    """Give the rows that are neither empty nor comments, without empty cells at their ends."""
    text = text.replace("\t", " ") if delimiter == " " else text
    for line, cells in csv_table.rows_of(path, text, delimiter, strict=strict):
        while cells and not cells[-1]:
            cells.pop()
        if cells and not is_comment(cells[0]):
            yield line, cells


def _margin(cells: list[str]) -> int:
    return next(i for i, cell in enumerate(cells) if cell)


def _is_data(cells: list[str]) -> bool:
    numbers = cells[_margin(cells) :][:2]
    return len(numbers) == 2 and all(map(_LIKE_A_NUMBER.fullmatch, numbers))


def _ends_in_spoilt_data(above: list[list[str]]) -> bool:
    """Whether the last row above the data has an x, or a value and is no instrument's setting."""
    x, y, *_ = *above[-1], "", ""
    is_below_names = any(
        len(cells) > 1 and not any(map(_LIKE_A_NUMBER.fullmatch, cells)) for cells in above[-2:-1]
    )
    has_value = _LIKE_A_NUMBER.fullmatch(y) and (is_below_names or _SPOILT.fullmatch(x))
    return bool(_LIKE_A_NUMBER.fullmatch(x) or has_value)


def _wrong_shape(path: Path) -> InputError:
    return InputError(
        f"{path} must have up to {csv_table.MAX_ROWS:,} rows of two or three numbers: x, the "
        "measured value, and optionally its uncertainty. Remove any other columns."
    )

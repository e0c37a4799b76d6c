"""Reading a file of measurements: x, the value, and optionally its uncertainty."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from askopt.base import Floats, InputError, brief
from askopt.tables.cells import DELIMITERS, FULL_WIDTH, Row, delimiter_of, rows_of, trimmed
from askopt.tables.files import MAX_PREAMBLE, MAX_ROW_SIZE, MAX_ROWS, file_text
from askopt.tables.line_kinds import COMMENT, ends_in_a_spoilt_pair, is_pair
from askopt.tables.numbers import NumberError, decimal_mark, read_number

_SHAPE = (
    f"must have up to {MAX_ROWS:,} rows of two or three numbers: x, the measured value, and "
    "optionally its uncertainty. Remove any other columns."
)
_UNCERTAINTY = re.compile(
    r"unc|sig|err|std|dev|tol|noise|delta|fehler|unsich|incert|[±σδ]|\+/?-"
    r"|^(?:u|s|e|sd|se|sem|d[a-z])(?![a-z])",
    re.IGNORECASE,
)


def read_measurements(path: Path, decimal: str | None = None) -> Floats:
    """Give x, the values and their uncertainties, which are 1 if the file has none."""
    rows, margin, width = _data(path, file_text(path).translate(FULL_WIDTH))
    try:
        mark = decimal or decimal_mark((line, cell) for line, cells in rows for cell in cells)
    except NumberError as error:
        cure = "Save it with decimal points."
        raise InputError(f"{path}, line {error.place}: {error}. {cure}") from None
    table = np.ones((len(rows), 3))
    for row, (line, cells) in zip(table, rows, strict=True):
        try:
            if len(cells) != margin + width or any(cells[:margin]):
                raise InputError(f"{brief(cells)} is no row of {width} numbers")
            row[:width] = [read_number(cell, mark) for cell in cells[margin:]]
            if not (np.isfinite(row).all() and row[2] > 0):
                raise InputError("the numbers must be finite, and an uncertainty above 0")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}. Mend or remove that row.") from None
    return table.T


def _data(path: Path, text: str) -> tuple[list[Row], int, int]:
    """Give the rows from the first of numbers, the empty cells at their left, and their width."""
    delimiter = max(DELIMITERS, key=partial(_count_pairs, path, text[:MAX_ROW_SIZE]))
    rest = _rows(path, text, delimiter, strict=True)
    above = list[Row]()
    while (first := next(rest, None)) and not is_pair(first[1][_margin(first[1]) :]):
        above.append(first)
    start = [first, *islice(rest, 1)] if first else []  # two rows, since one may lack a cell
    margin = min((_margin(cells) for _, cells in start), default=0)
    if not first or (width := len(first[1]) - margin) > 3:
        raise InputError(f"{path} {_SHAPE}")
    width = 3 if len(start[-1][1]) == margin + 3 else width
    if above and ends_in_a_spoilt_pair([cells[margin:] for _, cells in above[-2:]]):
        start.insert(0, above.pop())  # so that it is refused, and not skipped as a header
    headers = [cells for _, cells in above]
    names = [cells[margin:] for cells in headers if len(cells) > margin + 1][-2:]  # and units
    if delimiter == "," and names and max(map(len, names)) < width:
        raise InputError(
            f"{path} has more cells in line {start[0][0]} than names above it. "
            "If its numbers have decimal commas, save it with semicolons."
        )
    thirds = [cells[2] for cells in names if len(cells) == width == 3]
    if thirds and not any(map(_UNCERTAINTY.search, thirds)):
        raise InputError(
            f"{path} has a third column {thirds[0]!r}. If that is the uncertainty of the second, "
            "name it 'uncertainty'. Otherwise keep only x and the measured value."
        )
    if len(data := [row for row in chain(start, rest) if row[1] not in headers]) > MAX_ROWS:
        raise InputError(f"{path} {_SHAPE}")
    return data, margin, width


def _rows(path: Path, text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    text = text.replace("\t", " ") if delimiter == " " else text
    rows = rows_of(path, text, delimiter, strict=strict)
    return ((line, cells) for line, cells in rows if trimmed(cells) and not COMMENT.match(cells[0]))


def _count_pairs(path: Path, text: str, delimiter: str) -> int:
    """Count the rows of numbers that a delimiter gives at the top of a file."""
    rows = islice(_rows(path, text, delimiter, strict=False), MAX_PREAMBLE)
    pairs = list(filter(is_pair, (cells[_margin(cells) :][:2] for _, cells in rows)))
    first = " ".join(",".join(pairs[0]).split()) if pairs else ""
    return 0 if delimiter == "," and delimiter_of(first) != "," else len(pairs)


def _margin(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)

"""Finding the delimiter, and splitting lines into cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from askopt.base import InputError
from askopt.tables.files import MAX_ROW_SIZE, TOO_LONG
from askopt.tables.numbers import number_in

DELIMITERS = ";\t|, "  # those of a saved table, the surest first
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_END = "\uffff"  # no text has it
_SPACED_NUMBERS = re.compile(r"(?:\s*+[-+−]?+[0-9][-+−.,'’0-9eEdD]*+(?<!,)){2,}+\s*+")
# Numbers may touch where the second has a sign, or the first an exponent of two digits.
_FIELD = re.compile(
    r"[-+]?(?:\d+\.?\d*|\.\d+)"
    r"(?:[eEdD][-+]\d\d(?=\d\.)|(?:[eEdD][-+]?\d+|[-+]\d{3})?(?![\d.]))|\*{2,}|NaN|[-+]?Infinity",
    re.ASCII,
)
# The two commonest of those places, for lines that are split quickly.
_TOUCHING_MINUS = re.compile(r"-(?<=\d-)(?=\d*[.,]\d|\d+\.)")
_TOUCHING_DIGIT = re.compile(r"(?<=[ED][-+]\d\d)(?=\d\.)")
_PLAIN = re.compile(r"[ \t]*+[-+]?+\.?+[0-9][-+0-9.,;eEdD \t]*+")
_LOOSE_COMMA = re.compile(r",(?!\S)|,(?<!\S,)")  # as in ngspice's complex numbers
_reader = partial(csv.reader, skipinitialspace=True)

Row = tuple[int, list[str]]  # a line number, and the cells


def delimiter_of(line: str, decimal: str | None = None) -> str:
    """Give what parts a line's numbers: a semicolon, or else a comma, or else white space.

    A comma is part of a number beside tabs, in "1,5 2,5", or as an unquoted decimal mark.
    """
    if ";" in line:
        return ";"
    if "," not in line or "\t" in line:
        return " "
    if decimal == ",":
        return "," if '",' in line or ',"' in line else " "
    return " " if " " in line and _SPACED_NUMBERS.fullmatch(line) else ","


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells."""
    if delimiter == " ":
        return [cell.strip('",') for cell in line.replace("|", " ").split()]
    if '"' in line:
        with suppress(csv.Error):
            return list(map(str.strip, next(_reader([line], delimiter=delimiter))))
    return list(map(str.strip, line.split(delimiter)))


def split_plain(line: str, delimiter: str, width: int) -> list[str] | None:
    """Split a line quickly if it has only the characters of numbers, as millions may."""
    if not _PLAIN.fullmatch(line):
        return None
    if delimiter != " ":
        return line.split(delimiter)
    line = _LOOSE_COMMA.sub("", line) if "," in line else line
    cells = (line := _TOUCHING_MINUS.sub(" -", line)).split()
    return _TOUCHING_DIGIT.sub(" ", line).split() if len(cells) < width else cells


def rows_of(path: Path, text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    """Split a text into rows of trimmed cells. A quoted cell may have several lines."""
    line, size = 1, 0

    def source() -> Iterator[str]:
        nonlocal size
        for match in re.finditer(r".*\n|.+", text):
            is_blank = not (size or match[0].strip(f"{delimiter}\n"))
            if (size := size + len(match[0])) > MAX_ROW_SIZE:
                raise InputError(f"{path}, line {line} {TOO_LONG}")
            yield "" if is_blank else match[0]
        yield _END  # a quote that is never closed swallows the rest of the file, and with it this

    reader = _reader(source(), delimiter=delimiter)
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in cells]
            line, size = reader.line_num + 1, 0
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, line {line}: {error}. Check its quotes.") from None


def numbers_in(cell: str, decimal: str | None) -> list[str]:
    """Split a cell into the numbers that touch in it. A word or a date gives none."""
    if number_in(cell, decimal) is not None:
        return [cell]
    fields = _FIELD.findall(cell) if decimal != "," and ("." in cell or "*" in cell) else []
    return fields if "".join(fields) == cell else []


def trimmed(cells: list[str], width: int = 0) -> list[str]:
    """Drop the empty cells at a row's end, but for those within a table's `width`."""
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells

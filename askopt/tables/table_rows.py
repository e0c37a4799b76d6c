"""Telling a table's rows from the text around it, and splitting them into numbers."""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress

from askopt.tables.csv_table import SUMMARY
from askopt.tables.numbers import NumberError, read_number

# Numbers may touch where the second has a sign, or the first an exponent of two digits.
_FIELD = re.compile(
    r"[-+]?(?:\d+\.?\d*|\.\d+)"
    r"(?:[eEdD][-+]\d\d(?=\d\.)|(?:[eEdD][-+]?\d+|[-+]\d{3})?(?![\d.]))|\*{2,}|NaN|[-+]?Infinity",
    re.ASCII,
)
_TOUCHING_MINUS = re.compile(r"-(?<=\d-)(?=\d*\.)")
_TOUCHING_DIGIT = re.compile(r"(?<=E[-+]\d\d)(?=\d\.)")
_STARTS_A_NUMBER = re.compile(r"\s*[-+−]?\.?\d")
_HALF_A_NUMBER = re.compile(r"\.\d*[eEdD][-+]?\s*$")
_SPACED_NUMBERS = re.compile(
    r"\s*[-+−]?\d[-+.,\deEdD]*(?<!,)(?:\s+[-+−]?\d[-+.,\deEdD]*(?<!,))+\s*"
)
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|[!%]|//|\* )')  # but for Excel's errors
_REMARK = re.compile(r"\s[#!]\s.*")
_RULE = re.compile(r"[-=_+|*#~,;\s]*")
_NAME_GAPS = (r"\s*\t\s*", r"\s*\|\s*", r"\s{2,}", r"\s+(?![(\[])", r"\s+")


def row_of(
    line: str, decimal: str | None, width: int = 0, counter: float = math.nan
) -> list[float] | None:
    """Read a line of numbers, or give None for text.

    Inside a table of some `width`, whose last row began with `counter`, a spoilt row is one too.
    """
    delimiter = delimiter_of(line, decimal)
    if (row := _plain_row(line, delimiter, decimal)) is not None:
        return row or None
    if is_comment(line) or is_rule(line):
        return None
    cells = cells_of(_REMARK.sub("", line), delimiter)
    while cells and not cells[-1] and len(cells) != width:
        cells.pop()
    parts = [_numbers(cell, decimal) for cell in cells]
    row = [value for part in parts for value in part or [math.nan]]
    numbers, filled = sum(map(bool, parts)), sum(map(bool, cells))
    if not filled or SUMMARY.fullmatch(cells[0]):
        return None
    if 2 * numbers > filled and (delimiter or all(parts[:2])):
        return row
    if numbers and "." in line and all(map(_STARTS_A_NUMBER.match, cells)):  # such as 10.u
        return row
    if width and _STARTS_A_NUMBER.match(cells[0]):
        is_prose = cells[0].isdigit() and numbers == 1 and not delimiter  # as in "2 warnings"
        is_spoilt = "." in line.rstrip(". ") or row[0] == counter + 1
        return row if is_spoilt or not is_prose else None
    return row if numbers and len(row) == width and delimiter else None


def delimiter_of(line: str, decimal: str | None) -> str | None:
    """Give what parts a row's cells, or None for white space."""
    if ";" in line:
        return ";"
    if "," not in line or "\t" in line:
        return None
    if decimal == ",":
        return "," if '",' in line or ',"' in line else None
    return None if " " in line and _SPACED_NUMBERS.fullmatch(line) else ","


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """Split a line into trimmed cells."""
    if not delimiter:
        return [cell.strip('",') for cell in line.replace("|", " ").split()]
    with suppress(csv.Error):
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    return [line]


def headers(line: str) -> Iterator[list[str]]:
    """Give each way to split a line into names, the surest first."""
    text = line.strip().lstrip("#!%/* ")
    for delimiter in ";,":
        yield cells_of(text.rstrip(delimiter), delimiter)
    for gap in _NAME_GAPS:
        yield [cell.strip('"') for cell in re.split(gap, text.strip("| "))]


def is_comment(line: str) -> bool:
    """Whether a line is a comment, in any of the usual styles."""
    return bool(_COMMENT.match(line))


def is_rule(line: str) -> bool:
    """Whether a line is empty, or only drawn."""
    return bool(_RULE.fullmatch(line))


def is_like_a_row(line: str, decimal: str | None, width: int) -> bool:
    """Whether a line that was taken for text could be a table's spoilt first row."""
    cells = cells_of(line, delimiter_of(line, decimal))
    numbers = sum(bool(_STARTS_A_NUMBER.match(cell)) for cell in cells)
    fits = len(cells) == width and numbers > 0
    return not is_comment(line) and (fits or numbers == len(cells))


def ends_in_half_a_number(line: str) -> bool:
    """Whether a line breaks off inside an exponent."""
    return bool(_HALF_A_NUMBER.search(line))


def _plain_row(line: str, delimiter: str | None, decimal: str | None) -> list[float] | None:
    """Read the commonest rows quickly, since there may be millions."""
    if "_" in line or (decimal == "," and "." in line):  # which `float` would misread
        return None
    if delimiter != "," and decimal != ".":
        line = line.replace(",", ".") if "." not in line else line
    if (row := _floats(line, delimiter)) is not None:
        return row
    line = _TOUCHING_MINUS.sub(" -", line.replace("D", "E"))
    return _floats(line, delimiter) or _floats(_TOUCHING_DIGIT.sub(" ", line), delimiter)


def _floats(line: str, delimiter: str | None) -> list[float] | None:
    try:
        return list(map(float, line.split(delimiter)))
    except ValueError:
        return None


def _numbers(cell: str, decimal: str | None) -> list[float]:
    """Read a cell, in which several numbers may touch. A word gives none."""
    mark = decimal or ("," if cell.rfind(",") > cell.rfind(".") else ".")
    if mark == "." and "_" not in cell:
        with suppress(ValueError):
            return [float(cell)]
    with suppress(NumberError):
        return [read_number(cell, mark)]
    fields = _FIELD.findall(cell)
    if "".join(fields) != cell or mark != "." or ("." not in cell and "*" not in cell):  # a date
        return []
    with suppress(NumberError):
        return [math.nan if "*" in field else read_number(field) for field in fields]
    return []

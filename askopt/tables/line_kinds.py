"""Telling a table's rows from comments, rules, units, summaries and other text."""

import math
import re
from collections.abc import Sequence

from askopt.tables.cells import delimiter_of, numbers_in, split, split_plain, trimmed
from askopt.tables.numbers import number_in

COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|[!%]|//|\* )')  # but for Excel's errors
RULE = re.compile(r"[-=_+|*#~,;\s]*")  # a line that is empty, or only drawn
UNIT = re.compile(r"[(\[].*[)\]]|-*|(?!nan|fail|inf)(?:1/|[^\d\s+.,*#-])\S{0,7}", re.IGNORECASE)
SUMMARY = re.compile(r"(total|sum|average|mean|median|min|max)s?:?", re.IGNORECASE)

_STARTS_A_NUMBER = re.compile(r"\s*[-+−]?\.?\d")
_LIKE_A_NUMBER = re.compile(r"[-+−]?[.,]?\d[-+−\d.,eEdD'’\s]*")
_SPOILT = re.compile(r"|[-?]+|n/?an?|[-+]?inf|null|#.*|[<>~]?\s*[-+−]?\.?\d.*", re.IGNORECASE)
_REMARK = re.compile(r"\s[#!]\s.*")


def row_in(line: str, delimiter: str, decimal: str | None, last: Sequence[str]) -> list[str] | None:
    """Give the cells of a printed line that is mostly numbers, or None for text.

    Inside a table, below its `last` row, a spoilt row is one too.
    """
    if (plain := split_plain(line, delimiter, width := len(last))) and len(plain) == width:
        return plain
    if COMMENT.match(line) or RULE.fullmatch(line):
        return None
    cells = plain if plain and delimiter == " " else split(_REMARK.sub("", line), delimiter)
    cells = trimmed(cells, width)
    if not any(cells) or SUMMARY.fullmatch(cells[0]):
        return None
    if delimiter == "," and "," in "".join(last) and SUMMARY.fullmatch(line.split()[0]):
        return None  # the comma of "Total 2,5" is a decimal mark, like those above it
    parts = [numbers_in(cell, decimal) for cell in cells]
    row = [field for cell, part in zip(cells, parts, strict=True) for field in part or [cell]]
    numbers, is_csv = sum(map(bool, parts)), delimiter != " "
    if 2 * numbers > sum(map(bool, cells)) and (is_csv or all(parts[:2])):
        return row
    if numbers and "." in line and all(map(_STARTS_A_NUMBER.match, cells)):  # such as 10.u
        return row
    if width and _STARTS_A_NUMBER.match(cells[0]):
        is_prose = cells[0].isdigit() and numbers == 1 and not is_csv  # as in "2 warnings"
        counts_on = start_of(row, decimal) == start_of(last, decimal) + 1
        return row if counts_on or "." in line.rstrip(". ") or not is_prose else None
    return row if numbers and len(row) == width and is_csv else None


def is_like_a_row(line: str, decimal: str | None, width: int) -> bool:
    """Whether a line that was taken for text could be a table's spoilt first row."""
    cells = split(line, delimiter_of(line, decimal))
    numbers = sum(bool(_STARTS_A_NUMBER.match(cell)) for cell in cells)
    fits = len(cells) == width and numbers > 0
    return not COMMENT.match(line) and (fits or numbers == len(cells))


def is_pair(cells: list[str]) -> bool:
    """Whether some cells begin with what looks like an x and a value."""
    return len(cells) > 1 and all(map(_LIKE_A_NUMBER.fullmatch, cells[:2]))


def ends_in_a_spoilt_pair(above: list[list[str]]) -> bool:
    """Whether the last row above the data has an x, or a value and is no instrument's setting."""
    x, y, *_ = *above[-1], "", ""
    is_below_names = any(
        len(cells) > 1 and not any(map(_LIKE_A_NUMBER.fullmatch, cells)) for cells in above[:-1]
    )
    has_value = _LIKE_A_NUMBER.fullmatch(y) and (is_below_names or _SPOILT.fullmatch(x))
    return bool(_LIKE_A_NUMBER.fullmatch(x) or has_value)


def start_of(row: Sequence[str], decimal: str | None) -> float:
    """Give the number that a row begins with, or NaN."""
    return math.nan if (number := number_in(row[0], decimal)) is None else number

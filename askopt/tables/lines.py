"""What a line is to a table: a row, a broken row, a total, or something else."""

import re
from collections.abc import Collection
from itertools import accumulate, takewhile

from askopt.tables.cells import DATE, EMPTY, NUMBER, NUMERIC, SPOILT, WORD, kinds_of, split
from askopt.tables.gaps import Step
from askopt.tables.line_kinds import BANNER, CARRIAGE_CONTROL, REMARK, SUMMARY
from askopt.tables.printed import PrintedTable


def is_a_row(table: PrintedTable, cells: list[str], line: str, *, follows: bool) -> bool:
    """Say whether the cells of a line that fits a table are of its columns' kinds.

    A row that `follows` another may be spoilt, so that it fails the run and is not skipped.
    """
    due, kinds, is_csv = table.layout.kinds, kinds_of(cells), table.layout.delimiter != " "
    own = "".join(kind for kind, each in zip(kinds, due, strict=True) if each != WORD)
    numbers, words = sum(map(own.count, NUMERIC)), own.count(WORD)
    if kinds[0] != WORD:
        if words:
            return is_csv or not _is_prose(table, cells, kinds)
        return bool(numbers or (follows and any(cells)))
    if _is_a_setting(table, line) or (REMARK.match(line) and (kinds != due or ":" in line)):
        return False
    if due[0] in NUMERIC:  # a name among numbered ones
        is_alike = all(a in (b, EMPTY) for a, b in zip(kinds[1:], due[1:], strict=True))
        is_name = (set(due[1:]) & {WORD, DATE} and is_alike) or re.search(r"\d", cells[0])
        return bool(is_name and words == 1 and numbers)
    return numbers > words or (follows and (is_csv or (SPOILT in own and not words)))


def is_broken(table: PrintedTable, line: str) -> bool:
    """Say whether a line that does not fit a table was meant as a row of it."""
    layout = table.layout
    cells = split(line, layout.delimiter if layout.delimiter in line else " ")
    if not (kinds := kinds_of(cells).lstrip(EMPTY)):
        return False
    if CARRIAGE_CONTROL.match(line) and (line[1:].strip() or layout.sample[0].startswith(" ")):
        return False
    if kinds[0] != WORD:
        return (
            NUMBER in kinds or kinds[0] in NUMERIC
            if WORD not in kinds[:2]
            else (not _is_prose(table, cells, kinds))
        )
    is_named = WORD in layout.kinds[: 2 if kinds[:2] == 2 * WORD else 1] and not begins_a_total(
        cells
    )
    is_like = is_half_numbers(kinds.replace(SPOILT, NUMBER)) or (
        kinds.count(WORD) <= layout.kinds.count(WORD) and bool(kinds.strip(WORD))
    )
    return is_named and is_like and not (REMARK.match(line) or _is_a_setting(table, line))


def begins_a_total(cells: list[str]) -> bool:
    """Say whether the words at a line's start are such as "Grand total"."""
    words = takewhile(lambda cell: kinds_of([cell]) in (WORD, EMPTY), cells[:3])
    return any(map(SUMMARY.fullmatch, accumulate(filter(None, words), "{} {}".format)))


def is_a_total(table: PrintedTable, cells: list[str], labels: Collection[str]) -> bool:
    """Say whether a row sums up the others. One whose label was asked for does not."""
    if table.layout.lacks_a_label(cells) and not (table.saved or table.layout.is_grouped):
        return "" not in labels
    label = next(filter(None, cells[:2]), "")
    is_usual = any(map(SUMMARY.fullmatch, table.first_row[:2]))  # as in a table of statistics
    return bool(SUMMARY.fullmatch(label)) and label not in labels and not is_usual


def is_half_numbers(kinds: str) -> bool:
    """Say whether at least half of some cells are numbers."""
    return 2 * sum(map(kinds.count, NUMERIC)) >= len(kinds) - kinds.count(EMPTY) > 0


def is_a_banner(table: PrintedTable, line: str) -> bool:
    """Tell "*** RESTART ***" from a row whose numbers have overflowed."""
    if not BANNER.fullmatch(line):
        return False
    kinds = kinds_of(line.replace("*", " ").split())
    return kinds[0] == WORD and f"{NUMBER}{kinds}{NUMBER}" != table.layout.kinds


def _is_prose(table: PrintedTable, cells: list[str], kinds: str) -> bool:
    """Tell "2 warnings" from a row that has words in place of its numbers."""
    due = table.layout.kinds
    if 2 * kinds.count(NUMBER) > len(kinds) or Step(table, cells).is_steady:
        return False
    if kinds[0] != due[0] or kinds[:2] == due[:2]:
        return kinds[0] != due[0] or kinds.count(WORD) > due.count(WORD) + 1
    return not re.search(r"\.\d", cells[0]) or bool(REMARK.match(" ".join(cells)))


def _is_a_setting(table: PrintedTable, line: str) -> bool:
    """Tell "time = 3" and "time: 3" from the rows of a table that has no such signs."""
    first = table.layout.sample[0]
    return any(sign in line and sign not in first for sign in ("=", ": "))

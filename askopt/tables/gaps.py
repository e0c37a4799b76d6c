"""Whether a table goes on below some lines that are no rows."""

import math
from collections.abc import Sequence

from askopt.tables.cells import DATE, WORD
from askopt.tables.heading import Heading, gist
from askopt.tables.line_kinds import COMMENT, PAGE_NUMBER, REMARK, RULE
from askopt.tables.numbers import number_in
from askopt.tables.printed import PrintedTable

SENTENCE = 3  # words; fewer make a title


class Step:
    """How a table's key moves from its last row to some further `cells`.

    The key is the first column that is not the same in all rows.
    """

    def __init__(self, table: PrintedTable, cells: Sequence[str]) -> None:
        rows, key = (table.first_row, table.last_row, cells), table.key
        if len(cells) <= key or list(cells[:key]) != table.first_row[:key]:
            key = 0
        numbers = [number_in(row[key], table.decimal) for row in rows]
        first, last, now = (math.nan if number is None else number for number in numbers)
        usual = (last - first) / max(table.count - 1, 1)
        is_even = usual != 0 and math.isclose(now - last, usual, rel_tol=1e-3)
        self.is_steady = now == last + 1 or is_even
        self.repeats = key == table.key and table.has_had(cells[key]) and not self.is_steady
        self.stays = cells[key] == table.last_row[key]
        self.falls_back = now <= first < last
        self.restarts = self.repeats and (self.falls_back or cells[key] == table.first_row[key])
        is_dated = table.layout.kinds[key] == DATE and not self.repeats
        self.goes_ahead = (now - last) * usual > 0 or self.is_steady or is_dated
        self.is_an_id = table.layout.kinds[0] == WORD or (not key and cells[0].isdigit())


class Gap:
    """The `lines` between a table's last row and a line that may be its next."""

    def __init__(self, table: PrintedTable, lines: Sequence[str]) -> None:
        self._table, self._lines = table, lines
        self._gists, own = [each for each in map(gist, lines) if each], table.heading.text
        self.is_paged = any("\f" in line or PAGE_NUMBER.search(line) for line in lines)
        self.repeats_header = bool(own) and own[-1] in self._gists
        self.is_ruled = any(line.strip(' \t\f,;"') and RULE.fullmatch(line) for line in lines)
        self.is_blank = any(not line.strip(' \t\f,;"') for line in lines)
        self.has_remarks, self.text = False, list[str]()  # what is neither comment nor remark
        in_remark = False  # which goes on to an empty line
        for line in lines:
            in_remark = bool(line.strip() and (in_remark or REMARK.match(line)))
            self.has_remarks |= in_remark
            if gist(line) and not (in_remark or COMMENT.match(line)):
                self.text.append(gist(line))

    def is_bridged(self, step: Step) -> bool:
        """Say whether the row below it is more of the table, and not the start of another."""
        table = self._table
        if self.repeats_header:
            return self._is_a_page_break(step)
        if self._has_a_header():  # which may be a remark that has a word for each column
            return step.is_steady and not (self.is_blank or self.is_ruled or self._starts_alike())
        if self.text:
            is_set_off = self.is_blank or self.is_ruled
            if not is_set_off and len(self.text[-1].split()) >= SENTENCE:
                return not step.restarts
            is_titled = table.heading.text and not table.heading.fits(table.layout.width)
            return step.goes_ahead and not is_titled
        if self.has_remarks or self.is_paged:
            return not step.restarts
        # Spreadsheets leave empty rows inside a table, whereas solvers part their blocks by them.
        if self._gists or (self.is_blank and table.layout.delimiter == " "):
            return not (step.falls_back or (step.repeats and self.is_blank))
        return True

    def _is_a_page_break(self, step: Step) -> bool:
        table = self._table
        if not set(self.text) <= set(table.heading.text):
            return step.is_steady and (not table.title or table.title in self._gists)
        if step.repeats or self.is_paged:
            return not step.repeats or (self.is_paged and step.stays and table.count > 1)
        has_new_comments = not set(self._gists) <= set(table.heading.text) and not self.has_remarks
        if has_new_comments:
            return step.is_steady
        return step.goes_ahead or (step.is_an_id and table.count > 1 and not step.stays)

    def _has_a_header(self) -> bool:
        lines = [line for line in self._lines if not (REMARK.match(line) or COMMENT.match(line))]
        return Heading(lines).fits(self._table.layout.width)

    def _starts_alike(self) -> bool:
        own = {line.split()[0].split(",")[0] for line in self._table.heading.text[-2:]}
        return any(line.split()[0].split(",")[0] in own for line in self._gists[-2:])

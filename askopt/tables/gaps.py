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
        self.falls_back = now <= first < last and table.is_sorted
        self.restarts = self.repeats and (self.falls_back or cells[key] == table.first_row[key])
        is_dated = table.layout.kinds[key] == DATE and not self.repeats
        has_trend = usual > 0 or table.count > 2
        is_further = (now - last) * usual > 0 and has_trend and table.is_sorted
        self.rises = now > last or is_dated
        self.goes_ahead = self.is_steady or is_dated or is_further
        self.is_an_id = table.layout.kinds[0] == WORD or (
            not key and all(row[0].isdigit() for row in rows)
        )


class Gap:
    """The `lines` between a table's last row and a line that may be its next."""

    def __init__(self, table: PrintedTable, lines: Sequence[str]) -> None:
        self._table, self._lines = table, lines
        self._gists = [each for each in map(gist, lines) if each]
        self.is_paged = any("\f" in line or PAGE_NUMBER.search(line) for line in lines)
        self.repeats_header = table.header in self._gists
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
        is_set_off, is_sure = self.is_blank or self.is_ruled, step.is_steady and table.count > 1
        if self.has_a_header(table.layout.width):  # or a remark with a word for each column
            return is_sure and not (is_set_off or self._gists[1:] or self._starts_alike())
        if self.text:
            is_sentence = len(self.text[-1].split()) >= SENTENCE
            if is_sentence and not is_set_off:
                return not (step.restarts or step.falls_back)
            # A next table would have a header if this one has, and else only a title.
            is_titled = table.heading.text and not table.heading.fits(table.layout.width)
            may_be_a_remark = not (is_titled or self.text[1:]) and (is_sentence or not is_set_off)
            return (is_sure and not is_titled) or (step.goes_ahead and may_be_a_remark)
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
        if has_new_comments or not (self.has_remarks or self._gists[-1] == table.heading.text[-1]):
            return step.is_steady
        goes_ahead = step.is_steady or (step.goes_ahead and step.rises)
        return goes_ahead or (step.is_an_id and table.count > 1 and not step.stays)

    def has_a_header(self, width: int) -> bool:
        """Say whether a line has a name for so many columns, parted as in the table's header."""
        own = "".join(self._table.heading.nearest[:1]).strip()
        mark = next((mark for mark in (*";,\t|", "  ") if mark in own), "")
        mark *= self._table.heading.fits(self._table.layout.width) and not self.is_blank
        lines = (line for line in self._lines if mark in line and not REMARK.match(line))
        return Heading([line for line in lines if self.text or not COMMENT.match(line)]).fits(width)

    def _starts_alike(self) -> bool:
        own = {line.split()[0].split(",")[0] for line in self._table.heading.text[-2:]}
        return any(line.split()[0].split(",")[0] in own for line in self._gists[-2:])

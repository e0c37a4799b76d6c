"""Following a table from its first row, and accounting for every line up to the next table.

Such a line is a row, or is plainly not data, or is reported.
"""

import re
from collections.abc import Iterator

from askopt.base import brief
from askopt.tables import printed
from askopt.tables.cells import EMPTY, NUMBER, NUMERIC, SPOILT, WORD, kinds_of, split
from askopt.tables.cursor import AHEAD, BEHIND
from askopt.tables.gaps import Gap, Step
from askopt.tables.heading import gist
from askopt.tables.line_kinds import (
    COMMENT,
    REMARK,
    has_a_number,
    may_be_data,
    starts_with_a_number,
)
from askopt.tables.lines import (
    begins_a_total,
    is_a_banner,
    is_a_row,
    is_a_total,
    is_broken,
    is_half_numbers,
)
from askopt.tables.printed import PrintedTable, Rows
from askopt.tables.search import HEADING_LINES, Search

ENDING_LINES = 8  # that show how long a table's last number should be

_IS_IDLE = re.compile(r"\s*(?:# \D*)?").fullmatch  # empty, or a comment without numbers
_HALF_A_NUMBER = re.compile(r'(?:\.\d*[eEdD][-+]?|"[-+]?[\d.,]+)\s*$')


class Follower:
    """Moves the cursor of a `search` through the tables that it has found."""

    def __init__(self, search: Search) -> None:
        self._search, self._at, self._wanted = search, search.at, search.wanted

    def rows(self, table: PrintedTable) -> Iterator[Rows]:
        """Follow a table from its first row to its end."""
        at, after, steps, size, slow_until = self._at, self._wanted.after, 1, AHEAD // 4, 0
        is_here, is_quiet, own = table.first_line == at.number, True, set(table.heading.lines)
        self._note_ending(table)
        while is_here and at.move(steps):
            steps, number, line, mark = 1, at.number, at.line, at.mark
            if table.is_full:
                yield table.take()
            is_numbered = starts_with_a_number(line)
            if not is_numbered and (line in own or _IS_IDLE(line)) and "*" not in line:
                self._search.match = number if mark == number else self._search.match
                continue
            if after and mark == number:  # such a line is never a row
                self._search.match, is_quiet = number, False
                continue
            is_next = table.last_line == number - 1
            if is_numbered and self._search.match and not is_next:
                is_quiet &= self._search.is_below_header(table)
                if self._starts_over(table):
                    break
            if number >= slow_until and (is_next or (is_quiet and table.rises_to(line))):
                stop = min(number + size, mark) if after else number + size
                count, cells = table.layout.plain_rows(at.lines(number, stop))
                if cells and (is_next or count > 1):
                    table.add(cells, range(number, number + count))
                    self._note_ending(table)
                    steps, is_quiet, self._search.match = count, True, 0
                    size = min(2 * count + 4, printed.BLOCK // table.layout.width + 1)
                    continue
                slow_until = number + count
            if not self._follows(table):
                break
            if is_quiet := table.last_line == number:
                self._search.match = 0
                self._note_ending(table)
            elif mark == number:
                self._search.match = number
        self._search.top = max(self._search.top, table.last_line)
        yield table.take()

    def _starts_over(self, table: PrintedTable) -> bool:
        """Below the same header, begin a further block at once if the first cell is the same."""
        first = self._at.line.split(table.layout.delimiter.strip() or None, 1)[0].strip()
        if first == table.first_row[0] and not table.key:
            self._search.block = self._search.block_here()
        return bool(self._search.block)

    def _follows(self, table: PrintedTable) -> bool:
        """Deal with a line below a table's first row, and say whether the table may go on."""
        at, line, saved = self._at, self._at.line, self._wanted.saved
        distance = at.number - table.last_line
        if distance > 1 and not saved and not has_a_number(line):
            return True
        if distance > BEHIND and not (saved or self._search.match or starts_with_a_number(line)):
            return True
        if not (may_be_data(line) or self._is_an_overflow(table)):
            if saved or not (COMMENT.match(line) and _is_a_row_in_a_comment(table, line)):
                return True
            if not line.lstrip().startswith("*"):  # which only marks a row
                table.left_out.add(at.number, line)
                return True
        if gist(line) in table.heading.text and not starts_with_a_number(line):
            return True
        if not saved and is_a_banner(table, line):
            if has_a_number(line.replace("*", "")):
                table.passed.add(at.number, line)
            return True
        cells = table.layout.cells(line)
        if cells and is_a_total(table, cells, self._wanted.labels):
            table.left_out.add(at.number, line)
        elif cells and is_a_row(table, cells, line, follows=distance == 1):
            if distance > 1 and not saved:
                return self._resumes(table, cells)
            table.add(cells, [at.number])
        elif gist(line) not in table.heading.text:
            return self._misfits(table)
        return True

    def _resumes(self, table: PrintedTable, cells: list[str]) -> bool:
        """Deal with a row below a gap: the table goes on, or another begins."""
        at, gap, step = self._at, self._gap(table), Step(table, cells)
        is_asked_for = bool(self._wanted.after and self._search.match)
        is_below_text = (gap.text or gap.has_remarks) and not (gap.repeats_header or step.is_steady)
        if is_below_text and not table.layout.is_in_line(at.line):
            return self._misfits(table)
        if (is_asked_for and not gap.repeats_header) or not gap.is_bridged(step):
            self._end(table, gap, step, cells)
            return False
        following = at.beside(1)
        cells_below = may_be_data(following) and table.layout.cells(following)
        is_alone = not (cells_below or is_broken(table, following) or REMARK.match(following))
        is_alone &= gap.is_ruled or table.layout.kinds[0] == WORD or table.layout.width == 1
        is_apart = gap.is_ruled or (gap.is_blank and table.layout.delimiter == " ")
        is_apart &= not (gap.repeats_header or gap.is_paged or gap.has_remarks)
        is_due = step.is_steady or (step.goes_ahead and not gap.is_ruled)
        may_be_spaced = table.count == 1 and not (gap.is_ruled and not following.strip())
        if is_apart and is_alone and not (is_due or table.is_spaced or may_be_spaced):
            if cells[0] not in self._wanted.labels:
                table.left_out.add(at.number, at.line)  # a total, whatever it is called
                return True
        elif not (
            (step.is_steady and (table.count > 1 or not gap.text)) or gap.is_paged or table.doubt
        ):
            is_unsure = not ((step.goes_ahead and step.rises) or table.is_spaced)
            if is_unsure if gap.repeats_header else (gap.text or (is_apart and is_unsure)):
                below = f", below {brief(gap.text[-1])}" if gap.text else ""
                table.doubt = f"is taken to go on in line {at.number}{below}"
        table.is_spaced |= is_apart and table.count == 1
        table.add(cells, [at.number])
        return True

    def _end(self, table: PrintedTable, gap: Gap, step: Step, cells: list[str]) -> None:
        """Report the first row of the next table if it is not read, and may be more of this one."""
        at, wanted = self._at, self._wanted
        self._search.top = table.last_line
        if not (wanted.after or gap.text or gap.repeats_header or self._search.match):
            self._search.block = table.further_block(table.heading)
            self._search.block.add(cells, [at.number])
        elif not (
            self._search.match
            and (new := self._search.table_here())
            and self._search.is_wanted(new)
        ):
            is_set_off = gap.text and (gap.is_blank or gap.is_ruled)
            if not gap.text or (
                not (step.repeats or step.falls_back)
                and (step.goes_ahead or gap.repeats_header or not is_set_off)
            ):
                table.left_out.add(at.number, at.line)

    def _misfits(self, table: PrintedTable) -> bool:
        """Deal with a line that is no row: it is broken, begins a table, or is left out."""
        at, line, layout = self._at, self._at.line, table.layout
        distance, cells = at.number - table.last_line, split(line, layout.delimiter)
        is_meant = is_broken(table, line)
        if self._wanted.saved or (is_meant and distance == 1):
            table.fail(at.number, line)
            return True
        if distance > 1 and (is_meant or self._search.match or distance <= HEADING_LINES):
            gap = self._gap(table)
            if is_meant and self._is_next(table, gap, Step(table, cells)):
                table.fail(at.number, line)
                return True
            self._search.top = table.last_line
            if gap.text or self._search.match:
                new = self._search.table_here()
                is_apart = self._search.match or gap.is_blank or gap.is_ruled
                if new and (is_apart or new.heading.fits(new.layout.width)):
                    return False
        cells = split(line, layout.delimiter if layout.delimiter in line else " ")
        kinds = kinds_of(cells).replace(EMPTY, "")
        is_wordy = kinds.count(WORD) > layout.kinds.count(WORD) + 2
        is_near = (distance == 1 and not is_wordy) or (distance <= 2 and begins_a_total(cells))
        is_like_a_row = is_near or (
            (len(kinds) == layout.width or kinds[:1] == NUMBER or kinds[:3] == layout.kinds[:3])
            and layout.is_in_line(line)
        )
        if set(kinds) & {*NUMERIC}:
            is_data = is_half_numbers(kinds) or begins_a_total(cells)
            is_data = is_data and is_like_a_row and "=" not in line and bool(gist(line))
            (table.left_out if is_data else table.passed).add(at.number, line)
        elif distance == 1 and layout.kinds[0] == WORD and not REMARK.match(line):
            if len(kinds) != layout.width and at.unended != at.number:
                return True
            table.left_out.add(at.number, line)  # a name whose numbers may be lost
        return True

    def _is_next(self, table: PrintedTable, gap: Gap, step: Step) -> bool:
        """Say whether a broken row below a gap is surely the table's, and begins nothing new."""
        layout, line = table.layout, self._at.line
        size, following = len(layout.way(line)), self._at.beside(1)
        is_run = is_broken(table, following) and len(layout.way(following)) == size
        kinds = kinds_of(split(line, layout.delimiter))
        if 2 * kinds.count(WORD) > len(kinds) and not step.is_steady:
            return False
        if gap.text and not gap.repeats_header and (is_run or gap.has_a_header(size)):
            return False
        if gap.repeats_header or step.is_steady:
            return gap.is_bridged(step) and (gap.repeats_header or not self._search.match)
        if self._search.match or ((gap.text or gap.has_remarks) and not layout.is_in_line(line)):
            return False
        is_apart, is_csv = gap.is_blank or gap.is_ruled, layout.delimiter != " "
        if gap.text and is_apart:
            return False
        is_due = layout.width > 2 and kinds == layout.kinds[:-1]
        is_due |= step.goes_ahead or SPOILT in kinds[1:] or (is_csv and layout.delimiter in line)
        is_due |= not gap.text and bool(layout.cells(following))
        return gap.is_bridged(step) and (is_due or not (gap.text or is_apart))

    def _gap(self, table: PrintedTable) -> Gap:
        at = self._at
        lines = at.lines(max(table.last_line + 1, at.number - BEHIND), at.number)
        lines = [line for line in lines if not _is_a_total(table, line)]
        return Gap(table, lines + ["\f"] * ("\f" in at.line))

    def _is_an_overflow(self, table: PrintedTable) -> bool:
        """Tell a row of stars, which Fortran prints for numbers that are too large, from a rule."""
        at, line = self._at, self._at.line
        if "**" not in line or set(line) - set("* \t,;|") or line in table.heading.lines:
            return False
        groups, width = len(re.findall(r"\*+", line)), table.layout.width
        if table.last_line < at.number - 1:
            return groups == width > 1
        above = at.beside(-1)
        return groups > 1 or width == 1 or len(line.rstrip()) == len(above.rstrip())

    def _note_ending(self, table: PrintedTable) -> None:
        """Refuse a last row that stops in a number, as that of a program that was killed may."""
        at, number, cut = self._at, table.last_line, "cut short in the middle of a number"
        line = at.beside(number - at.number)
        is_open = '"' in line or not line.rstrip()[-1:].isdigit()
        if (
            is_open
            and _HALF_A_NUMBER.search(line[-40:])
            and (line.count('"') % 2 or '"' not in line[-40:])
        ):
            table.fault = table.fault or f"is {cut}, in line {number}"
        if number != at.unended or self._wanted.saved:
            return
        lines = at.lines(max(number - ENDING_LINES + 1, table.first_line), number + 1)
        rows = [line for line in lines[:-1] if may_be_data(line) and table.layout.cells(line)]
        *others, last = (len(re.split(r"[.\s;,]", s.rstrip())[-1]) for s in [*rows, lines[-1]])
        telling = 2 if len(others) > 1 else 4  # 0.25 above 0.5 is no fixed format
        is_shorter = others and last < min(others) and table.layout.kinds[-1] != WORD
        if is_shorter and (not last or telling < min(others) == max(others)):
            table.fault = table.fault or f"seems {cut}: line {number} has no line end"


def _is_a_total(table: PrintedTable, line: str) -> bool:
    cells = table.layout.cells(line) if has_a_number(line) else None
    return bool(cells and is_a_total(table, cells, ()))


def _is_a_row_in_a_comment(table: PrintedTable, line: str) -> bool:
    cells = table.layout.cells(line.lstrip("#!%/@* "))
    return bool(cells and kinds_of(cells) == table.layout.kinds and line not in table.heading.lines)

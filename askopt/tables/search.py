"""Finding where the tables that are wanted begin."""

import re
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import partial
from itertools import takewhile

import attrs

from askopt.tables.cells import EMPTY, NUMBER, NUMERIC, WORD, delimiter_of, kinds_of, split
from askopt.tables.cursor import AHEAD, BEHIND, Cursor, Marker
from askopt.tables.heading import Heading, gist
from askopt.tables.layout import Layout, without_notes
from askopt.tables.line_kinds import (
    COMMENT,
    REMARK,
    RULE,
    has_a_number,
    may_be_data,
    starts_with_a_number,
)
from askopt.tables.lines import is_a_row, is_half_numbers
from askopt.tables.printed import PrintedTable

HEADING_LINES = 24  # above a table, empty ones too
NEAR = 10  # lines above a table, among which numbers may be part of its heading


class Least(Enum):
    """What passes for a table."""

    NUMBERS = "rows that are mostly numbers"
    NAMES = "also rows with names, if more than one sign speaks for them"
    LOOSE = "also those with one such sign"


@attrs.frozen
class Wanted:
    """The first table below each match of `after`. Without that, the first in the text, and those
    that are headed like it. If columns are named, a table must have them: then a line above it has
    a word of one of the `names`, and it `fits`.

    A row that begins with one of the `labels` is no total. A `saved` text is one table.
    """

    after: str | None = None
    names: tuple[str, ...] = ()
    fits: Callable[[PrintedTable], bool] = bool
    labels: tuple[str, ...] = ()
    decimal: str | None = None
    day_first: bool | None = None
    saved: bool = False


class Search:
    """Looks for a table's first row below each line that the cursor, `at`, marks."""

    def __init__(self, texts: Iterator[str], wanted: Wanted, least: Least) -> None:
        self.wanted, self._least = wanted, least
        marker: Marker | None = _marker_for(wanted.names) if wanted.names else None
        if wanted.after:
            marker = partial(map, re.compile(wanted.after).search)
        self.at = Cursor(texts, marker)
        self.top = 0  # the last line that was a row, of any table
        self._passed = 0  # the first line below the match that may be a row, and is not read
        self.block: PrintedTable | None = None  # a further one, without a heading of its own
        self._unfit: PrintedTable | None = None  # the first below the match, if it lacks a column
        self.match = 0 if marker else -1  # the marked line that awaits its table
        self.first: PrintedTable | None = None
        self.last: PrintedTable | None = None
        self.has_passed = False

    def next_table(self) -> PrintedTable | None:
        """Go to the first row of the next table that is wanted."""
        at, after = self.at, self.wanted.after
        table, self.block, steps = self.block, None, 0
        while not table and at.move(steps):
            steps = 1
            if not after and 0 < self.match < at.number - HEADING_LINES:
                self.match = 0
            is_marked = at.mark == at.number
            if is_marked and self._unfit:
                break
            if self.match and not (is_marked and after) and (found := self.table_here()):
                table = found if self.is_wanted(found) else None
                if not table:
                    self._pass(found)
            elif is_marked:
                self.match, self._passed = at.number, 0
            elif not self.match:
                steps = at.mark - at.number
        if table := table or self._unfit:
            self._open(table, is_new=bool(steps))
        self._unfit = None
        return table

    def table_here(self) -> PrintedTable | None:
        """Give the table whose first row this line is, if it is one."""
        at, line, wanted = self.at, self.at.line, self.wanted
        if not has_a_number(line) or not may_be_data(line):
            return None
        if block := self.block_here():
            return block
        first = without_notes(line)
        kinds = kinds_of(cells := split(first, delimiter := delimiter_of(first, wanted.decimal)))
        is_plain = _is_mostly_numbers(kinds, delimiter)
        if not (is_plain or (set(kinds) & {*NUMERIC} and not REMARK.match(line))):
            return None
        stop = min(at.number + AHEAD, at.mark) if wanted.after else at.number + AHEAD
        below = list(takewhile(has_a_number, at.lines(at.number + 1, stop)))
        following = below[0] if below else ""
        heading = Heading(self.heading_lines(self.top))
        is_indented = "".join(heading.nearest[:1]).startswith(" ") and not wanted.saved
        if is_indented and not (gist(line) or starts_with_a_number(following)):
            return None  # Fortran moves the paper with a 0 or a 1 before its indented lines
        is_repeated = kinds.count(NUMBER) > 1 and _letters(line)[1:] == _letters(following)[1:]
        if "=" in line and not (is_plain or is_repeated):
            return None
        next_kinds = kinds_of(split(following, delimiter))
        is_header = kinds[0] == WORD and next_kinds[:1] == NUMBER and WORD not in next_kinds
        if is_header and not heading.fits(len(kinds)):
            return None  # a header or a setting that has numbers
        layout = Layout.of([line, *filter(may_be_data, below)], heading, wanted.decimal)
        table = PrintedTable(heading, layout, wanted.decimal, wanted.day_first, wanted.saved)
        row = layout.cells(line)
        table.add(row or (cells + [""] * layout.width)[: layout.width], [at.number])
        if not row:
            table.fail(at.number, line)
        if is_plain or self._is_firm(table, following):
            return table
        self.has_passed = True
        if is_half_numbers(kinds) and kinds.count(NUMBER) > 1:
            self._passed = self._passed or at.number
        return None

    def block_here(self) -> PrintedTable | None:
        """Begin a table at once if this is a plain row below the same header as the last one's."""
        if not (self.last and self.is_below_header(self.last)):
            return None
        if not (cells := self.last.layout.plain_rows([self.at.line])[1]):
            return None
        heading = Heading(self.heading_lines(max(self.top, self.last.last_line)))
        block = self.last.further_block(heading)
        block.add(cells, [self.at.number])
        return block

    def is_below_header(self, table: PrintedTable) -> bool:
        """Say whether the lines directly above this one repeat a table's header."""
        above, number = table.heading.own_lines, self.at.number
        return bool(above) and self.at.lines(number - len(above), number) == above

    def is_wanted(self, table: PrintedTable) -> bool:
        """Say whether a table is one of those that are looked for."""
        wanted, first = self.wanted, self.first
        if not wanted.fits(table):
            return False
        if wanted.after or not first:
            is_plain = _is_mostly_numbers(kinds_of(table.first_row), table.layout.delimiter)
            return is_plain or self._least is not Least.NUMBERS
        own, theirs = (_letters(each.header) for each in (first, table))
        if not wanted.names:
            return own == theirs and first.layout.width == table.layout.width
        if own[:1] != theirs[:1]:
            first.rivals.add(table.first_line, table.header)
        return own[:1] == theirs[:1]

    def heading_lines(self, top: int) -> list[str]:
        """Give the lines above this one, up to the last row of another table."""
        number = self.at.number
        return self.at.lines(max(number - HEADING_LINES, top + 1), number)

    def _is_firm(self, table: PrintedTable, following: str) -> bool:
        """Tell rows that have names in them from sentences and settings that have numbers."""
        layout, heading, kinds = table.layout, table.heading, kinds_of(table.first_row)
        numbers, names = sum(map(kinds.count, NUMERIC)), "".join(heading.nearest[:1])
        cells = layout.cells(following) if following else None
        goes_on = bool(cells and is_a_row(table, cells, following, follows=False))
        has_names = bool(names and NUMBER not in kinds_of(split(names, layout.delimiter)))
        is_headed = has_names and heading.fits(layout.width)
        if self.wanted.names and self.wanted.fits(table):
            is_headed = True
        if self._least is Least.LOOSE:
            return goes_on or is_headed or (is_half_numbers(kinds) and bool(self.wanted.after))
        above = "".join(heading.lines[-1:])
        is_ruled = "  " in names.strip() and above.strip() and RULE.fullmatch(above)
        has_many = is_half_numbers(kinds) and numbers > 1
        is_delimited = is_headed and layout.delimiter != " "
        return sum(map(bool, (goes_on, is_headed, is_ruled, has_many, is_delimited))) > 1

    def _pass(self, table: PrintedTable) -> None:
        """Go to the last of the rows that begin here."""
        at, self.has_passed = self.at, True
        self._unfit = self._unfit or (table if self.wanted.after else None)
        if self.wanted.after or not (self.wanted.names or self.first):
            self._passed = self._passed or at.number
        while has_a_number(at.beside(1)):
            at.move()
            if at.mark == at.number or 0 < self.match < at.number - BEHIND:
                at.move(-1)
                break
        self.top = at.number

    def _open(self, table: PrintedTable, *, is_new: bool) -> None:
        at, wanted = self.at, self.wanted
        if is_new:
            self._note_what_precedes(table)
        if wanted.after:
            table.title = gist(at.beside(self.match - at.number))
        if not (self.first or wanted.after or wanted.names):
            at.mark_by(_marker_for([table.header] * bool(table.header)))
        self.first, self.last = self.first or table, table
        table.rivals, self.match, self._passed = self.first.rivals, 0, 0

    def _note_what_precedes(self, table: PrintedTable) -> None:
        """Report what stands above a table and may be more of it."""
        at, wanted = self.at, self.wanted
        above = "".join(table.heading.lines[-1:])
        kinds = kinds_of(split(above, table.layout.delimiter))
        is_like_a_row = set(kinds) & {*NUMERIC} and (
            len(kinds) == table.layout.width or WORD not in kinds
        )
        if "**" in above and RULE.fullmatch(above):
            is_like_a_row = len(kinds) == table.layout.width and len(above) == len(at.line)
        elif COMMENT.match(above) or not gist(above) or self.match == at.number - 1:
            is_like_a_row = False
        if is_like_a_row:
            table.left_out.add(at.number - 1, above)
        if 0 < self._passed < table.first_line and not wanted.saved:
            passed = f"below other rows in line {self._passed}"
            table.doubt = f"begins in line {table.first_line}, {passed}. Set after to say which"
            if wanted.after and self._passed < table.first_line - NEAR:
                table.fault = table.doubt
        if wanted.after and _has_a_like_title(at.lines(self.match + 1, table.first_line)):
            cause = f"stands below a further title, in line {table.first_line}"
            table.fault = f"{cause}, so the match in line {self.match} has none"


def _marker_for(names: Sequence[str]) -> Marker:
    """Mark the lines that have the longest word of one of some names, in any case."""
    longest = (max(re.findall("[a-z]+", name.casefold()), key=len, default="") for name in names)
    patterns = {word: rf"{word}(?<![a-z]{word})(?![a-z])" * bool(word) for word in longest}

    def marker(lines: list[str]) -> Iterator[object]:
        text = "\n".join(lines).casefold()
        found = [pattern for word, pattern in patterns.items() if word in text]
        return map(re.compile("|".join(found)).search, text.split("\n") if found else ())

    return marker


def _has_a_like_title(lines: Sequence[str]) -> bool:
    """Say whether the lines below a title have another that is framed as it is, and unlike the
    header that follows. That is so where a solver says that it has nothing to list.
    """
    marks = "".join(line.strip()[:1] if RULE.fullmatch(line) else "w" for line in lines)
    return bool(re.fullmatch(r"([^w])w+\1w\1.*(?!\1)[^w]w+(?!\1)[^w]", marks))


def _is_mostly_numbers(kinds: str, delimiter: str) -> bool:
    """Say whether cells make a row whatever stands around them."""
    numbers, filled = kinds.count(NUMBER), kinds.replace(EMPTY, "")
    if filled[:1] == NUMBER and WORD not in kinds and (len(kinds) > 2 or delimiter != " "):
        return True
    return 2 * numbers > len(filled) and (delimiter != " " or set(kinds[:2]) == {NUMBER})


def _letters(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text)

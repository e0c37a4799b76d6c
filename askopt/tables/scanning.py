"""Finding the tables in a text, and accounting for every line of them.

From a table's first row to the next table, a line is a row, or is plainly not data, or is reported.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import takewhile

import attrs

from askopt.base import brief
from askopt.tables import printed
from askopt.tables.cells import EMPTY, NUMBER, NUMERIC, WORD, delimiter_of, kinds_of, split
from askopt.tables.cursor import AHEAD, BEHIND, Cursor, Marker
from askopt.tables.gaps import Gap, Step
from askopt.tables.heading import Heading, gist
from askopt.tables.layout import Layout, without_notes
from askopt.tables.line_kinds import COMMENT, PAGE_NUMBER, REMARK, RULE, SUMMARY
from askopt.tables.lines import is_a_row, is_a_total, is_broken, is_half_numbers
from askopt.tables.printed import PrintedTable, Rows, TableError

HEADING_LINES = 24  # above a table, empty ones too
ENDING_LINES = 8  # that show how long a table's last number should be

_HAS_A_NUMBER = re.compile(r"\d(?<![A-Za-z_\d]\d)|\*\*|[NnIi](?<!\w.)(?:[Aa][Nn]|nf\b|NF\b)").search
_STARTS_WITH_A_NUMBER = re.compile(r'[\s"|(*]*[-+−]?[.,]?\d').match
_HALF_A_NUMBER = re.compile(r'(?:\.\d*[eEdD][-+]?|"[-+]?[\d.,]+)\s*$')


class NoTable(TableError):
    """A file has no table where one is looked for."""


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


def tables_in(
    texts: Callable[[], Iterator[str]], wanted: Wanted
) -> Iterator[tuple[PrintedTable, Iterator[Rows]]]:
    """Give each table with its rows, in blocks. All is known of a table when those are used up.

    It raises `NoTable` if there is none, or if the last match of `after` has none below it.
    """
    # Only if there is no plain table, less is taken for one; at last even one that does not fit.
    unfit = attrs.evolve(wanted, names=(), fits=bool)
    for each, is_eager in dict.fromkeys([(wanted, False), (wanted, True), (unfit, True)]):
        scanner = _Scanner(texts(), each, is_eager)
        while table := scanner.next_table():
            yield table, scanner.rows(table)
        if scanner.first or not (scanner.has_passed or each.names):
            break
    if not scanner.first or (wanted.after and scanner.match):
        kind = " with decimal commas" if wanted.decimal == "," else ""
        below = f" below {wanted.after!r}" if wanted.after else ""
        raise NoTable(f"has no table of numbers{kind}{below}. A number amid text needs a pattern")


class _Scanner:
    """Looks for a table's first row below each line that the cursor marks, and then follows it."""

    def __init__(self, texts: Iterator[str], wanted: Wanted, is_eager: bool) -> None:
        self._wanted, self._is_eager = wanted, is_eager
        marker: Marker | None = _marker_for(wanted.names) if wanted.names else None
        if wanted.after:
            marker = partial(map, re.compile(wanted.after).search)
        self._at = Cursor(texts, marker)
        self._top = 0  # the last line that was a row, of any table
        self._passed = (0, "")  # the first line below the match that may be a row, and is not read
        self._block: PrintedTable | None = None  # a further one, without a heading of its own
        self._unfit: PrintedTable | None = None  # the first below the match, if it lacks a column
        self.match = 0 if marker else -1  # the marked line that awaits its table
        self.first: PrintedTable | None = None
        self.has_passed = False

    def next_table(self) -> PrintedTable | None:
        """Go to the first row of the next table that is wanted."""
        at, after = self._at, self._wanted.after
        table, self._block, steps = self._block, None, 0
        while not table and at.move(steps):
            steps = 1
            if not after and 0 < self.match < at.number - HEADING_LINES:
                self.match = 0
            is_marked = at.mark == at.number
            if is_marked and self._unfit:
                break
            if self.match and not (is_marked and after) and (found := self._table_here()):
                table = found if self._is_wanted(found) else None
                if not table:
                    self._pass(found)
            elif is_marked:
                self.match, self._passed = at.number, (0, "")
            elif not self.match:
                steps = at.mark - at.number
        if table := table or self._unfit:
            self._open(table)
        self._unfit = None
        return table

    def rows(self, table: PrintedTable) -> Iterator[Rows]:
        """Follow a table from its first row to its end."""
        at, steps, slow_until = self._at, 1, 0
        self._note_ending(table)
        is_here = table.first_line == at.number
        while is_here and at.move(steps):
            steps, number = 1, at.number
            if table.is_full:
                yield table.take()
            if self._wanted.after and at.mark == number:
                self.match = number  # such a line is never a row
                continue
            if table.last_line == number - 1 and number >= slow_until:
                size = min(4 * table.count + AHEAD, printed.BLOCK // table.layout.width + 1)
                stop = min(number + size, at.mark) if self._wanted.after else number + size
                count, cells = table.layout.plain_rows(at.lines(number, stop))
                if cells:
                    table.add(cells, range(number, number + count))
                    self._note_ending(table)
                    steps = count
                    continue
                slow_until = number + count
            if not self._follows(table):
                break
            if table.last_line == number:
                self.match = 0
                self._note_ending(table)
            elif at.mark == number:
                self.match = number
        self._top = max(self._top, table.last_line)
        yield table.take()

    def _table_here(self) -> PrintedTable | None:
        """Give the table whose first row this line is, if it is one."""
        at, line, wanted = self._at, self._at.line, self._wanted
        if not _HAS_A_NUMBER(line) or not _may_be_data(line):
            return None
        first = without_notes(line)
        kinds = kinds_of(cells := split(first, delimiter := delimiter_of(first, wanted.decimal)))
        is_plain = _is_mostly_numbers(kinds, delimiter)
        if not (is_plain or (set(kinds) & {*NUMERIC} and not REMARK.match(line))):
            return None
        stop = min(at.number + AHEAD, at.mark) if wanted.after else at.number + AHEAD
        below = list(takewhile(_HAS_A_NUMBER, at.lines(at.number + 1, stop)))
        following = below[0] if below else ""
        if not gist(line) and not _STARTS_WITH_A_NUMBER(following) and not self._is_eager:
            self.has_passed = True  # a lone 0 or 1 may only move the paper
            return None
        if "=" in line and not is_plain and _letters(line)[2:] != _letters(following)[2:]:
            return None
        heading = self._heading()
        next_kinds = kinds_of(split(following, delimiter))
        is_header = kinds[0] == WORD and WORD not in kinds[1:] and next_kinds[:1] == NUMBER
        if is_header and not heading.fits(len(kinds)):
            return None  # its names are numbers
        layout = Layout.of([line, *filter(_may_be_data, below)], heading, wanted.decimal)
        table = PrintedTable(heading, layout, wanted.decimal, wanted.day_first, wanted.saved)
        row = layout.cells(line)
        table.add(row or (cells + [""] * layout.width)[: layout.width], [at.number])
        if not row:
            table.fail(at.number, line)
        if is_plain or self._is_firm(table, following):
            return table
        self.has_passed = True
        if is_half_numbers(kinds) and kinds.count(NUMBER) > 1 and not self._passed[0]:
            self._passed = at.number, line
        return None

    def _is_firm(self, table: PrintedTable, following: str) -> bool:
        """Tell rows that have names in them from sentences and settings that have numbers."""
        layout, heading, kinds = table.layout, table.heading, kinds_of(table.first_row)
        numbers, names = sum(map(kinds.count, NUMERIC)), "".join(heading.nearest[:1])
        cells = layout.cells(following) if following else None
        goes_on = bool(cells and is_a_row(table, cells, following, follows=False))
        has_names = bool(names and NUMBER not in kinds_of(split(names, layout.delimiter)))
        is_headed = has_names and heading.fits(layout.width)
        if self._wanted.names and self._wanted.fits(table):
            is_headed = True
        if self._is_eager:
            return goes_on or is_headed or (is_half_numbers(kinds) and bool(self._wanted.after))
        above = "".join(heading.lines[-1:])
        is_ruled = has_names and "  " in names.strip() and above.strip() and RULE.fullmatch(above)
        has_many = is_half_numbers(kinds) and numbers > 1
        is_delimited = is_headed and layout.delimiter != " "
        return sum(map(bool, (goes_on, is_headed, is_ruled, has_many, is_delimited))) > 1

    def _is_wanted(self, table: PrintedTable) -> bool:
        wanted, first = self._wanted, self.first
        if not wanted.fits(table):
            return False
        if wanted.after or not first:
            # With nothing to go by, a table of numbers comes before one of names.
            is_told = wanted.after or wanted.names or self._is_eager
            kinds = kinds_of(table.first_row)
            return bool(is_told or _is_mostly_numbers(kinds, table.layout.delimiter))
        own, theirs = (_letters("".join(each.heading.text[-1:])) for each in (first, table))
        if not wanted.names:
            return own == theirs and first.layout.width == table.layout.width
        if own[:1] != theirs[:1]:
            first.rivals.add(table.first_line, "".join(table.heading.text[-1:]))
        return own[:1] == theirs[:1]

    def _pass(self, table: PrintedTable) -> None:
        """Go to the last of the rows that begin here."""
        at, self.has_passed = self._at, True
        self._unfit = self._unfit or (table if self._wanted.after else None)
        if not (self._passed[0] or ((self._wanted.names or self.first) and not self._wanted.after)):
            self._passed = at.number, at.line
        while all(map(_HAS_A_NUMBER, at.lines(at.number + 1, at.number + 2) or [""])):
            at.move()
            if at.mark == at.number or 0 < self.match < at.number - BEHIND:
                at.move(-1)
                break
        self._top = at.number

    def _heading(self) -> Heading:
        """Give the lines above this one, up to the rows of another table."""
        number = self._at.number
        lines = self._at.lines(max(number - HEADING_LINES, self._top + 1), number)
        return Heading(lines)

    def _open(self, table: PrintedTable) -> None:
        """Report what stands above a table and may be more of it."""
        at, wanted = self._at, self._wanted
        above = "".join(table.heading.lines[-1:]) if self.match else ""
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
        if self._passed[0] and not wanted.saved:
            table.left_out.add(*self._passed)
        if wanted.after:
            table.title = gist("".join(at.lines(self.match, self.match + 1)))
        if not (self.first or wanted.after or wanted.names):
            at.mark_by(_marker_for(table.heading.text[-1:]))
        self.first = self.first or table
        table.rivals, self.match, self._passed = self.first.rivals, 0, (0, "")

    def _follows(self, table: PrintedTable) -> bool:
        """Deal with a line below a table's first row, and say whether the table may go on."""
        at, line, saved = self._at, self._at.line, self._wanted.saved
        distance = at.number - table.last_line
        if distance > 1 and not saved and not _HAS_A_NUMBER(line):
            return True
        if distance > BEHIND and not (saved or self.match or _STARTS_WITH_A_NUMBER(line)):
            return True
        if not (_may_be_data(line) or self._is_an_overflow(table)):
            if COMMENT.match(line) and _is_a_row_in_a_comment(table, line) and not saved:
                table.left_out.add(at.number, line)
            return True
        if gist(line) in table.heading.text and not _STARTS_WITH_A_NUMBER(line):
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
        is_asked_for = bool(self._wanted.after and self.match)
        is_below_text = (gap.text or gap.has_remarks) and not (gap.repeats_header or step.is_steady)
        if is_below_text and not table.layout.is_in_line(at.line):
            return self._misfits(table)
        if (is_asked_for and not gap.repeats_header) or not gap.is_bridged(step):
            self._end(table, gap, step, cells)
            return False
        following = "".join(at.lines(at.number + 1, at.number + 2))
        is_alone = not (_may_be_data(following) and table.layout.cells(following))
        is_apart = gap.is_ruled or (gap.is_blank and table.layout.delimiter == " ")
        is_apart &= not (gap.repeats_header or gap.is_paged or gap.has_remarks)
        is_due = step.is_steady or (step.goes_ahead and not gap.is_ruled)
        if is_apart and is_alone and not (is_due or table.is_spaced or table.count == 1):
            if cells[0] not in self._wanted.labels:
                table.left_out.add(at.number, at.line)  # a total, whatever it is called
                return True
        elif not (step.is_steady or gap.is_paged or table.doubt):
            is_unsure = not (step.goes_ahead or table.is_spaced)
            if is_unsure if gap.repeats_header else (gap.text or (is_apart and is_unsure)):
                below = f", below {brief(gap.text[-1])}" if gap.text else ""
                table.doubt = f"is taken to go on in line {at.number}{below}"
        table.is_spaced |= is_apart and table.count == 1
        table.add(cells, [at.number])
        return True

    def _end(self, table: PrintedTable, gap: Gap, step: Step, cells: list[str]) -> None:
        """Report the first row of the next table if it is not read, and may be more of this one."""
        at, wanted = self._at, self._wanted
        self._top = table.last_line
        if not (wanted.after or gap.text or gap.repeats_header or self.match):
            self._block = table.further_block()
            self._block.add(cells, [at.number])
        elif not (self.match and (new := self._table_here()) and self._is_wanted(new)):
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
        if distance > 1 and (is_meant or self.match or distance <= HEADING_LINES):
            gap = self._gap(table)
            if is_meant:
                step = Step(table, cells)
                is_near = not (gap.text or self.match) and (
                    not gap.has_remarks or layout.is_in_line(line)
                )
                is_bare = is_near and not (gap.is_blank or gap.is_ruled)
                is_next = gap.repeats_header or step.is_steady or is_near
                if is_bare or (is_next and step.goes_ahead and gap.is_bridged(step)):
                    table.fail(at.number, line)
                    return True
            self._top = table.last_line
            if gap.text or self.match:
                new = self._table_here()
                is_apart = self.match or gap.is_blank or gap.is_ruled
                if new and (is_apart or new.heading.fits(new.layout.width)):
                    return False
        cells = split(line, layout.delimiter if layout.delimiter in line else " ")
        kinds = kinds_of(cells).replace(EMPTY, "")
        is_near = distance == 1 or (distance == 2 and kinds.count(NUMBER) > 1)
        is_like_a_row = is_near or len(kinds) == layout.width or kinds[:1] == NUMBER
        if set(kinds) & {*NUMERIC}:
            is_data = is_half_numbers(kinds) or bool(SUMMARY.fullmatch(cells[0]))
            is_data = is_data and is_like_a_row and "=" not in line and bool(gist(line))
            (table.left_out if is_data else table.passed).add(at.number, line)
        elif distance == 1 and layout.kinds[0] == WORD and not REMARK.match(line):
            if len(kinds) != layout.width and at.unended != at.number:
                return True
            table.left_out.add(at.number, line)  # a name whose numbers may be lost
        return True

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
        above = "".join(at.lines(at.number - 1, at.number))
        return groups > 1 or width == 1 or len(line.rstrip()) == len(above.rstrip())

    def _note_ending(self, table: PrintedTable) -> None:
        """Refuse a last row that stops in a number, as that of a program that was killed may."""
        at, number, cut = self._at, table.last_line, "cut short in the middle of a number"
        line = "".join(at.lines(number, number + 1))
        if _HALF_A_NUMBER.search(line[-40:]) and (line.count('"') % 2 or '"' not in line[-40:]):
            table.fault = table.fault or f"is {cut}, in line {number}"
        if number != at.unended or self._wanted.saved:
            return
        lines = at.lines(max(number - ENDING_LINES + 1, table.first_line), number + 1)
        rows = [line for line in lines[:-1] if _may_be_data(line) and table.layout.cells(line)]
        *others, last = (len(re.split(r"[.\s;,]", s.rstrip())[-1]) for s in [*rows, lines[-1]])
        telling = 2 if len(others) > 1 else 4  # 0.25 above 0.5 is no fixed format
        is_shorter = others and last < min(others) and table.layout.kinds[-1] != WORD
        if is_shorter and (not last or telling < min(others) == max(others)):
            table.fault = table.fault or f"seems {cut}: line {number} has no line end"


def _marker_for(names: Sequence[str]) -> Marker:
    """Mark the lines that have the longest word of one of some names, in any case."""
    longest = (max(re.findall("[a-z]+", name.casefold()), key=len, default="") for name in names)
    patterns = {word: rf"{word}(?<![a-z]{word})(?![a-z])" * bool(word) for word in longest}

    def marker(lines: list[str]) -> Iterator[object]:
        text = "\n".join(lines).casefold()
        found = [pattern for word, pattern in patterns.items() if word in text]
        return map(re.compile("|".join(found)).search, text.split("\n") if found else ())

    return marker


def _may_be_data(line: str) -> bool:
    """Tell a line from comments, rules and pages' numbers. A star may also mark a row."""
    is_marked = line.lstrip().startswith("* ") and _STARTS_WITH_A_NUMBER(line)
    return not (
        RULE.fullmatch(line) or (COMMENT.match(line) and not is_marked) or PAGE_NUMBER.search(line)
    )


def _is_a_total(table: PrintedTable, line: str) -> bool:
    cells = table.layout.cells(line) if _HAS_A_NUMBER(line) else None
    return bool(cells and is_a_total(table, cells, ()))


def _is_a_row_in_a_comment(table: PrintedTable, line: str) -> bool:
    cells = table.layout.cells(line.lstrip("#!%/@ "))
    return bool(cells and kinds_of(cells) == table.layout.kinds and line not in table.heading.lines)


def _is_mostly_numbers(kinds: str, delimiter: str) -> bool:
    """Say whether cells make a row whatever stands around them."""
    numbers, filled = kinds.count(NUMBER), kinds.replace(EMPTY, "")
    if filled[:1] == NUMBER and WORD not in kinds and (len(kinds) > 2 or delimiter != " "):
        return True
    return 2 * numbers > len(filled) and (delimiter != " " or set(kinds[:2]) == {NUMBER})


def _letters(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text)

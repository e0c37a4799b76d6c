"""How the lines of one table are split into its cells."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from itertools import chain, groupby
from statistics import mode
from typing import Any, Self

import attrs

from askopt.tables.cells import (
    DATE,
    EMPTY,
    NUMBER,
    SPOILT,
    WORD,
    delimiter_of,
    kinds_of,
    placed,
    split,
    trimmed,
)
from askopt.tables.heading import Heading, Span
from askopt.tables.line_kinds import REMARK, SUMMARY

Way = Callable[[str], list[str]]

FEWEST_GROUPED = 3  # rows without a label; fewer may be totals

# A mark before a row or behind it, or a comment there.
_NOTE = re.compile(r"^\s*(?:\*|[-=]*>+)(?=\s)|\s(?:[#!]\s.*|<[-=<]+(?:\s.*)?)$")
_HAS_A_NOTE = re.compile("[*>#!<]").search
_TWO_NUMBERS = re.compile(r"(?:^| )[-+]?\.?\d[\d.eE+-]* [-+]?\.?\d[\d.eE+-]*$")
_PLAIN_NUMBER = r"[-+]?+\.?+[0-9][-+0-9.eEdD]*+"
# The commonest ways in which numbers are not parted by white space, for lines that are many.
_LOOSE_COMMA = re.compile(r",(?!\S)|,(?<!\S,)")
_PARTINGS: tuple[Callable[[str], str], ...] = (
    str,
    partial(re.compile(r"-(?<=\d-)(?=\d*[.,]\d|\d+\.)").sub, " -"),
    partial(re.compile(r"(?<=[ED][-+]\d\d)(?=\d\.)").sub, " "),
)
_AT_SPACES: Way = partial(split, delimiter=" ")


def without_notes(line: str) -> str:
    """Blank a mark or a comment beside a row. The cells keep their places."""
    if not _HAS_A_NOTE(line):
        return line
    return _NOTE.sub(lambda note: " " * len(note[0]) * (note.start() == 0), line)


@attrs.frozen(slots=False)
class Layout:
    """A table's `delimiter` and the `kinds` of its columns, as a `sample` of its rows shows them.

    `way` splits a line. A row of at least `fewest` cells may leave its last ones out.
    """

    delimiter: str
    kinds: str
    fewest: int
    way: Way
    sample: Sequence[str]

    @classmethod
    def of(cls, lines: Sequence[str], heading: Heading, decimal: str | None) -> Self:
        """Work it out from a first row and the lines that follow it."""
        first = without_notes(lines[0])
        kinds = kinds_of(split(first, delimiter := delimiter_of(first, decimal)))
        way: Way = _AT_SPACES if delimiter == " " else partial(split, delimiter=delimiter)
        plain = cls(delimiter, kinds, len(kinds), way, lines)
        if set(kinds) == {NUMBER} and delimiter == " " and "\t" not in first:
            count, cells = plain.plain_rows(lines)
            if cells and count == len(lines):
                return plain
        rest = map(without_notes, lines[1:])
        sample = [first, *(line for line in rest if _is_akin(way(line), line, kinds))]
        if delimiter == " ":
            way = _way_for(sample, kinds, heading)
        rows = list(map(way, sample))
        sizes = list(map(len, rows))
        width = fewest = sizes[0]
        if delimiter != " ":  # a header may name last columns that the first rows leave out
            named = len(trimmed(split("".join(heading.nearest[:1]), delimiter)))
            width = max(len(trimmed(row[:])) for row in rows if len(row) == width)
            is_ragged = sizes[1:2] == sizes[:1] or kinds[0] == DATE
            width = max(width, named if named <= sizes[0] or is_ragged else 0)
            fewest = min(fewest, width)
        elif len(set(sizes)) > 1 and (spans := attrs.evolve(plain, way=way, sample=sample).spans):
            rows = [_by_position(line, way, spans) or [] for line in sample]
            ends = [len(trimmed(row[:])) for row in rows]
            kept = [line for line, end in zip(sample, ends, strict=True) if end <= ends[0]]
            is_stray = len(kept) == len(sample) - 1 or heading.fits(ends[0])
            if kept != sample and is_stray and not heading.fits(max(ends)):  # those are too long
                return cls.of(kept, heading, decimal)
            width, short = len(spans), [end for end in ends if end < len(spans)]
            may_be_short = short[1:] or ends[0] < width
            fewest = min(short, default=2) if may_be_short else width
        kinds = _column_kinds([row + [""] * width for row in rows])[:width]
        fewest = min(fewest, len(kinds.rstrip(WORD))) if delimiter == " " else fewest
        return cls(delimiter, kinds, fewest, way, sample)

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return len(self.kinds)

    @cached_property
    def spans(self) -> list[Span]:
        """Where each column lies in a line, or nothing if the table is not fixed-width."""
        text = "\n".join(self.sample)
        if self.delimiter != " " or "  " not in text or "\t" in text:
            return []
        rows, spans = [_places(line, self.way) for line in self.sample], list[Span]()
        for start, end in sorted(chain(*rows)):
            if spans and start < spans[-1][1]:
                spans[-1] = spans[-1][0], max(end, spans[-1][1])
            else:
                spans.append((start, end))
        return spans if all(len(_columns(row, spans)) == len(row) for row in rows) else []

    @property
    def is_aligned(self) -> bool:
        """Whether each column has a place of its own."""
        return len(self.spans) == self.width

    @cached_property
    def is_grouped(self) -> bool:
        """Whether most rows lack a first cell, as where only the first of each group has one."""
        lacking = sum(map(self.lacks_a_label, filter(None, map(self.cells, self.sample))))
        return lacking >= max(len(self.sample) - lacking, FEWEST_GROUPED)

    def lacks_a_label(self, cells: list[str]) -> bool:
        """Say whether a row begins further right than the first."""
        return any(cells) and not any(cells[: self._label_place + 1])

    @cached_property
    def _label_place(self) -> int:
        return next((i for i, cell in enumerate(self.cells(self.sample[0]) or ()) if cell), 0)

    def cells(self, line: str) -> list[str] | None:
        """Give a cell for each column, or None if the line does not fit."""
        width = self.width
        cells = trimmed(self.way(line := without_notes(line)), width)
        if len(cells) != width and self.delimiter == " ":
            if self.is_aligned and (aligned := _by_position(line, self.way, self.spans)):
                cells = aligned if self._is_of_another_type(aligned) else trimmed(aligned)
            elif len(tabbed := trimmed(_at_tabs(line), width)) == width > len(cells):
                cells = tabbed
            elif (len(cells) == width + 1 and _ends_in_a_mark(cells, width)) or (
                self.kinds[-1] == WORD and set(kinds_of(cells[width - 1 :])) == {WORD}
            ):
                cells = cells[:width]
            elif set(self.kinds[len(cells) :]) != {WORD}:
                return None
        return cells + [""] * (width - len(cells)) if self.fewest <= len(cells) <= width else None

    def _is_of_another_type(self, cells: list[str]) -> bool:
        """A row may lack cells if its second says that it is no usual one: a pump among pipes."""
        return self.kinds[1:2] == WORD == kinds_of(cells[1:2]) and cells[1] not in self._types

    @cached_property
    def _types(self) -> set[str]:
        return {row[1] for row in map(self.way, self.sample) if len(row) == self.width}

    def is_in_line(self, line: str) -> bool:
        """Say whether a line starts below the first column, if the columns have fixed places."""
        start = _places(without_notes(line), self.way)[:1] if self.is_aligned else None
        return not start or _columns(start, self.spans) == [0]

    def plain_rows(self, lines: Sequence[str]) -> tuple[int, list[str]]:
        """Split at once the first of some lines that are plain rows, as millions may be.

        It gives their count, and their cells. Without cells, so many lines need a closer look.
        """
        delimiter = self.delimiter
        is_plain = _plain_row(delimiter, self.kinds)
        if not is_plain or (delimiter == " " and self.way is not _AT_SPACES):
            return len(lines), []
        count = (text := "\n".join([*lines, ""])).count("\n", 0, end := is_plain(text).end())
        text = text[:end]
        if delimiter != " ":
            ends = f"{delimiter}\n{delimiter}"
            cells = self._even(text.replace("\n", ends).split(delimiter)[:-1], count, "\n")
            if not cells and text.count(f"{delimiter}\n") == count:
                cells = self._even(text.replace("\n", ends[1:]).split(delimiter)[:-1], count, "\n")
            return count, list(map(str.strip, cells)) if " " in text else cells
        if set(self.kinds) == {NUMBER}:
            text = text.replace("|", " ").replace("(", " ").replace(")", " ")
            text = _LOOSE_COMMA.sub("", text) if "," in text else text
        for part in _PARTINGS:
            if cells := self._even((text := part(text)).replace("\n", " ; ").split(), count, ";"):
                break
        return count, cells

    def _even(self, cells: list[str], count: int, end: str) -> list[str]:
        """Drop the `end` of each of so many rows, or give nothing if one is uneven."""
        ends = slice(self.width, None, self.width + 1)
        if len(cells) != count * (self.width + 1) or cells[ends].count(end) != count:
            return []
        del cells[ends]
        return cells


def _ends_in_a_mark(cells: list[str], width: int) -> bool:
    """Say whether a star follows a row, or a unit one that is too wide to be a sentence."""
    return cells[width:] == ["*"] or (
        width > 3 and "".join(cells[width:]).isalpha() and kinds_of(cells[width:]) == WORD
    )


def _way_for(sample: Sequence[str], kinds: str, heading: Heading) -> Way:
    """Prefer the way that gives a cell for each name, and then the one that gives even rows."""
    first, ways = sample[0], [_AT_SPACES]
    ways += [_at_tabs] * ("\t" in first and "|" not in first)
    ways += [_at_bars] * ("|" in first)
    if WORD in kinds[:2] or DATE in kinds:
        ways += [_at_wide_gaps, *[_around_names] * (_around_names(first) != _AT_SPACES(first))]

    def merit(way: Way) -> tuple[bool, int]:
        size = len(trimmed(cells := way(first)))
        spoils = kinds_of(cells).count(SPOILT) > kinds.count(SPOILT)
        if way is not _AT_SPACES and (size < 2 or spoils or any(map(_TWO_NUMBERS.search, cells))):
            return False, -1
        fits = heading.fits(size) or heading.fits(len(cells))
        if way is _at_tabs and "" in cells[:size] and not fits:
            return False, -1  # those tabs only align it
        return fits, sum(len(way(line)) == len(cells) for line in sample)

    return max(ways, key=merit) if ways[1:] else _AT_SPACES


def _at_tabs(line: str) -> list[str]:
    return split(line, "\t")


def _at_bars(line: str) -> list[str]:
    return split(line.strip().removeprefix("|").removesuffix("|"), "|")


def _at_wide_gaps(line: str) -> list[str]:
    return re.split(r"\s*\t\s*|\s{2,}", line.strip())


def _around_names(line: str) -> list[str]:
    """Keep a row's first words together if one space parts them, and a date with its time."""
    cells, end = list[str](), -2
    for start, stop, text in placed(line):
        kinds = kinds_of([*cells[-1:], text])
        is_name = kinds == 2 * WORD and start == end + 1 and len(cells) < 3
        if is_name or (kinds == 2 * DATE and ":" in text):
            text = f"{cells.pop()} {text}"
        cells.append(text)
        end = stop
    return cells


def _places(line: str, way: Way) -> list[Span]:
    if way is _AT_SPACES:
        return [(start, end) for start, end, _ in placed(line)]
    places, end = [], 0
    for words in map(str.split, way(line)):
        start = line.find(words[0], end) if words else end
        for word in words:
            end = line.find(word, end) + len(word)
        places.append((start, end))
    return places


def _by_position(line: str, way: Way, spans: Sequence[Span]) -> list[str] | None:
    cells, columns = way(line), _columns(_places(line, way), spans)
    if len(columns) < len(cells) or not cells:
        return None
    given = dict(zip(columns, cells, strict=True))
    return [given.get(column, "") for column in range(len(spans))]


def _columns(places: Sequence[Span], spans: Sequence[Span]) -> list[int]:
    """Give the columns below some cells, as long as each has one of its own."""
    columns, column = [], 0
    for start, end in places:
        while column < len(spans) and spans[column][1] <= start:
            column += 1
        following = spans[column + 1][0] if column + 1 < len(spans) else end
        if column == len(spans) or not spans[column][0] < end <= following:
            break
        columns.append(column)
        column += 1
    return columns


def _column_kinds(rows: Sequence[Sequence[str]]) -> str:
    """Go by most cells of a column. The first has names if it begins with one."""
    columns = [kinds_of(column).replace(EMPTY, "") for column in zip(*rows, strict=False)]
    columns[0] = columns[0][:1]
    return "".join(mode(column or EMPTY) for column in columns).replace(SPOILT, NUMBER)


def _is_akin(cells: list[str], line: str, kinds: str) -> bool:
    """Say whether a line near a table's start looks like one of its rows, which have `kinds`."""
    if (own := kinds_of(cells)) == kinds:
        return not SUMMARY.fullmatch(cells[0])
    if (
        NUMBER not in own
        or own[-1] == SPOILT
        or SUMMARY.fullmatch(" ".join(cells[:2]))
        or SUMMARY.fullmatch(cells[0])
        or REMARK.match(line)
        or "=" in line
    ):
        return False
    is_prose = own.count(WORD) > kinds.count(WORD) and own.count(WORD) >= own.count(NUMBER)
    starts_alike = own[0] != WORD or WORD in (kinds[:2] if own[:2] == 2 * WORD else kinds)
    return starts_alike and (not is_prose or (kinds[0] == WORD and "  " in line.strip()))


@lru_cache(maxsize=2**6)
def _plain_row(delimiter: str, kinds: str) -> Callable[[str], Any] | None:
    """Give what matches the lines at a text's start that are surely rows."""
    if kinds[0] == EMPTY:
        return None
    if set(kinds) == {NUMBER}:
        others = {" ": r"\t()|," if kinds[1:] else r"\t", ",": ",", ";": ",;"}[delimiter]
        start = r"[ \t(|]*+" if delimiter == " " else " *+"
        return re.compile(rf"(?:{start}[-+]?+\.?+[0-9][-+0-9.eEdD {others}]*+\n)*+").match
    gap, cell = r"[ \t]++", {DATE: r"\d[-\d/:.T]*+", WORD: r"[A-Za-z][\w./]*+"}
    first = {NUMBER: _PLAIN_NUMBER, WORD: rf"(?!(?i:{SUMMARY.pattern})[\s,;]){cell[WORD]}"}
    if delimiter != " ":
        free = rf'[^{delimiter}"(\[#!<\n]*+'
        gap, cell = rf"{delimiter} *+", {DATE: r"\d[-\d/:.T ]*+", WORD: free, EMPTY: free}
        cell[NUMBER] = rf"[-+0-9.eEdD {',' * (delimiter == ';')}]*+"
    rest = (
        rf"(?:{gap}{cell.get(kind, _PLAIN_NUMBER)}){{{len(list(same))}}}"
        for kind, same in groupby(kinds[1:])
    )
    return re.compile(rf"(?:[ \t]*+{(cell | first)[kinds[0]]}{''.join(rest)}[ \t]*+\n)*+").match

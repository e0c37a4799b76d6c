"""The text above a printed table: its title, and the names of its columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import chain, dropwhile, takewhile

from askopt.tables.cells import split, trimmed, vectors_in
from askopt.tables.header import places_of
from askopt.tables.line_kinds import PAGE_NUMBER, RULE

NAME_LINES = 8  # above a table, among which the names of its columns are looked for

Span = tuple[int, int]

_MARK = re.compile(r"\s*[#!%/*]*")
_NAME_GAPS = (r"\s*\t\s*", r"\s*\|\s*", r"\s{2,}", r"\s+(?![(\[])", r"\s+")
# As in Tecplot's VARIABLES = "x", "y" and LAMMPS's ITEM: ATOMS id x.
_LABEL = re.compile(r"(?:\w+ ?[=:]\s*)?(?:[A-Z]{4,} (?=[a-z]))?")
_NUMBER = re.compile(r"(?<!\S)[\d.]+(?!\S)")
_PHRASE = re.compile(r"[^\s|]+(?: [^\s|]+)*")
_CONTINUED = re.compile(r"\W*\bcont(?:inued|'?d)\b\W*", re.IGNORECASE)


class Heading:
    """The `lines` above a table, as they were printed."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = lines

    @cached_property
    def text(self) -> list[str]:
        """Its lines in a form to compare, without rules and page numbers."""
        return [each for each in map(gist, self.lines) if each]

    @cached_property
    def nearest(self) -> list[str]:
        """The lines that may have names, from the table upwards."""
        return [line for line in reversed(self.lines) if gist(line)][:NAME_LINES]

    @cached_property
    def header_lines(self) -> list[str]:
        """The nearest line, and the one above it if that is spaced alike and has no numbers."""
        lines = self.nearest[:2]
        is_apart = lines[1:] and (
            _spacing(lines[0]) != _spacing(lines[1]) or _NUMBER.search(lines[1])
        )
        return lines[:1] if is_apart else lines

    @cached_property
    def own_lines(self) -> list[str]:
        """Its last lines as they stand, from the `header_lines` on."""
        top = self.header_lines[-1:]
        places = [place for place, line in enumerate(self.lines) if [line] == top]
        return list(self.lines[places[-1] :]) if places else []

    def fits(self, width: int) -> bool:
        """Say whether one of those has a name for each of so many columns."""
        return any(fits(line, width) for line in self.header_lines)

    def names(self, width: int, spans: Callable[[], Sequence[Span]], row: str) -> "Names":
        """Name the columns of a `row`, which lie at `spans` if the table is fixed-width."""
        upwards = (line for line in reversed(self.lines) if gist(line) or not line.strip())
        depth = len(list(takewhile(str.strip, dropwhile(lambda line: not line.strip(), upwards))))
        lines, stack, sizes = list[list[str]](), list[list[str]](), vectors_in(row)
        for number, line in enumerate(self.nearest):
            ways = [way for way in names_in(line) if len(way) == width]
            if not number and sum(sizes) == width > len(sizes):
                ways = ways if ways and "(" not in line else [_over_vectors(line, sizes), *ways]
            # An indented line of several may have as many words as there are columns by chance.
            is_in_doubt = not ways or (depth > 1 and line.startswith("   "))
            if number < depth and "  " in line and is_in_doubt and "\t" not in line and spans():
                by_position = _by_position(line, spans())
                ways = ways if ways and by_position[0] else [by_position]
            lines += ways
            stack[:0] = ways[:1] * (number < depth)
        return Names(lines, stack)


class Names:
    """The `lines` that name each column, nearest first, and the `stack` that reads downwards."""

    def __init__(self, lines: list[list[str]], stack: list[list[str]]) -> None:
        self._lines, self._stack = lines, stack
        self._known: dict[str, list[int]] = {}

    @property
    def whole(self) -> list[str]:
        """Each column's name with all its lines, if there are any."""
        return next(chain(self._stacked(), self._lines), [])

    @property
    def all(self) -> list[str]:
        """Every name that a column goes by."""
        return [name for header in chain(self._lines, self._stacked()) for name in header if name]

    def places(self, name: str) -> list[int]:
        """Give the columns that have a name, in the nearest line or in several lines together."""
        if name not in self._known:
            found = (_places(name, tuple(header)) for header in chain(self._lines, self._stacked()))
            self._known[name] = next(filter(None, found), [])
        return self._known[name]

    def _stacked(self) -> Iterator[list[str]]:
        for top in range(len(self._stack)):
            for end in range(len(self._stack), top + 1, -1):
                columns = zip(*self._stack[top:end], strict=True)
                yield [" ".join(filter(None, parts)) for parts in columns]


@lru_cache(maxsize=2**10)
def gist(line: str) -> str:
    """Give a line as a later page repeats it, or nothing for one that is drawn or counts pages."""
    if RULE.fullmatch(line) or PAGE_NUMBER.search(line) or line.rstrip() in ("0", "1"):
        return ""  # Fortran moves the paper with a 0 or a 1
    return " ".join(_CONTINUED.sub(" ", line).split()).rstrip(":")


@lru_cache(maxsize=2**8)
def fits(line: str, width: int) -> bool:
    """Say whether a line has a name for each of so many columns."""
    return any(len(way) == width for way in names_in(line))


@lru_cache(maxsize=2**8)
def names_in(line: str) -> list[list[str]]:
    """Give each way to split a line into names."""
    text, ways = line.strip().lstrip("#!%/* "), []
    for each in dict.fromkeys([text, _LABEL.sub("", text, count=1)]):
        ways += [trimmed(split(each, delimiter)) for delimiter in ";,"]
        ways += [re.split(gap, each.strip("| ")) for gap in _NAME_GAPS]
        ways += [re.findall(r'"[^"]*"', each)]
    ways.append(line.split("\t"))
    return [[cell.strip().strip('"') for cell in cells] for cells in ways]


@lru_cache(maxsize=2**8)
def _places(name: str, header: tuple[str, ...]) -> list[int]:
    return places_of([name], list(header))[name]


def _spacing(line: str) -> tuple[bool, bool]:
    return "  " in line.strip(), "\t" in line


def _over_vectors(line: str, sizes: Sequence[int]) -> list[str]:
    """Give a vector's name to each of its numbers. If the names do not fit, the first one holds."""
    if len(each := re.findall(r"[^\s()#]+", line)) == sum(sizes) and re.search(r"\s\(\S+ ", line):
        return each  # as in "Time (x y z)"
    names = next((way for way in names_in(line) if len(way) == len(sizes)), None)
    names = names or [*line.strip("#!%/* \t").split()[:1], *[""] * len(sizes)]
    return [name for name, size in zip(names, sizes, strict=False) for _ in range(size)]


def _by_position(line: str, spans: Sequence[Span]) -> list[str]:
    """Give each word to the column below it. A phrase over one column stays together."""

    def overlap(match: re.Match[str], column: int) -> int:
        return min(match.end(), spans[column][1]) - max(match.start(), spans[column][0])

    line = _MARK.sub(lambda mark: " " * len(mark[0]), line, count=1)
    names = [list[str]() for _ in spans]
    for phrase in _PHRASE.finditer(line):
        below = [column for column in range(len(spans)) if overlap(phrase, column) > 0]
        for word in re.compile(r"\S+").finditer(line, *phrase.span()) if below else ():
            if not RULE.fullmatch(word[0]):
                names[max(below, key=partial(overlap, word))].append(word[0])
    return [" ".join(words) for words in names]

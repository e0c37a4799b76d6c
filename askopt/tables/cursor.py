"""A place in a text of any length, with the lines around it."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import compress, count

BEHIND, AHEAD = 200, 100  # lines that are always held

Marker = Callable[[list[str]], Iterable[object]]  # says of each of some lines whether it is marked


class Cursor:
    """Goes forwards through `texts` of whole lines. It stands at the line with its `number`."""

    def __init__(self, texts: Iterator[str], marker: Marker | None) -> None:
        self._texts, self._marker = texts, marker
        self._lines, self._marks = list[str](), list[int]()
        self.number = self._start = self._end = 1  # and those of the lines that are held
        self.unended = 0  # the last line, if it has no line end

    def move(self, steps: int = 1) -> bool:
        """Go on, and say whether there is a line."""
        self.number += steps
        while self.number + AHEAD >= self._end and (text := next(self._texts, None)) is not None:
            start = max(self.number - BEHIND, self._start)
            *new, unended = text.split("\n")
            new += [unended] * bool(unended)
            self._lines = self._lines[start - self._start :] + new
            self._marks = self._marks[bisect_left(self._marks, start) :]
            self._marks += compress(count(self._end), self._marker(new) if self._marker else ())
            self._start, self._end = start, self._end + len(new)
            self.unended = (self._end - 1) * bool(unended)
        return self.number < self._end

    @property
    def line(self) -> str:
        """The line that it stands at."""
        return self._lines[self.number - self._start]

    @property
    def mark(self) -> int:
        """The number of the next marked line, which may be this one, or else the last held + 1."""
        place = bisect_left(self._marks, self.number)
        return self._marks[place] if place < len(self._marks) else self._end

    def beside(self, steps: int) -> str:
        """Give the line so many below this one, or an empty one if that is not held."""
        place = self.number + steps - self._start
        return self._lines[place] if 0 <= place < len(self._lines) else ""

    def lines(self, start: int, stop: int) -> list[str]:
        """Give the lines with these numbers, as far as they are held."""
        return self._lines[max(start - self._start, 0) : max(stop - self._start, 0)]

    def mark_by(self, marker: Marker) -> None:
        """Mark other lines from here on."""
        self._marker = marker
        self._marks = list(compress(count(self.number), marker(self.lines(self.number, self._end))))

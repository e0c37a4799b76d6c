"""Reading the outputs that go by their names, or by patterns."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from askopt.core import Floats
from askopt.drivers.programs.outputs import parsing
from askopt.drivers.programs.outputs.places import Place, Places, Unread
from askopt.tables.numbers import NumberError

MATCHES_AT_ONCE = 50_000


def read_text(outputs: Sequence[Places], path: Path, decimal: str | None) -> None:
    """Give each output its places in a file. With `reduce`, that is one; else each match is one."""
    named = [output for output in outputs if not output.rule.pattern]
    found = parsing.by_name(path, [output.name for output in named])
    for output in outputs:
        rule, name = output.rule, output.name
        if rule.pattern:
            matches = parsing.matches(path, rule.pattern)
            _Matches(output, path, decimal, parsing.caught, parsing.line_of).read(matches)
        elif name in found and (rule.reduce or output.to_skip is not None):
            values = parsing.every_value(path, name, found[name][-1].rank)
            _Matches(output, path, decimal, lambda v: v.value, lambda v: v.line).read(values)
        else:
            for each in found.get(name, ()):
                output.add(_place(path, each.value, each.line, decimal))


def unusable(error: NumberError, path: Path) -> Unread:
    """Say that a text is no number."""
    return Unread(f"gave no usable {error}", "likely" if error.ambiguous else None, path)


class _Matches:
    """Those of one output in one file. `text_of` gives a match's number, and `line_of` its line."""

    def __init__(
        self,
        output: Places,
        path: Path,
        decimal: str | None,
        text_of: Callable[[Any], Any],
        line_of: Callable[[Any], str],
    ) -> None:
        self._output, self._path, self._decimal = output, path, decimal
        self._text_of, self._line_of = text_of, line_of

    def read(self, matches: Iterator[tuple[Any, int]]) -> None:
        output, rule = self._output, self._output.rule
        if rule.reduce or output.to_skip is None:
            place = Place(self._path)
            try:
                with parsing.naming(output.name):
                    self._fold(matches, place)
            except NumberError as error:
                place.fault = unusable(error, self._path)
            if place.count:
                output.add(place)
            return
        for match, line in matches:
            if output.is_settled:
                break
            output.add(self._one(match, line))

    def _fold(self, matches: Iterator[tuple[Any, int]], place: Place) -> None:
        output, reduce, texts = self._output, self._output.rule.reduce, list[Any]()
        fold, low, high = output.fold(), math.inf, -math.inf
        is_pick = reduce in (None, "first", "last")
        is_plain = is_pick and bool(reduce or output.rule.which)

        def flush() -> None:
            nonlocal low, high
            values = _numbers(texts, self._decimal, strict=not is_pick)
            low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
            fold.add(values[: 0 if is_pick else None])
            texts.clear()

        for last in matches:
            place.count, place.first = place.count + 1, place.first or last[1]
            if reduce == "first":
                break
            if not is_plain:
                try:  # only the text is kept, since a match holds on to a whole piece of the file
                    texts.append(self._text_of(last[0]))
                except NumberError:
                    if not is_pick:
                        raise
                if len(texts) == MATCHES_AT_ONCE:
                    flush()
        if not place.count:
            return
        flush()
        if not is_pick:
            place.last, place.needs, place.value = last[1], place.first, fold.value()
            return
        one = self._one(*last)
        place.first = place.last = place.needs = last[1]
        place.line, place.text, place.value, place.fault = one.line, one.text, one.value, one.fault
        if low < high:
            place.doubt = (
                f"matches {place.count:,} values in {self._path.name}, from {low:.10g} to "
                f"{high:.10g}, and the last is used. "
                'Say which you mean, such as reduce = "max" or "last"'
            )

    def _one(self, match: Any, line: int) -> Place:
        try:
            with parsing.naming(self._output.name):
                place = _place(
                    self._path, self._text_of(match), self._line_of(match), self._decimal
                )
        except NumberError as error:
            place = Place(self._path, fault=unusable(error, self._path))
        place.first = place.last = place.needs = line
        return place


def _place(path: Path, text: Any, line: str, decimal: str | None) -> Place:
    """The value is only to compare. That of the one that counts is read with its neighbours'."""
    place = Place(path, count=1, line=line, text=[text])
    with suppress(NumberError):
        place.value = parsing.as_numbers({"": text}, decimal)[""]
    return place


def _numbers(texts: list[Any], decimal: str | None, *, strict: bool) -> Floats:
    """Read the matches' numbers. Unless `strict`, a text that is none is left out."""
    if decimal != "," and set(map(type, texts)) <= {str, float}:
        with suppress(ValueError):
            return np.array(list(map(float, texts)))
    try:
        named = {f"match {i}": text for i, text in enumerate(texts, 1)}
        return np.array(list(parsing.as_numbers(named, decimal).values()))
    except NumberError:
        if strict:
            raise
    if len(texts) == 1:
        return np.empty(0)
    halves = texts[: len(texts) // 2], texts[len(texts) // 2 :]
    return np.hstack([_numbers(half, decimal, strict=False) for half in halves])

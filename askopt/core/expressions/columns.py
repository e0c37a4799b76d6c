"""An expression of a table's columns, which has a value for each row."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from askopt.base import InputError
from askopt.core.expressions.nodes import UNDEFINED, Node
from askopt.core.expressions.parser import CONSTANTS, names_in, parse
from askopt.core.variables import Choice
from askopt.tables.dates import seconds_of
from askopt.tables.printed import Column, Numbers, PrintedTable, Rows

_TEXT = r"""'[^']*'|"[^"]*\""""
_NAME = r"`[^`]+`|[^\W\d]\w*"
_QUOTED = re.compile(rf"`[^`]+`|{_TEXT}")
_COMPARED_WITH_A_TEXT = re.compile(
    rf"({_NAME})\s*(?:[=!]=|(?:not\s+)?in\s*[(\[])\s*(?={_TEXT})|(?:{_TEXT})\s*[=!]=\s*({_NAME})"
)
_NUMBERED = re.compile(r"c([1-9]\d{0,8})")


class ColumnExpression:
    """A column by its number or its name, or else an expression of names and of c1, c2 and so on.

    `columns` are what it needs, if it is no name itself. `labels` are the texts that it compares
    the `worded` columns with. A date in quotes is its seconds. `where` names it in messages.
    """

    def __init__(self, given: Column, where: str) -> None:
        self.given, self._where = given, where
        self._text = _QUOTED.sub(self._as_seconds, given) if isinstance(given, str) else ""
        self.labels = [m[0][1:-1] for m in _QUOTED.finditer(self._text) if m[0][0] != "`"]
        found = _COMPARED_WITH_A_TEXT.findall(self._text)
        self.worded = {"".join(names).strip("`") for names in found}
        self._names = list(dict.fromkeys(names_in(self._text)))
        self._nodes: dict[tuple[str, ...], Node] = {}
        self.columns: list[Column] = [given]
        with suppress(InputError):  # it may be a name, such as v(out)
            if self._text and self.node().names:
                needed = [name for name in self._names if name not in CONSTANTS] or self._names
                self.columns = [_numbered(name) for name in needed]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_nodes": {}}

    def node(self, names: Sequence[str] | None = None) -> Node:
        """Parse it, or refuse it. Of its words, the `names` are columns, and by default all."""
        if (key := tuple(self._names if names is None else names)) not in self._nodes:
            texts = Choice(dict.fromkeys([*self.labels, ""]))
            kinds = {name: texts if name in self.worded else None for name in key}
            self._nodes[key] = parse(self._text, kinds, self._where)
        return self._nodes[key]

    def fits(self, table: PrintedTable) -> bool:
        """Say whether a table has all that it needs."""
        return table.has(self.given) or all(map(table.has, self.columns))

    def places(self, table: PrintedTable) -> dict[str, int]:
        """Find its columns by their names in it, or raise `TableError`. One alone has no name."""
        if table.has(self.given) or self.columns == [self.given]:
            return {"": table.place_of(self.given)}
        if not (self.fits(table) or re.search(r"[-+*/(<>=`]|^c\d+$", self._text)):
            table.place_of(self.given)
        names = (name for name in self._names if table.has(name) or name not in CONSTANTS)
        return {n: table.place_of(n if table.has(n) else _numbered(n)) for n in names}

    def values(self, rows: Rows, missing: Collection[float] = ()) -> Numbers:
        """Work it out. A row is empty or spoilt as its cells are, and spoilt without a value."""
        places = self.places(rows.table)
        read = {n: rows.numbers(place) for n, place in places.items() if n not in self.worded}
        if "" in read and not missing:
            return read[""]
        empty, spoilt = set[int](), set[int]()
        lacking = np.zeros(len(rows.lines), bool)
        for numbers in read.values():
            is_missing = np.isin(numbers.values, list(missing))
            empty.update(numbers.empty, np.flatnonzero(is_missing).tolist())
            spoilt.update(numbers.spoilt)
            lacking |= is_missing | np.isnan(numbers.values)
        if "" in read:
            values = read[""].values
        else:
            cells = [
                read[n].values.tolist() if n in read else rows.texts(p) for n, p in places.items()
            ]
            evaluate, values = self.node(list(places)).evaluate, np.full(len(rows.lines), math.nan)
            for row, each in enumerate(zip(*cells, strict=True) if cells else [()] * len(values)):
                try:
                    values[row] = evaluate(dict(zip(places, each, strict=False)))
                except UNDEFINED:
                    spoilt.update([] if lacking[row] else [row])
        return Numbers(np.where(lacking, math.nan, values), sorted(empty - spoilt), sorted(spoilt))

    def _as_seconds(self, quoted: re.Match[str]) -> str:
        seconds = seconds_of(quoted[0][1:-1]) if quoted[0][0] != "`" else None
        return quoted[0] if seconds is None else repr(float(seconds))


def _numbered(name: str) -> Column:
    return int(number[1]) if (number := _NUMBERED.fullmatch(name)) else name

"""Measurements that are given as numbers, and not in a file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from askopt.base import Floats, Mask, checks, refusal
from askopt.core.expressions.columns import ColumnExpression
from askopt.core.expressions.nodes import UNDEFINED
from askopt.core.expressions.parser import names_in
from askopt.core.goals.times import are_dates, check_dates, check_spelling, in_seconds, time_index

Fault = tuple[Mask, Callable[[int], str]]  # rows that cannot be used, and a sentence on one of them


def undefined(key: str, values: Floats, gaps: Any) -> Fault:
    """Find the rows where an expression has no value, although it has all that it needs."""
    text = f"{key} has no value for this row. Leave such rows out with where."
    return np.isnan(values) & ~gaps, lambda _: text


class MeasuredArrays:
    """`value`, `x` and `sigma` have NaN for each gap. `marks` are what else stands for one."""

    name, axis = "Measured", ""

    def __init__(self, value: Any, x: Any, sigma: Any, marks: Sequence[Any]) -> None:
        self._marks, self.dated, self.x = marks, False, None
        self.faults: list[Fault] = []
        self.value = self._array("value", value)
        if not len(self.value):
            raise refusal("value", "at least one number", value)
        self.ingredients = [self.value]
        if (x := time_index(value) if x is None else x) is not None:
            x = x if isinstance(x, list | tuple) or np.ndim(x) else [x]
            times = in_seconds("x", x)
            self.x = self._array("x", x) if times is None else times
            self.dated = times is not None and are_dates(x)
            if len(self.x) != len(self.value):
                raise refusal("x", f"{len(self.value):,} numbers or dates, one for each value", x)
        sigma = 1.0 if sigma is None else sigma
        own = self._evaluated("sigma", sigma) if type(sigma) is str else self._array("sigma", sigma)
        if len(own) not in (1, len(self.value)):
            raise refusal("sigma", "one number, one for each value, or an expression", sigma)
        self.sigma = np.broadcast_to(own, self.value.shape)

    def place(self, row: int) -> str:
        """Name a row in a message."""
        return f"Measured, at index {row}"

    def condition(self, key: str, given: Any) -> Floats:
        """Give 1 for each row that meets it, 0 for one that does not, and NaN for a gap."""
        if isinstance(given, str):
            check_spelling(key, given)
            values = self._evaluated(key, given)
            uses_x = self.x is not None and "x" in names_in(given)
            check_dates(key, given, [(self.x, self.dated)] if uses_x else [])
            return np.abs(np.sign(values))
        if (mask := np.asarray(given)).dtype != bool or mask.shape not in ((), self.value.shape):
            raise refusal(key, "an expression, or True or False for each value", given)
        return np.broadcast_to(mask.astype(float), self.value.shape)

    def _array(self, key: str, given: Any) -> Floats:
        if isinstance(given, list | tuple) or getattr(given, "dtype", float) == np.dtype(object):
            gaps = {"None", "<NA>", "", *(mark for mark in self._marks if isinstance(mark, str))}
            given = [np.nan if not isinstance(v, float) and str(v) in gaps else v for v in given]
        values = np.array(checks.numbers(key, given), ndmin=1)
        if values.ndim != 1:
            raise refusal(key, "a list of numbers", given, "Fit each column as its own output.")
        # A float32 has its mark only to its own precision.
        kind = np.float32 if getattr(given, "dtype", float) == np.dtype(np.float32) else float
        values[np.isin(values, np.array([*filter(checks.is_number, self._marks)], kind))] = np.nan
        return values

    def _evaluated(self, key: str, text: str) -> Floats:
        columns = {"value": self.value} | ({} if self.x is None else {"x": self.x})
        node = ColumnExpression(text, key).node(list(columns))
        used, values = (
            {name: columns[name] for name in node.names},
            np.full(len(self.value), np.nan),
        )
        gaps, cells = np.zeros(len(values), bool), {n: own.tolist() for n, own in used.items()}
        for own in used.values():
            gaps |= np.isnan(own)
        for row in np.flatnonzero(~gaps).tolist():
            with suppress(*UNDEFINED):
                values[row] = node({name: own[row] for name, own in cells.items()})
        self.faults.append(undefined(key, values, gaps))
        return values

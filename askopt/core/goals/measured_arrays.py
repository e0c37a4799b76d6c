"""Measurements that are given as numbers, and not in a file."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from askopt.base import Floats, checks, refusal
from askopt.core.expressions.nodes import UNDEFINED
from askopt.core.expressions.parser import parse
from askopt.core.goals.times import are_dates, in_seconds, time_index


class MeasuredArrays:
    """`value` and `x` have NaN for each gap. `marks` are what else stands for one."""

    name, axis = "Measured", ""

    def __init__(self, value: Any, x: Any, marks: Sequence[Any]) -> None:
        self._marks, self.dated, self.x = marks, False, None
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

    def place(self, row: int) -> str:
        """Name a row in a message."""
        return f"Measured, at index {row}"

    def numbers(self, key: str, given: Any) -> Floats:
        """Give a number for each row, from one, from a list, or from an expression."""
        values = self._evaluated(key, given) if isinstance(given, str) else self._array(key, given)
        if len(values) not in (1, len(self.value)):
            raise refusal(key, "one number, one for each value, or an expression", given)
        return np.broadcast_to(values, self.value.shape)

    def condition(self, key: str, given: Any) -> Floats:
        """Give 1 for each row that meets it, 0 for one that does not, and NaN for a gap."""
        if isinstance(given, str):
            return self._evaluated(key, given)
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
        node, values = parse(text, dict.fromkeys(columns), key), np.full(len(self.value), np.nan)
        for row in range(len(values)):
            with suppress(*UNDEFINED):
                values[row] = node({n: c[row] for n, c in columns.items()})
        return values

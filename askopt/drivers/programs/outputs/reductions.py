"""Folding values that come in blocks into one number, or into a curve."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from askopt.core import Floats
from askopt.tables import TableError

MAX_CURVE = 5_000_000  # points
CLOSE = 1e-9  # relative; an x that was printed in other digits still counts as reached

Mask = NDArray[np.bool_]

_PICKS: dict[str, Callable[[Floats], Any]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "min": np.minimum.reduce,
    "max": np.maximum.reduce,
    "maxabs": lambda values: np.abs(values).max(),
    "sum": np.add.reduce,
}
AVERAGES = ("mean", "rms", "std")
REDUCTIONS = (*_PICKS, *AVERAGES)


class Fold:
    """Takes in values, with their x if there is one. This one keeps them all, as a curve.

    Without an x, the curve has the rows' numbers.
    """

    def __init__(self) -> None:
        self.count = 0
        self._blocks = list[Floats]()

    def begin(self) -> None:
        """Note that the values of a further place follow."""

    def check(self) -> None:
        """Raise `TableError` if the values so far can give no result."""

    def add_some(self, y: Floats, x: Floats, kept: Mask, removed: Mask, *, by_x: bool) -> None:
        """Take in the `kept` points. Others were `removed` by a condition, perhaps `by_x` alone."""
        self.add(y[kept], x[kept])

    def add(self, y: Floats, x: Floats | None = None, *, joins: bool = True) -> None:
        """Take in a block. Unless it `joins` the last, the span between them does not count."""
        if len(y):
            with np.errstate(all="ignore"):  # what is not finite is refused later
                self._add(y, x, joins)
            self.count += len(y)

    def value(self) -> Any:
        """Give the result, or raise `TableError`."""
        if self.count > MAX_CURVE:
            raise TableError(f"has a curve of over {MAX_CURVE:,} points", set_up=True)
        return np.hstack(self._blocks)

    def _add(self, y: Floats, x: Floats | None, joins: bool) -> None:
        if self.count < MAX_CURVE:
            rows = self.count + 1 + np.arange(len(y))
            self._blocks.append(np.array([rows if x is None else x, y]))


class _Pick(Fold):
    def __init__(self, how: str) -> None:
        super().__init__()
        self._pick, self._value = _PICKS[how], math.nan

    def value(self) -> float:
        return self._value

    def _add(self, y: Floats, x: Floats | None, joins: bool) -> None:
        own = self._pick(y)
        self._value = float(self._pick(np.array([self._value, own])) if self.count else own)


class _Segments(Fold):
    """Sees each pair of neighbouring points once, also across blocks."""

    _last: tuple[float, float] | None = None
    _removed: Floats = np.empty(0)  # of the x since the last point, the nearest on each side
    _has_gaps = False

    def add_some(self, y: Floats, x: Floats, kept: Mask, removed: Mask, *, by_x: bool) -> None:
        """A span does not count if a removed row lies in it. One at its end is another series."""
        gone = np.append(self._removed, x[removed])
        spans = np.append(np.zeros(len(self._removed), int), np.cumsum(kept)[removed])
        y, x = y[kept], x[kept]
        ends = np.hstack([self._last[0] if self._last else math.nan, x, math.nan])
        low, high = np.minimum(ends[:-1], ends[1:]), np.maximum(ends[:-1], ends[1:])
        cuts = np.unique(spans[by_x | ((low[spans] < gone) & (gone < high[spans]))]).tolist()
        for i, (start, stop) in enumerate(pairwise([0, *cuts, len(x)])):
            self._has_gaps |= bool(i and self.count and start < stop)
            self.add(y[start:stop], x[start:stop], joins=not i)
        rest = np.sort(gone[spans == len(x)])
        below, above = rest[rest < ends[-2]], rest[rest > ends[-2]]
        self._removed = rest[:1] if by_x else np.append(below[-1:], above[:1])

    def _with_the_last(self, y: Floats, x: Floats, joins: bool) -> tuple[Floats, Floats]:
        last, self._last = self._last, (x[-1], y[-1])
        return (np.append(last[0], x), np.append(last[1], y)) if last and joins else (x, y)


class _Average(_Segments):
    """With x, the sums are integrals by the trapezoidal rule."""

    def __init__(self, how: str) -> None:
        super().__init__()
        self._how, self._sums = how, np.zeros(3)  # of 1, of y and of its square
        self._shift = self._direction = 0.0
        self._fault, self._earlier = "", 0  # so many points are those of earlier places

    def begin(self) -> None:
        self._earlier = self.count

    def check(self) -> None:
        if self._fault:
            raise TableError(self._fault)

    def value(self) -> float:
        self.check()
        sums: Floats = self._sums
        if not sums[0] and self._last:
            if self._has_gaps:
                cause = "has no span of x that where keeps whole"
                raise TableError(f"{cause}. For the {self._how} of single rows, leave x out")
            if self.count > 1:
                raise TableError(f"has the same x in all rows, so it cannot weight a {self._how}")
            sums = np.array([1, only := self._last[1] - self._shift, only * only])
        _, mean, square = (sums / sums[0]).tolist()
        if self._how == "mean" or math.isnan(square - mean * mean):
            return float(mean if self._how == "mean" else math.nan)
        return math.sqrt(square if self._how == "rms" else max(square - mean * mean, 0))

    def _add(self, y: Floats, x: Floats | None, joins: bool) -> None:
        if self._how == "std" and not self.count:
            self._shift = y[0]  # or a small scatter about a large mean would be lost
        weights = np.ones_like(y)
        if x is not None:
            x, y = self._with_the_last(y, x, joins)
            steps = np.diff(x)
            self._direction = self._direction or next(iter(steps[steps != 0]), 0.0)
            for turn in np.flatnonzero(steps * self._direction < 0)[:1]:
                self._fault = self._fault or self._turned(x[turn], x[turn + 1], not turn and joins)
            weights = (np.append(steps, 0) + np.append(0, steps)) / 2
        weighted = weights * (y := y - self._shift)
        self._sums += weights.sum(), weighted.sum(), weighted @ y

    def _turned(self, last: float, now: float, begins_a_block: bool) -> str:
        effect = f"so x cannot weight a {self._how}"
        if begins_a_block and 0 < self._earlier == self.count:
            cause = f"starts at x = {now:.10g}, but the place before it ran on to {last:.10g}"
            return f"{cause}, {effect}. Pick one place with which, or make them not overlap"
        cause = f"has an x that turns back from {last:.10g} to {now:.10g}"
        return f"{cause}, {effect}. Pick rows with where"


class _At(_Segments):
    """Interpolates linearly. x may turn, as long as it passes that place with one value."""

    def __init__(self, at: float) -> None:
        super().__init__()
        self._at, self._found, self._ends = at, np.empty(0), (math.inf, -math.inf)

    def value(self) -> float:
        if not len(self._found):
            cause = "has x from {:.10g} to {:.10g}".format(*self._ends)
            kept = " that where keeps" * self._has_gaps
            raise TableError(f"{cause}, and no rows around {self._at:.10g}{kept}")
        low, high = self._found
        if high - low > CLOSE * abs(high):
            cause = f"passes x = {self._at:.10g} several times, with {low:.10g} and {high:.10g}"
            raise TableError(f"{cause}. Pick rows with where")
        return float(high)

    def _add(self, y: Floats, x: Floats | None, joins: bool) -> None:
        assert x is not None
        x, y = self._with_the_last(y, x, joins)
        self._ends = min(self._ends[0], x.min()), max(self._ends[1], x.max())
        rounding = 4 * math.ulp(self._at) if self._at % 1 == 0 else CLOSE * abs(self._at)
        off = np.where(abs(x - self._at) <= rounding, 0, x - self._at)
        i = np.flatnonzero(np.sign(off[:-1]) * np.sign(off[1:]) < 0)
        between = y[i] + (y[i + 1] - y[i]) * off[i] / (off[i] - off[i + 1])
        if len(found := np.hstack([self._found, y[off == 0], between])):
            self._found = np.array([found.min(), found.max()])


def fold_for(reduce: str | None, at: float | None = None) -> Fold:
    """Give what works out a reduction, or the value at an x, or else a curve."""
    if reduce:
        return _Average(reduce) if reduce in AVERAGES else _Pick(reduce)
    return Fold() if at is None else _At(at)

"""Charts as plain data, which the page's template draws. Places are percentages of a chart."""

import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from askopt.core import Floats
from askopt.study.explanation.words import figure

DECADES = 100  # values that differ by this factor get a log axis
PAD = 4  # percent at each end of an axis
MAX_DOTS, MAX_TICKS = 2000, 6
# By NumPy's unit of time, the steps that ticks may take.
CALENDAR: dict[str, Sequence[int]] = dict.fromkeys("sm", (1, 2, 5, 10, 15, 30)) | {
    "h": (1, 2, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
}
CALENDAR |= {"M": (1, 2, 3, 6), "Y": (1, 2, 5, 10, 20, 50, 100)}


@attrs.frozen
class Axis:
    """A scale from `low` to `high`, which is "linear", "log", or "symlog": linear within `knee` of
    0, and logarithmic beyond; or "dates", in seconds since 1970. With `names`, the values are their
    indices.
    """

    label: str
    low: float
    high: float
    scale: str = "linear"
    knee: float = 1.0
    names: Sequence[str] = ()

    @classmethod
    def over(cls, label: str, values: Any, *, log: bool | None = None) -> Self:
        """Fit an axis to values. Unless `log` says so, it is logarithmic if they span decades."""
        values = np.clip(np.asarray(values, dtype=float)[np.isfinite(values)], -1e300, 1e300)
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        if high - low <= 1e-9 * abs(high) + 1e-300:
            return cls(
                label, low - (room := abs(low) / 10 if abs(low) > 1e-290 else 1), high + room
            )
        if low > 0 and (high >= DECADES * low if log is None else log):
            return cls(label, low, high, "log")
        usual = float(np.median(np.abs(values[values != 0])))
        if log is None and max(high, -low) > 10 * DECADES * usual:
            knee = 10.0 ** math.floor(math.log10(max(usual, 1e-200 * max(high, -low, 1))))
            return cls(label, low, high, "symlog", knee)
        return cls(label, low, high)

    def place(self, values: Any) -> Floats:
        """Give where values lie. Those beyond the axis lie on the chart's edge."""
        with np.errstate(all="ignore"):
            low, high, own = map(self._straight, (self.low, self.high, np.asarray(values, float)))
            return np.asarray(np.clip(PAD + (own - low) / (high - low) * (100 - 2 * PAD), 0, 100))

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """The places and labels of round values."""
        if self.names:
            shown = range(0, len(self.names), -(-len(self.names) // MAX_TICKS))
            return [(float(self.place(index)), self.names[index]) for index in shown]
        if self.scale == "dates":
            return [(float(self.place(at)), text) for at, text in _dates(self.low, self.high)]
        values = self._powers() if self.scale != "linear" else []
        if len(values) < 2:
            least = (self.high - self.low) / (MAX_TICKS - 1)
            power = 10.0 ** math.floor(math.log10(least))
            step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
            first, last = math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6)
            values = [count * step for count in range(first, last + 1)]
        return [(float(self.place(value)), _tick(value)) for value in values]

    def _powers(self) -> list[float]:
        least = self.low if self.scale == "log" else 10 * self.knee
        ends = math.floor(math.log10(least)), math.ceil(math.log10(max(self.high, -self.low)))
        factors = (1, 2, 5) if self.scale == "log" and self.high < 30 * self.low else (1,)
        sizes = [float(f"{factor}e{k}") for k in range(ends[0], ends[1] + 1) for factor in factors]
        sizes = [size for size in sizes if least <= size <= max(self.high, -self.low)]
        most = MAX_TICKS if self.low >= 0 else MAX_TICKS // 2
        sizes = sizes[:: -max(math.ceil(len(sizes) / most), 1)][::-1]
        signed = [-size for size in sizes[::-1]] + [0.0] + sizes
        return [value for value in signed if self.low <= value <= self.high]

    def _straight(self, values: Any) -> Any:
        if self.scale == "log":
            return np.log(np.maximum(values, 0))
        return np.arcsinh(values / self.knee) if self.scale == "symlog" else values


@attrs.define
class Chart:
    """Each of `layers` is a style, a name for the legend, and an SVG path. Each of `picks` is a
    design that can be picked: its key, its name and its place.
    """

    x: Axis
    y: Axis
    layers: list[tuple[str, str, str]] = attrs.Factory(list)
    picks: list[tuple[int, str, float, float]] = attrs.Factory(list)

    def dots(self, style: str, name: str, x: Any, y: Any) -> Self:
        """Add points. Those that would hide each other are drawn once."""
        places = self._places(x, y)
        for grain in (0.2, 0.5, 1, 2):
            cells = (places / grain).round() @ (1, 1000)
            if len(places := places[np.unique(cells, return_index=True)[1]]) <= MAX_DOTS:
                break
        path = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in places.tolist())
        return self._add(f"dots {style}" + " many" * (len(places) > 500), name, path)

    def line(self, style: str, name: str, x: Any, y: Any, *, steps: bool = False) -> Self:
        """Add a line through points, or a staircase."""
        places = _outline(self._places(x, y).round(1))
        places = places[np.diff(places, axis=0, prepend=-1).any(axis=1)].tolist()
        parts = [f"H{a}V{b}" if steps else f"L{a} {b}" for a, b in places[1:]]
        return self._add(style, name, "".join([*(f"M{a} {b}" for a, b in places[:1]), *parts]))

    def band(self, name: str, x: Any, low: Any, high: Any) -> Self:
        """Add the area between two lines."""
        edges = [_outline(self._places(x, y).round(1)) for y in (low, high)]
        path = "L".join(f"{a} {b}" for a, b in np.vstack([edges[0], edges[1][::-1]]).tolist())
        return self._add("band", name, path and f"M{path}Z")

    def level(self, name: str, y: float) -> Self:
        """Add a dashed line across."""
        return self._add("level", name, f"M0 {100 - self.y.place(y):.1f}H100")

    def _places(self, x: Any, y: Any) -> Floats:
        places = np.column_stack([self.x.place(x), 100 - self.y.place(y)])
        return np.asarray(places[~np.isnan(places).any(axis=1)])

    def _add(self, style: str, name: str, path: str) -> Self:
        self.layers += [(style, name, path)] * bool(path)
        return self


def _outline(places: Floats) -> Floats:
    """Of the points of a line that share an x, keep the first, the last and the extremes."""
    if len(places) <= MAX_DOTS:
        return places
    groups = np.cumsum(np.diff(places[:, 0], prepend=-1) != 0)
    first, by_height = (
        np.flatnonzero(np.diff(groups, prepend=0)),
        np.lexsort((places[:, 1], groups)),
    )
    last = np.append(first[1:], len(places)) - 1
    return np.asarray(places[np.unique([first, last, by_height[first], by_height[last]])])


def _dates(low: float, high: float) -> list[tuple[float, str]]:
    """Give round dates or times. Among times, midnight shows its month and day."""
    ends = np.array([low, high]).round().astype(np.int64).astype("M8[s]")
    for unit, counts in CALENDAR.items():
        first, last = ends.astype(f"M8[{unit}]").astype(np.int64) + (year := 1970 * (unit == "Y"))
        if step := next((n for n in counts if last - first <= n * (MAX_TICKS - 2)), 0):
            break
    step = step or 10 ** len(str(last - first))
    times = (np.arange(first + -first % step, last + 1, step) - year).astype(f"M8[{unit}]")
    times = times[times >= ends[0]]
    texts = np.datetime_as_string(times.astype("M8[m]") if unit == "h" else times).tolist()
    if unit in "hms":
        texts = [text[5:10] if text[11:] == "00:00" else text[11:] for text in texts]
    return list(zip(times.astype("M8[s]").astype(float).tolist(), texts, strict=True))


def _tick(value: float) -> str:
    """Show a round value, with an exponent where that spares the reader from counting zeros."""
    brief = np.format_float_scientific(value, 11, trim="-", exp_digits=1).replace("e+", "e")
    return min(figure(value, 12), brief, key=len) if abs(value) >= 1e6 else figure(value, 12)


def objective_axis(label: str, f: Floats, best: Floats, maximize: bool) -> Axis:
    """Fit an axis to an objective's values `f`, and its `best` feasible ones so far.

    The worst tenth may be left out, since it would flatten the rest. No best so far ever is.
    """
    f = f[np.isfinite(f)]
    whole = Axis.over(label, f)
    if whole.scale != "linear" or not len(f):
        return whole
    cut = np.quantile(f, 0.1 if maximize else 0.9, method="nearest")
    part = Axis.over(label, np.append(f[f >= cut if maximize else f <= cut], best))
    flattens = 1e-3 * (extent := whole.high - whole.low) < part.high - part.low < extent / 3
    return part if flattens else whole

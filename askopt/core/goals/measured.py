"""Measurements as the user states them, and which of their rows count."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.base import Floats, InputError, Mask, checks, refusal
from askopt.base.arrays import read_only
from askopt.base.errors import SetupWarning
from askopt.core.goals.measured_arrays import MeasuredArrays
from askopt.core.goals.measured_file import MeasuredFile, SavedRows
from askopt.core.goals.series import FITTED, GAP, HELD_OUT, UNWANTED, Series, tally
from askopt.tables.numbers import number_in

Source = MeasuredArrays | MeasuredFile

# What loggers, archives and instruments write for a gap. The HUGE ones come in any rounding.
_NINES = [float(f"{'9' * n}.{'9' * k}") for n in range(2, 10) for k in range(5)]
GAP_MARKS = [*_NINES[1:], *(-nines for nines in _NINES), -8888, -32767, -32768, 32767, 65535]
HUGE = (1e20, 1e30, 9.96921e36, 3.4028235e38, 9.9e37, 9.91e37, 1e38, 1e99)


def _flag(_: Any, field: "attrs.Attribute[Any]", value: Any) -> None:
    if value is not field.default:
        checks.flag(field.name, value)


@attrs.frozen(eq=False)
class Measured:
    """The measurements that one output is fitted to.

    The output is a pair `(x, y)`, which is interpolated at the measured `x`. Or it is only the
    simulated values, one for each row. A gap, such as NaN or an empty cell, is left out.

    With `file`, a text names a column or is an expression of columns. Without it, an expression
    may use `x` and `value`.

    Args:
        value: The measured values, or one number. A pandas Series over time brings its own `x`.
        file: The table that has them.
        x: Where each was measured: numbers, dates or times. Without it, rows pair in their order.
        sigma: Their uncertainty: one number, one for each, or an expression. By default it is 1.
        missing: What else marks a gap, such as -9999, or a list of such marks.
        where: Keep only these rows: an expression, or True or False for each.
        holdout: The rows that are scored, but not fitted, in the same form.
        log: Fit the natural logarithms. `sigma` is then a relative error.
        day_first: Whether 03/04/2020 is in April, if the file's other dates leave it open.
        decimal: "." or ",", if the file's numbers leave that open.
    """

    value: ArrayLike | None = None
    file: str | PathLike[str] | None = attrs.field(default=None, kw_only=True)
    x: Any = attrs.field(default=None, kw_only=True)
    sigma: ArrayLike | None = attrs.field(default=None, kw_only=True)
    missing: ArrayLike | None = attrs.field(default=None, kw_only=True)
    where: ArrayLike | None = attrs.field(default=None, kw_only=True)
    holdout: ArrayLike | None = attrs.field(default=None, kw_only=True)
    log: bool = attrs.field(default=False, kw_only=True, validator=_flag)
    day_first: bool | None = attrs.field(default=None, kw_only=True, validator=_flag)
    decimal: str | None = attrs.field(default=None, kw_only=True)
    _series: Series | None = attrs.field(default=None, init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.file is None:  # the arrays are copied now, and a slip shows where it is made
            if self.value is None or isinstance(self.value, str):
                raise refusal("value", "numbers, unless there is a file", self.value)
            if self.day_first is not None or self.decimal is not None:
                raise InputError("day_first and decimal are for a file. Leave them out.")
            source = MeasuredArrays(self.value, self.x, self.sigma, _marks(self.missing))
            object.__setattr__(self, "_series", _series(self, source))
        elif not isinstance(self.file, str | PathLike):
            raise refusal("file", "the name of a file", self.file)
        elif self.decimal not in (None, ".", ","):
            raise refusal("decimal", '"." or ","', self.decimal)


def read_fit(given: Any, home: Path = Path()) -> dict[str, Series]:
    """Read `fit`: by output, a `Measured`, a table of its keys, or a file's name from `home`."""
    fit, tables = {}, dict[Any, SavedRows]()
    for name, each in checks.by_name("fit", given).items():
        if not isinstance(each, Series | Measured | Mapping | str | PathLike):
            raise refusal(f"fit.{name}", "an askopt.Measured, or the name of a file", each)
        try:
            if isinstance(each, str | PathLike):
                each = Measured(file=each)
            elif isinstance(each, Mapping):
                known = [field.name for field in attrs.fields(Measured) if field.init]
                each = Measured(**{checks.one_of("Each key", k, known): v for k, v in each.items()})
            if isinstance(each, Measured) and each.file is not None:
                keys = attrs.asdict(each, recurse=False)
                source = MeasuredFile(home / each.file, keys, name, _marks(each.missing), tables)
                each = _series(each, source)
            fit[name] = each if isinstance(each, Series) else each._series
        except InputError as error:
            raise InputError(f"fit.{name}: {error}") from None
    return fit


def _series(stated: Measured, source: Source) -> Series:
    """Give each row its role, and refuse one that cannot be fitted."""
    value, x, sigma = source.value, source.x, source.sigma
    wanted, held = (
        np.full(len(value), default) if given is None else source.condition(key, given)
        for key, given, default in (("where", stated.where, 1), ("holdout", stated.holdout, 0))
    )
    is_gap = np.isnan([value, sigma, wanted, *([] if x is None else [x])]).any(axis=0)
    roles = np.select([wanted == 0, is_gap, held > 0], [UNWANTED, GAP, HELD_OUT], FITTED)
    kept = roles <= HELD_OUT
    cure = _gap_mark(source, kept)

    def refuse(rows: Mask, values: Floats, fault: str) -> None:
        for row in np.flatnonzero(kept & rows)[:1]:
            raise InputError(f"{source.place(row)}: {fault.format(values[row])} {cure}".rstrip())

    for rows, about in source.faults:
        for row in np.flatnonzero(rows & (wanted != 0))[:1].tolist():
            raise InputError(f"{source.place(row)}: {about(row)} {cure}".rstrip())
    for key, values in (("x", x), ("value", value), ("sigma", sigma)):
        if values is not None:
            refuse(np.isinf(values), values, f"{key} must be finite, got {{}}.")
    fault = "{:g} has no logarithm. Leave such rows out with where, or leave log out."
    refuse((value <= 0) & stated.log, value, fault)
    refuse(sigma <= 0, sigma, "sigma must be above 0, got {:g}.")
    if FITTED not in roles:
        raise InputError(f"No row is left to fit: {tally(roles)}.")
    if stated.holdout is not None and HELD_OUT not in roles:
        _warn(f"{source.name}: holdout meets no row that has a value, so all are fitted.")
    for key, values in (("x", x), ("sigma", sigma)):
        is_lacking = np.isnan(value if values is None else values) & ~np.isnan(value)
        if len(lacking := np.flatnonzero(is_lacking & (wanted > 0))):
            place, count = source.place(lacking[0]), len(lacking)
            _warn(f"{place} has a value, but no {key}. Such rows ({count:,}) count as gaps.")
    if cure:
        _warn(f"{source.name}: {cure}")
    own = sigma[kept] if np.ptp(sigma[kept]) else np.broadcast_to(sigma[kept][0], kept.sum())
    return Series(
        read_only(roles.astype(np.int8)),
        x if x is None else read_only(x),
        read_only(value[kept]),
        read_only(own),
        bool(stated.log),
        source.dated,
        source.axis,
    )


def _marks(missing: Any) -> list[Any]:
    marks = [] if missing is None else list(missing) if np.ndim(missing) == 1 else [missing]
    if not all(checks.is_number(mark) or isinstance(mark, str) for mark in marks):
        raise refusal("missing", "a number, a text, or a list of them", missing)
    numbers = (number_in(mark, None) for mark in marks if isinstance(mark, str))
    return [*marks, *(number for number in numbers if number is not None)]


def _gap_mark(source: Source, kept: Mask) -> str:
    """Name a number such as -9999 that lies far from all the others."""
    for values in (column[kept] for column in source.ingredients):
        marked = np.isin(values, GAP_MARKS)
        for size in HUGE:
            marked |= np.abs(np.abs(values) - size) < 1e-4 * size
        if not (marked.any() and len(others := values[~marked & np.isfinite(values)])):
            continue
        low, high = others.min(), others.max()
        room = max(high - low, abs(high) / 10)
        far = (values < low - room) | (values > high + room) | ((values < 0) & (low >= 0))
        for mark in values[marked & far][:1]:
            count = int((values == mark).sum())
            return (
                f"{mark:.10g} stands in {count:,} row{'s' * (count > 1)}, far from the other "
                f"values, and counts as data. If it marks a gap, add missing = {mark:.10g}."
            )
    return ""


def _warn(message: str) -> None:
    warnings.warn(message, SetupWarning, stacklevel=5)

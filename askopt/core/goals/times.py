"""Dates and times from Python, NumPy and pandas, as seconds since 1970."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from askopt.base import Floats, InputError, refusal
from askopt.tables import seconds_of

UNIX_TIME = 1e8  # numbers above this may be seconds since 1970, and 20240131 is below it
_SECOND = np.timedelta64(1, "s")


def in_seconds(name: str, given: Any) -> Floats | None:
    """Read a list of dates or durations, or give None for anything else. A gap gives NaN.

    A time without a zone is in UTC.
    """
    kind = getattr(getattr(given, "dtype", None), "kind", "O")
    if kind in "Mm":
        # With a zone, pandas would give objects unless it is asked for this type.
        times = np.atleast_1d(np.asarray(given, dtype=f"{kind}8[us]"))
        return np.asarray((times - np.zeros((), times.dtype)) / _SECOND)
    if kind not in "OUT" or not (isinstance(given, list | tuple) or np.ndim(given) == 1):
        return None
    first = next((item for item in given if not _is_a_gap(item)), None)
    if not isinstance(first, date | timedelta | np.datetime64 | np.timedelta64 | str):
        return None
    try:
        return np.array([_seconds(item) for item in given])
    except (TypeError, ValueError):
        if isinstance(first, str) and not first[:1].isdigit():
            return None
        raise refusal(name, "numbers, or dates such as '2020-04-03 12:00'", given) from None


def are_dates(given: Any) -> bool:
    """Tell dates from durations, among what `in_seconds` reads."""
    first = next((item for item in given if not _is_a_gap(item)), None)
    return not isinstance(first, timedelta | np.timedelta64)


def time_index(given: Any) -> Any:
    """Give the index of a pandas Series if it has dates or durations, and else None."""
    is_series = hasattr(given, "iloc") and given.ndim == 1
    return given.index if is_series and given.index.dtype.kind in "Mm" else None


def as_dates(seconds: Any) -> Any:
    """Undo `in_seconds`, in the coarsest unit that loses nothing."""
    times = np.round(np.multiply(seconds, 1e6)).astype(np.int64).astype("M8[us]")
    coarse = (times.astype(f"M8[{unit}]") for unit in ("D", "m", "s", "ms"))
    return next((each for each in coarse if (each == times).all()), times)


def check_spelling(key: str, condition: str) -> None:
    """Refuse a text that is compared by its order, but is no plain date."""
    for match in re.finditer(r"""[<>]=?\s*['"](\d[^'"]*)|['"](\d[^'"]*)['"]\s*[<>]""", condition):
        try:
            is_a_date = seconds_of(match[1] or match[2]) is not None
        except InputError:
            is_a_date = False
        if not is_a_date:
            raise refusal(f"A date in {key}", "like '2020-04-03'", match[1] or match[2])


def check_dates(key: str, condition: str, columns: Sequence[tuple[Any, bool]]) -> None:
    """Refuse a condition that sets dates against plain numbers, since it would hold for all rows
    or for none. Each of the `columns` that it uses comes with whether it has dates.
    """
    texts = (text[1:-1] for text in re.findall(r"'[^']*'|\"[^\"]*\"", condition))
    dates = [text for text in texts if seconds_of(text) is not None and ":" not in text[:3]]
    if not dates and any(dated for _, dated in columns) and not re.search("[%/]", condition):
        raise refusal(key, "a condition with its dates in quotes, as in '2001-01-31'", condition)
    if dates and not any(dated or (values > UNIX_TIME).any() for values, dated in columns):
        raise InputError(f"{key} has the date {dates[0]!r}, but its columns have no dates.")


def _is_a_gap(item: Any) -> bool:
    return item is None or str(item) in ("", "nan", "NaT", "<NA>")


def _seconds(item: Any) -> float:
    if _is_a_gap(item):
        return np.nan
    if isinstance(item, np.datetime64 | np.timedelta64):
        item = item.astype(f"{item.dtype.kind}8[us]").item()
    if isinstance(item, timedelta):
        return item.total_seconds()
    if not isinstance(item, datetime):
        item = datetime.fromisoformat(item.isoformat() if isinstance(item, date) else item)
    return float((item if item.tzinfo else item.replace(tzinfo=UTC)).timestamp())

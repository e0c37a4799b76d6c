"""Dates and times in a table's cells, as seconds since 1970. A time without a zone is in UTC."""

import re
from collections.abc import Iterable
from datetime import date

from askopt.base import InputError, brief

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d/\d\d|\d{4}-\d\d"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{4}}|{_MONTH}[-/ ]\d\d?[-/ ]\d{{4}}"
)
_CLOCK = r"\d+:\d\d(?::\d\d(?:\.\d+)?)?"
_ZONE = r"z|utc|[-+]\d\d:?\d\d"
LIKE_A_DATE = rf"(?:{_DAY})(?:(?:t| +){_CLOCK} ?(?:[ap]m|{_ZONE})?)?|{_CLOCK}"

_PARTS = re.compile(rf"({_DAY})?(?:(?:^|t| +)({_CLOCK}) ?(?:([ap])m|({_ZONE}))?)?", re.IGNORECASE)
_EITHER_WAY = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d")
_EPOCH = date(1970, 1, 1).toordinal()


class DateError(InputError):
    """The dates of a column can be read in two ways."""


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Settle from a column whether 03/04/2020 is in April. None says that no cell depends on it."""
    doubtful = ""
    for match in filter(None, map(_EITHER_WAY.match, cells)):
        first, second = int(match[1]), int(match[2])
        if max(first, second) > 12:
            return first > 12
        doubtful = doubtful or match.string * (first != second)
    if doubtful:
        raise DateError(f"{brief(doubtful)} may begin with the day or with the month")
    return None


def seconds_of(cell: str, day_first: bool | None = None) -> float | None:
    """Read a date, a time or both, or give None. A date without a year is month/day in 1970."""
    if not (cell and (match := _PARTS.fullmatch(cell))):
        return None
    day, clock, half, zone = match.groups()
    hours, minutes, seconds, *_ = *map(float, (clock or "0:0").split(":")), 0.0
    if minutes >= 60 or seconds > 60 or (day and hours > 24):
        return None
    if half:
        hours = hours % 12 + 12 * (half in "pP")
    if zone and zone[0] in "+-":
        minutes -= int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[-2:]))
    try:
        days = _date(day, day_first).toordinal() - _EPOCH if day else 0
    except ValueError:
        return None
    return 86_400 * days + 3600 * hours + 60 * minutes + seconds


def _date(text: str, day_first: bool | None) -> date:
    parts = re.split(r"[-/. ]", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        return date(*map(int, [*parts, "1"][:3]))
    if len(parts) == 2:
        return date(1970, *map(int, parts))
    first, second, year = parts
    if second.isalpha() or (first.isdigit() and (day_first or "." in text)):
        first, second = second, first
    elif day_first is None and first.isdigit() and int(first) != int(second):
        return _date(text, day_comes_first([text]))
    month = int(first) if first.isdigit() else _MONTHS.index(first[:3]) + 1
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000  # as in POSIX
    return date(century + int(year), month, int(second))

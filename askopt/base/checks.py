"""Checks of users' arguments, as functions and as attrs validators."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.base.arrays import Floats
from askopt.base.errors import InputError, brief, refusal

Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]

SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def is_number(value: object) -> bool:
    """Whether `value` is one real number. Text and truth values are not."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def number(name: str, value: Any) -> float:
    """Read one number, which may be infinite but not NaN."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not is_number(value) or math.isnan(result := _to_float(value)):
        raise refusal(name, "a number", value)
    return result


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Read a whole number from `low` to `high`; a float such as 1e4 will do."""
    if not (is_number(value) and _to_float(value).is_integer() and low <= value <= high):
        raise refusal(name, f"a whole number {_range_text(low, high)}", value)
    return int(value)


def duration(name: str, value: Any) -> float:
    """Read seconds, a timedelta, or a text such as 90s, 30m, 8h, 1.5d or 1h30m."""
    seconds = value.total_seconds() if isinstance(value, timedelta) else value
    part = r"(\d+(?:\.\d+)?) ?(s|m|h|d|sec|min|seconds?|minutes?|hours?|days?) ?"
    if isinstance(value, str) and re.fullmatch(f"(?:{part}){{1,4}}", text := value.strip().lower()):
        pairs = re.findall(r"([\d.]+) ?([smhd])[a-z]*", text)
        seconds = sum(float(count) * SECONDS[unit] for count, unit in pairs)
    if not (is_number(seconds) and _to_float(seconds) >= 0):
        raise refusal(name, 'seconds, or like "90s", "30m", "8h" or "1.5d"', value)
    return _to_float(seconds)


def flag(name: str, value: object) -> bool:
    """Read True or False."""
    if not isinstance(value, bool | np.bool_):
        raise refusal(name, "True or False", value)
    return bool(value)


def numbers(name: str, value: Any, cure: str = "") -> Floats:
    """Read an array of numbers. It may be the caller's own, so copy it to keep it."""
    try:
        array = np.asanyarray(value)
    except ValueError:
        raise refusal(name, "numbers in rows of one length", value) from None
    if array.ndim == 1 and type(value) in (list, tuple) and {bool, np.bool_} & {*map(type, value)}:
        raise refusal(name, "numeric", value, "True and False do not say by how much.")
    if array.dtype.kind not in "fiu":
        if array.dtype.kind != "O" or not all(map(is_number, array.flat)):
            raise refusal(name, "numeric", value, cure)
        return np.reshape([_to_float(item) for item in array.flat], array.shape)
    if type(array) is not np.ndarray:
        # A masked entry is a missing value, whatever number lies under the mask.
        return np.asarray(np.ma.filled(array.astype(float), np.nan))
    return array.astype(float, copy=False)


def at_most(limit: int, name: str, items: Iterable[Any]) -> list[Any]:
    """List `items`, refusing them as soon as there are more than `limit`."""
    listed = [item for _, item in zip(range(limit + 1), items, strict=False)]
    if len(listed) > limit:
        raise InputError(f"{name} must have at most {limit:,} entries, got more.")
    return listed


def distinct_names(argument: str, names: Iterable[Any]) -> tuple[str, ...]:
    """Read names, which must be texts that are not empty and all differ."""
    seen: dict[str, None] = {}
    for name in names:
        if not isinstance(name, str) or not name:
            raise refusal(f"Each name in {argument}", "text that is not empty", name)
        if name in seen:
            raise InputError(f"The names in {argument} must all differ, got {name!r} twice.")
        seen[str(name)] = None
    return tuple(seen)


def by_name(argument: str, given: Any) -> dict[str, Any]:
    """Read a dict that is keyed by names. None is an empty one."""
    if not isinstance(given, Mapping | None):
        raise refusal(argument, "a table by name", given)
    return {name: given[name] for name in distinct_names(argument, given)} if given else {}


def same_keys(name: str, given: Iterable[Any], expected: Iterable[str]) -> None:
    """Refuse a mapping whose keys are not exactly the `expected` names."""
    given, expected = dict.fromkeys(given), dict.fromkeys(expected)
    if given.keys() == expected.keys():
        return
    missing = [key for key in expected if key not in given]
    unknown = [key for key in given if key not in expected]
    cure = f"{missing[0]!r} is missing." if missing else ""
    if unknown:
        cure = f"{unknown[0]!r} is unknown. {suggestion(unknown[0], missing)}"
    raise refusal(name, f"keyed by {brief(list(expected))}", list(given), cure)


def suggestion(word: object, known: Iterable[str]) -> str:
    """Offer the known name nearest to a misspelt one, if any is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(lower := str(word).lower(), by_lower_case)
    nearest.sort(key=lambda name: sorted(name) != sorted(lower))  # swapped letters come first
    return f"Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def similar_file(path: Path, pattern: str = "*") -> str:
    """Offer the file beside a missing one whose name is nearest, if any is near."""
    return suggestion(path.name, [other.name for other in path.parent.glob(pattern)])


def one_of(name: str, word: object, known: Iterable[str]) -> str:
    """Read one of some names, in any letter case."""
    by_lower_case = {each.lower(): each for each in known}
    if isinstance(word, str) and word.lower() in by_lower_case:
        return by_lower_case[word.lower()]
    names = by_lower_case.values()
    raise refusal(name, f"one of {', '.join(names)}", word, suggestion(word, names))


def field_name(owner: object, attribute: "attrs.Attribute[Any]") -> str:
    """Name a field as messages do: SRES.ranking."""
    return f"{type(owner).__name__}.{attribute.name}"


def between(low: float, high: float = math.inf, *, above: bool = False) -> Validator:
    """Validate a finite number from `low` to `high`; with `above`, `low` itself is out."""
    expected = f"a finite number {_range_text(low, high)}" + (f", but not {low}" if above else "")

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if value is None and attribute.default is None:
            return
        usable = isinstance(value, int | float | np.number) and is_number(value)
        if not (usable and low <= value <= high and value < math.inf) or (above and value == low):
            raise refusal(field_name(owner, attribute), expected, value)

    return validate


def count(low: int, high: float = math.inf) -> Validator:
    """Validate an int from `low` to `high`, or None where that is the default."""

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if value is None and attribute.default is None:
            return
        if not (is_number(value) and isinstance(value, Integral) and low <= int(value) <= high):
            raise refusal(field_name(owner, attribute), f"an int {_range_text(low, high)}", value)

    return validate


def is_flag(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
    """Validate True or False."""
    flag(field_name(owner, attribute), value)


def as_tuple(value: Any) -> Any:
    """Convert a list for a frozen field, and leave anything else to its validator."""
    return tuple(value) if isinstance(value, list) else value


def _range_text(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"


def _to_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf

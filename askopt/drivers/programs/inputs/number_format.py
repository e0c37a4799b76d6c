"""Writing values into a program's input."""

import math
import re
from typing import Any

from askopt.core import InputError

MAX_REAL = 20  # characters; Fortran programs such as CalculiX read no more of a number
MAX_WIDTH = 1000

_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)", re.DOTALL)


def written(value: Any, spec: str = "", number_format: str = "") -> str:
    """Give a value as text. A real without a `spec` of its own always has a decimal point."""
    if spec:
        if any(int(digits) > MAX_WIDTH for digits in re.findall(r"\d+", spec)):
            raise ValueError(f"it is wider than {MAX_WIDTH}")
        if spec.endswith("D"):
            return format(value, spec[:-1] + "E").replace("E", "D")
        return format(value, spec)
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else format(value)
    if number_format:
        return _with_point(written(value, number_format))
    texts = (repr(float(value)), *(f"{value:.{digits}g}" for digits in range(16, 0, -1)))
    return next(text for text in map(_with_point, texts) if len(text) <= MAX_REAL)


def width_of(spec: str) -> float:
    """Give the width of a format's field, and inf if it has none."""
    match = _WIDTH.match(spec)
    return int(match[1]) if match and match[1] else math.inf


def as_read(value: float, spec: str, number_format: str) -> float:
    """Give the number that a program reads where this one is written."""
    text = written(value, spec, number_format).replace("D", "E")
    number = re.search(r"[-+]?[\d,_]*\.?\d*(?<=[\d.])(?:[eE][-+]?\d+)?", text.replace(" ", ""))
    if not number:
        raise InputError(f"The format {spec or number_format!r} writes {value} as {text!r}.")
    return float(number[0].replace(",", "")) / (100 if "%" in text else 1)


def within(value: float, spec: str, number_format: str, low: float, high: float) -> float:
    """Round a value as it is written, but towards the inside where that would cross a bound."""
    rounded = as_read(value, spec, number_format)
    inward = value - rounded
    for _ in range(64):
        if low <= (rounded := as_read(value, spec, number_format)) <= high:
            return rounded
        value, inward = value + inward, 2 * inward
    raise InputError(f"The format {spec or number_format!r} has no value from {low} to {high}.")


def _with_point(text: str) -> str:
    return text if "." in text else re.sub(r"\d+", r"\g<0>.0", text, count=1)

"""Limits on outputs, such as "<= 250"."""

import math
import re
from typing import Any

import attrs

from askopt.base import InputError, refusal
from askopt.tables.numbers import NumberError, decimal_mark, read_number

_LIMIT = re.compile(r"\s*(<=|=<|≤|>=|=>|≥|==|=)\s*(.+?)(?:\s*(?:\+/?-|±)\s*(\S+))?\s*")
_RELATIONS = {"=<": "<=", "≤": "<=", "=>": ">=", "≥": ">=", "=": "=="}


@attrs.frozen
class Limit:
    """One constraint on an output. `name` is the constraint's in the problem."""

    name: str
    output: str
    relation: str
    value: float

    def __str__(self) -> str:
        return f"{self.output} {self.relation} {self.value:.15g}"

    def excess(self, output: Any) -> Any:
        """Give the constraint as askopt has it: feasible at or below 0, or for ==, near 0."""
        return self.value - output if self.relation == ">=" else output - self.value

    def output_at(self, excess: Any) -> Any:
        """Undo `excess`."""
        return self.value - excess if self.relation == ">=" else excess + self.value


def read_limits(output: str, given: Any) -> list[tuple[Limit, float | None]]:
    """Read "<= 250", "== 0 +- 0.01" or a list of two limits; give each with its tolerance."""
    texts = given if isinstance(given, list | tuple) else [given]
    limits = [_read_limit(output, text) for text in texts]
    if len(limits) == 1:
        return limits
    if sorted(limit.relation for limit, _ in limits) != ["<=", ">="]:
        raise refusal(f"constraints.{output}", 'one limit, or two like [">= 3", "<= 5"]', given)
    low, high = sorted((limit for limit, _ in limits), key=lambda limit: limit.relation == "<=")
    if low.value > high.value:
        raise InputError(f"constraints.{output} can never hold: {low}, and {high}. Swap them.")
    return [
        (attrs.evolve(low, name=f"{output}_min"), None),
        (attrs.evolve(high, name=f"{output}_max"), None),
    ]


def _read_limit(output: str, text: Any) -> tuple[Limit, float | None]:
    where, forms = f"constraints.{output}", 'like "<= 250", ">= 3", "== 0" or "== 0 +- 0.01"'
    if not (match := _LIMIT.fullmatch(text) if isinstance(text, str) else None):
        strict = isinstance(text, str) and text.strip().startswith(("<", ">"))
        raise refusal(where, forms, text, "A limit includes its own value." * strict)
    relation = _RELATIONS.get(match[1], match[1])
    given = [part for part in match.groups()[1:] if part]
    try:
        mark = decimal_mark(enumerate(given))
        value, *tolerance = (read_number(part, mark) for part in given)
    except NumberError as error:
        raise refusal(where, forms, text, f"Write a plain number: {error}.") from None
    if not math.isfinite(value) or (tolerance and relation != "=="):
        raise refusal(where, forms, text)
    return Limit(output, output, relation, value), next(iter(tolerance), None)

"""Passing news of the run on to every part of an algorithm's state."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from askopt.base.records import is_record, values_of
from askopt.core import Space


def rescale_budget(state: Any, factor: float) -> None:
    """Multiply the budget of each `Space` in a state, and call each part's own `stretch`."""
    for part in {id(part): part for part in _parts(state)}.values():
        if isinstance(part, Space) and part.budget:
            object.__setattr__(part, "budget", max(round(part.budget * factor), 1))
        elif hasattr(part, "stretch"):
            part.stretch(factor)


def set_in_spaces(state: Any, **fields: Any) -> None:
    """Change some fields of each `Space` in a state."""
    for part in _parts(state):
        for name, value in fields.items() if isinstance(part, Space) else ():
            object.__setattr__(part, name, value)


def _parts(value: Any) -> Iterator[Any]:
    if is_record(type(value)):
        yield value
        value = values_of(value)
    if isinstance(value, dict | list | tuple | deque):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts(item)

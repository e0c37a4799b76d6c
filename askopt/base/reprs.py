"""Showing an attrs object as one would type it."""

from contextvars import ContextVar
from typing import Any

import attrs

_IN_FULL = ContextVar("in_full", default=False)


def short_repr(part: Any) -> str:
    """Serve as a `__repr__` that leaves out the fields that have their defaults."""
    fields = [field for field in attrs.fields(type(part)) if field.repr]
    if not _IN_FULL.get():
        fields = [f for f in fields if f.init and not _is_default(getattr(part, f.name), f.default)]
    shown = (f"{field.name}={getattr(part, field.name)!r}" for field in fields)
    return f"{type(part).__name__}({', '.join(shown)})"


def full_repr(value: object) -> str:
    """Give a repr with every field of every part in it, as study files have it."""
    token = _IN_FULL.set(True)
    try:
        return repr(value)
    finally:
        _IN_FULL.reset(token)


def _is_default(value: object, default: Any) -> bool:
    if isinstance(default, attrs.Factory) and not default.takes_self:  # type: ignore[arg-type]
        default = default.factory()
    # True equals 1, and an array gives no one answer.
    return isinstance(value, bool) == isinstance(default, bool) and (value == default) is True

"""Records: attrs objects, dataclasses and named tuples, which states are made of."""

import dataclasses
from functools import cache
from typing import Any, cast

import attrs


def record_fields(kind: type) -> dict[str, bool] | None:
    """Say by field whether a study file stores it, or give None for any other class."""
    return _fields(cast(Any, kind))


def is_record(kind: type) -> bool:
    """Whether a class is a record."""
    return record_fields(kind) is not None


def values_of(record: object) -> list[Any]:
    """Give the value of each field."""
    return [getattr(record, name) for name in record_fields(type(record)) or ()]


@cache
def _fields(kind: Any) -> dict[str, bool] | None:
    if issubclass(kind, tuple):
        names = getattr(kind, "_fields", None)
        return None if names is None else dict.fromkeys(names, True)
    fields: Any = attrs.fields(kind) if attrs.has(kind) else None
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else fields
    return None if fields is None else {f.name: f.metadata.get("stored", True) for f in fields}

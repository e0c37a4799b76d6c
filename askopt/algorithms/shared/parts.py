"""Finding and replacing the operators inside an algorithm, at any depth."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import attrs

from askopt.operators.learning import with_fields
from askopt.operators.roles import METHODS

Path: TypeAlias = tuple[str | int, ...]  # names of fields, and places in lists


def fields_of(part: Any) -> dict[Any, Any]:
    """Give the items of a list, or the settings of an algorithm or operator of any class."""
    if isinstance(part, tuple | list):
        return dict(enumerate(part))
    if attrs.has(type(part)):
        return {f.name: getattr(part, f.name) for f in attrs.fields(type(part)) if f.init}
    names = getattr(type(part), "__dataclass_fields__", None) or getattr(part, "__dict__", ())
    return {name: getattr(part, name, None) for name in names}


def parts_of(part: Any, apart: type | tuple[()] = ()) -> Iterator[tuple[Path, Any]]:
    """List a part and the parts in it, outer ones first, without looking into those `apart`."""
    stack: list[tuple[Path, Any]] = [((), part)]
    above: dict[Path, int] = {}
    while stack:
        path, part = stack.pop()
        if isinstance(part, apart) or id(part) in (above[path[:i]] for i in range(len(path))):
            continue
        above[path] = id(part)
        yield path, part
        stack += [((*path, key), v) for key, v in fields_of(part).items() if _may_be_part(v)][::-1]


def replaced(part: Any, path: Path, new: Any) -> Any:
    """Copy a part, with `new` at the end of `path`."""
    if not path:
        return new
    if isinstance(key := path[0], str):
        return with_fields(part, **{key: replaced(getattr(part, key), path[1:], new)})
    return (*part[:key], replaced(part[key], path[1:], new), *part[key + 1 :])


def _may_be_part(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return any(map(_may_be_part, value[:1]))
    if isinstance(value, type | int | float | str | None):
        return False
    return any(hasattr(type(value), method) for method in ("ask", "learn", *METHODS.values()))

"""Algorithms and operators as plain data: a table with a `name`, and a key for each field.

study.toml and the study file both use this form. Only askopt's own classes can be built from it.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from askopt import algorithms, operators
from askopt.base.reprs import short_repr
from askopt.core import Algorithm, InputError, checks
from askopt.operators.control.sharing import Share
from askopt.operators.roles import METHODS

ALGORITHMS, OPERATORS = (
    {
        name: kind
        for name, kind in vars(package).items()
        if isinstance(kind, type) and attrs.has(kind)
    }
    for package in (algorithms, operators)
)
PARTS = ALGORITHMS | OPERATORS | {"Share": Share}
MAX_DEPTH = 20

for _kind in PARTS.values():
    _kind.__repr__ = short_repr  # type: ignore[method-assign]


def build_algorithm(description: Any, where: str = "algorithm") -> Algorithm:
    """Make an algorithm from its name, or from a table of its name and its fields."""
    algorithm: Algorithm = _build(description, where, ALGORITHMS)
    return algorithm


def _build(description: Any, where: str, kinds: dict[str, type], default: Any = None) -> Any:
    if where.count(".") > MAX_DEPTH:
        raise InputError(f"Algorithms may nest {MAX_DEPTH} deep, got more.")
    table = description if isinstance(description, Mapping) else {"name": description}
    given = {key.lower(): value for key, value in table.items()}
    if "name" not in given and attrs.has(type(default)):
        kind = type(default)
    elif "name" not in given:
        raise InputError(f'{where} needs a name, such as name = "SRDE".')
    else:
        name = given.pop("name")
        # A message lists only what would fit, and a part of another role is refused by its owner.
        role = next((role for role in (Algorithm, *METHODS) if isinstance(default, role)), object)
        fitting = [each for each in kinds if issubclass(kinds[each], role) or each == name]
        kind = kinds[checks.one_of(where, name, fitting)]

    fields = {field.alias: field for field in attrs.fields(kind) if field.init}
    arguments = {}
    for key, value in given.items():
        name = checks.one_of(f"Each key of {where} ({kind.__name__})", key, ["name", *fields])
        arguments[name] = _value(value, f"{where}.{name}", fields[name].default)
    for name, field in fields.items():
        if field.default is attrs.NOTHING and name not in arguments:
            raise InputError(f"{where} ({kind.__name__}) needs the key {name!r}.")
    try:
        return attrs.evolve(default, **arguments) if type(default) is kind else kind(**arguments)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _value(value: Any, where: str, default: Any) -> Any:
    if isinstance(value, list):
        return tuple(_value(item, f"{where}.{i}", None) for i, item in enumerate(value))
    if isinstance(value, str) and value.lower() == "none":  # TOML has no null
        return None
    if isinstance(value, str | Mapping) and not isinstance(default, int | float):
        return _build(value, where, PARTS, default)
    return value

"""Algorithms and operators as plain data: a table with a `name`, and a key for each field.

study.toml and the study file both use this form. Only askopt's own classes can be built from it.
"""

import inspect
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from askopt import operators
from askopt.algorithms.auto import Auto
from askopt.algorithms.axis_search import AxisSearch
from askopt.algorithms.cmaes.algorithm import CMAES
from askopt.algorithms.differential_evolution import DE, SRDE
from askopt.algorithms.evolution_strategy.asres import ASRES
from askopt.algorithms.evolution_strategy.sres import SRES
from askopt.algorithms.resample import Resample
from askopt.algorithms.restart import Restart
from askopt.algorithms.solis_wets import SolisWets
from askopt.algorithms.steady_state.cooling_ea import CoolingEA
from askopt.algorithms.steady_state.grouping_ea import GroupingEA
from askopt.algorithms.steady_state.memetic import Memetic
from askopt.algorithms.trust_region.algorithm import TrustRegion
from askopt.core import Algorithm, InputError, checks

ALGORITHMS: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        Auto,
        TrustRegion,
        CMAES,
        AxisSearch,
        SRES,
        ASRES,
        DE,
        SRDE,
        Memetic,
        SolisWets,
        CoolingEA,
        GroupingEA,
        Restart,
        Resample,
    )
}
OPERATORS: dict[str, type] = {
    name: kind
    for name in operators.__all__
    if inspect.isclass(kind := getattr(operators, name)) and attrs.has(kind)
}
PARTS = ALGORITHMS | OPERATORS
MAX_DEPTH = 20


def default_algorithm() -> Algorithm:
    """Give the algorithm of a run that names none."""
    return Auto()


def describe(part: Any) -> Any:
    """Give a part as JSON data. A user's own class is marked `own`, since it cannot be built."""
    if isinstance(part, np.generic):
        part = part.item()
    if part is None or isinstance(part, bool | int | float | str):
        return part
    if isinstance(part, tuple):
        return [describe(item) for item in part]
    kind = type(part)
    fields = {
        field.alias: describe(getattr(part, field.name))
        for field in (attrs.fields(kind) if attrs.has(kind) else ())
        if field.init and field.eq
    }
    if PARTS.get(kind.__name__) is kind:
        return {"name": kind.__name__, **fields}
    return {"own": kind.__name__, "fields": fields}


def own_classes(description: Any) -> list[str]:
    """Name the user's own classes in a description."""
    if isinstance(description, dict) and "own" in description:
        return [description["own"]]
    if isinstance(description, dict | list):
        items = description.values() if isinstance(description, dict) else description
        return [name for item in items for name in own_classes(item)]
    return []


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
        kind = kinds[checks.one_of(where, given.pop("name"), kinds)]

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

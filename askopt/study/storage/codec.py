"""Turns any algorithm's state and random generator into plain data, and back.

Plain data is what strict JSON holds. A JSON object is always a tagged value, with its kind under
the key "is". Decoding never imports or calls what the data names.
"""

import base64
import math
import sys
from collections import deque
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from askopt.algorithms.shared.learning import LearningState
from askopt.base.records import is_record, record_fields, values_of
from askopt.core import InputError, Population, Proposal, Space, brief, refusal
from askopt.study.storage.upgrades import upgraded_object

Plain: TypeAlias = "bool | int | float | str | list[Plain] | dict[str, Plain] | None"

_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_AS_THEY_ARE = frozenset({type(None), bool, int, str})
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def encode(value: object) -> Plain:
    """Turn a state, a random generator or any nest of them into data that `json.dumps` takes.

    Two fields that share one array or object come back as two copies.

    Args:
        value: Made of numbers, text, NumPy arrays, enums, lists, tuples, sets, deques, dicts,
            attrs objects, dataclasses and named tuples.
    """
    return encode_by_columns(value, math.inf)


def encode_by_columns(value: object, many: float = 16) -> Plain:
    """Encode `many` items of one kind as a whole. Each worker adds some to every snapshot."""
    try:
        return _encode(value, "value", many)
    except RecursionError:
        raise InputError("value must be a tree, got one that contains itself.") from None


def decode(data: Plain, *known: object) -> Any:
    """Rebuild what `encode` was given.

    Args:
        data: What `encode` gave.
        *known: Where the classes come from, which is usually just the algorithm: any such class
            among these objects, among their fields, or in the modules that define them. Add a class
            that lives elsewhere, such as inside a function.
    """
    return decode_with(data, known_classes(known))


def decode_with(data: Plain, classes: list[type]) -> Any:
    """Decode, given what `known_classes` found."""
    try:
        return _decode(data, classes)
    except InputError:
        raise
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise refusal("data", "what encode() gave", data, f"It is damaged: {error!r}.") from error


def _encode(value: Any, where: str, many: float) -> Plain:
    kind = type(value)
    if kind in _AS_THEY_ARE:
        return value  # type: ignore[no-any-return]
    if kind is float:
        return float(value) if math.isfinite(value) else {"is": "float", "text": repr(value)}
    if kind is np.ndarray or isinstance(value, np.generic):
        # Stored problems have only a label for an option of another kind, such as a date.
        if value.dtype.kind not in "biufcUV" or value.dtype.hasobject:
            cure = "For several things in each row, use a structured array."
            raise refusal(where, "numbers or text", value, cure)
        return _encode_array(value)
    if kind is list:
        return _encode_items(value, where, many)  # type: ignore[no-any-return]
    if kind is tuple:
        return {"is": "tuple", "items": _encode_items(value, where, many)}
    if kind in (set, frozenset):  # a set's own order differs between processes
        return {"is": kind.__name__, "items": sorted(_encode_each(value, where, many), key=repr)}
    if kind is deque:
        return {"is": "deque", "items": _encode_items(value, where, many), "maxlen": value.maxlen}
    if kind is dict and len(value) >= many and str not in map(type, value):  # no record
        return {"is": "dict", "items": _encode_items(value.items(), where, many)}
    if kind is dict:
        pairs: list[Plain] = [
            [_encode(key, where, many), _encode(item, f"{where}[{key!r}]", many)]
            for key, item in value.items()
        ]
        return {"is": "dict", "items": pairs}
    if kind is np.random.Generator:
        seed = value.bit_generator.seed_seq  # the source of generators that it spawns
        parts = [value.bit_generator.state, seed and seed.state]
        return {"is": "generator", "items": _encode_items(parts, where, many)}
    name = {"class": kind.__name__, "module": kind.__module__}
    if isinstance(value, Enum):
        return {"is": "enum", **name, "member": value.name}
    if is_record(kind):
        _check_attributes(value, where)
        fields = {
            field: _encode(getattr(value, field), f"{where}.{field}", many)
            for field in _stored_fields(kind)
        }
        return {"is": "object", **name, "fields": fields}
    expected = "numbers, text, arrays of them, containers, attrs objects or dataclasses"
    raise refusal(where, expected, value, "Keep anything else out of an algorithm's state.")


def _stored_fields(kind: type) -> list[str]:
    return [name for name, is_stored in (record_fields(kind) or {}).items() if is_stored]


def _check_attributes(record: Any, where: str) -> None:
    """Refuse a dataclass that holds more than its fields, since the rest would be lost."""
    kind = type(record)
    if hasattr(kind, "__dataclass_fields__"):
        for name in getattr(record, "__dict__", {}).keys() - kind.__dataclass_fields__:
            if not isinstance(getattr(kind, name, None), cached_property):
                raise InputError(f"{where}.{name} is no field of {kind.__name__}. Declare it.")


def _encode_items(items: Any, where: str, many: float) -> Any:
    if len(items) >= many and (columns := _encode_columns(list(items), f"{where}[...]", many)):
        return columns
    return _encode_each(items, where, many)


def _encode_each(items: Any, where: str, many: float) -> list[Plain]:
    return [
        item if type(item) in _AS_THEY_ARE else _encode(item, f"{where}[{i}]", many)
        for i, item in enumerate(items)
    ]


def _encode_columns(items: list[Any], where: str, many: float) -> Plain:
    """Encode arrays, tuples or objects as one whole, or give None unless they are all alike."""
    kind, *others = kinds = set(map(type, items))
    if kinds - {type(None)} == {np.ndarray}:
        return _encode_arrays(items)
    if others:
        return None
    if kind is tuple and items[0] and len(set(map(len, items))) == 1:
        columns = [_encode_items(column, where, many) for column in zip(*items, strict=True)]
        return {"is": "tuples", "columns": columns}
    if _stored_fields(kind) and not issubclass(kind, Enum):
        _check_attributes(items[0], where)
        fields = {
            field: _encode_items([getattr(item, field) for item in items], f"{where}.{field}", many)
            for field in _stored_fields(kind)
        }
        return {"is": "objects", "class": kind.__name__, "module": kind.__module__, "all": fields}
    return None


def _encode_arrays(items: list[Any]) -> Plain:
    arrays = [item for item in items if item is not None]
    forms = {(a.dtype, a.shape[1:], a.flags.c_contiguous and a.ndim > 0) for a in arrays}
    dtype, _, has_rows = forms.pop()
    if forms or not (has_rows and dtype.kind in "biufc" and dtype.isnative):
        return None
    sizes: list[Plain] = [None if item is None else len(item) for item in items]
    return {"is": "arrays", "sizes": sizes, "all": _encode_array(np.concatenate(arrays))}


def _encode_array(value: Any) -> Plain:
    # The layout is kept because it decides the order of a sum, and so its last bits.
    order = "F" if value.flags.f_contiguous and not value.flags.c_contiguous else "C"
    dtype = dtype_to_descr(value.dtype)  # type: ignore[no-untyped-call, unused-ignore]
    return {
        "is": "array" if isinstance(value, np.ndarray) else "scalar",
        "dtype": encode(dtype),
        "shape": list(value.shape),
        "order": order,
        "bytes": base64.b64encode(value.tobytes(order)).decode(),
    }


def _decode(data: Any, classes: list[type]) -> Any:
    if isinstance(data, list):
        return [_decode(item, classes) for item in data]
    if not isinstance(data, dict):
        return data
    match tag := data["is"]:
        case "float":
            return float(data["text"])
        case "array" | "scalar":
            fields = _decode(data["dtype"], [])
            dtype = descr_to_dtype(fields)  # type: ignore[no-untyped-call, unused-ignore]
            if dtype.kind == "V" and not classes:  # as any other record, it is no plain data
                raise refusal("The data", "plain", dtype)
            flat = np.frombuffer(base64.b64decode(data["bytes"], validate=True), dtype)
            array = flat.reshape(data["shape"], order=data["order"]).copy(order=data["order"])
            return array if tag == "array" else array[()]
        case "arrays" | "tuples" | "objects":
            return _decode(_by_items(data), classes)
        case "deque":
            return deque(_decode(data["items"], classes), data["maxlen"])
        case "dict":
            return dict(_decode(data["items"], classes))
        case "generator":
            return _generator(*_decode(data["items"], classes))
        case "enum":
            return _find(data, [c for c in classes if issubclass(c, Enum)])[data["member"]]
        case "object":
            return _object(upgraded_object(data, lambda part: _decode(part, classes)), classes)
    return _COLLECTIONS[tag](_decode(data["items"], classes))


def _by_items(data: Any) -> Any:
    """Undo `_encode_columns` as far as a list with an entry for each item."""
    if isinstance(data, list):
        return data
    if data["is"] == "arrays":
        whole, end = _decode(data["all"], []), 0
        return [
            None if size is None else whole[end : (end := end + size)].copy()
            for size in data["sizes"]
        ]
    if data["is"] == "tuples":
        rows = zip(*map(_by_items, data["columns"]), strict=True)
        return [{"is": "tuple", "items": list(row)} for row in rows]
    rows = zip(*map(_by_items, data["all"].values()), strict=True)
    kind = {"is": "object", "class": data["class"], "module": data["module"]}
    return [kind | {"fields": dict(zip(data["all"], row, strict=True))} for row in rows]


def _generator(state: dict[str, Any], seed: dict[str, Any] | None) -> np.random.Generator:
    if (name := state["bit_generator"]) not in _BIT_GENERATORS:
        raise refusal("The bit generator", f"one of {_BIT_GENERATORS}", name)
    bits = getattr(np.random, name)(np.random.SeedSequence(**seed) if seed else 0)
    bits.state = state
    return np.random.Generator(bits)


def _object(data: dict[str, Any], classes: list[type]) -> Any:
    kind = _find(data, [c for c in classes if is_record(c)])
    if (fields := set(_stored_fields(kind))) != set(data["fields"]):
        raise refusal(
            f"The fields of {kind.__name__}", brief(sorted(fields)), sorted(data["fields"])
        )
    # No __init__, validator or converter runs: the values are put back as they were.
    values = {
        name: _decode(data["fields"].get(name), classes) for name in record_fields(kind) or ()
    }
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values.values())
    rebuilt = object.__new__(kind)
    for name, value in values.items():
        object.__setattr__(rebuilt, name, value)
    return rebuilt


def _find(data: dict[str, Any], classes: list[type]) -> Any:
    named = [c for c in classes if c.__name__ == data["class"]]
    if not named:
        raise InputError(
            f"The data holds a {brief(data['class'])}, which is not among the known classes. "
            "Pass the algorithm, or that class, to decode()."
        )
    # The module only breaks ties, so a class may move, or its script be imported.
    return next((c for c in named if c.__module__ == data["module"]), named[0])


def known_classes(known: tuple[object, ...]) -> list[type]:
    """Find the classes that `decode` may use."""
    found = [*dict.fromkeys([*_reachable(known), Space, Population, Proposal, LearningState])]
    searched = set[object]()
    for kind in found:  # the list grows: a state's module leads to those of its nested states
        for base in kind.__mro__:
            for home in {base, sys.modules.get(base.__module__, base)} - searched:
                searched.add(home)
                found += [c for c in vars(home).values() if _holds_state(c) and c not in found]
    return found


def _holds_state(value: Any) -> bool:
    return isinstance(value, type) and (is_record(value) or issubclass(value, Enum))


def _reachable(value: Any) -> Iterator[type]:
    if isinstance(value, type):
        yield value
    elif isinstance(value, list | tuple | dict) and not is_record(type(value)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _reachable(item)
    else:
        yield type(value)
        yield from _reachable(values_of(value))

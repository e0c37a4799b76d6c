"""An algorithm as a study file holds it, and whether another one is the same."""

import hashlib
import inspect
import itertools
import warnings
from collections.abc import Iterable, Mapping, Set
from enum import Enum
from functools import partial
from numbers import Number
from pathlib import PurePath
from typing import Any, ClassVar, NoReturn

import attrs
import numpy as np

from askopt.algorithms.catalogue import PARTS, build_algorithm
from askopt.algorithms.shared.parts import parts_of
from askopt.base.errors import ResumeWarning
from askopt.core import Algorithm, InputError

MAX_SETTINGS = 10_000  # values that are compared inside one object of the user's


@attrs.frozen
class Absent:
    """Stands in for an algorithm with a user's own parts, which only the caller can supply."""

    several_objectives: ClassVar[bool] = True

    description: Any
    message: str

    def start(self, *_: Any) -> None:
        """Do nothing: the stored state is kept as it is."""

    def ask(self, *_: Any) -> NoReturn:
        """Say what is missing."""
        raise InputError(self.message)

    tell = ask


def describe(part: Any) -> Any:
    """Give a part as JSON data. A user's own class is marked `own`, since it cannot be built."""
    if isinstance(part, Absent):
        return part.description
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
    digest = {} if attrs.has(kind) else {"digest": _digest(part)}
    return {"own": kind.__name__, "fields": fields, **digest}


def numbers_in(algorithm: Algorithm) -> dict[tuple[Any, ...], str]:
    """Give each number that a user's own part holds, by its place, its class and its name."""
    return {
        (path, kind.__name__, name): repr(value)
        for path, part in parts_of(algorithm)
        if PARTS.get((kind := type(part)).__name__) is not kind
        for name in (attrs.fields_dict(kind) if attrs.has(kind) else getattr(part, "__dict__", ()))
        if isinstance(value := getattr(part, name, None), Number)
    }


def same_part(stored: Any, given: Any) -> bool:
    """Compare descriptions. A field that is newer than the `stored` one must have its default."""
    if isinstance(stored, list) and isinstance(given, list):
        return len(stored) == len(given) and all(map(same_part, stored, given))
    if not (isinstance(stored, dict) and isinstance(given, dict)):
        return bool(stored == given or (stored != stored and given != given))
    fields = attrs.fields(PARTS[name]) if (name := str(given.get("name"))) in PARTS else ()
    newer = {f.alias: describe(f.default) for f in fields if f.init and f.alias not in stored}
    stored = newer | {key: given[key] for key in given.keys() & {"digest"}} | stored
    return stored.keys() == given.keys() and all(same_part(stored[k], given[k]) for k in given)


def _digest(part: Any) -> str:
    """Hash what any object holds, breadth first: its settings, but not its code."""
    digest, queue = hashlib.blake2b(digest_size=8), [part]
    for value in itertools.islice(queue, MAX_SETTINGS):  # the queue grows
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            digest.update(value.tobytes())
        elif isinstance(value, Number | str | bytes | None | Enum | PurePath | range):
            digest.update(repr(value).encode())
        else:
            digest.update(str(getattr(value, "__name__", type(value).__name__)).encode())
            queue += itertools.islice(_contents(value), max(MAX_SETTINGS - len(queue), 0))
    return digest.hexdigest()


def _contents(value: Any) -> Iterable[Any]:
    if isinstance(value, Mapping | Set):  # a set's order differs between processes
        return value.items() if isinstance(value, Mapping) else sorted(value, key=repr)
    if isinstance(value, list | tuple):
        return value
    if inspect.isfunction(value):
        return value.__defaults__, value.__kwdefaults__, inspect.getclosurevars(value).nonlocals
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if inspect.isclass(value) or inspect.ismodule(value):
        return ()
    shared = {k: v for k, v in vars(type(value)).items() if k[0] != "_" and isinstance(v, Number)}
    return object.__getstate__(value), shared, getattr(value, "__self__", None)


def rebuilt(description: Any, source: object) -> Algorithm | None:
    """Undo `describe`, as far as askopt's own classes allow. One of a later release gives None."""
    if own := own_classes(description):
        message = (
            f"{source} was run with your own {', '.join(own)}, which a file cannot supply. "
            "Its results are all here; to search on, pass the algorithm as algorithm=."
        )
        warnings.warn(message, ResumeWarning, stacklevel=3)
        return Absent(description, message)
    try:
        return build_algorithm(description)
    except InputError:
        return None


def own_classes(description: Any) -> list[str]:
    """Name the user's own classes in a description."""
    if isinstance(description, dict) and "own" in description:
        return [description["own"]]
    if isinstance(description, dict | list):
        items = description.values() if isinstance(description, dict) else description
        return [name for item in items for name in own_classes(item)]
    return []

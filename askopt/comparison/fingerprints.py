"""The keys under which `compare` keeps its runs, so that no old run passes for a changed one."""

import hashlib
import inspect
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CodeType
from typing import Any

import attrs

from askopt.core import Algorithm, Problem
from askopt.study.algorithm_record import describe
from askopt.study.storage.problem_record import record_of

# The code of these is no part of what a user edits. askopt's own is told by its version.
LIBRARIES = {"askopt", "attr", "numpy", "scipy", *sys.stdlib_module_names}
MAX_ITEMS, MAX_OBJECTS = 100, 100_000  # that are looked into: of one collection, and in all


def algorithm_key(algorithm: Algorithm) -> str:
    """Digest an algorithm's settings, the code of the user's own parts, and askopt's version."""
    version = sys.modules["askopt"].__version__
    return _digest([describe(algorithm), *_texts(algorithm, constants=True), version])


def problem_key(problem: Problem, *settings: Any) -> str:
    """Digest a problem, with the code of its requirements, and more JSON data."""
    rules = [rule for rule in problem.require if callable(rule)]
    return _digest([record_of(problem), *_texts(rules, constants=True), *settings])


def code_key(fun: object) -> str:
    """Digest the code of a simulator. Its data are left out, since running it may change them."""
    return _digest(list(_texts(fun, constants=False)))


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def _texts(root: object, *, constants: bool) -> Iterator[str]:
    """Spell out the user's code that `root` holds or calls, and the `constants` that it names."""
    queue, seen = [root], set()
    for value in islice(queue, MAX_OBJECTS):  # the queue grows, and keeps every id in use
        if isinstance(value, int | float | str | None):
            yield from [repr(value)] * constants
        elif id(value) not in seen:
            seen.add(id(value))
            queue += _held_by(value)
            if isinstance(value, CodeType):
                yield repr((value.co_code, value.co_names, [*map(_literal, value.co_consts)]))
            elif inspect.isroutine(value) and not _is_own(value):
                yield getattr(value, "__name__", "")


def _held_by(value: Any) -> Iterable[Any]:
    if isinstance(value, CodeType):
        return [each for each in value.co_consts if isinstance(each, CodeType)]
    if inspect.isfunction(value):
        return _used_by(value) if _is_own(value) else [getattr(value, "__wrapped__", None)]
    if inspect.isclass(value):
        members = (item for base in value.__mro__ if _is_own(base) for item in vars(base).items())
        return [each for name, each in members if name[:2] != "__" or name == "__call__"]
    if isinstance(value, list | tuple | dict):
        return list(islice(value.values() if isinstance(value, dict) else value, MAX_ITEMS))
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, property):
        return [value.fget]
    if inspect.ismethod(value) or isinstance(value, staticmethod | classmethod):
        return value.__func__, getattr(value, "__self__", None)
    if attrs.has(kind := type(value)):
        return [kind, *(getattr(value, f.name) for f in attrs.fields(kind) if f.init and f.eq)]
    return [kind, *getattr(value, "__dict__", {}).values()] if _is_own(kind) else ()


def _used_by(function: Any) -> list[Any]:
    named = [function.__globals__.get(name) for name in _names_in(function.__code__)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is still empty
            named.append(cell.cell_contents)
    # A list or a dict out there is more often a log than a setting.
    fixed = (
        each for each in named if callable(each) or isinstance(each, int | float | str | tuple)
    )
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *fixed]


def _is_own(value: Any) -> bool:
    return str(getattr(value, "__module__", "builtins")).partition(".")[0] not in LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for each in _held_by(code):
        yield from _names_in(each)


def _literal(value: object) -> object:
    """A set's order, and a code object's address, differ between processes."""
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return None if isinstance(value, CodeType) else value

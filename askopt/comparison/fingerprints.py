"""The keys under which `compare` keeps its runs, so that no old run passes for a changed one."""

import dis
import hashlib
import inspect
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from numbers import Number
from types import CodeType
from typing import Any

import attrs

from askopt.core import Algorithm, Problem
from askopt.study.algorithm_record import describe
from askopt.study.storage.problem_record import record_of

# The code of these is no part of what a user edits. askopt's own is told by its version.
LIBRARIES = {"askopt", "attr", "numpy", "scipy", *sys.stdlib_module_names}
MAX_ITEMS, MAX_OBJECTS = 100, 100_000  # that are looked into: of one collection, and in all
ASSIGNMENTS = {"STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"}
ITEM = "[]"  # stands for the name of what a list or a dict holds


def algorithm_key(algorithm: Algorithm) -> str:
    """Digest an algorithm's settings, the code of the user's own parts, and askopt's version."""
    version = sys.modules["askopt"].__version__
    return _digest([describe(algorithm), *_texts(algorithm), version])


def problem_key(problem: Problem, *settings: Any) -> str:
    """Digest a problem, with the code of its requirements, and more JSON data."""
    rules = [rule for rule in problem.require if callable(rule)]
    return _digest([record_of(problem), *_texts(rules), *settings])


def code_key(fun: object) -> str:
    """Digest the code of a simulator, and those of its constants that running it cannot change."""
    return _digest(list(_texts(fun, may_change=True)))


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def _texts(root: object, *, may_change: bool = False) -> Iterator[str]:
    """Spell out the user's code that `root` holds or calls, and the constants that it names.

    If it `may_change`, leave out what it may count or log in: lists, dicts and names it assigns to.
    """
    queue, seen, constants, assigned = [(root, frozenset[str]())], set(), [], {ITEM}
    for value, names in islice(queue, MAX_OBJECTS):  # the queue grows, and keeps every id in use
        if isinstance(value, Number | str | None):
            constants.append((repr(value), names))
        elif id(value) not in seen:
            seen.add(id(value))
            queue += ((each, names | {name}) for name, each in _held_by(value))
            if isinstance(value, CodeType):
                yield repr((value.co_code, value.co_names, [*map(_literal, value.co_consts)]))
                steps = dis.get_instructions(value)
                assigned |= {step.argval for step in steps if step.opname in ASSIGNMENTS}
            elif inspect.isroutine(value) and not _is_own(value):
                yield getattr(value, "__name__", "")
    yield from (text for text, names in constants if not (may_change and names & assigned))


def _held_by(value: Any) -> Iterable[tuple[str, Any]]:
    """Give the parts of a value, each with its name if it has one."""
    if isinstance(value, CodeType):
        return _unnamed(*_inner_codes(value))
    if inspect.isfunction(value) and _is_own(value):
        return _used_by(value)
    if inspect.isclass(value):
        members = (item for base in value.__mro__ if _is_own(base) for item in vars(base).items())
        return [(name, each) for name, each in members if name[:2] != "__" or name == "__call__"]
    if isinstance(value, list | tuple | dict):
        items = islice(value.values() if isinstance(value, dict) else value, MAX_ITEMS)
        return [("" if isinstance(value, tuple) else ITEM, item) for item in items]
    if isinstance(value, partial):
        return _unnamed(value.func, value.args, *value.keywords.items())
    if isinstance(value, property):
        return _unnamed(value.fget)
    if inspect.ismethod(value) or isinstance(value, staticmethod | classmethod):
        return _unnamed(value.__func__, getattr(value, "__self__", None))
    if "__wrapped__" in (state := getattr(value, "__dict__", {})):  # a cache, or a compiler
        return _unnamed(state["__wrapped__"])
    if attrs.has(kind := type(value)):
        names = (field.name for field in attrs.fields(kind) if field.init and field.eq)
        return [("", kind), *((name, getattr(value, name)) for name in names)]
    return [("", kind), *state.items()] if _is_own(kind) else ()


def _used_by(function: Any) -> list[tuple[str, Any]]:
    code = function.__code__
    named = [(name, function.__globals__.get(name)) for name in _names_in(code)]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is still empty
            named.append((name, cell.cell_contents))
    # A list or a dict out there is more often a log than a setting.
    fixed = (
        (name, each)
        for name, each in named
        if callable(each) or isinstance(each, Number | str | tuple)
    )
    defaults = function.__defaults__, *(function.__kwdefaults__ or {}).values()
    return [*_unnamed(code, *defaults), *fixed]


def _unnamed(*values: object) -> list[tuple[str, Any]]:
    return [("", value) for value in values]


def _inner_codes(code: CodeType) -> list[CodeType]:
    return [each for each in code.co_consts if isinstance(each, CodeType)]


def _is_own(value: Any) -> bool:
    return str(getattr(value, "__module__", "builtins")).partition(".")[0] not in LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for each in _inner_codes(code):
        yield from _names_in(each)


def _literal(value: object) -> object:
    """A set's order, and a code object's address, differ between processes."""
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return None if isinstance(value, CodeType) else value

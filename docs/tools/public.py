"""askopt's public objects, and what their docstrings describe."""

import inspect
from importlib import import_module

import attrs
import griffe
from typing_extensions import is_protocol

import askopt
from askopt.operators.roles import METHODS

MODULES = ["askopt", "askopt.operators", "askopt.report", "askopt.testing"]
MODULES += [f"askopt.integrations.{name}" for name in ("scipy", "optuna", "gest")]
# askopt makes these, and users only read them.
NOT_FOR_USERS_TO_MAKE = {"Batch", "Candidate", "Front", "History", "PopulationView", "Status"}
# Of an algorithm; docs/extending.md has them.
OPTIONAL_METHODS = {"grown", "contenders", "generation", "running", "start_at", "best"}


def objects():
    """Give each exported class and function, by its path."""
    exported = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(import_module, MODULES)
        for name in module.__all__
    }
    return {path: thing for path, thing in exported.items() if callable(thing)}


def arguments(thing):
    """Give the parameters of a function, or of a class that users make, by name."""
    if inspect.isclass(thing) and (
        is_protocol(thing)
        or thing.__name__ in NOT_FOR_USERS_TO_MAKE
        or not inspect.isfunction(thing.__init__)
    ):
        return {}
    return {name: p for name, p in inspect.signature(thing).parameters.items() if name != "self"}


def methods(kind):
    """Give the public methods of a class, by name, but for those that a protocol describes."""
    protocols = (askopt.Algorithm, askopt.LocalSearch, askopt.operators.Learner, *METHODS)
    followed = [each for each in protocols if each is not kind and issubclass(kind, each)]
    elsewhere = {name for each in followed for name in dir(each)} | OPTIONAL_METHODS
    if is_protocol(kind):
        elsewhere = {name for name in dir(kind) if name not in vars(kind)}
    if kind.__module__ == "askopt.integrations.optuna":  # only Optuna calls these
        elsewhere |= set(dir(kind.__base__))
    return {
        name: method
        for name, method in inspect.getmembers(kind, inspect.isroutine)
        if not (name.startswith("_") or name in elsewhere)
        and str(getattr(method, "__module__", "")).startswith("askopt")
    }


def described(thing, sections=("parameters", "attributes")):
    """Give what a docstring's Args and Attributes say, by name."""
    return {
        item.name.lstrip("*"): " ".join(item.description.split())
        for section in griffe.Docstring(thing.__doc__ or "").parse("google", warnings=False)
        if section.kind.value in sections
        for item in section.value
    }


def shown(value):
    """Write a default as one would type it, without the defaults inside it."""
    return "..." if value is attrs.NOTHING else repr(value)

"""A problem as a study file holds it, and how two such records differ."""

import json
import math
import re
from typing import Any, NoReturn

from askopt.base.reprs import full_repr
from askopt.core import Choice, InputError, Integer, Problem, Real, Variable, brief
from askopt.core.goals import Source
from askopt.core.problem import changed
from askopt.core.requirements.conditions import function_name
from askopt.study.storage.codec import decode_with, encode
from askopt.study.storage.goals_record import (
    OTHER_MEASUREMENTS,
    goals_from,
    goals_record,
    stated_difference,
)

Record = dict[str, Any]

# What a record meant before it had these keys.
NEWER_KEYS: Record = {"objectives": ["f"], "residuals": 0, "require": [], "require_tolerance": None}
NEWER_KEYS |= {"loss": "linear", "absolute_sigma": False}


def record_of(problem: Problem) -> Record:
    """Give a problem as JSON data."""
    named = zip(problem.names, problem.variables, strict=True)
    is_stated = problem.goals.source is Source.STATED
    return {
        "variables": [{"name": name, **_variable_record(variable)} for name, variable in named],
        # The goals have the name of a lone objective that they state.
        "objectives": ["f"]
        if is_stated and problem.n_objectives == 1
        else [*problem.objective_names],
        "ineq": list(problem.ineq_names),
        "eq": list(problem.eq_names),
        "eq_tolerance": list(problem.eq_tolerance),
        "maximize": problem.maximize if isinstance(problem.maximize, bool) else [*problem.maximize],
        "noisy": problem.noisy,
        "residuals": problem.n_residuals,
        "loss": problem.loss.value,
        "absolute_sigma": problem.absolute_sigma,
        "require": [
            r if isinstance(r, str) else {"function": function_name(r)} for r in problem.require
        ],
        "require_tolerance": problem.require_tolerance,
        "goals": goals_record(problem.goals),
    }


def problem_from(record: Record) -> Problem:
    """Rebuild a problem. An option that is no plain data comes back as its label."""
    rules = [
        r if isinstance(r, str) else _Missing(r["function"]) for r in record.get("require", ())
    ]
    problem = Problem(
        {variable["name"]: _variable(variable) for variable in record["variables"]},
        **{key: record[key] for key in ("ineq", "eq", "maximize", "noisy")},
        eq_tolerance=record["eq_tolerance"] or record.get("require_tolerance") or 0,
        require=rules,
        objectives=record.get("objectives", 1),
        residuals=record.get("residuals", 0),
        **{key: (NEWER_KEYS | record)[key] for key in ("loss", "absolute_sigma")},
    )
    if not record.get("goals"):
        return problem
    goals = goals_from(record["goals"], problem)
    is_stated = goals.source is Source.STATED
    names = goals.objectives if is_stated else problem.objective_names
    return changed(problem, goals=goals, objective_names=names)


class _Missing:
    """Stands in for a function among the requirements, which only the caller can supply."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, params: Any) -> NoReturn:
        raise InputError(
            f"The study requires your function {self.__name__}, which a file cannot supply. Its "
            "results are all here; to search on, open it with Optimizer(problem, path=...)."
        )


def required_functions(record: Record) -> list[str]:
    """Name the functions among the requirements."""
    return [rule["function"] for rule in record.get("require", ()) if not isinstance(rule, str)]


def labelled_choices(record: Record) -> list[str]:
    """Name the choices of whose options the record has only labels."""
    return [v["name"] for v in record["variables"] if any(map(_is_label, v.get("options", ())))]


def difference(stored: Record, given: Record) -> str | None:
    """Name the first thing in which two problems differ, but for how outputs are worked out."""
    before, now = ({v["name"]: v for v in record["variables"]} for record in (stored, given))
    if gone := [name for name in before if name not in now]:
        new = [name for name in now if name not in before]
        return f"it has the variable {gone[0]!r}, which is now missing" + (
            f", and not {new[0]!r}" if new else ""
        )
    if new := [name for name in now if name not in before]:
        return f"it has no variable {new[0]!r}"
    if list(before) != list(now):
        return f"its variables are in the order {brief(list(before))}, not {brief(list(now))}"
    for name in before:
        if json.dumps(before[name]) != json.dumps(now[name]):  # as text, since True == 1
            return f"its {name!r} is {_variable(before[name])}, not {_variable(now[name])}"
    if differs := stated_difference(stored.get("goals"), given["goals"]):
        return differs
    if stored.get("residuals") != given["residuals"] and (stored.get("goals") or {}).get(
        "measured"
    ):
        return OTHER_MEASUREMENTS
    stored = NEWER_KEYS | stored
    for key in (key for key in given if key not in ("variables", "goals", "absolute_sigma")):
        if _gist(stored[key], key) != _gist(given[key], key):
            return f"it has {key}={brief(stored[key])}, not {brief(given[key])}"
    return None


def _gist(value: Any, key: str) -> Any:
    """The order of the requirements, and the spaces in them, change nothing."""
    if key != "require":
        return value
    return sorted(re.sub(r"""('[^']*'|"[^"]*"|`[^`]*`)|\s""", r"\1", str(rule)) for rule in value)


def _variable_record(variable: Variable) -> Record:
    if isinstance(variable, Choice):
        return {
            "type": "choice",
            "options": [option_record(o) for o in variable.options],
        } | _unusual(variable, ordered=False)
    if isinstance(variable, Integer):
        return {"type": "integer", "low": variable.low, "high": variable.high} | _unusual(
            variable, step=1, log=False
        )
    low, high = (None if math.isinf(b) else b + 0.0 for b in (variable.low, variable.high))
    start = variable.start and list(variable.start)
    return {
        "type": "real",
        "low": low,
        "high": high,
        "log": variable.log,
        "start": start,
    } | _unusual(variable, step=None)


def _unusual(variable: Variable, **usual: Any) -> Record:
    """Give the fields that format 1 did not have, only where they are set."""
    return {name: value for name in usual if (value := getattr(variable, name)) != usual[name]}


def _variable(record: Record) -> Variable:
    if record["type"] == "choice":
        options = (option_from(option, i) for i, option in enumerate(record["options"]))
        return Choice(options, ordered=record.get("ordered", False))
    if record["type"] == "integer":
        return Integer(
            record["low"], record["high"], step=record.get("step", 1), log=record.get("log", False)
        )
    low = -math.inf if record["low"] is None else record["low"]
    high = math.inf if record["high"] is None else record["high"]
    return Real(low, high, log=record["log"], start=record["start"], step=record.get("step"))


def option_from(record: Any, place: int) -> Any:
    """Rebuild an option, or give its label."""
    return f"<{place}: {record['text']}>" if _is_label(record) else decode_with(record, [])


def option_record(option: Any) -> Any:
    """Give an option as JSON data, or as a label if it is none."""
    try:
        decode_with(data := encode(option), [])
    except InputError:
        text = getattr(option, "__name__", None) or full_repr(option)
        # An address would differ in the next process.
        return {"is": "label", "text": type(option).__name__ if " at 0x" in text else text}
    return data


def _is_label(option: Any) -> bool:
    return isinstance(option, dict) and option["is"] == "label"

"""A problem as a study file holds it, and how two such records differ."""

import json
import math
from typing import Any

from askopt.core import Choice, InputError, Integer, Problem, Real, Variable, brief
from askopt.study.storage.codec import decode_with, encode

Record = dict[str, Any]


def record_of(problem: Problem) -> Record:
    """Give a problem as JSON data."""
    named = zip(problem.names, problem.variables, strict=True)
    return {
        "variables": [{"name": name, **_variable_record(variable)} for name, variable in named],
        "ineq": list(problem.ineq_names),
        "eq": list(problem.eq_names),
        "eq_tolerance": list(problem.eq_tolerance),
        "maximize": problem.maximize,
        "noisy": problem.noisy,
    }


def problem_from(record: Record) -> Problem:
    """Rebuild a problem. An option that is no plain data comes back as its label."""
    return Problem(
        {variable["name"]: _variable(variable) for variable in record["variables"]},
        **{key: record[key] for key in ("ineq", "eq", "eq_tolerance", "maximize", "noisy")},
    )


def labelled_choices(record: Record) -> list[str]:
    """Name the choices of whose options the record has only labels."""
    return [v["name"] for v in record["variables"] if any(map(_is_label, v.get("options", ())))]


def difference(stored: Record, given: Record) -> str | None:
    """Name the first thing in which two problems differ."""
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
    for key in given:
        if key != "variables" and stored[key] != given[key]:
            return f"it has {key}={brief(stored[key])}, not {brief(given[key])}"
    return None


def _variable_record(variable: Variable) -> Record:
    if isinstance(variable, Choice):
        return {"type": "choice", "options": [_option_record(o) for o in variable.options]}
    if isinstance(variable, Integer):
        return {"type": "integer", "low": variable.low, "high": variable.high}
    low, high = (None if math.isinf(b) else b + 0.0 for b in (variable.low, variable.high))
    start = variable.start and list(variable.start)
    return {"type": "real", "low": low, "high": high, "log": variable.log, "start": start}


def _variable(record: Record) -> Variable:
    if record["type"] == "choice":
        labels = enumerate(record["options"])
        return Choice(
            f"<{i}: {o['text']}>" if _is_label(o) else decode_with(o, []) for i, o in labels
        )
    if record["type"] == "integer":
        return Integer(record["low"], record["high"])
    low = -math.inf if record["low"] is None else record["low"]
    high = math.inf if record["high"] is None else record["high"]
    return Real(low, high, log=record["log"], start=record["start"])


def _option_record(option: Any) -> Any:
    try:
        decode_with(data := encode(option), [])
    except InputError:
        text = getattr(option, "__name__", None) or repr(option)
        # An address would differ in the next process.
        return {"is": "label", "text": type(option).__name__ if " at 0x" in text else text}
    return data


def _is_label(option: Any) -> bool:
    return isinstance(option, dict) and option["is"] == "label"

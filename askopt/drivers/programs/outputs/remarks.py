"""What a user is told of where an output came from, and of what was left out."""

import math
from pathlib import Path

import numpy as np

from askopt.drivers.programs.outputs import parsing
from askopt.drivers.programs.outputs.places import Place, Places, name_in
from askopt.tables.printed import Lines


def warnings_of(output: Places, folder: Path) -> dict[str, str]:
    """Give what looks wrong, by a key that outputs of the same table share."""
    name, rule, warnings = output.name, output.rule, {}
    table = f"{rule.file} below {rule.after}"
    for place in reversed(output.used):
        start = f"In {name_in(folder, place.path)}, the table of {name}"
        if place.doubt and rule.column:
            warnings[f"extent of {table}"] = f"{start} {place.doubt}."
        elif place.doubt:
            warnings[f"matches of {name}"] = f"The pattern of {name} {place.doubt}."
        if place.left_out.count:
            lines = _first(place.left_out, "looks like data, but is not read as a row")
            warnings[f"lines of {table}"] = f"{start} may be incomplete: {lines}."
        if place.empty.count:
            lines = _first(place.empty, "has an empty cell, and is left out")
            warnings[f"cells of {name}"] = f"{start} has gaps: {lines}."
    if output.differs and rule.which is None:
        cure = '"all"' if rule.column or rule.reduce else '"all" with reduce'
        other, last = (_with_value(output, p, folder) for p in (output.differs, output.used[-1]))
        warnings[f"places of {name}"] = (
            f"{name} stands in several places that differ, and the last is used: {last}. Another "
            f'is {other}. Say which you mean: which = "last", "first", a number, or {cure}.'
        )
    return warnings


def account_of(output: Places, folder: Path) -> list[str]:
    """Tell in some lines which rows an output has used, and which not."""
    rule, lines = output.rule, list[str]()
    for place in output.used:
        lines.append(f"{_located(output, place, folder)}: {_content(output, place)}")
        for kind, each in (
            ("left out", place.left_out),
            ("empty", place.empty),
            ("below it", place.passed),
        ):
            lines += [f"  {kind}, line {number}: {text}" for number, text in each.first.items()]
            lines += _more(each.count - len(each.first), "line")
    if rule.which == "all" and output.count > 1:
        unit = "rows" if rule.column else "matches"
        lines.append(f"in all, {output.rows:,} {unit} in {output.count:,} places")
    elif output.others:
        lines += [f"not used: {_with_value(output, place, folder)}" for place in output.others]
        lines += _more(output.count - len(output.others) - 1, "place")
    return lines


def _content(output: Places, place: Place) -> str:
    rule, count = output.rule, place.count
    if place.text:
        return place.line + f" (the last of {count:,} matches)" * (count > 1)
    if not rule.column:
        return f"the {rule.reduce} of {count:,} match{'es' * (count != 1)}"
    what = (
        f"the {rule.reduce} of"
        if rule.reduce
        else "a curve from"
        if rule.is_curve
        else "a value of"
    )
    return f"{what} {place.line} in {count:,} row{'s' * (count != 1)}"


def _located(output: Places, place: Place, folder: Path, *, search: bool = True) -> str:
    first = place.first
    if not first and place.line and search:
        first = parsing.number_of(place.path, place.line, output.name)
    lines = f", lines {first} to {place.last}" if place.last > first else f", line {first}"
    return name_in(folder, place.path) + lines * bool(first)


def _with_value(output: Places, place: Place, folder: Path) -> str:
    value = f"{place.count:,} points"
    if not np.ndim(place.value):
        value = "no value" if math.isnan(place.value) else f"{place.value:.10g}"
    return f"{value} in {_located(output, place, folder, search=False)}"


def _first(lines: Lines, what: str) -> str:
    number, text = min(lines.first.items())
    more = f"; so do {lines.count - 1:,} more" if lines.count > 2 else "; so does 1 more"
    return f"line {number}, {text!r}, {what}{more * (lines.count > 1)}"


def _more(count: int, unit: str) -> list[str]:
    return [f"  ... and {count:,} more {unit}{'s' * (count > 1)}"] * (count > 0)

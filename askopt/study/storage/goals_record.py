"""A problem's goals as a study file holds them, and how two such records differ."""

from itertools import zip_longest
from typing import Any

import attrs
import numpy as np

from askopt.core import Problem
from askopt.core.expressions.formulas import output_formulas
from askopt.core.goals import Goals, Limit, Series, Source
from askopt.core.problem import variables_of
from askopt.study.storage.packing import packed, unpacked

Record = dict[str, Any]

OTHER_MEASUREMENTS = "it is fitted to other measurements"


def goals_record(goals: Goals) -> Record | None:
    """Give goals as JSON data. Those that are only f, ineq and eq need none."""
    if goals.source is Source.DEFAULT:
        return None
    return {
        "source": goals.source.value,
        "objective": list(goals.objectives),
        "limits": list(map(attrs.asdict, goals.limits)),
        "measured": [[name, _series_record(each)] for name, each in goals.fit.items()],
        "formulas": goals.formulas.texts,
        "units": dict(goals.units),
        "axes": dict(goals.axes),
    }


def goals_from(record: Record, problem: Problem) -> Goals:
    """Rebuild goals, but for a function. Format 2 has neither formulas nor measurements."""
    variables = variables_of(problem)
    return Goals(
        _source(record),
        _objectives(record),
        _limits(record),
        problem.n_residuals,
        {name: _series(table) for name, table in record.get("measured", ())},
        output_formulas(record.get("formulas", {}), variables),
        units=record.get("units", {}),
        axes=record.get("axes", {}),
    )


def stated_difference(stored: Record | None, given: Record | None) -> str | None:
    """Name the first objective or limit in which goals differ, if both were stated by name."""
    if not (stored and given and _source(stored) is _source(given) is Source.STATED):
        return None
    if (was := _objectives(stored)) != (now := _objectives(given)):
        old, new = (" and ".join(map(repr, names)) for names in (was, now))
        return f"its objective{'s are' if was[1:] else ' is'} {old}, not {new}"
    for ours, theirs in zip_longest(_limits(stored), _limits(given), fillvalue="none"):
        if ours != theirs:
            return f"it has the constraint {ours}, not {theirs}"
    return None


def scoring_difference(stored: Record | None, given: Record | None) -> str | None:
    """Name the first calculated output or measurement in which goals are known to differ."""
    if not (stored and given and "formulas" in stored):
        return None
    was, now = stored["formulas"], given["formulas"]
    for name in (name for name in was | now if was.get(name) != now.get(name)):
        if name not in was or name not in now:
            return f"it {'calculates' if name in was else 'does not calculate'} {name}"
        return f"it calculates {name} as {was[name]}, not as {now[name]}"
    old, new = ([(n, table["digest"]) for n, table in r["measured"]] for r in (stored, given))
    return OTHER_MEASUREMENTS if old != new else None


def _series_record(series: Series) -> Record:
    sigma = series.sigma if np.ptp(series.sigma) else series.sigma[:1]
    arrays = {"roles": series.roles, "x": series.every_x, "value": series.value, "sigma": sigma}
    rest = {name: getattr(series, name) for name in ("log", "dated", "axis", "digest")}
    return {name: None if each is None else packed(each) for name, each in arrays.items()} | rest


def _series(record: Record) -> Series:
    roles, value, sigma = (unpacked(record[name]) for name in ("roles", "value", "sigma"))
    x, sigma = record["x"] and unpacked(record["x"]), np.broadcast_to(sigma, value.shape)
    return Series(roles, x, value, sigma, record["log"], record["dated"], record["axis"])


def _source(record: Record) -> Source:
    return Source(record.get("source", Source.STATED))


def _objectives(record: Record) -> tuple[str, ...]:
    return (names,) if isinstance(names := record["objective"], str) else tuple(names)


def _limits(record: Record) -> tuple[Limit, ...]:
    return tuple(Limit(**limit) for limit in record["limits"])

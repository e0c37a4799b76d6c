"""How each output is found in a run's files."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from askopt.core import Floats, InputError, checks, refusal
from askopt.core.expressions.columns import ColumnExpression
from askopt.core.goals.series import FITTED, Series
from askopt.drivers.programs.outputs.reductions import REDUCTIONS
from askopt.drivers.programs.processes.commands import as_text, as_texts
from askopt.tables import seconds_of

WHICH = ("first", "last", "all")
_FIRST_KEYS = ("file", "pattern", "after", "column", "x", "reduce", "expression")
_TABLE_KEYS = {"after", "x", "where", "at", "day_first"}


@attrs.frozen(kw_only=True, repr=False)
class OutputRule:
    """By a `pattern`, as a `column` of a table, as a curve over `x`, as an `expression`, or else
    by the output's name.
    """

    file: str | None = None
    pattern: str | None = None
    after: str | None = None
    column: str | int | None = None
    x: str | int | None = None
    reduce: str | None = None
    expression: str | None = None
    # "last" only says that the default is meant, and so it is no change of the set-up.
    which: str | int | None = attrs.field(default=None, eq=lambda w: None if w == "last" else w)
    where: str | None = None
    at: float | None = None
    day_first: bool | None = None
    unit: str = attrs.field(default="", eq=False)

    def __repr__(self) -> str:
        """Fingerprints are digests of this, so a later key shows only where it is used."""
        given = attrs.asdict(self) | {
            "unit": None,
            "which": None if self.which == "last" else self.which,
        }
        shown = (f"{k}={v!r}" for k, v in given.items() if k in _FIRST_KEYS or v is not None)
        return f"OutputRule({', '.join(shown)})"

    @classmethod
    def checked(cls, name: str, given: Any) -> Self:
        """Read an entry of `outputs`: an expression, or a table of these fields."""
        where = f"outputs.{name}"
        if isinstance(given, str):
            return cls(expression=given)
        if not isinstance(given, Mapping):
            raise refusal(where, 'an expression, or a table such as { pattern = "..." }', given)
        keys = attrs.fields_dict(cls)
        fields = {checks.one_of(f"Each key of {where}", key, keys): v for key, v in given.items()}
        fields = {key: _checked(f"{where}.{key}", key, value) for key, value in fields.items()}
        if fault := _fault(fields.keys() - {"unit"}, fields.get("which")):
            raise InputError(f"{where} {fault}.")
        return cls(**fields)

    @property
    def is_curve(self) -> bool:
        """Whether it gives points, and not one number."""
        return bool(self.column) and not self.reduce and self.at is None

    @cached_property
    def columns(self) -> dict[str, ColumnExpression]:
        """What it takes from each row of a table, by the key."""
        given = {"column": self.column, "x": self.x, "where": self.where}
        return {key: ColumnExpression(each, key) for key, each in given.items() if each}


class Rules:
    """What a program is told of its outputs: the `rules` by name, the curves to `fit`, the patterns
    that mark a failure, and the function that gives their `score`.
    """

    def __init__(
        self,
        outputs: Sequence[str] | Mapping[str, Any] = (),
        patterns: Mapping[str, Any] | None = None,
        fail_on: Any = (),
        decimal: str | None = None,
        fit: Mapping[str, Series] | None = None,
        score: Callable[[dict[str, Any]], Any] | None = None,
    ) -> None:
        self.may_record_more = isinstance(outputs, Mapping)  # than f, ineq and eq use
        if not isinstance(outputs, Mapping):
            outputs = {name: {} for name in (as_texts("outputs", outputs) if outputs else ())}
        self.rules = {name: OutputRule.checked(name, rule) for name, rule in outputs.items()}
        for name, text in checks.by_name("patterns", patterns).items():
            name = checks.one_of("Each name in patterns", name, self.rules) if self.rules else name
            if self.rules.get(name, OutputRule()) != OutputRule():
                raise InputError(f"{name} has a rule in outputs, and one in patterns. Keep one.")
            where = f"patterns.{name}"
            pattern = checked_pattern(where, as_text(where, text))
            self.rules[name] = attrs.evolve(self.rules.get(name, OutputRule()), pattern=pattern)
        self.curves = [name for name, rule in self.rules.items() if rule.is_curve]
        self.fit = dict(fit or {})
        for name, measured in self.fit.items():
            self.check_goal(name, measured)
        listed = [fail_on] if isinstance(fail_on, str) else fail_on and as_texts("fail_on", fail_on)
        self.fail_on = [checked_pattern("Each entry of fail_on", each) for each in listed or ()]
        if decimal not in (None, ".", ","):
            raise refusal("decimal", '"." or ","', decimal)
        if not (score is None or callable(score)):
            raise refusal("score", "a function of the outputs", score)
        self.decimal, self.score = decimal, score

    @property
    def n_residuals(self) -> int:
        """The number of measured points."""
        return sum(measured.count(FITTED) for measured in self.fit.values())

    def residuals(self, outputs: Mapping[str, Any]) -> Floats:
        """Give the residuals of all fitted curves in a row."""
        return np.hstack([[], *(each.residuals(n, outputs[n]) for n, each in self.fit.items())])

    def check_goal(self, name: str, measured: Series | None) -> None:
        """Refuse a goal on an output of the wrong kind."""
        needs_a_curve = measured is not None and (measured.x is not None or len(measured.roles) > 1)
        if needs_a_curve and name not in self.curves:
            example = '{ file = "ac.csv", x = "frequency", column = "vout" }'
            raise InputError(f"To fit {name!r}, make it a curve in outputs: {example}.")
        if (
            name in self.curves
            and not self.rules[name].x
            and (not measured or measured.x is not None)
        ):
            how = f"reduce ({', '.join(REDUCTIONS)}) for a number, or x for a curve"
            raise InputError(f"outputs.{name} needs either {how}.")
        if measured is None and name in self.curves:
            raise InputError(
                f"{name} is a curve, so it can only be fitted. For a number, add reduce or at."
            )


def checked_pattern(where: str, pattern: str) -> str:
    """Refuse what is no regular expression."""
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise refusal(where, "a regular expression", pattern, f"{error}.") from None
    return pattern


def _checked(where: str, key: str, value: Any) -> Any:
    if key == "at":
        seconds = seconds_of(str(value)) if not checks.is_number(value) else float(value)
        if seconds is None or not math.isfinite(seconds):
            raise refusal(where, 'a number, or a date such as "2020-03-31 12:00"', value)
        return float(seconds)
    if key == "day_first":
        return checks.flag(where, value)
    if key in ("column", "x", "which") and checks.is_number(value):
        return checks.whole(where, value, 1)
    if key == "which" and value not in WHICH:
        raise refusal(where, '"first", "last", "all" or a number from 1', value)
    if not isinstance(value, str) or not (value or key == "unit"):
        raise refusal(where, "text", value)
    if key in ("pattern", "after"):
        checked_pattern(where, value)
    if key == "where" and not ColumnExpression(value, where).node().names:
        raise refusal(where, 'a condition on the columns, such as "c1 >= 80"', value)
    return checks.one_of(where, value, REDUCTIONS) if key == "reduce" else value


def _fault(keys: set[str], which: Any) -> str | None:
    if "expression" in keys and len(keys) > 1:
        return "is an expression, which takes nothing else but a unit"
    if "column" not in keys:
        if keys & _TABLE_KEYS:
            return "reads a table, and so needs a column"
        if "reduce" in keys and not keys & {"pattern", "which"}:
            return 'needs a pattern or a column to reduce, or which = "all"'
        return (
            "needs reduce to join its values" if which == "all" and "reduce" not in keys else None
        )
    if "pattern" in keys:
        return "takes a pattern or a column. To find the table, use after"
    if "at" in keys and ("reduce" in keys or "x" not in keys):
        return "has at, which needs x and takes the place of reduce"
    return None

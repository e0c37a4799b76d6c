"""How each output is found in a run's files."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np

from askopt.core import Floats, InputError, checks, refusal
from askopt.core.goals.series import FITTED, Series
from askopt.drivers.programs.processes.commands import as_text, as_texts

REDUCTIONS: dict[str, Callable[[Floats], Any]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "min": np.min,
    "max": np.max,
    "maxabs": lambda values: np.abs(values).max(),
    "mean": np.sum,  # divided at the end
    "sum": np.sum,
}


@attrs.frozen(kw_only=True)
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
    unit: str = attrs.field(default="", eq=False, repr=False)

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
        for key, value in fields.items():
            if key in ("column", "x") and checks.is_number(value):
                fields[key] = checks.whole(f"{where}.{key}", value, 1)
            elif not isinstance(value, str) or not (value or key == "unit"):
                raise refusal(f"{where}.{key}", "text", value)
            elif key in ("pattern", "after"):
                checked_pattern(f"{where}.{key}", value)
            elif key == "reduce":
                fields[key] = checks.one_of(f"{where}.reduce", value, REDUCTIONS)
        if fault := _fault(fields.keys() - {"unit"}):
            raise InputError(f"{where} {fault}.")
        return cls(**fields)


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
            self.rules[name] = OutputRule(pattern=checked_pattern(where, as_text(where, text)))
        self.curves = [name for name, rule in self.rules.items() if rule.x]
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
        if measured is None and name in self.curves:
            raise InputError(
                f"{name} is a curve, so it can only be fitted. Give it reduce in place of x."
            )


class Reducer:
    """Folds values that come in blocks into one."""

    def __init__(self, how: str) -> None:
        self._how, self._parts, self.count = how, list[float](), 0

    def add(self, values: Floats) -> None:
        """Take in a block."""
        if len(values):
            self._parts.append(float(REDUCTIONS[self._how](values)))
            self.count += len(values)

    @property
    def value(self) -> float:
        """The result so far."""
        total = float(REDUCTIONS[self._how](np.array(self._parts)))
        return total / self.count if self._how == "mean" else total


def checked_pattern(where: str, pattern: str) -> str:
    """Refuse what is no regular expression."""
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise refusal(where, "a regular expression", pattern, f"{error}.") from None
    return pattern


def _fault(keys: set[str]) -> str | None:
    if "expression" in keys and len(keys) > 1:
        return "is an expression, which takes nothing else but a unit"
    if "column" not in keys:
        if keys & {"after", "x"}:
            return "reads a table, and so needs a column"
        return (
            "needs a pattern or a column to reduce"
            if "reduce" in keys and "pattern" not in keys
            else None
        )
    if "pattern" in keys:
        return "takes a pattern or a column. To find the table, use after"
    if len(keys & {"reduce", "x"}) != 1:
        return f"needs either reduce ({', '.join(REDUCTIONS)}) for a number, or x for a curve"
    return None

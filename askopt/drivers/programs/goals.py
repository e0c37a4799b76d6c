"""How a simulator's named outputs become objectives and constraints, and back."""

import math
import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any, Self

import attrs
import numpy as np

from askopt.core import Floats, InputError, Problem, checks, refusal
from askopt.study import History
from askopt.tables.numbers import NumberError, decimal_mark, read_number

_LIMIT = re.compile(r"\s*(<=|=<|≤|>=|=>|≥|==|=)\s*(.+?)(?:\s*(?:\+/?-|±)\s*(\S+))?\s*")
_RELATIONS = {"=<": "<=", "≤": "<=", "=>": ">=", "≥": ">=", "=": "=="}


@attrs.frozen
class Limit:
    """One constraint on an output. `name` is the constraint's in the problem."""

    name: str
    output: str
    relation: str
    value: float

    def __str__(self) -> str:
        return f"{self.output} {self.relation} {self.value:.15g}"

    def excess(self, output: Any) -> Any:
        """Give the constraint as askopt has it: feasible at or below 0, or for ==, near 0."""
        return self.value - output if self.relation == ">=" else output - self.value

    def output_at(self, excess: Any) -> Any:
        """Undo `excess`."""
        return self.value - excess if self.relation == ">=" else excess + self.value


@attrs.frozen
class Goals:
    """The objective's output, or those of several, and the limits: the inequalities first.

    In a fit, `fit` has each curve's name and the digest of its measurements.
    """

    objective: str | tuple[str, ...] = attrs.field(converter=checks.as_tuple)
    limits: tuple[Limit, ...]
    fit: tuple[tuple[str, str], ...] = ()
    units: Mapping[str, str] = attrs.field(factory=dict, eq=False)

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Give the goals of a study that was made in Python."""
        limits = [Limit(name, name, "<=", 0.0) for name in problem.ineq_names]
        limits += [Limit(name, name, "==", 0.0) for name in problem.eq_names]
        names: list[str] = []
        for name in problem.objective_names:
            while name in (*problem.ineq_names, *problem.eq_names, *names):
                name += "_"
            names.append(name)
        return cls(tuple(names) if len(names) > 1 else names[0], tuple(limits))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Undo `attrs.asdict`."""
        limits, fit = (Limit(**limit) for limit in record["limits"]), record.get("fit", ())
        return cls(
            record["objective"], tuple(limits), tuple(map(tuple, fit)), record.get("units", {})
        )

    @property
    def objectives(self) -> tuple[str, ...]:
        """The objectives' names, even if there is one."""
        return (self.objective,) if isinstance(self.objective, str) else self.objective

    @property
    def outputs(self) -> list[str]:
        """The names that each evaluation must give."""
        return list(
            dict.fromkeys(
                [*self.objectives * (not self.fit), *(limit.output for limit in self.limits)]
            )
        )

    def __call__(self, outputs: Mapping[str, Any]) -> tuple[Any, list[Any], list[Any]]:
        """Give (f, ineq, eq) for numbers, or for columns of them. In a fit, f is None."""
        values = [(limit.relation, limit.excess(outputs[limit.output])) for limit in self.limits]
        f: list[Any] = [None] if self.fit else [outputs[name] for name in self.objectives]
        return (
            np.transpose(f) if len(f) > 1 else f[0],
            [value for relation, value in values if relation != "=="],
            [value for relation, value in values if relation == "=="],
        )

    def outputs_at(self, row: Any) -> dict[str, Any]:
        """Work the outputs out again, to within rounding, from a result's row or from columns."""
        outputs = dict(zip(self.objectives, row, strict=False))
        for limit, excess in zip(self.limits, row[len(outputs) :], strict=False):
            outputs.setdefault(limit.output, limit.output_at(excess))
        return outputs

    def columns(self, history: History) -> dict[str, Floats]:
        """Give each output of every row: exactly as it was read, where the row's note has it."""
        columns = self.outputs_at(history._outputs().T)
        for row, note in enumerate(history.info):
            if isinstance(note, dict):
                for name in columns.keys() & note.keys():
                    if isinstance(note[name], float):
                        columns[name][row] = note[name]
        return columns | {n: values for n, values in history.outputs.items() if n not in columns}

    def shown(self, name: str, value: float) -> str:
        """Show a value with its unit, if it has one."""
        return f"{value:.8g} {self.units.get(name, '')}".rstrip()

    def label(self, name: str) -> str:
        """Give a name with its unit, if it has one."""
        return f"{name} ({self.units[name]})" if name in self.units else name

    def difference(self, other: "Goals") -> str | None:
        """Name the first thing in which other goals differ."""
        if self.objective != other.objective:
            was, now = (" and ".join(map(repr, goals.objectives)) for goals in (self, other))
            return f"its objective{'s are' if self.objectives[1:] else ' is'} {was}, not {now}"
        if self.fit != other.fit:
            return "it is fitted to other measurements"
        for ours, theirs in zip_longest(self.limits, other.limits, fillvalue="none"):
            if ours != theirs:
                return f"it has the constraint {ours}, not {theirs}"
        return None


def read_limits(output: str, given: Any) -> list[tuple[Limit, float | None]]:
    """Read "<= 250", "== 0 +- 0.01" or a list of two limits; give each with its tolerance."""
    texts = given if isinstance(given, list) else [given]
    limits = [_read_limit(output, text) for text in texts]
    if len(limits) == 1:
        return limits
    if sorted(limit.relation for limit, _ in limits) != ["<=", ">="]:
        raise refusal(f"constraints.{output}", 'one limit, or two like [">= 3", "<= 5"]', given)
    low, high = sorted((limit for limit, _ in limits), key=lambda limit: limit.relation == "<=")
    if low.value > high.value:
        raise InputError(f"constraints.{output} can never hold: {low}, and {high}. Swap them.")
    return [
        (attrs.evolve(low, name=f"{output}_min"), None),
        (attrs.evolve(high, name=f"{output}_max"), None),
    ]


def _read_limit(output: str, text: Any) -> tuple[Limit, float | None]:
    where, forms = f"constraints.{output}", 'like "<= 250", ">= 3", "== 0" or "== 0 +- 0.01"'
    if not (match := _LIMIT.fullmatch(text) if isinstance(text, str) else None):
        strict = isinstance(text, str) and text.strip().startswith(("<", ">"))
        raise refusal(where, forms, text, "A limit includes its own value." * strict)
    relation = _RELATIONS.get(match[1], match[1])
    given = [part for part in match.groups()[1:] if part]
    try:
        mark = decimal_mark(enumerate(given))
        value, *tolerance = (read_number(part, mark) for part in given)
    except NumberError as error:
        raise refusal(where, forms, text, f"Write a plain number: {error}.") from None
    if not math.isfinite(value) or (tolerance and relation != "=="):
        raise refusal(where, forms, text)
    return Limit(output, output, relation, value), next(iter(tolerance), None)

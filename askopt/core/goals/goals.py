"""The outputs that are minimised, limited and fitted."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import cached_property
from typing import Any

import attrs

from askopt.core.expressions.formulas import Formulas
from askopt.core.goals.limits import Limit
from askopt.core.goals.series import Series

RESIDUALS = "residuals"  # the output of a fit that has no measurements


class Source(StrEnum):
    """Where a problem's goals come from. With any but the first, it has only f, ineq and eq."""

    STATED = "stated"  # by the user, in the outputs' names
    DEFAULT = "default"  # each objective and each constraint is an output of its own name
    MATCHED = "matched"  # each is one of a program's outputs
    SCORED = "scored"  # a function of a program's outputs gives them


def _items(table: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(table.items())


@attrs.frozen
class Goals:
    """The outputs that are the `objectives`, and the `limits`, the inequalities first.

    `formulas` are the calculated outputs. `units` and a curve's `axes` serve only to show them.
    """

    source: Source
    objectives: tuple[str, ...]
    limits: tuple[Limit, ...] = ()
    n_residuals: int = 0
    fit: Mapping[str, Series] = attrs.field(factory=dict, eq=_items)
    formulas: Formulas = attrs.field(factory=lambda: Formulas({}, {}, "outputs"))
    score: Callable[[dict[str, Any]], Any] | None = attrs.field(default=None, eq=False)
    units: Mapping[str, str] = attrs.field(factory=dict, eq=False)
    axes: Mapping[str, str] = attrs.field(factory=dict, eq=False)

    @property
    def by_name(self) -> bool:
        """Whether the objectives and the limits are on outputs that the simulator itself gives."""
        return self.source in (Source.STATED, Source.MATCHED)

    @cached_property
    def numbers(self) -> list[str]:
        """The outputs of which each run needs one number."""
        objectives = () if self.n_residuals else self.objectives
        return list(dict.fromkeys([*objectives, *(limit.output for limit in self.limits)]))

    @cached_property
    def outputs(self) -> list[str]:
        """All outputs that each run needs."""
        return [*self.numbers, *(self.fit or [RESIDUALS] * bool(self.n_residuals))]

    def outputs_at(self, row: Any) -> dict[str, Any]:
        """Work the outputs out again, to within rounding, from a result's row or from columns."""
        outputs = dict(zip(self.objectives, row, strict=False))
        for limit, excess in zip(self.limits, row[len(outputs) :], strict=False):
            outputs.setdefault(limit.output, limit.output_at(excess))
        return outputs

    def shown(self, name: str, value: float) -> str:
        """Show a value with its unit, if it has one."""
        return f"{value:.8g} {self.units.get(name, '')}".rstrip()

    def label(self, name: str) -> str:
        """Give a name with its unit, if it has one."""
        return f"{name} ({self.units[name]})" if name in self.units else name

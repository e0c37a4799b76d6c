"""The best point of a run."""

from typing import Any

import attrs

from askopt.core.arrays import Floats
from askopt.study.history import History
from askopt.study.status import Status

MAX_LINES = 20


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result:
    """The best feasible point, or else the least violating one with `feasible=False`.

    `f` is in the user's sign, and `violation` is the sum of the broken constraints. `evaluations`
    counts the finished ones, `failures` among them. `history` is the run's live record.
    `found_by` names the algorithm, or the part of it, that proposed the point.

    On a noisy problem the outputs are means of `samples` runs, `interval` is the 90% interval of
    `f`, and `best_group` has the points that cannot be told apart from `x`, itself first.
    `confirmed` says that those runs took no part in choosing `x`; until then, `f` flatters.
    """

    x: Floats
    params: dict[str, Any]
    f: float
    ineq: Floats
    eq: Floats
    feasible: bool
    violation: float
    samples: int
    interval: tuple[float, float] | None
    best_group: Floats
    confirmed: bool
    found_by: str
    evaluations: int
    failures: int
    status: Status
    history: History

    def __repr__(self) -> str:
        problem = self.history.problem
        spent = f"{self.evaluations:,} evaluation{'' if self.evaluations == 1 else 's'}"
        inequalities = [
            (name, f"{g:.4g}" + (" <= 0" if g <= 0 else " > 0  (broken)"))
            for name, g in zip(problem.ineq_names, self.ineq, strict=True)
        ]
        equalities = [
            (
                name,
                f"{h:.4g} within ±{limit:g}"
                if abs(h) <= limit
                else f"{h:.4g} outside ±{limit:g}  (broken)",
            )
            for name, h, limit in zip(problem.eq_names, self.eq, problem.eq_tolerance, strict=True)
        ]
        return "\n".join(
            [
                *headline(self, "f"),
                f"{spent}, {self.failures:,} failed: {self.status}",
                f"found by {self.found_by}",
                *variables_section(self),
                *section("constraints", inequalities + equalities),
            ]
        )


def headline(result: Result, objective: str) -> list[str]:
    """Give the lines about the objective."""
    verdict = "feasible" if result.feasible else f"INFEASIBLE, violation {result.violation:.4g}"
    lines = [f"{objective} = {result.f:.10g} ({verdict})"]
    if result.interval is not None:
        low, high = result.interval
        lines.append(
            f"mean of {result.samples:,}, 90% interval {low:.6g} to {high:.6g}, "
            f"best group of {len(result.best_group)}"
        )
    if not result.confirmed:
        lines.append(f"provisional: these samples chose the point, so {objective} flatters")
    return lines


def variables_section(result: Result) -> list[str]:
    """Give the lines about the variables."""
    values = [
        (name, f"{value:.8g}" if isinstance(value, float) else repr(value))
        for name, value in result.params.items()
    ]
    return section("variables", values)


def section(title: str, entries: list[tuple[str, str]]) -> list[str]:
    """Give a title, and under it the first few of some named values."""
    if not entries:
        return []
    shown = entries[:MAX_LINES]
    width = max(len(name) for name, _ in shown)
    rest = [f"  ... and {len(entries) - MAX_LINES:,} more"] if len(entries) > MAX_LINES else []
    return [f"{title}:", *(f"  {name:<{width}} = {text}" for name, text in shown), *rest]

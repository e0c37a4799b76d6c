"""The best design of a study."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from typing import Any

import attrs
import numpy as np

from askopt.core import Floats
from askopt.core.goals import Source
from askopt.study.explanation.explanation import Explanation
from askopt.study.explanation.fitted_series import FittedSeries
from askopt.study.results.front import Front
from askopt.study.results.history import History
from askopt.study.results.objective import Objective
from askopt.study.results.status import Status

MAX_LINES, MAX_COLUMNS = 20, 6


@attrs.frozen(kw_only=True, eq=False)
class StartingDesign:
    """The design that a study began with, or the best of several.

    Attributes:
        x: The design as an array.
        params: Its values by name.
        f: Its objective in the user's sign, or an array of several. It is NaN if the run failed.
        feasible: Whether it meets every constraint.
    """

    x: Floats
    params: dict[str, Any]
    f: Objective
    feasible: bool


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result:
    """The best feasible design, or else the one that breaks the constraints least.

    With several objectives, the answer is `front`, and the other fields describe its balanced
    design: with each objective scaled from its best on the front to its worst, the one whose worst
    objective is the best. On a noisy problem, the outputs are means of `samples` runs.

    Attributes:
        x: The design as an array, in which a choice is the index of its option.
        params: The design's values by name.
        f: The objective in the user's sign, or an array of several.
        ineq: The value of each inequality constraint, which is met if it is at most 0.
        eq: The value of each equality constraint.
        feasible: Whether the design meets every constraint.
        violation: The sum of the amounts by which it breaks them.
        samples: The number of runs that the outputs are the mean of.
        interval: On a noisy problem, the 90% interval of `f`, and otherwise None.
        best_group: The designs that noise does not let one tell from `x`, a row each, `x` first.
        confirmed: Whether the samples took no part in choosing `x`. Until then, a noisy `f` looks
            better than it is.
        found_by: The algorithm, or the part of it, that proposed the design.
        evaluations: The number of finished runs, with the failed ones.
        failures: The number of failed runs.
        status: Why the study has ended, or that it goes on.
        history: Every run. It is a live view, which grows if the study goes on.
        front: The feasible designs that no other beats.
        start: The starting design, once it has been run.
        id: The id of the design's run. It is −1 for an added result, and None on a noisy problem.
        folder: The folder of a `Program`'s run, if it was kept.
        outputs: The outputs of that run by name, as they were told; with noise, their means.
        residuals: In a fit, the design's residuals, before any loss and without those held out.
    """

    x: Floats
    params: dict[str, Any]
    f: Objective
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
    front: Front
    start: StartingDesign | None = None
    id: int | None = None
    folder: str | None = None
    outputs: dict[str, Any] = attrs.Factory(dict)
    residuals: Floats = attrs.field(factory=lambda: np.empty(0))

    @property
    def gain(self) -> Objective | None:
        """By how much `f` is better than at the starting design, or None if that has no result."""
        if self.start is None or np.isnan(self.start.f).any():
            return None
        layout = self.history.problem.layout
        gain: Objective = layout.f(layout.signs * (self.start.f - self.f) + 0.0)
        return gain

    @cached_property
    def explanation(self) -> Explanation:
        """The slopes, prices and standard errors with their margins, or why they are withheld;
        the limits that hold the design back; and whether more runs are likely to pay.
        """
        row = np.hstack([self.f, self.ineq, self.eq, self.residuals])
        return Explanation(self.history, self.x, row, self.status)

    @property
    def sensitivity(self) -> dict[str, dict[str, float | None]]:
        """By output and variable, the slope at `x`, or None where the runs cannot support it."""
        problem, slopes = self.history.problem, dict(self.explanation.slopes)
        goals, names = (
            problem.goals,
            problem.objective_names + problem.ineq_names + problem.eq_names,
        )
        outputs = [*goals.objectives, *(limit.output for limit in goals.limits)]
        # The objectives and constraints also answer to the names that f, ineq and eq give them.
        own = ("f",) * (problem.n_objectives == 1) if goals.source is Source.STATED else names
        for name, output in zip(own, outputs, strict=False):
            slopes.setdefault(name, slopes[output])
        return {name: {v: each.value for v, each in row.items()} for name, row in slopes.items()}

    @property
    def prices(self) -> dict[str, float | None]:
        """By constraint, the gain in `f` for each unit by which it is relaxed: 0 if it is slack,
        and None where the runs cannot support a figure.
        """
        return {name: each.value for name, each in self.explanation.prices.items()}

    @property
    def uncertainty(self) -> dict[str, float | None]:
        """In a fit, each variable's standard error, or None where the runs cannot support it."""
        return {name: each.value for name, each in self.explanation.errors.items()}

    @property
    def covariance(self) -> Floats | None:
        """In a fit, that of the variables in their order. It is NaN where `uncertainty` is None."""
        return self.explanation.fit.covariance if len(self.residuals) else None

    @property
    def correlation(self) -> Floats | None:
        """In a fit, that of the variables, laid out as `covariance` is."""
        return self.explanation.fit.correlation if len(self.residuals) else None

    @property
    def series(self) -> dict[str, FittedSeries]:
        """By fitted output, its values beside the measured ones, and its share of the misfit."""
        return self.explanation.series

    @property
    def scores(self) -> dict[str, dict[str, Any]]:
        """By fitted output, its `rmse`, `bias`, `nse` and `kge`, and the same under "holdout"."""
        return {name: each.scores for name, each in self.series.items()}

    @property
    def bands(self) -> dict[str, tuple[Floats, Floats] | None]:
        """By fitted output, its 90% confidence band as `(low, high)` at the x of `series`, or None
        where the runs cannot support it.
        """
        return self.explanation.bands

    def __repr__(self) -> str:
        return "\n".join([*self._summary(), *design_sections(self), *front_section(self)])

    def _repr_html_(self) -> str:
        first, *rest = map(escape, self._summary())
        parts = [f"<p><b>{first}</b><br>{'<br>'.join(rest)}</p>"]
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        for title, entries in (("variable", _variables(self)), ("constraint", _constraints(self))):
            more = [("…", f"{len(entries) - MAX_LINES:,} more")] * (len(entries) > MAX_LINES)
            rows = [cell("th", title) + cell("th", "value")]
            rows += [
                cell("td", escape(a)) + cell("td", escape(b)) for a, b in entries[:MAX_LINES] + more
            ]
            parts += [f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>"] * bool(entries)
        if front := front_section(self):
            parts.append("<pre>" + escape("\n".join(front)) + "</pre>")
        return f"<div>{''.join(parts)}</div>"

    def _summary(self) -> list[str]:
        spent = f"{self.evaluations:,} evaluation{'' if self.evaluations == 1 else 's'}"
        counts = f"{spent}, {self.failures:,} failed: {self.status}"
        return [*headline(self), counts, f"found by {self.found_by}"]


def headline(result: Result) -> list[str]:
    """Give the lines about the objectives."""
    objectives, units = (goals := result.history.problem.goals).objectives, goals.units
    verdict = "feasible" if result.feasible else f"INFEASIBLE, violation {result.violation:.4g}"
    if len(objectives) > 1:
        return _trade_off(result, objectives, verdict, units)
    (objective,) = objectives
    unit = f" {units.get(objective, '')}".rstrip()
    lines = [f"{objective} = {result.f:.10g}{unit} ({verdict})"]
    if result.interval is not None:
        low, high = result.interval
        lines.append(
            f"mean of {result.samples:,}, 90% interval {low:.6g} to {high:.6g}, "
            f"best group of {len(result.best_group)}"
        )
    if not result.confirmed:
        lines.append(f"provisional: these samples chose the point, so {objective} flatters")
    return lines + ([_against_the_start(result, result.start, unit)] if result.start else [])


def _trade_off(
    result: Result, names: Sequence[str], verdict: str, units: Mapping[str, str]
) -> list[str]:
    count, start = len(result.front), result.start
    lines = [f"front of {count:,} design{'s' * (count > 1)}" if count else "no feasible design yet"]
    kind = "balanced" if count else "nearest"
    lines.append(f"{kind}: {_values(names, np.array(result.f), units)} ({verdict})")
    if start and result.gain is None:
        lines.append("the starting design has failed")
    elif start:
        kind = "starting design" if start.feasible else "infeasible starting design"
        lines.append(f"the {kind} had {_values(names, np.array(start.f), units)}")
    return lines


def front_section(result: Result) -> list[str]:
    """Give the lines about the front, if there is one of several objectives."""
    objectives = (goals := result.history.problem.goals).objectives
    if len(objectives) == 1 or not (front := result.front):
        return []
    shown = front.spread(MAX_LINES)
    table = [["id", *map(goals.label, [*objectives, *result.params])]]
    for point in shown:
        values = [*point.f.tolist(), *point.params.values()]
        cells = (f"{value:.6g}" if isinstance(value, float) else str(value) for value in values)
        table.append([str(point.id), *cells])
    table = [row[: 1 + len(objectives) + MAX_COLUMNS] for row in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    title = "front:" if len(shown) == len(front) else f"front, {len(shown)} of {len(front):,}:"
    return [title, *("  " + "  ".join(map(str.rjust, row, widths)) for row in table)]


def _values(names: Sequence[str], f: Floats, units: Mapping[str, str]) -> str:
    named = zip(names, f, strict=True)
    return ", ".join(f"{n} = {value:.6g} {units.get(n, '')}".rstrip() for n, value in named)


def _against_the_start(result: Result, start: StartingDesign, unit: str) -> str:
    if (gain := result.gain) is None:
        return "the starting design has failed"
    share = f" ({abs(gain / start.f):.1%})" if start.f else ""
    way = "better" if gain > 0 else "worse"
    change = f"{abs(gain):.6g}{unit}{share} {way} than" if gain else "equal to"
    kind = "starting design" if start.feasible else "infeasible starting design"
    sample = " in one sample" * result.history.problem.noisy
    return f"{change} the {kind}, which had {start.f:.8g}{unit}{sample}"


def design_sections(result: Result) -> list[str]:
    """Give the lines about the variables, the constraints and the other outputs."""
    goals = result.history.problem.goals
    others = [
        (name, goals.shown(name, value))
        for name, value in result.outputs.items()
        if name not in (*goals.objectives, *goals.outputs) and isinstance(value, int | float)
    ]
    parts = {
        "variables": _variables(result),
        "constraints": _constraints(result),
        "other outputs": others,
    }
    return [line for title, entries in parts.items() for line in _section(title, entries)]


def _variables(result: Result) -> list[tuple[str, str]]:
    units, start = result.history.problem.goals.units, result.start
    texts = {n: f"{shown_value(v)} {units.get(n, '')}".rstrip() for n, v in result.params.items()}
    width = max(map(len, texts.values()))
    return [
        (name, f"{text:<{width}}  (from {shown_value(start.params[name])})" if start else text)
        for name, text in texts.items()
    ]


def _constraints(result: Result) -> list[tuple[str, str]]:
    problem, entries = result.history.problem, []
    goals, row = problem.goals, np.hstack([result.f, result.ineq, result.eq])
    outputs, broken = goals.outputs_at(row.tolist()), problem.layout.overshoot(row) > 0
    tolerances = (0.0,) * problem.n_ineq + problem.eq_tolerance
    for limit, tolerance, is_broken in zip(goals.limits, tolerances, broken.tolist(), strict=True):
        name, value = limit.output, outputs[limit.output]
        if goals.source is Source.STATED:
            text = f"{goals.shown(name, value)}, limit {limit.relation} {limit.value:.8g}"
        elif limit.relation == "==":
            text = f"{value:.4g} {'outside' if is_broken else 'within'} ±{tolerance:g}"
        else:
            text = f"{limit.excess(value):.4g} {'>' if is_broken else '<='} 0"
        entries.append(
            (name if goals.source is Source.STATED else limit.name, text + "  (broken)" * is_broken)
        )
    return entries


def shown_value(value: object) -> str:
    """Show the value of a variable."""
    return f"{value:.8g}" if isinstance(value, float) else repr(value)


def _section(title: str, entries: list[tuple[str, str]]) -> list[str]:
    if not entries:
        return []
    shown = entries[:MAX_LINES]
    width = max(len(name) for name, _ in shown)
    rest = [f"  ... and {len(entries) - MAX_LINES:,} more"] if len(entries) > MAX_LINES else []
    return [f"{title}:", *(f"  {name:<{width}} = {text}" for name, text in shown), *rest]

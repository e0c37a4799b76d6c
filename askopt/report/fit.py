"""The part of a page that shows a fit."""

from typing import NamedTuple

import attrs
import numpy as np

from askopt.core import Floats, Indices, Mask
from askopt.report.charts import Axis, Chart
from askopt.study import Result
from askopt.study.explanation.fitted_series import FittedSeries, dominance, score_table
from askopt.study.explanation.words import figure

MAX_SERIES, MAX_ROWS, MAX_CORRELATED = 12, 200, 12

Table = list[list[str]]


class FitSection(NamedTuple):
    """`charts` has a list for each series. The first row of a table is its header."""

    notes: list[str]
    tables: list[tuple[str, Table]]
    charts: list[list[Chart]]


def fit_section(result: Result) -> FitSection:
    """Show each series against its measurements, and its residuals.

    Where the problem has no measurements, the residuals are shown in their order.
    """
    series, residuals = result.series, result.residuals
    curves = [name for name, each in series.items() if len(each.measured) > 1]
    shown = sorted(curves, key=lambda name: -series[name].share)[:MAX_SERIES]
    charts = [_charts(result, name) for name in curves if name in shown]
    if not series:
        places, up = np.arange(1, len(residuals) + 1), _around_zero("residual", residuals)
        chart = Chart(Axis("measurement", 0, max(len(places), 5)), up)
        charts = [[chart.level("", 0).dots("feasible", "", places, residuals)]]
    notes = [dominance(series)]
    if any(series[name].down_weighted.any() for name in shown):
        notes.append("A down-weighted point on the edge of a chart lies beyond its scale.")
    if len(shown) < len(curves):
        notes.append(f"The {MAX_SERIES} series with the most misfit are drawn.")
    if curves and (reason := result.explanation.why_no_bands):
        notes.append(f"The bands are withheld, since {reason}.")
    targets = [["target", "measured", "simulated", "difference, in sigmas", "share of the misfit"]]
    for name, each in ((n, each) for n, each in series.items() if n not in curves):
        figures = (figure(own[0], 6) for own in (each.measured, each.simulated))
        label = result.history.problem.goals.label(name)
        targets.append([label, *figures, figure(each.residuals[0]), f"{each.share:.0%}"])
    scores = score_table({name: series[name] for name in curves}, shares=len(series) > 1)
    tables = [("", scores), ("", targets), ("correlation of the parameters", _correlations(result))]
    filled = [(title, table[:MAX_ROWS]) for title, table in tables if table[1:]]
    return FitSection(list(filter(None, notes)), filled, charts)


def _charts(result: Result, name: str) -> list[Chart]:
    goals, own, band = result.history.problem.goals, result.series[name], result.bands[name]
    data = goals.fit[name]
    x = np.arange(1.0, len(data.value) + 1) if data.x is None else data.x
    label = "row" if data.x is None else goals.axes.get(name) or data.axis or "x"
    # Evenly spaced times that begin near 0 span decades too.
    is_even = data.dated or np.median(x) > x.min() + np.ptp(x) / 4
    across = Axis.over(label, x, log=False if is_even else None)
    if data.dated:
        ends = x.min() - (room := 0 if np.ptp(x) else 60), x.max() + room
        first = str(own.x.min()).partition("T")[0]
        across = Axis(f"{'date' if label == 'x' else label}, from {first}", *ends, "dates")
    # An outlier must not flatten the rest. It is drawn on the edge.
    usual = ~own.down_weighted if own.down_weighted.mean() < 0.25 else slice(None)
    values = np.concatenate([own.measured[usual], own.simulated, *(band or ())])
    chart = Chart(across, Axis.over(goals.label(name), values, log=data.log or None))
    pieces = _pieces(x, own.gaps)
    for rows in pieces if band else ():
        chart.band("90% band", x[rows], *(edge[rows] for edge in band or ()))
    _points(chart, own, x, own.measured)
    for rows in pieces:
        chart.line("best", "simulated", x[rows], own.simulated[rows])
    label = "ln(simulated / measured)" if data.log else "simulated − measured"
    label += ", in sigmas" * bool((data.sigma != 1).any())
    below = attrs.evolve(chart, y=_around_zero(label, own.residuals[usual]), layers=[])
    return [chart, _points(below.level("", 0), own, x, own.residuals)]


def _pieces(x: Floats, gaps: int) -> list[Indices]:
    """Order the rows, and part them at a long gap, since a line across it was never simulated."""
    order = np.argsort(x, kind="stable")
    steps = np.diff(x[order])
    is_long = steps > max(np.ptp(x) / 100, 4 * np.median(steps))
    return np.split(order, np.flatnonzero(is_long & bool(gaps)) + 1)


def _points(chart: Chart, series: FittedSeries, x: Floats, y: Floats) -> Chart:
    kinds: dict[tuple[str, str], Mask] = {
        ("feasible", "measured"): ~series.held_out & ~series.down_weighted,
        ("infeasible", "held out"): series.held_out,
        ("failed", "down-weighted"): series.down_weighted,
    }
    for (style, name), rows in kinds.items():
        chart.dots(style + " many" * bool(rows.sum() > 200), name, x[rows], y[rows])
    return chart


def _correlations(result: Result) -> Table:
    matrix, names = result.explanation.fit.correlation, result.history.problem.names
    known = np.flatnonzero(np.isfinite(np.diag(matrix)))
    strongest = np.abs(matrix - np.eye(len(matrix)))[np.ix_(known, known)].max(axis=0, initial=0)
    shown = np.sort(known[np.argsort(-strongest, kind="stable")[:MAX_CORRELATED]])
    rows = [
        [names[i], *(f"{matrix[i, j]:.2f}" * bool(j < i) for j in shown[:-1])] for i in shown[1:]
    ]
    return [["", *(names[j] for j in shown[:-1])], *rows]


def _around_zero(label: str, values: Floats) -> Axis:
    return Axis.over(label, np.append(values, -values), log=False)

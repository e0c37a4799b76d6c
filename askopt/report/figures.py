"""The charts of a study's page."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from askopt.core import Choice, Floats, Indices
from askopt.report.charts import Axis, Chart, objective_axis
from askopt.report.plots import VOLUME, staircases
from askopt.study import History, log_of
from askopt.study.explanation.words import run_name

MAX_CHARTS, MAX_PAIRS = 12, 6


class Figures:
    """Draws a history, whose named outputs are `columns`."""

    def __init__(self, history: History, columns: Mapping[str, Floats]) -> None:
        self._history, self._problem = history, history.problem
        self._goals, self._columns, self._x = history.problem.goals, columns, history.x
        self._counts = np.arange(1, len(history) + 1).astype(np.float64)
        self._runs = Axis("runs", 0, max(len(history), 5))
        feasible, outdated = history.feasible, log_of(history).outdated()
        self._failed, succeeded = history.failed & ~outdated, ~history.failed
        self._kinds = {"infeasible": succeeded & ~feasible & ~outdated, "feasible": feasible}
        self._kinds = {"outdated": succeeded & outdated} | self._kinds

    def progress(self) -> Chart:
        """Show each run's objective and the best so far, or how the front has grown."""
        problem, name = self._problem, self._goals.objectives[0]
        corners, best = staircases([self._history])[0]
        if problem.n_objectives > 1:
            chart = Chart(self._runs, Axis(VOLUME, 0, 1))
            chart.line("best", "the front so far", corners, best, steps=True)
        else:
            f, maximize = self._columns[name], bool(problem.maximize)
            chart = Chart(self._runs, objective_axis(self._goals.label(name), f, best, maximize))
            self._scatter(chart, self._counts, f)
            title = "best sample" if problem.noisy else "best so far"
            chart.line("best", title, corners, best, steps=True)
        failures = self._counts[self._failed]
        return chart.dots("failed", "failed", failures, np.full(len(failures), np.inf))

    def constraints(self) -> list[Chart]:
        """Show each limited output against its limits."""
        charts = []
        for name in list(dict.fromkeys(each.output for each in self._goals.limits))[:MAX_CHARTS]:
            values = self._columns[name]
            limits = [each.value for each in self._goals.limits if each.output == name]
            chart = Chart(self._runs, Axis.over(self._goals.label(name), np.append(values, limits)))
            for limit in limits:
                chart.level("limit", limit)
            charts.append(self._scatter(chart, self._counts, values))
        return charts

    def variables(self) -> list[Chart]:
        """Show where along each variable the runs went, and where they failed."""
        free = np.flatnonzero(self._problem.lower < self._problem.upper)[:MAX_CHARTS]
        return [
            self._scatter(Chart(self._runs, self._axis(i)), self._counts, self._x[:, i], True)
            for i in free.tolist()
        ]

    def plane(self, across: int, up: int) -> Chart:
        """Show the runs and the failures over two variables."""
        chart = Chart(self._axis(across), self._axis(up))
        return self._scatter(chart, self._x[:, across], self._x[:, up], True)

    def front(self, rows: Indices) -> list[Chart]:
        """Show the front over pairs of objectives, with the designs of `rows` to pick from."""
        charts, front, ids = [], self._history.front, self._history.id
        senses = zip(self._goals.objectives, self._problem.layout.maximize, strict=True)
        axes = {}
        for name, maximize in senses:
            label = f"{self._goals.label(name)}, {'higher' if maximize else 'lower'} is better"
            axes[name] = Axis.over(label, self._columns[name][front])
        for pair in list(combinations(axes, 2))[:MAX_PAIRS]:
            chart, (x, y) = Chart(axes[pair[0]], axes[pair[1]]), (self._columns[n] for n in pair)
            across, up = chart.x.place(x), chart.y.place(y)
            inside = (across % 100 > 0) & (up % 100 > 0)
            beaten = inside & self._kinds["feasible"] & ~front
            chart.dots("beaten", "beaten", x[beaten], y[beaten])
            chart.dots("feasible", "front", x[front], y[front])
            chart.picks = [(r, run_name(int(ids[r])), across[r], up[r]) for r in rows.tolist()]
            charts.append(chart)
        return charts

    def _scatter(self, chart: Chart, x: Floats, y: Floats, failures: bool = False) -> Chart:
        for kind, rows in (self._kinds | ({"failed": self._failed} if failures else {})).items():
            chart.dots(kind, kind, x[rows], y[rows])
        return chart

    def _axis(self, column: int) -> Axis:
        variable, values = self._problem.variables[column], self._x[:, column]
        label = self._goals.label(self._problem.names[column])
        if isinstance(variable, Choice):
            names = [str(option)[:12] for option in variable.options]
            return Axis(label, -0.3, len(names) - 0.7, names=names)
        # Bounds that lie very far from all runs only mean "no limit".
        near = variable.high - variable.low <= 1e3 * np.ptp(values)
        ends = [variable.low, variable.high] * bool(near)
        return Axis.over(label, np.append(values, ends), log=variable.log)

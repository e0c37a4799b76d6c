"""The convergence plot of the CEC 2006 experiments."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from askopt.benchmarks.experiment import Outcomes
from askopt.benchmarks.papers.constrained import ACCURACY, EXPERIMENTS, PROBLEMS
from askopt.comparison.plots import COLOURS
from askopt.comparison.store import Record
from askopt.comparison.traces import costs_at
from askopt.core import Floats, InputError, import_extra

COLUMNS = 4


def median_errors(records: Sequence[Record]) -> tuple[Floats, Floats]:
    """Give evaluation counts and the median error at each: inf until most runs are feasible."""
    counts = np.geomspace(100, max(100, *(record["evaluations"] for record in records)), 200)
    medians = np.maximum(np.median(costs_at(counts.round().astype(int), records), axis=0), ACCURACY)
    shown = np.count_nonzero(medians > ACCURACY) + 1
    return counts[:shown], medians[:shown]


def save_plot(results: Mapping[str, Outcomes], path: str | PathLike[str]) -> None:
    """Draw one panel for each problem, with a curve for each experiment."""
    problems = [name for name in PROBLEMS if any(name in found for found in results.values())]
    if not problems:
        raise InputError("There is nothing to plot: no run is on a CEC 2006 problem.")
    columns = min(COLUMNS, len(problems))
    rows = math.ceil(len(problems) / columns)
    figure = import_extra("matplotlib.figure", "ui", "The plot").Figure(
        figsize=(max(3 * columns, 8), 2.1 * rows + 1.2), layout="constrained"
    )
    for position, problem in enumerate(problems, 1):
        _draw_panel(figure.add_subplot(rows, columns, position), problem, results)
    legend = dict(zip(*figure.axes[0].get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        legend.values(), legend, loc="outside upper center", ncols=len(legend), frameon=False
    )
    figure.supxlabel("evaluations (▲ marks the paper's median, where it solves most runs)")
    figure.supylabel("median error of the best feasible point")
    figure.savefig(path, dpi=90)


def _draw_panel(axes: Any, problem: str, results: Mapping[str, Outcomes]) -> None:
    axes.set(title=problem, xscale="log", yscale="log", xlim=(100, 1.3e6))
    highest = 0.0
    for (name, experiment), colour in zip(EXPERIMENTS.items(), COLOURS, strict=True):
        if records := results.get(name, {}).get(problem):
            counts, errors = median_errors(records)
            # The dot also shows a search whose first feasible point is already good enough.
            axes.plot(counts, errors, ".-", markevery=[-1], color=colour, label=name, linewidth=1.3)
            highest = errors.max(initial=highest, where=np.isfinite(errors))
            if 2 * (paper := experiment.paper(problem)).solved > paper.runs:
                axes.plot(paper.median, ACCURACY / 1.8, "^", color=colour, markersize=6)
    axes.set_ylim(ACCURACY / 4, 3 * highest or 1)
    axes.axhline(ACCURACY, color="0.7", linewidth=0.7, zorder=0)
    if not highest:
        axes.text(
            0.5, 0.6, "no feasible point\nin most runs", ha="center", transform=axes.transAxes
        )

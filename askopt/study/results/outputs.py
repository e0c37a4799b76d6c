"""The outputs of a log's runs, by name."""

from collections import defaultdict
from typing import Any

import numpy as np

from askopt.core import Floats, Indices
from askopt.core.goals import Source
from askopt.study.results.log import Details, Log


def output_columns(log: Log) -> dict[str, Floats]:
    """Give each number of every row, those of the goals first, and NaN where a run lacks one."""
    table: dict[str, Floats] = defaultdict(lambda: np.full(len(log), np.nan))
    table |= log.problem.goals.outputs_at(log.outputs().T)
    for row, details in log.details.items():
        for name, value in details.numbers.items():
            table[name][row] = value
    return dict(table)


def outputs_of(log: Log, row: int) -> dict[str, Any]:
    """Give the outputs of one run. Where the goals go by position, those are only the numbers."""
    goals, details = log.problem.goals, log.details.get(row, Details())
    own = goals.outputs_at(log.outputs(row, row + 1)[0].tolist())
    if goals.source is Source.STATED:
        named = (details.named or {}).items()
        return own | {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in named}
    return details.numbers if goals.source is Source.SCORED else own | details.numbers


def mean_outputs(log: Log, x: Floats) -> dict[str, float]:
    """Give the mean of each output over the successful runs of a design."""
    samples = defaultdict[str, list[float]](list)
    for row in rows_at(log, x).tolist():
        for name, value in outputs_of(log, row).items():
            samples[name] += [value] * isinstance(value, int | float)
    return {name: sum(own) / len(own) for name, own in samples.items() if own}


def rows_at(log: Log, x: Floats) -> Indices:
    """Find the successful runs of a design."""
    rows = np.flatnonzero((log.x(0, len(log)) == x).all(axis=1)).tolist()
    return np.array([r for r in rows if r not in log.unfit and r not in log.reasons], np.intp)

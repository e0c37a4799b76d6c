"""A run's progress, kept short: pairs of a count of evaluations and the best feasible value."""

from collections.abc import Iterable

import numpy as np

from askopt.comparison.store import Record
from askopt.core import Floats, Indices

MARKS = 200  # on a linear axis, and as many on a log axis


def marks(budget: int) -> Indices:
    """Give the counts of evaluations at which a run's progress is kept."""
    both = np.append(np.geomspace(1, budget, MARKS), np.linspace(1, budget, MARKS))
    return np.unique(both.round().astype(np.intp))


def trace_of(best: Floats, budget: int) -> list[list[float]]:
    """Keep the marks at which `best` has changed. It is NaN until a design is feasible."""
    counts = np.minimum(marks(budget), len(best))
    values = best[counts - 1]
    changes = ~np.isnan(values) & (values != np.append(np.nan, values[:-1]))
    return [[int(n), float(f)] for n, f in zip(counts[changes], values[changes], strict=True)]


def costs_at(counts: Indices, records: Iterable[Record], sign: float = 1.0) -> Floats:
    """Give a row for each record, with `sign` times its value at each count, or else inf."""
    traces = (np.array([[0, sign * np.inf], *record.get("trace", ())]).T for record in records)
    return np.array([sign * f[np.searchsorted(at, counts, side="right") - 1] for at, f in traces])

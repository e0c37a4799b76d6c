"""Statistics of ranks, in which a run without a result counts as the worst."""

from collections.abc import Sequence

import numpy as np

from askopt.core import Floats

SIGNIFICANCE = 0.05


def run_ranks(reached: Floats, evaluations: Floats, costs: Floats) -> Floats:
    """Rank the runs that `reached` a target by their evaluations, and then the others by cost."""
    keys = np.column_stack([1 - reached, np.where(reached, evaluations, costs)])
    _, places, ties = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(ties) - ties / 2)[places.ravel()])


def quartiles(costs: Floats) -> Floats:
    """Give the three quartiles along the first axis. One that rests on an inf is inf."""
    places, ordered = np.array([0.25, 0.5, 0.75]) * (len(costs) - 1), np.sort(costs, axis=0)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    shares = (places % 1).reshape(-1, *[1] * (costs.ndim - 1))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(above), np.inf, below + shares * (above - below))


def rank_sum_test(a: Floats, b: Floats) -> tuple[float, float]:
    """Give the share of pairs in which `a` is lower, with ties as half, and the two-sided p-value.

    Mann and Whitney (1947).
    """
    from scipy.stats import mannwhitneyu

    if not np.ptp(np.append(a, b)):  # some releases of SciPy give NaN here
        return 0.5, 1.0
    losses, p = mannwhitneyu(a, b)
    return float(1 - losses / (len(a) * len(b))), float(p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p-values for there being several, by the step-down method of Holm (1979)."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.take(p_values, order) * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return [float(p) for p in corrected]

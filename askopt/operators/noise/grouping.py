"""Groups of designs whose noisy means cannot be told apart; section 3.3.2 of Koçkesen (2004)."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Indices, Mask, checks
from askopt.core.moments import half_widths, pooled_variance
from askopt.operators.roles import role


@role
@runtime_checkable
class Grouping(Protocol):
    """Finds the sets of points whose noisy means cannot be told apart."""

    def group(self, mean: Floats, variance: Floats, count: Floats) -> Mask:
        """Mark the members of each group, one row a group, best first, leaving nobody out.

        Args:
            mean: The mean of each point's samples.
            variance: Their variance.
            count: Their number.
        """


@attrs.frozen
class CCG:
    """Calinski and Corsten's (1985) grouping, which assumes one common variance.

    It cuts the sorted means into the fewest runs whose sum of squares stays within (k − 1) s² F(α;
    k − 1, f), where s² is the variance of a mean. With unequal counts, each mean is weighted by its
    own.

    Args:
        alpha: α, the level of significance.
        independent: Take f = k(r − 1). Otherwise it is (k − 1)(r − 1) as in Koçkesen (2004), which
            suits common random numbers.
    """

    alpha: float = attrs.field(default=0.1, validator=checks.between(0, 0.5, above=True))
    independent: bool = attrs.field(default=False, validator=checks.is_flag)

    def group(self, mean: Floats, variance: Floats, count: Floats) -> Mask:
        """Mark the members of each group, one row a group, the lowest means first."""
        order = np.argsort(mean, kind="stable")
        if limit := self.threshold(variance, count):
            starts = _fewest_runs(mean[order], count[order], limit)
        else:  # no noise: only equal means belong together
            starts = np.unique(mean[order], return_index=True)[1]
        label = np.empty(len(mean), dtype=np.intp)
        label[order] = starts.searchsorted(np.arange(len(mean)), side="right") - 1
        return np.equal.outer(np.arange(len(starts)), label)

    def threshold(self, variance: Floats, count: Floats) -> float:
        """Give the limit on the sum of squares, each weighted by its mean's count.

        Args:
            variance: The variance of each point's samples.
            count: The number of each point's samples.
        """
        from scipy.special import fdtri

        k, (pooled, freedom) = len(count), pooled_variance(variance, count)
        if k == 1 or not pooled:
            return 0.0
        freedom *= 1 if self.independent else (k - 1) / k
        return (k - 1) * pooled * float(fdtri(k - 1, freedom, 1 - self.alpha))


@attrs.frozen
class CIBG:
    """Confidence-interval-based grouping, which allows unequal variances (Koçkesen, 2004).

    The groups are the largest sets whose t intervals all overlap. A design can be in several.

    Args:
        alpha: The intervals have the level 1 − `alpha`.
    """

    alpha: float = attrs.field(default=0.1, validator=checks.between(0, 0.5, above=True))

    def group(self, mean: Floats, variance: Floats, count: Floats) -> Mask:
        """Mark the members of each group, one row a group, the lowest average mean first."""
        half = half_widths(variance, count, self.alpha) if count.max() > 1 else 0.0
        low, high = mean - half, mean + half
        # A largest set is found where an interval ends, if another has begun since the last end.
        ends = np.sort(high)
        begun = np.sort(low).searchsorted(ends, side="right")
        ends = ends[np.diff(begun, prepend=0) > 0, None]
        groups: Mask = (low <= ends) & (ends <= high)
        return groups[
            np.argsort((groups / groups.sum(axis=1, keepdims=True)) @ mean, kind="stable")
        ]


def group_ranks(groups: Mask) -> Floats:
    """Give each design the mean rank of its groups, the best group's being 1."""
    ranks: Floats = np.arange(1.0, len(groups) + 1) @ groups / groups.sum(axis=0)
    return ranks


def _fewest_runs(mean: Floats, weight: Floats, limit: float) -> Indices:
    """Cut sorted means by dynamic programming, and give where each run starts."""
    size = len(mean)
    within = np.less_equal.outer(np.arange(size), np.arange(size))
    with np.errstate(all="ignore"):
        # cost[i, j] is the sum of squares of the run from i to j, measured from its own first mean.
        offsets, weights = (mean - mean[:, None]) * within, weight * within
        sums = (weights * offsets).cumsum(axis=1)
        cost = (weights * offsets**2).cumsum(axis=1) - sums**2 / weights.cumsum(axis=1)
    cost[np.isnan(cost)] = np.inf

    least, last_starts = cost[0], []
    while least[-1] > limit:
        options = least[:-1, None] + cost[1:]
        last_starts.append(options.argmin(axis=0) + 1)
        least = options.min(axis=0)
    starts = [size]
    for start_of_run_ending_at in reversed(last_starts):
        starts.append(start_of_run_ending_at[starts[-1] - 1])
    return np.array([0, *starts[:0:-1]])

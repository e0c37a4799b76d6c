"""What is known of the best point, when its outputs are noisy."""

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, Indices, Layout
from askopt.core.moments import Moments, half_widths

ALPHA = 0.1  # intervals are at 90%


@attrs.frozen(eq=False)
class Estimate:
    """A point with its mean outputs in the user's sign. The defaults suit an exact result."""

    x: Floats
    outputs: Floats
    group: Floats
    samples: int = 1
    interval: tuple[float, float] | None = None
    confirmed: bool = True


def best_first(layout: Layout, moments: Moments) -> Indices:
    """Order points by their means: the feasible by objective, and then the others by violation."""
    violation, cost = layout.standing(moments.mean)
    return np.lexsort((cost, violation))


def estimate_first(layout: Layout, x: Floats, moments: Moments, *, confirmed: bool) -> Estimate:
    """Describe the first of some points. Its group is those whose intervals overlap its own."""
    x, moments = x[moments.count > 0], moments[moments.count > 0]
    mean, half = moments.mean, half_widths(moments.variance, moments.count, ALPHA)
    violation, cost = layout.standing(mean)
    alike = (np.abs(cost / 2 - cost[0] / 2) <= (half + half[0]) / 2) & (violation <= violation[0])
    # One sample has no interval of its own, however steady the other points are.
    f, margin = float(mean[0, OBJECTIVE]), float(half[0]) if moments.count[0] > 1 else np.inf
    return Estimate(
        x[0], mean[0], x[alike], int(moments.count[0]), (f - margin, f + margin), confirmed
    )

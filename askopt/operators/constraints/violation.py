"""Measures of how far a point is from feasible."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Population
from askopt.operators.roles import role


@role
@runtime_checkable
class Violation(Protocol):
    """Folds a point's broken constraints into one number."""

    def measure(self, excess: Floats) -> Floats:
        """Give one number for each point, which is 0 for a feasible point alone.

        Args:
            excess: A row for each point, with how much it breaks each constraint.
        """


@attrs.frozen
class SquaredViolation:
    """The sum of squared excesses: the penalty φ of Runarsson (2006), equation 4."""

    def measure(self, excess: Floats) -> Floats:
        """Give one number for each row."""
        # The floor keeps a tiny excess from squaring to zero, which would read as feasible.
        excess = np.maximum(excess, 1e-150 * (excess > 0))
        with np.errstate(over="ignore"):
            return _row_sums(excess * excess)


@attrs.frozen
class TotalViolation:
    """The sum of excesses (Deb, 2000). It orders points as CEC 2006's mean violation does."""

    def measure(self, excess: Floats) -> Floats:
        """Give one number for each row."""
        return _row_sums(excess)


@attrs.frozen
class MaxViolation:
    """The largest excess, as in Powell's COBYLA (1994)."""

    def measure(self, excess: Floats) -> Floats:
        """Give one number for each row."""
        largest: Floats = excess.max(axis=1, initial=0.0)
        return largest


@attrs.frozen
class NormalisedViolation:
    """The sum of excesses, each over the largest in its column (Becerra and Coello, 2006).

    It does not depend on the units of the constraints.
    """

    def measure(self, excess: Floats) -> Floats:
        """Give one number for each row."""
        return normalised_sum(excess, largest_excess(excess))


def largest_excess(excess: Floats) -> Floats:
    """Find each constraint's largest excess, leaving failed evaluations out."""
    largest: Floats = excess.max(axis=0, initial=0.0, where=np.isfinite(excess))
    return largest


def worst_so_far(worst: Floats, results: Population) -> Floats:
    """Update each constraint's largest excess with new results."""
    return np.maximum(worst, largest_excess(results.excess)) if len(worst) else worst


def normalised_sum(excess: Floats, worst: Floats) -> Floats:
    """Sum each row's excesses as shares of `worst`."""
    return _row_sums(excess / np.where(worst > 0, worst, 1.0))


def _row_sums(values: Floats) -> Floats:
    if not values.size:
        return np.zeros(len(values))
    # Several times faster than sum() on short rows, and it overflows to inf without a warning.
    sums: Floats = np.einsum("ij->i", values)
    return sums

"""Rules for duels under constraints; section 2.2 of Liu, Fan and Goodman (2009).

They agree that feasible beats infeasible and that two feasible points compare by objective, and
differ on two infeasible points. A tie goes to the challenger, so a search can cross a plateau.
"""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Mask, Population
from askopt.operators.constraints.violation import TotalViolation, Violation, normalised_sum
from askopt.operators.roles import role, role_field


@role
@runtime_checkable
class Comparison(Protocol):
    """Decides duels between two points."""

    def prefers(self, challengers: Population, holders: Population, worst: Floats) -> Mask:
        """Mark the rows that the challenger wins.

        Args:
            challengers: The new points.
            holders: The points that they meet, row by row.
            worst: The largest excess of each constraint so far.
        """


@attrs.frozen
class DebComparison:
    """Of two infeasible points, the one with less violation wins (Deb, 2000).

    Args:
        violation: Folds a point's broken constraints into one number.
    """

    violation: Violation = role_field(Violation, TotalViolation())

    def prefers(self, challengers: Population, holders: Population, worst: Floats) -> Mask:
        """Mark the rows that the challenger wins."""
        if not len(worst):  # no constraints
            return challengers.f <= holders.f
        # Measured together, since a measure may scale by what it sees.
        violation = self.violation.measure(np.concatenate([challengers.excess, holders.excess]))
        ours, theirs = violation[: len(holders)], violation[len(holders) :]
        return _duel(challengers, holders, ours, theirs)


@attrs.frozen
class LampinenComparison:
    """An infeasible challenger wins if it breaks no constraint more (Lampinen, 2002)."""

    def prefers(self, challengers: Population, holders: Population, worst: Floats) -> Mask:
        """Mark the rows that the challenger wins."""
        no_worse = (challengers.excess <= holders.excess).all(axis=1)
        wins = no_worse & (holders.excess.any(axis=1) | (challengers.f <= holders.f))
        return np.asarray(wins)


@attrs.frozen
class BecerraCoelloComparison:
    """Each excess counts as a share of the largest seen so far (Becerra and Coello, 2006)."""

    def prefers(self, challengers: Population, holders: Population, worst: Floats) -> Mask:
        """Mark the rows that the challenger wins."""
        ours, theirs = (normalised_sum(side.excess, worst) for side in (challengers, holders))
        return _duel(challengers, holders, ours, theirs)


def _duel(challengers: Population, holders: Population, ours: Floats, theirs: Floats) -> Mask:
    return np.where(ours == theirs, challengers.f <= holders.f, ours < theirs)

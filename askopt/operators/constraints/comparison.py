"""Rules for duels under constraints; section 2.2 of Liu, Fan and Goodman (2009).

Two feasible points compare by objective, and the rules differ on the others. A tie goes to the
challenger, so a search can cross a plateau.
"""

from typing import ClassVar, Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import Floats, Mask, Population, Space, checks
from askopt.operators.constraints.violation import TotalViolation, Violation, normalised_sum
from askopt.operators.learning import Learner, Outcome, with_fields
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
        violations = _measured(self.violation, challengers, holders)
        return _duel(challengers, holders, violations[0], violations[1])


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


@attrs.define(eq=False)
class Tolerance:
    """The first points' violations, and from the first duel on ε(0)."""

    violations: list[float] = attrs.Factory(list)
    first: float | None = None


@attrs.frozen
class EpsilonComparison(Learner):
    """Violations up to ε count as none, and ε falls to 0 as the search goes on.

    T. Takahama and S. Sakai, "Constrained Optimization by the ε Constrained Differential Evolution
    with Gradient-Based Mutation and Feasible Elites", CEC 2006. It suits equality constraints.

    Args:
        share: The share of the first points whose violation is within ε(0).
        until: The progress at which ε reaches 0.
        exponent: cp in ε = ε(0)(1 − progress / `until`)^cp.
        violation: Folds a point's broken constraints into one number.
    """

    scheduled: ClassVar[bool] = True

    share: float = attrs.field(default=0.2, validator=checks.between(0, 1))
    until: float = attrs.field(default=0.2, validator=checks.between(0, 1, above=True))
    exponent: float = attrs.field(default=5.0, validator=checks.between(0, above=True))
    violation: Violation = role_field(Violation, TotalViolation())

    def first_memory(self, space: Space) -> Tolerance:
        """Begin with no violations."""
        return Tolerance()

    def learn(self, outcome: Outcome) -> None:
        """Keep the violations of the points that come before the first duel."""
        if self.memory.first is None:
            violations = self.violation.measure(outcome.offspring.excess)
            self.memory.violations += violations[np.isfinite(violations)].tolist()

    def prefers(self, challengers: Population, holders: Population, worst: Floats) -> Mask:
        """Mark the rows that the challenger wins."""
        if (memory := self.memory).first is None:
            memory.first = float(np.quantile(memory.violations or [0.0], self.share))
            memory.violations.clear()
        epsilon = memory.first * max(1 - self.progress / self.until, 0) ** self.exponent
        ours, theirs = np.maximum(_measured(self.violation, challengers, holders), epsilon)
        return _duel(challengers, holders, ours, theirs)


def measuring_by(violation: Violation, comparison: Comparison) -> Comparison:
    """Give an algorithm's `violation` to a comparison that has left its own at the default."""
    if (
        type(violation) is TotalViolation
        or getattr(comparison, "violation", None) != TotalViolation()
    ):
        return comparison
    return with_fields(comparison, violation=violation)


def _measured(violation: Violation, challengers: Population, holders: Population) -> Floats:
    """Measure both sides together, since a measure may scale by what it sees."""
    return violation.measure(np.concatenate([challengers.excess, holders.excess])).reshape(2, -1)


def _duel(challengers: Population, holders: Population, ours: Floats, theirs: Floats) -> Mask:
    return np.where(ours == theirs, challengers.f <= holders.f, ours < theirs)

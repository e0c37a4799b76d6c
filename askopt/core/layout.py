"""Where each number of a result stands."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from askopt.base.arrays import Floats, Mask

OBJECTIVE = 0  # the column of f, or of the first objective, which is not finite for a failure


@attrs.frozen
class Layout:
    """A result is one row: its objectives, inequalities, equalities and residuals, and last the
    outputs that are only recorded. Each part is a slice of the row.

    `maximize` has an entry for each objective. The methods take one row, or many.
    """

    maximize: tuple[bool, ...] = (False,)
    n_ineq: int = 0
    eq_tolerance: tuple[float, ...] = ()
    n_residuals: int = 0
    n_recorded: int = 0

    @cached_property
    def n_objectives(self) -> int:
        """The number of objectives."""
        return len(self.maximize)

    @cached_property
    def objectives(self) -> slice:
        """The columns that are minimised or maximised."""
        return slice(OBJECTIVE, len(self.maximize))

    @cached_property
    def ineq(self) -> slice:
        """The columns that must be at most 0."""
        return _after(self.objectives, self.n_ineq)

    @cached_property
    def eq(self) -> slice:
        """The columns that must be within their tolerance of 0."""
        return _after(self.ineq, len(self.eq_tolerance))

    @cached_property
    def constraints(self) -> slice:
        """The inequalities and the equalities together."""
        return slice(self.ineq.start, self.eq.stop)

    @cached_property
    def residuals(self) -> slice:
        """The columns whose squares, or other losses, sum to f."""
        return _after(self.eq, self.n_residuals)

    @cached_property
    def recorded(self) -> slice:
        """The columns that no algorithm needs."""
        return _after(self.residuals, self.n_recorded)

    @cached_property
    def width(self) -> int:
        """The length of a row."""
        return int(self.recorded.stop)

    @cached_property
    def sign(self) -> float:
        """The factor that turns f, or the first objective, into a cost, to be minimised."""
        return -1.0 if self.maximize[OBJECTIVE] else 1.0

    @cached_property
    def signs(self) -> Floats:
        """The factors that turn the objectives into costs."""
        return np.where(self.maximize, -1.0, 1.0)

    def f(self, rows: Floats) -> Any:
        """Give f as users see it: a number for each row, or with several objectives a vector."""
        if self.n_objectives > 1:
            return rows[..., self.objectives].copy()
        return rows[:, OBJECTIVE].copy() if rows.ndim > 1 else float(rows[OBJECTIVE])

    def costs(self, rows: Floats) -> Floats:
        """Give every objective as a cost."""
        return rows[..., self.objectives] * self.signs

    def failed(self, rows: Floats) -> Mask:
        """Mark the rows that have no result."""
        return np.asarray(~np.isfinite(rows[..., OBJECTIVE]))

    def minimised(self, rows: Floats) -> Floats:
        """Give rows as algorithms see them: each objective as a cost, and nothing recorded."""
        if any(self.maximize):
            rows = rows.copy()
            rows[..., self.objectives] *= self.signs
        return rows[..., : self.residuals.stop]

    def overshoot(self, rows: Floats) -> Floats:
        """Give how far each constraint is beyond its limit; at or below 0 it is met."""
        sizes = np.abs(rows[..., self.eq]) - self.eq_tolerance
        return np.concatenate([rows[..., self.ineq], sizes], axis=-1)

    def excess(self, rows: Floats) -> Floats:
        """Give by how much each constraint is broken. As in CEC 2006, that is max(0, g) for an
        inequality, and for an equality |h| beyond the tolerance and 0 within it.
        """
        excess = np.maximum(rows[..., self.constraints], 0.0)
        if self.eq_tolerance:
            sizes = np.abs(rows[..., self.eq])
            excess[..., self.n_ineq :] = np.where(sizes <= self.eq_tolerance, 0.0, sizes)
        return excess

    def standing(self, rows: Floats) -> tuple[Floats, Floats]:
        """Give the sum of each row's excess, and its first cost. Both are inf for a failure."""
        with np.errstate(over="ignore"):
            violation, cost = self.excess(rows).sum(axis=-1), self.sign * rows[..., OBJECTIVE]
        failed = self.failed(rows)
        return np.where(failed, np.inf, violation), np.where(failed, np.inf, cost)


def _after(columns: slice, count: int) -> slice:
    return slice(columns.stop, columns.stop + count)

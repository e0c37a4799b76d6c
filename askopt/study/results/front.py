"""The trade-off between several objectives, as users see it."""

from collections.abc import Sequence
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from askopt.core import Floats, Indices, checks, read_only
from askopt.core.fronts import spread_out
from askopt.study.results.log import Log
from askopt.study.results.outputs import outputs_of


@attrs.frozen(kw_only=True, eq=False)
class FrontPoint:
    """One design of a front.

    Attributes:
        id: The id of its run, or −1 if its result was added.
        x: The design as an array.
        params: Its values by name.
        f: Its objectives in the user's signs.
        ineq: The value of each inequality constraint.
        eq: The value of each equality constraint.
        outputs: The outputs of that run, by name.
        folder: The folder of a `Program`'s run, if it was kept.
    """

    id: int
    x: Floats = attrs.field(repr=False)
    params: dict[str, Any]
    f: Floats
    ineq: Floats = attrs.field(repr=False)
    eq: Floats = attrs.field(repr=False)
    outputs: dict[str, Any] = attrs.field(repr=False)
    folder: str | None = attrs.field(repr=False)


class Front(Sequence[FrontPoint]):
    """The feasible designs that no other beats, from the best in the first objective to the worst.

    One design beats another if it is as good in every objective, and better in one. A front stays
    as it was when its `Result` was made, and each `FrontPoint` is made only when it is looked at.
    """

    def __init__(self, log: Log, rows: Indices) -> None:
        self._log, self._rows = log, rows

    @property
    def ids(self) -> NDArray[np.int64]:
        """The designs' ids."""
        return np.array([point.id for point in self], dtype=np.int64)

    @property
    def x(self) -> Floats:
        """The designs as one array of shape (k, n)."""
        return np.reshape([point.x for point in self], (-1, self._log.problem.size))

    @property
    def f(self) -> Floats:
        """The objectives, a row for each design."""
        rows = [self._log.outputs(row, row + 1) for row in self._rows.tolist()]
        layout = self._log.problem.layout
        return np.asarray(layout.f(np.reshape(rows, (-1, layout.width))))

    def spread(self, count: int) -> "Front":
        """Pick a few designs: the best in each objective, and then the furthest from those.

        Args:
            count: The most designs to pick.
        """
        if checks.whole("count", count, 1) >= len(self):
            return self
        costs = self.f.reshape(len(self), -1) * self._log.problem.layout.signs
        return Front(self._log, self._rows[np.sort(spread_out(costs, count))])

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> FrontPoint: ...
    @overload
    def __getitem__(self, index: slice) -> "Front": ...
    def __getitem__(self, index: int | slice) -> "FrontPoint | Front":
        if isinstance(index, slice):
            return Front(self._log, self._rows[index])
        log, problem, row = self._log, self._log.problem, int(self._rows[index])
        x, outputs = read_only(log.x(row, row + 1)[0]), read_only(log.outputs(row, row + 1)[0])
        return FrontPoint(
            id=int(log.ids(row, row + 1)[0]),
            x=x,
            params=problem.params(x),
            f=problem.layout.f(outputs),
            ineq=outputs[problem.layout.ineq],
            eq=outputs[problem.layout.eq],
            outputs=outputs_of(log, row),
            folder=log.folder(row),
        )

    def __repr__(self) -> str:
        return f"<Front of {len(self):,} design{'s' * (len(self) != 1)}>"


def rows_of(front: Front) -> Indices:
    """Give the designs' rows in the history."""
    return front._rows

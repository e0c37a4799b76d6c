"""The record of every finished evaluation."""

from array import array
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from askopt.core import Floats, Problem
from askopt.study.results.sources import Sources

ADDED = -1  # the id of a result that came from elsewhere


@attrs.frozen(eq=False)
class Rows:
    """Results. The reasons and the notes are keyed by their place among these rows.

    In what a user has told, an empty `x` says that the points were run as they were handed out.
    """

    ids: list[int]
    x: Floats
    outputs: Floats
    reasons: dict[int, str]
    notes: dict[int, Any]

    def only(self, rows: list[int]) -> "Rows":
        """Keep some of the rows."""
        reasons, notes = (_picked(table, rows) for table in (self.reasons, self.notes))
        ids, x = [self.ids[row] for row in rows], self.x[rows] if len(self.x) else self.x
        return Rows(ids, x, self.outputs[rows], reasons, notes)


class Log:
    """The append-only store behind `History`.

    Its arrays grow in place by a sixteenth at a time, and reads copy, so no view pins them.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.clear()

    def clear(self) -> None:
        """Drop every row."""
        self.reasons: dict[int, str] = {}
        self.notes: dict[int, Any] = {}
        self.sources = Sources()
        self._ids, self._x, self._outputs = array("q"), array("d"), array("d")
        self._best: int | None = None
        self._best_key: tuple[float, ...] = (np.inf, np.inf)
        self._scanned = 0

    def __len__(self) -> int:
        return len(self._ids)

    def append(self, rows: Rows) -> None:
        """Add rows. A failed one has NaN for f."""
        for ours, theirs in ((self.reasons, rows.reasons), (self.notes, rows.notes)):
            ours.update((len(self) + row, value) for row, value in theirs.items())
        self._x.frombytes(rows.x.tobytes())
        self._outputs.frombytes(rows.outputs.tobytes())
        self._ids.extend(rows.ids)

    def append_one(self, id: int, x: bytes, outputs: list[float]) -> None:
        """Add one row, given its point as raw floats."""
        self._x.frombytes(x)
        self._outputs.fromlist(outputs)
        self._ids.append(id)

    def ids(self, start: int, stop: int) -> NDArray[np.int64]:
        """Copy out the ids of some rows."""
        return np.array(self._ids[start:stop], dtype=np.int64)

    def x(self, start: int, stop: int) -> Floats:
        """Copy out the points of some rows."""
        return _rows(self._x, self.problem.size, start, stop)

    def outputs(self, start: int, stop: int) -> Floats:
        """Copy out (f, ineq..., eq...) of some rows."""
        return _rows(self._outputs, self.problem.n_outputs, start, stop)

    def since(self, start: int) -> Rows:
        """Copy out the rows from `start` on."""
        x, outputs = self.x(start, stop := len(self)), self.outputs(start, stop)
        reasons, notes = (_picked(t, range(start, stop)) for t in (self.reasons, self.notes))
        return Rows(self._ids[start:].tolist(), x, outputs, reasons, notes)

    def best(self) -> int | None:
        """Find the best row, looking only at those that are new since the last call."""
        start, stop = self._scanned, len(self)
        if start < stop:
            violation, cost = self.problem.layout.standing(self.outputs(start, stop))
            ids = self.ids(start, stop)  # they break ties, so that the order of the tells does not
            row = int(np.lexsort((ids, cost, violation))[0])
            if (key := (violation[row], cost[row], ids[row])) < self._best_key:
                self._best, self._best_key = start + row, key
            self._scanned = stop
        return self._best


def _rows(flat: "array[float]", width: int, start: int, stop: int) -> Floats:
    return np.frombuffer(flat[start * width : stop * width]).reshape(-1, width)


def _picked(table: dict[int, Any], rows: Sequence[int]) -> dict[int, Any]:
    return {new: table[row] for new, row in enumerate(rows) if row in table} if table else {}

"""The record of every finished evaluation."""

from array import array
from collections.abc import Sequence
from copy import deepcopy
from os import PathLike
from typing import TYPE_CHECKING, Any, TextIO

import attrs
import numpy as np
from numpy.typing import NDArray

from askopt.core import Floats, Mask, Problem, import_extra
from askopt.core.population import excess_of
from askopt.study.results import csv_writer
from askopt.study.results.sources import Sources

if TYPE_CHECKING:
    import pandas

ADDED = -1  # the id of a result that came from elsewhere


@attrs.frozen(eq=False)
class Rows:
    """Some rows of a log. The reasons and the notes are keyed by their place among these rows."""

    ids: list[int]
    x: Floats
    outputs: Floats
    reasons: dict[int, str]
    notes: dict[int, Any]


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

    def append(self, ids: Sequence[int], x: Floats, outputs: Floats) -> None:
        """Add rows. A failed one has NaN for f."""
        self._x.frombytes(x.tobytes())
        self._outputs.frombytes(outputs.tobytes())
        self._ids.extend(ids)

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
        stop = len(self)
        rows = range(start, stop)
        return Rows(
            self._ids[start:].tolist(),
            self.x(start, stop),
            self.outputs(start, stop),
            {row - start: self.reasons[row] for row in rows if row in self.reasons},
            {row - start: self.notes[row] for row in rows if row in self.notes},
        )

    def best(self) -> int | None:
        """Find the best row, looking only at those that are new since the last call."""
        start, stop = self._scanned, len(self)
        if start < stop:
            outputs, ids = self.outputs(start, stop), self.ids(start, stop)
            cost = -outputs[:, 0] if self.problem.maximize else outputs[:, 0]
            violation = total_violation(self.problem, outputs)
            # The id breaks ties, so that the order of the tells does not. NaN sorts last.
            row = int(np.lexsort((ids, cost, violation))[0])
            if (key := (violation[row], cost[row], ids[row])) < self._best_key:
                self._best, self._best_key = start + row, key
            self._scanned = stop
        return self._best


def total_violation(problem: Problem, outputs: Floats) -> Floats:
    """Sum the broken constraints of rows of (f, ineq..., eq...); NaN where f is."""
    with np.errstate(over="ignore"):
        total = excess_of(outputs[:, 1:], np.array(problem.eq_tolerance)).sum(axis=1)
    return np.where(np.isnan(outputs[:, 0]), np.nan, total)


def _rows(flat: "array[float]", width: int, start: int, stop: int) -> Floats:
    return np.frombuffer(flat[start * width : stop * width]).reshape(-1, width)


class History:
    """Every finished evaluation and added result, in the order they came, as columns.

    It is a live view, and each column is a fresh copy: read it once, not once per row.
    """

    def __init__(self, log: Log) -> None:
        self._log = log

    def __len__(self) -> int:
        return len(self._log)

    def __repr__(self) -> str:
        return f"<History of {len(self)} results, {len(self._log.reasons)} failed>"

    @property
    def problem(self) -> Problem:
        """The problem, for the names of the columns."""
        return self._log.problem

    @property
    def id(self) -> NDArray[np.int64]:
        """The candidates' ids, and −1 for a result that was added."""
        return self._log.ids(0, len(self))

    @property
    def x(self) -> Floats:
        """The points that were run, of shape (rows, n)."""
        return self._log.x(0, len(self))

    @property
    def f(self) -> Floats:
        """The objective in the user's sign, and NaN for a failure."""
        return self._outputs()[:, 0].copy()

    @property
    def ineq(self) -> Floats:
        """The inequality constraints, one column each."""
        return self._outputs()[:, 1 : 1 + self.problem.n_ineq]

    @property
    def eq(self) -> Floats:
        """The equality constraints, one column each."""
        return self._outputs()[:, 1 + self.problem.n_ineq :]

    @property
    def violation(self) -> Floats:
        """The sum of each positive ineq and each |eq| beyond its tolerance; NaN for a failure."""
        return total_violation(self.problem, self._outputs())

    @property
    def feasible(self) -> Mask:
        """Which rows succeeded and meet every constraint."""
        return np.equal(self.violation, 0)

    @property
    def failed(self) -> Mask:
        """Which rows failed."""
        return np.isnan(self.f)

    @property
    def added(self) -> Mask:
        """Which rows came from `add`, and cost no budget."""
        return np.equal(self.id, ADDED)

    @property
    def best_f(self) -> Floats:
        """The best feasible objective up to each row, and NaN before there is one."""
        better = np.fmax if self.problem.maximize else np.fmin
        return better.accumulate(np.where(self.feasible, self.f, np.nan))

    @property
    def reason(self) -> list[str]:
        """Why each row failed, and "" for a success."""
        return [self._log.reasons.get(row, "") for row in range(len(self))]

    @property
    def source(self) -> list[str]:
        """What proposed each row: an algorithm or a part of one, or "add", "enqueue", "random" for
        a worker that would have been idle, or "reserve" at the end of a noisy run.
        """
        return [self._log.sources.of(id) for id in self.id.tolist()]

    @property
    def info(self) -> list[Any]:
        """The note that was told with each row, or None."""
        notes = self._log.notes
        return [deepcopy(notes[row]) if row in notes else None for row in range(len(self))]

    def to_csv(self, file: str | PathLike[str] | TextIO) -> None:
        """Write the history as UTF-8 CSV, to a path or an open text file.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        csv_writer.write_csv(csv_writer.columns(self), file)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Give the history as a pandas table. It needs the `pandas` extra."""
        import_extra("pandas", "pandas", "to_dataframe()")
        import pandas

        return pandas.DataFrame(csv_writer.columns(self))

    def _outputs(self) -> Floats:
        return self._log.outputs(0, len(self))

"""The record of every finished evaluation."""

import os
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from askopt.core import Floats, Indices, Mask, Problem
from askopt.core.fronts import BLOCK, beats, most_balanced, unbeaten
from askopt.core.scoring import MAX_CURVE
from askopt.study.results.set_ups import SetUps
from askopt.study.results.sources import Sources

# Why a row that is within the problem's bounds cannot be the best.
OUTDATED, UNSCORED = "it was run with an earlier model", "it lacks an output that the goals need"
ADDED = -1  # the id of a result that came from elsewhere


class Details(NamedTuple):
    """What is recorded of a run beside its design and its row. The times are Unix times."""

    started: float | None = None
    ended: float | None = None
    named: dict[str, Any] | None = None  # every output, as plain data or a long array
    folder: str | None = None
    set_up: str | None = None  # its fingerprint; None in a new result is today's
    shelved: dict[str, Any] | None = None  # numbers that only earlier goals have a use for

    @property
    def has_a_cut_curve(self) -> bool:
        """Whether the program may have given more of a curve than is recorded."""
        return any(np.size(v) >= 2 * MAX_CURVE for v in (self.named or {}).values())

    @property
    def numbers(self) -> dict[str, float]:
        """The outputs that are no curves."""
        return {k: v for k, v in (self.named or {}).items() if isinstance(v, int | float)}


@attrs.frozen(eq=False)
class Rows:
    """Results. The dicts are keyed by place among these rows; `unfit` says why a point does not fit
    the problem.

    In what a user has told, an empty `x` says that the points were run as they were handed out.
    """

    ids: list[int]
    x: Floats
    outputs: Floats
    reasons: dict[int, str]
    notes: dict[int, Any]
    unfit: dict[int, str] = attrs.Factory(dict)
    details: dict[int, Details] = attrs.Factory(dict)

    def only(self, rows: list[int]) -> "Rows":
        """Keep some of the rows."""
        ids, x = [self.ids[row] for row in rows], self.x[rows] if len(self.x) else self.x
        return Rows(ids, x, self.outputs[rows], *(_picked(table, rows) for table in _tables(self)))

    def judged(self, set_ups: SetUps) -> "Rows":
        """Mark the rows that another set-up has made, and no others, as outdated."""
        unfit = {row: reason for row, reason in self.unfit.items() if reason != OUTDATED}
        unfit |= {r: OUTDATED for r, d in self.details.items() if not set_ups.is_today(d.set_up)}
        return self if unfit == self.unfit else attrs.evolve(self, unfit=unfit)

    def made_by(self, set_ups: Mapping[int, str]) -> "Rows":
        """Give some rows a set-up, unless they have one."""
        details = dict(self.details)
        for row, fingerprint in set_ups.items():
            known = details.get(row, Details())
            details[row] = known._replace(set_up=known.set_up or fingerprint)
        return attrs.evolve(self, details=details)

    def outdated(self) -> set[int]:
        """Find the rows of another set-up than today's."""
        return {row for row, reason in self.unfit.items() if reason == OUTDATED}

    def current(self) -> "Rows":
        """Keep the rows of today's set-up."""
        return self.only([r for r in range(len(self.ids)) if self.unfit.get(r) != OUTDATED])

    def fitting(self) -> "Rows":
        """Keep the rows that fit the problem."""
        return (
            self.only([r for r in range(len(self.ids)) if r not in self.unfit])
            if self.unfit
            else self
        )


class Log:
    """The append-only store behind `History`.

    Its arrays grow in place by a sixteenth at a time, and reads copy, so no view pins them.
    """

    set_ups = SetUps()
    home: Path | None = None  # the folder of the study file
    revised_at: int | None = None  # its length at the last revision
    restated_at = 0  # and at the last one of the problem, rather than of the set-up

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # By a choice's name, options that a revision has removed. Their indices follow the others.
        self.retired: dict[str, list[Any]] = {}
        self.clear()

    def clear(self) -> None:
        """Drop every row."""
        self.reasons: dict[int, str] = {}
        self.notes: dict[int, Any] = {}
        self.unfit: dict[int, str] = {}
        self.details: dict[int, Details] = {}
        self.sources = Sources()
        self._ids, self._x, self._outputs = array("q"), array("d"), array("d")
        self._best: int | None = None
        self._best_key: tuple[float, ...] = (np.inf, np.inf)
        self._scanned = 0
        self._front = Unbeaten(self)

    def __len__(self) -> int:
        return len(self._ids)

    def append(self, rows: Rows) -> None:
        """Add rows. A failed one has NaN for f."""
        for ours, theirs in zip(_tables(self), _tables(rows), strict=True):
            if theirs:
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

    def outputs(self, start: int = 0, stop: int | None = None) -> Floats:
        """Copy out (f, ineq..., eq...) of some rows, or of all."""
        stop = len(self) if stop is None else stop
        return _rows(self._outputs, self.problem.n_outputs, start, stop)

    def folder(self, row: int) -> str | None:
        """Find the folder of a run, if it is still there."""
        if not (folder := self.details.get(row, Details()).folder):
            return None
        # Format 2 has the whole path, which leads nowhere once the study has been moved.
        moved = [str(self.home.joinpath(*Path(folder).parts[-2:]))] if self.home else []
        return next(filter(os.path.isdir, [folder, *moved]), None)

    def set_up(self, row: int) -> str:
        """Give the fingerprint of a row's set-up, or today's if it counts as that."""
        own = self.details.get(row, Details()).set_up
        return own if own and not self.set_ups.is_today(own) else self.set_ups.today.fingerprint

    def since(self, start: int) -> Rows:
        """Copy out the rows from `start` on."""
        x, outputs = self.x(start, stop := len(self)), self.outputs(start, stop)
        tables = (_picked(table, range(start, stop)) for table in _tables(self))
        return Rows(self._ids[start:].tolist(), x, outputs, *tables)

    def fits(self, start: int, stop: int) -> Mask:
        """Mark which of some rows fit the problem."""
        if not self.unfit:
            return np.ones(stop - start, dtype=bool)
        return np.array([row not in self.unfit for row in range(start, stop)], dtype=bool)

    def outdated(self) -> Mask:
        """Mark the rows of another set-up than today's."""
        return np.isin(
            np.arange(len(self)), [r for r, why in self.unfit.items() if why == OUTDATED]
        )

    def usable_outputs(self, start: int, stop: int) -> Floats:
        """Copy out the outputs of some rows, with those that do not fit as failures."""
        outputs = self.outputs(start, stop)
        return np.where(self.fits(start, stop)[:, None], outputs, np.nan) if self.unfit else outputs

    def best(self) -> int | None:
        """Find the best row, looking only at those that are new since the last call.

        With several objectives, that is the most balanced one of the front, if there is a front.
        """
        if self.problem.n_objectives > 1 and len(rows := self.front()):
            return int(rows[most_balanced(self._front.costs)])
        start, stop = self._scanned, len(self)
        if start < stop:
            violation, cost = self.problem.layout.standing(self.usable_outputs(start, stop))
            ids = self.ids(start, stop)  # they break ties, so that the order of the tells does not
            row = int(np.lexsort((ids, cost, violation))[0])
            if (key := (violation[row], cost[row], ids[row])) < self._best_key:
                self._best, self._best_key = start + row, key
            self._scanned = stop
        return self._best

    def front(self) -> Indices:
        """Find the feasible rows that no other dominates, in the order of their first cost.

        With one objective that is the best row alone. With noise there is none, since a sample
        may be lucky.
        """
        if self.problem.n_objectives == 1:
            row = None if self.problem.noisy else self.best()
            return np.array([row] if row is not None and not self._best_key[0] else [], np.intp)
        self._front.read_to(len(self))
        return self._front.rows


class Unbeaten:
    """The front of a log's first rows. A further row is compared with the front alone.

    Designs with equal costs all belong to it, but one that was run twice counts once.
    """

    def __init__(self, log: Log) -> None:
        self._log, self._read = log, 0
        self.rows: Indices = np.empty(0, dtype=np.intp)
        self.costs: Floats = np.empty((0, log.problem.n_objectives))
        self._ids, self._hashes = np.empty((2, 0), dtype=np.int64)

    def read_to(self, stop: int) -> bool:
        """Take in the rows before `stop`, and say whether one of them has joined the front."""
        log, layout, first, self._read = self._log, self._log.problem.layout, self._read, stop
        for start in range(first, stop, BLOCK):
            outputs = log.usable_outputs(start, end := min(start + BLOCK, stop))
            new, costs = np.flatnonzero(layout.standing(outputs)[0] == 0), layout.costs(outputs)
            new = new[unbeaten(costs[new])]
            if len(new := new[~beats(self.costs, costs[new]).any(axis=0)]):
                self._join(start + new, costs[new], log.ids(start, end)[new])
        return first < stop and bool((self.rows >= first).any())

    def _join(self, rows: Indices, costs: Floats, ids: NDArray[np.int64]) -> None:
        stays, hashes = unbeaten(self.costs, costs), np.array([*map(self._hash, rows.tolist())])
        rows, costs = np.append(self.rows[stays], rows), np.vstack([self.costs[stays], costs])
        ids, hashes = np.append(self._ids[stays], ids), np.append(self._hashes[stays], hashes)
        order = np.lexsort((ids, *costs.T[::-1]))  # ids break ties, so the tells' order does not
        order = order[np.sort(np.unique(hashes[order], return_index=True)[1])]
        self.rows, self.costs = rows[order], costs[order]
        self._ids, self._hashes = ids[order], hashes[order]

    def _hash(self, row: int) -> int:
        return hash(self._log.x(row, row + 1).tobytes() + self._log.outputs(row, row + 1).tobytes())


def _rows(flat: "array[float]", width: int, start: int, stop: int) -> Floats:
    return np.frombuffer(flat[start * width : stop * width]).reshape(-1, width)


def _tables(holder: Rows | Log) -> tuple[dict[int, Any], ...]:
    return holder.reasons, holder.notes, holder.unfit, holder.details


def _picked(table: dict[int, Any], rows: Sequence[int]) -> dict[int, Any]:
    return {new: table[row] for new, row in enumerate(rows) if row in table} if table else {}

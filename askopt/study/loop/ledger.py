"""The account of ids: which are pending, which have finished, and with what result."""

from array import array
from itertools import repeat
from typing import Any

import attrs
import numpy as np

from askopt.core import Floats, InputError, Problem, brief
from askopt.study.candidates import Candidate
from askopt.study.loop.point_groups import Ticket, points_of
from askopt.study.results.history import ADDED, Log, Rows, total_violation


@attrs.frozen(eq=False)
class Report:
    """The checked arguments of one `tell` or `fail`, with a row for each id."""

    ids: list[int]
    claimed: Floats | None  # the points that the candidates carry
    outputs: Floats
    reasons: dict[int, str]  # by row, for those that failed
    ran: Floats | None = None
    notes: list[Any] | None = None

    def only(self, rows: list[int]) -> "Report":
        """Keep some of the rows."""
        return Report(
            [self.ids[row] for row in rows],
            None if self.claimed is None else np.atleast_2d(self.claimed)[rows],
            self.outputs[rows],
            {new: self.reasons[row] for new, row in enumerate(rows) if row in self.reasons},
            None if self.ran is None else self.ran[rows],
            self.notes and [self.notes[row] for row in rows],
        )


class Ledger:
    """Gives out ids, and writes each one's result to the log exactly once."""

    def __init__(self, problem: Problem) -> None:
        self.log, self._problem = Log(problem), problem
        self._sign = -1.0 if problem.maximize else 1.0
        self._target_cost: float | None = None
        self.clear()

    def clear(self) -> None:
        """Forget every id and result."""
        self.log.clear()
        self.pending: dict[int, Ticket] = {}
        self.released: list[int] = []  # to be handed out again, if they are still pending
        self.issued = self.evaluations = self.failures = 0
        self.target_reached = False
        self._row_of = array("i")  # each id's row of the log, once it has finished

    def aim_at(self, target: float | None) -> None:
        """Set the target, and see whether a result already meets it."""
        self._target_cost = None if target is None else self._sign * target
        self.target_reached = False
        if target is not None:
            self._check_target(self.log.outputs(0, len(self.log)))

    def take_over(self, rows: Rows, issued: int) -> None:
        """Record rows from a study file, whose ids are below `issued`."""
        self._row_of.extend(repeat(-1, issued - self.issued))
        self.issued, first = issued, len(self.log)
        self._record(rows.ids, rows.x, rows.outputs, rows.reasons, rows.notes)
        for row, id in enumerate(rows.ids, first):
            if id != ADDED:
                self._row_of[id] = row
        self.evaluations += len(rows.ids) - rows.ids.count(ADDED)
        self.failures += sum(rows.ids[row] != ADDED for row in rows.reasons)

    def issue(self, tickets: list[Ticket]) -> range:
        """Make the tickets pending, under the next ids."""
        first = self.issued
        self.pending.update(enumerate(tickets, first))
        self._row_of.fromlist([-1] * len(tickets))
        lot = None
        for id, ticket in enumerate(tickets, first):
            if ticket[0] is not lot:
                self.log.sources.note(id, (lot := ticket[0]).source)
        self.issued += len(tickets)
        return range(first, self.issued)

    def add(
        self, x: Floats, outputs: Floats, reasons: dict[int, str], notes: list[Any] | None = None
    ) -> None:
        """Record results from elsewhere."""
        self._record([ADDED] * len(x), x, outputs, reasons, dict(enumerate(notes or ())))

    def finish(self, report: Report) -> tuple[list[Ticket], Report]:
        """Record the rows that are news, and give them with their tickets. It is all or nothing."""
        if len(self.pending.keys() & report.ids) < len(report.ids):
            report = report.only(self._new_rows(report))
        tickets = [self.pending[id] for id in report.ids]
        asked = points_of(tickets, self._problem.size)
        if report.claimed is not None and report.claimed.tobytes() != asked.tobytes():
            raise InputError(
                "what must come from this optimizer, got other points under the ids "
                f"{brief(report.ids)}. Bring in results from elsewhere with add()."
            )

        first, x = len(self.log), asked if report.ran is None else report.ran
        notes = dict(enumerate(report.notes or ()))
        self._record(report.ids, x, report.outputs, report.reasons, notes)
        for row, id in enumerate(report.ids, first):
            self._row_of[id] = row
            del self.pending[id]
        self.evaluations += len(tickets)
        self.failures += len(report.reasons)
        return tickets, report

    def finish_ordinary(self, candidate: Candidate, outputs: list[float]) -> Ticket | None:
        """Record one success without NumPy's overhead, or give None if anything is unusual."""
        promising = self._target_cost is not None and self._sign * outputs[0] <= self._target_cost
        if promising and max(outputs[1 : 1 + self._problem.n_ineq], default=0) <= 0:
            return None
        id, x = candidate.id, candidate.x.tobytes()
        ticket = self.pending.get(id)
        if ticket is None or ticket[0].x[ticket[1]].tobytes() != x:
            return None
        self._row_of[id] = len(self.log)
        self.log.append_one(id, x, outputs)
        self.evaluations += 1
        return self.pending.pop(id)

    def _record(
        self,
        ids: list[int],
        x: Floats,
        outputs: Floats,
        reasons: dict[int, str],
        notes: dict[int, Any],
    ) -> None:
        first = len(self.log)
        self.log.append(ids, x, outputs)
        if reasons:
            self.log.reasons.update((first + row, reason) for row, reason in reasons.items())
        if notes:
            self.log.notes.update((first + row, note) for row, note in notes.items())
        self._check_target(outputs)

    def _check_target(self, outputs: Floats) -> None:
        if self._target_cost is not None:
            good = self._sign * outputs[:, 0] <= self._target_cost
            if good.any() and (total_violation(self._problem, outputs[good]) == 0).any():
                self.target_reached = True

    def _new_rows(self, report: Report) -> list[int]:
        """Find the rows that are news, refusing unknown ids and contradictions."""
        new: dict[int, int] = {}
        outputs, ran = report.outputs, report.ran
        for i, id in enumerate(report.ids):
            check_issued(id, self.issued)
            if id in self.pending:
                first = new.setdefault(id, i)
                earlier, earlier_x = outputs[first], None if ran is None else ran[first]
            else:
                row = self._row_of[id]
                earlier, earlier_x = self.log.outputs(row, row + 1)[0], self.log.x(row, row + 1)[0]
            check_same_result(id, earlier, outputs[i])
            if ran is not None and earlier_x is not None and (earlier_x != ran[i]).any():
                raise _contradiction(id, *(f"x={brief(x.tolist())}" for x in (earlier_x, ran[i])))
        return list(new.values())


def check_issued(id: int, issued: int, name: str = "what") -> None:
    """Refuse an id that was never handed out."""
    if not 0 <= id < issued:
        known = f"from 0 to {issued - 1}" if issued else "none yet"
        raise InputError(f"{name} must be an id that ask() gave ({known}), got {id}.")


def check_same_result(id: int, earlier: Floats, now: Floats) -> None:
    """Refuse a second, different row of outputs for an id. Any two failures agree."""
    if not ((np.isnan(earlier[0]) and np.isnan(now[0])) or np.array_equal(earlier, now)):
        raise _contradiction(id, _described(earlier), _described(now))


def _described(outputs: Floats) -> str:
    if np.isnan(outputs[0]):
        return "a failure"
    constraints = f" with constraints {brief(outputs[1:].tolist())}" if len(outputs) > 1 else ""
    return f"f={outputs[0]}{constraints}"


def _contradiction(id: int, earlier: str, now: str) -> InputError:
    return InputError(
        f"Candidate {id} already has {earlier}, got {now}. A finished evaluation cannot change; "
        "bring in a further result with add() or askopt import."
    )

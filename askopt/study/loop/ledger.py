"""The account of ids: which are pending, which have finished, and with what result."""

from array import array
from itertools import repeat

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, InputError, Layout, Problem, brief
from askopt.study.candidates import Candidate
from askopt.study.loop.point_groups import Ticket, points_of
from askopt.study.results.log import ADDED, UNSCORED, Log, Rows


class Ledger:
    """Gives out ids, and writes each one's result to the log exactly once.

    `evaluations` and `failures` count what the budget has paid for; the `free` ids cost nothing.
    `has_succeeded` and `failed_today` are about the runs of today's set-up.
    """

    free: frozenset[int] = frozenset()
    has_succeeded, failed_today = False, 0

    def __init__(self, problem: Problem) -> None:
        self.log, self._problem = Log(problem), problem
        self._layout = problem.layout
        self._target_cost: float | None = None
        self.clear()

    def clear(self) -> None:
        """Forget every id and result."""
        self.log.clear()
        self.pending: dict[int, Ticket] = {}
        self.released: list[int] = []  # to be handed out again, if they are still pending
        self.issued = self.evaluations = self.failures = self.failed_today = self.withdrawn = 0
        self.target_reached = self.has_succeeded = False
        self._row_of = array("i")  # each id's row of the log, once it has finished

    @property
    def spent(self) -> int:
        """The part of the budget that is used up, by finished and by pending candidates."""
        free = len(self.free & self.pending.keys()) if self.free else 0
        return self.evaluations + len(self.pending) - free

    def aim_at(self, target: float | None) -> None:
        """Set the target, and see whether a result already meets it."""
        self._target_cost = None if target is None else self._layout.sign * target
        self.target_reached = False
        if target is not None:
            self._check_target(self.log.usable_outputs(0, len(self.log)))

    def record(self, rows: Rows, issued: int = 0) -> None:
        """Write rows to the log. Those of a study file may have later ids, up to `issued`."""
        self._row_of.extend(repeat(-1, issued - self.issued))
        self.issued = max(self.issued, issued)
        for row, id in enumerate(rows.ids, len(self.log)):
            if id != ADDED:
                self._row_of[id] = row
        self.log.append(rows)
        today = rows.current() if rows.unfit else rows
        failed = sum(today.ids[row] != ADDED for row in today.reasons)
        unscored = sum(why == UNSCORED and today.ids[r] != ADDED for r, why in today.unfit.items())
        self.has_succeeded |= len(today.ids) - today.ids.count(ADDED) > failed + unscored
        self.failed_today += failed
        free = len(self.free.intersection(rows.ids)) if self.free else 0
        self.evaluations += len(rows.ids) - rows.ids.count(ADDED) - free
        self.failures += sum(
            rows.ids[r] != ADDED and rows.ids[r] not in self.free for r in rows.reasons
        )
        self._check_target(rows.fitting().outputs)

    def issue(self, tickets: list[Ticket]) -> range:
        """Make the tickets pending, under the next ids."""
        first = self.issued
        self.pending.update(enumerate(tickets, first))
        self._row_of.fromlist([-1] * len(tickets))
        group = None
        for id, ticket in enumerate(tickets, first):
            if ticket[0] is not group:
                self.log.sources.note(id, (group := ticket[0]).source)
        self.issued += len(tickets)
        return range(first, self.issued)

    def finish(self, told: Rows, claimed: Floats | None) -> tuple[list[Ticket], Rows]:
        """Record the rows that are news, and give them with their tickets. It is all or nothing.

        `claimed` are the points that the candidates carry, unless only their ids were told.
        """
        if len(self.pending.keys() & told.ids) < len(told.ids):
            told = told.only(new := self._new_rows(told))
            claimed = None if claimed is None else np.atleast_2d(claimed)[new]
        tickets = [self.pending[id] for id in told.ids]
        asked = points_of(tickets, self._problem.size)
        if claimed is not None and claimed.tobytes() != asked.tobytes():
            raise InputError(
                "what must come from this optimizer, got other points under the ids "
                f"{brief(told.ids)}. Bring in results from elsewhere with add()."
            )
        if self.log.revised_at is not None or (len(told.x) and self._problem.require):
            told = attrs.evolve(told, unfit=self._problem.misfits(told.x if len(told.x) else asked))
        if out := (set_ups := self.log.set_ups).out:
            told = told.made_by({row: out[id] for row, id in enumerate(told.ids) if id in out})
        if told.details:
            told = told.judged(set_ups)
        self.record(told if len(told.x) else attrs.evolve(told, x=asked))
        for id in told.ids:
            del self.pending[id]
        return tickets, told

    def point_of(self, id: int) -> Floats:
        """Give the design of an id, pending or finished."""
        check_issued(id, self.issued)
        if id in self.pending:
            return np.asarray(points_of([self.pending[id]], self._problem.size)[0])
        if (row := self._row_of[id]) < 0:
            raise withdrawn(id)
        return np.asarray(self.log.x(row, row + 1)[0])

    def finish_ordinary(self, candidate: Candidate, outputs: list[float]) -> Ticket | None:
        """Record one success without NumPy's overhead, or give None if anything is unusual."""
        if (target := self._target_cost) is not None:
            promising = self._layout.sign * outputs[OBJECTIVE] <= target
            if promising and max(outputs[self._layout.ineq], default=0) <= 0:
                return None
        id, x = candidate.id, candidate.x.tobytes()
        ticket = self.pending.get(id)
        if ticket is None or ticket[0].x[ticket[1]].tobytes() != x:
            return None
        self._row_of[id] = len(self.log)
        self.log.append_one(id, x, outputs)
        self.evaluations, self.has_succeeded = self.evaluations + 1, True
        return self.pending.pop(id)

    def _check_target(self, outputs: Floats) -> None:
        if self._target_cost is not None:
            good = self._layout.sign * outputs[:, OBJECTIVE] <= self._target_cost
            if good.any() and (self._layout.standing(outputs[good])[0] == 0).any():
                self.target_reached = True

    def _new_rows(self, told: Rows) -> list[int]:
        """Find the rows that are news, refusing unknown ids and contradictions."""
        new: dict[int, int] = {}
        outputs, ran = told.outputs, told.x if len(told.x) else None
        for i, id in enumerate(told.ids):
            check_issued(id, self.issued)
            if id in self.pending:
                first = new.setdefault(id, i)
                earlier, earlier_x = outputs[first], None if ran is None else ran[first]
            else:
                if (row := self._row_of[id]) < 0:
                    raise withdrawn(id)
                earlier, earlier_x = self.log.outputs(row, row + 1)[0], self.log.x(row, row + 1)[0]
            check_same_result(self._layout, id, earlier, outputs[i])
            if ran is not None and earlier_x is not None and (earlier_x != ran[i]).any():
                raise _contradiction(id, *(f"x={brief(x.tolist())}" for x in (earlier_x, ran[i])))
        return list(new.values())


def check_issued(id: int, issued: int, name: str = "what") -> None:
    """Refuse an id that was never handed out."""
    if not 0 <= id < issued:
        known = f"from 0 to {issued - 1}" if issued else "none yet"
        raise InputError(f"{name} must be an id that ask() gave ({known}), got {id}.")


def withdrawn(id: int) -> InputError:
    """Make the error for an id that is neither pending nor finished."""
    return InputError(
        f"Candidate {id} was abandoned, and withdrawn since it does not fit the revised study. "
        "Bring its result in with add(..., strict=False) or askopt import."
    )


def check_same_result(layout: Layout, id: int, earlier: Floats, now: Floats) -> None:
    """Refuse a second, different row of outputs for an id. Any two failures agree."""
    if not ((layout.failed(earlier) and layout.failed(now)) or np.array_equal(earlier, now)):
        raise _contradiction(id, _described(layout, earlier), _described(layout, now))


def _described(layout: Layout, row: Floats) -> str:
    constraints = row[layout.constraints].tolist()
    text = f"f={np.asarray(layout.f(row)).tolist()}"
    text += f" with constraints {brief(constraints)}" * bool(constraints)
    return "a failure" if layout.failed(row) else text


def _contradiction(id: int, earlier: str, now: str) -> InputError:
    return InputError(
        f"Candidate {id} already has {earlier}, got {now}. A finished evaluation cannot change; "
        "bring in a further result with add() or askopt import."
    )

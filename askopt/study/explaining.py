"""The end of a run with `explain=True`: when the search must stop, and what runs after it."""

import numpy as np

from askopt.core import Floats
from askopt.study.explanation.explanation import Explanation
from askopt.study.loop.ledger import Ledger
from askopt.study.loop.point_groups import Ticket
from askopt.study.loop.search import Search
from askopt.study.results.history import History
from askopt.study.results.sources import EXPLAIN
from askopt.study.results.status import Status


class Explainer:
    """Keeps the last `reserve` evaluations from the search, and spends them on differences.

    It plans only when no run is out, and from the log alone, so that a resume leaves no trace. In
    its methods, `left` is what the budget has left, and `stopped` says that the target or the
    patience has ended the search.
    """

    def __init__(self, ledger: Ledger, reserve: int) -> None:
        self._ledger, self.reserve = ledger, reserve
        self._plan: tuple[int, Floats] | None = None  # with the length of the log at the time

    def room(self, search: Search, left: int) -> int:
        """Give the evaluations that are the search's. The reserve is, while nothing needs it.

        Once a part is spent, the rest stays unspent, since a new best design would lack figures.
        """
        best, allowance = self._ledger.log.best(), self._allowance
        if search.differences and allowance > 0:
            return 0
        if left > self.reserve:
            return left - self.reserve
        if not left or left <= allowance < self.reserve:
            return 0
        return left * (best == search.explained or not (self._ledger.pending or len(self.due())))

    def note_a_turn(self, search: Search, left: int) -> None:
        """Hear that the search goes on. Within the reserve, the best design has needed nothing."""
        best = self._ledger.log.best() if left <= self.reserve else None
        if best is not None and best != search.explained:
            search.explained, search.changed = best, True

    def is_busy(self, search: Search, left: int, stopped: bool) -> bool:
        """Whether the search has ended, and runs are out or differences are due."""
        has_ended = stopped or search.finished or search.exhausted or not self.room(search, left)
        if not has_ended or self._ledger.log.best() is None:
            return False
        may_run = min(left, self._allowance) > 0
        return bool(self.awaited(stopped) or (may_run and (search.differences or len(self.due()))))

    def take(self, search: Search, left: int, stopped: bool, count: int) -> list[Ticket]:
        """Hand out up to `count` differences, if it is time for them."""
        if not self.is_busy(search, left, stopped):
            return []
        most, waits = min(left, self._allowance), search.differences or self.awaited(stopped)
        new = np.empty((0, self._ledger.log.problem.size)) if waits else self.due()[:most]
        return search.take_differences(min(count, most), new)

    def awaited(self, stopped: bool) -> set[int]:
        """Find the pending ids that will get a result. A stopped search drops abandoned ones."""
        ledger = self._ledger
        dropped = (id for id in ledger.released if ledger.log.sources.noted(id) != EXPLAIN)
        return ledger.pending.keys() - set(dropped if stopped else ())

    def shortfall(self, left: int) -> int:
        """Count the runs that the budget lacks for what is withheld now."""
        if left >= self._allowance or not len(self.due()):
            return 0
        return self._allowance - left

    def due(self) -> Floats:
        """Give the differences that the best design lacks."""
        log = self._ledger.log
        if (row := log.best()) is None:
            return np.empty((0, log.problem.size))
        if not self._plan or self._plan[0] != len(log):
            x, outputs = log.x(row, row + 1)[0], log.outputs(row, row + 1)[0]
            explanation = Explanation(History(log), x, outputs, Status.RUNNING)
            self._plan = len(log), explanation.missing_runs()
        return self._plan[1]

    @property
    def _allowance(self) -> int:
        """What is unspent of the reserve. It is whole again after a revision or a search's run."""
        ledger = self._ledger
        since = len(ledger.log) - (ledger.log.revised_at or 0) + len(ledger.pending)
        return self.reserve - min(ledger.log.sources.streak(EXPLAIN, ledger.issued), since)

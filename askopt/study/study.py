"""A run behind a lock: all that can be done to a study, once the arguments have been checked."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from threading import RLock
from typing import NamedTuple

import attrs
import numpy as np

from askopt.core import Floats
from askopt.study.candidates import Batch
from askopt.study.loop.ledger import check_issued
from askopt.study.results.log import ADDED, Rows
from askopt.study.run import Run
from askopt.study.storage.tables import Pending


class Notice(NamedTuple):
    """Words for the user. It `warns` if results have ceased to count."""

    text: str
    warns: bool = False


class Study:
    """A study in memory. A `StoredStudy` also keeps it in a file, and shares it."""

    path: Path | None = None
    has_a_loop = False  # which runs its candidates, so that other processes may wait for them
    notice: Notice | None = None  # of what has happened as it was opened

    def __init__(self, run: Run) -> None:
        self.run, self.lock = run, RLock()

    def close(self) -> None:
        """Let go of the file and of the pending candidates."""

    def reading(self) -> AbstractContextManager[object]:
        """Bring the run up to date, and hold it still."""
        return self.lock

    def writing(self, *, retry: bool = False) -> AbstractContextManager[object]:
        """Bring the run up to date, and keep what the block does to it."""
        return self.lock

    def together(self) -> AbstractContextManager[object]:
        """Let the block's calls share one write to the disk."""
        return self.lock

    def ask(self, n: int | None, *, detach: bool = False) -> Batch:
        """Hand out candidates."""
        with self.lock:
            return self.run.ask(n)

    def finish(self, told: Rows, claimed: Floats | None = None, *, retry: bool = False) -> None:
        """Record results. `claimed` are the points that their candidates carry."""
        with self.writing(retry=retry):
            self.run.finish(told, claimed, retry=retry)

    def add(self, rows: Rows) -> Rows:
        """Take in results from elsewhere, and give those that are new as they were recorded."""
        misfits = self.run.problem.misfits(rows.x)
        with self.writing():
            new = self._unknown_results(
                attrs.evolve(rows, ids=[ADDED] * len(rows.x), unfit=misfits)
            )
            return self.run.add(new) if new.ids else new

    def enqueue(self, x: Floats, *, unless_run: bool = False) -> int:
        """Put designs first in line, and count those that are new."""
        with self.writing():
            if len(x := self._unknown_points(self.run.not_yet_run(x) if unless_run else x)):
                self.run.enqueue(x)
            return len(x)

    def release(self, ids: Sequence[int]) -> None:
        """Have candidates handed out again. Finished ones are left alone."""
        with self.writing():
            ledger = self.run.ledger
            for id in ids:
                check_issued(id, ledger.issued)
            ledger.released += (ids := [id for id in ids if id in ledger.pending])
            self._hold(ids, release=True)

    def release_where(self, chosen: Callable[[Pending], bool]) -> int:
        """Choose candidates and release them in one step, so that no two processes both do."""
        with self.writing():
            self.release(ids := [each.id for each in self.pending_rows() if chosen(each)])
        return len(ids)

    def points_of(self, ids: Sequence[int]) -> Floats:
        """Give the designs of some ids, pending or finished."""
        with self.reading():
            return np.reshape(list(map(self.run.ledger.point_of, ids)), (len(ids), -1))

    def abandoned(self) -> list[int]:
        """List the pending candidates that the next `ask` gives again."""
        with self.reading():
            return self.run.released()

    def pending_rows(self) -> list[Pending]:
        """List the pending candidates as the file has them, with their holders and ages."""
        return []

    def run_elsewhere(self) -> int:
        """Count the candidates of other processes' loops that are not known to have gone."""
        return 0

    def _hold(self, ids: Sequence[int], *, detach: bool = False, release: bool = False) -> None:
        """Record candidates as this optimizer's, as nobody's, or as free to be handed out."""

    def _unknown_results(self, rows: Rows) -> Rows:
        return rows

    def _unknown_points(self, x: Floats) -> Floats:
        return x

"""Putting a search into a study file, and bringing it back without running the algorithm."""

import json
import warnings
from typing import Any

import numpy as np

from askopt.core import InputError
from askopt.core.errors import ResumeWarning
from askopt.study.algorithm_record import Absent, own_classes
from askopt.study.loop.point_groups import FIRST_SHARED_STREAM, PointGroup, Ticket
from askopt.study.noise.final_race import FinalRace
from askopt.study.results.log import ADDED
from askopt.study.run import Run
from askopt.study.storage.codec import decode_with, encode, known_classes
from askopt.study.storage.file import Pending, Snapshot, StudyFile, as_blob, from_blobs
from askopt.study.storage.upgrades import upgraded_queues

# Raise this when a saved field changes its meaning. Older searches are then warm-started.
LAYOUT = 1

_UNREADABLE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def snapshot_of(run: Run) -> Snapshot:
    """Encode a run's search."""
    search, ledger = run.search, run.ledger
    state = search.state if isinstance(run.algorithm, Absent) else _text(search.state)
    return Snapshot(
        LAYOUT, ledger.issued, len(ledger.log), _text(search.saved(ledger.pending)), state or "null"
    )


class Restorer:
    """Brings the search of a run, whose ledger is up to date, to where a file has it."""

    def __init__(self, run: Run, file: StudyFile) -> None:
        self._run, self._file = run, file
        self._classes = known_classes((run.algorithm, run.search.state, PointGroup, FinalRace))

    def restore(self, pending: list[Pending], *, switched: bool) -> None:
        """Go on exactly, or else warm-start. `switched` says that the state is another's."""
        run, snapshot = self._run, self._file.snapshot()
        try:
            if snapshot is None or snapshot.layout != LAYOUT:
                raise ValueError("it has another layout")
            run.ledger.pending = self._queues(snapshot, pending)
        except _UNREADABLE as error:
            run.begin_search()
            run.ledger.pending = self._adopted(pending)
            self._warm_start(f"The search in {self._file} could not be restored ({error}).")
            return
        if switched:
            self._warm_start(f"{self._file} was run with another algorithm.")
        elif isinstance(run.algorithm, Absent):
            run.search.state = snapshot.state
        else:
            try:
                run.search.state = decode_with(json.loads(snapshot.state), self._classes)
            except _UNREADABLE as error:
                search = run.search
                search.state = search.algorithm.start(search.scaling.space, search.rng)
                cause = (
                    error if own_classes(run.description) else "it is another release's, or damaged"
                )
                self._warm_start(f"The state in {self._file} could not be restored ({cause}).")

    def _queues(self, snapshot: Snapshot, pending: list[Pending]) -> dict[int, Ticket]:
        """Restore the queues, and redo the bookkeeping of what has happened since."""
        search, ledger = self._run.search, self._run.ledger
        saved = decode_with(upgraded_queues(json.loads(snapshot.queues)), self._classes)
        tickets = search.restore(saved, range(snapshot.issued, ledger.issued))
        rows, done = ledger.log.since(snapshot.results), 0
        for count, retry in self._file.batches(snapshot.results):
            part = slice(done, done := done + count)
            if rows.ids[part.start] == ADDED:
                search.add(rows.x[part].copy(), rows.outputs[part])
            elif retry:
                search.retry([tickets.pop(id) for id in rows.ids[part]])
            else:
                told = [tickets.pop(id) for id in rows.ids[part]]
                search.report(told, rows.outputs[part], rows.x[part])
        points = {id: as_blob(group.x[row]) for id, (group, row) in tickets.items()}
        if points != {candidate.id: candidate.x for candidate in pending}:
            raise ValueError("it does not match the pending candidates")
        return tickets

    def _adopted(self, pending: list[Pending]) -> dict[int, Ticket]:
        with self._file.parsing():
            x = from_blobs([candidate.x for candidate in pending], self._run.problem.size)
        streams = np.array([candidate.stream for candidate in pending], dtype=np.int64)
        tickets = self._run.search.adopt(x, streams - FIRST_SHARED_STREAM)
        return {candidate.id: ticket for candidate, ticket in zip(pending, tickets, strict=True)}

    def _warm_start(self, cause: str) -> None:
        run = self._run
        known = run.ledger.log.since(0)
        run.search.warm_start(known.x, known.outputs, run.ledger.pending.values())
        warnings.warn(
            f"{cause} All {len(known.ids):,} results are kept, and "
            f"{type(run.algorithm).__name__} warm-starts from them.",
            ResumeWarning,
            stacklevel=2,
        )


def _text(value: Any) -> str:
    try:
        return json.dumps(encode(value), separators=(",", ":"))
    except InputError as error:
        raise InputError(f"The algorithm's state and memos cannot be saved: {error}") from None

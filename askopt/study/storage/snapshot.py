"""Putting a search into a study file, and bringing it back without running the algorithm."""

import json
import warnings
from typing import Any

import numpy as np

from askopt.base.errors import ResumeWarning
from askopt.core import InputError
from askopt.study.algorithm_record import Absent, own_classes
from askopt.study.loop.point_groups import FIRST_SHARED_STREAM, PointGroup, Ticket
from askopt.study.loop.rounding import Rounding
from askopt.study.loop.state_updates import set_in_spaces
from askopt.study.noise.final_race import FinalRace
from askopt.study.results.log import ADDED
from askopt.study.run import Run
from askopt.study.storage.codec import decode_with, encode_by_columns, known_classes
from askopt.study.storage.file import UNPARSABLE, StudyFile
from askopt.study.storage.tables import Pending, Snapshot, as_blob, from_blobs
from askopt.study.storage.upgrades import upgraded_queues

# Raise this when a saved field changes its meaning. Older searches are then warm-started.
LAYOUT = 1


def snapshot_of(run: Run) -> Snapshot:
    """Encode a run's search."""
    search, ledger = run.search, run.ledger
    run.warn_of_a_changing_part()
    state = search.state if isinstance(run.algorithm, Absent) else _text(search.state)
    return Snapshot(
        LAYOUT, ledger.issued, len(ledger.log), _text(search.saved(ledger.pending)), state or "null"
    )


class Restorer:
    """Brings the search of a run, whose ledger is up to date, to where a file has it."""

    def __init__(self, run: Run, file: StudyFile) -> None:
        self._run, self._file = run, file
        self._classes = known_classes(
            (run.algorithm, run.search.state, PointGroup, FinalRace, Rounding)
        )

    def restore(self, pending: list[Pending], *, switched: bool) -> None:
        """Go on exactly, or else warm-start. `switched` says that the state is another's."""
        run, snapshot = self._run, self._file.snapshot()
        try:
            if snapshot is None or snapshot.layout != LAYOUT:
                raise ValueError("it is damaged, or has another layout")
            run.ledger.pending = self._queues(snapshot, pending)
        except UNPARSABLE as error:
            begin_anew(run, self._file, pending)
            self._warn(f"The search in {self._file} could not be restored ({error}).")
            return
        if switched:
            self._warm_start(f"{self._file} was run with another algorithm.")
        elif isinstance(run.algorithm, Absent):
            run.search.state = snapshot.state
        else:
            try:
                run.search.state = decode_with(json.loads(snapshot.state), self._classes)
                space = run.search.scaling.space
                set_in_spaces(run.search.state, allowed=space.allowed, ineq_names=space.ineq_names)
            except UNPARSABLE as error:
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
            told = rows.only(list(range(done, done := done + count)))
            if told.ids[0] == ADDED:
                search.add(told)
            elif retry:
                search.retry([tickets.pop(id) for id in told.ids])
            else:
                search.report([tickets.pop(id) for id in told.ids], told)
        points = {id: as_blob(group.x[row]) for id, (group, row) in tickets.items()}
        if points != {candidate.id: candidate.x for candidate in pending}:
            raise ValueError("it does not match the pending candidates")
        return tickets

    def _warm_start(self, cause: str) -> None:
        self._run.search.warm_start(self._run.ledger.pending.values())
        self._warn(cause)

    def _warn(self, cause: str) -> None:
        kept, name = len(self._run.ledger.log), type(self._run.algorithm).__name__
        message = f"{cause} All {kept:,} results are kept, and {name} warm-starts from them."
        warnings.warn(message, ResumeWarning, stacklevel=2)


def begin_anew(run: Run, file: StudyFile, pending: list[Pending]) -> None:
    """Start a run's search from its results and the pending candidates alone."""
    with file.parsing():
        x = from_blobs([candidate.x for candidate in pending], run.problem.size)
    run.begin_search([candidate.id for candidate in pending])
    streams = np.array([candidate.stream for candidate in pending], dtype=np.int64)
    tickets = run.search.adopt(x, streams - FIRST_SHARED_STREAM)
    run.ledger.pending = {c.id: ticket for c, ticket in zip(pending, tickets, strict=True)}
    run.search.warm_start(tickets)


def _text(value: Any) -> str:
    try:
        return json.dumps(encode_by_columns(value), separators=(",", ":"), check_circular=False)
    except InputError as error:
        raise InputError(f"The algorithm's state and memos cannot be saved: {error}") from None

"""Keeping a run in memory and its study file in step."""

import os
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from threading import RLock
from typing import Any

import attrs
import numpy as np

from askopt.base.errors import StudyFileError
from askopt.core import Algorithm, Floats, InputError, Problem
from askopt.study.candidates import Batch
from askopt.study.results.log import ADDED, Details, Rows
from askopt.study.results.set_ups import SetUp
from askopt.study.run import Run
from askopt.study.storage.file import RELEASED, StudyFile
from askopt.study.storage.header import Header, changeable_entries, different_problem
from askopt.study.storage.process_locks import LOOP_MARK, ProcessLock, has_gone, is_of_this_thread
from askopt.study.storage.saving import pending_rows, result_keys
from askopt.study.storage.snapshot import Restorer, snapshot_of
from askopt.study.storage.tables import Pending, as_blob, from_blobs
from askopt.study.study import Study


class Superseded(StudyFileError):
    """The study has gone on to another set-up than this optimizer's."""


class StoredStudy(Study):
    """The file is the truth. Each call first takes in what other processes have written, and then
    writes what it changed. After a call that failed half-way, the run is read anew.

    It has no run until `read` has been called.
    """

    _holder: ProcessLock | None

    def __init__(self, path: str | PathLike[str], *, create: bool) -> None:
        self._connect(path, create=create)
        self._stale = self._switched = False
        self._gone = {RELEASED}
        self._known_results: dict[bool, Counter[tuple[bytes, str]]] = {}
        self._known_points, self._enqueued = Counter[bytes](), 0

    def read(self, problem: Problem | None, algorithm: Algorithm | None, set_up: SetUp) -> None:
        """Read the run. What is not given is as the file has it."""
        file = self.file
        with file.transaction(write=False):
            header = Header(file)
            if problem and (difference := header.difference(problem)):
                raise different_problem(file, difference)
            algorithm = header.algorithm() if algorithm is None else algorithm
            self.run = Run(problem or header.problem(), algorithm, header.settings)
            # The caller's own, since another process may have changed the file's just now.
            self._set_up = header.set_ups.following(set_up).today.fingerprint
            self._edition = header.edition
            self._switched = not header.has(self.run)
            held = {c.id: c.holder for c in file.pending() if c.holder}
            self._gone.update(t for t in set(held.values()) if has_gone(file.path, t))
            self._taken_over = {(id, t) for id, t in held.items() if is_of_this_thread(t)}
            self._catch_up(header, afresh=True)

    @contextmanager
    def rewriting(self) -> Iterator[StudyFile]:
        """Let the block rewrite the file under the same problem. The run is then read anew."""
        with self.lock, self._transaction(write=True):
            self._stale = True
            yield self.file

    def close(self) -> None:
        """Let go of the file and of the pending candidates."""
        with self.lock:
            if self._holder:
                self._holder.release()
            self._close_file()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Bring the run up to date. A closed one stays as it was."""
        with self.lock:
            if self._close_file.alive and not self._busy:
                with self._transaction(write=False):
                    pass
            yield

    @contextmanager
    def writing(self, *, retry: bool = False) -> Iterator[None]:
        """Bring the run up to date, and write down what the block does to it."""
        with self.lock:
            if not self._close_file.alive:
                raise StudyFileError(f"{self.file} has been closed. Open it again to go on.")
            with self._transaction(write=True):
                run, ledger = self.run, self.run.ledger
                rows, issued, withdrawn = len(ledger.log), ledger.issued, ledger.withdrawn
                self._stale = True
                try:
                    yield
                except InputError:
                    # A refused argument has changed nothing, unless the search had a turn.
                    self._stale = run.search.changed
                    raise
                if len(run.ledger.log) > rows:
                    self.file.append(news := ledger.log.since(rows), self._set_up, retry=retry)
                    ledger.log.details.update((rows + i, d) for i, d in news.details.items())
                if ledger.withdrawn > withdrawn:
                    self.file.drop_pending(
                        {c.id for c in self.file.pending()} - ledger.pending.keys()
                    )
                    self.file.set_header(issued=ledger.issued)
                if changes := run.ledger.log.sources.since(issued):
                    self.file.note_sources(changes)
                if run.search.changed:
                    self.file.set_header(**changeable_entries(run))
                    self.file.set_snapshot(snapshot_of(run))
            run.search.changed = self._stale = self._switched = False

    @contextmanager
    def together(self) -> Iterator[None]:
        """Let the block's calls share one write to the disk. Those that return are kept."""
        failure = None
        with self.lock:
            try:
                with self._transaction(write=True):
                    try:
                        yield
                    except BaseException as error:
                        if isinstance(failure := error, StudyFileError):
                            raise
            except BaseException:
                self._stale = True
                raise
        if failure:
            raise failure

    def ask(self, n: int | None, *, detach: bool = False) -> Batch:
        """Hand out candidates. If they are too few, look for abandoned ones."""
        with self.writing():
            if self._is_superseded:
                raise Superseded(
                    f"{self.file} has gone on to another set-up since it was opened here, so the "
                    "results from here no longer count. Open it again with today's set-up."
                )
            ids = self.run.ask(n).ids.tolist()
            self._hold(ids, detach=detach)
            if len(ids) < (1 if n is None else n) and self.abandoned():
                again = self.run.ask(n and n - len(ids)).ids.tolist()
                self._hold(again, detach=detach)
                ids = again + ids
            return self.run.batch(ids)

    def finish(self, told: Rows, claimed: Floats | None = None, *, retry: bool = False) -> None:
        """Record results, as those of this optimizer's set-up."""
        with self.writing(retry=retry):
            self.run.finish(self._stamped(told), claimed, retry=retry)

    def abandoned(self) -> list[int]:
        """Release the candidates of optimizers that have gone since, and list all that are."""
        with self.reading():
            others = set(self._held_by_others.values()) - self._gone
            self._gone.update(token for token in others if has_gone(self.file.path, token))
            self._release_abandoned()
            return self.run.released()

    def pending_rows(self) -> list[Pending]:
        """List the pending candidates as the file has them, with their holders and ages."""
        with self.lock, self._transaction(write=False):
            return self.file.pending()

    def run_elsewhere(self) -> int:
        """Count the candidates of other processes' loops that are not known to have gone."""
        with self.reading():
            tokens = self._held_by_others.values()
            return sum(token.endswith(LOOP_MARK) and token not in self._gone for token in tokens)

    @property
    def _is_superseded(self) -> bool:
        return not self.run.ledger.log.set_ups.is_today(self._set_up)

    def _stamped(self, rows: Rows) -> Rows:
        ours = dict.fromkeys(range(len(rows.ids)), self._set_up)
        return rows.made_by(ours) if self._is_superseded else rows

    def _hold(self, ids: Sequence[int], *, detach: bool = False, release: bool = False) -> None:
        if not ids:
            return
        holder, log = RELEASED if release else None, self.run.ledger.log
        if not (detach or release):
            self._holder = self._holder or ProcessLock(self.file.path, of_a_loop=self.has_a_loop)
            self._holder.note_use()
            holder = self._holder.token
        self.file.set_pending(pending_rows(self.run, list(ids), holder))
        for id in ids:
            self._held_by_others.pop(id, None)
        if not release and log.set_ups.out.keys() & ids:  # now they are run with today's set-up
            out = {id: each for id, each in log.set_ups.out.items() if id not in ids}
            log.set_ups = attrs.evolve(log.set_ups, out=out)
            self.file.set_header(set_ups=log.set_ups.record)

    def _unknown_results(self, rows: Rows) -> Rows:
        """Keep the rows that the file did not have already, counting each of its own once.

        Unless they name their set-up, a script that adds them again does not make them today's.
        """
        log, names_one = self.run.ledger.log, any(d.set_up for d in rows.details.values())

        def keys(each: Rows) -> Iterable[tuple[bytes, str]]:
            own = (each.details.get(row, Details()).set_up for row in range(len(each.ids)))
            others = (o if o and names_one and not log.set_ups.is_today(o) else "" for o in own)
            return zip(result_keys(each.x, each.outputs), others, strict=True)

        if names_one not in self._known_results:
            self._known_results[names_one] = Counter(keys(log.since(0)))
        return self._stamped(rows.only(_not_among(self._known_results[names_one], keys(rows))))

    def _unknown_points(self, x: Floats) -> Floats:
        """Keep and record the points that no other optimizer has enqueued."""
        self._known_points.update(news := self.file.enqueued(self._enqueued))
        x = x[_not_among(self._known_points, map(as_blob, x))]
        self.file.note_enqueued(x)
        self._enqueued += len(news) + len(x)
        return x

    def _connect(self, path: str | PathLike[str], *, create: bool = False) -> None:
        self.file, self._process = StudyFile(path, create=create), os.getpid()
        self.path = self.file.path
        self._close_file = weakref.finalize(self, _close, self.file, self._process)
        self.lock = RLock()
        self._holder = None
        self._held_by_others: dict[int, str] = {}
        self._version: int | None = None
        self._busy = False

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[None]:
        if self._process != os.getpid():  # a connection does not survive a fork
            self._connect(self.file.path)
            self._stale = True
        with self.file.transaction(write=write):
            was_busy, self._busy = self._busy, True
            try:
                if self._stale or self._version != self.file.version:
                    self._follow(Header(self.file))
                yield
            finally:
                self._busy = was_busy

    def _follow(self, header: Header) -> None:
        if header.edition != self._edition:
            if not header.describes(self.run.problem):
                raise StudyFileError(
                    f"{self.file} has been revised since this optimizer opened it. Open it again "
                    "with the new problem; its pending candidates can be told there."
                )
            self._edition, self._stale = header.edition, True
            self._known_points, self._enqueued = Counter(), 0
        if self._stale:
            self.run.ledger.clear()
            self._known_results = {}
        self._catch_up(header, afresh=self._stale)

    def _catch_up(self, header: Header, *, afresh: bool) -> None:
        run, file = self.run, self.file
        header.prepare(run)
        self._stale, problem, switched = True, run.problem, not header.has(run)
        if switched and not self._switched:  # another process has changed it
            run.use(header.algorithm())
            afresh, switched = True, not header.has(run)  # a later release's cannot be rebuilt
        news = file.results(len(run.ledger.log), problem.size, problem.n_outputs)
        news = news.judged(header.set_ups)
        for first_id, name in file.sources(run.ledger.issued):
            run.ledger.log.sources.note(first_id, name)
        run.ledger.record(news, file.issued)
        pending = file.pending()
        if afresh or switched or header.settings != run.settings:
            run.configure(header.settings)
            run.begin_search([each.id for each in pending])
            self._restorer, news = Restorer(run, file), run.ledger.log.since(0)

        self._restorer.restore(pending, switched=switched)
        self._remember(news, pending)
        mine = self._holder and self._holder.token
        self._held_by_others = {
            c.id: c.holder for c in pending if c.holder is not None and c.holder != mine
        }
        run.ledger.released = []
        self._release_abandoned()
        self._version, self._stale = file.version, False

    def _remember(self, news: Rows, pending: list[Pending]) -> None:
        seen, out = self.run.search.seen, self.run.ledger.log.set_ups.out
        news = news.current() if news.unfit else news
        seen.remember(news.x if seen.finite else news.x[np.equal(news.ids, ADDED)])
        seen.hand_out(from_blobs([c.x for c in pending if c.id not in out], self.run.problem.size))

    def _release_abandoned(self) -> None:
        abandoned = [
            id
            for id, token in self._held_by_others.items()
            if token in self._gone or (id, token) in self._taken_over
        ]
        self.run.ledger.released = sorted({*self.run.ledger.released, *abandoned})


def _not_among(known: Counter[Any], keys: Iterable[Any]) -> list[int]:
    unknown = []
    for row, key in enumerate(keys):
        if known[key]:
            known[key] -= 1
        else:
            unknown.append(row)
    return unknown


def _close(file: StudyFile, owner: int) -> None:
    if owner == os.getpid():
        file.close()

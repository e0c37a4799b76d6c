"""Keeping a run in memory and its study file in step."""

import os
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from threading import RLock
from typing import Any

import numpy as np

from askopt.algorithms import Auto, Sweep
from askopt.base.errors import StudyFileError
from askopt.core import Algorithm, Floats, InputError, Problem
from askopt.study.algorithm_record import Absent
from askopt.study.results.log import ADDED, STALE, Rows
from askopt.study.run import Run
from askopt.study.settings import Settings
from askopt.study.storage.file import RELEASED, StudyFile
from askopt.study.storage.header import Header, changeable_entries, different_problem
from askopt.study.storage.process_locks import LOOP_MARK, ProcessLock, has_gone, is_of_this_thread
from askopt.study.storage.revision import UNSCORED, Revision, revise
from askopt.study.storage.salvage import supply_lost_entries
from askopt.study.storage.saving import pending_rows, result_keys, write_run
from askopt.study.storage.snapshot import Restorer, begin_anew, snapshot_of
from askopt.study.storage.tables import Pending, as_blob, from_blobs


class StoredRun:
    """The file is the truth. Each call first takes in what other processes have written, and then
    writes what it changed. After a call that failed half-way, the run is read anew.

    With a `revision`, a changed problem revises the study.
    """

    run: Run
    has_a_loop = False  # which runs its candidates, so that other processes may wait for them
    _holder: ProcessLock | None

    def __init__(
        self,
        path: str | PathLike[str],
        problem: Problem | None,
        algorithm: Algorithm | None,
        settings: Settings,
        revision: Revision | None = None,
    ) -> None:
        self._connect(path, create=problem is not None)
        self._stale = self._switched = False
        self._gone = {RELEASED}
        self._known_results: Counter[bytes] | None = None
        self._known_points, self._enqueued = Counter[bytes](), 0
        try:
            self._open(problem, algorithm, settings, revision)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Let go of the file and of the pending candidates."""
        with self._lock:
            if self._holder:
                self._holder.release()
            self._close_file()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Bring the run up to date. A closed one stays as it was."""
        with self._lock:
            if self._close_file.alive and not self._busy:
                with self._transaction(write=False):
                    pass
            yield

    @contextmanager
    def writing(self, *, retry: bool = False) -> Iterator[None]:
        """Bring the run up to date, and write down what the block does to it."""
        with self._lock:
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
                    self.file.append(news := ledger.log.since(rows), retry=retry)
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
        with self._lock:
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

    def amend(self, revision: Revision) -> None:
        """Revise the open study under the same problem. `run` is then a new one."""
        with self._lock:
            if difference := self._revise(
                self.run.problem, self.run.algorithm, Settings(), revision
            ):
                raise different_problem(self.file, difference)

    def entry(self, key: str) -> Any:
        """Read an entry of the header that belongs to a driver."""
        with self._lock, self.file.transaction(write=False):
            return self.file.header().get(key)

    def set_entry(self, key: str, value: Any) -> None:
        """Write such an entry."""
        with self.writing():
            self.file.set_header(**{key: value})

    def hold(self, ids: Iterable[int], *, detach: bool = False, release: bool = False) -> None:
        """Record candidates as this optimizer's, as nobody's, or as free to be handed out."""
        if not (ids := list(ids)):
            return
        holder = RELEASED if release else None
        if not (detach or release):
            self._holder = self._holder or ProcessLock(self.file.path, of_a_loop=self.has_a_loop)
            self._holder.note_use()
            holder = self._holder.token
        self.file.set_pending(pending_rows(self.run, ids, holder))
        for id in ids:
            self._held_by_others.pop(id, None)

    def find_abandoned(self) -> bool:
        """Release the candidates of optimizers that have gone since; say if there are any."""
        others = set(self._held_by_others.values()) - self._gone
        self._gone.update(token for token in others if has_gone(self.file.path, token))
        self._release_abandoned()
        return bool(self.run.released())

    def release(self, chosen: Callable[[Pending], bool]) -> int:
        """Choose candidates and release them in one step, so that no two processes both do."""
        with self.writing():
            ids = [candidate.id for candidate in self.file.pending() if chosen(candidate)]
            self.run.ledger.released += ids
            self.hold(ids, release=True)
        return len(ids)

    def run_elsewhere(self) -> int:
        """Count the candidates of other processes' loops that are not known to have gone."""
        with self.reading():
            tokens = self._held_by_others.values()
            return sum(token.endswith(LOOP_MARK) and token not in self._gone for token in tokens)

    def unknown_results(self, x: Floats, outputs: Floats) -> list[int]:
        """List the rows that the file did not have already, counting each of its own once."""
        if self._known_results is None:
            known = self.run.ledger.log.since(0)
            known = known.only([i for i in range(len(known.ids)) if known.unfit.get(i) != STALE])
            self._known_results = Counter(result_keys(known.x, known.outputs))
        return _not_among(self._known_results, result_keys(x, outputs))

    def unknown_points(self, x: Floats) -> Floats:
        """Keep and record the points that no other optimizer has enqueued."""
        self._known_points.update(news := self.file.enqueued(self._enqueued))
        x = x[_not_among(self._known_points, map(as_blob, x))]
        self.file.note_enqueued(x)
        self._enqueued += len(news) + len(x)
        return x

    def _connect(self, path: str | PathLike[str], *, create: bool = False) -> None:
        self.file, self._process = StudyFile(path, create=create), os.getpid()
        self._close_file = weakref.finalize(self, _close, self.file, self._process)
        self._lock = RLock()
        self._holder = None
        self._held_by_others: dict[int, str] = {}
        self._version: int | None = None
        self._busy = False

    def _open(
        self,
        problem: Problem | None,
        algorithm: Algorithm | None,
        given: Settings,
        revision: Revision | None,
    ) -> None:
        file = self.file
        with file.transaction(write=False):
            if not (blank := file.is_blank):
                file.verify()
            is_incomplete = blank or file.lost_entries()
        if is_incomplete and problem:
            fresh = Run(problem, Auto() if algorithm is None else algorithm, given)
            fresh.check_requirements()
            with file.transaction(write=True):
                if file.is_blank:  # unless another process came first
                    write_run(fresh, file)
                elif file.lost_entries():
                    supply_lost_entries(file, fresh)

        difference = self._read(problem, algorithm, given)
        if (
            problem
            and revision
            and (difference or revision.changes(self.run.ledger.log.since(0), problem))
        ):
            difference = self._revise(problem, algorithm, given, revision)
        if difference:
            raise different_problem(file, difference)
        self._take_settings(given, goes_on=algorithm is None)

    def _revise(
        self, problem: Problem, algorithm: Algorithm | None, given: Settings, revision: Revision
    ) -> str | None:
        with self.file.transaction(write=True):
            header = Header(self.file)
            if len(header.revisions) == self._revisions:  # unless another process came first
                revise(self.file, problem, algorithm or header.algorithm(), given, revision)
        self._known_results = None
        return self._read(problem, algorithm, given)

    def _take_settings(self, given: Settings, *, goes_on: bool) -> None:
        """With `goes_on`, a larger budget takes a finished sweep on to the default."""
        run = self.run
        if run.settings.overridden(given) == run.settings:
            return
        if isinstance(run.algorithm, Absent):
            raise InputError(run.algorithm.message)
        with self.writing():
            before, swept = run.settings.budget, run.search.finished and not run.ledger.pending
            swept |= run.ledger.evaluations == before
            run.change(Header(self.file).merged(given, run.ledger.issued - run.ledger.withdrawn))
            if (
                goes_on
                and swept
                and isinstance(run.algorithm, Sweep)
                and run.settings.budget != before
            ):
                run.use(Auto())
                begin_anew(run, self.file, [])

    def _read(
        self, problem: Problem | None, algorithm: Algorithm | None, given: Settings
    ) -> str | None:
        """Read the run, or else say how `problem` differs from the stored one."""
        file = self.file
        with file.transaction(write=False):
            header = Header(file)
            self._revisions = len(header.revisions)
            if problem and (difference := header.difference(problem)):
                return difference
            algorithm = header.algorithm() if algorithm is None else algorithm
            self.run = Run(problem or header.problem(), algorithm, header.settings)
            header.prepare(self.run)
            self._switched = not header.has(self.run)
            self._known_points, self._enqueued = Counter[bytes](), 0
            held = {c.id: c.holder for c in file.pending() if c.holder}
            self._gone.update(t for t in set(held.values()) if has_gone(file.path, t))
            self._taken_over = {(id, t) for id, t in held.items() if is_of_this_thread(t)}
            self._catch_up(afresh=True)
            header.merged(given, self.run.ledger.issued - self.run.ledger.withdrawn)
        return self._changed_function() if problem else None

    def _changed_function(self) -> str | None:
        """A file cannot hold a function, so it is known by its verdicts on the points so far."""
        problem, ledger = self.run.problem, self.run.ledger
        if all(isinstance(rule, str) for rule in problem.require):
            return None
        judged, unfit = problem.misfits(ledger.log.x(0, len(ledger.log))), ledger.log.unfit
        same = all(unfit.get(row) in (STALE, UNSCORED) for row in judged.keys() ^ unfit.keys())
        pending = self.run.batch(list(ledger.pending) if ledger.revised_at is None else [])
        waiting = np.vstack([self.run.search.queued_points(), pending.x])
        changed = not same or problem.misfits(waiting)
        return "a function in require judges its points otherwise than before" if changed else None

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[None]:
        if self._process != os.getpid():  # a connection does not survive a fork
            self._connect(self.file.path)
            self._stale = True
        with self.file.transaction(write=write):
            was_busy, self._busy = self._busy, True
            try:
                changed = self._stale or self._version != self.file.version
                if changed and len(Header(self.file).revisions) != self._revisions:
                    raise StudyFileError(
                        f"{self.file} has been revised since this optimizer opened it. Open it "
                        "again with the new problem; its pending candidates can be told there."
                    )
                if self._stale:
                    self.run.ledger.clear()
                    self._known_results = None
                if changed:
                    self._catch_up(afresh=self._stale)
                yield
            finally:
                self._busy = was_busy

    def _catch_up(self, *, afresh: bool) -> None:
        run, file, header = self.run, self.file, Header(self.file)
        self._stale, problem, switched = True, run.problem, not header.has(run)
        if switched and not self._switched:  # another process has changed it
            run.use(header.algorithm())
            afresh, switched = True, not header.has(run)  # a later release's cannot be rebuilt
        news = file.results(len(run.ledger.log), problem.size, problem.n_outputs)
        for first_id, name in file.sources(run.ledger.issued):
            run.ledger.log.sources.note(first_id, name)
        run.ledger.record(news, file.issued)
        pending = file.pending()
        run.ledger.withdrawn = run.ledger.issued - run.ledger.evaluations - len(pending)
        if afresh or switched or header.settings != run.settings:
            run.configure(header.settings)
            run.begin_search()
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
        seen = self.run.search.seen
        seen.remember(news.x if seen.finite else news.x[np.equal(news.ids, ADDED)])
        seen.hand_out(from_blobs([c.x for c in pending], self.run.problem.size))

    def _release_abandoned(self) -> None:
        abandoned = [
            id
            for id, token in self._held_by_others.items()
            if token in self._gone or (id, token) in self._taken_over
        ]
        self.run.ledger.released = sorted({*self.run.ledger.released, *abandoned})


def _not_among(known: Counter[bytes], keys: Iterable[bytes]) -> list[int]:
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

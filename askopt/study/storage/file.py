"""A connection to a study file: its locks, its errors, and reading and writing its records."""

import json
import os
import sqlite3
import sys
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from askopt.base.errors import StudyFileError
from askopt.core import Floats, refusal
from askopt.study.results.log import ADDED, OUTDATED, Details, Rows
from askopt.study.results.set_ups import EARLIER, UNNAMED
from askopt.study.storage import integrity, tables
from askopt.study.storage.file_locks import check_locks_work
from askopt.study.storage.integrity import APPLICATION_ID, UNREADABLE
from askopt.study.storage.packing import packed, unpacked
from askopt.study.storage.tables import (
    FORMAT,
    Pending,
    Record,
    Result,
    Snapshot,
    as_blob,
    from_blobs,
)

LOCK_SECONDS = 600
UNPARSABLE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    SyntaxError,
    TypeError,
    ValueError,
)
RELEASED = ""  # the holder of a candidate that is to be handed out again
SHELF = ""  # the key of a result's shelved numbers among its named ones, since no output has it

_OPEN: "weakref.WeakSet[StudyFile]" = weakref.WeakSet()
_OPENING = threading.RLock()


class StudyFile:
    """A connection to one study file. Every method but `close` belongs in a `transaction`.

    It uses a rollback journal, not a write-ahead log: every committed result is then in the one
    file, and no shared memory is needed, which a network file system does not have.
    """

    def __init__(self, path: str | PathLike[str], *, create: bool = False) -> None:
        if not isinstance(path, str | PathLike) or not os.fspath(path):
            raise refusal("path", "the name of a file", path)
        self._name, self.path = os.fspath(path), Path(path).expanduser().resolve()
        if self.path.is_dir():
            raise StudyFileError(f"{self._name} is a folder. Name a file, such as study.db.")
        if not self.path.parent.is_dir():
            raise StudyFileError(f"The folder of {self._name} does not exist. Make it first.")
        self._is_new = not self.path.exists()
        if self._is_new and not create:
            raise StudyFileError(f"{self._name} does not exist. Check the name and the folder.")
        self._may_be_blank, self._checked, self._format = create, False, 0
        self._is_intact: bool | None = None  # but for its vital tables; None until it is verified
        with _OPENING, self._explained():
            # A look from outside SQLite would drop the locks of this process's other connections.
            if not self._is_new and all(other.path != self.path for other in _OPEN):
                integrity.check_header(self.path, self._name)
            self._db = sqlite3.connect(
                self.path, timeout=1, isolation_level=None, check_same_thread=False
            )
            _OPEN.add(self)

    def __str__(self) -> str:
        return self._name

    def close(self) -> None:
        """Let go of the file. One that was made here and never filled is removed."""
        with suppress(*UNREADABLE):
            if self._checked:
                self._db.execute("PRAGMA journal_mode = DELETE")  # removes the empty journal
        self._db.close()
        with _OPENING:
            _OPEN.discard(self)
        with suppress(OSError):
            if self._is_new and not self.path.stat().st_size:
                self.path.unlink()

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """Hold the file's lock. What is written is on disk at the end, or none of it is.

        An older format is read as it is, and migrated with the first write. Within another
        transaction, what is written reaches the disk with that one.
        """
        with self._explained():
            if self._db.in_transaction:
                yield from self._savepoint()
                return
            try:
                self._wait_for_lock(write)
                self._format = self._one("PRAGMA user_version")
                self._check_format(self._format)
                yield
                if write:  # a reader that has met a broken snapshot could not commit
                    self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.rollback()

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Report what is not as the format has it."""
        try:
            yield
        except StudyFileError:
            raise
        except UNPARSABLE as error:
            raise self._damaged(repr(error)) from error

    def verify(self) -> None:
        """Read the whole file, and refuse it if a record could be missing.

        Damage to the snapshot or to unused pages is mended before the next write.
        """
        self._is_intact = integrity.check_structure(self._db, self._name)
        with self.parsing():
            first = self._stated_issued  # before that, a revision may have withdrawn some
            tallies = (
                f"SELECT count(*) FROM {t} WHERE id >= {first}" for t in ("results", "pending")
            )
            if first + sum(map(self._one, tallies)) != self.issued:
                raise self._damaged("an evaluation is missing")

    def undo_unfinished_write(self) -> None:
        """Have SQLite apply the journal of a process that was killed, outside a transaction."""
        with self._explained():
            self._one("PRAGMA user_version")

    @property
    def is_blank(self) -> bool:
        """Whether the file has no study yet."""
        return not self._one("PRAGMA application_id")

    @property
    def version(self) -> int:
        """A number that changes whenever another connection has written."""
        return int(self._one("PRAGMA data_version"))

    @property
    def issued(self) -> int:
        """The number of ids that have been handed out."""
        last = (self._one(f"SELECT max(id) FROM {table}") for table in ("results", "pending"))
        return max([self._stated_issued, *(id + 1 for id in last if id is not None)])

    @property
    def _stated_issued(self) -> int:
        return next((int(text) for _, text in self._read("study", "WHERE key = 'issued'")), 0)

    def create_tables(self) -> None:
        """Make a blank file a study file."""
        self._db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        tables.create(self._db)
        self._format = FORMAT

    def header(self) -> dict[str, Any]:
        """Read the problem, the algorithm and the settings. A damaged algorithm is None."""
        with self.parsing():
            entries = {
                key: json.loads(text)
                for key, text in self._read("study", "WHERE key != 'algorithm'")
            }
        entries["algorithm"] = None
        with suppress(*UNREADABLE, ValueError):
            for _, text in self._read("study", "WHERE key = 'algorithm'"):
                entries["algorithm"] = json.loads(text)
        if "problem" in entries.get("lost", ()):
            raise StudyFileError(
                f"{self._name} was salvaged without its problem. Open it once with Optimizer("
                "problem, path=...), or name its study.toml to askopt salvage."
            )
        return entries

    def lost_entries(self) -> list[str]:
        """Name the entries of the header that a salvage could not save."""
        with self.parsing():
            return [
                k for _, text in self._read("study", "WHERE key = 'lost'") for k in json.loads(text)
            ]

    def set_header(self, **values: Any) -> None:
        """Replace some entries of the header."""
        self._write("REPLACE", "study", [(key, json.dumps(value)) for key, value in values.items()])

    def results(self, start: int, size: int, width: int) -> Rows:
        """Read the rows from `start` on, for `size` variables and `width` outputs."""
        records = self._read("results", "WHERE row >= ? ORDER BY row", start)
        with self.parsing():
            rows = [Result(*record) for record in records]
        if rows and rows[-1].row != start + len(rows) - 1:
            raise self._damaged("a result is missing")
        with self.parsing():
            return Rows(
                [ADDED if row.id is None else row.id for row in rows],
                from_blobs([row.x for row in rows], size),
                from_blobs([row.outputs for row in rows], width),
                {i: row.reason for i, row in enumerate(rows) if row.reason is not None},
                {i: json.loads(row.info) for i, row in enumerate(rows) if row.info is not None},
                {i: row.unfit for i, row in enumerate(rows) if row.unfit is not None},
                {i: self._details(row) for i, row in enumerate(rows)},
            )

    def batches(self, start: int) -> list[tuple[int, int]]:
        """Give the number of rows and the retry flag of each call that wrote from `start` on."""
        query = "SELECT count(*), retry FROM results WHERE row >= ? GROUP BY batch ORDER BY batch"
        return self._db.execute(query, (start,)).fetchall()

    @property
    def has_a_success(self) -> bool:
        """Whether any run has given a result."""
        query = "SELECT EXISTS (SELECT 1 FROM results WHERE reason IS NULL AND id IS NOT NULL)"
        return bool(self._one(query))

    def results_of(self, id: int) -> list[Result]:
        """List the result of one id, if it has finished."""
        return list(map(Result._make, self._read("results", "WHERE id = ?", id)))

    def append(self, rows: Rows, set_up: str, *, retry: bool = False) -> None:
        """Record the results of one call. Their candidates are no longer pending.

        They get their times, and this `set_up` unless they have one, in `rows` too.
        """
        first = self._one("SELECT coalesce(max(row) + 1, 0) FROM results")
        for i, id in enumerate(rows.ids):
            details = rows.details.get(i, Details())
            for *_, since in self._read("pending", "WHERE id = ?", id) if id != ADDED else ():
                details = details._replace(started=since, ended=time.time())
            rows.details[i] = details._replace(set_up=details.set_up or set_up)
        records = (self._record(rows, i, first + i, first, retry) for i in range(len(rows.ids)))
        self._write("INSERT", "results", records)
        self.drop_pending([id for id in rows.ids if id != ADDED])

    def rewrite_results(self, rows: Rows) -> None:
        """Replace every result by the same run in the terms of a revised study."""
        old = map(Result._make, self._read("results", "ORDER BY row"))
        records = [self._record(rows, r.row, r.row, r.batch, bool(r.retry)) for r in old]
        self._write("REPLACE", "results", records)

    def pending(self) -> list[Pending]:
        """List the candidates that are out."""
        return [Pending(*record) for record in self._read("pending", "ORDER BY id")]

    def set_pending(self, candidates: Iterable[Pending]) -> None:
        """Record candidates as out, or with another holder."""
        self._write("REPLACE", "pending", candidates)

    def drop_pending(self, ids: Iterable[int]) -> None:
        """Record candidates as no longer out."""
        self._db.executemany("DELETE FROM pending WHERE id = ?", [(id,) for id in ids])

    def sources(self, first_id: int) -> list[Record]:
        """List the ids from `first_id` on where the source changes, with its name."""
        return self._read("sources", "WHERE first_id >= ? ORDER BY first_id", first_id)

    def note_sources(self, changes: list[tuple[int, str]]) -> None:
        """Record such changes."""
        self._write("REPLACE", "sources", changes)

    def enqueued(self, start: int = 0) -> list[bytes]:
        """List every point that was ever enqueued, but for the first `start`."""
        return [x for (x,) in self._read("enqueued", "WHERE rowid > ? ORDER BY rowid", start)]

    def note_enqueued(self, points: Floats, *, alone: bool = False) -> None:
        """Remember that points have been enqueued, or with `alone`, these and no others."""
        if alone:
            self._db.execute("DELETE FROM enqueued")
        self._write("INSERT", "enqueued", ((as_blob(x),) for x in points))

    def snapshot(self) -> Snapshot | None:
        """Read the latest snapshot of the search, if there is a sound one."""
        with suppress(*UNREADABLE, StudyFileError):
            return next(map(Snapshot._make, self._read("search", "")), None)
        return None

    def set_snapshot(self, snapshot: Snapshot) -> None:
        """Replace the snapshot."""
        self._db.execute("DELETE FROM search")
        self._write("INSERT", "search", [snapshot])

    def insert(self, table: str, records: Iterable[Record]) -> None:
        """Write records as they are."""
        self._write("INSERT", table, records)

    def _record(self, rows: Rows, i: int, row: int, batch: int, retry: bool) -> Result:
        details = rows.details[i]
        named = (details.named or {}) | ({SHELF: details.shelved} if details.shelved else {})
        # A folder beside the study file is found again when both are moved.
        folder = details.folder and details.folder.removeprefix(os.path.join(self.path.parent, ""))
        return Result(
            row,
            None if rows.ids[i] == ADDED else rows.ids[i],
            as_blob(rows.x[i]),
            as_blob(rows.outputs[i]),
            _valid_text(rows.reasons.get(i)),
            _json(rows.notes.get(i)),
            batch,
            int(retry),
            _valid_text(rows.unfit.get(i)),
            details.started,
            details.ended,
            _json(named or None),
            _valid_text(folder),
            details.set_up,
        )

    def _details(self, result: Result) -> Details:
        named = json.loads(result.named, object_hook=unpacked) if result.named else {}
        shelved, folder = named.pop(SHELF, None), result.folder
        folder = folder and os.path.join(self.path.parent, folder)
        # Before format 3, only a program's successes had a fingerprint.
        set_up = result.model or (EARLIER if result.unfit == OUTDATED else UNNAMED)
        return Details(result.started, result.ended, named or None, folder, set_up, shelved)

    def _read(self, table: str, clause: str, *arguments: Any) -> list[Record]:
        records = tables.read(self._db, self._format, table, clause, arguments)
        if None in records:
            raise self._damaged(f"one of its {table} records does not match its checksum")
        return list(filter(None, records))

    def _write(self, verb: str, table: str, records: Iterable[Record]) -> None:
        if records := list(records):
            if self._format < FORMAT:
                if self._is_intact is None:  # a checksum must not vouch for what is plainly damaged
                    self.verify()
                tables.migrate(self._db, self._format)
                self._format = FORMAT
            tables.write(self._db, verb, table, records)

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _savepoint(self) -> Iterator[None]:
        self._db.execute("SAVEPOINT call")
        try:
            yield
        except BaseException:
            if self._db.in_transaction:  # a full disk may have ended it
                self._db.execute("ROLLBACK TO call")
                self._format = self._one("PRAGMA user_version")
            raise
        self._db.execute("RELEASE call")

    def _wait_for_lock(self, write: bool) -> None:
        # In waits of a second, since Ctrl-C cannot break into one.
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                if not self._checked:
                    self._check()
                if write and self._is_intact is False:
                    self._mend()
                self._db.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self._one("PRAGMA data_version")  # a reader takes its lock at the first read
                return
            except sqlite3.OperationalError as error:
                if _cause(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR):
                    check_locks_work(self.path)
                if _cause(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                self._db.rollback()

    def _mend(self) -> None:
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")  # it takes several transactions
        try:
            self._db.executescript("BEGIN EXCLUSIVE; COMMIT")
            self._format = self._one("PRAGMA user_version")
            snapshot = self.snapshot()
            integrity.rebuild(self._db)
            if snapshot and self._format > 1:
                self.set_snapshot(snapshot)
            self._is_intact = True
        finally:
            self._db.execute("PRAGMA locking_mode = NORMAL")

    def _check(self) -> None:
        """Refuse what is no study of a known format, before anything is written."""
        self._db.execute("BEGIN")
        identity, version = self._one("PRAGMA application_id"), self._one("PRAGMA user_version")
        expected = self._one("PRAGMA page_count") * self._one("PRAGMA page_size")
        size = self.path.stat().st_size
        self._db.execute("COMMIT")
        if not size and not self._may_be_blank:
            raise StudyFileError(f"{self._name} is empty. Restore it from a copy, or delete it.")
        if size and identity != APPLICATION_ID:
            raise integrity.foreign(self._name)
        self._check_format(version)
        if size < expected:
            raise self._damaged(f"it has {size:,} of {expected:,} bytes")
        for setting in ("journal_mode = TRUNCATE", "synchronous = FULL", "fullfsync = ON"):
            self._db.execute(f"PRAGMA {setting}")
        self._checked = True

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError as error:
            raise self._damaged("a text is no longer UTF-8") from error
        except sqlite3.Error as error:
            match _cause(error):
                case 0 if isinstance(error, sqlite3.OperationalError):  # Python's, and not SQLite's
                    raise self._damaged("a text is no longer UTF-8") from error
                case (
                    sqlite3.SQLITE_CORRUPT
                    | sqlite3.SQLITE_ERROR
                    | sqlite3.SQLITE_CONSTRAINT
                    | sqlite3.SQLITE_NOTADB
                    | sqlite3.SQLITE_MISMATCH
                ):
                    raise self._damaged(str(error)) from error
                case sqlite3.SQLITE_BUSY:
                    cure = f"Another process has held it for {LOCK_SECONDS} s; stop that one."
                case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                    cure = "The disk may be full, or a quota used up. Make room, and try again."
                case _:
                    cure = "Check that it is still there, and that it and its folder are writable."
            raise StudyFileError(
                f"{self._name} could not be used ({error}), and is as it was. {cure}"
            ) from error

    def _check_format(self, version: int) -> None:
        if version > FORMAT:
            raise StudyFileError(
                f"{self._name} has format version {version}, and this askopt reads up to version "
                f"{FORMAT}. Upgrade askopt to open it. If none is newer, the file is damaged: "
                f"askopt salvage {self._name}"
            )
        if version < 1 and not self.is_blank:
            raise self._damaged(f"it has format version {version}")

    def _damaged(self, detail: str) -> StudyFileError:
        return integrity.damaged(self._name, detail)


def _cause(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _valid_text(text: str | None) -> str | None:
    return text and text.encode(errors="backslashreplace").decode()


def _json(value: Any) -> str | None:
    return None if value is None else json.dumps(value, default=packed)


def _forget_the_opening() -> None:
    """A thread that was opening a file does not live on in a forked child."""
    global _OPENING
    _OPENING = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_the_opening)

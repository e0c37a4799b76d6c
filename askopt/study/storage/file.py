"""The tables of a study file. docs/study-file.md describes the format."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from askopt.core import Floats, refusal
from askopt.core.errors import StudyFileError
from askopt.study.results.log import ADDED, Rows

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"asko")
LOCK_SECONDS = 600
RELEASED = ""  # the holder of a candidate that is to be handed out again

TABLES = (
    "study (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "results (row INTEGER PRIMARY KEY, id INTEGER UNIQUE, x BLOB NOT NULL, outputs BLOB NOT NULL,"
    " reason TEXT, info TEXT, batch INTEGER NOT NULL, retry INTEGER NOT NULL)",
    "pending (id INTEGER PRIMARY KEY, x BLOB NOT NULL, stream INTEGER NOT NULL, holder TEXT,"
    " since REAL NOT NULL)",
    "sources (first_id INTEGER PRIMARY KEY, name TEXT NOT NULL)",
    "enqueued (x BLOB NOT NULL)",
    "search (layout INTEGER NOT NULL, issued INTEGER NOT NULL, results INTEGER NOT NULL,"
    " queues TEXT NOT NULL, state TEXT NOT NULL)",
)


class Pending(NamedTuple):
    """A candidate that is out. It has no holder if it was meant to outlive its process."""

    id: int
    x: bytes
    stream: int
    holder: str | None
    since: float


class Snapshot(NamedTuple):
    """The search as JSON, at the moment when it had `issued` ids and `results` rows."""

    layout: int
    issued: int
    results: int
    queues: str
    state: str


def as_blob(values: Floats) -> bytes:
    """Give floats as the file holds them."""
    return values.astype("<f8", copy=False).tobytes()


def from_blobs(blobs: Sequence[bytes], width: int) -> Floats:
    """Give a row of floats for each blob."""
    return np.frombuffer(b"".join(blobs), "<f8").reshape(len(blobs), width).astype(float)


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
        self._may_be_blank, self._checked = create, False
        with self._explained():
            self._db = sqlite3.connect(
                self.path, timeout=1, isolation_level=None, check_same_thread=False
            )

    def __str__(self) -> str:
        return self._name

    def close(self) -> None:
        """Let go of the file. One that was made here and never filled is removed."""
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA journal_mode = DELETE")  # removes the empty journal
        self._db.close()
        with suppress(OSError):
            if self._is_new and not self.path.stat().st_size:
                self.path.unlink()

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """Hold the file's lock. What is written is on disk at the end, or none of it is."""
        with self._explained():
            try:
                self._wait_for_lock(write)
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.rollback()

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Report what is not as the format has it."""
        try:
            yield
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise self._damaged(repr(error)) from error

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
        return max((id + 1 for id in last if id is not None), default=0)

    def create_tables(self) -> None:
        """Make a blank file a study file."""
        self._db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        self._db.execute(f"PRAGMA user_version = {FORMAT}")
        for table in TABLES:
            self._db.execute(f"CREATE TABLE {table}")

    def header(self) -> dict[str, Any]:
        """Read the problem, the algorithm and the settings."""
        with self.parsing():
            return {key: json.loads(text) for key, text in self._db.execute("SELECT * FROM study")}

    def set_header(self, **values: Any) -> None:
        """Replace some entries of the header."""
        rows = [(key, json.dumps(value)) for key, value in values.items()]
        self._db.executemany("REPLACE INTO study VALUES (?, ?)", rows)

    def results(self, start: int, size: int, width: int) -> Rows:
        """Read the rows from `start` on, for `size` variables and `width` outputs."""
        query = "SELECT id, x, outputs, reason, info FROM results WHERE row >= ? ORDER BY row"
        rows = self._db.execute(query, (start,)).fetchall()
        with self.parsing():
            return Rows(
                [ADDED if row[0] is None else row[0] for row in rows],
                from_blobs([row[1] for row in rows], size),
                from_blobs([row[2] for row in rows], width),
                {i: row[3] for i, row in enumerate(rows) if row[3] is not None},
                {i: json.loads(row[4]) for i, row in enumerate(rows) if row[4] is not None},
            )

    def batches(self, start: int) -> list[tuple[int, int]]:
        """Give the number of rows and the retry flag of each call that wrote from `start` on."""
        query = "SELECT count(*), retry FROM results WHERE row >= ? GROUP BY batch ORDER BY batch"
        return self._db.execute(query, (start,)).fetchall()

    def outputs_of(self, id: int, width: int) -> Floats | None:
        """Give the result of one id, if it has finished."""
        row = self._db.execute("SELECT outputs FROM results WHERE id = ?", (id,)).fetchone()
        with self.parsing():
            return None if row is None else from_blobs(row, width)[0]

    def append(self, rows: Rows, *, retry: bool = False) -> None:
        """Record the results of one call. Their candidates are no longer pending."""
        first = self._one("SELECT coalesce(max(row) + 1, 0) FROM results")
        self._db.executemany(
            "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                (
                    first + i,
                    None if id == ADDED else id,
                    as_blob(rows.x[i]),
                    as_blob(rows.outputs[i]),
                    _valid_text(rows.reasons[i]) if i in rows.reasons else None,
                    None if rows.notes.get(i) is None else json.dumps(rows.notes[i]),
                    first,
                    retry,
                )
                for i, id in enumerate(rows.ids)
            ),
        )
        finished = [(id,) for id in rows.ids if id != ADDED]
        self._db.executemany("DELETE FROM pending WHERE id = ?", finished)

    def pending(self) -> list[Pending]:
        """List the candidates that are out."""
        return [Pending(*row) for row in self._db.execute("SELECT * FROM pending ORDER BY id")]

    def set_pending(self, candidates: Iterable[Pending]) -> None:
        """Record candidates as out, or with another holder."""
        self._db.executemany("REPLACE INTO pending VALUES (?, ?, ?, ?, ?)", candidates)

    def sources(self, first_id: int) -> list[tuple[int, str]]:
        """List where the source of the ids changes, from `first_id` on."""
        query = "SELECT * FROM sources WHERE first_id >= ? ORDER BY first_id"
        return self._db.execute(query, (first_id,)).fetchall()

    def note_sources(self, changes: list[tuple[int, str]]) -> None:
        """Record such changes."""
        self._db.executemany("REPLACE INTO sources VALUES (?, ?)", changes)

    def enqueued(self) -> list[bytes]:
        """List every point that was ever enqueued."""
        return [x for (x,) in self._db.execute("SELECT x FROM enqueued")]

    def note_enqueued(self, points: Floats) -> None:
        """Remember that points have been enqueued."""
        self._db.executemany("INSERT INTO enqueued VALUES (?)", ((as_blob(x),) for x in points))

    def snapshot(self) -> Snapshot | None:
        """Read the latest snapshot of the search."""
        row = self._db.execute("SELECT * FROM search").fetchone()
        return None if row is None else Snapshot(*row)

    def set_snapshot(self, snapshot: Snapshot) -> None:
        """Replace the snapshot."""
        self._db.execute("DELETE FROM search")
        self._db.execute("INSERT INTO search VALUES (?, ?, ?, ?, ?)", snapshot)

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _wait_for_lock(self, write: bool) -> None:
        # In waits of a second, since Ctrl-C cannot break into one.
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                if not self._checked:
                    self._check()
                self._db.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self._one("PRAGMA data_version")  # a reader takes its lock at the first read
                return
            except sqlite3.OperationalError as error:
                if _cause(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                self._db.rollback()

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
            raise self._foreign()
        if version > FORMAT:
            raise StudyFileError(
                f"{self._name} has format version {version}, and this askopt reads up to version "
                f"{FORMAT}. Upgrade askopt to open it."
            )
        if size < expected:
            raise self._damaged(f"it has {size:,} of {expected:,} bytes")
        for setting in ("journal_mode = TRUNCATE", "synchronous = FULL", "fullfsync = ON"):
            self._db.execute(f"PRAGMA {setting}")
        self._checked = True

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            match _cause(error):
                case sqlite3.SQLITE_NOTADB:
                    raise self._foreign() from error
                case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_ERROR | sqlite3.SQLITE_CONSTRAINT:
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

    def _foreign(self) -> StudyFileError:
        return StudyFileError(
            f"{self._name} is not an askopt study file, and was left alone. Use another name."
        )

    def _damaged(self, detail: str) -> StudyFileError:
        return StudyFileError(
            f"{self._name} is truncated or damaged ({detail}), and was left alone. Restore it from "
            "a copy, or salvage its rows with the sqlite3 tool's .recover command."
        )


def _cause(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _valid_text(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()

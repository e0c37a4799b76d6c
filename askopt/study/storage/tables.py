"""The tables of a study file, and their records' checksums. docs/study-file.md has the format."""

import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from askopt.core import Floats

FORMAT = 2

# Each table's columns in format 1, and those that format 2 added before its checksum.
TABLES = {
    "study": ("key TEXT PRIMARY KEY, value TEXT NOT NULL", ""),
    "results": (
        "row INTEGER PRIMARY KEY, id INTEGER UNIQUE, x BLOB NOT NULL, outputs BLOB NOT NULL, "
        "reason TEXT, info TEXT, batch INTEGER NOT NULL, retry INTEGER NOT NULL",
        "unfit TEXT, started REAL, ended REAL, named TEXT, folder TEXT, model TEXT",
    ),
    "pending": (
        "id INTEGER PRIMARY KEY, x BLOB NOT NULL, stream INTEGER NOT NULL, holder TEXT, "
        "since REAL NOT NULL",
        "",
    ),
    "sources": ("first_id INTEGER PRIMARY KEY, name TEXT NOT NULL", ""),
    "enqueued": ("x BLOB NOT NULL", ""),
    "search": (
        "layout INTEGER NOT NULL, issued INTEGER NOT NULL, results INTEGER NOT NULL, "
        "queues TEXT NOT NULL, state TEXT NOT NULL",
        "",
    ),
}

Record = tuple[Any, ...]


class Result(NamedTuple):
    """One finished evaluation, or an added result."""

    row: int
    id: int | None
    x: bytes
    outputs: bytes
    reason: str | None
    info: str | None
    batch: int
    retry: int
    unfit: str | None
    started: float | None
    ended: float | None
    named: Any
    folder: str | None
    model: str | None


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


def create(db: sqlite3.Connection) -> None:
    """Make the tables in a blank file."""
    for table, (columns, _) in TABLES.items():
        db.execute(f"CREATE TABLE {table} ({columns})")
    migrate(db)


def migrate(db: sqlite3.Connection) -> None:
    """Turn format 1 into format 2. Within a transaction, that is all or nothing."""
    db.create_function("checksum", -1, lambda *record: checksum(record))
    for table, (_, added) in TABLES.items():
        for column in filter(None, [*added.split(", "), "checksum INTEGER"]):
            db.execute(f"ALTER TABLE {table} ADD COLUMN {column}")
        names = [column.split()[0] for part in TABLES[table] for column in part.split(", ") if part]
        db.execute(f"UPDATE {table} SET checksum = checksum({', '.join(names)})")
    db.execute(f"PRAGMA user_version = {FORMAT}")


def read(
    db: sqlite3.Connection, format: int, table: str, clause: str, arguments: Sequence[Any]
) -> list[tuple[Record, bool]]:
    """Give records as today's format has them, and whether each is sound."""
    records = db.execute(f"SELECT * FROM {table} {clause}", arguments)
    if format == FORMAT:
        return [(record[:-1], checksum(record[:-1]) == record[-1]) for record in records]
    missing = tuple(None for column in TABLES[table][1].split(", ") if column)
    return [(record + missing, True) for record in records]


def write(db: sqlite3.Connection, verb: str, table: str, records: Iterable[Record]) -> None:
    """INSERT or REPLACE records."""
    if rows := [(*record, checksum(record)) for record in records]:
        db.executemany(f"{verb} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def checksum(record: Record) -> int:
    """Give the CRC-32 of the fields as blobs or as text, joined by zero bytes."""
    fields = (f if type(f) is bytes else b"" if f is None else str(f).encode() for f in record)
    return zlib.crc32(b"\0".join(fields))

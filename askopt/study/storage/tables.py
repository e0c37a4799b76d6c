"""The tables of a study file, and their records' checksums. docs/study-file.md has the format."""

import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from functools import cache
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from askopt.core import Floats

FORMAT = 3  # it has the tables of format 2, and other entries in the header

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

TYPES = {"INTEGER": int, "REAL": float, "TEXT": str, "BLOB": bytes}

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


def columns(table: str, format: int) -> list[str]:
    """Give the definitions of a table's columns in a format."""
    first, added = TABLES[table]
    return [
        c for c in (f"{first}, {added}, checksum INTEGER" if format > 1 else first).split(", ") if c
    ]


def create(db: sqlite3.Connection) -> None:
    """Make the tables in a blank file."""
    for table, (first, _) in TABLES.items():
        db.execute(f"CREATE TABLE {table} ({first})")
    migrate(db, 1)


def migrate(db: sqlite3.Connection, format: int) -> None:
    """Turn an earlier format into today's. Within a transaction, that is all or nothing."""
    db.create_function("checksum", -1, lambda *record: checksum(record))
    for table in TABLES if format == 1 else ():
        for column in columns(table, FORMAT)[len(columns(table, 1)) :]:
            db.execute(f"ALTER TABLE {table} ADD COLUMN {column}")
        names = [column.split()[0] for column in columns(table, FORMAT)[:-1]]
        db.execute(f"UPDATE {table} SET checksum = checksum({', '.join(names)})")
    db.execute(f"PRAGMA user_version = {FORMAT}")


def read(
    db: sqlite3.Connection, format: int, table: str, clause: str, arguments: Sequence[Any]
) -> list[Record | None]:
    """Give records as today's format has them, and None for each that is not sound."""
    records = db.execute(f"SELECT * FROM {table} {clause}", arguments)
    return [_if_sound(table, record, format) for record in records]


def recognised(row: int, fields: list[Any], format: int) -> tuple[str, Record] | None:
    """Find the table of a record as the disk has it, and give it as `read` would."""
    for table, kinds in _kinds(format).get(len(fields), {}).items():
        # The disk has a key as the row's number, and a whole real as an integer.
        record = tuple(
            row
            if kind.startswith("INTEGER PRIMARY") and field is None
            else float(field)
            if kind.startswith("REAL") and type(field) is int
            else field
            for kind, field in zip(kinds, fields, strict=True)
        )
        if sound := _if_sound(table, record, format):
            return table, sound
    return None


def write(db: sqlite3.Connection, verb: str, table: str, records: Iterable[Record]) -> None:
    """INSERT or REPLACE records."""
    if rows := [(*record, checksum(record)) for record in records]:
        db.executemany(f"{verb} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def checksum(record: Record) -> int:
    """Give the CRC-32 of the fields as blobs or as text, joined by zero bytes."""
    fields = (f if type(f) is bytes else b"" if f is None else str(f).encode() for f in record)
    return zlib.crc32(b"\0".join(fields))


def _if_sound(table: str, record: Record, format: int) -> Record | None:
    if not _has_its_types(table, tuple(map(type, record)), format):
        return None
    if format == 1:
        return record + (None,) * (len(columns(table, FORMAT)) - 1 - len(record))
    return record[:-1] if checksum(record[:-1]) == record[-1] else None


@cache
def _has_its_types(table: str, types: tuple[type, ...], format: int) -> bool:
    """One bit turns a text into a blob of the same bytes, which the checksum cannot tell."""
    kinds = _kinds(format).get(len(types), {}).get(table)
    return kinds is not None and all(
        given is TYPES[kind.split()[0]]
        or (given is NoneType and not kind.endswith(("NULL", "KEY")))
        for given, kind in zip(types, kinds, strict=True)
    )


@cache
def _kinds(format: int) -> dict[int, dict[str, list[str]]]:
    """Give the columns' definitions without their names, by their number and their table."""
    kinds: dict[int, dict[str, list[str]]] = {}
    for table in TABLES:
        own = [column.partition(" ")[2] for column in columns(table, format)]
        kinds.setdefault(len(own), {})[table] = own
    return kinds

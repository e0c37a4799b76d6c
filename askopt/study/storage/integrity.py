"""Finding the damage that a record's checksum cannot show: in the header, and between records."""

import os
import sqlite3
import sys
from pathlib import Path

from askopt.base.errors import StudyFileError
from askopt.study.storage import tables

APPLICATION_ID = int.from_bytes(b"asko")
MAGIC = b"SQLite format 3\0"
HEADER_BYTES = 100
VITAL = [table for table in tables.TABLES if table != "search"]
# SQLite's message can hold damaged text, and a damaged length can ask for any amount of memory.
UNREADABLE = (sqlite3.Error, UnicodeDecodeError, MemoryError)


def damaged(name: str, detail: str) -> StudyFileError:
    """Make the error that says what is damaged, and how to save the rest."""
    return StudyFileError(
        f"{name} is truncated or damaged ({detail}), and was left alone. Restore it from a copy, "
        f"or save its sound records into a new file with: askopt salvage {name}"
    )


def foreign(name: str) -> StudyFileError:
    """Make the error for a file of another kind."""
    return StudyFileError(
        f"{name} is not an askopt study file, and was left alone. Use another name. If it was "
        "one, askopt salvage may still find its records."
    )


def check_header(path: Path, name: str) -> None:
    """Refuse any other file by its first bytes, since SQLite changes some just by opening them."""
    try:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    except FileNotFoundError:  # another process made it, and gave up
        return
    except OSError as error:
        raise StudyFileError(f"{name} cannot be read ({error.strerror}). Check who may.") from error
    head = os.read(descriptor, HEADER_BYTES)
    is_sqlite, wrong_bits = head[:16] == MAGIC, APPLICATION_ID ^ int.from_bytes(head[68:72])
    is_ours = wrong_bits.bit_count() <= 2 or (len(head) < 72 and MAGIC.startswith(head[:16]))
    # Closing would drop the locks of any connection that this process has to another's database.
    if is_ours or not is_sqlite or sys.platform == "win32":
        os.close(descriptor)
    if not head or (not any(head) and Path(f"{path}-journal").exists()):  # it is being made
        return
    if not is_ours:
        raise foreign(name)
    if wrong_bits or not is_sqlite or len(head) < HEADER_BYTES or head[18] not in (1, 2):
        raise damaged(name, "its first bytes are wrong")


def check_structure(db: sqlite3.Connection, name: str) -> bool:
    """Refuse a file in which records may be hidden. Say whether all the rest is intact too."""
    if _is_intact(db, "") and _is_intact(db, "(search)"):  # a kill in `rebuild` may leave none
        return True
    roots = [page for (page,) in db.execute("SELECT rootpage FROM sqlite_master WHERE rootpage")]
    if len(set(roots)) < len(roots) or not set(roots) <= set(range(2, len(roots) + 3)):
        raise damaged(name, "its list of tables is wrong")
    for table in VITAL:
        if not _is_intact(db, f"({table})"):
            raise damaged(name, f"its table {table!r} is broken")
    return False


def rebuild(db: sqlite3.Connection) -> None:
    """Write the file anew with an empty `search` table, outside a transaction.

    Dropping that table would follow its broken links, and could free the pages of others.
    """
    format, schema = (db.execute(f"PRAGMA {n}_version").fetchone()[0] for n in ("user", "schema"))
    db.executescript(
        f"""
        PRAGMA writable_schema = ON;
        BEGIN EXCLUSIVE;
        DELETE FROM sqlite_master WHERE tbl_name = 'search';
        PRAGMA schema_version = {schema % 2**30 + 1};
        COMMIT;
        PRAGMA writable_schema = RESET;
        VACUUM;
        CREATE TABLE search ({", ".join(tables.columns("search", format))});
        """
    )


def _is_intact(db: sqlite3.Connection, scope: str) -> bool:
    try:
        return db.execute(f"PRAGMA integrity_check{scope}").fetchall() == [("ok",)]
    except UNREADABLE:
        return False

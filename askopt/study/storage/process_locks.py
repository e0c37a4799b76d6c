"""Telling whether the optimizer that handed out a candidate is still alive.

Each one locks an empty file beside the study. The system drops the lock however the process ends,
and it is seen from other machines wherever the study's own locks are. SQLite does the locking,
since it knows how on every system.
"""

import glob
import os
import re
import sqlite3
import threading
import uuid
import weakref
from contextlib import closing, suppress
from pathlib import Path

_SOLE_USER: dict[str, tuple[int, threading.Thread]] = {}


class ProcessLock:
    """The lock of one optimizer. Make it while the study is locked for writing."""

    def __init__(self, study: Path) -> None:
        for path in study.parent.glob(glob.escape(f"{study.name}-holder-") + "*"):
            if has_gone(study, token := path.name.rpartition("-")[2]) and _is_token(token):
                with suppress(OSError):
                    path.unlink()
        self.token = uuid.uuid4().hex[:16]
        path = _lock_file(study, self.token)
        lock = _connect(path, "rwc")
        self.release = weakref.finalize(self, _release, lock, path, self.token, os.getpid())
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        _SOLE_USER[self.token] = os.getpid(), threading.current_thread()

    def note_use(self) -> None:
        """Once a second thread holds candidates through it, it is no one thread's."""
        if not is_of_this_thread(self.token):
            _SOLE_USER.pop(self.token, None)


def has_gone(study: Path, token: str) -> bool:
    """Whether a holder has closed the study, or died."""
    if not _is_token(token):
        return True
    try:
        with closing(_connect(_lock_file(study, token), "ro")) as probe:
            probe.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_BUSY
    return True


def is_of_this_thread(token: str) -> bool:
    """Whether a holder was used here alone, as by a notebook cell that is now being run again."""
    return _SOLE_USER.get(token) == (os.getpid(), threading.current_thread())


def _is_token(text: str) -> bool:
    return bool(re.fullmatch("[0-9a-f]{16}", text))


def _lock_file(study: Path, token: str) -> Path:
    return study.with_name(f"{study.name}-holder-{token}")


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    # An empty authority, so that the host of a Windows share is read as part of the path.
    address = re.sub("^file://(?=[^/])", "file:////", path.as_uri())
    return sqlite3.connect(
        f"{address}?mode={mode}", timeout=0, uri=True, isolation_level=None, check_same_thread=False
    )


def _release(lock: sqlite3.Connection, path: Path, token: str, owner: int) -> None:
    _SOLE_USER.pop(token, None)
    lock.close()
    if owner == os.getpid():  # a forked child must leave its parent's lock alone
        with suppress(OSError):
            path.unlink()

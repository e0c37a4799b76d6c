"""Locks that belong to one open file, and end with its process.

A classic POSIX lock would not do: it is lost as soon as the process closes any descriptor of that
file, as it does when it copies the folder.
"""

import errno
import os
import struct
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from askopt.base.errors import StudyFileError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl


def try_lock(descriptor: int, *, shared: bool) -> bool:
    """Lock a file until it is closed, or give False if another holds it."""
    try:
        _lock(descriptor, shared)
    except (BlockingIOError, PermissionError):
        return False
    return True


def check_locks_work(study: Path) -> None:
    """Try SQLite's kind of lock beside a study. SQLite reports their lack as busy, or as I/O."""
    failure = None
    if sys.platform != "win32":
        with suppress(OSError), tempfile.TemporaryFile(dir=study.parent) as probe:
            try:
                fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                failure = error
    if failure:
        raise without_locks(study, failure) from failure


def without_locks(study: Path, error: OSError) -> StudyFileError:
    """Make the error for a file system that cannot lock."""
    return StudyFileError(
        f"The file system of {study} has no working file locks ({error.strerror}), which keep a "
        "study whole. Keep the study file on another disk; a symbolic link to it will do. Or have "
        "locks turned on: Lustre needs the mount option flock, and NFS its lock service."
    )


def _lock(descriptor: int, shared: bool) -> None:
    if sys.platform == "win32":
        os.lseek(descriptor, 2**30, os.SEEK_SET)  # far out, since a locked byte cannot be copied
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        # Linux's own kind comes first: unlike flock, it reaches as far as SQLite's locks do.
        if sys.platform == "linux" and hasattr(fcntl, "F_OFD_SETLK"):
            whole_file = struct.pack(
                "hhqqi0q", fcntl.F_RDLCK if shared else fcntl.F_WRLCK, *[0] * 4
            )
            try:
                fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, whole_file)
                return
            except OSError as error:
                if error.errno != errno.EINVAL:  # a kernel before 3.15
                    raise
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)

"""Turning SIGTERM and SIGHUP into SystemExit, in this process and in none that is forked from it.

Python drops a signal that reaches a handler just after a fork. A worker that inherited ours could
so outlive its executor's SIGTERM, and the executor would wait for it for ever.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def terminating_cleanly() -> Iterator[None]:
    """Raise SystemExit on a signal that would end the process at once, so that clean-ups run."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = _handled_by(signal.SIG_DFL) if is_main else []
    _watch_forks()
    for number in numbers:
        signal.signal(number, _leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _leave(number: int, frame: Any) -> None:
    raise SystemExit(128 + number)


def _handled_by(handler: Any) -> list[int]:
    return [number for number in _ENDINGS if signal.getsignal(number) is handler]


@cache  # the hooks cannot be taken away again, so they are added once
def _watch_forks() -> None:
    if sys.platform != "win32":
        forking = threading.local()

        def hold() -> None:
            forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, _handled_by(_leave))

        def release() -> None:
            signal.pthread_sigmask(signal.SIG_SETMASK, forking.mask)

        def restore() -> None:
            for number in _handled_by(_leave):
                signal.signal(number, signal.SIG_DFL)
            release()

        os.register_at_fork(before=hold, after_in_parent=release, after_in_child=restore)

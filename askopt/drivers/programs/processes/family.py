"""Ending a program with all that it has started, on a POSIX system.

It imports nothing of askopt's, since it also runs as a script when askopt itself has been killed.
"""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

GRACE_SECONDS = 2.0  # between asking a program to end, and ending it
MARK = "ASKOPT_PROCESS"

if sys.platform != "win32":

    def end_family(root: int | None, mark: str, has_ended: Callable[[], bool]) -> None:
        """Send SIGTERM, wait a little for the root to end, and send SIGKILL."""
        group = [-root] if root else []  # a negative one names the process group
        family = group + _family(root, mark)
        try:
            send(family, signal.SIGTERM)
            deadline = time.monotonic() + GRACE_SECONDS
            while not has_ended() and time.monotonic() < deadline:
                time.sleep(0.01)
        finally:
            send(family + _family(root, mark), signal.SIGKILL)

    def send(pids: list[int], number: int) -> bool:
        """Signal processes, and say whether any was there."""
        reached = False
        for pid in pids:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, number)
                reached = True
        return reached

    def _family(root: int | None, mark: str) -> list[int]:
        """Find the descendants that have left the process group, where the system has /proc."""
        parents, family = {}, []
        for entry in Path("/proc").glob("[0-9]*"):
            with suppress(OSError, IndexError):
                after_name = (entry / "stat").read_bytes().rpartition(b")")[2]
                parents[int(entry.name)] = int(after_name.split()[1])
                if f"{MARK}={mark}".encode() in (entry / "environ").read_bytes():
                    family.append(int(entry.name))
        family = list(dict.fromkeys([root, *family])) if root and root in parents else family
        for member in family:  # the list grows
            family += [pid for pid, up in parents.items() if up == member and pid not in family]
        return family

    if __name__ == "__main__":
        orphan = int(sys.argv[2]) if sys.argv[2] else None
        end_family(orphan, sys.argv[1], lambda: not (orphan and send([orphan], 0)))

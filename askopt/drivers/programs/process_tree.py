"""Running a command so that it, and all that it starts, can be ended."""

import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from askopt.drivers.signals import terminating_cleanly

MAX_LOG_BYTES = 2**34
GRACE_SECONDS = 2.0  # between asking a program to end, and ending it
CHECK_SECONDS = 0.1
MARK = "ASKOPT_PROCESS"


def run_command(
    command: Sequence[str],
    folder: Path,
    *,
    log_paths: Sequence[Path],
    env: Mapping[str, str],
    stdin: str | None,
    timeout: float | None,
    began: float,
    stop: threading.Event,
) -> tuple[int, str | None]:
    """Run without a shell, in `folder`. Give the exit status, and why we ended it."""
    mark = uuid.uuid4().hex
    with terminating_cleanly(), ExitStack() as files:
        logs = [files.enter_context(open(path, "wb")) for path in log_paths]
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **env, MARK: mark},
            stdin=files.enter_context(open(folder / stdin, "rb")) if stdin else subprocess.DEVNULL,
            stdout=logs[0],
            stderr=logs[1],
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        deadline = began + (timeout or float("inf"))

        def objection() -> str | None:
            if stop.is_set():
                return "was stopped"
            if time.monotonic() > deadline:
                return f"timed out after {timeout:g} s (its timeout)"
            if sum(os.fstat(log.fileno()).st_size for log in logs) > MAX_LOG_BYTES:
                return f"printed more than {MAX_LOG_BYTES >> 30} GiB"
            return None

        return _supervise(process, mark, objection)


def _supervise(
    process: "subprocess.Popen[bytes]", mark: str, objection: Callable[[], str | None]
) -> tuple[int, str | None]:
    # A thread watches, since a wait with a time limit polls, and would notice the end late.
    ended, verdict = threading.Event(), list[str]()

    def watch() -> None:
        while not ended.wait(CHECK_SECONDS):
            if cause := objection():
                verdict.append(cause)
                _end_tree(process, mark)
                return

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        watcher.start()
        process.wait()
    except BaseException:
        _end_tree(process, mark)
        raise
    finally:
        ended.set()
    watcher.join()
    if sys.platform != "win32":
        _signal(process, [], signal.SIGKILL)  # what it left in the background
    return process.returncode, next(iter(verdict), None)


def _end_tree(process: "subprocess.Popen[bytes]", mark: str) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    else:
        family = _family(process.pid, mark)
        try:
            _signal(process, family, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
        finally:
            _signal(process, family + _family(process.pid, mark), signal.SIGKILL)
    process.wait()


def _signal(process: "subprocess.Popen[bytes]", others: list[int], number: int) -> None:
    for pid in (-process.pid, *others):  # a negative one names the process group
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


def _family(root: int, mark: str) -> list[int]:
    """Find the descendants that have left the process group, where the system has /proc."""
    parents, family = {}, []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            after_name = (entry / "stat").read_bytes().rpartition(b")")[2]
            parents[int(entry.name)] = int(after_name.split()[1])
            if f"{MARK}={mark}".encode() in (entry / "environ").read_bytes():
                family.append(int(entry.name))
    family = list(dict.fromkeys([root, *family])) if root in parents else family
    for member in family:  # the list grows
        family += [pid for pid, parent in parents.items() if parent == member and pid not in family]
    return family

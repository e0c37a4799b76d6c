"""Running a command so that it, and all that it starts, can be ended."""

import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from askopt.drivers.programs.processes import family
from askopt.drivers.signals import terminating_cleanly

MAX_LOG_BYTES = 2**34
CHECK_SECONDS = 0.1
# A shell costs next to nothing while it waits. Its input ends only if askopt dies.
GUARD = 'trap "" HUP INT TERM; read -r pid; read -r rest; exec "$@" "$pid"'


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
    with terminating_cleanly(), _guarded(mark) as guard, ExitStack() as files:
        logs = [files.enter_context(open(path, "wb")) for path in log_paths]
        process = subprocess.Popen(
            command,
            cwd=folder,
            # OpenFOAM and make take their folder from PWD, which only a shell would renew.
            env={**os.environ, "PWD": str(folder), **env, family.MARK: mark},
            stdin=files.enter_context(open(folder / stdin, "rb")) if stdin else subprocess.DEVNULL,
            stdout=logs[0],
            stderr=logs[1],
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        guard(process.pid)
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
        family.send([-process.pid], signal.SIGKILL)  # what it left in the background
    return process.returncode, next(iter(verdict), None)


def _end_tree(process: "subprocess.Popen[bytes]", mark: str) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    else:
        family.end_family(process.pid, mark, lambda: process.poll() is not None)
    process.wait()


@contextmanager
def _guarded(mark: str) -> Iterator[Callable[[int], object]]:
    """Have the program ended if this process dies first. Give the function that names its pid."""
    if sys.platform == "win32" or not os.path.exists("/bin/sh"):
        yield lambda pid: None
        return
    ending = [sys.executable, "-I", "-S", family.__file__, mark]
    guard = subprocess.Popen(
        ["/bin/sh", "-c", GUARD, "askopt-guard", *ending],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )

    def name(pid: int) -> None:
        assert guard.stdin
        with suppress(OSError):  # a scheduler's signal may have ended it
            guard.stdin.write(b"%d\n" % pid)

    with guard:
        yield name
        guard.kill()  # not after an interrupt, which may have come just as the program began

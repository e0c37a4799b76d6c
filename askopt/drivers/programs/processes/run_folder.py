"""The folder of one attempt at an evaluation: what it holds, and what it says went wrong."""

import itertools
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from askopt.core import ProgramError
from askopt.drivers.programs.outputs import parsing

PARAMS, STDOUT, STDERR = "params.json", "stdout.log", "stderr.log"
WHILE_BEST = "kept-while-best.txt"
KEPT_LOG_BYTES = 2**23  # of a much longer log, this much of each end is kept


class RunFolder:
    """A new folder under `parent`. None is used twice, since a killed study may have left a program
    running in it. `keep` is "all", "failed" or "none"; or "best", which marks a success's folder
    for the driver to remove once the run is beaten.
    """

    def __init__(self, parent: Path, name: str, keep: str, commands: int) -> None:
        self._keep = keep
        parent.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            self.path = parent / (name if attempt == 1 else f"{name}-{attempt}")
            try:
                self.path.mkdir()
            except FileExistsError:
                continue
            break
        marks = [f"{number + 1}-" * (commands > 1) for number in range(commands)]
        self.logs = [
            (self.path / f"{mark}{STDOUT}", self.path / f"{mark}{STDERR}") for mark in marks
        ]

    @contextmanager
    def logging(self, number: int) -> Iterator[tuple[Path, Path]]:
        """Give a command's standard output and error. The last one's also have the plain names."""
        logs, unlinked = self.logs[number], []
        if 0 < number == len(self.logs) - 1:
            for log, plain in zip(logs, (self.path / STDOUT, self.path / STDERR), strict=True):
                log.touch()
                try:
                    plain.hardlink_to(log)
                except OSError:  # the name is taken, or the file system has no links
                    unlinked.append((log, plain))
        yield logs
        for log, plain in unlinked:
            shutil.copyfile(log, plain)

    @property
    def written_logs(self) -> list[Path]:
        """The logs of the commands that have run."""
        return [log for pair in self.logs for log in pair if log.is_file()]

    @property
    def other_files(self) -> list[str]:
        """The names of all but its logs and params.json."""
        return sorted(
            {path.name for path in {*self.path.iterdir()} - {*self.written_logs}}
            - {PARAMS, STDOUT, STDERR}
        )

    def failure(
        self, cause: str, doubt: str | None = None, file: Path | None = None, hint: str = ""
    ) -> ProgramError:
        """Make the error that says what the program did, and shows the ends of its logs."""
        lines = [f"The program {cause.rstrip('. ')}" + ("" if cause.endswith("?") else ".")]
        lines += [hint] * bool(hint)
        if self._keep != "none":
            lines.append(f"Its folder is {self.path}.")
        for log in dict.fromkeys([file, *self.written_logs[-2:]]):
            if log and log.is_file() and (text := parsing.last_lines(log)):
                lines += [f"--- the end of {log.name}:", text]
        return ProgramError("\n".join(lines), doubt)

    def tidy(self, *, failed: bool) -> None:
        """Remove the folder, or keep it with logs of a reasonable size."""
        if self._keep == "none" or (self._keep == "failed" and not failed):
            shutil.rmtree(self.path, ignore_errors=True)
        elif self._keep == "best" and not failed:
            note = "askopt removes this folder once a run is better, unless you delete this file."
            (self.path / WHILE_BEST).write_text(note + "\n", "utf-8")
        for log in filter(
            Path.is_file, [*self.written_logs, self.path / STDOUT, self.path / STDERR]
        ):
            if (size := log.stat().st_size) > 3 * KEPT_LOG_BYTES:
                with log.open("r+b") as file:
                    file.seek(size - KEPT_LOG_BYTES)
                    ending = file.read()
                    file.seek(KEPT_LOG_BYTES)
                    file.write(b"\n[askopt left out the middle of this log.]\n" + ending)
                    file.truncate()

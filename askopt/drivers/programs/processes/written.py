"""Telling what a run wrote from what was put into its folder."""

import io
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from askopt.core import InputError, brief
from askopt.tables.encodings import SAMPLE, unicode_encoding

TICK = 2 * 10**9  # nanoseconds, of the coarsest clock that a file system has
PIECE = 2**20
CURE = "Keep the results of earlier runs out of its inputs"


class Stale(InputError):
    """An output would come from what the run did not write. `doubt` is a `ProgramError`'s."""

    def __init__(self, message: str, doubt: str) -> None:
        super().__init__(message)
        self.doubt = doubt


class Written:
    """Is made just before a run, from the `inputs` in its folder: each one's source, or bytes.

    It sets their times back a little. So any write shows, even that of the same bytes within one
    tick of the clock, and their order stays for a tool such as make. `warnings` are for the files
    that have been asked about.
    """

    def __init__(self, folder: Path, inputs: Mapping[Path, Path | bytes]) -> None:
        self._folder, self._real, self._inputs = folder, folder.resolve(), inputs
        self._began = folder.stat().st_mtime_ns  # by the file system's clock, which may not be ours
        self._times: dict[Path, int] = {}
        self._numbered: dict[int, Path] = {}  # a move keeps a file's number
        self.warnings: dict[str, str] = {}
        for path in inputs:
            earlier = min(path.stat().st_mtime_ns, self._began) - 2 * TICK
            with suppress(OSError):  # on such a mount, only other bytes show a write
                os.utime(path, ns=(earlier, earlier))
            status = path.stat()
            self._times[path], self._numbered[status.st_ino] = status.st_mtime_ns, path

    def wrote(self, path: Path) -> bool:
        """Say whether this is a file that the run has made or changed."""
        if not path.is_file():
            return False
        status = path.stat()
        original = path if path in self._inputs else self._numbered.get(status.st_ino)
        if original and self._times[original] == status.st_mtime_ns:
            return _added(path, self._inputs[original]) != 0
        if not path.resolve().is_relative_to(self._real):
            return not self._is_earlier(max(status.st_mtime_ns, status.st_ctime_ns))
        if self._is_earlier(status.st_mtime_ns + 2 * TICK):  # it may come from another machine
            self.warnings["old file"] = (
                f"{self._name(path)} is read as an output, but is older than its run. If a command "
                "copies it from an earlier run, list the inputs under files instead."
            )
        return True

    def among(self, paths: Sequence[Path]) -> list[Path]:
        """Give the files that the run wrote, or raise `Stale` if there are only others."""
        written: dict[object, Path] = {}
        for path in filter(self.wrote, paths):  # a link would count its file twice
            status = path.stat()
            written.setdefault((status.st_dev, status.st_ino) if status.st_ino else path, path)
        if written or not (old := next(filter(Path.is_file, paths), None)):
            return list(written.values())
        alike = sorted(path for path in old.parent.iterdir() if path.name.startswith(old.stem))
        beside = [path.name for path in alike if self.wrote(path)]
        hint = f", but it wrote {brief(beside)} beside it" * bool(beside)
        cause = f"did not write {self._name(old)}, which was there before it ran{hint}"
        raise Stale(f"{cause}. {CURE}", "possible")

    def old_lines(self, path: Path) -> int:
        """Count the lines that were there before the run, if it has only added to the file."""
        source = self._inputs.get(self._folder / self._name(path))
        if source is None or not _added(path, source):
            return 0
        with _opened(source) as file:
            encoding = unicode_encoding(file.read(SAMPLE)) or "latin-1"
            file.seek(0)
            with io.TextIOWrapper(file, encoding, "replace") as lines:
                return sum(1 for line in lines if line.strip(" \t"))

    def check_line(self, path: Path, line: int) -> None:
        """Raise `Stale` if this line, the first that decides an output, was not the run's."""
        if line <= self.old_lines(path):
            raise Stale(
                f"added to {self._name(path)}, and an output would come from its line {line}, "
                f"which was there before it ran. {CURE}",
                "likely",
            )

    def _is_earlier(self, time: int) -> bool:
        return time + (0 if time % 10**9 else TICK) < self._began

    def _name(self, path: Path) -> str:
        """Follow the links. Only a file outside the folder has an absolute name."""
        path = path.resolve()
        return (
            path.relative_to(self._real) if path.is_relative_to(self._real) else path
        ).as_posix()


def _opened(source: Path | bytes) -> BinaryIO:
    return source.open("rb") if isinstance(source, Path) else io.BytesIO(source)


def _added(path: Path, source: Path | bytes) -> int | None:
    """Count the bytes that follow those of the source, if the file starts with all of them."""
    with path.open("rb") as new, _opened(source) as old:
        while piece := old.read(PIECE):
            if new.read(len(piece)) != piece:
                return None
        return path.stat().st_size - new.tell()

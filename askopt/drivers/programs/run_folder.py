"""The folder of one attempt at an evaluation: what it holds, and what it says went wrong."""

import itertools
import math
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from askopt.core import ProgramError, brief, checks
from askopt.drivers.programs import parsing
from askopt.drivers.programs.numbers import NumberError

PARAMS, STDOUT, STDERR = "params.json", "stdout.log", "stderr.log"
KEPT_LOG_BYTES = 2**23  # of a much longer log, this much of each end is kept


class RunFolder:
    """A new folder under `parent`. None is used twice, since a killed study may have left a program
    running in it. `keep` is "all", "failed" or "none".
    """

    def __init__(self, parent: Path, id: int, keep: str) -> None:
        self._keep = keep
        parent.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            self.path = parent / (f"{id:06}" if attempt == 1 else f"{id:06}-{attempt}")
            try:
                self.path.mkdir()
            except FileExistsError:
                continue
            break

    def outputs(
        self, file: str, names: Sequence[str], patterns: Mapping[str, str], decimal: str | None
    ) -> dict[str, float]:
        """Read finite outputs from one of its files, or raise `ProgramError`."""
        if not (path := self.path / file).is_file():
            cure = checks.suggestion(file, self._written())
            raise self.failure(f"wrote no file {file!r}. {cure}", "likely" if cure else "possible")
        try:
            outputs = parsing.read_outputs(path, names, patterns, decimal)
        except parsing.MissingOutputs as error:
            cause, doubt = f"gave {error} in {file}", "possible"
            if error.others:
                cure = checks.suggestion(error.names[0], error.others)
                cause, doubt = f"{cause}, which has {brief(error.others)}. {cure}", "likely"
            hint = "Outputs are read as JSON, as name = value, or by patterns."
            if file == STDOUT and (written := self._written()):
                hint += f" If they are in one of {brief(written)}, set output_file."
            raise self.failure(cause, doubt, path, hint) from None
        except NumberError as error:
            doubt_of_number = "likely" if error.ambiguous else None
            raise self.failure(f"gave no usable {error}", doubt_of_number, path) from None
        if broken := [name for name, value in outputs.items() if not math.isfinite(value)]:
            raise self.failure(f"gave {broken[0]} = {outputs[broken[0]]}", None, path)
        return outputs

    def failure(
        self, cause: str, doubt: str | None = None, file: Path | None = None, hint: str = ""
    ) -> ProgramError:
        """Make the error that says what the program did, and shows the ends of its logs."""
        lines = [f"The program {cause.rstrip('. ')}" + ("" if cause.endswith("?") else ".")]
        lines += [hint] * bool(hint)
        if self._keep != "none":
            lines.append(f"Its folder is {self.path}.")
        for log in dict.fromkeys([file, self.path / STDOUT, self.path / STDERR]):
            if log and log.is_file() and (text := parsing.last_lines(log)):
                lines += [f"--- the end of {log.name}:", text]
        return ProgramError("\n".join(lines), doubt)

    def tidy(self, *, failed: bool) -> None:
        """Remove the folder, or keep it with logs of a reasonable size."""
        if self._keep == "none" or (self._keep == "failed" and not failed):
            shutil.rmtree(self.path, ignore_errors=True)
        for log in (self.path / STDOUT, self.path / STDERR):
            if log.is_file() and (size := log.stat().st_size) > 3 * KEPT_LOG_BYTES:
                with log.open("r+b") as file:
                    file.seek(size - KEPT_LOG_BYTES)
                    ending = file.read()
                    file.seek(KEPT_LOG_BYTES)
                    file.write(b"\n[askopt left out the middle of this log.]\n" + ending)
                    file.truncate()

    def _written(self) -> list[str]:
        return sorted({path.name for path in self.path.iterdir()} - {PARAMS, STDOUT, STDERR})

"""The places in which a run has an output, and which of them count."""

import math
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from askopt.core import InputError, checks
from askopt.drivers.programs.outputs.reductions import Fold, fold_for
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.drivers.programs.processes.written import Written
from askopt.tables.printed import Lines

KEPT = 5  # places that can be shown, beside the last

_NUMBER = re.compile(r"((?:(?<![^_=])-)?\d+(?:\.\d+)?(?:e[-+]\d+)?)")


class Unread(InputError):
    """An output has no usable value in `file`. `doubt` is as that of a `ProgramError`.

    `missing` names the outputs that were looked for in its text, and are not there.
    """

    def __init__(
        self, message: str, doubt: str | None, file: Path | None = None, missing: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.doubt, self.file, self.missing = doubt, file, missing


@attrs.define
class Place:
    """A table or some matches in a file: so many rows from the `first` line to the `last`.

    A single match has its `text` in a list, and its `line`; a table has its columns there. A search
    from the file's end knows no line numbers. `needs` is the first line that decides the value.
    """

    path: Path
    first: int = 0
    last: int = 0
    count: int = 0
    needs: int = 0
    line: str = ""
    text: Any = None
    value: Any = math.nan
    fault: Unread | None = None
    doubt: str = ""
    left_out: Lines = attrs.Factory(Lines)
    passed: Lines = attrs.Factory(Lines)
    empty: Lines = attrs.Factory(Lines)


class Places:
    """Is told each place of an output in turn. It keeps a few that are `used`, and a few `others`.

    `differs` is one of those others whose value is not that of the last place.
    """

    def __init__(self, name: str, rule: OutputRule, folder: Path) -> None:
        self._folder = folder
        self.name, self.rule, self.count = name, rule, 0
        self.used, self.others = list[Place](), list[Place]()
        self.differs: Place | None = None
        self.starts: dict[Path, Place] = {}  # of each file, if all are joined
        self.rows = 0  # of those that are used
        self.joined = fold_for(rule.reduce, rule.at)
        self._number = 1 if rule.which == "first" else rule.which

    @property
    def is_settled(self) -> bool:
        """Whether no further place can count."""
        return isinstance(self._number, int) and self.count >= self._number

    @property
    def to_skip(self) -> int | None:
        """How many places come before the one that counts, if that is known."""
        return self._number - self.count - 1 if isinstance(self._number, int) else None

    def name_of(self, path: Path) -> str:
        """Give a file's name for a message. Those of a wildcard may differ only by folder."""
        return name_in(self._folder, path) if path.is_relative_to(self._folder) else path.name

    def fold(self) -> Fold:
        """Give what takes in the values of the next place."""
        rule = self.rule
        return self.joined if rule.which == "all" else fold_for(rule.reduce, rule.at)

    def add(self, place: Place) -> None:
        """Take in the next place."""
        self.count += 1
        if self._number == "all":
            self.rows += place.count
            self.starts.setdefault(place.path, place)
            if not any(each.fault for each in self.used):
                notable = (
                    p for p in self.used[KEPT:] if p.doubt or p.left_out.count or p.empty.count
                )
                self.used[KEPT:] = [*islice(notable, 1), place]
        elif self._number in (None, "last", self.count):
            for former in self.used:
                self.others[KEPT:] = [former]
                if not _is_same(former.value, place.value):
                    self.differs = former
            self.used, self.rows = [place], place.count
        else:
            self.others[KEPT:] = [place]


def files_of(folder: Path, path: Path, written: Written | None) -> list[Path]:
    """Give the files that a run wrote under a name, which may have wildcards, or raise `Stale`."""
    paths = [path]
    if has_wildcards(folder, path):
        root = folder if path.is_relative_to(folder) else Path(path.anchor)
        pattern = re.sub(r"\*\*$", "**/*", path.relative_to(root).as_posix())
        try:
            paths = sorted(root.glob(pattern), key=_natural)
        except ValueError as error:
            raise Unread(f"cannot be read from {pattern!r}: {error}", "certain") from None
    return written.among(paths) if written else list(filter(Path.is_file, paths))


def has_wildcards(folder: Path, path: Path) -> bool:
    """Say whether a name stands for several files. One that exists stands for itself."""
    return bool(re.search(r"[*?[]", name_in(folder, path))) and not path.is_file()


def no_file(folder: Path, path: Path) -> Unread:
    """Give the error for a name under which a run wrote nothing."""
    if has_wildcards(folder, path):
        return Unread(f"wrote no file that matches {name_in(folder, path)!r}", "possible")
    return Unread(f"wrote no file {path.name!r}. {checks.similar_file(path)}", "possible")


def name_in(folder: Path, path: Path) -> str:
    """Give a file's name as a rule would."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _is_same(one: Any, other: Any) -> bool:
    return bool(one == other if type(one) is type(other) is float else np.array_equal(one, other))


def _natural(path: Path) -> list[list[Any]]:
    """Sort 9 before 10, and 0.25 before 0.5."""
    parts = (enumerate(_NUMBER.split(part)) for part in path.parts)
    return [*([float(text) if i % 2 else text for i, text in part] for part in parts), [str(path)]]

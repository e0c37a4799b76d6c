"""Recognising a point of a continuous space that has been run, or is being run."""

from hashlib import blake2b

import numpy as np

from askopt.core import Floats
from askopt.study.loop.rounding import Rounding
from askopt.study.results.log import ADDED, OUTDATED, Log

MOSTLY = 1 / 3  # of the results must have been moved, or that was no habit of rounding


class RunPoints:
    """An index of a log by point. It follows the log, and reads each row once."""

    def __init__(self, log: Log) -> None:
        self._log, self.rounding = log, Rounding.unknown(log.problem.size)
        self.out: dict[bytes, Floats] = {}  # handed out, and without a result
        self._rows: dict[bytes, int] = {}
        self._rounded_rows: dict[bytes, int] = {}
        self._read = self._rounded_read = self._evaluations = 0
        self._signature = b""

    @property
    def is_rounded(self) -> bool:
        """Whether the user rounds the points."""
        self._follow()
        return self.rounding.count > max(MOSTLY * self._evaluations, 1)

    def row_of(self, x: Floats) -> int | None:
        """Find the row that has this point, or the point that the user would round it to."""
        rounds = self.is_rounded
        if (row := self._rows.get(fingerprint(x))) is not None or not rounds:
            return row
        if self._signature != (signature := self.rounding.signature):
            self._signature, self._rounded_rows, self._rounded_read = signature, {}, 0
        first, self._rounded_read = self._rounded_read, self._read
        self._index(
            self._rounded_rows, self.rounding.rounded(self._log.x(first, self._read)), first
        )
        rounded = self.rounding.rounded(x)
        likely = self.rounding.is_likely(x, rounded)
        return self._rounded_rows.get(fingerprint(rounded)) if likely else None

    def has(self, x: Floats) -> bool:
        """Whether running this point would repeat a run, finished or not."""
        if self.row_of(x) is not None or fingerprint(x) in self.out:
            return True
        if not (self.out and self.is_rounded):
            return False
        rounded, others = self.rounding.rounded(x), np.array(list(self.out.values()))
        same = (self.rounding.rounded(others) == rounded).all(axis=1).any()
        return bool(same) and self.rounding.is_likely(x, rounded)

    def moved(self, asked: Floats, ran: Floats) -> None:
        """Note that another point was run than the one handed out."""
        self.out.pop(fingerprint(asked), None)
        self.rounding.learn(asked, ran, (self._log.problem.lower, self._log.problem.upper))

    def _follow(self) -> None:
        if (first := self._read) < len(self._log):
            self._read = len(self._log)
            self._evaluations += int((self._log.ids(first, self._read) != ADDED).sum())
            self._index(self._rows, self._log.x(first, self._read), first)

    def _index(self, rows: dict[bytes, int], points: Floats, first: int) -> None:
        for row, key in enumerate(map(fingerprint, points), first):
            if rows is self._rows and self._log.unfit.get(row) != OUTDATED:
                self.out.pop(key, None)
            if row not in self._log.unfit:
                rows[key] = row


def fingerprint(x: Floats) -> bytes:
    """Give a short key for a point."""
    return blake2b((x + 0.0).tobytes(), digest_size=16).digest()  # adding 0.0 turns -0.0 into 0.0

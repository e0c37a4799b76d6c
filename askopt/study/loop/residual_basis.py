"""Giving an algorithm thousands of residuals as a few numbers."""

import numpy as np

from askopt.core import OBJECTIVE, Floats, Indices, length
from askopt.study.loop.run_points import fingerprint
from askopt.study.results.log import Log

NEW = 1e-9  # of a vector's length; less than this outside the basis is rounding


class ResidualBasis:
    """Turns residuals into `size` coordinates whose squares sum to their misfit.

    The `sampled` residuals come first, as they are. The axes span the first results, whose other
    residuals so keep all their lengths and angles. The last coordinate is the length of what the
    axes miss, which for a smooth simulator is next to nothing.
    """

    def __init__(self, log: Log, size: int, sampled: Indices) -> None:
        self._log, self._size, self._sampled = log, size - len(sampled), sampled
        self._axes = np.empty((0, log.problem.layout.n_residuals))
        self._sources: list[tuple[float, str]] = []  # for each axis, its result's f and a key

    def condensed(self, rows: Floats) -> Floats:
        """Give the coordinates of the residuals in rows of results."""
        coordinates, layout = np.zeros((len(rows), self._size)), self._log.problem.layout
        for row in np.flatnonzero(~layout.failed(rows)):
            along, rest = self._take_in(rows[row])
            coordinates[row, : len(along)], coordinates[row, -1] = along, rest
        return np.hstack([rows[:, layout.residuals.start + self._sampled], coordinates])

    def saved(self) -> list[tuple[float, str]]:
        """Name the results that the axes came from, which takes far less room than the axes."""
        return self._sources

    def restore(self, sources: list[tuple[float, str]]) -> None:
        """Find those results in the log, and make the same axes of them."""
        if sources[: len(self._sources)] != self._sources:
            self._axes, self._sources = self._axes[:0], []
        if missing := sources[len(self._sources) :]:
            rows = self._log.outputs(0, len(self._log))
            rows = rows[np.isin(rows[:, OBJECTIVE], [f for f, _ in missing])]
            by_source = {self._source(row): row for row in rows}
            for source in missing:
                self._take_in(by_source[source])

    def _take_in(self, row: Floats) -> tuple[Floats, float]:
        problem = self._log.problem
        along = np.zeros(len(self._axes))
        rest = problem.loss.roots(row[problem.layout.residuals]).copy()
        rest[self._sampled] = 0
        for _ in range(2):  # the second pass removes the rounding errors of the first
            along += (part := self._axes @ rest)
            rest -= part @ self._axes
        size = float(length(rest))
        if size <= NEW * length(along):
            return along, 0.0
        if len(self._axes) == self._size - 1:
            return along, size
        self._axes = np.vstack([self._axes, rest / size])
        self._sources.append(self._source(row))
        return np.append(along, size), 0.0

    def _source(self, row: Floats) -> tuple[float, str]:
        residuals = row[self._log.problem.layout.residuals]
        return float(row[OBJECTIVE]), fingerprint(residuals).hex()

"""Following a log as it grows: where the run began, and when it last gained."""

import math

import numpy as np

from askopt.core import read_only
from askopt.core.fronts import shortfalls, volumes
from askopt.study.results import sources
from askopt.study.results.log import ADDED, Log, Unbeaten
from askopt.study.results.result import StartingDesign


class StartFinder:
    """Finds the results of the starting designs: those enqueued first, or any at that point."""

    def __init__(self, log: Log) -> None:
        self._log, self._read = log, 0
        self._best: tuple[float, float, int] | None = None

    def design(self, start: tuple[float, ...] | None) -> StartingDesign | None:
        """Describe the best of them. `start` is the first one's point."""
        log, first, problem = self._log, self._read, self._log.problem
        if start is None:
            return None
        self._read = stop = len(log)
        ids, names, changes = log.ids(first, stop), log.sources.names, log.sources.first_ids
        count = [*changes, math.inf][1] if names[:1] == [sources.ENQUEUED] else 0
        found = (log.x(first, stop) == start).all(axis=1) | ((ids != ADDED) & (ids < count))
        for row in (first + np.flatnonzero(found & log.fits(first, stop))).tolist():
            violation, cost = problem.layout.standing(log.outputs(row, row + 1)[0])
            key = float(violation), float(cost), row
            self._best = min(self._best or key, key)
        if self._best is None:
            return None
        x, outputs = log.x(row := self._best[2], row + 1)[0], log.outputs(row, row + 1)[0]
        feasible = self._best[0] == 0
        return StartingDesign(
            x=read_only(x), params=problem.params(x), f=problem.layout.f(outputs), feasible=feasible
        )


class GainWatch:
    """Counts the evaluations since the last gain above `min_gain`, a share of the best value.

    Smaller gains add up, and a fall in violation is a gain. The count begins with the first
    success, and not before the row `since`. With several objectives, the gain is a share of the
    front's hypervolume.
    """

    def __init__(self, log: Log, min_gain: float, since: int) -> None:
        self._log, self._min_gain, self._since = log, min_gain, since
        self._read = self._idle = 0
        self._violation = self._cost = math.inf
        self._front = Unbeaten(log)
        self._front_at_gain = self._front.costs

    def idle(self) -> int:
        """Give the count."""
        log, first, self._read = self._log, self._read, len(self._log)
        if first == self._read:
            return self._idle
        violations, costs = log.problem.layout.standing(log.usable_outputs(first, self._read))
        rows = zip(
            log.ids(first, self._read).tolist(), violations.tolist(), costs.tolist(), strict=True
        )
        for row, (id, violation, cost) in enumerate(rows, first):
            if log.sources.noted(id) == sources.EXPLAIN:  # the search had ended by then
                continue
            now, before = (violation, self._violation) if self._violation else (cost, self._cost)
            gains = before - now > self._min_gain * abs(before) or now < before == math.inf
            if violation == 0 and log.problem.n_objectives > 1:
                gains = self._front_gains(row)
            if violation <= self._violation and (gains or violation == 0 < self._violation):
                self._violation, self._cost, self._idle = violation, cost, 0
            elif id != ADDED and row >= self._since and self._cost < math.inf:
                self._idle += 1
        return self._idle

    def _front_gains(self, row: int) -> bool:
        if not self._front.read_to(row + 1):
            return False
        now, before = self._front.costs, self._front_at_gain
        if self._min_gain and len(before):
            both = np.vstack([now, before])
            new, old = (volumes(shortfalls(part, both))[-1] for part in (now, before))
            gains = bool(new > (1 + self._min_gain) * old)
        else:  # a design that only ties with another is no gain
            gains = not (before == now[self._front.rows == row]).all(axis=1).any()
        self._front_at_gain = now if gains else before
        return gains

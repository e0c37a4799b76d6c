"""A search on a noisy problem: the algorithm first, and then the finale."""

import math
from collections import deque
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.random import Generator

from askopt.core import Algorithm, Floats, Indices, Scaling
from askopt.study.loop.point_groups import Lot, Ticket
from askopt.study.loop.search import Search
from askopt.study.noise.estimate import Estimate
from askopt.study.noise.final_race import FinalRace
from askopt.study.noise.point_means import PointMeans
from askopt.study.results import sources
from askopt.study.results.history import Log

MAX_DEFAULT_RESERVE = 2000
RESERVE_WITHOUT_BUDGET = 100


def default_reserve(budget: int | None) -> int:
    """Give the evaluations for the finale: a tenth of the budget, within limits."""
    if budget is None:
        return RESERVE_WITHOUT_BUDGET
    return min(max(budget // 10, 2), MAX_DEFAULT_RESERVE) if budget >= 10 else 0


class NoisySearch(Search):
    """Hands over to the finale when only the reserve is left, at the target, or at convergence.

    The algorithm's own budget, in `scaling`, leaves the reserve out.
    """

    _SAVED = (*Search._SAVED, "_left", "_reserve", "_finale_lots", "_past_finale_lots")
    _QUEUES = (*Search._QUEUES, "_shelved")

    def __init__(
        self,
        algorithm: Algorithm,
        scaling: Scaling,
        rng: Generator,
        log: Log,
        reserve: int,
        target: float | None,
    ) -> None:
        super().__init__(algorithm, scaling, rng, log.problem.maximize)
        self._log, self._reserve, self._target = log, reserve, target
        self._left = (scaling.space.budget or math.inf) + reserve
        self._finale: FinalRace | None = None
        self._finale_lots: set[int] = set()
        self._past_finale_lots: set[int] = set()
        self._shelved: deque[Ticket] = deque()  # the algorithm's, in case the budget grows
        # Each tally reads a row once, so looking at the result must not use the target's.
        self._tally_for_target, self._tally_for_result = PointMeans(log), PointMeans(log)

    def estimate(self) -> Estimate | None:
        """Describe the finale's winner, or until it is confirmed, the leader so far."""
        if self._finale:
            # On a copy, so that looking at the result cannot change the run.
            finale = deepcopy(self._finale, {id(self._log.problem): self._log.problem})
            for lot in (self._news[n] for n in sorted(self._finale_lots & self._news.keys())):
                rows = sorted(lot.unreported)
                finale.tell(lot.x[rows], lot.outputs[rows], lot.memo[rows])
            if confirmed := finale.estimate():
                return confirmed
        return self._tally_for_result.estimate()

    def natural_count(self, *, busy: bool) -> int:
        """Count the next natural batch, which stops short of the reserve."""
        if self._at_reserve and (busy or not self._begin_finale()):
            # Wait for the last results; or, with nothing to choose from, let the search go on.
            return 0 if busy else super().natural_count(busy=busy)
        return int(min(super().natural_count(busy=busy), self._room))

    def take(self, count: int, *, top_up: bool) -> list[Ticket]:
        """Hand out the search's points as far as the reserve, and the finale's from there on."""
        tickets = super().take(int(min(count, self._room)), top_up=top_up)
        self._left -= len(tickets)
        if len(tickets) < count and (self._finale or self._at_reserve):
            if top_up and not self._finale:
                self._begin_finale()
            rest = super().take(count - len(tickets), top_up=top_up)
            self._left -= len(rest)
            tickets += rest
        return tickets

    def saved(self, pending: dict[int, Ticket]) -> dict[str, Any]:
        """Add the finale."""
        return super().saved(pending) | {"finale": self._finale and self._finale.saved()}

    def restore(self, saved: dict[str, Any], later_ids: range) -> dict[int, Ticket]:
        """Take back the finale too."""
        pending = super().restore(saved, later_ids)
        self._finale = saved["finale"] and FinalRace.restored(self._log.problem, saved["finale"])
        self._left -= len(later_ids)
        return pending

    def change_budget(self, left: int, extra: int, reserve: int) -> None:
        """Return to the search if there is room for another finale, or else lengthen this one."""
        super().change_budget(left, extra + self._reserve - reserve, reserve)
        self._left, self._reserve = left, reserve
        if self._finale and left > reserve and not self.on_target:
            self._leave_finale()
        elif self._finale and not self.on_target:
            self._finale.lengthen(extra)

    def aim_at(self, target: float | None) -> None:
        """Search on for another target, where the last one had been met."""
        self._target, self._tally_for_target = target, PointMeans(self._log)
        if self.on_target and self._left > self._reserve:
            self.on_target = self.converged = False
            self._leave_finale()

    def _leave_finale(self) -> None:
        if self._finale:
            self._finale, self._unissued, self._shelved = None, self._shelved, deque()
            self._past_finale_lots |= self._finale_lots
            self._finale_lots = set()

    def _is_for_algorithm(self, lot: Lot) -> bool:
        return lot.number not in self._finale_lots and lot.number not in self._past_finale_lots

    def _drop_proposals(self) -> None:
        (self._shelved if self._finale else self._unissued).clear()

    @property
    def _at_reserve(self) -> bool:
        return not self._finale and self._left <= self._reserve

    @property
    def _room(self) -> float:
        return self._left if self._finale else max(self._left - self._reserve, 0)

    def _propose(self) -> bool:
        self.changed = True
        if not self._finale:
            if self._target is not None:
                self.on_target |= self._tally_for_target.newly_meets(self._target)
            if not self.on_target and ((proposed := super()._propose()) or not self.converged):
                return proposed
            self._begin_finale()
        if not self._finale:
            self.converged = True
            return False

        self._deliver()
        x, memo = self._finale.ask(self._left - self._queued)
        if len(x):
            self._queue(self._unissued, lot := self._lot(self.scaling.to_scaled(x), x, memo))
            self._finale_lots.add(lot.number)
            lot.source = sources.FINALE
        self.converged = not len(x)
        return bool(len(x))

    def _begin_finale(self) -> bool:
        """Leave the algorithm behind, unless there is no reserve or nothing has succeeded."""
        if not self._reserve:
            return False
        self._deliver()
        contenders = np.empty((0, 0))
        if hasattr(self.algorithm, "contenders") and not self.on_target:
            contenders = self.scaling.to_user(self.algorithm.contenders(self.state, self.rng))
        if not len(contenders) and self._log.best() is not None:
            # A new tally reads the log in one go, so a stop and a resume leave no trace in it.
            contenders = PointMeans(self._log).contenders()
        if len(contenders):
            self._shelved, self._unissued = self._unissued, deque()
            self._finale = FinalRace(self._log.problem, _distinct(contenders), self._reserve)
            self.converged = False
        return bool(len(contenders))

    def _pass_on(self, lot: Lot, rows: Indices) -> None:
        if self._is_for_algorithm(lot):
            super()._pass_on(lot, rows)
        elif self._finale and lot.number in self._finale_lots:
            self._finale.tell(lot.x[rows], lot.outputs[rows], lot.memo[rows])


def _distinct(x: Floats) -> Floats:
    return np.asarray(x[np.sort(np.unique(x, axis=0, return_index=True)[1])])

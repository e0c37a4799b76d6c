"""A search on a noisy problem: the algorithm first, and then the final race."""

import math
from collections import deque
from copy import deepcopy
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared.replication import distinct
from askopt.core import Algorithm, Indices, Scaling
from askopt.core.algorithm import contenders_of, has_silent_part, in_turns
from askopt.study.loop.point_groups import PointGroup, Ticket
from askopt.study.loop.search import Search
from askopt.study.noise.estimate import Estimate
from askopt.study.noise.final_race import FinalRace
from askopt.study.noise.point_means import PointMeans
from askopt.study.results import sources
from askopt.study.results.log import Log, Rows

MAX_DEFAULT_RESERVE = 2000
RESERVE_WITHOUT_BUDGET = 100


def default_reserve(budget: int | None) -> int:
    """Give the evaluations for the final race: a tenth of the budget, within limits."""
    if budget is None:
        return RESERVE_WITHOUT_BUDGET
    return min(max(budget // 10, 2), MAX_DEFAULT_RESERVE) if budget >= 10 else 0


class NoisySearch(Search):
    """Hands over to the final race when only the reserve is left, at the target, or at convergence.

    The algorithm's own budget, in `scaling`, leaves the reserve out.
    """

    _SAVED = (
        *Search._SAVED,
        "wound_up",
        "_left",
        "_reserve",
        "_race",
        "_race_groups",
        "_past_race_groups",
    )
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
        super().__init__(algorithm, scaling, rng, log)
        self._reserve, self._target = reserve, target
        self.wound_up = False  # the race was begun since the search had stalled
        self._left = (scaling.space.budget or math.inf) + reserve
        self._race: FinalRace | None = None
        self._race_groups: set[int] = set()
        self._past_race_groups: set[int] = set()
        self._shelved: deque[Ticket] = deque()  # the algorithm's, in case the budget grows
        # Each reads a row once, so looking at the result must not use the target's.
        self._means_for_target, self._means_for_result = PointMeans(log), PointMeans(log)

    def estimate(self) -> Estimate | None:
        """Describe the final race's winner, or until it is confirmed, the leader so far."""
        if self._race:
            # On a copy, so that looking at the result cannot change the run.
            race = deepcopy(self._race)
            for group in (self._news[n] for n in sorted(self._race_groups & self._news.keys())):
                rows = sorted(group.unreported)
                race.tell(group.x[rows], group.outputs[rows], group.memo[rows])
            if confirmed := race.estimate(self._layout):
                return confirmed
        return self._means_for_result.estimate()

    def natural_count(self, *, busy: bool) -> int:
        """Count the next natural batch, which stops short of the reserve."""
        if self._at_reserve and (busy or not self._begin_race()):
            # Wait for the last results; or, with nothing to choose from, let the search go on.
            return 0 if busy else super().natural_count(busy=busy)
        return int(min(super().natural_count(busy=busy), self._room))

    def take(self, count: int, *, top_up: bool) -> list[Ticket]:
        """Hand out the search's points as far as the reserve, and then the final race's."""
        tickets = super().take(int(min(count, self._room)), top_up=top_up)
        self._left -= len(tickets)
        if len(tickets) < count and (self._race or self._at_reserve):
            if top_up and not self._race:
                self._begin_race()
            rest = super().take(count - len(tickets), top_up=top_up)
            self._left -= len(rest)
            tickets += rest
        return tickets

    def restore(self, saved: dict[str, Any], later_ids: range) -> dict[int, Ticket]:
        """Count the later ids against what is left."""
        pending = super().restore({"wound_up": False} | saved, later_ids)
        self._left -= len(later_ids)
        return pending

    def change_budget(self, left: int, extra: int, reserve: int) -> None:
        """Return to the search if there is room for another race, or else lengthen this one."""
        super().change_budget(left, extra + self._reserve - reserve, reserve)
        self._left, self._reserve = left, reserve
        if self._race and left > reserve and not self.on_target:
            self._leave_race()
        elif self._race and not self.on_target:
            self._race.left += max(extra, 0)

    def aim_at(self, target: float | None) -> None:
        """Search on for another target, where the last one had been met."""
        self._target, self._means_for_target = target, PointMeans(self._log)
        if self.on_target and self._left > self._reserve:
            self.on_target = self.converged = False
            self._leave_race()

    def wind_up(self) -> None:
        """End the search early, with the final race if there can be one."""
        if not (self.wound_up or self._race or self._begin_race()):
            self._unissued.clear()
            self.converged = True
        self.changed |= not self.wound_up
        self.wound_up = True

    def search_on(self) -> None:
        """Undo `wind_up`, if there is room for another final race."""
        if self.wound_up and self._left > self._reserve:
            self.converged = False
            self._leave_race()

    def recall_race(self, rows: Rows) -> None:
        """Take up the race that some results end with, if there is no room for another."""
        noted = [self._log.sources.noted(id) for id in rows.ids]
        order = sorted(range(len(noted)), key=rows.ids.__getitem__, reverse=True)
        last = list(takewhile(lambda r: noted[r] in (sources.RESERVE, sources.FRESH), order))
        if last and noted[last[0]] == sources.FRESH and self._left <= self._reserve + 1:
            is_fresh = np.array([noted[row] == sources.FRESH for row in last])
            self._race = FinalRace.recalled(rows.x[last], rows.outputs[last], is_fresh)

    def _leave_race(self) -> None:
        self.wound_up = False
        if self._race:
            self._race, self._unissued, self._shelved = None, self._shelved, deque()
            self._past_race_groups |= self._race_groups
            self._race_groups = set()

    def _is_for_algorithm(self, group: PointGroup) -> bool:
        return group.number not in self._race_groups and group.number not in self._past_race_groups

    def _drop_proposals(self) -> None:
        (self._shelved if self._race else self._unissued).clear()

    @property
    def _at_reserve(self) -> bool:
        return not self._race and self._left <= self._reserve

    @property
    def _room(self) -> float:
        return self._left if self._race else max(self._left - self._reserve, 0)

    def _propose(self) -> bool:
        self.changed = True
        if not self._race:
            if self._target is not None:
                self.on_target |= self._means_for_target.newly_meets(self._target)
            if not self.on_target and ((proposed := super()._propose()) or not self.converged):
                return proposed
            self._begin_race()
        if not self._race:
            self.converged = True
            return False

        self._deliver()
        x, memo = self._race.ask(self._layout, self._left - self._queued)
        if len(x):
            self._queue(self._unissued, group := self._group(self.scaling.to_scaled(x), x, memo))
            self._race_groups.add(group.number)
            group.source = sources.FRESH if memo[0, 1] else sources.RESERVE
            if self.shares_streams:
                group.streams = self._race.common_streams(len(x), self.rng)
        self.converged = not len(x)
        return bool(len(x))

    def _begin_race(self) -> bool:
        """Leave the algorithm behind, unless there is no reserve or nothing has succeeded."""
        if not self._reserve:
            return False
        self._deliver()
        named = [] if self.on_target else contenders_of(self.algorithm, self.state, self.rng)
        contenders = self.scaling.to_user(np.reshape(named, (len(named), self.scaling.space.size)))
        incomplete = not len(contenders) or has_silent_part(self.algorithm, self.state)
        if incomplete and self._log.best() is not None:
            # A new one reads the log in one go, so a stop and a resume leave no trace in it.
            contenders = in_turns([contenders, PointMeans(self._log).contenders()])
        if len(contenders):
            self._shelved, self._unissued = self._unissued, deque()
            self._race = FinalRace.between(distinct(contenders), self._layout, self._reserve)
            self.converged = False
        return bool(len(contenders))

    def _pass_on(self, group: PointGroup, rows: Indices) -> None:
        if self._is_for_algorithm(group):
            super()._pass_on(group, rows)
        elif self._race and group.number in self._race_groups:
            self._race.tell(group.x[rows], group.outputs[rows], group.memo[rows])

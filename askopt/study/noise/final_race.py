"""The end of a noisy run: choose a point, and then measure it afresh.

The best of many noisy means is better than its point's true value. So the reported mean and
interval come only from samples that were drawn after the choice had been made.
"""

from typing import Self

import attrs
import numpy as np
from numpy.random import Generator

from askopt.algorithms.shared.replication import FIRST_RACE_STREAM
from askopt.core import Floats, Indices, Layout, Mask, Moments, Race
from askopt.study.noise.estimate import Estimate, best_first, estimate_first

MAX_CONTENDERS = 32
SAMPLES_PER_CONTENDER = 8  # on average; fewer contenders enter a shorter race


@attrs.define(eq=False, kw_only=True)
class FinalRace(Race):
    """A race on two thirds of the evaluations that are `left`; the winner gets the rest, `fresh`.

    Its points and outputs are in the user's units. Its memos are (contender, 1 if it is fresh).
    """

    left: int
    for_winner: int
    fresh: Moments

    @classmethod
    def between(cls, contenders: Floats, layout: Layout, evaluations: int) -> Self:
        """Enter as many of the contenders as the evaluations can judge."""
        for_winner = min(evaluations, max(2, evaluations // 3))
        entrants = (evaluations - for_winner) // SAMPLES_PER_CONTENDER
        x = contenders[: min(max(entrants, 1), MAX_CONTENDERS)].copy()
        moments, fresh = Moments.blank(len(x), layout.width), Moments.blank(1, layout.width)
        alive = np.arange(len(x))
        return cls(x, moments, alive, left=evaluations, for_winner=for_winner, fresh=fresh)

    @classmethod
    def recalled(cls, x: Floats, outputs: Floats, is_fresh: Mask) -> Self:
        """Rebuild a race that has chosen its winner, from its samples, the latest first."""
        points, places = np.unique(x, axis=0, return_inverse=True)
        places, width = places.ravel(), outputs.shape[1]
        moments, fresh = Moments.blank(len(points), width), Moments.blank(1, width)
        race = cls(points, moments, places[:1], left=0, for_winner=0, fresh=fresh)
        race.tell(x, outputs, np.column_stack([places, is_fresh & (places == places[0])]))
        return race

    def ask(self, layout: Layout, budget_left: float) -> tuple[Floats, Indices]:
        """Give the next round's points and their memos; none at the end."""
        left, order = int(min(self.left, budget_left)), best_first(layout, self.moments[self.alive])
        rows = self.next_round(order, max(left - self.for_winner, 0))
        if chosen := len(self.alive) == 1:
            rows = np.resize(self.alive, left)
        self.left = left - len(rows)
        return self.x[rows], np.column_stack([rows, np.full(len(rows), int(chosen))])

    def common_streams(self, count: int, rng: Generator) -> Indices | None:
        """Give the contenders of the latest round the same new seeds. The winner needs none."""
        if len(self.alive) == 1:
            return None
        first = rng.integers(FIRST_RACE_STREAM, 2 * FIRST_RACE_STREAM - count)
        return first + np.arange(count) // len(self.alive)

    def tell(self, x: Floats, outputs: Floats, memo: Indices) -> None:
        """Take in samples."""
        rows, confirming = memo[:, 0], memo[:, 1] == 1
        self.x[rows] = x
        self.moments.add(rows[~confirming], outputs[~confirming])
        self.fresh.add(np.zeros_like(rows[confirming]), outputs[confirming])

    def estimate(self, layout: Layout) -> Estimate | None:
        """Describe the winner, once it has two samples that took no part in its choice."""
        if self.fresh.count[0] < 2:
            return None
        others = best_first(layout, self.moments)
        others = others[others != self.alive[0]]
        x = self.x[[self.alive[0], *others]]
        return estimate_first(layout, x, self.fresh + self.moments[others], confirmed=True)

"""The end of a noisy run: choose a point, and then measure it afresh.

The best of many noisy means is better than its point's true value. So the reported mean and
interval come only from samples that were drawn after the choice had been made.
"""

import math
from typing import Any, Self

import numpy as np

from askopt.core import Floats, Indices, Moments, Problem
from askopt.study.noise.estimate import Estimate, best_first, estimate_first

MAX_CONTENDERS = 32
SAMPLES_PER_CONTENDER = 8  # on average; fewer contenders enter a shorter race


class FinalRace:
    """A race by successive halving on two thirds of the evaluations; the winner gets the rest.

    Its memos are (contender, 1 if the sample confirms the winner and else 0).
    """

    def __init__(self, problem: Problem, contenders: Floats, evaluations: int) -> None:
        self._problem, self._left = problem, evaluations
        self._for_winner = min(evaluations, max(2, evaluations // 3))
        entrants = (evaluations - self._for_winner) // SAMPLES_PER_CONTENDER
        self._x = contenders[: min(max(entrants, 1), MAX_CONTENDERS)].copy()
        self._race = Moments.blank(len(self._x), problem.n_outputs)
        self._fresh = Moments.blank(1, problem.n_outputs)
        self._alive = np.arange(len(self._x))
        self._rounds = 0

    def saved(self) -> dict[str, Any]:
        """Give the state of the race, as data for the codec."""
        return {name[1:]: value for name, value in vars(self).items() if name != "_problem"}

    @classmethod
    def restored(cls, problem: Problem, saved: dict[str, Any]) -> Self:
        """Take back what `saved` gave."""
        finale = cls(problem, saved["x"], 0)
        vars(finale).update({f"_{name}": saved[name] for name in finale.saved()})
        return finale

    def lengthen(self, extra: int) -> None:
        """Spend `extra` more evaluations."""
        self._left += max(extra, 0)

    def ask(self, budget_left: float) -> tuple[Floats, Indices]:
        """Give the next round's points, in the user's units, and their memos; none at the end."""
        self._left = int(min(self._left, budget_left))
        racing = max(self._left - self._for_winner, 0)
        if self._rounds and len(self._alive) > 1:
            keep = math.ceil(len(self._alive) / 2) if racing else 1
            self._alive = self._alive[best_first(self._problem, self._race[self._alive])[:keep]]
        elif not racing:
            self._alive = self._alive[:1]
        chosen = len(self._alive) == 1
        count = self._left if chosen else math.ceil(racing / math.ceil(math.log2(len(self._alive))))
        self._left, self._rounds = self._left - count, self._rounds + 1
        rows = np.resize(self._alive, count)
        return self._x[rows], np.column_stack([rows, np.full(count, int(chosen))])

    def tell(self, x: Floats, outputs: Floats, memo: Indices) -> None:
        """Take in samples, in the user's units and sign."""
        rows, confirming = memo[:, 0], memo[:, 1] == 1
        self._x[rows] = x
        self._race.add(rows[~confirming], outputs[~confirming])
        self._fresh.add(np.zeros_like(rows[confirming]), outputs[confirming])

    def estimate(self) -> Estimate | None:
        """Describe the winner, once it has two samples that took no part in its choice."""
        if self._fresh.count[0] < 2:
            return None
        others = best_first(self._problem, self._race)
        others = others[others != self._alive[0]]
        x = self._x[[self._alive[0], *others]]
        return estimate_first(self._problem, x, self._fresh + self._race[others], confirmed=True)

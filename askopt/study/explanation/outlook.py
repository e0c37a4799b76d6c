"""Whether more runs are likely to pay, judged by what the latest ones have gained."""

import attrs
import numpy as np

from askopt.core import OBJECTIVE
from askopt.core.fronts import shortfalls, volumes
from askopt.study.results.history import History, log_of
from askopt.study.results.status import Status

WORTHWHILE = 1e-3  # of the objective's size, or of all that it has gained if that is less
GROWTH = 1e-2  # of a front's hypervolume
ELSEWHERE = "A better design far away is not ruled out"


@attrs.frozen
class Outlook:
    """Whether more runs are likely to pay.

    Attributes:
        pays: True or False, or None if the runs cannot tell.
        reason: The evidence, in words.
    """

    pays: bool | None
    reason: str

    def __str__(self) -> str:
        verdict = {True: "are likely to", False: "are unlikely to", None: "may or may not"}
        return f"More runs {verdict[self.pays]} pay: {self.reason}."


def outlook(history: History, status: Status, *, is_optimal: bool) -> Outlook:
    """Compare the best of all runs with the best before the last third of them.

    `is_optimal` says that the limits are known to account for all of the objective's slope.
    """
    problem, layout, today = history.problem, history.problem.layout, ~log_of(history).outdated()
    count = int(today[log_of(history).restated_at :].sum())  # earlier runs served other goals
    last = max(count // 3, int((problem.lower < problem.upper).sum()) + 2)
    if status is Status.SPACE_EXHAUSTED:
        return Outlook(False, "every design has been run")
    if is_optimal:
        return Outlook(False, f"the slopes show no way to gain within the limits. {ELSEWHERE}")
    if count < 2 * last:
        since = " since the last revision" * bool(log_of(history).restated_at)
        return Outlook(None, f"there have been too few{since} to tell")
    if problem.noisy:
        return Outlook(None, "noise hides small gains, but they would narrow the interval")
    lately, feasible = f"the last {last:,} runs", history.feasible[today]
    if not feasible.any():
        least = np.fmin.accumulate(np.where(history.fits, history.violation, np.nan)[today])
        if not least[-1] >= (1 - GROWTH) * least[-last - 1]:
            return Outlook(True, f"{lately} came nearer to meeting the constraints")
        return Outlook(False, f"{lately} came no nearer to the constraints, which may conflict")
    if not (earlier := np.count_nonzero(feasible[:-last])):
        return Outlook(True, "the first feasible design came only lately")
    costs = layout.costs(log_of(history).outputs()[today])
    if problem.n_objectives > 1:
        grown = volumes(shortfalls(costs[feasible], costs[history.front[today]]))
        share = 1 - grown[earlier - 1] / grown[-1]
        return Outlook(bool(share > GROWTH), f"{lately} added {share:.1%} of the front's volume")
    best = np.fmin.accumulate(np.where(feasible, costs[:, OBJECTIVE] / 2, np.nan))  # no overflow
    total = best[feasible.argmax()] - best[-1]
    least = max(WORTHWHILE * min(abs(best[-1]), total), 1e-12 * total)
    gain, latest = best[[-last - 1, -last // 3 - 1]] - best[-1]
    gained = f"{2 * float(gain):.3g}"
    if gain <= least:
        gained = f"only {gained}" if gain else "nothing"
        return Outlook(False, f"{lately} gained {gained}. {ELSEWHERE}")
    if latest <= least:
        return Outlook(None, f"{lately} gained {gained}, but the gains have died down")
    return Outlook(True, f"{lately} still gained {gained}")

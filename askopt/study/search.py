"""The go-between of the optimizer and its algorithm."""

from collections import deque
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import checks
from askopt.core.algorithm import Algorithm, Proposal
from askopt.core.arrays import Floats
from askopt.core.errors import InputError, refusal
from askopt.core.population import Population
from askopt.core.scaling import Scaling
from askopt.core.space import Space
from askopt.study.novelty import Novelty


@attrs.define(eq=False)
class Lot:
    """Points that arrived together: one proposal, or one call of `enqueue` or `add`."""

    number: int
    scaled: Floats
    x: Floats
    outputs: Floats
    memo: Any
    proposed: bool
    unreported: list[int] = attrs.Factory(list)


Ticket: TypeAlias = tuple[Lot, int]  # a lot, and a row of it


class Search:
    """Queues the algorithm's proposals, and passes results back to it.

    Results are passed on only just before the algorithm is next asked, and in the order of
    proposal. That is why the order of the tells leaves no trace.
    """

    def __init__(self, algorithm: Algorithm, scaling: Scaling, sign: float, rng: Generator) -> None:
        self.algorithm = algorithm if scaling.space.size else _OnlyPoint()
        self.scaling, self.rng = scaling, rng
        self.state = self.algorithm.start(scaling.space, rng)
        self.novelty = Novelty(scaling)
        self.converged = False
        self._sign = sign
        self._retries: list[Ticket] = []
        self._enqueued: deque[Ticket] = deque()
        self._reserve: deque[Ticket] = deque()
        self._news: dict[int, Lot] = {}
        self._lots = 0
        self._owed = 0  # proposed points that have no result yet

    @property
    def exhausted(self) -> bool:
        """Whether a finite space has nothing left to hand out."""
        return self.novelty.exhausted and not self._retries

    def natural_count(self, *, busy: bool) -> int:
        """Count the next natural batch. While evaluations are out, no new proposal joins it."""
        if not (busy or self._reserve or self._retries or self.exhausted or self.converged):
            self._propose()
        return len(self._retries) + len(self._enqueued) + len(self._reserve)

    def take(self, count: int, *, top_up: bool) -> list[Ticket]:
        """Hand out retries, then enqueued points, then the algorithm's: `count` at the most.

        With `top_up` the algorithm is asked for more until there are enough.
        """
        if (
            count == 1
            and self._reserve
            and not (self._retries or self._enqueued or self.novelty.watching)
        ):
            return [self._reserve.popleft()]

        # All that can raise comes first, so that an algorithm's error loses no ticket.
        while top_up and not (self.converged or self.exhausted):
            missing = count - len(self._retries) - len(self._enqueued) - len(self._reserve)
            if missing <= 0:
                break
            if not self._propose() and not self.converged:
                # The algorithm must wait, but the workers must not.
                scaled = self.rng.random((missing, self.scaling.space.size))
                self._queue(self._reserve, self._lot(scaled, self.scaling.to_user(scaled)))

        tickets = []
        if self._retries:
            self._retries.sort(key=lambda ticket: (ticket[0].number, ticket[1]))
            tickets, self._retries = self._retries[:count], self._retries[count:]
        for queue in (self._enqueued, self._reserve):
            if self.novelty.watching and (queue is self._reserve or self.novelty.finite):
                while queue and len(tickets) < count and not self.novelty.exhausted:
                    tickets.append(self._made_new(queue.popleft()))
            elif queue:
                tickets += [queue.popleft() for _ in range(min(count - len(tickets), len(queue)))]
        return tickets

    def enqueue(self, x: Floats) -> None:
        """Queue the user's points ahead of the algorithm's."""
        self._queue(self._enqueued, self._lot(self.scaling.to_scaled(x), x))
        self._drop_known_enqueued()
        self.converged = False

    def add(self, x: Floats, outputs: Floats) -> None:
        """Take in results from elsewhere."""
        lot = self._lot(self.scaling.to_scaled(x), x)
        self.report([(lot, row) for row in range(len(x))], outputs)
        self.novelty.remember(x)
        self._drop_known_enqueued()
        self.converged = False

    def retry(self, tickets: list[Ticket]) -> None:
        """Queue points again, without a word to the algorithm."""
        self._retries += tickets
        self.converged = False

    def report(self, tickets: list[Ticket], outputs: Floats, x: Floats | None = None) -> None:
        """Keep results for the algorithm. `x` is what was run, if the user has said."""
        done = 0
        for lot, rows in _by_lot(tickets):
            part = slice(done, done := done + len(rows))
            lot.outputs[rows] = outputs[part]
            if x is not None:
                moved = (lot.x[rows] != x[part]).any(axis=1, keepdims=True)
                lot.scaled[rows] = np.where(
                    moved, self.scaling.to_scaled(x[part]), lot.scaled[rows]
                )
            lot.unreported += rows
            self._news[lot.number] = lot
            self._owed -= lot.proposed * len(rows)
        if x is not None and self.novelty.finite:
            self.novelty.remember(x)
            self._drop_known_enqueued()

    def report_one(self, lot: Lot, row: int, outputs: list[float]) -> None:
        """Keep one result for the algorithm."""
        lot.outputs[row] = outputs
        lot.unreported.append(row)
        self._news[lot.number] = lot
        self._owed -= lot.proposed

    def _deliver(self) -> None:
        for number in sorted(self._news):
            lot = self._news[number]
            rows = np.array(sorted(lot.unreported))
            outputs = lot.outputs.take(rows, axis=0)
            outputs[:, 0] *= self._sign
            results = self.scaling.space.population(lot.scaled.take(rows, axis=0), outputs)
            memo = None if lot.memo is None else lot.memo.take(rows, axis=0)
            self.algorithm.tell(self.state, results, memo, self.rng)
            lot.unreported.clear()
            del self._news[number]

    def _propose(self) -> bool:
        """Ask the algorithm for its natural batch, and say whether it had one."""
        self._deliver()
        scaled, memo = _checked(
            self.algorithm, self.algorithm.ask(self.state, self.rng), self.scaling.space
        )
        if not len(scaled):
            self.converged = not (self._owed or self._enqueued or self._retries)
            return False
        self._queue(
            self._reserve, self._lot(scaled, self.scaling.to_user(scaled), memo, proposed=True)
        )
        self._owed += len(scaled)
        return True

    def _lot(self, scaled: Floats, x: Floats, memo: Any = None, *, proposed: bool = False) -> Lot:
        self._lots += 1
        outputs = np.empty((len(x), 1 + self.scaling.space.n_constraints))
        return Lot(self._lots, scaled, x, outputs, memo, proposed)

    def _queue(self, queue: deque[Ticket], lot: Lot) -> None:
        queue.extend(zip(repeat(lot), range(len(lot.x))))

    def _made_new(self, ticket: Ticket) -> Ticket:
        lot, row = ticket
        if not self.novelty.is_new(lot.x[row]):
            lot.scaled[row], lot.x[row] = self.novelty.stand_in(lot.scaled[row], self.rng)
        if self.novelty.finite:
            self.novelty.remember(lot.x[row : row + 1])
        return ticket

    def _drop_known_enqueued(self) -> None:
        if self.novelty.finite and self._enqueued:
            unique = {lot.x[row].tobytes(): (lot, row) for lot, row in self._enqueued}.values()
            self._enqueued = deque(t for t in unique if self.novelty.is_new(t[0].x[t[1]]))


def points_of(tickets: list[Ticket], size: int) -> Floats:
    """Gather the tickets' points, in the user's units, into a new array."""
    if len(tickets) == 1:
        lot, row = tickets[0]
        return lot.x[row : row + 1].copy()
    parts = [lot.x.take(rows, axis=0) for lot, rows in _by_lot(tickets)]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, size)), *parts])


def _by_lot(tickets: list[Ticket]) -> list[tuple[Lot, list[int]]]:
    if len(tickets) == 1:
        return [(tickets[0][0], [tickets[0][1]])]
    return [(lot, [row for _, row in run]) for lot, run in groupby(tickets, itemgetter(0))]


def _checked(algorithm: Algorithm, proposal: Any, space: Space) -> tuple[Floats, Any]:
    """Copy a proposal's points and memo, refusing one that breaks the protocol."""
    source = f"{type(algorithm).__name__}.ask"
    if not isinstance(proposal, Proposal):
        raise refusal(f"The value of {source}", "an askopt.Proposal", proposal)
    scaled = checks.numbers(f"The x of {source}", proposal.x)
    if scaled.shape[:1] == (0,):
        return scaled, None
    if scaled.shape[1:] != (space.size,):
        raise InputError(
            f"The x of {source} must have shape (k, {space.size}), got {scaled.shape}."
        )
    if np.isnan(scaled).any():
        raise InputError(f"The x of {source} must be numbers, got NaN. Check its operators.")
    memo = None if proposal.memo is None else np.array(proposal.memo)
    if memo is not None and memo.shape[:1] != scaled.shape[:1]:
        raise InputError(
            f"The memo of {source} must have a row for each of its {len(scaled)} points, "
            f"got shape {memo.shape}."
        )
    return space.clip(scaled), memo


@attrs.frozen
class _OnlyPoint:
    """Stands in for any algorithm when every variable is fixed."""

    def start(self, space: Space, rng: Generator) -> None:
        return None

    def ask(self, state: None, rng: Generator) -> Proposal:
        return Proposal(np.empty((1, 0)))

    def tell(self, state: None, results: Population, memo: Any, rng: Generator) -> None:
        return None

"""The go-between of the optimizer and its algorithm."""

import warnings
from collections import deque
from collections.abc import Iterable, Sequence
from copy import copy, deepcopy
from itertools import chain, repeat
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt.base.errors import SetupWarning
from askopt.core import Algorithm, Floats, Generation, Indices, Population, Proposal, Scaling, Space
from askopt.core.algorithm import generation_of
from askopt.study.loop.blas_threads import ONE_THREAD
from askopt.study.loop.point_groups import (
    PointGroup,
    Ticket,
    by_group,
    checked_proposal,
    points_of,
    ticket_numbers,
    tickets_from,
)
from askopt.study.loop.repeat_policy import MOVED, Repeats, policy_for, users_proposer
from askopt.study.loop.residual_basis import ResidualBasis
from askopt.study.loop.run_points import RunPoints, fingerprint
from askopt.study.loop.seen_points import SeenPoints
from askopt.study.loop.state_updates import rescale_budget
from askopt.study.results import sources
from askopt.study.results.log import OUTDATED, Log, Rows

FREE_ROUNDS = 30  # proposals that the log may answer in a row, before a stand-in explores
MAX_KNOWN = 10_000  # known points in a row, after which a search without stand-ins has converged
MAX_TWINS = 1000  # repeats of points in flight, after which the algorithm must wait for those


class Search:
    """Queues the algorithm's proposals, and passes results back to it.

    Results are passed on only just before the algorithm is next asked, and in the order of
    proposal. That is why the order of the tells leaves no trace.

    `changed` is set by every step that a study file cannot redo from its results and its count of
    ids alone. So the file needs no new snapshot for a tell, nor for an ask that the queue serves.
    """

    _SAVED: tuple[str, ...] = (
        "rng",
        "converged",
        "shares_streams",
        "on_target",
        "_horizon",
        "_groups",
        "_owed",
        "explained",
    )
    _QUEUES: tuple[str, ...] = ("_retries", "_enqueued", "_unissued", "_twins", "differences")

    def __init__(self, algorithm: Algorithm, scaling: Scaling, rng: Generator, log: Log) -> None:
        self.algorithm = algorithm if scaling.space.size else _OnlyPoint()
        self.scaling, self.rng = scaling, rng
        self.state = self.algorithm.start(scaling.space, rng)
        self._repeats = policy_for(algorithm, scaling.space)
        self._in_place = self._repeats is Repeats.NEVER_MOVED and not scaling.space.noisy
        avoids_repeats = self._in_place or getattr(algorithm, "avoids_repeats", False)
        run_points = RunPoints(log) if avoids_repeats else None
        self.seen = SeenPoints(scaling, run_points, answers=self._in_place)
        self.changed = True
        self.converged = False
        self.shares_streams = False
        self.on_target = False  # only a noisy search judges the target itself
        self._log, self._layout = log, log.problem.layout
        self._loss = log.problem.loss
        self._basis = ResidualBasis(log, scaling.space.n_residuals, scaling.sampled_residuals)
        self._horizon = scaling.space.budget
        self._retries: deque[Ticket] = deque()
        self._enqueued: deque[Ticket] = deque()
        self._unissued: deque[Ticket] = deque()
        self._twins: deque[Ticket] = deque()  # repeats of points in flight, which await those
        self.differences: deque[Ticket] = deque()  # the runs of `explain`, which wait apart
        self.explained = -1  # the row of a best design that was found to need none
        self._in_line: set[bytes] = set()  # the unissued points, where none is moved
        self._news: dict[int, PointGroup] = {}
        self._groups = 0
        self._owed = 0  # proposed points that have no result yet

    @property
    def exhausted(self) -> bool:
        """Whether a finite space has nothing left to hand out."""
        return self.seen.exhausted and not self._retries

    @property
    def finished(self) -> bool:
        """Whether the algorithm has converged, and no point is queued."""
        return self.converged and not self._queued

    @property
    def has_enqueued(self) -> bool:
        """Whether points of the user's are waiting."""
        return bool(self._enqueued)

    def queued_points(self) -> Floats:
        """Give the points that are waiting to be handed out."""
        tickets = [ticket for name in self._QUEUES for ticket in getattr(self, name)]
        return points_of(tickets, self._log.problem.size)

    @property
    def _queued(self) -> int:
        return len(self._retries) + len(self._enqueued) + len(self._unissued)

    def natural_count(self, *, busy: bool) -> int:
        """Count the next natural batch. While evaluations are out, no new proposal joins it."""
        if not (busy or self._unissued or self._retries or self.exhausted or self.converged):
            self._propose()
        return self._queued

    def take(self, count: int, *, top_up: bool) -> list[Ticket]:
        """Hand out retries, then enqueued points, then the algorithm's: `count` at the most.

        With `top_up` the algorithm is asked for more until there are enough.
        """
        ordinary = not (self._retries or self._enqueued or self.seen.watching)
        if count == 1 and ordinary and self._unissued:  # the common case, without the cost below
            return [self._unissued.popleft()]

        # All that can raise comes first, so that an algorithm's error loses no ticket.
        while top_up and not (self.converged or self.exhausted):
            missing = count - self._queued
            if missing <= 0:
                break
            if not self._propose() and not self.converged:
                if self._repeats is Repeats.NEVER_MOVED:  # a random point would lack the structure
                    break
                # The algorithm must wait, but the workers must not.
                scaled = self.rng.random((missing, self.scaling.space.size))
                self._queue(self._unissued, self._allowed_group(scaled))

        tickets, queued = [], self._queued
        self.changed |= bool(self._retries or self._enqueued)
        if self._retries:
            retries = sorted(self._retries, key=lambda ticket: (ticket[0].number, ticket[1]))
            tickets, self._retries = retries[:count], deque(retries[count:])
        for queue in (self._enqueued, self._unissued):
            if self.seen.watching:
                vetted = queue is self._unissued or self.seen.finite
                while queue and len(tickets) < count and not self.seen.exhausted:
                    tickets += self._made_new(queue.popleft(), vetted)
            elif queue:
                tickets += [queue.popleft() for _ in range(min(count - len(tickets), len(queue)))]
        if len(tickets) < min(count, queued) and self._in_place and top_up and not self.exhausted:
            tickets += self.take(count - len(tickets), top_up=True)  # some have become repeats
        return tickets

    def take_differences(self, count: int, new: Floats) -> list[Ticket]:
        """Queue `new` runs of `explain`, and hand out up to `count` of those that wait."""
        if len(new):
            self._queue(self.differences, group := self._group(self.scaling.to_scaled(new), new))
            group.source = sources.EXPLAIN
        tickets = [self.differences.popleft() for _ in range(min(count, len(self.differences)))]
        self.seen.hand_out(points_of(tickets, new.shape[1]))
        self.changed |= bool(len(new) or tickets)
        return tickets

    def generation(self) -> Generation | None:
        """Show the algorithm's population, after telling a copy the results that are held back."""
        if not hasattr(self.algorithm, "generation"):
            return None
        look, shared = copy(self), (self._log, self.scaling.space.allowed)
        own = self.state, self.rng, self._basis, self._news, self._twins
        look.state, look.rng, look._basis, look._news, look._twins = deepcopy(
            own, {id(each): each for each in shared}
        )
        look._news = {n: group for n, group in look._news.items() if self._is_for_algorithm(group)}
        with ONE_THREAD:
            look._deliver()
            return generation_of(self.algorithm, look.state, look.rng)

    def enqueue(self, x: Floats) -> None:
        """Queue the user's points ahead of the algorithm's."""
        x = self.seen.claim(x)
        self._queue(self._enqueued, group := self._group(self.scaling.to_scaled(x), x))
        group.source = sources.ENQUEUED
        self.converged, self.changed = False, True

    def add(self, rows: Rows) -> None:
        """Take in results from elsewhere, as far as they fit the problem."""
        if len(x := (rows := rows.fitting()).x.copy()):
            group = self._group(self.scaling.to_scaled(x), x)
            self._keep(group, list(range(len(x))), rows.outputs)
            self._mark_known(x)
            self.converged = False

    def retry(self, tickets: list[Ticket]) -> None:
        """Queue points again, without a word to the algorithm."""
        for ticket in tickets:
            is_difference = ticket[0].source == sources.EXPLAIN
            (self.differences if is_difference else self._retries).append(ticket)
            self.converged &= is_difference

    def report(self, tickets: list[Ticket], told: Rows) -> None:
        """Keep results for the algorithm. To it, a point that does not fit has failed."""
        if told.unfit:  # the result of another set-up says nothing, unless it is awaited
            kept = [
                r for r, t in enumerate(tickets) if t[0].proposed or told.unfit.get(r) != OUTDATED
            ]
            tickets, told = [tickets[row] for row in kept], told.only(kept)
        outputs, x, done = told.outputs, told.x, 0
        if unfit := list(told.unfit):
            outputs, x = outputs.copy(), x.copy()
            outputs[unfit] = np.nan
            if len(x):
                x[unfit] = points_of(tickets, x.shape[1])[unfit]
        for group, rows in by_group(tickets):
            part = slice(done, done := done + len(rows))
            if len(x) and (moved := (group.x[rows] != x[part]).any(axis=1)).any():
                places, ran = np.array(rows)[moved], x[part][moved]
                self.seen.displace(group.x[places], ran)
                group.scaled[places], group.x[places] = self.scaling.to_scaled(ran), ran
            self._keep(group, rows, outputs[part])
        if len(x) and self.seen.finite:
            self._mark_known(x)

    def report_one(self, group: PointGroup, row: int, outputs: list[float]) -> None:
        """Keep one result for the algorithm."""
        group.outputs[row] = outputs
        group.unreported.append(row)
        self._news[group.number] = group
        self._owed -= group.proposed

    def saved(self, pending: dict[int, Ticket]) -> dict[str, Any]:
        """Give all but the algorithm's state, as data for the codec."""
        queues = {name: getattr(self, name) for name in self._QUEUES}
        return {
            **{name.lstrip("_"): getattr(self, name) for name in self._SAVED},
            **{name.lstrip("_"): ticket_numbers(queue) for name, queue in queues.items()},
            "open_groups": self._open_groups(pending.values()),
            "pending_ids": np.array(list(pending), dtype=np.int64),
            "pending": ticket_numbers(pending.values()),
            "seen": self.seen.saved(),
            "residual_axes": self._basis.saved(),
        }

    def restore(self, saved: dict[str, Any], later_ids: range) -> dict[int, Ticket]:
        """Take back what `saved` gave, and hand out `later_ids` again. Give all that is pending."""
        saved = (
            dict.fromkeys(("twins", "differences"), ticket_numbers([])) | {"explained": -1} | saved
        )
        groups = {group.number: group for group in saved["open_groups"]}
        for name in self._SAVED:
            setattr(self, name, saved[name.lstrip("_")])
        for name in self._QUEUES:
            setattr(self, name, deque(tickets_from(saved[name.lstrip("_")], groups)))
        self._news = {number: group for number, group in groups.items() if group.unreported}
        self.seen.restore(saved["seen"])
        self._basis.restore(saved.get("residual_axes", []))
        ids, tickets = saved["pending_ids"].tolist(), tickets_from(saved["pending"], groups)
        self.changed = False
        later = {id: self._unissued.popleft() for id in later_ids}
        if self._in_place:
            self._in_line = {fingerprint(group.x[row]) for group, row in self._unissued}
        return dict(zip(ids, tickets, strict=True)) | later

    def adopt(self, x: Floats, streams: Indices) -> list[Ticket]:
        """Make tickets for pending points of which nothing else is known."""
        problem = self._log.problem  # after a revision they may be outside its bounds
        group = self._group(self.scaling.to_scaled(np.clip(x, problem.lower, problem.upper)), x)
        group.streams, self.shares_streams = streams, True
        return [(group, row) for row in range(len(x))]

    def warm_start(self, pending: Iterable[Ticket]) -> None:
        """Offer the history to an algorithm that has proposed none of it."""
        for group in self._open_groups(pending):
            if self._is_for_algorithm(group):
                group.memo, group.proposed, group.unreported = None, False, []
                self._news.pop(group.number, None)
        self._drop_proposals()
        self._owed, self._horizon, self.changed = 0, self.scaling.space.budget, True
        self.add(self._log.since(0))

    def change_budget(self, left: int, extra: int, reserve: int) -> None:
        """Go on with `extra` more evaluations than before, `left` in all."""
        if self._horizon:
            horizon = max(self._horizon + extra, 1)
            rescale_budget(self.state, horizon / self._horizon)
            self._horizon = horizon
        self.converged, self.changed = False, True

    def _is_for_algorithm(self, group: PointGroup) -> bool:
        return True

    def _drop_proposals(self) -> None:
        for waiting in (self._unissued, self._twins, self._in_line):
            waiting.clear()

    def _open_groups(self, pending: Iterable[Ticket]) -> list[PointGroup]:
        tickets = chain(pending, *(getattr(self, name) for name in self._QUEUES))
        groups = self._news | {group.number: group for group, _ in tickets}
        return [groups[number] for number in sorted(groups)]

    def _deliver(self) -> None:
        self.changed = True
        if self._twins:
            self._twins = deque(ticket for ticket in self._twins if not self._settled(*ticket))
        for number in sorted(self._news):
            group = self._news[number]
            self._pass_on(group, np.array(sorted(group.unreported)))
            group.unreported.clear()
            del self._news[number]

    def _pass_on(self, group: PointGroup, rows: Indices) -> None:
        outputs = self._layout.minimised(group.outputs.take(rows, axis=0))
        if (space := self.scaling.space).n_residuals < self._layout.n_residuals:
            condensed = [self._basis.condensed(outputs)] if space.n_residuals else []
            outputs = np.hstack([outputs[:, : self._layout.residuals.start], *condensed])
        elif space.n_residuals:
            residuals = outputs[:, self._layout.residuals]
            residuals[:] = self._loss.roots(residuals)
        results = space.population(group.scaled.take(rows, axis=0), outputs)
        memo = None if group.memo is None else group.memo.take(rows, axis=0)
        self.algorithm.tell(self.state, results, memo, self.rng)

    def _propose(self) -> bool:
        """Ask the algorithm for its natural batch, and say whether it had one."""
        rounds = known = 0
        while True:
            rounds += 1
            with ONE_THREAD:
                self._deliver()
                if len(self._twins) >= MAX_TWINS:
                    return False
                proposal = self.algorithm.ask(self.state, self.rng)
            scaled, memo, streams = checked_proposal(self.algorithm, proposal, self.scaling.space)
            # A noisy search is asked once more, which begins its final race.
            self.converged = proposal.last and not self.scaling.space.noisy
            if not len(scaled):
                self.converged |= not (self._owed or self._enqueued or self._retries)
                return False
            group = self._allowed_group(scaled, memo)
            group.streams, group.proposed = streams, True
            group.source = str(proposal.source or type(self.algorithm).__name__).lstrip("_")
            self.shares_streams |= streams is not None
            self._owed += len(scaled)
            rows: Sequence[int] = range(len(scaled))
            if self._in_place:
                rows = [row for row in rows if self._lined_up(group, row)]
            elif self.seen.run_points and rounds < FREE_ROUNDS:
                rows = [row for row in rows if not self._answered(group, row)]
            self._unissued.extend(zip(repeat(group), rows))
            if rows:
                return True
            known += len(scaled)
            if self._in_place and rounds >= FREE_ROUNDS:
                if self._owed or self._enqueued or self._retries:
                    return False
                self.converged |= known >= MAX_KNOWN
            if self._in_place and self.converged:
                return False

    def _lined_up(self, group: PointGroup, row: int) -> bool:
        """Whether a point is to be run. A repeat gets the result of the first, now or later."""
        key = fingerprint(group.x[row])
        if key not in self._in_line and self.seen.is_new(group.x[row]):
            self._in_line.add(key)
            return True
        if not self._settled(group, row):
            self._twins.append((group, row))
        return False

    def _settled(self, group: PointGroup, row: int) -> bool:
        """Answer a repeat, unless its first is in flight. It fails if another was run instead."""
        if not self._answered(group, row):
            assert self.seen.run_points
            if fingerprint(group.x[row]) in self._in_line or self.seen.run_points.has(group.x[row]):
                return False
            self._keep(group, [row], np.full((1, self._layout.width), np.nan))
        return True

    def _answered(self, group: PointGroup, row: int) -> bool:
        """Give a proposed point the result that the log already has for it, at no cost."""
        if not self.seen.run_points or (known := self.seen.run_points.row_of(group.x[row])) is None:
            return False
        if ((x := self._log.x(known, known + 1)) != group.x[row]).any():
            group.scaled[row], group.x[row] = self.scaling.to_scaled(x)[0], x[0]
        self._keep(group, [row], self._log.outputs(known, known + 1))
        return True

    def _keep(self, group: PointGroup, rows: list[int], outputs: Floats) -> None:
        group.outputs[rows] = outputs
        group.unreported += rows
        self._news[group.number] = group
        self._owed -= group.proposed * len(rows)

    def _allowed_group(self, scaled: Floats, memo: Any = None) -> PointGroup:
        if allowed := self.scaling.space.allowed:
            scaled = allowed.repaired(scaled, self.rng)
        return self._group(scaled, self.scaling.to_user(scaled), memo)

    def _group(self, scaled: Floats, x: Floats, memo: Any = None) -> PointGroup:
        self._groups += 1
        outputs = np.zeros((len(x), self._layout.width))
        return PointGroup(self._groups, scaled, x, outputs, memo)

    def _queue(self, queue: deque[Ticket], group: PointGroup) -> None:
        queue.extend(zip(repeat(group), range(len(group.x))))

    def _made_new(self, ticket: Ticket, vetted: bool) -> list[Ticket]:
        group, row = ticket
        if self._in_place and group.proposed:
            self._in_line.discard(fingerprint(group.x[row]))
        if vetted and not self.seen.is_new(group.x[row]):
            self.changed = True
            if self._in_place:  # the user has added or enqueued it meanwhile
                self._twins += [ticket] * group.proposed
                return []
            if self._repeats is Repeats.MOVED_WITH_WARNING and group.proposed:
                self._repeats = Repeats.MOVED
                message = MOVED.format(users_proposer(self.algorithm))
                warnings.warn(message, SetupWarning, stacklevel=6)
            if (stand_in := self.seen.stand_in(group.scaled[row], self.rng)) is None:
                return []
            group.scaled[row], group.x[row] = stand_in
        self.seen.hand_out(group.x[row : row + 1])
        return [ticket]

    def _mark_known(self, x: Floats) -> None:
        """See that points which were run elsewhere are not run here."""
        self.seen.remember(x)
        if self._enqueued and self.seen.may_be_enqueued(x):
            known = set(map(fingerprint, x))
            self._enqueued = deque(
                t for t in self._enqueued if fingerprint(t[0].x[t[1]]) not in known
            )


@attrs.frozen
class _OnlyPoint:
    """Stands in for any algorithm when every variable is fixed."""

    def start(self, space: Space, rng: Generator) -> None:
        return None

    def ask(self, state: None, rng: Generator) -> Proposal:
        return Proposal(np.empty((1, 0)))

    def tell(self, state: None, results: Population, memo: Any, rng: Generator) -> None:
        return None

"""Several algorithms on one budget."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from askopt import operators as ops
from askopt.algorithms.cmaes import CMAES
from askopt.algorithms.shared import Archive, Composite, Outstanding
from askopt.algorithms.trust_region import TrustRegion
from askopt.core import Account, Indices, InputError, Population, Space, checks, refusal
from askopt.core.algorithm import Algorithm, Proposal, checked_algorithm
from askopt.operators.control.sharing import unit
from askopt.operators.roles import role_field

ARCHIVE = 300  # results; as many as a local model ever looks at
POLISHER = 0  # the first part
BURST = 5  # units for which a polish goes first, enough for a few models
COMPANY = 4  # units of archived points that come with the point to polish
PAUSE = 0.25  # of all that has been spent, between polishes; so they cost a bounded share
ROUNDING = 1e-9  # a smaller share of the best value is no gain
PACE_MEMORY = 0.5  # units of a part's own evaluations
NOTABLE = 0.01  # of the leader's gain; less than that earns no credit


@attrs.define(eq=False)
class PortfolioState:
    """By the parts' positions: their accounts, and the states of those that have begun.

    The part with the lowest `due` proposes next, and then its due rises by its points over its
    weight. That is stride scheduling (Waldspurger and Weihl, 1995).
    """

    space: Space
    archive: Archive
    accounts: list[Account]
    inner: dict[int, Any] = attrs.Factory(dict)
    due: dict[int, float] = attrs.Factory(dict)
    out: Outstanding = attrs.Factory(Outstanding)
    spent: int = 0
    finder: int = POLISHER  # of the best point
    polishing: int | None = None  # the part whose point the first one has been given
    polished_at: int = 0


@attrs.frozen
class Portfolio(Composite):
    """Runs `parts` in turns over one archive, as Loshchilov's HCMA (2013) does.

    A part that begins late is told the best point. `Result.found_by` names the part that found it.

    Args:
        parts: The algorithms.
        sharing: Weighs the parts by what they have spent and gained.
        polish: Whether the first part is now and then given the others' best point.
        independent: The positions of parts that are not told the best point when they begin.
        informed: The positions of parts that are told every result.
        memory: A gain fades over this many times n + 5 evaluations.
    """

    avoids_repeats: ClassVar[bool] = True
    several_objectives: ClassVar[bool] = False  # it shares the budget by the gains in one

    parts: Sequence[Algorithm] = attrs.field(
        default=(TrustRegion(), CMAES()), converter=checks.as_tuple
    )
    sharing: ops.Sharing = role_field(ops.Sharing, ops.ByGain())
    polish: bool = attrs.field(default=False, kw_only=True, validator=checks.is_flag)
    independent: Sequence[int] = attrs.field(default=(), kw_only=True, converter=checks.as_tuple)
    informed: Sequence[int] = attrs.field(default=(), kw_only=True, converter=checks.as_tuple)
    memory: float = attrs.field(default=30.0, kw_only=True, validator=checks.between(1))

    def __attrs_post_init__(self) -> None:
        if not (type(self.parts) is tuple and self.parts):
            raise refusal("Portfolio.parts", "a list of at least one algorithm", self.parts)
        for part in self.parts:
            checked_algorithm("Each of Portfolio.parts", part)
        places = range(len(self.parts))
        for name in ("independent", "informed"):
            if not (
                type(given := getattr(self, name)) is tuple and all(i in places for i in given)
            ):
                expected = f"a list of positions from 0 to {places[-1]}"
                raise refusal(f"Portfolio.{name}", expected, given)

    def start(self, space: Space, rng: Generator) -> PortfolioState:
        """Begin the parts that have a weight from the outset."""
        accounts = [Account() for _ in self.parts]
        state = PortfolioState(space, Archive.empty(space, ARCHIVE), accounts)
        if not self._weigh(state, rng):
            raise InputError(f"No part has a weight on this problem under {self.sharing}.")
        return state

    def ask(self, state: PortfolioState, rng: Generator) -> Proposal:
        """Pass on the proposal of the part whose turn it is."""
        weights, ended = self._weigh(state, rng), [account.ended for account in state.accounts]
        turns = sorted(weights, key=state.due.__getitem__)
        if self.polish and POLISHER in weights and self._polishes(state, rng):
            turns.insert(0, POLISHER)
        for place in turns:
            proposal = self.parts[place].ask(state.inner[place], rng)
            account, count = state.accounts[place], len(proposal.x)
            state.due[place] += max(count, 1) / weights[place]
            account.ended = not count and place not in state.out.owners
            if count:
                account.spent, account.batch = account.spent + count, count
                state.spent += count
                source = proposal.source or type(self.parts[place]).__name__
                if place == POLISHER and state.polishing:
                    source += f" after {type(self.parts[state.polishing]).__name__}"
                return attrs.evolve(state.out.passed_on(proposal, place), source=source, last=False)
        if sum(account.ended for account in state.accounts) > sum(ended):  # another may step in
            return self.ask(state, rng)
        return Proposal(np.empty((0, state.space.size)))

    def tell(
        self, state: PortfolioState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Archive results, credit their part, and pass them to it. The user's own go to all."""
        before, improved = state.archive.best, state.archive.add(results)
        if memo is None:
            for place, inner in state.inner.items():
                self.parts[place].tell(inner, results, None, rng)
            return
        place = state.out.owner(memo)
        self.parts[place].tell(state.inner[place], results, state.out.settled(memo), rng)
        for other in state.inner:
            if other != place and other in self.informed:
                self.parts[other].tell(state.inner[other], results, None, rng)
        for account in state.accounts:
            account.gain *= math.exp(-len(results) / (self.memory * unit(state.space)))
        state.accounts[place].pace *= math.exp(-len(results) / (PACE_MEMORY * unit(state.space)))
        if improved:
            _credit(state, place, before)

    def running(self, state: PortfolioState) -> list[tuple[Algorithm, Any]]:
        """Pair each part that has begun with its state."""
        return [(self.parts[place], inner) for place, inner in state.inner.items()]

    def _weigh(self, state: PortfolioState, rng: Generator) -> dict[int, float]:
        """Give the parts that have a weight, and begin those that are new."""
        weights = self.sharing.share_out(state.accounts, state.space)
        active = {place: weight for place, weight in enumerate(weights) if weight > 0}
        now = min((state.due[place] for place in active if place in state.due), default=0.0)
        for place, weight in active.items():
            if place not in state.inner:
                state.inner[place] = inner = self.parts[place].start(state.space, rng)
                if len(known := state.archive.points) and place in self.informed:
                    self.parts[place].tell(inner, known[np.arange(len(known))], None, rng)
                elif len(best := state.archive.best) and place not in self.independent:
                    self.parts[place].tell(inner, best[np.zeros(1, dtype=np.intp)], None, rng)
            # A weight that has risen counts at once.
            latest = now + state.accounts[place].batch / weight
            state.due[place] = min(state.due.get(place, now), latest)
        state.due = {place: state.due[place] for place in active}
        return active

    def _polishes(self, state: PortfolioState, rng: Generator) -> bool:
        """Give the first part another's best point if that is due. Say whether it goes first."""
        archive, time = state.archive, unit(state.space)
        pause = max(self.memory * time, PAUSE * state.spent)
        if state.spent >= state.polished_at + 2 * pause:  # its later finds are its own
            state.polishing = None
        if state.finder != POLISHER and state.spent >= state.polished_at + pause:
            around = archive.nearest(archive.best.x[0], COMPANY * time) + archive.best
            self.parts[POLISHER].tell(state.inner[POLISHER], around, None, rng)
            account = state.accounts[POLISHER]  # it takes over the lead
            account.gain = state.accounts[state.finder].gain * (1 + NOTABLE)
            account.gained_at = account.spent
            state.polishing, state.finder, state.polished_at = state.finder, POLISHER, state.spent
        return bool(state.polishing) and state.spent < state.polished_at + BURST * time


def _credit(state: PortfolioState, place: int, before: Population) -> None:
    """Count a new best point: by the violation until that is gone, and then by the objective."""
    now, account = state.archive.best, state.accounts[place]
    if not len(before) or now.feasible[0] != before.feasible[0]:  # the gains so far do not compare
        for other in state.accounts:
            other.gain = 0.0
        gain, size, typical = 1e-300, 0.0, 1e-300
    elif now.feasible[0]:
        gain, size = float(before.f[0]) - float(now.f[0]), abs(float(now.f[0]))
        typical = float(np.median(np.abs(state.archive.points.f / 2 - now.f / 2))) * 2
    else:
        gain, size = 1 - sum(now.excess[0].tolist()) / sum(before.excess[0].tolist()), 1.0
        typical = 1.0
    if gain > ROUNDING * size:
        state.finder = place
        account.pace += min(gain / max(typical, 1e-300), 1) / (PACE_MEMORY * unit(state.space))
        if gain + account.gain > NOTABLE * max(other.gain for other in state.accounts):
            account.gain, account.gained_at = min(account.gain + gain, 1e300), account.spent

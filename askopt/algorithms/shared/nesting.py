"""Running one algorithm inside another: passing its proposals on, and giving it back its memos."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Indices, Mask, Space
from askopt.core.algorithm import Algorithm, Proposal, checked_rows


def asked(algorithm: Algorithm, state: Any, rng: Generator) -> Proposal:
    """Ask an inner algorithm, and name it as the source, unless it names a part of its own."""
    proposal = algorithm.ask(state, rng)
    return proposal if proposal.source else attrs.evolve(proposal, source=type(algorithm).__name__)


def rest_of(space: Space, spent: int) -> Space:
    """Give the space of a search that begins late: the budget that is left, and no start."""
    return attrs.evolve(space, budget=space.budget and max(space.budget - spent, 1), start=None)


@attrs.define(eq=False)
class Outstanding:
    """Inner proposals that are out, by number: their owner, their memo, and the results owed."""

    proposals: int = 0
    entries: dict[int, tuple[Any, Any, int]] = attrs.Factory(dict)

    @property
    def owners(self) -> list[Any]:
        """Those who wait for results."""
        return [owner for owner, _, _ in self.entries.values()]

    def passed_on(self, proposal: Proposal, owner: Any = "", repeats: int = 1) -> Proposal:
        """Keep a proposal's memo, and give each point `repeats` times, as (number, row)."""
        if not len(x := np.asarray(proposal.x)):
            return proposal
        inner = checked_rows(f"The memo of {proposal.source or 'a part'}", proposal.memo, len(x))
        self.proposals += 1
        self.entries[self.proposals] = owner, inner, len(x) * repeats
        memo = np.array([(self.proposals, row) for row in range(len(x))])
        if repeats > 1:
            x, memo = x.repeat(repeats, axis=0), memo.repeat(repeats, axis=0)
        return Proposal(x, memo, proposal.streams, proposal.source, proposal.last)

    def owner(self, memo: Indices) -> Any:
        """Give the owner of some results of one proposal, or None if it has been dropped."""
        return self.entries.get(int(memo[0, 0]), (None,))[0]

    def settled(self, memo: Indices, rows: Mask | None = None) -> Any:
        """Count results as in, and give their rows of the inner memo, or else these `rows`."""
        owner, inner, owed = self.entries.pop(number := int(memo[0, 0]))
        if owed > len(memo):
            self.entries[number] = owner, inner, owed - len(memo)
        return None if inner is None else inner[memo[:, 1] if rows is None else rows]

    def routed(self, memo: Indices | None, outsider: Any = None) -> tuple[Any, Any]:
        """Settle results, and give their owner and its memo. The user's own go to `outsider`."""
        return (outsider, None) if memo is None else (self.owner(memo), self.settled(memo))

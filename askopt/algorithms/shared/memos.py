"""Passing on an inner algorithm's proposals, and giving it back its memos."""

from typing import Any

import attrs
import numpy as np

from askopt.core import Algorithm, Indices, Mask, Proposal


def credited(proposal: Proposal, algorithm: Algorithm) -> Proposal:
    """Name the inner algorithm as a proposal's source, unless it names a part of its own."""
    return attrs.evolve(proposal, source=proposal.source or type(algorithm).__name__)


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
        self.proposals += 1
        inner = None if proposal.memo is None else np.array(proposal.memo)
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

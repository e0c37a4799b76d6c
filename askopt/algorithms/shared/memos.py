"""Memos of an algorithm that passes on another one's proposals."""

from typing import Any

import attrs
import numpy as np

from askopt.core import Algorithm, Indices, Proposal


def kept_memo(proposal: Proposal) -> Any:
    """Copy the inner algorithm's memo, to give its rows back with the results."""
    return None if proposal.memo is None else np.array(proposal.memo)


def credited(proposal: Proposal, algorithm: Algorithm) -> Proposal:
    """Name the inner algorithm as a proposal's source, unless it names a part of its own."""
    return attrs.evolve(proposal, source=proposal.source or type(algorithm).__name__)


def memo_rows(memo: Any, rows: Any) -> Any:
    """Pick some rows of a kept memo, if there is one."""
    return None if memo is None else memo[rows]


@attrs.define(eq=False)
class Outstanding:
    """Inner proposals that are out, by number: a label, the memo, and the results still owed."""

    proposals: int = 0
    entries: dict[int, tuple[str, Any, int]] = attrs.Factory(dict)

    def passed_on(self, proposal: Proposal, label: str = "") -> Proposal:
        """Keep a proposal's memo, and give it memos of (number, row) instead."""
        if count := len(proposal.x):
            self.proposals += 1
            self.entries[self.proposals] = label, kept_memo(proposal), count
        memo = np.column_stack([np.full(count, self.proposals), np.arange(count)])
        return attrs.evolve(proposal, memo=memo)

    def settled(self, memo: Indices) -> tuple[str, Any]:
        """Give the label and the inner memo for some results of one proposal."""
        label, inner, owed = self.entries.pop(number := int(memo[0, 0]))
        if owed > len(memo):
            self.entries[number] = label, inner, owed - len(memo)
        return label, memo_rows(inner, memo[:, 1])

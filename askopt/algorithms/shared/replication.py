"""Running each point several times, and gathering its samples."""

from typing import Any

import attrs
import numpy as np

from askopt.algorithms.shared.memos import kept_memo, memo_rows
from askopt.core import Floats, Indices, Moments, Population, Proposal, Space, checks

REPLICATIONS = checks.count(1, 10_000)


@attrs.frozen(eq=False)
class Estimates:
    """Points whose replications are all in: as a population of means, and as moments."""

    means: Population
    moments: Moments
    memo: Any


@attrs.define(eq=False)
class Replicated:
    """One proposal whose replications are out."""

    x: Floats
    memo: Any
    moments: Moments
    owed: Indices


@attrs.define(eq=False)
class Replicator:
    """Turns proposals into replications, and their results into estimates."""

    space: Space
    count: int
    out: dict[int, Replicated] = attrs.Factory(dict)
    proposals: int = 0

    def replicate(self, proposal: Proposal, first_stream: int | None) -> Proposal:
        """Repeat each point. With `first_stream`, the j-th replications of all share a seed."""
        x = np.array(proposal.x, dtype=float)
        if not len(x):
            return proposal
        memo = kept_memo(proposal)
        moments = Moments.blank(len(x), 1 + self.space.n_constraints)
        self.proposals += 1
        self.out[self.proposals] = Replicated(x, memo, moments, np.full(len(x), self.count))
        rows, turns = np.divmod(np.arange(len(x) * self.count), self.count)
        streams = None if first_stream is None else first_stream + turns
        memos = np.column_stack([np.full(len(rows), self.proposals), rows])
        return Proposal(x[rows], memos, streams, proposal.source)

    def gather(self, results: Population, memo: Indices | None) -> Estimates:
        """Give the points that these results complete. Only a point with no success has failed."""
        if memo is None:  # not ours: equal points are each other's replications
            x, rows = np.unique(results.x, axis=0, return_inverse=True)
            moments = Moments.blank(len(x), results.outputs.shape[1])
            moments.add(rows.ravel(), results.outputs)
            return Estimates(self.space.population(x, moments.mean), moments, None)

        number, rows = int(memo[0, 0]), memo[:, 1]
        out = self.out[number]
        out.x[rows] = results.x
        out.moments.add(rows, results.outputs)
        arrived = np.bincount(rows, minlength=len(out.owed))
        out.owed -= arrived
        if not out.owed.any():
            del self.out[number]
        complete = (arrived > 0) & (out.owed == 0)
        moments = out.moments[complete]
        means = self.space.population(out.x[complete], moments.mean)
        return Estimates(means, moments, memo_rows(out.memo, complete))


def replicator_for(space: Space, replications: int) -> Replicator:
    """Make a replicator. Without noise a second run would tell nothing, so it makes none."""
    return Replicator(space, replications if space.noisy else 1)

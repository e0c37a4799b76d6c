"""Running each point several times, and gathering its samples."""

from typing import Any

import attrs
import numpy as np

from askopt.algorithms.shared.nesting import Outstanding
from askopt.core import Floats, Indices, Moments, Population, Proposal, Space, checks

REPLICATIONS = checks.count(1, 10_000)
FIRST_RACE_STREAM = 2**29  # the shared streams from here on are kept fresh for the final race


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
    moments: Moments
    owed: Indices


@attrs.define(eq=False)
class Replicator:
    """Turns proposals into replications, and their results into estimates."""

    space: Space
    count: int
    out: Outstanding = attrs.Factory(Outstanding)

    def replicate(self, proposal: Proposal, first_stream: int | None) -> Proposal:
        """Repeat each point. With `first_stream`, the j-th replications of all share a seed.

        Otherwise they do so where the proposal gives their points one stream.
        """
        x = np.array(proposal.x, dtype=float)
        moments = Moments.blank(len(x), self.space.layout.width)
        samples = Replicated(x, moments, np.full(len(x), self.count))
        outer = self.out.passed_on(proposal, samples, self.count)
        turns = np.arange(len(outer.x)) % self.count
        streams = None if first_stream is None else first_stream + turns
        if streams is None and proposal.streams is not None:
            own = np.repeat(proposal.streams, self.count)
            streams = (own * self.count + turns) % FIRST_RACE_STREAM
        return Proposal(outer.x, outer.memo, streams, outer.source, outer.last)

    def gather(self, results: Population, memo: Indices | None) -> Estimates:
        """Give the points that these results complete. Only a point with no success has failed."""
        if memo is None:  # not ours: equal points are each other's replications
            x, rows = np.unique(results.x, axis=0, return_inverse=True)
            moments = Moments.blank(len(x), results.outputs.shape[1])
            moments.add(rows.ravel(), results.outputs)
            return Estimates(self.space.population(x, moments.mean), moments, None)

        out, rows = self.out.owner(memo), memo[:, 1]
        out.x[rows] = results.x
        out.moments.add(rows, results.outputs)
        arrived = np.bincount(rows, minlength=len(out.owed))
        out.owed -= arrived
        complete = (arrived > 0) & (out.owed == 0)
        moments = out.moments[complete]
        means = self.space.population(out.x[complete], moments.mean)
        return Estimates(means, moments, self.out.settled(memo, complete))


def replicator_for(space: Space, replications: int) -> Replicator:
    """Make a replicator. Without noise a second run would tell nothing, so it makes none."""
    return Replicator(space, replications if space.noisy else 1)


def distinct(x: Floats) -> Floats:
    """Drop the rows that repeat an earlier one."""
    return np.asarray(x[np.sort(np.unique(x, axis=0, return_index=True)[1])])

"""The state of a noisy trust region: its box, its samples, and the batches that are out."""

import math

import attrs
import numpy as np

from askopt.algorithms.shared.replication import Replicator
from askopt.algorithms.stochastic_trust_region import settings
from askopt.algorithms.stochastic_trust_region.box import Box
from askopt.algorithms.stochastic_trust_region.comparison import (
    CENTRE,
    OTHER,
    RIVAL,
    PairedComparison,
)
from askopt.algorithms.stochastic_trust_region.models import Plan
from askopt.algorithms.stochastic_trust_region.samples import Samples
from askopt.core import Floats, Indices, Population, Proposal, Space


@attrs.frozen(eq=False)
class Trial:
    """A planned step that is being run, and where it ends."""

    plan: Plan
    end: Floats


@attrs.define(eq=False)
class StochasticState:
    """A batch is named by its first stream. A memo is (batch, its seeds, the point's part)."""

    space: Space
    replicator: Replicator
    samples: Samples
    capacity: int
    added: Population  # the best point from outside, until it becomes a rival
    past_centres: Floats  # that a long move has left
    stream: int  # the next one
    box: Box | None = None
    trial: Trial | None = None
    comparison: PairedComparison | None = None
    stencil: int = 0  # the batch that began this iteration
    latest: int = 0  # the batch that the next decision needs
    missing: int = 0  # of its points
    patience: int = 0
    replications: int = 1
    min_iteration_cost: int = 0  # in evaluations, under one seed
    signal_to_noise: float = 0.0  # of the last predicted reduction
    lasting: float = 1.0
    weights: Floats | None = None  # of the constraints, in the last plan's merit
    spent: int = 0
    pending: int = 0

    @property
    def budget_left(self) -> float:
        """The evaluations that the budget still has. Beyond it, there seems to be no limit."""
        left = (self.space.budget or 0) - self.spent
        return left if left > 0 else math.inf

    @property
    def is_last_iteration(self) -> bool:
        """Whether the budget has no room for another iteration, after this one's trial."""
        return self.budget_left < self.min_iteration_cost + self.replications

    @property
    def is_waiting(self) -> bool:
        """Whether the next decision lacks results."""
        return self.missing > 0 and self.patience > 0

    def next_batch(self, x: Floats) -> Proposal:
        """Hand out the centre and other points, and with them the rival of a comparison."""
        parts = [CENTRE, *[OTHER] * (len(x) - 1)]
        if self.comparison:
            x, self.comparison.pair = np.vstack([x, self.comparison.x]), {}
            parts.append(RIVAL)
        self.latest, self.missing = self.stream, len(x)
        self.patience = settings.PATIENCE * len(x) + self.capacity // 4
        return self.propose(x, self.replications, parts)

    def propose(self, x: Floats, replications: int, parts: list[int] | int = OTHER) -> Proposal:
        """Hand out points, each under the same new seeds."""
        count = self.replicator.count = replications if self.space.noisy else 1
        memo = np.column_stack(np.broadcast_arrays(np.full(len(x), self.stream), count, parts))
        proposal = self.replicator.replicate(Proposal(x, memo), self.stream)
        self.stream += count
        self.spent += len(proposal.x)
        self.pending += len(proposal.x)
        return proposal

    def leave(self, x: Floats) -> None:
        """Remember a centre, which may have been left by bad luck."""
        latest = self.past_centres[1:][1 - settings.REMEMBERED_CENTRES :]
        self.past_centres = np.vstack([self.past_centres[:1], latest, x])

    def take(self, results: Population, memo: Indices | None) -> None:
        """Keep the means of the points whose replications are all in."""
        results = attrs.evolve(results, x=self.space.centred(results.x))
        estimates = self.replicator.gather(results, memo)
        means, counts = estimates.means, estimates.moments.count
        if memo is None:
            batches = self.samples.batches.min(initial=0) - 1 - np.arange(len(means))
            # They must leave room for the search's own.
            new = Samples(means, batches, np.maximum(counts, 1), counts)[-self.capacity // 4 :]
            added = self.added + means[~means.failed]
            self.added = added[added.best(1)]
            self.spent += len(results) * (self.box is not None)
        else:
            batches, seeds, parts = estimates.memo.T
            new = Samples(means, batches, seeds.astype(float), counts)[parts != RIVAL]
            self.missing -= int(np.count_nonzero(batches == self.latest))
            self.patience -= int(np.count_nonzero(batches > self.latest))
            self.pending -= len(results)
            for part in (CENTRE, RIVAL):
                if self.comparison and (mean := means[(batches == self.latest) & (parts == part)]):
                    self.comparison.pair[part] = mean
        self.samples = (self.samples + new)[-self.capacity :]

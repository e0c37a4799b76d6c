"""Replication for any algorithm."""

from typing import Any

import attrs
from numpy.random import Generator

from askopt.algorithms.shared import Wrapper, asked
from askopt.algorithms.shared.replication import REPLICATIONS, Replicator, replicator_for
from askopt.core import Indices, Population, Space, checks
from askopt.core.algorithm import Proposal


@attrs.define(eq=False)
class ResampleState:
    """The inner algorithm's state, and the replications that are out."""

    inner: Any
    replicator: Replicator


@attrs.frozen
class Resample(Wrapper):
    """Run each of `algorithm`'s points `replications` times, and tell it the means.

    This is the resampling of section 2.4 in Koçkesen (2004). On a problem that is not `noisy`, each
    point is run once.

    Args:
        algorithm: Proposes the points.
        replications: How often each point is run.
        common_seeds: Give the j-th run of every point the same `Candidate.seed`.
    """

    replications: int = attrs.field(default=5, validator=REPLICATIONS)
    common_seeds: bool = attrs.field(default=False, kw_only=True, validator=checks.is_flag)

    def start(self, space: Space, rng: Generator) -> ResampleState:
        """Start the inner algorithm, with a budget counted in points."""
        replicator = replicator_for(space, self.replications)
        points = space.budget and -(-space.budget // replicator.count)
        return ResampleState(
            self.algorithm.start(attrs.evolve(space, budget=points), rng), replicator
        )

    def ask(self, state: ResampleState, rng: Generator) -> Proposal:
        """Propose the replications of the inner algorithm's natural batch."""
        proposal = asked(self.algorithm, state.inner, rng)
        return state.replicator.replicate(proposal, 0 if self.common_seeds else None)

    def tell(
        self, state: ResampleState, results: Population, memo: Indices | None, rng: Generator
    ) -> None:
        """Pass on the mean of each point whose replications are all in."""
        estimates = state.replicator.gather(results, memo)
        if len(estimates.means):
            self.algorithm.tell(state.inner, estimates.means, estimates.memo, rng)

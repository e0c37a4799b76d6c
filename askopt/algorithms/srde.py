"""Differential evolution guided by stochastic ranking."""

import attrs

from askopt import operators as ops
from askopt.algorithms.de import DE
from askopt.operators import plays


@attrs.frozen(kw_only=True)
class SRDE(DE):
    """Differential evolution whose difference vectors point up a stochastic ranking.

    J. Liu, Z. Fan and E. Goodman, "SRDE: An Improved Differential Evolution Based on Stochastic
    Ranking", GEC 2009. The default is SRDE/rand/1/bin; `strategy=RankedBest1()` is SRDE/best/1/bin.
    """

    ranking: ops.Ranking = attrs.field(
        default=ops.StochasticRanking(), validator=plays(ops.Ranking)
    )
    strategy: ops.Strategy = attrs.field(default=ops.RankedRand1(), validator=plays(ops.Strategy))

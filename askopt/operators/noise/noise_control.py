"""Where a trust region samples under noise, how often, and how wide it stays."""

import math
from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, checks
from askopt.core.noisy_surfaces import NoisyStepReport
from askopt.operators.roles import role

JITTER = 0.85  # the least share of a move that is kept, so that no two stencils coincide
AT_EDGE, FAR_ENOUGH = 0.75, 0.5  # in radii: a move was held back; a step can be to blame


@role
@runtime_checkable
class Stencil(Protocol):
    """Places the points that a noisy trust region samples around its centre."""

    def moves(self, drift: Floats, lasting: float, replicated: bool, rng: Generator) -> Floats:
        """Give rows of moves, in radii.

        Args:
            drift: The centre's recent move, in radii.
            lasting: As in the last `NoisyFit`.
            replicated: Each point may be run again.
        """


@role
@runtime_checkable
class ReplicationRule(Protocol):
    """Decides how often the points of a batch are run."""

    def replications(self, points: int, spent: int, clarity: float) -> int:
        """Give the number of seeds for a batch.

        Args:
            points: The number of its points.
            spent: The evaluations so far.
            clarity: The gain that the last step promised, over the noise of a single difference.
        """


@role
@runtime_checkable
class NoisyRadiusRule(Protocol):
    """Widens or narrows a noisy trust region along each axis."""

    def rescaled(self, report: NoisyStepReport) -> Floats:
        """Give the next radii.

        Args:
            report: How the last step went.
        """


@role
@runtime_checkable
class RivalRule(Protocol):
    """Picks the far points that a noisy trust region compares its centre with."""

    def rival(self, x: Floats, radii: Floats, earlier: Floats, rng: Generator) -> Floats:
        """Give a point.

        Args:
            x: The centre.
            radii: Its radius in each coordinate.
            earlier: Earlier centres.
        """


@attrs.frozen
class AxisStencil:
    """Moves along each axis, as Kiefer and Wolfowitz (1952) do.

    Where common seeds cancel the noise, short moves are as good as long ones and less biased. Each
    length is then drawn at random, which also shows the model its own bias.

    Args:
        two_sided: With up to this many variables, or with replication, it moves both ways.
            Otherwise it moves one way, since a second seed tells more.
        ahead: How many radii a two-sided stencil also goes along the centre's drift, which follows
            a valley. 0 leaves that out.
        shortest: The lower end of the lengths that are drawn, in radii. The upper end is 1.
    """

    two_sided: int = attrs.field(default=4, validator=checks.count(0))
    ahead: float = attrs.field(default=1.5, validator=checks.between(0, 4))
    shortest: float = attrs.field(default=0.1, validator=checks.between(0, 1, above=True))

    def moves(self, drift: Floats, lasting: float, replicated: bool, rng: Generator) -> Floats:
        """Give rows of moves from the centre, in radii."""
        size = len(drift)
        lengths = max(lasting**2, self.shortest) ** rng.random(size) * rng.uniform(JITTER, 1, size)
        moves = np.diag(lengths * rng.choice([-1, 1], size))
        if not replicated and size > self.two_sided:
            return moves
        if size > 1 and drift.any() and self.ahead:
            moves = np.vstack([moves, self.ahead * drift / np.abs(drift).max()])
        return np.vstack([moves, -moves])


@attrs.frozen
class AdaptiveReplication:
    """Replicates until the gain that a step promises stands out from the noise.

    It follows Shashaani, Hashemi and Pasupathy (2018), but limits the cost of a batch, so that a
    short run still makes many steps.

    Args:
        clearly: The gain that is enough, as a multiple of the noise of a difference.
        share: The most that a batch costs, as a share of what has been spent.
        least: The evaluations that a batch may cost, however little has been spent.
    """

    clearly: float = attrs.field(default=4.0, validator=checks.between(0, above=True))
    share: float = attrs.field(default=0.13, validator=checks.between(0, 1))
    least: int = attrs.field(default=12, validator=checks.count(1))

    def replications(self, points: int, spent: int, clarity: float) -> int:
        """Give the number of seeds for a batch of `points`."""
        affordable = round(max(self.share * spent, self.least) / points)
        needed = (self.clearly / max(clarity, 1e-3)) ** 2
        return max(min(math.ceil(needed), affordable), 1)


@attrs.frozen
class AboveNoiseRadii:
    """Keeps each radius where the models can just be seen through the noise.

    Moré and Wild (2012) choose the step of a finite difference in this way. Near a bound, a
    variable's own scale is its distance from it, however generous its range is (Dikin, 1967).

    Args:
        low: A radius grows if the models change over it by fewer deviations than this.
        high: It shrinks if they change by more than this, or if a step along it misled.
        factor: By how much it grows or shrinks.
        stride: By how much it grows after a move to its edge.
        reach: The widest radius, as a multiple of the distance to the nearer bound.
        at_bound: A radius that is allowed however near a bound is, as a share of the start range.
        unseeded: The same, as far as common seeds fail to cancel the noise of a short difference.
    """

    low: float = attrs.field(default=0.7, validator=checks.between(0))
    high: float = attrs.field(default=2.0, validator=checks.between(0))
    factor: float = attrs.field(default=1.5, validator=checks.between(1, 100, above=True))
    stride: float = attrs.field(default=1.7, validator=checks.between(1, 100))
    reach: float = attrs.field(default=1.5, validator=checks.between(0, above=True))
    at_bound: float = attrs.field(default=0.02, validator=checks.between(0, above=True))
    unseeded: float = attrs.field(default=0.25, validator=checks.between(0))

    def rescaled(self, report: NoisyStepReport) -> Floats:
        """Give the next radii."""
        cases = [
            (report.misled & (np.abs(report.step) > FAR_ENOUGH), 1 / self.factor),
            (np.abs(report.move) > AT_EDGE, self.stride),
            (report.change > self.high, 1 / self.factor),
            (report.change < self.low, self.factor),
        ]
        factors: Floats = np.select([c for c, _ in cases], [f for _, f in cases], 1.0)
        floor = max(self.at_bound, self.unseeded * report.lasting**2)
        widest = np.maximum(self.reach * report.clearance, floor)
        return np.minimum(report.radii * factors, widest)


@attrs.frozen
class RedrawOrReturn:
    """Redraws one variable of the centre from its whole range, or returns to an earlier centre.

    Dynamically dimensioned search redraws in this way at its end (Tolson and Shoemaker, 2007). It
    prefers the variables with a wide radius, where the models see least.

    Args:
        back: The chance to return.
    """

    back: float = attrs.field(default=0.25, validator=checks.between(0, 1))

    def rival(self, x: Floats, radii: Floats, earlier: Floats, rng: Generator) -> Floats:
        """Give a point to compare the centre `x` with."""
        if len(earlier) and rng.random() < self.back:
            return np.asarray(earlier[rng.integers(len(earlier))])
        axis = rng.choice(len(x), p=radii**2 / (radii @ radii))
        return np.where(np.arange(len(x)) == axis, rng.random(), x)

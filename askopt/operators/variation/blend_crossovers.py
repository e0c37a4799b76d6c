"""Crossovers whose children lie between or around their parents."""

import attrs
import numpy as np
from numpy.random import Generator

from askopt.core import Floats, Stage, checks


@attrs.frozen
class BlendCrossover:
    """BLX-α: uniform in the parents' box, widened at each end (Eshelman and Schaffer, 1993).

    Args:
        alpha: The widening, as a share of the box's size.
    """

    alpha: float = attrs.field(default=0.5, validator=checks.between(0, 10))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each pair."""
        return _along(first, second, rng.uniform(-self.alpha, 1 + self.alpha, first.shape))


@attrs.frozen
class FlatCrossover:
    """Uniform in the parents' box; section 2.3.2 of Koçkesen (2004)."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each pair."""
        return _along(first, second, rng.random(first.shape))


@attrs.frozen
class ExtendedIntermediateCrossover:
    """Each coordinate goes its own −0.25 to 1.25 of the way; section 2.3.2 of Koçkesen (2004)."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each pair."""
        return _along(first, second, rng.uniform(-0.25, 1.25, first.shape))


@attrs.frozen
class ExtendedLineCrossover:
    """All coordinates go the same −0.25 to 1.25 of the way; section 2.3.2 of Koçkesen (2004)."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each pair."""
        return _along(first, second, rng.uniform(-0.25, 1.25, (len(first), 1)))


@attrs.frozen
class ArithmeticalCrossover:
    """The two weighted means of the parents; section 2.3.2 of Koçkesen (2004).

    Args:
        weight: λ, the weight of one parent. The other has 1 − λ.
    """

    weight: float = attrs.field(default=0.25, validator=checks.between(0, 1))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give two children for each pair."""
        return np.concatenate([_along(first, second, w) for w in (1 - self.weight, self.weight)])


@attrs.frozen
class LinearCrossover:
    """The midpoint, and half the gap beyond each parent; section 2.3.2 of Koçkesen (2004).

    The steady-state algorithms run all three children, and keep the best two.
    """

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give three children for each pair."""
        return np.concatenate([_along(first, second, share) for share in (0.5, -0.5, 1.5)])


@attrs.frozen
class HeuristicCrossover:
    """Wright's: beyond the better parent, by up to the gap; section 2.3.2 of Koçkesen (2004)."""

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give one child for each pair, whose `first` is the better."""
        return _along(first, second, -rng.random((len(first), 1)))


@attrs.frozen
class SimulatedBinaryCrossover:
    """SBX: children near their parents (Deb and Agrawal, 1995).

    Args:
        eta: The larger it is, the nearer they are.
    """

    eta: float = attrs.field(default=2.0, validator=checks.between(0))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give two children for each pair, mirrored in the parents' midpoint."""
        u = rng.random(first.shape)
        beta = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (self.eta + 1))
        return np.concatenate([_along(first, second, (1 + s * beta) / 2) for s in (-1, 1)])


@attrs.frozen
class BoundedBinaryCrossover:
    """SBX with its spread cut off at the bounds, as NSGA-II has it (Deb and others, 2002).

    The two new values of a coordinate go to the children in random order.

    Args:
        eta: The larger it is, the nearer the children are to their parents.
        rate: The chance that a pair is crossed. Each coordinate then is, with the chance ½.
    """

    eta: float = attrs.field(default=20.0, validator=checks.between(0))
    rate: float = attrs.field(default=0.9, validator=checks.between(0, 1))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give two children for each pair."""
        low, high = np.minimum(first, second), np.maximum(first, second)
        u, chosen, swapped = rng.random((3, *first.shape))
        crossed = (rng.random((len(first), 1)) < self.rate) & (chosen < 0.5) & (low < high)
        room = np.maximum([low - stage.space.lower, stage.space.upper - high], 0)
        # Each side draws only from the part of the distribution that lies within its bound.
        share = (high - low) / np.where(crossed, high - low + 2 * room, np.inf)
        u = u * (2 - share ** (self.eta + 1))
        down, up = np.where(u <= 1, u, 1 / (2 - u)) ** (1 / (self.eta + 1))
        values = np.array([_along(low, high, (1 - down) / 2), _along(low, high, (1 + up) / 2)])
        values = np.where(swapped < 0.5, values, values[::-1])
        return np.concatenate(np.where(crossed, values, [first, second]))


@attrs.frozen
class UnimodalNormalCrossover:
    """UNDX: normal around the parents' midpoint (Ono and Kobayashi, 1997).

    Args:
        along: The deviation along the parents' line, as a share of their gap.
        across: The deviation across it is `across` / √n times the distance from that line of a
            third member, drawn at random.
    """

    along: float = attrs.field(default=0.5, validator=checks.between(0))
    across: float = attrs.field(default=0.35, validator=checks.between(0))

    def cross(self, first: Floats, second: Floats, stage: Stage, rng: Generator) -> Floats:
        """Give two children for each pair, mirrored in the parents' midpoint."""
        (count, size), gap, middle = first.shape, second - first, (first + second) / 2
        third = stage.pool[rng.integers(len(stage.pool), size=count)]
        distance = np.linalg.norm(_off_line(third - first, gap), axis=1, keepdims=True)
        step = gap * rng.normal(0, self.along, (count, 1))
        step += distance * _off_line(rng.normal(0, self.across / np.sqrt(size), gap.shape), gap)
        return np.concatenate([middle + step, middle - step])


def _along(first: Floats, second: Floats, share: Floats | float) -> Floats:
    return first + share * (second - first)


def _off_line(vectors: Floats, line: Floats) -> Floats:
    """Remove from each row its component along the same row of `line`."""
    length = np.linalg.norm(line, axis=1, keepdims=True)
    unit = line / np.where(length > 0, length, 1)
    return np.asarray(vectors - unit * (vectors * unit).sum(axis=1, keepdims=True))

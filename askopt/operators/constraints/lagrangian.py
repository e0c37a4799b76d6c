"""Folding constraints into the objective, by prices that adapt."""

from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

from askopt.core import OBJECTIVE, Floats, Population, Space, checks
from askopt.operators.roles import role

INSIDE = 0.999  # of an equality's tolerance is aimed at, so that rounding cannot break it
LARGEST_PRICE = 1e150  # its square is still a float


@role
@runtime_checkable
class ConstraintHandling(Protocol):
    """Folds the constraints into the objective. Its `memory` is None at first."""

    def penalised(self, members: Population, space: Space, memory: Any) -> tuple[Floats, Any]:
        """Give a value to minimise for each member, inf for a failure, and the next memory.

        Args:
            members: The population.
            space: The space that is searched.
            memory: What the last call gave.
        """

    def adapted(self, outputs: Floats, space: Space, memory: Any) -> Any:
        """Give the next memory, once the population's mean has moved.

        Args:
            outputs: The outputs at the new mean.
            space: The space that is searched.
            memory: What the last call gave.
        """


@attrs.frozen(eq=False)
class Prices:
    """A multiplier and a penalty weight for each inequality, and for each side of an equality."""

    multipliers: Floats
    weights: Floats
    last: Floats | None = None  # the outputs at the previous mean


@attrs.frozen
class AugmentedLagrangian:
    """The adaptive augmented Lagrangian of Atamna, Auger and Hansen (2016).

    Unlike a ranking by feasibility, it lets a population straddle a constraint, and so slide along
    it.

    Args:
        damping: Slows the multipliers.
        k1: A weight grows while its penalty is below this many times the progress.
        k2: It also grows while its constraint changes by less than the share 1/`k2`.
        first_weight: The first penalties spread this many times as much as the objective.
    """

    damping: float = attrs.field(default=5.0, validator=checks.between(1))
    k1: float = attrs.field(default=10.0, validator=checks.between(0))
    k2: float = attrs.field(default=5.0, validator=checks.between(0))
    first_weight: float = attrs.field(default=10.0, validator=checks.between(0, above=True))

    def penalised(
        self, members: Population, space: Space, memory: Prices | None
    ) -> tuple[Floats, Prices]:
        """Give each member's value. A weight is set when its constraint first varies."""
        values, alive = members.f.copy(), ~members.failed
        prices = memory or Prices(*np.zeros((2, space.n_constraints + len(space.eq_tolerance))))
        if len(prices.weights) and alive.any():
            outputs = members.outputs[alive]
            with np.errstate(all="ignore"):
                if not prices.weights.all():
                    spread = self.first_weight * (values[alive].std() or 1)
                    guess = np.nan_to_num(spread / _sides(outputs, space).std(0) ** 2, posinf=0)
                    weights = np.where(prices.weights == 0, guess, prices.weights)
                    prices = attrs.evolve(prices, weights=weights)
                values[alive] = np.nan_to_num(_value(outputs, space, prices), nan=1e308)
        return values, prices

    def adapted(self, outputs: Floats, space: Space, memory: Prices) -> Prices:
        """Adapt the prices to the outputs at the new mean."""
        multipliers, weights, last = memory.multipliers, memory.weights, memory.last
        if last is None or not len(weights):
            return Prices(multipliers, weights, outputs)
        with np.errstate(all="ignore"):
            now, before = _sides(outputs, space), _sides(last, space)
            change = abs(_value(outputs, space, memory) - _value(last, space, memory))
            weak = weights * now**2 < self.k1 * (change / space.size)
            weak |= self.k2 * np.abs(now - before) < np.abs(before)
            rate = 2 ** (1 / np.sqrt(space.size))  # the paper's χ; it grows by the fourth root
            active = multipliers + weights * now > 0
            factors = np.where(active, np.where(weak, rate**0.25, 1 / rate), 1)
            multipliers = np.nan_to_num(multipliers + weights * now / self.damping)
            weights = np.minimum(weights * factors, LARGEST_PRICE)
        return Prices(np.clip(multipliers, 0, LARGEST_PRICE), weights, outputs)


def _sides(outputs: Floats, space: Space) -> Floats:
    ineq, eq = outputs[..., space.layout.ineq], outputs[..., space.layout.eq]
    band = INSIDE * space.eq_tolerance
    return np.concatenate([ineq, eq - band, -eq - band], -1)


def _value(outputs: Floats, space: Space, prices: Prices) -> Floats:
    weights = np.where(prices.weights > 0, prices.weights, 1e-300)
    sides = np.maximum(_sides(outputs, space), -prices.multipliers / weights)
    penalty = (sides * (prices.multipliers + weights * sides / 2)).sum(axis=-1)
    return np.asarray(outputs[..., OBJECTIVE] + penalty)

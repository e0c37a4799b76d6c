"""An augmented Lagrangian that adapts itself (Atamna, Auger and Hansen, 2016)."""

from typing import Self

import attrs
import numpy as np

from askopt.core import Floats, Population, Space

DAMPING = 5.0
K1, K2 = 10.0, 5.0
FIRST_WEIGHT = 10.0


@attrs.define(eq=False)
class Lagrangian:
    """A multiplier and a penalty weight for each inequality, and for each side of an equality.

    Unlike a ranking by feasibility, it lets a population straddle a constraint, and so slide
    along it.
    """

    space: Space
    multipliers: Floats
    weights: Floats
    last: Floats | None = None  # the outputs at the previous mean

    @classmethod
    def start(cls, space: Space) -> Self:
        """Begin without weights: the first generation sets their scale."""
        count = space.n_constraints + len(space.eq_tolerance)
        return cls(space, np.zeros(count), np.zeros(count))

    def values(self, members: Population) -> Floats:
        """Give each member's penalised objective, and inf for a failure."""
        values, alive = members.f.copy(), ~members.failed
        if len(self.weights) and alive.any():
            with np.errstate(all="ignore"):
                if (unset := self.weights == 0).any():
                    outputs = members.outputs[alive]
                    of_f, of_sides = outputs[:, 0].std() or 1, self._sides(outputs).std(axis=0)
                    guess = FIRST_WEIGHT * of_f / of_sides**2
                    self.weights[unset] = np.nan_to_num(guess, posinf=0)[unset]
                values[alive] = np.nan_to_num(self._penalised(members.outputs[alive]), nan=1e308)
        return values

    def update(self, outputs: Floats) -> None:
        """Adapt to the outputs at the new mean."""
        last, self.last = self.last, outputs
        if last is None or not len(self.weights):
            return
        with np.errstate(all="ignore"):
            now, before = self._sides(outputs), self._sides(last)
            progress = abs(self._penalised(outputs) - self._penalised(last)) / self.space.size
            weak = (self.weights * now**2 < K1 * progress) | (
                K2 * np.abs(now - before) < np.abs(before)
            )
            active = self.multipliers + self.weights * now > 0
            self.multipliers = np.clip(
                np.nan_to_num(self.multipliers + self.weights * now / DAMPING), 0, 1e150
            )
            rate = 2 ** (1 / np.sqrt(self.space.size))
            factors = np.where(active, np.where(weak, rate**0.25, 1 / rate), 1)
            self.weights = np.minimum(self.weights * factors, 1e150)

    def _sides(self, outputs: Floats) -> Floats:
        tolerance = 0.999 * self.space.eq_tolerance
        equalities = outputs[..., 1 + self.space.n_ineq :]
        inequalities = outputs[..., 1 : 1 + self.space.n_ineq]
        return np.concatenate([inequalities, equalities - tolerance, -equalities - tolerance], -1)

    def _penalised(self, outputs: Floats) -> Floats:
        weights = np.where(self.weights > 0, self.weights, 1e-300)
        sides = np.maximum(self._sides(outputs), -self.multipliers / weights)
        return np.asarray(
            outputs[..., 0] + (sides * (self.multipliers + weights * sides / 2)).sum(axis=-1)
        )

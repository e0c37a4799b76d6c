"""Learning how a user rounds the points, from those that were told with `x=`."""

from fractions import Fraction
from typing import Self

import attrs
import numpy as np

from askopt.core import Floats

MAX_DIGITS = 11  # a value that needs more was not rounded to digits
FINEST, SLACK = 10_000, 1e-7  # a step may turn out this much finer, and be missed by this share
REACH = 3.0  # times the largest move so far; rounding is not expected to move a value further
EDGE = 1e-6  # of a step; keeps a value that is on a step there when rounding up or down


@attrs.define(eq=False)
class Rounding:
    """For each variable: the coarsest grid that its moved values lie on, and their most digits.

    `step` is 0 while all were `anchor`, and NaN if they share no grid. `down` and `up` are the
    largest moves. `count` points were moved.
    """

    anchor: Floats
    step: Floats
    digits: Floats
    down: Floats
    up: Floats
    count: int = 0

    @classmethod
    def unknown(cls, size: int) -> Self:
        """Begin with no evidence."""
        return cls(np.full(size, np.nan), *np.zeros((4, size)))

    def learn(self, asked: Floats, ran: Floats, bounds: tuple[Floats, Floats]) -> None:
        """Take in one moved point. A value on a bound may have been clipped, and tells nothing."""
        self.count += 1
        self.down, self.up = np.maximum(self.down, asked - ran), np.maximum(self.up, ran - asked)
        for i in np.flatnonzero((asked != ran) & (bounds[0] < ran) & (ran < bounds[1])):
            mantissa = f"{abs(ran[i]):.{MAX_DIGITS}e}".partition("e")[0].rstrip("0")
            self.digits[i] = max(self.digits[i], len(mantissa) - 1)
            if np.isnan(self.anchor[i]):
                self.anchor[i] = ran[i]
            elif not self.step[i]:
                self.step[i] = abs(ran[i] - self.anchor[i])
            elif np.isfinite(ratio := float(ran[i] - self.anchor[i]) / float(self.step[i])):
                fraction = Fraction(ratio).limit_denominator(FINEST)
                fits = abs(ratio - fraction) * fraction.denominator < SLACK
                self.step[i] = self.step[i] / fraction.denominator if fits else np.nan

    @property
    def signature(self) -> bytes:
        """Changes whenever `rounded` would give other values."""
        return np.array([self.anchor, self.step, self.digits, self._offset]).tobytes()

    def rounded(self, x: Floats) -> Floats:
        """Predict what would be run in place of some points."""
        with np.errstate(all="ignore"):
            unit = 10.0 ** (np.floor(np.log10(np.abs(x))) + 1 - self.digits)
            unit = np.where((self.digits > 0) & (self.digits <= MAX_DIGITS), unit, 0)
            on_grid = self.step >= unit * (1 - EDGE)
            origin, step = np.where(on_grid, self.anchor, 0), np.where(on_grid, self.step, unit)
            rounded = origin + step * np.floor((x - origin) / step + self._offset)
        return np.where(np.isfinite(rounded), rounded, x)

    def is_likely(self, x: Floats, rounded: Floats) -> bool:
        """Whether rounding has been seen to move values about this far."""
        return bool(
            (
                np.abs(rounded - x) <= REACH * np.maximum(self.down, self.up) + 1e-12 * np.abs(x)
            ).all()
        )

    @property
    def _offset(self) -> Floats:
        """Half a step for the nearest value; longer moves, all one way, show otherwise."""
        beyond = self.step * (0.5 + EDGE)
        down, up = (self.up == 0) & (self.down > beyond), (self.down == 0) & (self.up > beyond)
        return np.select([down & (beyond > 0), up & (beyond > 0)], [EDGE, 1 - EDGE], 0.5)

"""A measured curve, and how far a simulated one is from it."""

import hashlib
import math
from pathlib import Path
from typing import Self

import attrs
import numpy as np

from askopt.core import Floats
from askopt.core.expressions.formulas import NoValue
from askopt.tables.measurements import read_measurements

PRINTED = 1e-5  # a curve that ends this near to a measured x has reached it, but for its digits


@attrs.frozen(eq=False)
class Measurement:
    """Values `y` at `x`, each with an uncertainty, which is 1 if the file has none."""

    x: Floats
    y: Floats
    uncertainty: Floats

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file."""
        return cls(*read_measurements(path))

    @property
    def digest(self) -> str:
        """A short key of the numbers, whichever way their file was saved."""
        return hashlib.blake2b(
            np.array([self.x, self.y, self.uncertainty]).tobytes(), digest_size=8
        ).hexdigest()

    def residuals(self, name: str, curve: Floats) -> Floats:
        """Give simulated minus measured, in uncertainties. The curve is never extrapolated."""
        x, y = curve[:, ::-1] if curve[0, 0] > curve[0, -1] else curve
        if (np.diff(x) < 0).any():
            raise NoValue(f"the x of {name} goes up and down, so it has no one value at each x")
        low, high = self.x.min(), self.x.max()
        if (low < x[0] and not math.isclose(low, x[0], rel_tol=PRINTED)) or (
            high > x[-1] and not math.isclose(high, x[-1], rel_tol=PRINTED)
        ):
            raise NoValue(
                f"{name} runs from {x[0]:g} to {x[-1]:g}, but is measured from {low:g} to {high:g}"
            )
        return np.asarray((np.interp(self.x, x, y) - self.y) / self.uncertainty)

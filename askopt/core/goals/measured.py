"""Measurements, and how far a simulated series is from them."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.base import Floats, InputError, checks, refusal
from askopt.base.arrays import read_only
from askopt.core.expressions.formulas import NoValue
from askopt.tables import read_measurements

PRINTED = 1e-5  # a curve that ends this near to a measured x has reached it, but for its digits


class Uncovered(NoValue):
    """A curve has no one value at each measured x."""


def _as_bytes(values: Floats | None) -> bytes | None:
    return None if values is None else values.tobytes()


@attrs.frozen(init=False)
class Measured:
    """The measurements that one output is fitted to.

    The output is a pair `(x, y)`, which is interpolated at the measured `x`. Or it is only the
    simulated values, one for each measurement.

    Args:
        value: The measured values, or one number.
        x: Where each was measured, such as the times.
        sigma: Their uncertainty: one number, or one for each.
    """

    value: Floats = attrs.field(eq=_as_bytes)
    x: Floats | None = attrs.field(eq=_as_bytes)
    sigma: Floats = attrs.field(eq=_as_bytes)

    def __init__(
        self, value: ArrayLike, *, x: ArrayLike | None = None, sigma: ArrayLike = 1.0
    ) -> None:
        values = _finite("value", value)
        places, sigmas = None if x is None else _finite("x", x), _finite("sigma", sigma)
        if places is not None and len(places) != len(values):
            raise refusal("Measured.x", f"{len(values):,} numbers, one for each value", x)
        if len(sigmas) not in (1, len(values)) or (sigmas <= 0).any():
            raise refusal("Measured.sigma", "above 0: one number, or one for each value", sigma)
        self.__attrs_init__(values, places, np.broadcast_to(sigmas, values.shape))

    def residuals(self, name: str, output: Any) -> Floats:
        """Give simulated minus measured, in sigmas. A curve is never extrapolated.

        Args:
            name: The output's name, for messages.
            output: Its value in one run.
        """
        given = np.atleast_1d(checks.numbers(name, output))
        if given.shape == self.value.shape or (given.size == 1 and not np.isfinite(given).any()):
            return np.asarray((given - self.value) / self.sigma)
        if self.x is None or given.ndim != 2 or len(given) != 2:
            pair = ", or a pair (x, y)" if self.x is not None else ", since Measured has no x"
            raise InputError(
                f"{name} must be {len(self.value):,} values, one for each measurement{pair}. "
                f"It has the shape {given.shape}."
            )
        if not (given.size and np.isfinite(given[0]).all()):
            raise Uncovered(f"{name} is empty, or has an x that is no finite number")
        x, y = given[:, ::-1] if given[0, 0] > given[0, -1] else given
        if (np.diff(x) < 0).any():
            raise Uncovered(f"the x of {name} goes up and down, so it has no one value at each x")
        low, high = self.x.min(), self.x.max()
        if (low < x[0] and not math.isclose(low, x[0], rel_tol=PRINTED)) or (
            high > x[-1] and not math.isclose(high, x[-1], rel_tol=PRINTED)
        ):
            raise Uncovered(
                f"{name} runs from {x[0]:g} to {x[-1]:g}, but is measured from {low:g} to {high:g}"
            )
        return np.asarray((np.interp(self.x, x, y) - self.value) / self.sigma)


def read_fit(given: Any, home: Path = Path()) -> dict[str, Measured]:
    """Read `fit`: by output, its measurements or the name of their file, from `home`."""
    fit = {}
    for name, each in checks.by_name("fit", given).items():
        if isinstance(each, str | PathLike):
            x, value, sigma = read_measurements(home / each)
            each = Measured(value, x=x, sigma=sigma)
        if not isinstance(each, Measured):
            raise refusal(f"fit.{name}", "an askopt.Measured, or the name of a file", each)
        fit[name] = each
    return fit


def _finite(name: str, given: Any) -> Floats:
    values = np.array(checks.numbers(f"Measured.{name}", given), ndmin=1)
    if values.ndim != 1 or not (values.size and np.isfinite(values).all()):
        raise refusal(f"Measured.{name}", "a list of finite numbers", given, "Leave gaps out.")
    return read_only(values)

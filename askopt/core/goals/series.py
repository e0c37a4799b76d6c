"""The measurements of one output as arrays, and how far a simulated series is from them."""

import hashlib
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from askopt.base import Floats, InputError, Mask, checks
from askopt.core.expressions.formulas import NoValue
from askopt.core.goals.times import as_dates, in_seconds, time_index

FITTED, HELD_OUT, GAP, UNWANTED = range(4)  # the roles of a row; `where` does not want the last
ROLES = "fitted", "held out", "with a gap", "left out by where"
PRINTED = 1e-5  # the share of a number that may be lost when it is printed
NEXT_TO = 0.01  # of a step in x


class Uncovered(NoValue):
    """A curve has no one value at each measured x."""


@attrs.frozen(eq=False, repr=False)
class Series:
    """`roles` and `every_x` have an entry for each row that was given. `value` and `sigma` have
    one for each row that is fitted or held out, and so has `x`.

    If it is `dated`, x is in seconds since 1970. `axis` names x, only to show it.
    """

    roles: NDArray[np.int8]
    every_x: Floats | None
    value: Floats
    sigma: Floats
    log: bool = False
    dated: bool = False
    axis: str = ""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of all that decides a residual."""
        digest = hashlib.sha256(bytes([self.log]) + self.roles.tobytes())
        for part in (self.x, self.value, self.sigma):
            digest.update(b"" if part is None else part.astype("<f8").tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def x(self) -> Floats | None:
        """Where the values were measured."""
        return None if self.every_x is None else self.every_x[self.roles <= HELD_OUT]

    @cached_property
    def held_out(self) -> Mask:
        """Which of the values are scored, but not fitted."""
        return np.asarray(self.roles[self.roles <= HELD_OUT] == HELD_OUT)

    def count(self, role: int) -> int:
        """Count the rows that have a role."""
        return int(np.count_nonzero(self.roles == role))

    def residuals(self, name: str, output: Any) -> Floats:
        """Give the residuals of the fitted rows, for one run's `output` of that name."""
        fitted, simulated = ~self.held_out, self.simulated(name, output)
        for row in np.flatnonzero(fitted & (simulated <= 0))[:1] if self.log else ():
            place = "" if self.x is None else f" at {self.shown(self.x[row])}"
            raise NoValue(f"{name} is {simulated[row]:g}{place}, which has no logarithm")
        return self.residuals_of(simulated)[fitted]

    def residuals_of(self, simulated: Floats) -> Floats:
        """Give simulated minus measured, or the difference of their logarithms, in sigmas."""
        with np.errstate(all="ignore"):
            difference = np.log(simulated / self.value) if self.log else simulated - self.value
            return np.asarray(difference / self.sigma)

    def simulated_of(self, residuals: Floats) -> Floats:
        """Undo `residuals_of`."""
        with np.errstate(all="ignore"):
            difference = residuals * self.sigma
            return self.value * np.exp(difference) if self.log else self.value + difference

    def simulated(self, name: str, output: Any) -> Floats:
        """Give an output at each measurement. A curve is never extrapolated."""
        given = np.atleast_1d(checks.numbers(name, as_curve(name, output)))
        is_pair = given.ndim == 2 and len(given) == 2
        if given.size == 1 and not np.isfinite(given).any():
            return np.full(len(self.value), np.nan)
        if is_pair and self.x is not None:
            return self._interpolated(name, self.x, given)
        values = given[1] if is_pair else given
        if values.ndim == 1 and (rows := self._rows(len(values))) is not None:
            return np.asarray(values[self.roles[rows] <= HELD_OUT])
        total, wanted = len(self.roles), len(self.roles) - self.count(UNWANTED)
        if is_pair:
            raise Uncovered(
                f"{name} has {len(values):,} points, but {total:,} rows were measured. They pair "
                "in their order, since the measurements have no x"
            )
        raise InputError(
            f"{name} must be {total:,} value{'s' * (total > 1)}, one for each measured row"
            + " and gap" * bool(self.count(GAP))
            + f", or the {wanted:,} that where keeps" * (wanted < total)
            + ", or a pair (x, y)" * (self.x is not None)
            + f". It has the shape {given.shape}."
        )

    def x_of(self, count: int) -> Floats | None:
        """Give the x that so many bare values belong to, if they can."""
        rows = self._rows(count)
        return None if rows is None or self.every_x is None else self.every_x[rows]

    def _rows(self, count: int) -> Mask | slice | None:
        if count == len(self.roles):
            return slice(None)
        return self.roles != UNWANTED if count == len(self.roles) - self.count(UNWANTED) else None

    def _interpolated(self, name: str, places: Floats, curve: Floats) -> Floats:
        if not (curve.size and np.isfinite(curve[0]).all()):
            raise Uncovered(f"{name} is empty, or has an x that is no finite number")
        x, y = curve[:, ::-1] if curve[0, 0] > curve[0, -1] else curve
        if (np.diff(x) < 0).any():
            raise Uncovered(
                f"the x of {name} goes up and down, so it has no one value at each x. To pair the "
                "rows of a loop in their order, name the measured value and no x"
            )
        (low, high), step = (places.min(), places.max()), (x[-1] - x[0]) / len(x)
        for end, lack in ((low, x[0] - low), (high, high - x[-1])):
            if lack > 0 and lack > _lost_in_print(places, end, step):
                is_undated = self.dated and max(-x[0], x[-1]) < abs(low) / 10
                ends = [f"{e:g}" if is_undated else self.shown(e) for e in (x[0], x[-1])]
                raise Uncovered(
                    f"{name} runs from {ends[0]} to {ends[1]}, but is measured from "
                    f"{self.shown(low)} to {self.shown(high)}"
                    + ". Give both as dates, or both as numbers"
                    * bool(is_undated)
                )
        return np.asarray(np.interp(places, x, y))

    def shown(self, x: float) -> str:
        """Show an x."""
        is_date = self.dated and abs(x) < 1e11
        return str(as_dates(x)).replace("T", " ") if is_date else f"{x:.12g}"


def tally(roles: NDArray[np.integer]) -> str:
    """Count the rows of each role, in words."""
    counts = zip(np.bincount(roles).tolist(), ROLES, strict=False)
    return ", ".join(f"{count:,} {role}" for count, role in counts if count)


def as_curve(name: str, output: Any) -> Any:
    """Turn a pair (dates, values), or a pandas Series over time, into a pair of numbers."""
    pair = output if (index := time_index(output)) is None else (index, output)
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    if is_pair and np.ndim(pair[1]) == 1 and (x := in_seconds(name, pair[0])) is not None:
        return x, pair[1]
    return output


def _lost_in_print(places: Floats, end: float, step: float) -> float:
    """Give how far short of an `end` a curve may stop for its digits alone.

    Far from 0, as in Unix time, the last digits are whole steps, and so they count.
    """
    distances = np.abs(places - end)
    step = distances.min(initial=step, where=distances > 0)
    return float(min(PRINTED * abs(end), max(PRINTED * distances.max(), NEXT_TO * step)))

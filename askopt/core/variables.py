"""The kinds of variable that a problem is made of."""

import math
import numbers
from collections.abc import Iterable, Sequence, Set
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import attrs
import numpy as np

from askopt.base import checks
from askopt.base.arrays import Floats, Mask
from askopt.base.errors import InputError, brief, refusal

# Beyond this, floats no longer tell every integer from the middle of its cell.
MAX_INTEGER = 10**15
FEWEST_SIZES = 5  # with fewer options, a search soon tries them all
MAX_OPTIONS = 100_000
ON_A_STEP = 1e-9  # of a step; a value that is this near was meant to be on it


@attrs.frozen
class Grid:
    """The values of a discrete variable: `count` of them from `low` on, `step` apart."""

    low: Fraction
    step: Fraction
    count: int

    @classmethod
    def between(cls, low: float, high: float, step: float) -> "Grid":
        """Read each number as the decimal or the simple fraction that a person meant by it."""
        first, last, gap = map(_as_meant, (low, high, step))
        return cls(first, gap, math.floor((last - first) / gap + Fraction(ON_A_STEP)) + 1)

    def values(self, places: Floats) -> Floats:
        """Give the values at whole places, each the float nearest to its exact value."""
        (a, b), (c, d) = self.low.as_integer_ratio(), self.step.as_integer_ratio()
        return np.array([(a * d + int(k) * c * b) / (b * d) for k in places.tolist()], dtype=float)

    def places(self, values: Floats) -> Floats:
        """Count the steps from `low` to each value."""
        return (values - float(self.low)) / float(self.step)

    def snapped(self, values: Floats) -> tuple[Floats, Mask]:
        """Move the values that miss a step by a rounding error onto it, and mark all on one."""
        nearest = self.values(
            np.clip(np.nan_to_num(self.places(values)).round(), 0, self.count - 1)
        )
        slack = ON_A_STEP * float(self.step) + 2 * np.spacing(np.abs(nearest))
        hits = np.abs(values - nearest) <= slack
        return np.where(hits, nearest, values), hits


@attrs.frozen(init=False)
class Real:
    """A real variable.

    Args:
        low: The smallest value. If it equals `high`, the variable is fixed.
        high: The largest value.
        log: Search the logarithm of the value.
        start: The range `(a, b)` where the first points are drawn, which sets the scale of the
            first steps. An infinite bound needs it.
        step: Take only the values `low`, `low + step` and so on, as a person would write them.
    """

    low: float
    high: float
    log: bool
    start: tuple[float, float] | None
    step: float | None

    def __init__(
        self,
        low: float,
        high: float,
        *,
        log: bool = False,
        start: Sequence[float] | None = None,
        step: float | None = None,
    ) -> None:
        low, high = checks.number("low", low), checks.number("high", high)
        log = checks.flag("log", log)
        _check_order(low, high)
        if low == high and math.isinf(low):
            raise refusal("low and high", "finite when they fix a variable", (low, high))
        _check_log(log, low)
        if step is not None:
            _check_step(step := checks.number("step", step), low, high)
            if start is not None:
                raise InputError("A variable takes a step or a start range. Leave one out.")
        self.__attrs_init__(
            low, high, log, None if start is None else _start(start, low, high), step
        )

    @cached_property
    def grid(self) -> Grid | None:
        """Its values, if it has a step."""
        return None if self.step is None else Grid.between(self.low, self.high, self.step)

    def value(self, x: float) -> float:
        """Turn a coordinate of `Candidate.x` into the value in `Candidate.params`.

        Args:
            x: The coordinate.
        """
        return x


@attrs.frozen(init=False)
class Integer:
    """A whole number.

    Args:
        low: The smallest value.
        high: The largest value.
        step: Take only the values `low`, `low + step` and so on.
        log: Search the logarithm of the value.
    """

    low: int
    high: int
    step: int
    log: bool

    def __init__(self, low: int, high: int, *, step: int = 1, log: bool = False) -> None:
        low = checks.whole("low", low, -MAX_INTEGER, MAX_INTEGER)
        high = checks.whole("high", high, -MAX_INTEGER, MAX_INTEGER)
        _check_order(low, high)
        _check_log(log := checks.flag("log", log), low)
        if (step := checks.whole("step", step, 1, MAX_INTEGER)) > 1:
            _check_step(step, low, high)
        self.__attrs_init__(low, high, step, log)

    @cached_property
    def grid(self) -> Grid:
        """Its values."""
        return Grid(
            Fraction(self.low), Fraction(self.step), (self.high - self.low) // self.step + 1
        )

    def value(self, x: float) -> int:
        """Turn a coordinate of `Candidate.x` into the value in `Candidate.params`.

        Args:
            x: The coordinate.
        """
        return int(x)


@attrs.frozen(init=False)
class Choice:
    """One of some options. In `x` it is the option's index.

    Args:
        options: A list of any Python values.
        ordered: Neighbours in the list are alike, as the sizes in a catalogue are.
    """

    options: tuple[Any, ...]
    ordered: bool

    def __init__(self, options: Iterable[Any], *, ordered: bool = False) -> None:
        if isinstance(options, str | bytes | Set) or not isinstance(options, Iterable):
            raise refusal("options", "a list, in a fixed order", options)
        listed = tuple(checks.at_most(MAX_OPTIONS, "options", options))
        if not listed:
            raise refusal("options", "a list of at least one value", options)
        texts = [option for option in listed if isinstance(option, str | int | float)]
        if len({(type(text), text) for text in texts}) < len(texts):
            raise refusal("options", "all different", listed, "List each one once.")
        self.__attrs_init__(listed, checks.flag("ordered", ordered))

    @property
    def grid(self) -> Grid:
        """Its indices."""
        return Grid(Fraction(0), Fraction(1), len(self.options))

    @property
    def low(self) -> int:
        """The first index."""
        return 0

    @property
    def high(self) -> int:
        """The last index."""
        return len(self.options) - 1

    def value(self, x: float) -> Any:
        """Turn a coordinate of `Candidate.x` into the value in `Candidate.params`.

        Args:
            x: The coordinate.
        """
        return self.options[int(x)]

    def index(self, name: str, value: Any) -> int:
        """Find an option's index.

        Args:
            name: The variable's name, for the error if no option equals the value.
            value: The option to find.
        """
        equal = [
            index
            for index, option in enumerate(self.options)
            if option is value or _equal(option, value)
        ]
        if not equal:
            raise refusal(name, f"one of {brief(self.options)}", value)
        # True equals 1, and both may be options.
        return next((i for i in equal if type(self.options[i]) is type(value)), equal[0])


Variable: TypeAlias = Real | Integer | Choice


def seems_ordered(variable: Variable) -> bool:
    """Whether a choice lists many sizes in order without saying so. 1, 2, 3 may be labels."""
    options = variable.options if isinstance(variable, Choice) and not variable.ordered else ()
    if len(options) < FEWEST_SIZES or not all(isinstance(o, numbers.Real) for o in options):
        return False
    steps = {after - before for before, after in pairwise(options)}
    return steps != {1} and (min(steps) > 0 or max(steps) < 0)


def range_around(value: float, low: float, high: float) -> tuple[float, float]:
    """Give a start range that reaches as far from a value as its size, and at least 1."""
    reach = max(1.0, abs(value))
    return max(value - reach, low), min(value + reach, high)


def as_variable(name: str, given: Any, known: Any = None) -> Variable:
    """Read a variable or a (low, high) pair, naming it in any error.

    A `known` value gives an unbounded one its start range.
    """
    try:
        variable = given if isinstance(given, Variable) else Real(*_pair(given))
    except InputError as error:
        raise InputError(f"Variable {name!r}: {error}") from None
    low, high = variable.low, variable.high
    if math.isinf(high - low) and isinstance(variable, Real) and variable.start is None:
        if checks.is_number(known):
            start = range_around(min(max(known, low), high), low, high)
            return Real(low, high, log=variable.log, start=start)
        raise InputError(
            f"Variable {name!r} has the unbounded range ({variable.low}, {variable.high}), so it "
            "needs a start range for its first points: askopt.Real(low, high, start=(a, b))."
        )
    return variable


def _is_pair(given: Any) -> bool:
    listed = isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim == 1)
    return listed and len(given) == 2


def _pair(given: Any) -> tuple[Any, Any]:
    if not _is_pair(given):
        cure = "A single variable is written [(low, high)]." if checks.is_number(given) else ""
        raise refusal("it", "a (low, high) pair, a Real, an Integer or a Choice", given, cure)
    return given[0], given[1]


def _check_order(low: float, high: float) -> None:
    if low > high:
        raise refusal("(low, high)", "in order, low <= high", (low, high), "Swap the bounds.")


def _check_log(log: bool, low: float) -> None:
    if log and low <= 0:
        raise refusal("low", "above 0 when log=True", low, "Raise it, or leave log out.")


def _check_step(step: float, low: float, high: float) -> None:
    if not math.isfinite(high - low):
        raise refusal("(low, high)", "finite for a variable with a step", (low, high))
    if not 0 < step < math.inf or 0 < (high - low) * (1 + ON_A_STEP) < step:
        raise refusal("step", f"above 0 and at most the range, {high - low:g}", step)
    if max(abs(low), abs(high)) / step > MAX_INTEGER:
        raise refusal("step", "large enough to tell values apart", step, "Leave it out.")


def _as_meant(value: float) -> Fraction:
    simple = Fraction(value).limit_denominator(1000)
    return simple if float(simple) == value else Fraction(repr(value))


def _start(start: Any, low: float, high: float) -> tuple[float, float]:
    if not _is_pair(start):
        raise refusal("start", "a pair (a, b)", start)
    a, b = checks.number("start[0]", start[0]), checks.number("start[1]", start[1])
    if not (low <= a <= b <= high and math.isfinite(b - a) and (a < b or low == high)):
        raise refusal("start", f"a finite range a < b within the bounds ({low}, {high})", start)
    return a, b


def _equal(option: Any, value: Any) -> bool:
    if isinstance(option, np.ndarray) or isinstance(value, np.ndarray):
        return np.array_equal(option, value)
    return bool(option == value)

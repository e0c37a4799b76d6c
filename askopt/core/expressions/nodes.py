"""A parsed expression, and its value."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import attrs

UNDEFINED = (ArithmeticError, ValueError, TypeError)  # what an expression without a value raises
MAX_DIGITS = 400  # no float has more, and rounding an int to many more takes for ever

Evaluator = Callable[[Mapping[str, Any]], Any]


def _power(base: float, exponent: float) -> float:
    value = math.pow(base, exponent)  # it raises where ** would give a complex or a huge number
    exact = type(base) is type(exponent) is int and exponent >= 0 and abs(value) < 2**53
    return round(value) if exact else value


def _round(value: float, digits: int | None = None) -> float:
    return round(value, digits and max(min(digits, MAX_DIGITS), -MAX_DIGITS))


# By name: the function, and the fewest and the most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{
        name: (getattr(math, name), 1, 1)
        for name in (
            *("sqrt", "cbrt", "exp", "exp2", "expm1", "log2", "log10", "log1p", "erf", "erfc"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "degrees", "radians", "gamma", "lgamma"),
            *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "floor", "ceil", "trunc", "fabs"),
        )
    },
    **{name: (getattr(math, name), 2, 2) for name in ("atan2", "copysign", "fmod")},
    "log": (math.log, 1, 2),
    "hypot": (math.hypot, 1, math.inf),
    "pow": (_power, 2, 2),
    "abs": (abs, 1, 1),
    "round": (_round, 1, 2),
    "min": (min, 2, math.inf),
    "max": (max, 2, math.inf),
}
COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "negative": operator.neg,
    "not": operator.not_,
    **COMPARISONS,
    **{name: function for name, (function, _, _) in FUNCTIONS.items()},
}


@attrs.frozen
class Node:
    """An operation on its `parts`. Calling it with values by name evaluates it.

    Beside the operators and functions, `kind` may be "constant" or "name", with a `value`; "sum";
    "and", "or" or "if"; or "place", the position of its part among the options in `value`. The
    `value` of == and != says that they compare options, and not quantities.
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Give the value, or raise one of `UNDEFINED`."""
        return self.evaluate(values)

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that it depends on."""
        own = [self.value] if self.kind == "name" else []
        return frozenset(own).union(*(part.names for part in self.parts))

    @cached_property
    def is_linear(self) -> bool:
        """Whether it is a constant plus multiples of its names."""
        varying = [part for part in self.parts if part.names]
        scales = len(varying) == 1 and (
            self.kind == "*" or (self.kind == "/" and not self.parts[1].names)
        )
        adds = self.kind in ("sum", "negative", "place")
        return not varying or ((scales or adds) and all(part.is_linear for part in varying))

    @cached_property
    def evaluate(self) -> Evaluator:
        """The expression as nested functions, which is several times quicker than a walk."""
        parts, value = [part.evaluate for part in self.parts], self.value
        match self.kind:
            case "constant":
                return lambda _: value
            case "name":
                return operator.itemgetter(value)
            case "place":
                return lambda values: value.index(parts[0](values))
            case "if":
                return lambda values: parts[1 if parts[0](values) else 2](values)
            case "sum":
                return lambda values: _added(parts, values)
            case "and" | "or":
                return lambda values: _deciding(parts, values, self.kind == "or")
        operation = _OPERATIONS[self.kind]
        return lambda values: operation(*[part(values) for part in parts])


def _added(parts: list[Evaluator], values: Mapping[str, Any]) -> Any:
    total = 0
    for part in parts:  # from the left, as + does; the built-in sum rounds otherwise since 3.12
        total += part(values)
    return total


def _deciding(parts: list[Evaluator], values: Mapping[str, Any], decisive: bool) -> Any:
    for part in parts:
        if bool(value := part(values)) is decisive:
            break
    return value

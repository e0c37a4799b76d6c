"""A requirement as comparisons, each of which says by how much it is broken."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from askopt.base.errors import InputError, brief, refusal
from askopt.core.expressions import UNDEFINED, Node, parse
from askopt.core.variables import Choice, Variable

LINEAR_TOLERANCE = 1e-9
ROUNDING = 1e-14  # of the size of the terms, which is some dozens of rounding errors
BLUNT = 1e300  # the margin of what is merely true or false, so that any quantity is preferred
MAX_COMPARISONS = 10_000
OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}

Params: TypeAlias = Mapping[str, Any]
Rule: TypeAlias = str | Callable[[dict[str, Any]], Any]


@attrs.frozen(eq=False)
class Comparison:
    """`left` is below `right` (<), or not above it (<=), or within `tolerance` of it (==)."""

    relation: str
    left: Node
    right: Node
    tolerance: float = 0.0

    def difference(self, params: Params) -> float:
        """Give left minus right, and NaN where one has no value."""
        try:
            return float(self.left.evaluate(params) - self.right.evaluate(params))
        except UNDEFINED:
            return math.nan

    def margin(self, params: Params, lenient: bool) -> float:
        """Give a number that is at most 0 if it holds. `lenient` excuses a rounding error."""
        gap = self.difference(params)
        if self.relation == "<":
            gap = gap or math.ulp(0)
        elif self.relation == "==":
            gap = abs(gap) - self.tolerance
        if 0 < gap < math.inf and (self.relation == "==" or (lenient and self.relation == "<=")):
            sides = (s.parts if s.kind == "sum" else (s,) for s in (self.left, self.right))
            gap -= ROUNDING * sum(abs(term(params)) for terms in sides for term in terms)
        return math.inf if math.isnan(gap) else gap

    def active(self, params: Params) -> list["Comparison"]:
        """List the comparisons that a nearby point has to meet."""
        return [self]


@attrs.frozen(eq=False)
class Flag:
    """A test of options, which must be `wanted`. It has no slope to follow."""

    test: Node
    wanted: bool

    def margin(self, params: Params, lenient: bool) -> float:
        """Give a number that is at most 0 if it holds."""
        try:
            return -BLUNT if bool(self.test(params)) is self.wanted else BLUNT
        except UNDEFINED:
            return math.inf

    def active(self, params: Params) -> list[Comparison]:
        """List no comparisons."""
        return []


@attrs.frozen(eq=False)
class Junction:
    """Conditions of which all must hold, or else one."""

    needs_all: bool
    parts: tuple["Condition", ...]

    def margin(self, params: Params, lenient: bool) -> float:
        """Give a number that is at most 0 if it holds."""
        return (max if self.needs_all else min)(part.margin(params, lenient) for part in self.parts)

    def active(self, params: Params) -> list[Comparison]:
        """List the comparisons of all parts, or else of the part that is nearest to holding."""
        if self.needs_all:
            return [comparison for part in self.parts for comparison in part.active(params)]
        return min(self.parts, key=lambda part: part.margin(params, False)).active(params)


Condition: TypeAlias = Comparison | Flag | Junction


@attrs.frozen(eq=False)
class Requirement:
    """An expression with its `condition`, or else a function. `names` are what it depends on."""

    rule: Rule
    names: frozenset[str]
    condition: Condition | None = None

    def __str__(self) -> str:
        if isinstance(self.rule, str):
            return brief(self.rule)
        return f"the function {function_name(self.rule)}"

    def holds(self, params: Params, *, lenient: bool = False) -> bool:
        """Whether a point meets it. One where it cannot be calculated does not."""
        if self.condition:
            return self.condition.margin(params, lenient) <= 0
        assert not isinstance(self.rule, str)
        try:
            verdict = self.rule(dict(params))
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            return False
        except Exception as error:
            message = f"In require, {self} raised {error!r}. It gets a dict: {brief(params)}."
            raise InputError(message) from error
        if not isinstance(verdict, bool | np.bool_):
            raise refusal(f"In require, the value of {self}", "True or False", verdict)
        return bool(verdict)


def function_name(function: object) -> str:
    """Name a function, the same in every process."""
    return str(getattr(function, "__name__", type(function).__name__))


def requirement(rule: Any, variables: Mapping[str, Variable], tolerance: float) -> Requirement:
    """Read an entry of `require`. `tolerance` is that of equalities that are not linear."""
    if callable(rule):
        return Requirement(rule, frozenset(variables))
    if not isinstance(rule, str):
        raise refusal("Each entry of require", "an expression, or a function of the params", rule)
    node = parse(rule, variables, "A requirement")
    where = f"The requirement {brief(rule)}"
    return Requirement(rule, node.names, _Builder(variables, tolerance, where).of(node, True))


class _Builder:
    def __init__(self, variables: Mapping[str, Variable], tolerance: float, where: str) -> None:
        self._variables, self._tolerance, self._where, self._count = variables, tolerance, where, 0

    def of(self, node: Node, wanted: bool) -> Condition:
        """Give the condition that `node` is true, or with `wanted` false, that it is not."""
        self._count += 1
        if self._count > MAX_COMPARISONS:
            raise InputError(f"{self._where} has over {MAX_COMPARISONS:,} cases. Split it up.")
        match node.kind, node.parts:
            case "not", (part,):
                return self.of(part, not wanted)
            case "and" | "or", parts:
                needs_all = (node.kind == "and") is wanted
                return Junction(needs_all, tuple(self.of(part, wanted) for part in parts))
            case "if", (test, yes, no):
                cases = ((True, yes), (False, no))
                pairs = ((self.of(test, is_so), self.of(then, wanted)) for is_so, then in cases)
                return Junction(False, tuple(Junction(True, pair) for pair in pairs))
            case kind, (left, right) if kind in OPPOSITES and not node.value:
                return self._compared(kind if wanted else OPPOSITES[kind], left, right)
        choice = self._variables.get(node.value) if node.kind == "name" else None
        values = choice.options if isinstance(choice, Choice) else [node.value]
        if not all(isinstance(value, bool) for value in values):
            raise InputError(f'{self._where} must be true or false. Compare, as in "a + b <= 1".')
        return Flag(node, wanted)

    def _compared(self, relation: str, left: Node, right: Node) -> Condition:
        if relation == "!=":
            return Junction(False, (Comparison("<", left, right), Comparison("<", right, left)))
        if relation == "==":
            return Comparison(relation, left, right, self._tolerance_of(left, right))
        if relation[0] == ">":
            relation, left, right = relation.replace(">", "<"), right, left
        # Each side of a kink becomes a smooth comparison of its own.
        pairs = [(a, right) for a in _cases(left, "max")] or [
            (left, b) for b in _cases(right, "min")
        ]
        if not pairs:
            return Comparison(relation, left, right)
        return Junction(True, tuple(self.of(Node(relation, pair), True) for pair in pairs))

    def _tolerance_of(self, left: Node, right: Node) -> float:
        if not (left.is_linear and right.is_linear):
            return self._tolerance
        ranges = (
            self._variables[name].high - self._variables[name].low
            for name in left.names | right.names
        )
        return LINEAR_TOLERANCE * min(max(ranges, default=1) or 1, 1)  # less for tiny quantities


def _cases(node: Node, extreme: str) -> Iterator[Node]:
    if node.kind == extreme:
        yield from node.parts
    elif node.kind == "abs" and extreme == "max":
        yield from (node.parts[0], Node("negative", node.parts))

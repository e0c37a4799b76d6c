"""What is to be optimized, in the user's names and units."""

from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.core import checks
from askopt.core.arrays import Floats, Mask, read_only
from askopt.core.errors import InputError, refusal
from askopt.core.layout import Layout
from askopt.core.variables import Choice, Real, Variable, as_variable

MAX_VARIABLES = 100_000
MAX_CONSTRAINTS = 100_000


@attrs.frozen(init=False, repr=False)
class Problem:
    """The variables and constraints of a minimisation, or with `maximize` a maximisation.

    `variables` is a sequence or a name-keyed mapping of `(low, high)` pairs, `Real`s, `Integer`s
    and `Choice`s; a sequence's are named x0, x1, ... `ineq` and `eq` are counts or lists of names.
    A point is feasible when every ineq <= 0 and every |eq| <= `eq_tolerance`, which is one number
    or one per equality. `noisy` says that the same point may give different outputs.
    """

    names: tuple[str, ...]
    variables: tuple[Variable, ...]
    ineq_names: tuple[str, ...]
    eq_names: tuple[str, ...]
    eq_tolerance: tuple[float, ...]
    maximize: bool
    noisy: bool
    lower: Floats = attrs.field(eq=False)
    upper: Floats = attrs.field(eq=False)
    discrete: Mask = attrs.field(eq=False)

    def __init__(
        self,
        variables: Mapping[str, Any] | Iterable[Any],
        *,
        ineq: int | Sequence[str] = 0,
        eq: int | Sequence[str] = 0,
        eq_tolerance: ArrayLike = 1e-4,
        maximize: bool = False,
        noisy: bool = False,
    ) -> None:
        named = _named_variables(variables)
        ineq_names, eq_names = _constraint_names("ineq", ineq), _constraint_names("eq", eq)
        self.__attrs_init__(
            names=tuple(named),
            variables=tuple(named.values()),
            ineq_names=ineq_names,
            eq_names=eq_names,
            eq_tolerance=_tolerances(eq_tolerance, len(eq_names)),
            maximize=checks.flag("maximize", maximize),
            noisy=checks.flag("noisy", noisy),
            lower=read_only(np.array([v.low for v in named.values()], dtype=float)),
            upper=read_only(np.array([v.high for v in named.values()], dtype=float)),
            discrete=read_only(np.array([not isinstance(v, Real) for v in named.values()])),
        )

    def __repr__(self) -> str:
        return (
            f"Problem({dict(zip(self.names, self.variables, strict=True))}, "
            f"ineq={list(self.ineq_names)}, eq={list(self.eq_names)}, "
            f"eq_tolerance={list(self.eq_tolerance)}, maximize={self.maximize}, noisy={self.noisy})"
        )

    @property
    def size(self) -> int:
        """The number of variables, fixed ones included."""
        return len(self.names)

    @property
    def n_ineq(self) -> int:
        """The number of inequality constraints."""
        return len(self.ineq_names)

    @property
    def n_eq(self) -> int:
        """The number of equality constraints."""
        return len(self.eq_names)

    @property
    def n_outputs(self) -> int:
        """The number of outputs: the objective, and every constraint."""
        return self.layout.width

    @cached_property
    def layout(self) -> Layout:
        """Where each number stands in the row of a result."""
        return Layout((self.maximize,), self.n_ineq, self.eq_tolerance)

    def params(self, x: ArrayLike) -> dict[str, Any]:
        """Turn one point into a dict of Python values, keyed by the variables' names."""
        point = zip(self.names, self.variables, np.asarray(x, dtype=float).tolist(), strict=True)
        return {name: variable.value(value) for name, variable, value in point}

    def points(self, x: Any) -> Floats:
        """Check one point or many, as numbers or as params dicts, and return a new (k, n) array."""
        if isinstance(x, Mapping):
            x = self._coordinates(x)
        elif isinstance(x, list | tuple):
            x = [self._coordinates(row) if isinstance(row, Mapping) else row for row in x]
        given = checks.numbers("x", x, "Give a choice by its index, or the point as a dict.")
        if given.shape == (0,) or (self.size == 1 and given.ndim < 2):
            points = given.reshape(-1, self.size)
        else:
            points = np.atleast_2d(given)
        if points.shape[1:] != (self.size,):
            raise InputError(
                f"x must have shape ({self.size},) for one point or (k, {self.size}) for k points, "
                f"got shape {given.shape}. Give every variable, fixed ones too."
            )
        self._check_values(points)
        return points.copy()

    def _coordinates(self, params: Mapping[str, Any]) -> list[float]:
        checks.same_keys("x", params, self.names)
        return [
            (v.index if isinstance(v, Choice) else checks.number)(f"x[{name!r}]", params[name])
            for name, v in zip(self.names, self.variables, strict=True)
        ]

    def _check_values(self, points: Floats) -> None:
        allowed = np.isfinite(points) & (points >= self.lower) & (points <= self.upper)
        allowed &= ~self.discrete | (points == np.floor(points))
        if not allowed.all():
            row, column = np.argwhere(~allowed)[0]
            variable = self.variables[column]
            kind = "a whole number" if self.discrete[column] else "a number"
            raise refusal(
                f"x[{self.names[column]!r}]" + (f" in row {row}" if len(points) > 1 else ""),
                f"{kind} within the bounds ({variable.low}, {variable.high})",
                float(points[row, column]),
            )


def _named_variables(given: Any) -> dict[str, Variable]:
    if isinstance(given, str | bytes | Set) or not isinstance(given, Iterable):
        raise refusal("variables", "a list or a dict of variables", given)
    listed = checks.at_most(MAX_VARIABLES, "variables", given)
    if not listed:
        raise refusal("variables", "a list or a dict of at least one variable", given)
    if isinstance(given, Mapping):
        return {name: as_variable(name, given[name]) for name in _names("variables", listed)}
    return {f"x{i}": as_variable(f"x{i}", variable) for i, variable in enumerate(listed)}


def _constraint_names(kind: str, given: Any) -> tuple[str, ...]:
    if checks.is_number(given):
        return tuple(f"{kind}{i}" for i in range(checks.whole(kind, given, 0, MAX_CONSTRAINTS)))
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Iterable):
        raise refusal(kind, "a count or a list of names", given)
    return _names(kind, checks.at_most(MAX_CONSTRAINTS, kind, given))


def _names(argument: str, names: list[Any]) -> tuple[str, ...]:
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name:
            raise refusal(f"Each name in {argument}", "text that is not empty", name)
        if name in seen:
            raise InputError(f"The names in {argument} must all differ, got {name!r} twice.")
        seen.add(name)
    return tuple(map(str, names))


def _tolerances(given: ArrayLike, n_eq: int) -> tuple[float, ...]:
    tolerance = checks.numbers("eq_tolerance", given)
    if tolerance.shape not in ((), (n_eq,)):
        raise refusal("eq_tolerance", f"one number, or one for each of {n_eq} equalities", given)
    if not (np.isfinite(tolerance) & (tolerance >= 0)).all():
        raise refusal("eq_tolerance", "finite and at least 0", given)
    return tuple(np.broadcast_to(tolerance, n_eq).tolist())

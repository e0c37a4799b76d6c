"""What is to be optimized, in the user's names and units."""

from collections.abc import Iterable, Mapping, Sequence, Set
from copy import copy
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.base import checks
from askopt.base.arrays import Floats, Mask, read_only
from askopt.base.errors import InputError, brief, refusal
from askopt.core.layout import Layout
from askopt.core.requirements.conditions import Requirement, Rule, requirement
from askopt.core.variables import Choice, Grid, Real, Variable, as_variable

MAX_VARIABLES = 100_000
MAX_OBJECTIVES = 20
MAX_CONSTRAINTS = 100_000
MAX_REQUIREMENTS = 10_000
MAX_RESIDUALS = 1_000_000
EQ_TOLERANCE = 1e-4


@attrs.frozen(init=False, repr=False)
class Problem:
    """The variables and constraints of a minimisation, or with `maximize` a maximisation.

    Args:
        variables: A list, or a dict by name, of `Real`s, `Integer`s, `Choice`s and `(low, high)`
            pairs. Those of a list are named x0, x1 and so on.
        objectives: Their names, or a count, which names them f0, f1 and so on. With several, `f` is
            a vector in that order, and the answer is `Result.front`.
        ineq: The names or the count of the constraints that must be at most 0.
        eq: The names or the count of the constraints that must be 0.
        eq_tolerance: How far from 0 those may be: one number, or one for each.
        maximize: Make the objective large. With several, list the names of those to maximise.
        noisy: The same point may give different outputs.
        require: Rules that no candidate breaks: expressions such as "a + b <= 1", or functions of
            the params dict that give True or False. A linear equality holds to 1e-9, and any other
            to the smallest `eq_tolerance`.
        residuals: The number of differences in a fit. `f` is then the sum of their squares.
    """

    names: tuple[str, ...]
    variables: tuple[Variable, ...]
    objective_names: tuple[str, ...]
    ineq_names: tuple[str, ...]
    eq_names: tuple[str, ...]
    eq_tolerance: tuple[float, ...]
    maximize: bool | tuple[str, ...]  # names, if there are several objectives
    noisy: bool
    n_residuals: int
    require: tuple[Rule, ...]
    require_tolerance: float | None
    lower: Floats = attrs.field(eq=False)
    upper: Floats = attrs.field(eq=False)
    discrete: Mask = attrs.field(eq=False)

    def __init__(
        self,
        variables: Mapping[str, Any] | Iterable[Any],
        *,
        objectives: int | Sequence[str] = 1,
        ineq: int | Sequence[str] = 0,
        eq: int | Sequence[str] = 0,
        eq_tolerance: ArrayLike = EQ_TOLERANCE,
        maximize: bool | Sequence[str] = False,
        noisy: bool = False,
        require: Iterable[Rule] = (),
        residuals: int = 0,
    ) -> None:
        named = _named_variables(variables)
        ineq_names, eq_names = _constraint_names("ineq", ineq), _constraint_names("eq", eq)
        objective_names = _objective_names(objectives)
        tolerances, rules = _tolerances(eq_tolerance, len(eq_names)), _rules(require)
        least = min(np.ravel(eq_tolerance).astype(float).tolist(), default=EQ_TOLERANCE)
        self.__attrs_init__(
            names=tuple(named),
            variables=tuple(named.values()),
            objective_names=objective_names,
            ineq_names=ineq_names,
            eq_names=eq_names,
            eq_tolerance=tolerances,
            maximize=_maximized(maximize, objective_names),
            noisy=checks.flag("noisy", noisy),
            n_residuals=checks.whole("residuals", residuals, 0, MAX_RESIDUALS),
            require=rules,
            require_tolerance=least if rules else None,
            lower=read_only(np.array([v.low for v in named.values()], dtype=float)),
            upper=read_only(np.array([v.high for v in named.values()], dtype=float)),
            discrete=read_only(np.array([v.grid is not None for v in named.values()])),
        )
        if self.n_residuals and self.n_objectives > 1:
            raise InputError(
                "A fit has one objective, the sum of its squared residuals. To trade that against "
                "others, leave residuals out, and give the sum as one of the objectives."
            )
        if self.noisy and self.n_objectives > 1:
            raise InputError(
                "A noisy problem takes one objective, since a front of single samples would show "
                "the lucky ones. Keep one objective and put limits on the others; or average "
                "enough samples in each run that the noise no longer matters, and leave noisy out."
            )
        if self.n_residuals and self.maximize:
            raise InputError("A sum of squared residuals is minimised. Leave maximize out.")
        _ = self.requirements  # a bad expression is refused now

    def __repr__(self) -> str:
        return (
            f"Problem({dict(zip(self.names, self.variables, strict=True))}, "
            + f"objectives={list(self.objective_names)}, " * (self.objective_names != ("f",))
            + f"ineq={list(self.ineq_names)}, eq={list(self.eq_names)}, "
            f"eq_tolerance={list(self.eq_tolerance)}, maximize={self.maximize}, noisy={self.noisy}"
            + f", residuals={self.n_residuals}" * bool(self.n_residuals)
            + (f", require={list(self.require)})" if self.require else ")")
        )

    @property
    def size(self) -> int:
        """The number of variables, fixed ones included."""
        return len(self.names)

    @property
    def n_objectives(self) -> int:
        """The number of objectives."""
        return len(self.objective_names)

    @property
    def names_its_objectives(self) -> bool:
        """Whether the objectives have names of the user's, and not merely places."""
        return self.objective_names != _objective_names(self.n_objectives)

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
        """The number of outputs: every objective, every constraint and every residual."""
        return self.layout.width

    @cached_property
    def layout(self) -> Layout:
        """Where each number stands in the row of a result."""
        given = self.maximize
        senses = [given] if isinstance(given, bool) else [n in given for n in self.objective_names]
        return Layout(tuple(senses), self.n_ineq, self.eq_tolerance, self.n_residuals)

    @cached_property
    def requirements(self) -> tuple[Requirement, ...]:
        """The entries of `require`, ready to be tested."""
        named = dict(zip(self.names, self.variables, strict=True))
        return tuple(requirement(rule, named, self.require_tolerance or 0) for rule in self.require)

    @cached_property
    def stepped(self) -> dict[int, Grid]:
        """By column, the variables whose values are not simply the whole numbers in their range."""
        return {
            column: v.grid
            for column, v in enumerate(self.variables)
            if v.grid and (isinstance(v, Real) or v.grid.step != 1)
        }

    def params(self, x: ArrayLike) -> dict[str, Any]:
        """Turn one point into a dict of Python values, keyed by the variables' names.

        Args:
            x: A number for each variable.
        """
        point = zip(self.names, self.variables, np.asarray(x, dtype=float).tolist(), strict=True)
        return {name: variable.value(value) for name, variable, value in point}

    def without_requirements(self) -> "Problem":
        """Give a problem that can be sent to other processes, which a function may not be."""
        if not self.require:
            return self
        plain = copy(self)
        for name, value in (("require", ()), ("require_tolerance", None)):
            object.__setattr__(plain, name, value)
        return plain

    def coordinate(self, name: str, value: Any) -> float:
        """Turn one variable's value into its entry of x.

        Args:
            name: The variable's name.
            value: Its value, as in a params dict.
        """
        return _coordinate(name, self.variables[self.names.index(name)], value)

    def points(self, x: Any, *, strict: bool = True) -> Floats:
        """Check points, and give them as a new array with one row each.

        Args:
            x: One point or many, as numbers or as params dicts.
            strict: Refuse a number that is outside its bounds or between its steps.
        """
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
        points = points.copy()
        for column, grid in self.stepped.items():
            points[:, column] = grid.snapped(points[:, column])[0]
        wrong = ~self._allowed(points)
        if not strict and wrong.any():
            wrong &= ~np.isfinite(points) | [isinstance(v, Choice) for v in self.variables]
        for row, column in np.argwhere(wrong)[:1]:
            name = f"x[{self.names[column]!r}]" + (f" in row {row}" if len(points) > 1 else "")
            raise refusal(name, self._expected(column), float(points[row, column]))
        return points

    def misfits(self, points: Floats) -> dict[int, str]:
        """Say why, for each row that is outside the bounds or steps, or breaks a requirement.

        Args:
            points: One row for each point.
        """
        allowed, reasons = self._allowed(points), {}
        for row in np.flatnonzero(~allowed.all(axis=1)).tolist():
            column = int(allowed[row].argmin())
            reasons[row] = f"{self.names[column]} is not {self._expected(column)}"
        for row in (row for row in range(len(points) * bool(self.require)) if row not in reasons):
            params = self.params(points[row])
            broken = (each for each in self.requirements if not each.holds(params, lenient=True))
            if first := next(broken, None):
                reasons[row] = f"it breaks {first}"
        return reasons

    def _coordinates(self, params: Mapping[str, Any]) -> list[float]:
        checks.same_keys("x", params, self.names)
        named = zip(self.names, self.variables, strict=True)
        return [_coordinate(name, variable, params[name]) for name, variable in named]

    def _allowed(self, points: Floats) -> Mask:
        on_a_step = ~self.discrete | (points == np.floor(points))
        for column, grid in self.stepped.items():
            on_a_step[:, column] = grid.snapped(points[:, column])[1]
        inside = np.isfinite(points) & (points >= self.lower) & (points <= self.upper)
        return np.asarray(inside & on_a_step)

    def _expected(self, column: int) -> str:
        variable = self.variables[column]
        bounds = f"within the bounds ({variable.low}, {variable.high})"
        if grid := self.stepped.get(column):
            return f"{variable.low} plus whole steps of {float(grid.step):g}, {bounds}"
        return f"{'a whole number' if self.discrete[column] else 'a number'} {bounds}"


def _coordinate(name: str, variable: Variable, value: Any) -> float:
    return (variable.index if isinstance(variable, Choice) else checks.number)(
        f"x[{name!r}]", value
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


def _rules(given: Any) -> tuple[Rule, ...]:
    if isinstance(given, str) or callable(given):
        return (given,)
    if isinstance(given, bytes | Mapping) or not isinstance(given, Iterable):
        raise refusal("require", "a list of expressions or functions", given)
    return tuple(checks.at_most(MAX_REQUIREMENTS, "require", given))


def _objective_names(given: Any) -> tuple[str, ...]:
    if checks.is_number(given):
        count = checks.whole("objectives", given, 1, MAX_OBJECTIVES)
        return ("f",) if count == 1 else tuple(f"f{i}" for i in range(count))
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Iterable):
        raise refusal("objectives", "a count or a list of names", given)
    if not (names := _names("objectives", checks.at_most(MAX_OBJECTIVES, "objectives", given))):
        raise refusal("objectives", "a list of at least one name", given)
    return names


def _maximized(given: Any, names: tuple[str, ...]) -> bool | tuple[str, ...]:
    if isinstance(given, str) and (given in names or len(names) > 1):
        listed = [given]
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        listed = checks.at_most(MAX_OBJECTIVES, "maximize", given)
    else:
        listed = list(names) * checks.flag("maximize", given)
    for name in listed:
        if not isinstance(name, str) or name not in names:
            expected = f"one of the objectives {brief(list(names))}"
            raise refusal("Each name in maximize", expected, name, checks.suggestion(name, names))
    return bool(listed) if len(names) == 1 else tuple(name for name in names if name in listed)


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

"""What is to be optimized, in the user's names and units."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from copy import copy
from functools import cached_property
from os import PathLike
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from askopt.base import checks
from askopt.base.arrays import Floats, Mask, read_only
from askopt.base.errors import InputError, brief, refusal
from askopt.core.goals import Goals, Loss, Measured, Series, Source
from askopt.core.goals.statement import objective_names, read_goals
from askopt.core.labels import by_label
from askopt.core.layout import Layout
from askopt.core.requirements.conditions import Requirement, Rule, requirement
from askopt.core.variables import Choice, Grid, Real, Variable, as_variable

MAX_VARIABLES = 100_000
MAX_REQUIREMENTS = 10_000
EQ_TOLERANCE = 1e-4


@attrs.frozen(init=False, repr=False, getstate_setstate=False)
class Problem:
    """The variables, and the goals for the outputs of a design.

    State the goals by name, with `minimize`, `maximize` or `fit` and `constraints`, and tell a dict
    of outputs. Or declare them with `objectives`, `ineq`, `eq` and `residuals`, and tell numbers.

    Args:
        variables: A list, or a dict by name, of `Real`s, `Integer`s, `Choice`s and `(low, high)`
            pairs. Those of a list are named x0, x1 and so on.
        minimize: The output to make small, or a list of them. With several objectives, `f` is a
            vector, with those to minimise first, and the answer is `Result.front`.
        maximize: The output to make large, or a list of them. True maximises `f`.
        constraints: By output, its limit, such as "<= 250" or "== 0 +- 0.01", or a list of two.
        outputs: By name, expressions of the variables and of other outputs.
        fit: By output, the `Measured` values to fit it to, a dict of its keys, or a file's name.
        objectives: Their names, or a count, which names them f0, f1 and so on.
        ineq: The names or the count of the constraints that must be at most 0.
        eq: The names or the count of the constraints that must be 0.
        eq_tolerance: How far an equality may be off: one number, or one for each.
        noisy: The same point may give different outputs.
        require: Rules that no candidate breaks: expressions such as "a + b <= 1", or functions of
            the params dict that give True or False. A linear equality holds to 1e-9, and any other
            to the smallest `eq_tolerance`.
        residuals: The number of differences in a fit. `f` is then the sum of their squares.
        loss: What a fit sums in place of squares, so that outliers weigh less: SciPy's "soft_l1",
            "huber" or "cauchy", with a scale of one sigma.
        absolute_sigma: The sigmas of a fit are known. By default only their ratios count, and the
            standard errors are scaled by the misfit.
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
    loss: Loss
    absolute_sigma: bool
    require: tuple[Rule, ...]
    require_tolerance: float | None
    goals: Goals = attrs.field(eq=lambda goals: goals.source is Source.STATED and goals)
    lower: Floats = attrs.field(eq=False)
    upper: Floats = attrs.field(eq=False)
    discrete: Mask = attrs.field(eq=False)

    def __init__(
        self,
        variables: Mapping[str, Any] | Iterable[Any],
        *,
        minimize: str | Sequence[str] | None = None,
        maximize: bool | str | Sequence[str] = False,
        constraints: Mapping[str, str | Sequence[str]] | None = None,
        outputs: Mapping[str, str] | None = None,
        fit: Mapping[str, Measured | str | PathLike[str] | Mapping[str, Any] | Series]
        | None = None,
        objectives: int | Sequence[str] = 1,
        ineq: int | Sequence[str] = 0,
        eq: int | Sequence[str] = 0,
        eq_tolerance: ArrayLike = EQ_TOLERANCE,
        noisy: bool = False,
        require: Iterable[Rule] = (),
        residuals: int = 0,
        loss: str = "linear",
        absolute_sigma: bool = False,
    ) -> None:
        named, rules = named_variables(variables), _rules(require)
        goals, maximized, tolerances = read_goals(
            named,
            minimize=minimize,
            maximize=maximize,
            constraints=constraints,
            outputs=outputs,
            fit=fit,
            objectives=objectives,
            ineq=ineq,
            eq=eq,
            eq_tolerance=eq_tolerance,
            residuals=residuals,
        )
        names = goals.objectives
        least = min(
            tolerances or np.ravel(eq_tolerance).astype(float).tolist(), default=EQ_TOLERANCE
        )
        self.__attrs_init__(
            names=tuple(named),
            variables=tuple(named.values()),
            objective_names=names,
            ineq_names=tuple(each.name for each in goals.limits if each.relation != "=="),
            eq_names=tuple(each.name for each in goals.limits if each.relation == "=="),
            eq_tolerance=tolerances,
            maximize=tuple(n for n in names if n in maximized) if names[1:] else bool(maximized),
            noisy=checks.flag("noisy", noisy),
            n_residuals=goals.n_residuals,
            loss=Loss(checks.one_of("loss", loss, [each.value for each in Loss])),
            absolute_sigma=checks.flag("absolute_sigma", absolute_sigma),
            goals=goals,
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
        if not self.n_residuals and (self.absolute_sigma or self.loss is not Loss.LINEAR):
            raise InputError("loss and absolute_sigma are for a fit. Give fit, or leave them out.")
        _ = self.requirements  # a bad expression is refused now

    def __repr__(self) -> str:
        if (goals := self.goals).source is Source.STATED:
            senses = zip(goals.objectives, self.layout.maximize, strict=True)
            parts = [f"{'maximize' if up else 'minimize'} {name}" for name, up in senses]
            parts += [*map(str, goals.limits), *map(str, self.require), *["noisy"] * self.noisy]
            return f"<Problem of {variables_of(self)}: {', '.join(parts)}>"
        return (
            f"Problem({variables_of(self)}, "
            + f"objectives={list(self.objective_names)}, " * (self.objective_names != ("f",))
            + f"ineq={list(self.ineq_names)}, eq={list(self.eq_names)}, "
            f"eq_tolerance={list(self.eq_tolerance)}, maximize={self.maximize}, noisy={self.noisy}"
            + f", residuals={self.n_residuals}" * bool(self.n_residuals)
            + f", loss='{self.loss}'" * (self.loss is not Loss.LINEAR)
            + ", absolute_sigma=True" * self.absolute_sigma
            + (f", require={list(self.require)})" if self.require else ")")
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
        if "goals" not in state:  # a pickle of 0.2, such as of a candidate
            given: Any = {"objectives": self.objective_names, "residuals": self.n_residuals}
            same = Problem([(0, 0)], ineq=self.ineq_names, eq=self.eq_names, **given)
            for name in ("goals", "loss", "absolute_sigma"):
                object.__setattr__(self, name, getattr(same, name))

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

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
        return self.objective_names != objective_names(self.n_objectives)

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
        named = variables_of(self)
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
        if not (self.require or self.goals.score):
            return self
        goals = attrs.evolve(self.goals, score=None)
        return changed(self, require=(), require_tolerance=None, goals=goals)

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
            x: One point or many, as numbers, as params dicts, or as a pandas Series or DataFrame.
            strict: Refuse a number that is outside its bounds or between its steps.
        """
        x = list(map(self._by_name, x)) if isinstance(x, list | tuple) else self._by_name(x)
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

    def _by_name(self, given: Any) -> Any:
        """Put what has names in the order of the variables, and leave anything else as it is."""
        named = zip(self.names, self.variables, strict=True)
        if isinstance(given, Mapping):
            checks.same_keys("x", given, self.names)
            return [_coordinate(name, variable, given[name]) for name, variable in named]
        if table := by_label("x", given, self.names):
            columns = np.transpose([_column(name, kind, table[name]) for name, kind in named])
            return columns[0] if given.ndim == 1 else columns
        return given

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


def changed(problem: Problem, **fields: Any) -> Problem:
    """Copy a problem with other goals or requirements, which must suit the rest of it."""
    copied = copy(problem)
    for name, value in fields.items():
        object.__setattr__(copied, name, value)
    return copied


def variables_of(problem: Problem) -> dict[str, Variable]:
    """Give a problem's variables by name."""
    return dict(zip(problem.names, problem.variables, strict=True))


def known_params(problem: Problem, x: Floats) -> dict[str, Any]:
    """Give a stored design's values by name, but for an option that a revision has retired."""
    point = zip(problem.names, problem.variables, x.tolist(), strict=True)
    return {n: v.value(e) for n, v, e in point if not (isinstance(v, Choice) and e > v.high)}


def check_value(problem: Problem, name: str, value: Any, where: str) -> None:
    """Refuse a value that a variable cannot have. `where` names it in the message."""
    variable = problem.variables[column := problem.names.index(name)]
    x = (
        variable.index(where, value)
        if isinstance(variable, Choice)
        else checks.number(where, value)
    )
    if not problem._allowed(np.full((1, problem.size), x))[0, column]:
        raise refusal(where, problem._expected(column), float(x))


def _column(name: str, variable: Variable, given: Any) -> Any:
    """Read a labelled column. That of a choice may have the options, or their indices."""
    values = given.tolist() if hasattr(given, "iloc") else [given]
    if not isinstance(variable, Choice):
        return checks.numbers(f"x[{name!r}]", values)
    are_indices = all(checks.is_number(v) and v in range(len(variable.options)) for v in values)
    try:
        places = [variable.index(f"x[{name!r}]", value) for value in values]
    except InputError:
        if are_indices:
            return values
        raise
    if are_indices and places != values:
        raise InputError(
            f"x[{name!r}] has {brief(values)}, which may be options or their indices. Give params "
            "dicts for options, or an array for indices."
        )
    return places


def _coordinate(name: str, variable: Variable, value: Any) -> float:
    return (variable.index if isinstance(variable, Choice) else checks.number)(
        f"x[{name!r}]", value
    )


def named_variables(
    given: Any, read: Callable[[str, Any], Variable] = as_variable
) -> dict[str, Variable]:
    """Read a list or a dict of variables."""
    if isinstance(given, str | bytes | Set) or not isinstance(given, Iterable):
        raise refusal("variables", "a list or a dict of variables", given)
    listed = checks.at_most(MAX_VARIABLES, "variables", given)
    if not listed:
        raise refusal("variables", "a list or a dict of at least one variable", given)
    if isinstance(given, Mapping):
        return {
            name: read(name, given[name]) for name in checks.distinct_names("variables", listed)
        }
    return {f"x{i}": read(f"x{i}", variable) for i, variable in enumerate(listed)}


def _rules(given: Any) -> tuple[Rule, ...]:
    if isinstance(given, str) or callable(given):
        return (given,)
    if isinstance(given, bytes | Mapping) or not isinstance(given, Iterable):
        raise refusal("require", "a list of expressions or functions", given)
    return tuple(checks.at_most(MAX_REQUIREMENTS, "require", given))

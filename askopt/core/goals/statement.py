"""Reading the arguments with which a problem states its goals."""

from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from askopt.base import InputError, brief, checks, refusal
from askopt.core.expressions.formulas import output_formulas
from askopt.core.goals.goals import Goals, Source
from askopt.core.goals.limits import Limit, read_limits
from askopt.core.goals.measured import read_fit
from askopt.core.goals.series import FITTED

MAX_OBJECTIVES = 20
MAX_CONSTRAINTS = 100_000
MAX_RESIDUALS = 10_000_000
MISFIT = "misfit"  # the objective of a fit to measurements


class Statement(NamedTuple):
    """The goals, the objectives that are `maximized`, and each equality's tolerance."""

    goals: Goals
    maximized: tuple[str, ...]
    tolerances: tuple[float, ...]


def read_goals(
    variables: Mapping[str, Any],
    *,
    minimize: Any,
    maximize: Any,
    constraints: Any,
    outputs: Any,
    fit: Any,
    objectives: Any,
    ineq: Any,
    eq: Any,
    eq_tolerance: Any,
    residuals: Any,
) -> Statement:
    """Read the arguments of `Problem`."""
    measured, n_residuals = read_fit(fit), checks.whole("residuals", residuals, 0, MAX_RESIDUALS)
    names, maximized = objective_names(objectives), _listed("maximize", maximize)
    is_unnamed = checks.is_number(objectives) and names == ("f",)
    names_them = minimize is not None or measured or (is_unnamed and set(maximized) - {"f"})
    if names_them:
        if not is_unnamed or (measured and n_residuals):
            raise InputError(
                "minimize and fit name the objectives. Leave objectives and residuals out."
            )
        names = _named_objectives(minimize, maximize, bool(measured))
    if isinstance(maximize, bool | np.bool_):
        maximized = names * bool(maximize)
    for name in (name for name in maximized if name not in names):
        expected = f"one of the objectives {brief(list(names))}"
        raise refusal("Each name in maximize", expected, name, checks.suggestion(name, names))

    limits: list[tuple[Limit, float | None]]
    limits = [(Limit(name, name, "<=", 0.0), None) for name in constraint_names("ineq", ineq)]
    limits += [(Limit(name, name, "==", 0.0), None) for name in constraint_names("eq", eq)]
    texts = checks.by_name("constraints", constraints).items()
    given = checks.at_most(MAX_CONSTRAINTS, "constraints", texts)
    stated = [limit for output, text in given for limit in read_limits(output, text)]
    limits = sorted([*limits, *stated], key=lambda pair: pair[0].relation == "==")
    own = [tolerance for limit, tolerance in limits if limit.relation == "=="]
    usual = _tolerances(eq_tolerance, len(own))
    tolerances = tuple(a if b is None else b for a, b in zip(usual, own, strict=True))

    ordered = tuple(limit for limit, _ in limits)
    if not (names_them or stated or outputs):
        return Statement(default_goals(names, ordered, n_residuals), maximized, tolerances)
    checks.distinct_names("constraints", [limit.name for limit in ordered])
    goals = Goals(
        Source.STATED,
        names,
        ordered,
        n_residuals or sum(each.count(FITTED) for each in measured.values()),
        measured,
        output_formulas(checks.by_name("outputs", outputs), variables),
    )
    return Statement(goals, maximized, tolerances)


def default_goals(
    objectives: Iterable[str],
    limits: Iterable[Limit],
    n_residuals: int,
    taken: Collection[str] = (),
) -> Goals:
    """Make each objective and each constraint an output. A name that is in use gets a _."""
    used = set(taken)

    def unique(name: str) -> str:
        while name in used:
            name += "_"
        used.add(name)
        return name

    names = tuple(map(unique, objectives))
    own = tuple(Limit(each.name, unique(each.name), each.relation, 0.0) for each in limits)
    return Goals(Source.DEFAULT, names, own, n_residuals)


def objective_names(given: Any) -> tuple[str, ...]:
    """Read a list of names, or a count."""
    if checks.is_number(given):
        count = checks.whole("objectives", given, 1, MAX_OBJECTIVES)
        return ("f",) if count == 1 else tuple(f"f{i}" for i in range(count))
    if not (names := _names("objectives", given, MAX_OBJECTIVES)):
        raise refusal("objectives", "a list of at least one name", given)
    return names


def constraint_names(kind: str, given: Any) -> tuple[str, ...]:
    """Read `ineq` or `eq`: a list of names, or a count."""
    if checks.is_number(given):
        return tuple(f"{kind}{i}" for i in range(checks.whole(kind, given, 0, MAX_CONSTRAINTS)))
    return _names(kind, given, MAX_CONSTRAINTS)


def _named_objectives(minimize: Any, maximize: Any, fits: bool) -> tuple[str, ...]:
    low, high = _listed("minimize", minimize), _listed("maximize", maximize)
    if fits and not (low or high):
        return (MISFIT,)
    names = low + high
    is_text = all(isinstance(name, str) and name.strip() for name in names)
    if fits or maximize is True or not (names and is_text):
        raise InputError(
            'The objective needs the name of one output: minimize = "mass", or maximize; or '
            'several, as in minimize = ["mass", "sag"]; or else curves to fit, as in fit = '
            '{ gain = "measured.csv" }.'
        )
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The objective names {twice[0]!r} twice. Keep one.")
    return objective_names(names)


def _listed(argument: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, str):
        return (given,)
    if isinstance(given, Iterable) and not isinstance(given, bytes | Mapping):
        return tuple(checks.at_most(MAX_OBJECTIVES, argument, given))
    if argument == "maximize":
        checks.flag(argument, given)
    return ()


def _names(argument: str, given: Any, most: int) -> tuple[str, ...]:
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Iterable):
        cure = "Limits by name go in constraints=." * isinstance(given, Mapping)
        raise refusal(argument, "a count or a list of names", given, cure)
    return checks.distinct_names(argument, checks.at_most(most, argument, given))


def _tolerances(given: Any, n_eq: int) -> tuple[float, ...]:
    tolerance = checks.numbers("eq_tolerance", given)
    if tolerance.shape not in ((), (n_eq,)):
        raise refusal("eq_tolerance", f"one number, or one for each of {n_eq} equalities", given)
    if not (np.isfinite(tolerance) & (tolerance >= 0)).all():
        raise refusal("eq_tolerance", "finite and at least 0", given)
    return tuple(np.broadcast_to(tolerance, n_eq).tolist())

"""Checking an operator, inside an algorithm that uses its role."""

import inspect
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from askopt import algorithms as alg
from askopt import operators as ops
from askopt.core import Algorithm, InputError, refusal
from askopt.operators.learning import FROZEN_ERRORS, USE_MEMORY
from askopt.operators.roles import METHODS, cure_for
from askopt.study import encode
from askopt.study.algorithm_record import describe
from askopt.testing.algorithms import CHECKS, keeps_a_bounded_state, run_checks

_self_adapting = partial(
    alg.Evolution, population=4, offspring=20, elitist=False, variation=[ops.LognormalAdaptation()]
)
HOSTS: dict[type, Callable[[Any], Algorithm]] = {
    ops.Sampler: lambda it: alg.DE(population=12, sampler=it),
    ops.Violation: lambda it: alg.DE(population=12, violation=it),
    ops.Ranking: lambda it: alg.DE(population=12, ranking=it),
    ops.Comparison: lambda it: alg.DE(population=12, comparison=it),
    ops.Strategy: lambda it: alg.DE(population=12, strategy=it),
    ops.BoundHandling: lambda it: _self_adapting(bounds=it),
    ops.Recombination: lambda it: _self_adapting(recombination=it),
    ops.Adaptation: lambda it: _self_adapting(variation=it),
    ops.Variation: lambda it: alg.SRES(parents=4, offspring=20, variation=it),
    ops.Surrogate: lambda it: alg.ASRES(parents=4, offspring=20, surrogate=it),
    ops.Screening: lambda it: alg.ASRES(parents=4, offspring=20, screening=it),
    ops.Selection: lambda it: alg.CoolingEA(population=12, selection=it),
    ops.Crossover: lambda it: alg.CoolingEA(population=12, crossover=it),
    ops.Mutation: lambda it: alg.CoolingEA(population=12, mutation=it),
    ops.Replacement: lambda it: alg.CoolingEA(population=12, replacement=it),
    ops.Schedule: lambda it: alg.CoolingEA(population=12, crossover=ops.CooledCrossover(it)),
    ops.Effort: lambda it: alg.Memetic(population=12, effort=it),
    ops.Grouping: lambda it: alg.GroupingEA(population=12, replications=2, grouping=it),
    ops.LocalModel: lambda it: alg.TrustRegion(model=it),
    ops.Transform: lambda it: alg.TrustRegion(transform=it),
    ops.ResidualModel: lambda it: alg.TrustRegion(residuals=it),
    ops.StepRule: lambda it: alg.TrustRegion(step=it),
    ops.RadiusRule: lambda it: alg.TrustRegion(radius_rule=it),
    ops.Geometry: lambda it: alg.TrustRegion(geometry=it),
    ops.CrashHandling: lambda it: alg.TrustRegion(crashes=it),
    ops.StartRule: lambda it: alg.TrustRegion(starts=it),
    ops.Stencil: lambda it: alg.StochasticTrustRegion(stencil=it),
    ops.ReplicationRule: lambda it: alg.StochasticTrustRegion(replication=it),
    ops.NoisyModel: lambda it: alg.StochasticTrustRegion(model=it),
    ops.NoisyRadiusRule: lambda it: alg.StochasticTrustRegion(radius_rule=it),
    ops.RivalRule: lambda it: alg.StochasticTrustRegion(rivals=it),
    ops.RestartRule: lambda it: alg.Restart(alg.DE(population=12), patience=24, rule=it),
    ops.ConstraintHandling: lambda it: alg.CMAES(constraints=it),
    ops.Sharing: lambda it: alg.Portfolio([alg.CMAES(), alg.DE(population=12)], it),
    ops.GlobalModel: lambda it: alg.FrontSearch(model=it, local=None),
    ops.Infill: lambda it: alg.FrontSearch(infills=[it]),
}


def _is_order(order: Any, f: Any, *_: Any) -> bool:
    is_permutation = np.array_equal(np.sort(order), np.arange(len(f)))
    return is_permutation and not (np.diff(np.isinf(f[order]).astype(int)) < 0).any()


# What a role's method must return, given its arguments, in the words of the error.
PROMISES: dict[type, tuple[str, Callable[..., object]]] = {
    ops.Sampler: (
        "`count` points in the unit box",
        lambda x, count, size, _: np.shape(x) == (count, size) and (np.abs(x - 0.5) <= 0.5).all(),
    ),
    ops.Violation: (
        "a number for each row, 0 if and only if it is feasible",
        lambda v, excess: np.array_equal(v == 0, ~excess.any(axis=1)),
    ),
    ops.Ranking: ("each row once, and the failed ones last", _is_order),
    ops.Comparison: (
        "a truth value for each row",
        lambda wins, rows, *_: np.shape(wins) == (len(rows),) and wins.dtype == bool,
    ),
    ops.Strategy: ("a donor for each row", lambda donors, x, *_: np.shape(donors) == x.shape),
    ops.BoundHandling: (
        "the same rows, within bounds",
        lambda y, x, _, __, space, ___: np.shape(y) == x.shape and not space.outside(y).any(),
    ),
    ops.Selection: ("two different rows", lambda pair, *_: len(set(pair)) == 2),
    ops.Crossover: (
        "rows like the parents', as many for each pair",
        lambda y, x, *_: np.shape(y)[1:] == x.shape[1:] and len(y) and not len(y) % len(x),
    ),
    ops.Mutation: ("a mutant for each row", lambda y, x, *_: np.shape(y) == x.shape),
    ops.Replacement: (
        "`count` different rows",
        lambda rows, _, __, count, ___: len(set(rows)) == count,
    ),
    ops.Surrogate: (
        "a row of outputs for each point",
        lambda y, known, x, _: np.shape(y) == (len(x), known.outputs.shape[1]),
    ),
    ops.Grouping: ("groups that leave nobody out", lambda groups, *_: groups.any(axis=0).all()),
    ops.Infill: (
        "a row for each point, with a column for each target",
        lambda worth, means, _, targets: np.shape(worth) == (len(means), len(targets)),
    ),
    ops.RadiusRule: ("a radius above 0", lambda radius, _: radius > 0),
}


def check_operator(operator: object) -> None:
    """Check each role that `operator` plays. An `AssertionError` says what it does wrong.

    It must leave itself and its arguments as they are, return what its role promises, and let an
    algorithm pass the `CHECKS`.

    Args:
        operator: An instance of your operator.
    """
    roles = [role for role in HOSTS if isinstance(operator, role)]
    if isinstance(operator, type | Algorithm):
        cure = cure_for(operator) or "An algorithm goes to check_algorithm."
        raise refusal("operator", "an operator", operator, cure)
    if not roles:
        names = ", ".join(METHODS[role] for role in HOSTS)
        raise refusal("operator", f"an instance with one of the methods {names}", operator)
    untouched = _attributes(operator)
    for role in roles:
        methods = {name: _watching(role, name) for name in dir(role) if name[0] != "_"}
        watched = attrs.make_class(type(operator).__name__, ["operator"], class_body=methods)
        host = HOSTS[role](watched(operator))
        run_checks(host, [check for check in CHECKS if check is not keeps_a_bounded_state])
    _assert_unchanged(type(operator).__name__, operator, untouched)  # by `learn`, in place


def _watching(role: type, method_name: str) -> Callable[..., Any]:
    """Make a method that calls that of `self.operator`, and checks what it does."""
    is_main = method_name == METHODS[role]
    promise, holds = (is_main and PROMISES.get(role)) or ("", lambda *_: True)

    def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
        operator = self.operator
        name = f"{type(operator).__name__}.{method_name}"
        own, before = _attributes(operator), is_main and _contents(arguments)
        try:
            value = getattr(operator, method_name)(*arguments, **keywords)
        except FROZEN_ERRORS as error:
            raise AssertionError(f"{name} tried to change the operator. {USE_MEMORY}") from error
        _assert_unchanged(name, operator, own)
        if is_main and _contents(arguments) != before:
            raise AssertionError(f"{name} changed one of its arguments. Work on a copy.")
        try:
            kept = holds(value, *arguments)
        except (AttributeError, IndexError, TypeError, ValueError):
            kept = False
        if not kept:
            raise AssertionError(
                str(refusal(f"The value of {name}", f"{promise}, as an array", value))
            )
        return value

    return method


def _assert_unchanged(culprit: str, operator: object, before: dict[str, object]) -> None:
    if changed := [key for key, now in _attributes(operator).items() if before.get(key) != now]:
        raise AssertionError(
            f"{culprit} changed the operator's own {changed[0]!r}. A study file does not save "
            f"that, so a resumed run would differ. {USE_MEMORY}"
        )


def _attributes(operator: object) -> dict[str, object]:
    """Describe all that an operator and its classes hold, but for methods and cached properties."""
    own = {
        name: getattr(operator, name, None)
        for holder in (operator, *type(operator).__mro__[:-1])
        for name in getattr(holder, "__dict__", ())
        if not name.startswith(("__", "_abc"))
        and not isinstance(getattr(type(operator), name, None), property | cached_property)
        and name not in vars(ops.Learner)
    }
    return {name: (describe(v), repr(v)) for name, v in own.items() if not inspect.isroutine(v)}


def _contents(arguments: tuple[Any, ...]) -> Any:
    try:
        return encode([each for each in arguments if not isinstance(each, np.random.Generator)])
    except InputError:  # an operator's own memory need not be comparable
        return None

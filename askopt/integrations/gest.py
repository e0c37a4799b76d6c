"""askopt as a generator of the gest-api standard, which Xopt, libEnsemble and Optimas use."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askopt.base.errors import InputError, import_extra, refusal
from askopt.core import Algorithm, Choice, Integer, Problem, Real, Variable, checks
from askopt.core.goals import Goals, Limit, Source
from askopt.core.problem import changed
from askopt.core.requirements.conditions import Rule
from askopt.study import Optimizer

import_extra("gest_api", "gest", "askopt's generator")

import gest_api  # noqa: E402
from gest_api import vocs as kinds  # noqa: E402

__all__ = ["Generator"]

ID = "_id"


class Generator(gest_api.Generator):  # type: ignore[misc]
    """Searches a VOCS.

    A NaN or None output is a failed evaluation. The attribute `optimizer` has the result and the
    history.

    Args:
        vocs: The variables, objectives and constraints.
        algorithm: Proposes the points. By default it is `Auto()`.
        seed: Makes the search repeatable.
        noisy: The same point may give different outputs.
        require: Rules that no point breaks, as in `Problem`.
        **options: Those of `Optimizer`, such as `path`. `x0` is a dict or a list of dicts.
    """

    returns_id = True

    def __init__(
        self,
        vocs: kinds.VOCS,
        algorithm: Algorithm | None = None,
        seed: int | None = None,
        *,
        noisy: bool = False,
        require: Sequence[Rule] = (),
        **options: Any,
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        names = tuple(vocs.objectives)
        raised = [n for n in names if isinstance(vocs.objectives[n], kinds.MaximizeObjective)]
        limits = [limit for name, c in vocs.constraints.items() for limit in _limits(name, c)]
        # Numbers from a set are searched in their order, by their places in it. Requirements
        # need the numbers themselves, and so get an ordered choice.
        self._ladders = {
            name: sorted(variable.values)
            for name, variable in vocs.variables.items()
            if _is_set_of_numbers(variable) and not require
        }
        problem = Problem(
            {name: self._variable(name, variable) for name, variable in vocs.variables.items()},
            ineq=[limit.name for limit in limits],
            objectives=names if names[1:] else 1,
            maximize=raised if names[1:] else bool(raised),
            noisy=noisy,
            require=require,
        )
        problem = changed(problem, goals=Goals(Source.MATCHED, names, tuple(limits)))
        options.setdefault("max_initial_failures", None)
        if x0 := options.get("x0"):
            options["x0"] = list(map(self._params, [x0] if isinstance(x0, Mapping) else x0))
        self.optimizer = Optimizer(problem, algorithm, seed=seed, **options)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Give points to evaluate.

        Args:
            num_points: Give exactly this many, or raise a `ValueError`. Left out, it gives the
                natural batch.
        """
        batch = self.optimizer.ask(num_points)
        if num_points is None:
            batch = batch or self.optimizer.ask(1)
        elif len(batch) < num_points:
            self.optimizer.release(batch)
            raise InputError(
                f"num_points must be at most the {len(batch)} that the budget, the target or a "
                f"finite space leaves, got {num_points}."
            )
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [
            {
                name: self._ladders[name][v] if name in self._ladders else v
                for name, v in c.params.items()
            }
            | constants
            | {ID: c.id}
            for c in batch
        ]

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Take in results. If one of them is refused, none is taken.

        Args:
            results: A dict of variables and outputs for each point. One without an `_id` costs no
                budget.
        """
        if isinstance(results, Mapping):
            raise refusal("results", "a list of dicts", results)
        results = list(results)
        x = self.optimizer.problem.points([self._params(result) for result in results])
        names = self.optimizer.problem.goals.outputs
        outputs = np.array([{name: _output(r, name) for name in names} for r in results])
        # A table that mixes both kinds has NaN where there is no id, and floats where there is.
        ours = np.array([r.get(ID) is not None and r[ID] == r[ID] for r in results], dtype=bool)
        if ours.any():
            ids = [checks.whole(ID, results[row][ID], 0) for row in np.flatnonzero(ours)]
            self.optimizer.tell(ids, list(outputs[ours]), x=x[ours])
        if not ours.all():
            self.optimizer.add(x[~ours], list(outputs[~ours]))

    def finalize(self) -> None:
        """Close the study file, if there is one."""
        self.optimizer.close()

    def _validate_vocs(self, vocs: kinds.VOCS) -> None:
        if not isinstance(vocs, kinds.VOCS):
            raise refusal("vocs", "a gest_api VOCS", vocs)
        senses = kinds.MinimizeObjective | kinds.MaximizeObjective
        if not vocs.objectives or not all(isinstance(o, senses) for o in vocs.objectives.values()):
            expected = "at least one objective, each to MINIMIZE or MAXIMIZE"
            raise refusal("vocs.objectives", expected, list(vocs.objectives))
        for name, variable in vocs.variables.items():
            if type(variable).__name__ == "ContextualVariable" or _dtype(variable).shape:
                raise InputError(f"askopt cannot search {name!r}: it is contextual, or an array.")

    def _variable(self, name: str, given: Any) -> Variable:
        if name in self._ladders:
            return Integer(0, len(self._ladders[name]) - 1)
        if _is_set_of_numbers(given):
            return Choice(sorted(given.values), ordered=True)
        if isinstance(given, kinds.DiscreteVariable):
            return Choice(sorted(given.values, key=repr))  # a set's order differs between processes
        low, high = given.domain
        if not math.isfinite(high - low):
            raise refusal(f"The domain of {name!r}", "finite", given.domain)
        return (
            Integer(math.ceil(low), math.floor(high))
            if _dtype(given).kind in "iu"
            else Real(low, high)
        )

    def _params(self, result: Mapping[str, Any]) -> dict[str, Any]:
        variables = self.vocs.variables.items()
        params = {name: _unrounded(_entry(result, name), given) for name, given in variables}
        for name, ladder in self._ladders.items():
            if params[name] not in ladder:
                raise refusal(name, f"one of {ladder}", params[name])
            params[name] = ladder.index(params[name])
        return params


def _limits(name: str, given: Any) -> list[Limit]:
    """Its LESS_THAN and GREATER_THAN are strict, so each becomes the next float inside."""
    if isinstance(given, kinds.LessThanConstraint):
        return [Limit(name, name, "<=", math.nextafter(given.value, -math.inf))]
    if isinstance(given, kinds.GreaterThanConstraint):
        return [Limit(name, name, ">=", math.nextafter(given.value, math.inf))]
    if not isinstance(given, kinds.BoundsConstraint):
        raise refusal(f"The constraint {name!r}", "LESS_THAN, GREATER_THAN or BOUNDS", given)
    sides = zip(("min", "max"), (">=", "<="), given.range, strict=True)
    return [
        Limit(f"{name}_{end}", name, relation, v) for end, relation, v in sides if math.isfinite(v)
    ]


def _is_set_of_numbers(given: Any) -> bool:
    return isinstance(given, kinds.DiscreteVariable) and all(map(checks.is_number, given.values))


def _unrounded(value: Any, variable: Any) -> Any:
    """Give the bound or the member of a set that a host has rounded to a shorter float."""
    if not isinstance(value, float | np.floating):
        return value
    if isinstance(variable, kinds.DiscreteVariable):
        if float(value) in variable.values:
            return float(value) if _is_set_of_numbers(variable) else value
        meant = [each for each in variable.values if checks.is_number(each)]
    else:
        low, high = variable.domain
        meant = [low] * (float(value) < low) + [high] * (float(value) > high)
    is_half = np.float16 in (type(value), _dtype(variable))
    with np.errstate(over="ignore"):
        rounded = np.array(meant, dtype=np.float16 if is_half else np.float32).tolist()
    return meant[rounded.index(float(value))] if float(value) in rounded else value


def _dtype(variable: Any) -> np.dtype[Any]:
    try:
        return np.dtype(variable.dtype or float)
    except TypeError:
        return np.dtype(object)


def _entry(result: Mapping[str, Any], name: str) -> Any:
    if name not in result:
        raise InputError(f"Each result needs {name!r}. For a failed evaluation, give NaN outputs.")
    return result[name]


def _is_marked_failed(result: Mapping[str, Any]) -> bool:
    """Xopt and Optimas each have a mark for a failed evaluation, and leave its outputs out."""
    status = getattr(result.get("_status"), "name", None)
    return result.get("xopt_error") is True or status == "FAILED"


def _output(result: Mapping[str, Any], name: str) -> float:
    if _is_marked_failed(result) or (value := _entry(result, name)) is None:
        return math.nan
    if (numbers := checks.numbers(name, value)).size != 1:
        raise refusal(name, "one number", value)
    return float(numbers.item())

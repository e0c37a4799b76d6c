"""askopt as an Optuna sampler."""

import math
from collections.abc import Callable, Mapping, Sequence
from threading import RLock
from typing import Any

import numpy as np

from askopt.core import Algorithm, InputError, Problem, checked_algorithm, checks, import_extra
from askopt.core.arrays import LARGEST
from askopt.core.variables import Choice, Integer, Real, Variable
from askopt.study import Candidate, Optimizer

import_extra("optuna", "optuna", "askopt's sampler")

from optuna import Study, distributions, samplers, search_space  # noqa: E402
from optuna.trial import FrozenTrial, TrialState  # noqa: E402

__all__ = ["Sampler"]

CONSTRAINTS = "constraints"  # the system attribute that Optuna's best_trial reads

Distributions = dict[str, distributions.BaseDistribution]


class Sampler(samplers.BaseSampler):
    """Searches the parameters that every completed trial has. The others are drawn at random.

    Constraints are feasible at or below 0. They come from `trial.set_constraint`, or from
    `constraints_func(trial)`. A failed or pruned trial is a failed evaluation. Trials that were
    enqueued, loaded or run elsewhere steer the search too. `budget` is for an algorithm with a
    schedule; after it, sampling is random.
    """

    def __init__(
        self,
        algorithm: Algorithm | None = None,
        seed: int | None = None,
        *,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        budget: int | None = None,
    ) -> None:
        self._algorithm = None if algorithm is None else checked_algorithm("algorithm", algorithm)
        self._rng = np.random.default_rng(None if seed is None else checks.whole("seed", seed, 0))
        self._budget = None if budget is None else checks.whole("budget", budget, 1)
        self._constraints_func = constraints_func
        self._random = samplers.RandomSampler(int(self._rng.integers(2**32)))
        self._study_name: str | None = None
        self._intersection = search_space.IntersectionSearchSpace()
        self._search: _Search | None = None
        self._lock = RLock()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        """Give the parameters that every completed trial has, and that can vary."""
        if len(study.directions) > 1:
            raise InputError("askopt has one objective. Make the others constraints.")
        with self._lock:
            if study.study_name != self._study_name:
                self._study_name, self._search = study.study_name, None
                self._intersection = search_space.IntersectionSearchSpace()
            shared = self._intersection.calculate(study)
        return {name: each for name, each in shared.items() if not each.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        """Tell the optimizer every trial that has ended since, and ask it for one point."""
        if not search_space:
            return {}
        with self._lock:
            trials, search = study.get_trials(deepcopy=False), self._search
            if not (search and search.space == search_space and search.take_in(trials)):
                complete = (t for t in trials if t.state == TrialState.COMPLETE)
                problem = Problem(
                    {f"x{i}": _variable(each) for i, each in enumerate(search_space.values())},
                    ineq=len(names := sorted({n for t in complete for n in _constraints(t)})),
                    maximize=study.direction.name == "MAXIMIZE",
                )
                # A process that joins a running study must not repeat the first one's points.
                seed = int(self._rng.integers(2**62)) + trial.number
                optimizer = Optimizer(
                    problem,
                    self._algorithm,
                    budget=self._budget,
                    seed=seed,
                    max_initial_failures=None,
                )
                search = self._search = _Search(optimizer, search_space, names)
                search.take_in(trials)
            return search.params_for(trial)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: distributions.BaseDistribution,
    ) -> Any:
        """Draw a parameter at random."""
        with self._lock:
            return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Record the constraints where Optuna's own samplers do."""
        if self._constraints_func and state == TrialState.COMPLETE:
            constraints = [float(value) for value in self._constraints_func(trial)]
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, constraints)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=RLock())


class _Search:
    """An optimizer over one search space and one set of constraints."""

    def __init__(self, optimizer: Optimizer, space: Distributions, constraints: list[str]) -> None:
        self.space, self._optimizer, self._constraints = space, optimizer, constraints
        self._candidates: dict[int, Candidate] = {}
        self._unfinished: list[int] = []
        self._seen = 0

    def take_in(self, trials: list[FrozenTrial]) -> bool:
        """Tell the trials that have ended. Give False if one has a new constraint."""
        places = [*self._unfinished, *range(self._seen, len(trials))]
        ended = [trials[place] for place in places if trials[place].state.is_finished()]
        complete = (trial for trial in ended if trial.state == TrialState.COMPLETE)
        if any(_constraints(trial).keys() - self._constraints for trial in complete):
            return False
        self._unfinished = [place for place in places if not trials[place].state.is_finished()]
        self._seen = len(trials)
        for trial in ended:
            self._tell(trial)
        return True

    def params_for(self, trial: FrozenTrial) -> dict[str, Any]:
        """Ask for a point. Give none once the space or the budget is used up."""
        if not (batch := self._optimizer.ask(1)):
            return {}
        self._candidates[trial.number] = batch[0]
        named = zip(self.space.items(), batch[0].x.tolist(), strict=True)
        return {name: _param(each, value) for (name, each), value in named}

    def _tell(self, trial: FrozenTrial) -> None:
        candidate, x = self._candidates.pop(trial.number, None), self._point(trial)
        known = _constraints(trial)
        ineq = [max(known.get(name, math.nan), -LARGEST) for name in self._constraints]
        f = (
            trial.value
            if trial.state == TrialState.COMPLETE and trial.value is not None
            else math.nan
        )
        if candidate and (x is None or math.isnan(f)):
            self._optimizer.fail(candidate, trial.state.name.lower())
        elif candidate:
            self._optimizer.tell(candidate, f, ineq=ineq, x=x)
        elif x is not None:
            self._optimizer.add(x, f, ineq=ineq)

    def _point(self, trial: FrozenTrial) -> list[float] | None:
        """Give a trial's coordinates, if it lies in this space."""
        if any(trial.distributions.get(name) != each for name, each in self.space.items()):
            return None
        x = [_coordinate(each, trial.params[name]) for name, each in self.space.items()]
        problem = self._optimizer.problem
        return None if problem.misfits(problem.points(x, strict=False)) else x


def _constraints(trial: FrozenTrial) -> Mapping[str, float]:
    if hasattr(trial, "constraints"):  # since Optuna 5
        return dict(trial.constraints)
    return {str(i): value for i, value in enumerate(trial.system_attrs.get(CONSTRAINTS) or ())}


def _variable(each: Any) -> Variable:
    if isinstance(each, distributions.CategoricalDistribution):
        return Choice(range(len(each.choices)))
    if isinstance(each, distributions.IntDistribution):
        return Integer(each.low, each.high, step=each.step, log=each.log)
    return Real(each.low, each.high, step=each.step, log=each.log)


def _param(each: Any, value: float) -> Any:
    if isinstance(each, distributions.CategoricalDistribution):
        return each.choices[int(value)]
    return int(value) if isinstance(each, distributions.IntDistribution) else value


def _coordinate(each: Any, param: Any) -> float:
    return float(each.to_internal_repr(param))

"""askopt as an Optuna sampler."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from threading import RLock
from typing import Any

import attrs
import numpy as np

from askopt.base.arrays import LARGEST
from askopt.core import Algorithm, InputError, Problem, checked_algorithm, checks, import_extra
from askopt.core.variables import Choice, Integer, Real, Variable
from askopt.study import Candidate, Optimizer, study_of
from askopt.study.loop.run_points import fingerprint

import_extra("optuna", "optuna", "askopt's sampler")

from optuna import Study, distributions, samplers, search_space  # noqa: E402
from optuna.trial import FrozenTrial, TrialState  # noqa: E402

__all__ = ["Sampler"]

CONSTRAINTS = "constraints"  # the system attribute that Optuna's best_trial reads
CLAIM = "askopt:point"  # the system attribute that shows other processes what a trial will run
NAMES_CONSTRAINTS = hasattr(FrozenTrial, "constraints")  # since Optuna 5
# Since Optuna 5, a trial meets a constraint that it does not set.
UNSET = 0.0 if NAMES_CONSTRAINTS else math.nan

Distributions = dict[str, distributions.BaseDistribution]


class Sampler(samplers.BaseSampler):
    """Searches the parameters that every completed trial has. The others are drawn at random.

    A study may have several objectives. A failed or pruned trial is a failed evaluation. Trials
    that were enqueued, loaded or run elsewhere steer the search too.

    Args:
        algorithm: Proposes the points. By default it is `Auto()`.
        seed: Makes the search repeatable.
        constraints_func: Gives a trial's constraints, in place of `trial.set_constraint`. They are
            feasible at or below 0.
        budget: The trials that an algorithm with a schedule plans for. After them, sampling is
            random.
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
        self._studies: dict[str, _Followed] = {}
        self._lock = RLock()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        """Give the parameters that every completed trial has, and that can vary."""
        with self._lock:
            shared = self._follow(study, trial).intersection.calculate(study)
        return {name: each for name, each in shared.items() if not each.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        """Tell the optimizer every trial that has ended since, and ask it for one point."""
        if not search_space:
            return {}
        with self._lock:
            followed, trials = self._follow(study, trial), _all_trials(study)
            search = followed.search
            if not (search and search.space == search_space and search.take_in(trials)):
                search = followed.search = self._new_search(study, trial, search_space, trials)
                search.take_in(trials)
            return search.params_for(study, trial) or {
                name: self.sample_independent(study, trial, name, each)
                for name, each in search_space.items()
            }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: distributions.BaseDistribution,
    ) -> Any:
        """Draw a parameter at random."""
        self._check_directions(study)
        random = samplers.RandomSampler(self._seed_for(trial))
        return random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Record the constraints where Optuna's own samplers do."""
        if self._constraints_func and state == TrialState.COMPLETE:
            constraints = [float(value) for value in self._constraints_func(trial)]
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, constraints)

    def reseed_rng(self) -> None:
        """Draw other random numbers from here on than a copy of this sampler does."""
        with self._lock:
            self._rng = np.random.default_rng()
            for search in (each.search for each in self._studies.values() if each.search):
                study_of(search.optimizer).run.search.rng = np.random.default_rng()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_studies": {}} | state, _lock=RLock())  # earlier releases had none

    def _seed_for(self, trial: FrozenTrial) -> int:
        """Processes whose samplers have the same seed must not draw the same points."""
        with self._lock:
            return (int(self._rng.integers(2**32)) + trial.number) % 2**32

    def _check_directions(self, study: Study) -> None:
        algorithm = self._algorithm
        if study.directions[1:] and not getattr(algorithm, "several_objectives", algorithm is None):
            raise InputError(
                f"{type(algorithm).__name__} takes one objective, and the study has "
                f"{len(study.directions)}. Use Sampler() with its default, or with NSGA2."
            )

    def _follow(self, study: Study, trial: FrozenTrial) -> "_Followed":
        """Find what is known of a study. Another of the same name lacks the trial last seen."""
        self._check_directions(study)
        known = self._studies.get(study.study_name)
        if not (known and (known.last is trial or _is_in(study, known.last))):
            known = self._studies[study.study_name] = _Followed(trial)
        known.last = trial
        return known

    def _new_search(
        self, study: Study, trial: FrozenTrial, space: Distributions, trials: list[FrozenTrial]
    ) -> "_Search":
        complete = (t for t in trials if t.state == TrialState.COMPLETE)
        senses = {f"f{i}": direction.name for i, direction in enumerate(study.directions)}
        problem = Problem(
            [_variable(each) for each in space.values()],
            objectives=list(senses),
            maximize=[name for name, sense in senses.items() if sense == "MAXIMIZE"],
            ineq=len(names := sorted({name for t in complete for name in _constraints(t)})),
        )
        options: dict[str, Any] = {"budget": self._budget, "max_initial_failures": None}
        optimizer = Optimizer(problem, self._algorithm, seed=self._seed_for(trial), **options)
        return _Search(optimizer, space, names)


@attrs.define
class _Followed:
    """A study: the `last` trial that was sampled for, and the search that runs in it."""

    last: FrozenTrial
    intersection: search_space.IntersectionSearchSpace = attrs.Factory(
        search_space.IntersectionSearchSpace
    )
    search: "_Search | None" = None


class _Search:
    """An optimizer over one search space and one set of constraints."""

    def __init__(self, optimizer: Optimizer, space: Distributions, constraints: list[str]) -> None:
        self.optimizer, self.space, self._constraints = optimizer, space, constraints
        self._candidates: dict[int, Candidate] = {}  # by trial number
        self._awaited: dict[str, Candidate] = {}  # run by another process, by its claim
        self._unfinished: list[int] = []
        self._seen = 0

    def take_in(self, trials: list[FrozenTrial]) -> bool:
        """Tell the trials that have ended. Give False if one has a new constraint."""
        untold = self._untold(trials)
        ended = [trial for trial in untold if trial.state.is_finished()]
        complete = (trial for trial in ended if trial.state == TrialState.COMPLETE)
        if any(_constraints(trial).keys() - self._constraints for trial in complete):
            return False
        self._unfinished = [trial.number for trial in untold if not trial.state.is_finished()]
        self._seen = len(trials)
        for trial in ended:
            self._tell(trial)
        for claim in self._awaited and self._awaited.keys() - self._claims(trials):
            self.optimizer.release(self._awaited.pop(claim))  # the other has given way too
        return True

    def params_for(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        """Ask for a point that no other process runs, or give none if the search is at its end.

        Processes that know the same results come to the same point. Each writes its claim before
        it reads the others', so one of any two sees the clash, and awaits the other's result.
        """
        while batch := self.optimizer.ask(1):
            claim = _claim(x := batch[0].x.tolist())
            study._storage.set_trial_system_attr(trial._trial_id, CLAIM, claim)
            if claim in self._awaited or claim not in self._claims(
                _all_trials(study), trial.number
            ):
                self._candidates[trial.number] = batch[0]
                named = zip(self.space.items(), x, strict=True)
                return {name: _param(each, value) for (name, each), value in named}
            self._awaited[claim] = batch[0]
        return {}

    def _untold(self, trials: list[FrozenTrial]) -> list[FrozenTrial]:
        return [*(trials[number] for number in self._unfinished), *trials[self._seen :]]

    def _claims(self, trials: list[FrozenTrial], own: int = -1) -> set[str | None]:
        """Give the points of the trials that are untold, and were not sampled here."""
        ours = {own, *self._candidates}
        return {
            _claim(x) if (x := self._point(trial)) else trial.system_attrs.get(CLAIM)
            for trial in self._untold(trials)
            if trial.number not in ours
        }

    def _tell(self, trial: FrozenTrial) -> None:
        candidate, x = self._candidates.pop(trial.number, None), self._point(trial)
        if x and not candidate:
            candidate = self._awaited.pop(_claim(x), None)
        known, is_complete = _constraints(trial), trial.state == TrialState.COMPLETE
        ineq = [max(known.get(name, UNSET), -LARGEST) for name in self._constraints]
        f = np.squeeze(
            trial.values if is_complete else [math.nan] * self.optimizer.problem.n_objectives
        )
        if candidate and x is None:
            self.optimizer.fail(candidate, trial.state.name.lower())
        elif candidate:
            self.optimizer.tell(candidate, f, ineq=ineq, x=x)
        elif x is not None:
            self.optimizer.add(x, f, ineq=ineq)

    def _point(self, trial: FrozenTrial) -> list[float] | None:
        """Give a trial's coordinates, if it lies in this space."""
        if any(trial.distributions.get(name) != each for name, each in self.space.items()):
            return None
        x = [float(each.to_internal_repr(trial.params[name])) for name, each in self.space.items()]
        problem = self.optimizer.problem
        return None if problem.misfits(problem.points(x, strict=False)) else x


def _claim(x: list[float]) -> str:
    return fingerprint(np.array(x)).hex()


def _all_trials(study: Study) -> list[FrozenTrial]:
    """Under a `HyperbandPruner`, `get_trials` gives those of one bracket alone."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _is_in(study: Study, trial: FrozenTrial) -> bool:
    there = _all_trials(study)[trial.number : trial.number + 1]
    return [each.datetime_start for each in there] == [trial.datetime_start]


def _constraints(trial: FrozenTrial) -> Mapping[str, float]:
    if NAMES_CONSTRAINTS:
        return dict(trial.constraints)
    return {str(i): value for i, value in enumerate(trial.system_attrs.get(CONSTRAINTS) or ())}


def _variable(each: Any) -> Variable:
    if isinstance(each, distributions.CategoricalDistribution):
        return Choice(range(len(each.choices)))
    kind = Integer if isinstance(each, distributions.IntDistribution) else Real
    if each.step:
        with suppress(InputError):  # too many steps to count, so `_param` rounds to them
            return kind(each.low, each.high, step=each.step, log=each.log)
    # The start range says that bounds, however wide, are meant.
    return Real(each.low, each.high, log=each.log, start=(each.low, each.high))


def _param(each: Any, value: float) -> Any:
    if isinstance(each, distributions.CategoricalDistribution):
        return each.choices[int(value)]
    if isinstance(each, distributions.IntDistribution):
        steps = (round(value) - each.low + each.step // 2) // each.step
        return min(max(each.low + steps * each.step, each.low), each.high)
    return value

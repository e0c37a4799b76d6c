"""Running several algorithms on one problem, each with the same seeds."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress
from copy import deepcopy
from os import PathLike
from typing import Any, cast

import attrs

from askopt.algorithms.auto import Auto
from askopt.base.errors import EvaluationWarning, NoResultError, ResumeWarning
from askopt.comparison.fingerprints import algorithm_key, code_key, problem_key
from askopt.comparison.result import ComparisonResult, record_of
from askopt.comparison.runner import RunTask, complete
from askopt.comparison.store import Record, Run, Store
from askopt.core import Algorithm, InputError, Problem, checks, refusal
from askopt.drivers.driver import Driver, no_result
from askopt.drivers.minimize import minimize
from askopt.drivers.programs.program import Program, solver_for
from askopt.drivers.programs.solver import Solver
from askopt.drivers.progress import say
from askopt.drivers.workers.pools import MAX_WORKERS, checked_executor, pool_for
from askopt.study import Optimizer, Result
from askopt.study.arguments import read_start
from askopt.study.optimizer import Points

MAX_SEEDS, MAX_ALGORITHMS = 10_000, 100


def compare(
    fun: Callable[..., Any] | Program,
    problem: Problem | Mapping[str, Any] | Iterable[Any],
    algorithms: Mapping[str, Algorithm | None],
    *,
    budget: int,
    seeds: int | Iterable[int] = 10,
    workers: int | None = None,
    path: str | PathLike[str] | None = None,
    target: float | None = None,
    x0: Points | None = None,
    vectorized: bool = False,
    by_name: bool = False,
    model: str | None = None,
    executor: Executor | Any = None,
    progress: bool | None = None,
) -> ComparisonResult:
    """Run each algorithm with each seed, and test which of them differ.

    Each run is what `minimize` gives with that algorithm and seed, whatever the number of workers.

    Args:
        fun: A function or a `Program`, as in `minimize`.
        problem: A `Problem` with one objective, or just its variables.
        algorithms: The algorithms, by the names to show. None is the default algorithm.
        budget: The evaluations of each run.
        seeds: A list of seeds, or how many to take from 0 on.
        workers: The runs to make at once. By default one, or as many as the executor has.
        path: The file that keeps each finished run. Only the runs that it lacks are made.
        target: End a run at a feasible design that is this good. The runs that get there are
            ranked by the evaluations that they took.
        x0: A starting design for every run, or several.
        vectorized: `x` has one row for each design, and so has each output.
        by_name: Call `fun(**params)`, with each variable as a keyword.
        model: A label for the set-up of `fun`. Runs under another label are not used.
        executor: A `concurrent.futures` executor or a Dask client, in place of our own processes.
        progress: Count the runs on standard error. By default that is done on a terminal and in a
            notebook.
    """
    problem = problem if isinstance(problem, Problem) else Problem(problem)
    named, seeds, budget = _named(algorithms), _seeds(seeds), checks.whole("budget", budget, 1)
    workers = None if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS)
    progress = None if progress is None else checks.flag("progress", progress)
    if not isinstance(path, str | PathLike | None):
        raise refusal("path", "the name of a file", path)
    calls = {"vectorized": checks.flag("vectorized", vectorized), "by_name": by_name}
    solver = solver_for(fun, problem) if isinstance(fun, Program) else None
    if solver and vectorized:
        raise InputError("A Program runs one point at a time. Leave vectorized out.")
    problem = solver.problem if solver else problem
    settings = {"target": target, "x0": x0, "model": model}
    _check(problem, named, budget, settings)
    target = None if target is None else float(target)

    keys = {name: algorithm_key(algorithm) for name, algorithm in named.items()}
    names = {key: name for name, key in reversed(keys.items())}
    starts, set_up = (
        read_start(problem, x0, False)[0].tolist(),
        solver and solver.set_up.fingerprint,
    )
    task = problem_key(problem, target, starts, calls["vectorized"], model or None, set_up)
    code = code_key(fun.score if isinstance(fun, Program) else fun)
    maker = _Maker(solver or cast(Any, fun), problem, named, names, settings, calls, code)
    runs = {name: [Run(keys[name], task, seed, budget) for seed in seeds] for name in named}
    with closing(Store(path)) as store:
        # Seed by seed, so that a comparison that is cut short has as many runs of each algorithm.
        order = [run for same_seed in zip(*runs.values(), strict=True) for run in same_seed]
        if any((kept := store.get(run)) and kept["code"] != code for run in order):
            warnings.warn(
                f"{path} has runs of a fun with other code or constants than today's, and they are "
                'used. If its outputs differ, pass a new label, such as model="second".',
                ResumeWarning,
                stacklevel=2,
            )
        records = complete(
            order,
            store,
            pool_for(RunTask(maker), workers, checked_executor(executor), say),
            progress=progress,
            name_of=lambda run: repr(names[run.experiment]),
            is_worth_keeping=lambda record: "failure" not in record,  # the cause may be mended
        )
    if failures := [record["failure"] for record in records.values() if "failure" in record]:
        message = f"{len(failures):,} of {len(records):,} runs have no result. {failures[0]}"
        warnings.warn(message, EvaluationWarning, stacklevel=2)
    by_algorithm = {name: [records[run] for run in own] for name, own in runs.items()}
    return ComparisonResult(problem, by_algorithm, seeds, budget, target)


@attrs.frozen(eq=False)
class _Maker:
    """Makes one run, on any worker. `names` has the algorithms' names by their keys."""

    fun: Callable[..., Any] | Solver
    problem: Problem
    algorithms: Mapping[str, Algorithm]
    names: Mapping[str, str]
    settings: dict[str, Any]
    calls: dict[str, Any]
    code: str

    def __call__(self, run: Run) -> Record:
        try:
            return record_of(self._result(run), run.budget) | {"code": self.code}
        except NoResultError as error:
            return {"failure": str(error).partition("\nMend")[0]}

    def _result(self, run: Run) -> Result:
        name = self.names[run.experiment]
        algorithm = self.algorithms[name]
        with suppress(TypeError):  # a part that counts on itself must not carry over between runs
            algorithm = deepcopy(algorithm)
        settings: dict[str, Any] = {"budget": run.budget, "seed": run.seed, **self.settings}
        if not isinstance(self.fun, Solver):
            options = settings | self.calls
            return minimize(self.fun, self.problem, algorithm, progress=False, **options)
        # Every run numbers its evaluations from 0, so each needs a folder of its own.
        own = re.sub(r"[^\w.+=-]+", "_", name)[:100] + f"-seed-{run.seed}"
        policy = attrs.evolve(self.fun.policy, folder=self.fun.policy.folder / own)
        solver = Solver(self.fun.recipe, self.fun.reader, policy)
        optimizer = Driver(
            problem=self.problem,
            algorithm=algorithm,
            settings=settings,
            path=None,
            make_solver=lambda: solver,
        ).run(progress=False, on_failure=lambda *_: None)
        if optimizer.result is None:
            raise no_result(optimizer)
        return optimizer.result


def _named(algorithms: Any) -> dict[str, Algorithm]:
    if not isinstance(algorithms, Mapping) or not algorithms:
        example = 'Write it as {"DE": askopt.DE(), "default": None}.'
        raise refusal("algorithms", "a dict of algorithms by name", algorithms, example)
    checks.at_most(MAX_ALGORITHMS, "algorithms", algorithms)
    given = checks.by_name("algorithms", algorithms)
    return {name: Auto() if each is None else each for name, each in given.items()}


def _seeds(given: Any) -> tuple[int, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return tuple(range(checks.whole("seeds", given, 1, MAX_SEEDS)))
    listed = checks.at_most(MAX_SEEDS, "seeds", given)
    seeds = tuple(checks.whole("Each of seeds", seed, 0, 2**63 - 1) for seed in listed)
    if not seeds or len(set(seeds)) < len(seeds):
        raise refusal("seeds", "a count, or a list of seeds that all differ", listed)
    return seeds


def _check(problem: Problem, named: Mapping[str, Algorithm], budget: int, settings: Any) -> None:
    """Refuse now what would else stop the comparison half-way."""
    if problem.n_objectives > 1:
        raise InputError(
            "compare ranks runs by one objective, and this problem has several objectives. Run "
            "minimize for each algorithm and seed, and give the histories to report.plot_runs."
        )
    for name, algorithm in named.items():
        try:
            Optimizer(problem, algorithm, budget=budget, seed=0, **settings)
        except InputError as error:
            raise InputError(f"{name!r} cannot run: {error}") from None

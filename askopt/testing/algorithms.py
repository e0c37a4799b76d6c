"""The rules that an algorithm itself can break. The optimizer sees to the others."""

import json
import pickle
import random
from collections.abc import Callable, Iterable

import numpy as np

from askopt.core import Algorithm, Choice, Floats, Integer, Problem, Real, checked_algorithm
from askopt.study import Batch, Optimizer, decode, encode, study_of
from askopt.study.storage.snapshot import snapshot_of

CONSTRAINED = Problem([(0, 1)] * 3, ineq=1)
MIXED = Problem(
    [
        Real(1e-3, 1, log=True),
        Integer(0, 5),
        Choice(list("abc")),
        (7, 7),
        Real(0, np.inf, start=(1, 2)),
    ],
    ineq=1,
    eq=1,
)


def check_algorithm(algorithm: Algorithm) -> None:
    """Run all `CHECKS`. An `AssertionError` names the first rule that is broken, and the cure.

    Args:
        algorithm: An instance of your algorithm.
    """
    run_checks(checked_algorithm("algorithm", algorithm), CHECKS)


def run_checks(algorithm: Algorithm, checks: Iterable[Callable[[Algorithm], None]]) -> None:
    """Turn an error inside a check into the rule that it is about."""
    for check in checks:
        try:
            check(algorithm)
        except AssertionError:
            raise
        except Exception as error:
            # The first check is an ordinary run, so an error in it says nothing of its rule.
            rule = [] if check is depends_on_the_seed_alone else (check.__doc__ or "").split()
            advice = " ".join([*getattr(error, "__notes__", ()), *rule])
            raise AssertionError(f"{check.__name__} raised {error!r}. {advice}".strip()) from error


def depends_on_the_seed_alone(algorithm: Algorithm) -> None:
    """All randomness comes from `rng`, and all that changes lives in the state."""
    before, runs = _global_randomness(), []
    for way in (1, -1):
        optimizer = Optimizer(CONSTRAINED, algorithm, budget=150, seed=1)
        while not optimizer.done:
            batch = optimizer.ask()
            for row in range(len(batch))[::way]:
                _tell(optimizer, batch[row : row + 1])
        runs.append(optimizer.history.x[optimizer.history.id.argsort()])
    _require(_global_randomness() == before, "It drew from a global random generator. Use rng.")
    _require(
        np.array_equal(runs[0], runs[1]),
        "One seed gave two runs. Draw from rng alone, and keep all that changes in the state.",
    )


def takes_late_and_partial_results(algorithm: Algorithm) -> None:
    """`ask` may come again before results are in, and `tell` may have any part of a proposal."""
    optimizer, rng = Optimizer(CONSTRAINED, algorithm, budget=200, seed=1), np.random.default_rng(1)
    while optimizer.ask(int(rng.integers(1, 12))) or optimizer.pending:
        pending = optimizer.pending
        _tell(optimizer, pending[int(rng.integers(len(pending))) :: 2])


def survives_failures(algorithm: Algorithm) -> None:
    """A failed result is +inf throughout, and every result of a proposal may have failed."""
    optimizer = Optimizer(CONSTRAINED, algorithm, budget=200, seed=1, max_initial_failures=None)
    while not optimizer.done:
        for candidate in optimizer.ask():
            if candidate.id < 50 or candidate.x[2] > 0.7:
                optimizer.fail(candidate)
        _tell(optimizer, optimizer.pending)
    _require(optimizer.evaluations > 50, "It gave up after its first failures. Go on sampling.")


def takes_points_from_outside(algorithm: Algorithm) -> None:
    """Added, enqueued and moved points are told too, the first two with a `memo` of None."""
    optimizer, rng = Optimizer(CONSTRAINED, algorithm, budget=150, seed=1), np.random.default_rng(1)
    for count in (1, 30, 3):
        f, constraints = _outputs(known := rng.random((count, 3)))
        optimizer.add(known, f, ineq=constraints)
        optimizer.enqueue(rng.random((2, 3)))
        f, constraints = _outputs(ran := (batch := optimizer.ask(20)).x.round(2))
        optimizer.tell(batch, f, ineq=constraints, x=ran)
    _finish(optimizer)


def takes_every_kind_of_problem(algorithm: Algorithm) -> None:
    """A space may have one coordinate, integers, choices, infinite bounds, equalities or noise."""
    for problem in (MIXED, Problem([(0, 1)]), Problem([(0, 1)] * 2, noisy=True)):
        _finish(Optimizer(problem, algorithm, budget=120, seed=1))


def takes_several_objectives(algorithm: Algorithm) -> None:
    """If it sets `several_objectives`, then `results.objectives` may have several columns."""
    if getattr(algorithm, "several_objectives", False):
        problem = Problem(MIXED.variables, objectives=3, ineq=1)
        _finish(Optimizer(problem, algorithm, budget=50, seed=1))


def shows_its_population(algorithm: Algorithm) -> None:
    """If it has `generation`, that gives a `Generation` or None at any time, also before a tell."""
    if hasattr(algorithm, "generation"):
        optimizer = Optimizer(CONSTRAINED, algorithm, budget=80, seed=1)
        while not optimizer.done:
            _ = optimizer.population
            optimizer.ask(13)
            _tell(optimizer, optimizer.pending[:11])


def resumes_exactly(algorithm: Algorithm) -> None:
    """The state is a tree of attrs objects or dataclasses and arrays, which a study file holds."""
    plain, coded = (Optimizer(CONSTRAINED, algorithm, budget=130, seed=1) for _ in range(2))
    while not plain.done:
        for optimizer in (plain, coded):
            optimizer.ask(3)
            _tell(optimizer, optimizer.pending[:2])
        search = study_of(coded).run.search
        snapshot_of(study_of(coded).run)  # refuses a memo that a file cannot hold
        text = json.dumps(encode((search.state, search.rng)), allow_nan=False)
        search.state, search.rng = decode(json.loads(text), algorithm, search.state)
    _require(
        np.array_equal(plain.history.x, coded.history.x),
        "A restored state went another way. Do not let two of its fields share an array or object.",
    )


def keeps_a_bounded_state(algorithm: Algorithm) -> None:
    """The cost of a step must not grow with the history, so the state must not either."""
    optimizer, sizes = Optimizer(CONSTRAINED, algorithm, budget=4000, seed=1), [0, 0]
    while batch := optimizer.ask(20):
        _tell(optimizer, batch)
        late = optimizer.evaluations > 1000
        sizes[late] = max(
            sizes[late], len(json.dumps(encode(study_of(optimizer).run.search.state)))
        )
    _require(
        sizes[1] < 3 * sizes[0], "The state grows with the history. Keep a fixed-size archive."
    )


CHECKS: tuple[Callable[[Algorithm], None], ...] = (
    depends_on_the_seed_alone,
    takes_late_and_partial_results,
    survives_failures,
    takes_points_from_outside,
    takes_every_kind_of_problem,
    takes_several_objectives,
    shows_its_population,
    resumes_exactly,
    keeps_a_bounded_state,
)


def _require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _global_randomness() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002


def _outputs(x: Floats) -> tuple[Floats, Floats]:
    return np.square(x - 0.3).sum(axis=1), 0.5 - x[:, :1]


def _tell(optimizer: Optimizer, batch: Batch) -> None:
    problem, (f, constraint) = optimizer.problem, _outputs(batch.x)
    ineq, eq = constraint[:, : problem.n_ineq], batch.x[:, -1:][:, : problem.n_eq] - 1
    if problem.n_objectives > 1:
        f = np.column_stack([f, -batch.x[:, : problem.n_objectives - 1]])
    optimizer.tell(batch, f + np.sin(batch.seeds) if problem.noisy else f, ineq=ineq, eq=eq)


def _finish(optimizer: Optimizer) -> None:
    while not optimizer.done:
        _tell(optimizer, optimizer.ask())

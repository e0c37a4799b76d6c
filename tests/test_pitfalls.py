"""Faults that users have met in other optimizers, as small cases for every algorithm."""

import itertools
import pickle

import numpy as np
import pytest

from askopt import Integer, Optimizer, Problem, Real, Status
from tests.support import (
    CONSTRAINED,
    PAPERS,
    SPECIALISTS,
    SQUARE,
    ample,
    bowl,
    fingerprint,
    finish,
    tell,
)


@pytest.fixture
def optimizer(algorithm):
    return Optimizer(SQUARE, algorithm, budget=500, seed=1)


def test_ask_25_tell_12(optimizer):
    batch = optimizer.ask(25)
    tell(optimizer, batch[:12], bowl)
    assert optimizer.evaluations == 12
    assert list(optimizer.pending) == list(batch[12:])


def test_ask_twice_tell_in_reverse(optimizer):
    candidates = [*optimizer.ask(30), *optimizer.ask(30)]
    for candidate in reversed(candidates):
        optimizer.tell(candidate.id, float(candidate.id))
    assert optimizer.history.id.tolist() == optimizer.history.f.tolist() == list(range(59, -1, -1))
    np.testing.assert_array_equal(optimizer.history.x[::-1], [c.x for c in candidates])


def test_the_best_point_is_told_generations_late(optimizer):
    (late,) = optimizer.ask(1)
    for _ in range(4):
        tell(optimizer, optimizer.ask(50), bowl)
    optimizer.tell(late, -1.0)
    assert (optimizer.result.f, optimizer.result.params) == (-1.0, late.params)


def test_the_same_result_twice_and_then_another(optimizer):
    (candidate,) = optimizer.ask(1)
    optimizer.tell(candidate, 1.0)
    before = fingerprint(optimizer)
    optimizer.tell(candidate, 1.0)
    with pytest.raises(ValueError, match=r"already has f=1\.0, got f=2\.0"):
        optimizer.tell(candidate, 2.0)
    assert fingerprint(optimizer) == before
    assert optimizer.evaluations == 1


def test_a_rounded_point_is_the_one_recorded(algorithm):
    optimizer = Optimizer(Problem([(0, 2)]), algorithm, budget=9)
    optimizer.enqueue([1.23456])
    (candidate,) = optimizer.ask(1)
    assert candidate.x[0] == 1.23456
    optimizer.tell(candidate, 0.0, x=[1.23])
    assert optimizer.history.x[0, 0] == optimizer.result.x[0] == 1.23


def test_nan_and_inf_in_any_order(algorithm):
    for values in itertools.permutations([np.nan, 3.0, np.inf, 1.0]):
        optimizer = Optimizer(SQUARE, algorithm, budget=9)
        for candidate, f in zip(optimizer.ask(4), values, strict=True):
            optimizer.tell(candidate, f)
        assert (optimizer.result.f, optimizer.result.failures) == (1.0, 2)


def test_every_evaluation_fails(optimizer):
    while not optimizer.done:
        optimizer.fail(optimizer.ask(1), "no licence")
    assert (optimizer.evaluations, optimizer.result) == (100, None)
    assert optimizer.status == "every evaluation failed"
    assert not optimizer.ask(5)


def test_a_nan_constraint_is_a_failure(algorithm):
    optimizer = Optimizer(CONSTRAINED, algorithm, budget=9)
    optimizer.tell(optimizer.ask(2), [0.0, 5.0], ineq=[np.nan, 1.0])
    assert (optimizer.result.f, optimizer.result.failures) == (5.0, 1)
    assert optimizer.history.reason == ["ineq0 is nan", ""]
    assert not optimizer.history.feasible.any()


def test_every_view_of_the_best_is_feasible(algorithm):
    optimizer = Optimizer(Problem([(0, 5)], ineq=1), algorithm, budget=9, target=1)
    optimizer.tell(optimizer.ask(2), [0.0, 2.0], ineq=[2.0, 0.0], x=[0.0, 2.0])
    result = optimizer.result
    assert result.f == result.x[0] == result.params["x0"] == optimizer.history.best_f[-1] == 2
    assert str(result).startswith("f = 2 (feasible)")
    assert not optimizer.done


def test_an_impossible_constraint_gives_the_least_violating_point(algorithm):
    optimizer = Optimizer(
        Problem([(0, 1)], ineq=1), algorithm, budget=ample(algorithm, 600), seed=1
    )
    result = finish(optimizer, lambda x: (x[..., 0], 2 - x)).result
    assert not result.feasible
    assert result.x[0] == pytest.approx(optimizer.history.x.max(), abs=1e-15)
    assert result.x[0] > 0.98
    assert result.violation == 2 - result.x[0]


def test_the_equality_tolerance_is_two_sided(algorithm):
    optimizer = Optimizer(Problem([(0, 1)], eq=1, eq_tolerance=1e-6), algorithm, budget=9)
    optimizer.tell(optimizer.ask(3), [0.0, 1.0, 2.0], eq=[2e-6, -2e-6, 5e-7])
    assert optimizer.history.feasible.tolist() == [False, False, True]
    assert optimizer.result.f == 2


def test_stopping_after_37_is_the_same_as_100_straight(algorithm):
    straight, stopped = (Optimizer(SQUARE, algorithm, budget=100, seed=1) for _ in range(2))
    for step in range(100):
        if step == 37:
            stopped = pickle.loads(pickle.dumps(stopped))
        for optimizer in (straight, stopped):
            tell(optimizer, optimizer.ask(1), bowl)
    assert fingerprint(stopped) == fingerprint(straight)


def test_equal_violations_give_the_same_candidates_twice(algorithm):
    def level(x):
        return bowl(x), np.ones_like(x[..., :1])

    first, second = (
        finish(Optimizer(CONSTRAINED, algorithm, budget=200, seed=1), level) for _ in range(2)
    )
    np.testing.assert_array_equal(first.history.x, second.history.x)


def test_known_results_count_at_once_and_are_not_run_again(algorithm):
    earlier = finish(Optimizer(SQUARE, algorithm, budget=30, seed=1)).history
    optimizer = Optimizer(SQUARE, algorithm, budget=100, seed=1)  # the same seed tempts a repeat
    optimizer.add(earlier.x, earlier.f)
    assert (optimizer.result.f, optimizer.evaluations) == (earlier.f.min(), 0)
    later = finish(optimizer).history.x[30:]
    assert len(later) == 100
    assert not {tuple(x) for x in later} & {tuple(x) for x in earlier.x}


@pytest.mark.parametrize("added_after", [0, 60])
@pytest.mark.not_for(*SPECIALISTS)
def test_known_results_steer_the_search(algorithm, added_after, rng):
    def needle(x):
        """A broad bowl, and far from it a deep well that a cold start does not find."""
        distance = np.abs(x - 0.8).max(axis=-1)
        return np.where(distance < 0.05, distance - 1, bowl(x))

    known = 0.8 + rng.uniform(-0.04, 0.04, (30, 6))
    optimizer = Optimizer(Problem([(0, 1)] * 6), algorithm, budget=ample(algorithm, 800), seed=1)
    tell(optimizer, optimizer.ask(added_after), needle)
    optimizer.add(known, needle(known))
    history = finish(optimizer, needle).history
    assert history.f[~history.added].min() < needle(known).min()


def test_an_optimum_on_the_edge_is_never_overstepped(algorithm):
    problem = Problem([(-3.07596, 0.32121)] * 2)
    optimizer = Optimizer(problem, algorithm, budget=ample(algorithm, 4000), seed=1)
    x = finish(optimizer, lambda x: x[..., 0] - x[..., 1]).history.x
    assert -3.07596 <= x.min() < -3.075
    assert 0.321 < x.max() <= 0.32121


def test_a_fixed_variable_is_always_there(algorithm):
    optimizer = finish(Optimizer(Problem([(0, 1), (7, 7)]), algorithm, budget=200, seed=1))
    assert set(optimizer.history.x[:, 1]) == {7}


def test_an_infinite_bound_needs_a_start_range():
    with pytest.raises(ValueError, match=r"'load'.*start=\(a, b\)"):
        Problem({"load": Real(0, np.inf)})


def test_tiny_and_huge_ranges_progress_as_on_the_unit_box(algorithm):
    unit = finish(Optimizer(SQUARE, algorithm, budget=300, seed=1))
    uneven = Optimizer(Problem([(0, 1e-6), (0, 1e6)]), algorithm, budget=300, seed=1)
    finish(uneven, lambda x: bowl(x / [1e-6, 1e6]))
    assert uneven.result.f == pytest.approx(unit.result.f, rel=1e-3)


@pytest.mark.not_for("Sweep", "GlobalSearch")
def test_one_variable_converges(algorithm):
    optimizer = finish(
        Optimizer(Problem([(-5, 5)]), algorithm, budget=ample(algorithm, 2000), seed=1)
    )
    assert optimizer.result.x[0] == pytest.approx(0.3, abs=1e-3)


def test_a_three_by_three_grid_takes_nine_runs(algorithm):
    optimizer = finish(Optimizer(Problem([Integer(0, 2)] * 2), algorithm, budget=50, seed=1))
    assert (optimizer.evaluations, optimizer.status) == (9, Status.SPACE_EXHAUSTED)
    assert optimizer.result.params == {"x0": 0, "x1": 0}


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: type(paper).__name__)
def test_a_budget_below_the_population(paper):
    assert len(finish(Optimizer(SQUARE, paper, budget=20)).history) == 20


@pytest.mark.parametrize("factor", [2.0**-60, 2.0**60])
def test_the_scale_of_the_objective_does_not_matter(algorithm, factor):
    plain = finish(Optimizer(SQUARE, algorithm, budget=300, seed=1))
    scaled = finish(Optimizer(SQUARE, algorithm, budget=300, seed=1), lambda x: factor * bowl(x))
    np.testing.assert_array_equal(scaled.history.x, plain.history.x)

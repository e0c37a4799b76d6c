"""The ten rules of the optimizer, for every algorithm."""

import pickle
import sys

import numpy as np
import pytest

from askopt import Choice, Integer, Optimizer, Problem, RacingCMAES, Real, Status, testing
from askopt.study.results.log import ADDED, Rows
from askopt.study.storage.snapshot import snapshot_of
from tests.support import (
    CONSTRAINED,
    SPECIALISTS,
    SQUARE,
    ample,
    bowl,
    cut_bowl,
    fingerprint,
    finish,
    tell,
    uses_models,
)

MIXED = Problem(
    {
        "real": (-3.07596, 0.32121),
        "log": Real(1e-6, 1e-1, log=True),
        "integer": Integer(-2, 7),
        "choice": Choice(["steel", None, 2.5]),
        "fixed": (7, 7),
        "unbounded": Real(0, np.inf, start=(1, 2)),
    }
)


@pytest.mark.parametrize("check", testing.CHECKS[:-1], ids=lambda check: check.__name__)
@pytest.mark.not_for("FrontSearch")  # test_fronts.py checks it
def test_the_checks_that_users_get(algorithm, check):
    assert check(algorithm) is None  # it raises AssertionError; test_10 stands for the last one


def test_1_the_natural_batch_is_empty_while_results_are_out(algorithm):
    optimizer = Optimizer(CONSTRAINED, algorithm, budget=100, seed=1)
    while not optimizer.done:
        batch = optimizer.ask()
        assert batch
        for candidate in batch:
            assert not optimizer.ask()
            tell(optimizer, candidate, cut_bowl)
    assert not optimizer.ask()


def test_1_another_seed_gives_another_run(algorithm):
    first, second = (Optimizer(SQUARE, algorithm, budget=9, seed=s).ask(1) for s in (1, 2))
    assert (first.x != second.x).all()


def test_1_a_serial_loop_repeats_the_natural_run(algorithm):
    natural = finish(Optimizer(CONSTRAINED, algorithm, budget=200, seed=1), cut_bowl)
    serial = Optimizer(CONSTRAINED, algorithm, budget=200, seed=1)
    while not serial.done:
        tell(serial, serial.ask(1)[0], cut_bowl)
    np.testing.assert_array_equal(serial.history.x, natural.history.x)


def test_2_ask_n_gives_exactly_n_until_the_budget_ends(algorithm):
    optimizer = Optimizer(SQUARE, algorithm, budget=1000, seed=1)
    sizes = []
    for number, n in enumerate([1, 0, 7, 150, 3, 200, 300, 1, 500, 5]):
        sizes.append(len(optimizer.ask(n)))
        if number == 4:
            tell(optimizer, optimizer.pending[::2], bowl)
    assert sizes == [1, 0, 7, 150, 3, 200, 300, 1, 338, 0]


@pytest.mark.parametrize("workers", [8, 64])
@pytest.mark.not_for(*SPECIALISTS)
def test_2_late_results_feed_the_search(algorithm, workers, rng):
    if type(algorithm).__name__ == "Climber":
        workers = 2  # all of its other workers get random points
    budget = ample(algorithm, 3000)
    optimizer = Optimizer(Problem([(0, 1)] * 5), algorithm, budget=budget, seed=1)
    running = list(optimizer.ask(workers))
    while running:
        tell(optimizer, running.pop(rng.integers(len(running))), bowl)
        running += optimizer.ask(1)
        assert len(running) == min(workers, budget - optimizer.evaluations)
    # 3,000 random points would do this well once in 2,000 tries.
    assert optimizer.result.f < 1e-3


def test_3_a_refused_tell_changes_nothing(algorithm):
    optimizer = Optimizer(CONSTRAINED, algorithm, budget=50, seed=1)
    a, b, c = optimizer.ask(3)
    optimizer.tell(a, 1.0, ineq=[0.0])
    before = fingerprint(optimizer)
    for what, f, ineq in [
        ([b, a], [1.0, 2.0], [0.0, 0.0]),
        ([b, 99], [1.0, 2.0], [0.0, 0.0]),
        ([b, b], [1.0, 2.0], [0.0, 0.0]),
        ([b, c], [1.0, 2.0, 3.0], [0.0, 0.0]),
        (b, 1.0, [0.0, 0.0]),
        (a, 1.0, [0.5]),
        (-1, 1.0, [0.0]),
    ]:
        with pytest.raises(ValueError, match="got"):
            optimizer.tell(what, f, ineq=ineq)
        assert fingerprint(optimizer) == before
    optimizer.tell([a, b, b.id], [1.0, 2.0, 2.0], ineq=[0.0, 0.0, 0.0])
    assert optimizer.history.f.tolist() == [1.0, 2.0]


@pytest.mark.not_for("Sweep", "FrontSearch")
def test_4_the_search_goes_on_from_the_points_that_were_run(algorithm):
    optimizer = Optimizer(SQUARE, algorithm, budget=150 if uses_models(algorithm) else 600, seed=1)
    asked = []
    while not optimizer.done:
        batch = optimizer.ask()
        ran = batch.x.round(2)
        optimizer.tell(batch, bowl(ran), x=ran)
        asked.append(batch.x)
    np.testing.assert_array_equal(optimizer.history.x, np.concatenate(asked).round(2))
    assert optimizer.result.f <= 2.1e-4


@pytest.mark.not_for("Sweep", "FrontSearch")
def test_5_the_search_leaves_a_region_that_crashes(algorithm):
    def crashing(x):
        return np.where(x[..., 0] < 0.4, -np.inf, bowl(x))

    budget = ample(algorithm, 2000)
    optimizer = finish(Optimizer(SQUARE, algorithm, budget=budget, seed=1), crashing)
    assert optimizer.result.f == pytest.approx(0.01, abs=1e-3)
    share = 0.75 if uses_models(algorithm) else 0.6  # models feel their way along the very edge
    assert 0 < optimizer.result.failures == optimizer.history.failed.sum() < share * budget
    assert optimizer.evaluations == budget


@pytest.mark.not_for("Sweep")  # its first batch takes the whole budget
def test_5_a_retry_costs_budget_but_does_not_disturb_the_search(algorithm):
    smooth = finish(Optimizer(SQUARE, algorithm, budget=150, seed=1))
    bumpy = Optimizer(SQUARE, algorithm, budget=150, seed=1)
    first = bumpy.ask()
    tell(bumpy, first[1:], bowl)
    bumpy.fail(first[0], "node lost", retry=True)
    (again,) = bumpy.ask()
    assert again.id == len(first)
    assert again.params == first[0].params
    tell(bumpy, again, bowl)
    after = len(first) + 1
    np.testing.assert_array_equal(
        bumpy.ask().x, smooth.history.x[after - 1 :][: len(bumpy.pending)]
    )
    assert (bumpy.evaluations, bumpy.failures) == (after, 1)


def test_6_the_budget_counts_pending_candidates(algorithm):
    optimizer = Optimizer(SQUARE, algorithm, budget=10, seed=1)
    batch = optimizer.ask(8)
    optimizer.fail(batch[:3], retry=True)
    assert (len(optimizer.ask(8)), len(optimizer.ask(1)), len(optimizer.ask())) == (2, 0, 0)
    assert (optimizer.evaluations, optimizer.done) == (3, False)
    tell(optimizer, optimizer.pending, bowl)
    assert (optimizer.evaluations, optimizer.status) == (10, Status.BUDGET_SPENT)


@pytest.mark.not_for("Sweep")
def test_7_every_kind_of_variable_stays_legal(algorithm):
    def to_the_edges(x):
        return -x[..., 0] + np.log(x[..., 1]) - x[..., 2] + x[..., 3] + x[..., 5]

    optimizer = finish(
        Optimizer(MIXED, algorithm, budget=ample(algorithm, 3000), seed=1), to_the_edges
    )
    x = optimizer.history.x
    assert ((x >= MIXED.lower) & (x <= MIXED.upper)).all()
    assert set(x[:, 2]) <= set(range(-2, 8))
    assert set(x[:, 3]) <= {0, 1, 2}
    assert optimizer.result.params["unbounded"] < 1  # outside its start range
    assert optimizer.result.params["log"] < 1e-5


@pytest.mark.parametrize("n", [None, 1, 50])
def test_7_a_discrete_space_is_used_up_without_a_repeat(algorithm, n):
    problem = Problem([Integer(0, 11), Choice(list("abcde")), (2, 2), Integer(-1, 1)])
    optimizer = Optimizer(problem, algorithm, budget=1000, seed=1)
    optimizer.add([0, 0, 2, 0], 5.0)
    optimizer.enqueue([[0, 0, 2, 0], [3, 3, 2, 1], [3, 3, 2, 1]])
    while not optimizer.done:
        batch = optimizer.ask(n)
        assert len(batch) == min(n, 179 - optimizer.evaluations) if n else batch
        tell(optimizer, batch, bowl)
    assert len(np.unique(optimizer.history.x, axis=0)) == len(optimizer.history) == 180
    assert optimizer.history.x[1].tolist() == [3, 3, 2, 1]
    assert optimizer.status is Status.SPACE_EXHAUSTED


@pytest.mark.not_for(*SPECIALISTS)
def test_7_a_large_discrete_space_is_searched_not_swept(algorithm):
    optimizer = Optimizer(Problem([Integer(-50, 50)] * 4), algorithm, budget=4000, seed=1, target=0)
    finish(optimizer, lambda x: ((x - 17) ** 2).sum(axis=-1))
    assert optimizer.result.f <= 2
    assert len(np.unique(optimizer.history.x, axis=0)) == optimizer.evaluations


def test_8_the_callers_arrays_are_left_alone(algorithm):
    optimizer = Optimizer(CONSTRAINED, algorithm, budget=200)
    x, f, ineq = np.full((2, 3), 0.5), np.array([1.0, np.inf]), np.zeros((2, 1))
    optimizer.add(x, f, ineq=ineq)
    optimizer.enqueue(x)
    assert f.tolist() == [1.0, np.inf]
    x[:], f[:], ineq[:] = 0.25, -9, 9
    batch = optimizer.ask(2)
    assert (batch.x == 0.5).all()
    optimizer.tell(batch, f, ineq=ineq, x=x)
    x[:], f[:], ineq[:] = 0, 0, 0
    history = finish(optimizer, cut_bowl).history
    assert history.x[:4, 0].tolist() == [0.5, 0.5, 0.25, 0.25]
    np.testing.assert_array_equal(history.f[:4], [1, np.nan, -9, -9])


@pytest.mark.not_for("FrontSearch")  # its global model magnifies the shift's rounding at once
def test_9_units_do_not_matter(algorithm):
    low, width = np.array([0, -4096, 0]), np.array([2.0**-20, 2.0**13, 2.0**20])
    problem = Problem(np.column_stack([low, low + width]), ineq=1)
    unit = finish(Optimizer(CONSTRAINED, algorithm, budget=400, seed=1), cut_bowl)
    scaled = finish(
        Optimizer(problem, algorithm, budget=400, seed=1), lambda x: cut_bowl((x - low) / width)
    )
    # Models magnify the rounding of the shift, once they have converged.
    rows = slice(40 if uses_models(algorithm) else None)
    np.testing.assert_allclose(
        (scaled.history.x[rows] - low) / width,
        unit.history.x[rows],
        atol=1e-6 if rows.stop else 1e-9,
    )
    assert scaled.result.f == pytest.approx(unit.result.f, abs=1e-8)


def work_of(optimizer, evaluations):
    """Count function calls: a measure of cost that does not depend on the machine's load."""
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        calls += event in ("call", "c_call")

    sys.setprofile(count)
    try:
        for _ in range(evaluations):
            tell(optimizer, optimizer.ask(1)[0], bowl)
            assert optimizer.result
    finally:
        sys.setprofile(None)
    return calls, len(pickle.dumps(snapshot_of(optimizer._run)))


@pytest.mark.not_for("Sweep")  # it proposes everything at once
def test_10_cost_and_state_do_not_grow_with_the_history(algorithm, rng):
    optimizer = Optimizer(SQUARE, algorithm, budget=10_000, seed=1)
    work_of(optimizer, 120)
    early_calls, early_bytes = work_of(optimizer, 200)
    old = rng.random((100_000, 2))
    optimizer._run.ledger.record(Rows([ADDED] * len(old), old, bowl(old)[:, None] + 1, {}, {}))
    while optimizer.evaluations < 2 * ample(algorithm, 1000):
        tell(optimizer, optimizer.ask(), bowl)
    late_calls, late_bytes = work_of(optimizer, 200)
    assert late_calls < 1.5 * early_calls
    # RacingCMAES is still filling its surface, which takes 3,200 samples here.
    assert late_bytes < (5 if isinstance(algorithm, RacingCMAES) else 2) * early_bytes


def test_maximising_mirrors_minimising(algorithm):
    low = finish(Optimizer(SQUARE, algorithm, budget=200, seed=1))
    problem = Problem([(0, 1)] * 2, maximize=True)
    high = finish(Optimizer(problem, algorithm, budget=200, seed=1), lambda x: -bowl(x))
    np.testing.assert_array_equal(high.history.x, low.history.x)
    assert high.result.f == -low.result.f


@pytest.mark.not_for(*SPECIALISTS)
def test_an_unbounded_slope_never_overflows(algorithm):
    problem = Problem([Real(-np.inf, np.inf, start=(0, 1e250))])
    optimizer = finish(
        Optimizer(problem, algorithm, budget=ample(algorithm, 3000), seed=1), lambda x: x[..., 0]
    )
    assert optimizer.result.f < -1e250
    assert optimizer.failures == 0


@pytest.mark.slow
@pytest.mark.not_for(*SPECIALISTS)
def test_a_thousand_variables_work(algorithm):
    optimizer = finish(Optimizer(Problem([(0, 1)] * 1000), algorithm, budget=1000, seed=1))
    assert optimizer.result.f < 0.95 * optimizer.history.f[:10].min()


def test_a_problem_with_nothing_free_is_run_once(algorithm):
    optimizer = finish(Optimizer(Problem([(2, 2), Integer(3, 3)]), algorithm, budget=9))
    assert optimizer.history.x.tolist() == [[2, 3]]

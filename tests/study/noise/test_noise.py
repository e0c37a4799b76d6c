"""The rules, and an honest result, for every algorithm on a noisy problem."""

import numpy as np
import pytest

import askopt
from askopt import InputError, Integer, Optimizer, Problem, Status
from tests.support import bowl, fingerprint, pass_through_codec

NOISY = Problem([(0, 1)] * 2, noisy=True)
NOISE = np.random.default_rng(1).standard_normal(100_003)


def tell(optimizer, what, deviation=0.05):
    seeds = what.seeds if isinstance(what, askopt.Batch) else what.seed
    optimizer.tell(what, bowl(what.x) + deviation * NOISE[seeds % len(NOISE)])


def finish(optimizer, n=None, deviation=0.05):
    while not optimizer.done:
        tell(optimizer, optimizer.ask(n), deviation)
    return optimizer.result


@pytest.mark.parametrize("how", ["add", "tell"])
def test_a_steady_point_beats_one_lucky_sample(algorithm, how):
    optimizer = Optimizer(Problem([(0, 1)], noisy=True), algorithm, budget=100)
    x, f = [0.1, 0.9] * 3, [0, 4, 10, 4, 10, 4]
    if how == "add":
        optimizer.add(x, f)
    else:
        optimizer.tell(optimizer.ask(6), f, x=x)
    result = optimizer.result
    assert (result.x[0], result.f, result.samples, result.interval) == (0.9, 4, 3, (4, 4))
    assert result.best_group.tolist() == [[0.9], [0.1]]
    assert not result.confirmed
    assert "provisional" in str(result)


@pytest.mark.slow
@pytest.mark.not_for("FrontSearch")
def test_the_result_comes_from_the_last_samples_alone(algorithm):
    optimizer = Optimizer(NOISY, algorithm, budget=1500, seed=1)
    result = finish(optimizer)
    x, f = optimizer.history.x[-result.samples :], optimizer.history.f[-result.samples :]
    # Here the default names one contender, which gets the whole reserve. t is t(0.95; samples - 1).
    alone = isinstance(algorithm, askopt.Auto | askopt.StochasticTrustRegion)
    samples, t = (150, 1.65514) if alone else (50, 1.67655)
    assert (result.confirmed, result.samples, result.evaluations) == (True, samples, 1500)
    assert (x == result.x).all()
    assert (result.best_group[0] == result.x).all()
    assert result.f == pytest.approx(f.mean())
    margin = t * f.std(ddof=1) / np.sqrt(samples)
    assert result.interval == pytest.approx((f.mean() - margin, f.mean() + margin), rel=1e-4)
    assert bowl(result.x) < 0.07  # a random point has 0.25


@pytest.mark.not_for("FrontSearch")
def test_neither_the_order_of_tells_nor_a_look_at_the_result_leaves_a_trace(algorithm, rng):
    ordered = finish(Optimizer(NOISY, algorithm, budget=400, seed=1, reserve=120))
    optimizer = Optimizer(NOISY, algorithm, budget=400, seed=1, reserve=120)
    while not optimizer.done:
        batch = optimizer.ask()
        for row in rng.permutation(len(batch)):
            assert not optimizer.ask()
            tell(optimizer, batch[row])
        assert optimizer.result
    history = optimizer.history
    np.testing.assert_array_equal(history.x[np.argsort(history.id)], ordered.history.x)
    assert optimizer.result.interval == ordered.interval


@pytest.mark.slow
@pytest.mark.parametrize("workers", [7, 1000])
@pytest.mark.not_for("FrontSearch")
def test_workers_stay_busy_to_the_end(algorithm, workers, rng):
    optimizer = Optimizer(NOISY, algorithm, budget=900, seed=1)
    running = list(optimizer.ask(workers))
    while running:
        candidate = running.pop(rng.integers(len(running)))
        if rng.random() < 0.1:
            optimizer.fail(candidate, retry=bool(candidate.id % 2))
        else:
            tell(optimizer, candidate)
        running += optimizer.ask(1)
        assert len(running) == min(workers, 900 - optimizer.evaluations)
    assert optimizer.result.confirmed == (workers == 7)


def test_the_codec_resumes_in_the_middle_of_replications(algorithm):
    plain, coded = (Optimizer(NOISY, algorithm, budget=200, seed=1) for _ in range(2))
    while not plain.done:
        for optimizer in (plain, coded):
            optimizer.ask(5)
            tell(optimizer, optimizer.pending[:4])
        pass_through_codec(coded)
    assert fingerprint(coded) == fingerprint(plain)


@pytest.mark.slow
def test_the_interval_holds_the_true_value_nine_times_in_ten():
    results = [
        finish(Optimizer(NOISY, askopt.SRDE(population=50), budget=400, seed=seed), deviation=0.3)
        for seed in range(400)
    ]
    assert 0.86 < np.mean([r.interval[0] <= bowl(r.x) <= r.interval[1] for r in results]) < 0.94
    assert abs(np.mean([r.f - bowl(r.x) for r in results])) < 0.015
    assert np.mean([r.history.f.min() - bowl(r.x) for r in results]) < -0.5  # the curse it avoids


def test_the_race_finds_the_best_of_a_few_designs():
    problem = Problem([Integer(0, 7)], ineq=1, maximize=True, noisy=True)
    rng = np.random.default_rng(1)

    def design(x):
        return x[0] + rng.normal(0, 1), [x[0] - 5.5 + rng.normal(0, 0.5)]

    for seed in range(5):
        result = askopt.minimize(design, problem, budget=900, reserve=600, seed=seed)
        assert (result.params, result.feasible) == ({"x0": 5}, True)
        assert result.best_group.tolist() == [[5]]


@pytest.mark.parametrize("common", [True, False])
def test_the_race_shares_new_seeds_if_the_algorithm_shares_seeds(common):
    algorithm = askopt.Resample(askopt.DE(population=10), 2, common_seeds=common)
    optimizer, batches = Optimizer(NOISY, algorithm, budget=148, reserve=48, seed=1), []
    while batch := optimizer.ask():
        batches.append(batch.seeds.tolist())
        tell(optimizer, batch)
    *search, four, two, winner = map(set, batches)
    assert [len(four), len(two), len(winner)] == ([4, 8, 16] if common else [16, 16, 16])
    assert len(set().union(*search, four, two, winner)) == (2 + 28 if common else 148)


@pytest.mark.parametrize("budget", [1, 9, 10, 25])
def test_small_budgets(algorithm, budget):
    result = finish(Optimizer(NOISY, algorithm, budget=budget, seed=1))
    assert (result.evaluations, result.confirmed) == (budget, budget >= 10)
    assert result.interval[0] < result.f < result.interval[1]


def test_without_a_reserve_the_algorithm_gets_the_whole_budget():
    result = finish(Optimizer(NOISY, askopt.RacingCMAES(), budget=300, reserve=0, seed=1))
    assert len(np.unique(result.history.x, axis=0)) == 300
    assert (result.samples, result.interval, result.confirmed) == (1, (-np.inf, np.inf), False)
    with pytest.raises(InputError, match="reserve must be a whole number from 0 to 299, got 300"):
        Optimizer(NOISY, budget=300, reserve=300)


def test_the_search_goes_on_into_the_reserve_until_something_succeeds():
    optimizer = Optimizer(NOISY, askopt.DE(population=10), budget=50, reserve=30, seed=1)
    for _ in range(3):
        optimizer.fail(optimizer.ask())
    assert (finish(optimizer).samples, optimizer.evaluations) == (10, 50)


def test_a_lucky_sample_does_not_reach_the_target_but_an_interval_does():
    assert finish(Optimizer(NOISY, budget=500, target=0, seed=1)).status is Status.BUDGET_SPENT
    result = finish(
        Optimizer(NOISY, askopt.Resample(askopt.DE(population=10), 8), target=0.05, seed=1)
    )
    assert (result.status, result.confirmed) == (Status.TARGET_REACHED, True)
    assert bowl(result.x) < 0.05


def test_the_luckiest_of_many_intervals_does_not_reach_the_target():
    algorithm = askopt.Resample(askopt.DE(population=10), 5)
    optimizer = Optimizer(NOISY, algorithm, budget=1000, target=-0.2, seed=1)
    while batch := optimizer.ask():
        optimizer.tell(batch, NOISE[batch.seeds % len(NOISE)])
    assert optimizer.result.status is Status.BUDGET_SPENT


def test_the_largest_float_as_a_penalty_overflows_nothing():
    optimizer, largest = Optimizer(Problem([(0, 1)], noisy=True)), np.finfo(float).max
    optimizer.add([0.1] * 4 + [0.9] * 2, [largest, largest, largest, 0, largest, largest])
    assert (optimizer.result.x[0], optimizer.result.f) == (0.1, pytest.approx(0.75 * largest))


def test_an_exact_problem_has_no_interval():
    result = askopt.minimize(bowl, [(0, 1)], budget=5)
    assert (result.samples, result.interval, result.best_group.tolist()) == (1, None, [[*result.x]])

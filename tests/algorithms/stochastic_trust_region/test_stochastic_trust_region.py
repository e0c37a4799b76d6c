import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import askopt
from askopt import Choice, Integer, Optimizer, Problem, StochasticTrustRegion, testing
from askopt import operators as ops
from tests.support import fingerprint, pass_through_codec

BOX = [(-5, 5)] * 3
NOISY = Problem(BOX, noisy=True)


def day(x, luck):
    """Its mean is least at 1, and the luck of the day moves it far more than a step does."""
    return ((x - 1 + 0.3 * luck.normal(size=len(x))) ** 2).sum() + 5 * luck.normal()


def regret(result):
    return ((result.x - 1) ** 2).sum()


def run(fun=day, problem=NOISY, budget=200, seed=1, workers=None, algorithm=None, **options):
    optimizer = Optimizer(
        problem, algorithm or StochasticTrustRegion(), budget=budget, seed=seed, **options
    )
    running = list(optimizer.ask(workers))
    while running:
        candidate = running.pop(min(len(running) - 1, len(optimizer.history) % 3))
        if (outputs := fun(candidate.x, np.random.default_rng(candidate.seed))) is None:
            optimizer.fail(candidate)
        else:
            f, ineq = outputs if isinstance(outputs, tuple) else (outputs, None)
            optimizer.tell(candidate, f, ineq=ineq)
        running += optimizer.ask(workers and 1)
    return optimizer.result


@pytest.mark.parametrize("workers", [None, 6])
def test_common_seeds_find_the_optimum_through_large_noise(workers):
    result = run(workers=workers, x0=[-4, 4, -3])
    assert regret(result) < 0.15
    assert result.confirmed


def test_it_copes_with_a_simulator_that_ignores_the_seed():
    luck = np.random.default_rng(1)
    assert regret(run(lambda x, _: day(x, luck), budget=400, x0=[-4, 4, -3])) < 1


def test_a_generous_range_does_not_hide_an_optimum_near_its_bound():
    def project(x, luck):  # the longest of some tasks, and the cost of hurrying each
        return (x * luck.exponential(size=len(x))).max() + (1 / x).sum()

    result = run(project, Problem([(0.01, 100)] * 6, noisy=True), budget=400, x0=[8] * 6)
    luck = np.random.default_rng(1)
    assert np.mean([project(result.x, luck) for _ in range(2000)]) < 9  # 7.7 at best, 20 at first


def test_each_batch_runs_all_its_points_under_the_same_new_seeds():
    optimizer, used, counts = Optimizer(NOISY, budget=500, reserve=0, seed=1), set(), []
    while len(batch := optimizer.ask()) and optimizer.evaluations < 400:
        seeds, runs = np.unique(batch.seeds, return_counts=True)
        assert len(set(runs)) == 1
        assert runs[0] > 1
        assert used.isdisjoint(seeds)
        used.update(seeds)
        counts.append(len(seeds))
        optimizer.tell(batch, [day(c.x, np.random.default_rng(c.seed)) for c in batch])
    assert max(counts[:3]) < max(counts[-3:])


def test_a_noisy_constraint_is_kept_with_a_margin():
    def cut(x, luck):
        return day(x, luck), [x.sum() + 0.3 * luck.normal()]

    problem = Problem(BOX, ineq=1, noisy=True)
    bold, careful = (
        run(cut, problem, algorithm=StochasticTrustRegion(margin=margin)) for margin in (0, 6)
    )
    assert regret(bold) < 3.4  # 3 on the constraint
    assert careful.x.sum() < min(bold.x.sum() - 0.1, 0)


def test_an_exact_constraint_is_met_exactly():
    result = run(lambda x, luck: (day(x, luck), [x @ x - 1]), Problem(BOX, ineq=1, noisy=True))
    assert result.feasible
    assert regret(result) < (np.sqrt(3) - 1) ** 2 + 0.1


@pytest.mark.parametrize("rule", ["x0 + x1 + x2 == 0", "x0 + x1 + x2 <= 0"])
def test_it_slides_along_a_requirement(rule):
    result = run(problem=Problem(BOX, require=[rule], noisy=True), x0=[-4, 4, 0])
    assert regret(result) < 3.2
    assert result.history.x.sum(axis=1).max() < 1e-8


@pytest.mark.parametrize("penalty", [None, 1e300])
def test_it_slides_along_crashes_and_penalties(penalty):
    def fragile(x, luck):
        return penalty if x[0] + x[1] > 0 or luck.random() < 0.05 * (not penalty) else day(x, luck)

    assert regret(run(fragile, budget=300, x0=[-4, 2, -3])) < 2.6  # 2 on the edge


def test_integers_and_choices():
    problem = Problem([Integer(-30, 30), (-5, 5), Choice(list("abcde"))], noisy=True)
    result = run(problem=problem, x0=[20, -3, 4])
    assert (result.x[0], result.x[2]) == (1, 1)
    assert regret(result) < 0.1


def test_a_far_point_wins_its_comparison_across_a_plateau():
    def well(x, luck):
        return -3 * (x[0] > 2.5) + x[1] ** 2 + 5 * luck.normal()

    problem = Problem(BOX[:2], noisy=True)
    assert sum(run(well, problem, 300, seed, x0=[-5, 1]).x[0] > 2.5 for seed in range(4)) >= 3


def test_a_better_point_from_outside_takes_over_and_a_lucky_one_does_not():
    for depth, expected in ((2, 4), (-2, -4)):
        problem = Problem([(-5, 5)], noisy=True)
        optimizer = Optimizer(problem, StochasticTrustRegion(), budget=150, seed=1, x0=[-4])
        while batch := optimizer.ask():
            x = batch.x[:, 0]
            wells = np.minimum(np.abs(x + 4), 100 * np.abs(x - 4) - depth)
            optimizer.tell(batch, wells + np.sin(batch.seeds))
            if len(optimizer.history) == len(batch):
                optimizer.add([4.0], [-100.0])
        assert optimizer.result.x[0] == pytest.approx(expected, abs=0.3)


def test_units_do_not_matter():
    plain = run(budget=60)
    other = run(
        lambda x, luck: 1e9 * day(1e6 * x, luck) + 1e10,
        Problem([(-5e-6, 5e-6)] * 3, noisy=True),
        budget=60,
    )
    np.testing.assert_allclose(1e6 * other.history.x, plain.history.x, atol=1e-2)


def test_it_resumes_exactly_with_batches_out():
    problem = Problem([(-5, 5), Integer(0, 9), Choice(list("abc"))], noisy=True)
    plain, coded = (Optimizer(problem, budget=90, seed=1) for _ in range(2))
    while not plain.done:
        for optimizer in (plain, coded):
            optimizer.ask(9)
            for candidate in optimizer.pending[:8]:
                optimizer.tell(candidate, day(candidate.x, np.random.default_rng(candidate.seed)))
        pass_through_codec(coded)
    assert fingerprint(coded) == fingerprint(plain)


VARIABLES = [(-5, 5), Integer(0, 1), Integer(1, 99, log=True), Choice(list("abc")), (0, 1e-9)]


@settings(max_examples=15)
@given(
    variables=st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=4),
    size=st.sampled_from([0, 1e-200, 1, 1e305]),
    crashes=st.sampled_from([0, 0.6]),
    workers=st.sampled_from([None, 5]),
    constrained=st.booleans(),
)
def test_any_problem_runs_to_the_end(variables, size, crashes, workers, constrained):
    def odd(x, luck):
        f = size * np.sin(x.sum() + luck.normal())
        return None if luck.random() < crashes else (f, [-f] if constrained else None)

    problem = Problem(variables, ineq=int(constrained), noisy=True)
    result = run(odd, problem, 60, workers=workers, max_initial_failures=None)
    assert result.evaluations == 60


@pytest.mark.slow
def test_it_keeps_the_rules_of_an_algorithm():
    algorithm = StochasticTrustRegion(model=ops.CommonSeedSplines(points=30, rounds=1))
    assert testing.check_algorithm(algorithm) is None


def test_a_radius_that_is_too_wide_is_refused():
    with pytest.raises(askopt.InputError, match="radius"):
        StochasticTrustRegion(radius=0.4)

import random

import numpy as np
import optproblems.cec2005
import pytest
from scipy import optimize, stats

from askopt import CoolingEA, Memetic, Restart, minimize
from askopt.benchmarks import cec2005, quartic, rastrigin, rosenbrock, sphere, spring, with_noise
from askopt.benchmarks.bare_loop import objective_values
from askopt.benchmarks.molina import restart_gains
from askopt.benchmarks.store import Run
from askopt.cli.bench import EXPERIMENTS


def test_the_classic_functions(rng):
    x = rng.uniform(-3, 3, (5, 20))
    np.testing.assert_allclose(rosenbrock()(x)[0], optimize.rosen(x.T))
    assert sphere(2)([3, 4])[0] == 25
    assert rastrigin(2)([0.5, 2])[0] == pytest.approx(20.25 + 4)
    assert [b(b.solution)[0] for b in (sphere(), rastrigin(), rosenbrock())] == [0, 0, 0]


def test_a_quartics_optimum_is_the_global_one():
    benchmark = quartic(1, size=3)
    found = optimize.differential_evolution(
        lambda x: -benchmark(x)[0], [(-20, 20)] * 3, rng=1, popsize=40
    )
    assert benchmark.optimum == pytest.approx(-found.fun) == benchmark(benchmark.solution)[0]
    assert benchmark.optimum != quartic(2, size=3).optimum


@pytest.mark.parametrize(("common", "deviations"), [(False, [0.1, 0.9]), (True, [0.5, 0.5])])
def test_the_noise_models(common, deviations):
    noisy = with_noise(sphere(1), 0.1, common=common, seed=1)
    f = noisy(np.tile([[1], [3]], (2000, 1)))[0].reshape(-1, 2)
    assert noisy.problem.noisy
    assert stats.kstest(((f - [1, 9]) / deviations).ravel(), stats.norm().cdf).pvalue > 0.001


def test_noise_leaves_the_constraints_alone():
    exact = spring()
    np.testing.assert_array_equal(
        with_noise(exact, 0.1)(exact.solution)[1], exact(exact.solution)[1]
    )


@pytest.mark.parametrize("number", range(1, 26))
def test_cec2005_has_its_optimum_at_its_solution(number):
    benchmark = cec2005(number)
    assert benchmark([benchmark.solution] * 2)[0] == pytest.approx(
        [benchmark.optimum] * 2, abs=1e-8
    )
    assert np.isinf(benchmark.problem.upper).all() == (number in (7, 25))
    benchmark.problem.points(benchmark.solution)


@pytest.mark.parametrize("number", [11, 15, 18, 21, 24])
def test_the_quicker_weierstrass_changes_no_value(number, rng):
    x = rng.uniform(-0.5, 0.5, (5, 10))
    random.seed(1)
    original = getattr(optproblems.cec2005, f"F{number}")(10)
    expected = [original.objective_function(point) for point in x.tolist()]
    random.seed(1)
    np.testing.assert_allclose(cec2005(number)(x)[0], expected, rtol=1e-12)


@pytest.mark.parametrize("algorithm", [CoolingEA(), Memetic(), Restart(Memetic(), patience=99)])
def test_the_bare_loop_repeats_the_optimizer(algorithm):
    benchmark = cec2005(9)
    result = minimize(benchmark, benchmark.problem, algorithm, budget=1501, seed=3)
    values = np.concatenate(list(objective_values(algorithm, benchmark, 1501, 3)))
    np.testing.assert_array_equal(values, result.history.f)


def outcomes(name, problem, budget):
    run = Run(name, problem, 0, budget)
    return {problem: [EXPERIMENTS[name].perform(run) | run._asdict()]}


def test_memetic_solves_f1_within_twice_the_papers_evaluations():
    assert EXPERIMENTS["memetic"].report(outcomes("memetic", "f01", 100_000)).endswith("met |")


@pytest.mark.parametrize(
    ("name", "problem", "figure"),
    [
        ("memetic", "f02", "(36,817)"),
        ("cooling", "rastrigin", "(10.16)"),
        ("grouping", "eqeq-25", "(8.05)"),
    ],
)
def test_a_run_that_is_too_short_is_reported_as_a_miss(name, problem, figure):
    report = EXPERIMENTS[name].report(outcomes(name, problem, 1000))
    assert figure in report
    assert "MISSED" in report


def test_restarts_are_set_beside_plain_runs():
    results = {name: outcomes(name, "f09", 100) for name in ("memetic", "memetic-restart")}
    assert "| f09 " in restart_gains(results)
    assert not restart_gains({"memetic": results["memetic"]})

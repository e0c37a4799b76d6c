import numpy as np
import pytest
from scipy import optimize, stats

from askopt.benchmarks import quartic, rastrigin, rosenbrock, sphere, spring, with_noise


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

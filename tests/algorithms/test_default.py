"""TrustRegion, CMAES, AxisSearch and Auto, on problems whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import askopt
from askopt import Choice, Integer, Optimizer, Problem, Status, benchmarks, minimize
from askopt import operators as ops
from askopt.algorithms.cmaes.algorithm import _folded, unfolded
from askopt.algorithms.cmaes.gaussian import rates_for
from askopt.core.scaling import Scaling
from tests.support import tell


def reaches(fun, problem, target, budget, algorithm=None, seed=1):
    result = minimize(fun, problem, algorithm, budget=budget, seed=seed, target=target)
    assert result.status is Status.TARGET_REACHED, result
    return result


def ellipsoid(size, condition):
    turn = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    return lambda x: np.geomspace(1, condition, size) @ (turn @ (x - 1)) ** 2


def rastrigin(x):
    return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("number", "budget"), [(4, 80), (5, 80), (7, 150), (10, 150), (14, 900)])
def test_constrained_problems_take_few_evaluations(number, budget, seed):
    g = benchmarks.cec2006(number)
    assert reaches(g, g.problem, g.optimum + 1e-4, budget, seed=seed).found_by == "TrustRegion"


def test_rounded_outputs_crashes_and_odd_units():
    beam, units = benchmarks.welded_beam(), 10.0 ** np.arange(-9, 12, 3)

    def rough(x):
        f, ineq, _ = beam(x)
        printed = np.array([float(f"{y:.5e}") for y in (f, *ineq)])
        return np.nan if int(x[0] * 1e9) % 10 == 0 else printed[0], printed[1:] * units[: len(ineq)]

    reaches(rough, beam.problem, 1.001 * beam.optimum, 150)


def test_an_optimum_on_the_slanted_edge_of_a_crash():
    reaches(lambda x: x @ x if x.sum() > 1 else np.nan, [(-1, 2)] * 4, 0.251, 300)


def test_integers_and_choices():
    vessel = benchmarks.pressure_vessel()
    reaches(vessel, vessel.problem, 1.0001 * vessel.optimum, 400)
    costs = np.random.default_rng(1).permutation(24).reshape(4, 6)
    problem = Problem([Choice(range(6))] * 4 + [Integer(-99, 99), (0, 1)])

    def mixed(x):
        return (
            costs[range(4), x[:4].astype(int)].sum() + (x[4] - 17.2) ** 2 + (x[5] - x[0] / 9) ** 2
        )

    reaches(mixed, problem, costs.min(axis=1).sum() + 0.041, 1500)


def test_a_hundred_variables():
    reaches(lambda x: (x - 1) @ (x - 1), [(-5, 5)] * 100, 1e-4, 400)


def test_the_budget_passes_to_whoever_gains_and_the_result_says_so():
    result = reaches(rastrigin, [(-5, 5)] * 7, 1e-6, 3000)
    assert "AxisSearch" in result.found_by
    assert {"TrustRegion", "AxisSearch", "CMAES"} <= set(result.history.source)
    steps = reaches(lambda x: np.floor(30 * ellipsoid(4, 100)(x) ** 0.5), [(-5, 5)] * 4, 0, 4000)
    assert steps.found_by == steps.history.source[-1]


def test_eight_workers_need_far_fewer_rounds():
    g = benchmarks.cec2006(9)
    optimizer, rounds = Optimizer(g.problem, budget=999, seed=1, target=g.optimum + 1e-4), 0
    while not optimizer.done:
        tell(optimizer, optimizer.ask(8), lambda x: g(x)[:2])
        rounds += 1
    assert rounds < reaches(g, g.problem, g.optimum + 1e-4, 999).evaluations / 2


def test_under_noise_it_beats_a_population_method():
    def shortfall(algorithm):
        truth = benchmarks.quartic(3, size=4)
        noisy = benchmarks.with_noise(truth, 0.25, seed=1)
        result = minimize(noisy, noisy.problem, algorithm, budget=6000, seed=1, vectorized=True)
        return 1 - truth(result.x)[0] / truth.optimum

    assert shortfall(None) < min(0.01, shortfall(askopt.SRDE()))


def test_noisy_constraints():
    rng = np.random.default_rng(1)

    def noisy(x):
        return (x * x).sum(axis=1) + rng.normal(0, 0.3, len(x)), 2 - x.sum(axis=1) + rng.normal(
            0, 0.05, len(x)
        )

    result = minimize(
        noisy, Problem([(-5, 5)] * 2, ineq=1, noisy=True), budget=4000, seed=1, vectorized=True
    )
    assert result.x.sum() > 1.97
    assert result.x @ result.x < 2.3


def test_the_model_finds_a_sparse_curvature_from_few_points(rng):
    steps, t = rng.normal(size=(30, 10)), rng.normal(size=10)  # a full quadratic has 65 terms

    def outputs(z):
        return np.stack(
            [3 * z[..., 0] * z[..., 1] + z[..., 2] ** 2 + z[..., 5], z.sum(axis=-1)], -1
        )

    memory = None
    for _ in range(8):
        surfaces, memory = ops.SparseQuadratic().fit(steps, outputs(steps), np.eye(10), 1.0, memory)
    changes, gradients = surfaces.at(t)
    np.testing.assert_allclose(changes, outputs(t), atol=0.02)
    numerical = [(surfaces.at(t + 1e-6 * e)[0] - changes) / 1e-6 for e in np.eye(10)]
    np.testing.assert_allclose(gradients.T, numerical, atol=1e-4)


def test_the_model_finds_the_noise(rng):
    steps, memory = rng.normal(size=(60, 3)), None
    changes = (steps * steps).sum(axis=1, keepdims=True) + rng.normal(0, 1e-3, (60, 1))
    for _ in range(30):
        surfaces, memory = ops.SparseQuadratic().fit(steps, changes, np.eye(3), 1.0, memory)
    assert surfaces.noise[0] == pytest.approx(1e-3, rel=0.4)


def test_trust_region_as_a_local_search():
    fun, memetic = ellipsoid(4, 1e3), askopt.Memetic(local_search=askopt.TrustRegion())
    reaches(fun, [(-5, 5)] * 4, 1e-8, 500, memetic)
    assert minimize(fun, [(-5, 5)] * 4, askopt.Memetic(), budget=500, seed=1).f > 1e-2


def test_a_quadratic_surrogate_beats_the_nearest_neighbour():
    def best(**surrogate):
        algorithm = askopt.ASRES(parents=8, offspring=60, **surrogate)
        return minimize(ellipsoid(5, 100), [(-5, 5)] * 5, algorithm, budget=400, seed=1).f

    assert best(surrogate=ops.QuadraticRegression()) < best() / 10


def test_cmaes_has_the_tutorials_rates():
    rates = rates_for(10, 10)
    assert (rates.mu_eff, rates.c_1, rates.c_sigma) == pytest.approx(
        (3.167, 0.01528, 0.2844), rel=1e-3
    )
    assert rates.c_1 + rates.c_mu * rates.weights.sum() == pytest.approx(0, abs=1e-12)


def test_cmaes_learns_a_rotated_ellipsoid():
    reaches(ellipsoid(10, 1e6), [(-5, 5)] * 10, 1e-8, 6500, askopt.CMAES())


def test_cmaes_restarts_with_growing_populations():
    optimizer, sizes = Optimizer(Problem([(-5, 5)] * 2), askopt.CMAES(), budget=4000, seed=1), []
    while not optimizer.done:
        sizes.append(len(batch := optimizer.ask()))
        optimizer.tell(batch, [rastrigin(x) for x in batch.x])
    assert list(dict.fromkeys(sizes))[:3] == [6, 12, 24]


def test_cmaes_with_constraints_and_integers():
    g = benchmarks.cec2006(7)
    reaches(g, g.problem, g.optimum + 1e-3, 8000, askopt.CMAES())
    problem = Problem([Integer(-20, 20)] * 4 + [(-5, 5)] * 2)
    weights = np.array([1e-3] * 4 + [1e3] * 2)  # the reals converge long before the integers matter
    reaches(lambda x: weights @ (x - 3) ** 2, problem, 1e-6, 3000, askopt.CMAES(restarts=False))


@given(st.floats(0, 1), st.floats(-50, 50))
def test_the_fold_stays_in_bounds_and_can_be_undone(x, drawn):
    space = Scaling(Problem([(0, 1)])).space
    assert _folded(unfolded(np.array([[x]]), space), space)[0, 0] == pytest.approx(x, abs=1e-15)
    assert _folded(np.array([[drawn]]), space) == pytest.approx(
        _folded(np.array([[drawn + 2.2]]), space), abs=1e-9
    )


def test_axis_search_solves_a_separable_rugged_function():
    reaches(rastrigin, [(-5, 5)] * 6, 0.01, 1000, askopt.AxisSearch())

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import askopt
from askopt import Integer, Optimizer, Problem, benchmarks, minimize
from askopt.algorithms.cmaes.folding import folded, unfolded
from askopt.algorithms.cmaes.gaussian import rates_for
from askopt.core.scaling import Scaling
from tests.support import ellipsoid, rastrigin, reaches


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
    assert folded(unfolded(np.array([[x]]), space), space)[0, 0] == pytest.approx(x, abs=1e-15)
    assert folded(np.array([[drawn]]), space) == pytest.approx(
        folded(np.array([[drawn + 2.2]]), space), abs=1e-9
    )


def batch_sizes(algorithm, size, count=60):
    optimizer, sizes = Optimizer(Problem([(0, 1)] * size), algorithm, seed=1), []
    for _ in range(count):
        sizes.append(len(batch := optimizer.ask()))
        optimizer.tell(batch, np.ones(len(batch)))
    return list(dict.fromkeys(sizes))


def test_growth_never_shrinks_a_population():
    assert batch_sizes(askopt.CMAES(population=500), 2) == [500]
    assert batch_sizes(askopt.CMAES(population=150), 2) == [150, 200]
    for population, first in ((None, 17), (40, 40)):
        inner = askopt.CMAES(population=population)
        sizes = batch_sizes(askopt.Restart(inner, patience=20, growth=1.2), 100, count=8)
        assert sizes[:2] == [first, round(1.2 * first)]


@attrs.frozen
class Impatient:
    def gives_up(self, progress):
        return True


@attrs.frozen
class Blind:
    def penalised(self, members, space, memory):
        return members.f, None

    def adapted(self, outputs, space, memory):
        return None


def test_the_restart_rule_and_the_constraint_handling_are_operators():
    assert batch_sizes(askopt.CMAES(restart_rule=Impatient()), 10, count=25) == [10, 20, 40]

    def last_x(algorithm):
        problem = Problem([(-1, 1)] * 2, ineq=1)
        return minimize(
            lambda x: (x @ x, 0.5 - x[0]), problem, algorithm, budget=300, seed=1
        ).history.x[-1]

    assert last_x(askopt.CMAES(constraints=Blind())) == pytest.approx([0, 0], abs=0.01)
    assert last_x(askopt.CMAES()) == pytest.approx([0.5, 0], abs=0.05)

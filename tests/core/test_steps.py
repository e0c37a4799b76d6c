import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt import Choice, InputError, Integer, Optimizer, Problem, Real, Status, Sweep, minimize
from askopt.core import Scaling
from tests.support import finish, reaches


def values_of(variable):
    optimizer = finish(Optimizer(Problem([variable]), budget=100, seed=1))
    assert optimizer.status is Status.SPACE_EXHAUSTED
    return sorted(optimizer.history.x[:, 0].tolist())


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0, 0.7, step=0.1), [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (Real(-0.25, 1, step=0.5), [-0.25, 0.25, 0.75]),
        (Real(1e-9, 3e-9, step=1e-9, log=True), [1e-9, 2e-9, 3e-9]),
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Integer(-3, 10, step=5), [-3, 2, 7]),
        (Integer(1, 30, log=True), list(range(1, 31))),
    ],
)
def test_a_stepped_space_is_used_up_with_the_values_that_a_person_would_write(variable, values):
    assert values_of(variable) == values


@given(st.integers(1, 10**6), st.integers(1, 50), st.booleans(), st.floats(0, 1))
def test_scaling_goes_there_and_back(low, step, log, share):
    scaling = Scaling(Problem([Integer(low, low + 1000 * step, step=step, log=log)]))
    x = scaling.to_user(np.array([[share]]))
    assert (x[0, 0] - low) % step == 0
    assert scaling.to_scaled(x) == pytest.approx(scaling.space.centred(np.array([[share]])))
    assert scaling.to_user(scaling.to_scaled(x)) == x


def test_a_log_integer_is_spread_and_searched_by_its_logarithm():
    problem = Problem([Integer(1, 10_000, log=True)] * 2 + [(0, 1)])
    assert 50 < np.median(Optimizer(problem, Sweep(), budget=200).ask().x[:, 0]) < 100
    reaches(lambda x: np.log(x[0] / 7) ** 2 + np.log(x[1] / 2000) ** 2 + x[2], problem, 1e-6, 40)


def test_an_ordered_catalogue_is_searched_like_integers():
    sizes, loads = np.geomspace(1, 40, 30).round(2), np.arange(1.0, 11)
    problem = Problem([Choice(sizes.tolist(), ordered=True)] * 10, ineq=1)

    def bars(x):
        return sizes[x.astype(int)].sum(), (loads / sizes[x.astype(int)]).sum() - 5

    assert minimize(bars, problem, budget=300, seed=1).f < 1.02 * np.sqrt(loads).sum() ** 2 / 5


def test_a_value_near_a_step_is_on_it_and_another_is_refused():
    optimizer = Optimizer(Problem([Real(0, 1, step=0.1)]))
    optimizer.add([0.1 + 0.2], 1.0)
    assert optimizer.result.params == {"x0": 0.3}
    with pytest.raises(InputError, match=r"whole steps of 0\.1"):
        optimizer.enqueue([0.35])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, step=0), "above 0"),
        (lambda: Real(0, 1, step=2), "at most the range"),
        (lambda: Real(0, np.inf, step=1), "finite"),
        (lambda: Real(0, 1, step=1e-20), "large enough"),
        (lambda: Integer(0, 9, step=0.5), "whole number"),
        (lambda: Integer(0, 9, log=True), "above 0 when log"),
        (lambda: Choice(["ab"], ordered="yes"), "True or False"),
    ],
)
def test_bad_steps_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()

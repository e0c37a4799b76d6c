import itertools
import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt import Choice, InputError, Integer, Problem, Real
from askopt.core.scaling import Scaling

GEAR = Problem({"width": (0.1, 2), "teeth": Integer(12, 60), "metal": Choice(["steel", "alloy"])})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem({"a": (2, 1)}), r"'a'.*low <= high, got \(2.0, 1.0\)"),
        (lambda: Problem([(0, np.nan)]), "'x0'.*high must be a number, got nan"),
        (lambda: Problem([("0", 1)]), "low must be a number, got '0'"),
        (lambda: Problem([(0, None)]), "high must be a number, got None"),
        (lambda: Problem((0, 1)), r"written \[\(low, high\)\]"),
        (lambda: Problem([(0, 1, 2)]), r"pair.*got \(0, 1, 2\)"),
        (lambda: Problem([]), "at least one variable"),
        (lambda: Problem("xy"), "variables must be a list or a dict"),
        (lambda: Problem({1: (0, 1)}), "name in variables must be text"),
        (lambda: Problem([(-1e308, 1e308)]), "needs a start range"),
        (lambda: Problem(itertools.repeat((0, 1))), "at most 100,000"),
        (lambda: Problem([(0, 1)], ineq=-1), "ineq must be a whole number from 0"),
        (lambda: Problem([(0, 1)], ineq=10**9), "ineq must be a whole number from 0 to 100,000"),
        (lambda: Problem([(0, 1)], ineq="stress"), "a count or a list of names, got 'stress'"),
        (lambda: Problem([(0, 1)], eq=["a", "a"]), "got 'a' twice"),
        (lambda: Problem([(0, 1)], eq=2, eq_tolerance=[1, 2, 3]), "each of 2 equalities"),
        (lambda: Problem([(0, 1)], eq=1, eq_tolerance=-1), "at least 0, got -1"),
        (lambda: Problem([(0, 1)], maximize=0), "maximize must be True or False, got 0"),
        (lambda: Real(0, 1, log=True), "above 0 when log=True"),
        (lambda: Real(0, 1, start=(0.5, 2)), "within the bounds"),
        (lambda: Real(0, np.inf, start=(1, np.inf)), "a finite range"),
        (lambda: Real(0, 1, start=0.5), "start must be a pair"),
        (lambda: Real(np.inf, np.inf), "finite when they fix"),
        (lambda: Integer(0.5, 3), "low must be a whole number"),
        (lambda: Integer(0, np.inf), "high must be a whole number"),
        (lambda: Integer(0, np.float64("nan")), "high must be a whole number"),
        (lambda: Integer(0, np.float64("inf")), "high must be a whole number"),
        (lambda: Integer(0, Decimal("inf")), "high must be a whole number"),
        (lambda: Integer(3, 1), "low <= high"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice("abc"), "a list"),
        (lambda: Choice({"a", "b"}), "fixed order"),
        (lambda: Choice(["a", "b", "a"]), "all different"),
    ],
)
def test_bad_definitions_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_bounds_come_in_any_ordinary_form():
    forms = [
        [[0, 1], [2, 3]],
        np.array([[0, 1], [2, 3]]),
        zip([0, 2], [1, Decimal(3)], strict=True),
    ]
    assert {Problem(form) for form in forms} == {Problem({"x0": Real(0, 1), "x1": (2.0, 3.0)})}


def test_params_are_python_values_and_lead_back_to_the_point():
    params = GEAR.params([0.5, 20, 1])
    assert params == {"width": 0.5, "teeth": 20, "metal": "alloy"}
    assert [type(value) for value in params.values()] == [float, int, str]
    assert GEAR.points([params, [1, 12, 0]]).tolist() == [[0.5, 20, 1], [1, 12, 0]]
    assert pickle.loads(pickle.dumps(GEAR)) == GEAR


def test_options_that_compare_equal_are_told_apart():
    problem = Problem([Choice([1, True, np.arange(2)])])
    assert problem.points([{"x0": True}, {"x0": 1.0}, {"x0": [0, 1]}]).tolist() == [[1], [0], [2]]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, 20], r"shape \(3,\).*got shape \(2,\)"),
        ([3, 20, 0], r"x\['width'\] must be a number within the bounds \(0.1, 2.0\), got 3.0"),
        ([[1, 20, 0], [1, 20.5, 0]], r"x\['teeth'\] in row 1 must be a whole number"),
        ([np.nan, 20, 0], "got nan"),
        ([1, 20, "steel"], "by its index"),
        ([[1, 20, 0], [1]], "rows of one length"),
        ({"widht": 1, "teeth": 20, "metal": "steel"}, "Did you mean 'width'"),
        ({"width": 1, "teeth": 20}, "'metal' is missing"),
        ({"width": 1, "teeth": 20, "metal": "wood"}, "one of .*steel.*got 'wood'"),
    ],
)
def test_bad_points_are_explained(x, message):
    with pytest.raises(InputError, match=message):
        GEAR.points(x)


ANY = st.floats(-1e300, 1e300)
POSITIVE = st.floats(1e-300, 1e300)
WHOLE = st.integers(-(10**15), 10**15)
VARIABLES = st.one_of(
    st.tuples(ANY, ANY).map(lambda pair: Real(*sorted(pair))),
    st.tuples(POSITIVE, POSITIVE).map(lambda pair: Real(*sorted(pair), log=True)),
    st.tuples(WHOLE, WHOLE).map(lambda pair: Integer(*sorted(pair))),
    st.just(Real(-np.inf, 5, start=(-1, 1))),
    st.just(Real(1e-3, np.inf, log=True, start=(1, 10))),
)


@given(st.lists(VARIABLES, min_size=1, max_size=4), st.floats(0, 1))
def test_scaling_stays_within_bounds_and_can_be_undone(variables, share):
    problem = Problem(variables)
    scaling = Scaling(problem)
    space = scaling.space
    x = scaling.to_user(np.array([space.lower, space.upper, np.full(space.size, share)]))
    problem.points(x)
    again = scaling.to_user(scaling.to_scaled(x[2:]))[0]
    for variable, before, after in zip(variables, x[2], again, strict=True):
        slack = 0 if isinstance(variable, Integer) else 1e-12 * max(abs(variable.low), abs(before))
        assert abs(after - before) <= slack


def test_cells_are_equal_and_logs_are_even():
    scaling = Scaling(Problem([Integer(1, 4), Real(1, 1e4, log=True)]))
    x = scaling.to_user(np.tile((np.arange(400)[:, None] + 0.5) / 400, 2))
    assert np.unique(x[:, 0], return_counts=True)[1].tolist() == [100] * 4
    assert np.histogram(x[:, 1], [1, 10, 100, 1e3, 1e4])[0].tolist() == [100] * 4

import pickle

import numpy as np
import pytest

import askopt
from askopt import Choice, InputError, Integer, Optimizer, Problem, Real, Status, minimize
from tests.support import bowl, finish, tell


def total(count):
    return " + ".join(f"x{i}" for i in range(count))


THIN = {
    "blend": (
        Problem([(0, 1)] * 20, require=[total(20) + " == 1"]),
        lambda x: abs(x.sum() - 1) < 1e-9,
    ),
    "order": (
        Problem([(0, 1)] * 15, require=[f"x{i} + 0.02 <= x{i + 1}" for i in range(14)]),
        lambda x: (x[:-1] + 0.02 <= x[1:]).all(),
    ),
    "mixed": (
        Problem(
            [Integer(0, 30), Real(0, 3, step=0.1), Real(1e-3, 9, log=True), Choice(["a", "b"])],
            require=["x0 < 10 * x1 <= x0 + 2", "x2 * x1 == 1", "x3 == 'a' or x0 > 25"],
        ),
        lambda x: (
            x[0] < 10 * x[1] <= x[0] + 2
            and abs(x[2] * x[1] - 1) <= 1e-4
            and (not x[3] or x[0] > 25)
        ),
    ),
    "function": (
        Problem([(0, 1)] * 12, require=[lambda p: sum(p.values()) <= 1]),
        lambda x: sum(x.tolist()) <= 1,
    ),
}


@pytest.mark.parametrize(
    "name", ["blend", *(pytest.param(name, marks=pytest.mark.slow) for name in list(THIN)[1:])]
)
def test_no_candidate_of_any_algorithm_breaks_one(algorithm, name):
    problem, holds = THIN[name]
    optimizer = Optimizer(problem, algorithm, budget=48, seed=1)
    while batch := optimizer.ask(6):
        tell(optimizer, batch, bowl)
    assert all(map(holds, optimizer.history.x))
    assert len(np.unique(optimizer.history.x, axis=0)) > 8


def test_a_first_sample_is_spread_over_a_thin_region():
    x = Optimizer(THIN["blend"][0], askopt.SRDE(), seed=1).ask().x
    assert (x.std(axis=0) > 0.02).all()
    assert np.mean(x > 1e-6) > 0.9


def test_stepped_fractions_sum_to_one():
    problem = Problem([Real(0, 1, step=0.05)] * 20, require=[total(20) + " == 1"])
    best = np.random.default_rng(1).multinomial(20, [0.05] * 20) / 20
    result = minimize(lambda x: ((x - best) ** 2).sum(), problem, budget=40, seed=1, target=0)
    assert result.f == 0
    assert ((20 * result.history.x).round().sum(axis=1) == 20).all()


@pytest.mark.parametrize(
    ("variable", "rule", "count"),
    [
        (Integer(0, 20), "3 * x0 + 5 * x1 == 60", 5),
        (Real(0, 0.3, step=0.1), "x0 + x1 <= 0.3", 8),  # 0.1 + 0.2 is more
        (Integer(0, 1000), "x0 + x1 == 3", 4),
    ],
)
def test_a_finite_space_ends_with_its_last_allowed_point(variable, rule, count):
    optimizer = finish(Optimizer(Problem([variable] * 2, require=[rule]), budget=99, seed=1))
    assert (optimizer.status, optimizer.evaluations) == (Status.SPACE_EXHAUSTED, count)


def test_the_users_own_points():
    optimizer = Optimizer(Problem([(0, 1)] * 2, require=["x0 + x1 <= 0.3"]), target=0.0, seed=1)
    with pytest.raises(InputError, match=r"in row 1.*breaks 'x0 \+ x1 <= 0.3'"):
        optimizer.enqueue([[0, 0], [0.2, 0.2]])
    optimizer.add([0.9, 0.9], -5.0)
    optimizer.tell(optimizer.ask(1), -4.0, x=[0.5, 0.5])
    assert (optimizer.result, optimizer.done) == (None, False)
    optimizer.add([0.1, 0.2], 1.0)  # over by a rounding error alone
    history = optimizer.history
    assert (history.fits.tolist(), history.best_f[-1], optimizer.result.f) == (
        [False, False, True],
        1,
        1,
    )


@pytest.mark.parametrize(
    ("require", "message"),
    [
        (
            ["x0 < x1", "x2 <= 0.5", "x1 + 0.1 <= x0"],
            r"meets 'x0 < x1' and 'x1 \+ 0.1 <= x0' together",
        ),
        (["x0 <= 0.5", "x1 * x2 >= 2"], r"meets 'x1 \* x2 >= 2' within"),
        (["x0 + x1"], "must be true or false"),
        ([lambda p: p["x0"] - 1], "True or False"),
        ([lambda p: p["width"] > 1], "KeyError"),
        ([3], "an expression, or a function"),
    ],
)
def test_what_cannot_be_met_or_read_is_named(require, message, tmp_path):
    with pytest.raises(InputError, match=message):
        Optimizer(Problem([(0, 1)] * 3, require=require), path=tmp_path / "a.db")
    assert not list(tmp_path.iterdir())


def test_a_starting_design_is_a_foothold_in_a_region_that_nothing_else_finds():
    centre = np.linspace(0.9, 0.2, 6)[[3, 0, 5, 1, 4, 2]]
    problem = Problem(
        [(0, 1)] * 6, require=[lambda p: bool(np.abs(list(p.values()) - centre).max() < 0.01)]
    )
    result = minimize(np.sum, problem, budget=30, seed=1, x0=centre)
    assert result.gain > 0.05


def test_candidates_pickle_although_a_function_does_not():
    candidate = Optimizer(THIN["function"][0]).ask(1)[0]
    assert pickle.loads(pickle.dumps(candidate)).params == candidate.params

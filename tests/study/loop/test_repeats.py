import numpy as np
import pytest

from askopt import Choice, Integer, Optimizer, Problem
from tests.support import SQUARE, bowl, fingerprint, tell


@pytest.mark.slow
@pytest.mark.parametrize("n", [None, 4])
@pytest.mark.parametrize(
    ("problem", "fun"),
    [
        (SQUARE, bowl),
        (SQUARE, lambda x: x.sum(axis=1)),
        (Problem([(0, 1), Integer(0, 3), Choice(["a", "b", "c"])]), lambda x: x.sum(axis=1)),
    ],
    ids=["bowl", "corner", "mixed"],
)
def test_the_default_runs_no_point_twice(problem, fun, n):
    optimizer = Optimizer(problem, budget=150, seed=1)
    while batch := optimizer.ask(n):
        tell(optimizer, batch, fun)
    assert len(np.unique(optimizer.history.x, axis=0)) == 150


ROUNDINGS = {
    "halves": lambda x: np.round(2 * x) / 2,
    "thirds": lambda x: np.round(3 * x) / 3,
    "offset": lambda x: np.clip(0.1 + 0.3 * np.round((x - 0.1) / 0.3), -5, 5),
    "digits": lambda x: np.array([float(f"{value:.2g}") for value in x]),
}


def rounding_run(rounded, budget, path=None, stop=None):
    optimizer = Optimizer(Problem([(-5, 5)] * 2), budget=budget, seed=1, path=path)
    while optimizer.evaluations != stop and (batch := optimizer.ask(1)):
        x = rounded(batch.x[0])
        optimizer.tell(batch[0], ((x - 1.2) ** 2).sum(), x=x)
    return optimizer


@pytest.mark.parametrize("name", ROUNDINGS)
def test_nor_a_point_that_the_user_rounds_to_one(name):
    assert len(np.unique(rounding_run(ROUNDINGS[name], 100).history.x, axis=0)) == 100


def test_what_is_known_of_the_rounding_is_resumed(tmp_path):
    for stop in (7, 20, None):
        resumed = rounding_run(ROUNDINGS["halves"], 35, tmp_path / "a.db", stop)
    assert fingerprint(resumed) == fingerprint(rounding_run(ROUNDINGS["halves"], 35))


def test_two_moved_points_are_no_habit_of_rounding():
    optimizer = Optimizer(Problem([(-5, 5)] * 2), budget=40, seed=1)
    for x in ([1, 1], [2, 2]):
        optimizer.tell(optimizer.ask(1), ((np.array(x) - 1.2) ** 2).sum(), x=x)
    while batch := optimizer.ask(1):
        tell(optimizer, batch, lambda x: ((x - 1.2) ** 2).sum(axis=1))
    assert optimizer.result.f < 1e-12

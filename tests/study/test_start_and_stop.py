import time

import numpy as np
import pytest

import askopt
from askopt import InputError, Optimizer, Problem, SetupWarning, Status, minimize
from tests.support import CONSTRAINED, SQUARE, bowl, fingerprint, finish, tell

NOISY = Problem([(0, 1)] * 2, noisy=True)


def test_starting_designs_run_first_and_the_gain_is_on_the_best(algorithm):
    result = minimize(
        bowl, SQUARE, algorithm, budget=60, seed=1, x0=[[1, 1], {"x0": 0.9, "x1": 0.3}]
    )
    assert result.history.x[:2].tolist() == [[1, 1], [0.9, 0.3]]
    assert result.start.params == {"x0": 0.9, "x1": 0.3}
    assert result.gain == pytest.approx(0.36 - result.f)
    assert "the starting design, which had 0.36" in repr(result)


@pytest.mark.parametrize("n", [None, 1, 4])
def test_the_default_begins_at_the_start_even_while_it_runs(n):
    def two_wells(x):
        return np.minimum(((x - 0.5) ** 2).sum(axis=1), 4 * ((x - 0.9) ** 2).sum(axis=1) - 1)

    optimizer = Optimizer(Problem([(0, 1)] * 5), budget=24, seed=1, x0=[0.95] * 5)
    while batch := optimizer.ask(n):
        tell(optimizer, batch, two_wells)
    x = optimizer.history.x
    assert (x[:4] > 0.7).all()
    assert (len(np.unique(x, axis=0)), optimizer.result.f) == (24, pytest.approx(-1, abs=0.02))


def test_a_start_that_fails_or_is_infeasible_is_called_so():
    failed = minimize(
        lambda x: bowl(x) if x[0] < 1 else np.nan, SQUARE, budget=20, x0=[1, 1], seed=1
    )
    assert (failed.gain, "starting design has failed" in repr(failed)) == (None, True)
    broken = minimize(lambda x: (bowl(x), 0.5 - x[0]), CONSTRAINED, budget=20, x0=[0.3] * 3, seed=1)
    assert "worse than the infeasible starting design" in repr(broken)


def test_a_start_that_has_been_run_is_not_run_again():
    optimizer = Optimizer(SQUARE, budget=9, seed=1, x0=[0.9, 0.9])
    optimizer.add([0.9, 0.9], 0.72)
    assert finish(optimizer).history.x.tolist().count([0.9, 0.9]) == 1
    assert optimizer.result.start.f == 0.72


@pytest.mark.parametrize("bound", [1e10, 1e21])
@pytest.mark.parametrize("how", ["x0", "enqueue", "add"])
def test_the_start_sets_the_scale_of_bounds_that_mean_no_limit(bound, how, tmp_path):
    def fun(x):
        return ((x - [3, -2]) ** 2).sum(axis=-1)

    def script(path, budget):
        x0 = [1, 1] if how == "x0" else None
        optimizer = Optimizer(
            Problem([(-bound, bound)] * 2), budget=budget, seed=1, path=path, x0=x0
        )
        if how != "x0":
            optimizer.enqueue([1, 1]) if how == "enqueue" else optimizer.add([1, 1], 13.0)
        return finish(optimizer, fun)

    script(tmp_path / "a.db", 5)
    resumed = script(tmp_path / "a.db", 20)
    np.testing.assert_array_equal(resumed.history.x, script(None, 20).history.x)
    assert resumed.result.f < 1e-6


def test_without_a_start_such_bounds_get_a_warning():
    with pytest.warns(SetupWarning, match=r"\['x1'\].*x0=.*initial"):
        Optimizer(Problem([(1e9, 3e11), (-1e10, 1e10)])).ask()


def test_time_runs_out_and_runs_in_flight_are_awaited(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: now)
    now = 0
    optimizer = Optimizer(SQUARE, time_limit="1h30m")
    batch, now = optimizer.ask(2), 5400
    assert (len(optimizer.ask(1)), optimizer.status) == (0, Status.RUNNING)
    tell(optimizer, batch, bowl)
    assert (optimizer.status, optimizer.done) == (Status.TIME_LIMIT, True)
    assert "again" in optimizer.status.advice


def told(values, **settings):
    """Count the results that are taken before the run ends. Each is (f, g)."""
    optimizer = Optimizer(CONSTRAINED, askopt.SRDE(), **settings)
    for f, g in values:
        if batch := optimizer.ask(1):
            optimizer.tell(batch, f, ineq=[g])
    return optimizer.evaluations, optimizer.status


def test_patience_counts_evaluations_without_a_gain():
    stalled = Status.STALLED
    assert told([(9, 0), (8, 0), (8, 0), (np.nan, 0), (1, 5), (0, 0)], patience=3) == (5, stalled)
    assert told([(1, 9), (2, 8), (3, 7), (4, 0), (4, 0), (4, 0), (0, 0)], patience=2) == (
        6,
        stalled,
    )
    falling = [(100 - 0.4 * i, 0) for i in range(10)]
    assert told(falling, patience=2, min_gain=0.01) == (3, stalled)
    assert told(falling, patience=3, min_gain=0.01) == (10, Status.RUNNING)  # small gains add up
    assert told([(np.nan, 0)] * 5, patience=2) == (5, Status.RUNNING)


def test_a_stalled_study_stays_so_until_it_gets_more_patience_or_a_design(tmp_path):
    path = tmp_path / "a.db"
    spent = minimize(lambda x: 1.0, SQUARE, budget=99, patience=5, path=path).evaluations
    assert (spent, Optimizer(SQUARE, path=path).status) == (6, Status.STALLED)
    (optimizer := Optimizer.load(path)).enqueue([0.1, 0.2])
    optimizer.tell(optimizer.ask(1), 1.0)
    assert optimizer.status is Status.STALLED
    assert minimize(lambda x: 1.0, SQUARE, budget=20, patience=np.inf, path=path).evaluations == 20


def test_a_noisy_run_that_stalls_still_gives_an_honest_mean(tmp_path):
    def run(path, patience):
        optimizer = Optimizer(NOISY, budget=2000, seed=1, patience=patience, path=path, reserve=30)
        while batch := optimizer.ask(5):
            optimizer.tell(batch, bowl(batch.x) + np.sin(batch.seeds))
        return optimizer

    first = run(tmp_path / "a.db", 40)
    assert (first.status, first.result.confirmed) == (Status.STALLED, True)
    assert fingerprint(first) == fingerprint(run(None, 40))
    spent, second = first.evaluations, run(tmp_path / "a.db", 300)
    assert second.evaluations > spent + 100
    assert second.result.confirmed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"x0": [2, 0]}, "starting design.*within the bounds"),
        ({"x0": {"x0": 0.5}}, "'x1' is missing"),
        ({"time_limit": "soon"}, "time_limit must be seconds"),
        ({"time_limit": -1}, "time_limit must be seconds"),
        ({"patience": 0}, "patience must be a whole number"),
        ({"patience": 5, "min_gain": 5}, "Write 1% as 0.01"),
        ({"min_gain": 0.1}, "needs patience"),
        ({"revise": True}, "needs the path"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        Optimizer(SQUARE, **settings)

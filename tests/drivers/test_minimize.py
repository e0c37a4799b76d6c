import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from askopt import (
    DE,
    EvaluationWarning,
    InputError,
    MissingExtraError,
    NoResultError,
    Problem,
    minimize,
)
from tests.support import CONSTRAINED, SQUARE, bowl, cut_bowl


def test_serial_and_vectorised_runs_are_the_same():
    serial = minimize(cut_bowl, CONSTRAINED, budget=150, seed=1)
    vectorised = minimize(cut_bowl, CONSTRAINED, budget=150, seed=1, vectorized=True)
    np.testing.assert_array_equal(serial.history.x, vectorised.history.x)
    assert serial.f == pytest.approx(0.04, abs=1e-3)
    assert serial.evaluations == 150


@pytest.mark.parametrize("algorithm", [None, DE(population=10)], ids=repr)
def test_a_batch_has_the_size_that_was_set(algorithm):
    sizes = []

    def counting(x):
        sizes.append(len(x))
        return bowl(x)

    minimize(counting, SQUARE, algorithm, budget=70, seed=1, vectorized=True, batch_size=16)
    assert sizes == [16, 16, 16, 16, 6]


def test_each_worker_gets_a_whole_batch():
    with ThreadPoolExecutor(2) as executor:
        options = {"vectorized": True, "batch_size": 7, "executor": executor}
        result = minimize(lambda x: np.full(len(x), len(x)), SQUARE, DE(), budget=31, **options)
    assert sorted(result.history.f) == [3] * 3 + [7] * 28


def test_batches_resume_exactly(tmp_path):
    calls = count()

    def interrupted(x):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return bowl(x)

    options = {"budget": 60, "seed": 1, "vectorized": True, "batch_size": 8}
    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, SQUARE, DE(population=10), path=tmp_path / "a.db", **options)
    resumed = minimize(interrupted, SQUARE, DE(population=10), path=tmp_path / "a.db", **options)
    straight = minimize(bowl, SQUARE, DE(population=10), **options)
    np.testing.assert_array_equal(resumed.history.x, straight.history.x)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"batch_size": 4}, "needs vectorized=True"), ({"batch_size": 0}, "whole number from 1")],
)
def test_a_bad_batch_size_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        minimize(bowl, SQUARE, budget=9, **options)


def test_bare_bounds_a_target_and_a_function_that_works_in_place():
    def shifting(x):
        x -= 0.3
        return x @ x

    result = minimize(shifting, [(0, 1)] * 2, budget=1e5, seed=1, target=1e-4)
    assert result.status == "target reached"
    assert result.history.f[:-1].min() > 1e-4 >= result.f == pytest.approx(bowl(result.x))


def test_equalities_without_inequalities():
    problem = Problem([(-1, 1)] * 2, eq=1, eq_tolerance=0.01)
    result = minimize(lambda x: (x @ x, None, x.sum() - 1), problem, budget=100, seed=1)
    assert result.x == pytest.approx([0.495, 0.495], abs=0.01)


def test_exceptions_are_failures_and_only_the_first_warns():
    def fragile(x):
        if x[0] > 0.7:
            raise RuntimeError("mesh collapsed")
        return bowl(x)

    with pytest.warns(EvaluationWarning, match="mesh collapsed") as caught:
        result = minimize(fragile, SQUARE, budget=300, seed=1)
    tracebacks = [reason for reason in result.history.reason if reason]
    assert [warning.filename for warning in caught] == [__file__]
    assert len(tracebacks) == result.failures > 10
    assert "in fragile" in tracebacks[0]


def test_when_nothing_succeeds_it_raises_from_the_first_error():
    with pytest.warns(EvaluationWarning), pytest.raises(NoResultError, match="All 100") as caught:
        minimize(lambda x: 1 / 0, SQUARE, budget=1000)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    with pytest.raises(NoResultError, match=r"All 5 .* f is nan"):
        minimize(lambda x: np.nan, SQUARE, budget=5)


@pytest.mark.parametrize("returned", [None, "1", [1.0, [0.0]], (1.0, [0.0]), (1, 2, 3, 4), ()])
def test_a_wrong_return_value_stops_at_once(returned):
    calls = []
    with pytest.raises(InputError, match=r"\(f, ineq, eq\).*got"):
        minimize(lambda x: calls.append(x) or returned, SQUARE, budget=100)
    assert len(calls) == 1


def test_the_callback_can_stop_the_run():
    result = minimize(bowl, SQUARE, budget=100, callback=lambda run: run.evaluations == 7)
    assert result.evaluations == 7


def test_the_progress_bar(capsys, monkeypatch):
    minimize(bowl, SQUARE, budget=20)
    assert capsys.readouterr() == ("", "")
    result = minimize(bowl, SQUARE, budget=20, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "20/20" in err
    assert f"best {result.f:.6g} (feasible), 0 failed" in err
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with pytest.raises(MissingExtraError, match=r"askopt\[ui\]"):
        minimize(bowl, SQUARE, budget=20, progress=True)

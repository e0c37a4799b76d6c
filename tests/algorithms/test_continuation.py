"""A fit that stalls is tried again on the early part of its series."""

import numpy as np
import pytest

import askopt
from askopt.core import Scaling
from tests.support import pass_through_codec

BOUNDS = {"frequency": (0.5, 20), "damping": (0, 0.5)}


def ringing(frequency, damping, t):
    return np.exp(-damping * t) * np.sin(frequency * t)


def fit(t, frequency):
    measured = askopt.Measured(value=ringing(frequency, 0.05, t), x=t)
    return askopt.Problem(BOUNDS, fit={"ringing": measured})


def simulator(t):
    return lambda x: {"ringing": ringing(*x, t)}


@pytest.mark.slow
@pytest.mark.parametrize("rows", [80, 400])
def test_two_oscillations_are_found_more_often_whatever_the_order_of_the_rows(rows):
    def found(algorithm, seed):
        rng = np.random.default_rng(seed)
        t = rng.permutation(np.linspace(0.1, 20, rows))
        truth = rng.uniform([1.5, 4.5], [2.5, 5.5])

        def simulate(x):
            return {"wave": np.sin(np.outer(t, x)).sum(axis=1)}

        measured = askopt.Measured(value=simulate(truth)["wave"], x=t)
        problem = askopt.Problem([(1, 3), (4, 6)], fit={"wave": measured})
        options = {"budget": 60, "target": 1, "seed": seed}
        return askopt.minimize(simulate, problem, algorithm, **options).f <= 1

    local = askopt.TrustRegion()
    plain, staged = (
        sum(found(each, seed) for seed in range(10)) for each in (local, askopt.Continuation(local))
    )
    assert staged > plain


def test_each_series_is_ordered_by_its_own_x():
    problem = askopt.Problem(
        BOUNDS,
        fit={
            "reversed": askopt.Measured(value=[1, 1, 1, 1], x=[40, 30, 20, 10]),
            "by_row": askopt.Measured(value=[1, 1]),
        },
    )
    assert Scaling(problem).space.early_residuals.tolist() == [3, 4, 2, 1, 5, 0]


def test_an_even_sample_of_a_long_series_reaches_the_algorithm_as_it_is():
    told = []

    class Listening(askopt.Wrapper):
        def tell(self, state, results, memo, rng):
            told.append(results.outputs[0])
            super().tell(state, results, memo, rng)

    residuals, problem = np.arange(240.0), askopt.Problem(BOUNDS, residuals=240)
    askopt.minimize(lambda x: residuals, problem, Listening(askopt.SolisWets()), budget=2, seed=1)
    f, *coordinates = told[0]
    assert coordinates[:24] == list(range(0, 240, 10))
    assert np.square(coordinates).sum() == pytest.approx(f)


@pytest.mark.slow
@pytest.mark.parametrize("in_flight", [1, 4])
def test_it_resumes_exactly_in_any_stage_with_late_results_and_crashes(in_flight, tmp_path):
    t, path = np.linspace(0.1, 8, 30), tmp_path / "study.db"
    algorithm = askopt.Continuation(askopt.SolisWets())
    whole = askopt.Optimizer(fit(t, 3), algorithm, budget=70, seed=1)
    stored = askopt.Optimizer(fit(t, 3), algorithm, budget=70, seed=1, path=path)
    while not whole.done:
        if in_flight > 1:  # a study that is opened anew hands its pending candidates out again
            pass_through_codec(stored)
        elif len(whole.history) % 4 == 0:
            stored = askopt.Optimizer(fit(t, 3), algorithm, budget=70, seed=1, path=path)
        for optimizer in (whole, stored):
            optimizer.ask(in_flight - len(optimizer.pending))
            if (oldest := optimizer.pending[0]).id % 11 == 5:
                optimizer.fail(oldest)
            else:
                optimizer.tell(oldest, {"ringing": 9 + simulator(t)(oldest.x)["ringing"]})
    assert np.array_equal(whole.history.x, stored.history.x)
    assert {"SolisWets", "Continuation"} <= set(whole.history.source)

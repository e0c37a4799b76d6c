import attrs
import numpy as np
import pytest

from askopt import (
    DE,
    SRES,
    CoolingEA,
    InputError,
    Optimizer,
    Problem,
    Proposal,
    Resample,
    Restart,
    SolisWets,
)
from askopt.operators import Stagnation
from tests.support import SQUARE, bowl, finish, pass_through_codec, tell

NOISY = Problem([(0, 1)] * 2, noisy=True)


def wells(x):
    """Many wells, and the deepest at 0.3."""
    return (1 - np.cos(20 * (x - 0.3))).sum(axis=-1) + bowl(x)


@pytest.mark.slow
def test_restarts_escape_the_traps_of_a_local_search():
    def solved(algorithm):
        runs = (Optimizer(SQUARE, algorithm, budget=6000, seed=s, target=1e-6) for s in range(5))
        return sum(finish(run, wells).result.f <= 1e-6 for run in runs)

    assert solved(SolisWets(step=0.01)) <= 1
    assert solved(Restart(SolisWets(step=0.01), patience=60)) == 5


def test_a_wrapper_credits_the_algorithm_inside():
    wrapped = Restart(Resample(DE(population=10), 2))
    assert finish(Optimizer(SQUARE, wrapped, budget=30, seed=1)).result.found_by == "DE"


def test_a_search_that_keeps_gaining_is_left_alone():
    plain = finish(Optimizer(SQUARE, DE(population=20), budget=600, seed=1))
    wrapped = finish(
        Optimizer(SQUARE, Restart(DE(population=20), patience=200), budget=600, seed=1)
    )
    np.testing.assert_array_equal(wrapped.history.x, plain.history.x)


@pytest.mark.parametrize(
    "inner", [DE(population=10), SRES(parents=2, offspring=10), Resample(DE(population=10))]
)
@pytest.mark.parametrize("f", [1.0, np.nan])
def test_the_population_grows_at_each_restart(inner, f):
    optimizer, sizes = (
        Optimizer(SQUARE, Restart(inner, patience=40, growth=2), max_initial_failures=None),
        [],
    )
    for _ in range(16):
        batch = optimizer.ask()
        optimizer.tell(batch, np.full(len(batch), f))
        pass_through_codec(optimizer)
        sizes.append(len(batch))
    assert list(dict.fromkeys(sizes))[:3] == [10, 20, 40]


def test_an_algorithm_that_finishes_is_started_again():
    optimizer = finish(Optimizer(SQUARE, Restart(CoolingEA(generations=10)), budget=200, seed=1))
    assert (optimizer.evaluations, optimizer.status) == (200, "budget spent")


def test_resample_tells_the_mean_of_the_successes_once_all_are_in():
    optimizer = Optimizer(NOISY, Resample(DE(population=6), 3), seed=1)
    batch, state = optimizer.ask(), optimizer._run.search.state
    assert (batch.x.reshape(6, 3, 2) == batch.x[::3, None]).all()
    optimizer.tell(batch[:11], [1, 2, 6, 5, np.nan, 7, np.nan, np.nan, np.nan, 0, 0])
    optimizer.ask(1)
    assert state.inner.members.f.tolist() == [3, 6, np.inf]


def test_resample_spreads_a_schedule_over_points_and_spares_an_exact_problem():
    algorithm = Resample(CoolingEA(), 4)
    assert Optimizer(NOISY, algorithm, budget=1000)._run.search.state.inner.clock.horizon == 900 / 4
    exact = Optimizer(SQUARE, algorithm, budget=1000)
    tell(exact, exact.ask(), bowl)
    assert exact.evaluations == 30


def test_common_seeds_pass_through_a_restart():
    batch = Optimizer(NOISY, Restart(Resample(DE(), 3, common_seeds=True))).ask()
    assert len(set(batch.seeds)) == 3


@attrs.frozen
class Nominating:
    """Ends after 20 random points, and names a point that it never ran."""

    def start(self, space, rng):
        return {"points": rng.random((20, 2)), "finalist": rng.random((1, 2)).round(1)}

    def ask(self, state, rng):
        return Proposal(state.pop("points", []))

    def tell(self, state, results, memo, rng):
        pass

    def contenders(self, state, rng):
        return state["finalist"]


@pytest.mark.parametrize(("wrap", "least"), [(Resample, 1), (Restart, 4)])
def test_a_wrapper_passes_on_the_contenders_of_all_attempts(wrap, least):
    optimizer = finish(Optimizer(NOISY, wrap(Nominating()), budget=200, seed=1, reserve=100))
    raced = optimizer.history.x[np.equal(optimizer.history.source, "reserve")]
    assert (raced == raced.round(1)).all()
    assert len(np.unique(raced, axis=0)) >= least


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Restart(DE), r"Restart.algorithm .*DE\(\)"),
        (lambda: Restart(SolisWets(), growth=2), "SolisWets has no population"),
        (lambda: Restart(DE(), growth=0.5), "growth must be a finite number from 1"),
        (lambda: Restart(DE(), tolerance=0.1, rule=Stagnation()), "a rule or a tolerance"),
        (lambda: Resample(DE(), 0), "replications must be an int from 1"),
        (lambda: Resample(DE(), common_seeds="yes"), "True or False"),
    ],
)
def test_bad_settings_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()

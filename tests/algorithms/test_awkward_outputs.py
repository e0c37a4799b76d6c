"""The default on outputs that no smooth model fits, and the advice that it gives."""

import warnings

import numpy as np
import pytest

import askopt
from askopt import Choice, Optimizer, Problem, SetupWarning, minimize
from askopt.testing import check_algorithm
from tests.support import fingerprint, pass_through_codec, reaches, tell

SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4))]


def penalised(x):
    return (1e12, [1e12]) if x[:3].sum() > 1.3 else (x.sum(), [(x - 0.4) @ (x - 0.4) - 0.04])


def flagged(x):
    return x.sum(), [float(x @ x > 1)]


def peak(x):
    return -x.sum(), [x.max() - 20]


PENALISED = Problem([(0, 1)] * 6, ineq=1)
FLAGGED = Problem([(-2, 2)] * 4, ineq=["meshed"])
PEAK = Problem([(0, 100)] * 10, ineq=["stress"])


@pytest.mark.filterwarnings("ignore::askopt.SetupWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_penalty_value_costs_no_more_than_a_crash(seed):
    reaches(penalised, PENALISED, 1.9105, 100, seed=seed)


def test_a_penalty_is_pointed_out_and_stays_in_the_history():
    with pytest.warns(SetupWarning, match="The objective is often the same huge value"):
        result = minimize(
            lambda x: x @ x if x.sum() > 1 else 1e9, [(-1, 2)] * 3, budget=120, seed=1
        )
    assert result.f < 0.335
    assert (result.failures, result.history.f.max()) == (0, 1e9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_flag_is_followed_as_an_edge(seed):
    with pytest.warns(SetupWarning, match="'meshed' only says whether a run passed"):
        reaches(flagged, FLAGGED, -1.97, 200, seed=seed)


@pytest.mark.slow
def test_the_largest_of_many_cases():
    with pytest.warns(SetupWarning, match="'stress' has kinks"):
        best = [minimize(peak, PEAK, budget=300, seed=seed).f for seed in range(1, 6)]
    assert np.median(best) < -198  # about one run in four needs longer


def test_honest_outputs_get_no_advice():
    def steep(x):
        return np.exp(8 * x).sum(), [np.floor(10 * x[0]) / 10 - x[1], 1 - x @ x]

    with warnings.catch_warnings(action="error"):
        assert minimize(steep, Problem([(0, 3)] * 3, ineq=2), budget=60, seed=1).feasible


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::askopt.SetupWarning")
@pytest.mark.parametrize(
    ("fun", "problem"), [(penalised, PENALISED), (flagged, FLAGGED), (peak, PEAK)]
)
def test_the_states_resume_exactly_with_runs_in_flight(fun, problem):
    def run(interrupt):
        optimizer = Optimizer(problem, budget=200, seed=1)
        while not optimizer.done:
            optimizer.ask(3 - len(optimizer.pending))
            tell(optimizer, optimizer.pending[0], fun)
            interrupt(optimizer)
        return fingerprint(optimizer)

    assert run(pass_through_codec) == run(lambda _: None)


@pytest.mark.parametrize("wrapper", [askopt.PenaltiesAsCrashes, askopt.CuttingPlanes])
def test_the_wrappers_keep_the_rules_around_any_algorithm(wrapper):
    check_algorithm(wrapper(askopt.DE(population=12)))


SIZES = np.round(np.geomspace(1, 40, 30), 2).tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_an_ordered_catalogue(seed):
    loads, sizes = np.arange(1.0, 11) ** 2, np.array(SIZES)

    def bars(x):
        areas = sizes[x.astype(int)]
        return areas.sum(), [(loads / areas).sum() - 25]

    with_any_sizes = np.sqrt(loads).sum() ** 2 / 25
    problem = Problem([Choice(SIZES, ordered=True)] * 10, ineq=1)
    reaches(bars, problem, 1.02 * with_any_sizes, 300, seed=seed)


@pytest.mark.parametrize("options", [SIZES, SIZES[::-1], np.arange(4, 20, 2)])
def test_a_catalogue_that_is_not_marked_as_ordered_is_pointed_out(options):
    with pytest.warns(SetupWarning, match="'bar'.* ordered=True"):
        Optimizer(Problem({"bar": Choice(options)}), budget=9).ask()


@pytest.mark.parametrize("options", [range(9), [2, 4, 8], [3, 1, 4, 15, 9], list("abcde")])
def test_labels_are_not_taken_for_a_catalogue(options):
    with warnings.catch_warnings(action="error"):
        assert Optimizer(Problem([Choice(options)]), budget=9).ask()

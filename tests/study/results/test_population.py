import numpy as np
import pytest

import askopt
from askopt import Integer, Optimizer, Problem, Real
from tests.support import ALGORITHMS, CONSTRAINED, SQUARE, bowl, cut_bowl, fingerprint, finish, tell

WITH_ONE = ["CMAES", "RacingCMAES", "SRES", "ASRES", "DE", "SRDE", "CoolingEA"]
WITH_ONE += ["GroupingEA", "NSGA2", "Evolution", "DE-learning", "Restart", "Resample", "Handover"]


REFINING = {
    "Memetic": ALGORITHMS["Memetic"],
    "Evolution-local": askopt.Evolution(population=8, offspring=8, local_search=askopt.SolisWets()),
}


@pytest.mark.parametrize("name", [*WITH_ONE, *REFINING])
def test_the_last_result_of_a_study_is_in_it(name):
    optimizer = Optimizer(SQUARE, (ALGORITHMS | REFINING)[name], budget=90, seed=1)
    while batch := optimizer.ask():
        optimizer.tell(batch, np.where(batch.ids == 89, -1, bowl(batch.x)))
    population = optimizer.population
    assert population.f.min() == -1
    np.testing.assert_allclose(population.x[population.f.argmin()], optimizer.result.x)


def test_looking_changes_nothing(algorithm):
    plain, watched = (Optimizer(CONSTRAINED, algorithm, budget=70, seed=1) for _ in range(2))
    for optimizer in (plain, watched):
        while optimizer.ask(9) or optimizer.pending:
            tell(optimizer, optimizer.pending[:7], cut_bowl)
            if optimizer is watched and (population := optimizer.population):
                population.x[:] = population.f[:] = 0
    assert fingerprint(watched) == fingerprint(plain)


def test_it_is_in_the_users_units_and_sign():
    variables = [(0, 1000), (7, 7), Real(1e-6, 1, log=True), Integer(10, 19)]
    problem, algorithm = Problem(variables, maximize=True, ineq=1), askopt.CMAES(sigma=0.1)
    optimizer = Optimizer(problem, algorithm, seed=1)
    x = (batch := optimizer.ask()[:4]).x
    optimizer.tell(batch, [np.nan, 1, 2, 3], ineq=[0, -1, 0.5, 0])
    population = optimizer.population
    assert repr(population) == "<Generation 0: 4 members, 2 feasible>"
    np.testing.assert_allclose(population.x, x)
    np.testing.assert_array_equal(population.f, [np.nan, 1, 2, 3])
    np.testing.assert_array_equal(population.violation, [np.nan, 0, 0.5, 0])
    steps = [[100, 0, 0.1 * np.log(1e6) * value, 1] for value in x[:, 2]]
    np.testing.assert_allclose(population.step_sizes, steps)


def test_a_stored_study_shows_the_same(tmp_path):
    optimizer = finish(Optimizer(SQUARE, ALGORITHMS["SRES"], budget=100, path=tmp_path / "a.db"))
    ours, loaded = optimizer.population, Optimizer.load(tmp_path / "a.db").population
    assert loaded.generation == ours.generation > 0
    np.testing.assert_array_equal(loaded.step_sizes, ours.step_sizes)


def test_the_final_race_of_a_noisy_study_stays_out_of_it():
    problem = Problem([(0, 1)] * 2, noisy=True)
    optimizer = Optimizer(problem, askopt.DE(population=10), budget=100, reserve=40, seed=1)
    while batch := optimizer.ask():
        optimizer.tell(batch, np.where(batch.ids < 60, bowl(batch.x), -1))
    assert optimizer.population.f.min() >= 0


def test_several_objectives_have_a_column_each():
    optimizer = Optimizer(Problem([(0, 1)] * 2, objectives=2), ALGORITHMS["NSGA2"], budget=40)
    population = finish(optimizer, lambda x: x).population
    np.testing.assert_allclose(population.f, population.x)


@pytest.mark.parametrize("algorithm", [askopt.TrustRegion(), askopt.Restart(askopt.SolisWets())])
def test_an_algorithm_without_one_gives_none(algorithm):
    assert finish(Optimizer(SQUARE, algorithm, budget=9)).population is None

import numpy as np
import pytest

from askopt import DE, CoolingEA, Memetic, Restart, minimize
from askopt.benchmarks import cec2005
from askopt.benchmarks.papers.bare_loop import objective_values
from askopt.benchmarks.papers.molina import restart_gains, verdict
from askopt.cli.bench import EXPERIMENTS
from askopt.comparison.store import Run
from askopt.operators import SuccessHistoryScale


@pytest.mark.parametrize(
    "algorithm",
    [CoolingEA(), Memetic(), Restart(Memetic(), patience=99), DE(strategy=SuccessHistoryScale())],
)
def test_the_bare_loop_repeats_the_optimizer(algorithm):
    benchmark = cec2005(9)
    result = minimize(benchmark, benchmark.problem, algorithm, budget=1501, seed=3)
    values = np.concatenate(list(objective_values(algorithm, benchmark, 1501, 3)))
    np.testing.assert_array_equal(values, result.history.f)


def outcomes(name, problem, budget):
    run = Run(name, problem, 0, budget)
    return {problem: [EXPERIMENTS[name].perform(run) | run._asdict()]}


def test_memetic_solves_f1_within_twice_the_papers_evaluations():
    found = outcomes("memetic", "f01", 100_000)
    assert found["f01"][0]["solved_at"] < 2 * 11_800
    assert EXPERIMENTS["memetic"].report(found).endswith("alike |")


@pytest.mark.parametrize(
    ("errors", "median", "expected"),
    [
        ([2] * 19 + [0.5] * 6, 1, "WORSE"),
        ([2] * 18 + [0.5] * 7, 1, "alike"),
        ([0.5] * 5, 1, "better"),
        ([800.01] * 25, 800, "alike"),
        ([9.9e-9] * 25, 5e-9, "alike"),
    ],
)
def test_a_verdict_needs_more_than_chance(errors, median, expected):
    assert verdict(errors, median) == expected


@pytest.mark.parametrize(
    ("name", "problem", "figure", "word"),
    [
        ("memetic", "f02", "(36,817)", "WORSE"),
        ("memetic-30", "f25", "(211)", "WORSE"),
        ("cooling", "rastrigin", "(10.16)", "MISSED"),
        ("grouping", "eqeq-25", "(8.05)", "MISSED"),
        ("grouping-25", "eqeq-25", "(8.00)", "MISSED"),
    ],
)
def test_runs_that_are_too_short_are_reported_as_a_miss(name, problem, figure, word):
    report = EXPERIMENTS[name].report({problem: 5 * outcomes(name, problem, 1000)[problem]})
    assert figure in report
    assert word in report


def test_restarts_are_set_beside_the_plain_runs_of_the_same_seeds():
    def runs(*errors):
        return {
            "f09": [{"seed": i, "error_final": e, "solved_at": None} for i, e in enumerate(errors)]
        }

    report = restart_gains({"memetic": runs(3, 50, 70), "memetic-restart": runs(2)})
    assert report.splitlines()[-1].replace(" ", "") == "|f09|3(0%)|2(0%)|"
    assert not restart_gains({"memetic": runs(3)})

import random

import numpy as np
import optproblems.cec2005
import pytest

from askopt.benchmarks import cec2005
from askopt.benchmarks.problems import cec2005_formulas


@pytest.mark.parametrize("number", range(1, 26))
def test_cec2005_has_its_optimum_at_its_solution(number):
    benchmark = cec2005(number)
    assert benchmark([benchmark.solution] * 2)[0] == pytest.approx(
        [benchmark.optimum] * 2, abs=1e-8
    )
    assert np.isinf(benchmark.problem.upper).all() == (number in (7, 25))
    benchmark.problem.points(benchmark.solution)


def assert_agrees_with_optproblems(number, size, rng):
    random.seed(1)
    ours = cec2005(number, size)
    reach = min(ours.problem.upper[0], 100 if number < 15 else 5)
    # Near its optimum, a hybrid is all one part, and nothing is rounded.
    x = np.vstack([rng.uniform(-reach, reach, (2, size)), rng.normal(ours.solution, 0.1)])
    values = ours(x)[0]
    random.seed(1)
    theirs = getattr(optproblems.cec2005, f"F{number}")(size)
    expected = [theirs.objective_function(point) for point in x.tolist()]
    np.testing.assert_allclose(values, expected, rtol=1e-9)


@pytest.mark.parametrize("number", range(1, 26))
def test_cec2005_agrees_with_optproblems(number, rng):
    for size in 2, 10, 30:
        assert_agrees_with_optproblems(number, size, rng)


@pytest.mark.parametrize("number", [2, 5, 6, 24])
def test_cec2005_needs_no_compiler(number, rng, monkeypatch):
    monkeypatch.setattr(cec2005_formulas, "composition", lambda: cec2005_formulas._composition)
    assert_agrees_with_optproblems(number, 10, rng)

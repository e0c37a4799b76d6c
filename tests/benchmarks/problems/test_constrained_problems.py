import numpy as np
import pytest

from askopt import InputError
from askopt.benchmarks import cec2006, pressure_vessel, spring, welded_beam

NUMBERS = range(1, 25)


@pytest.mark.parametrize("number", NUMBERS)
def test_cec2006_agrees_with_pygmo(number, rng):
    pygmo = pytest.importorskip("pygmo")
    ours, theirs = cec2006(number), pygmo.problem(pygmo.cec2006(number))
    problem = ours.problem
    np.testing.assert_array_equal([problem.lower, problem.upper], theirs.get_bounds())
    assert (problem.n_ineq, problem.n_eq) == (theirs.get_nic(), theirs.get_nec())
    np.testing.assert_allclose(ours.solution, pygmo.cec2006(number).best_known(), rtol=1e-14)

    x = np.vstack([ours.solution, rng.uniform(problem.lower, problem.upper, (200, problem.size))])
    f, ineq, eq = ours(x)
    expected = [theirs.fitness(point) for point in x]
    np.testing.assert_allclose(np.column_stack([f, eq, ineq]), expected, rtol=1e-10, atol=1e-8)


@pytest.mark.parametrize(
    "benchmark",
    [*map(cec2006, NUMBERS), welded_beam(), pressure_vessel(), spring()],
    ids=lambda benchmark: benchmark.name,
)
def test_the_solution_gives_the_optimum_alone_or_in_a_batch(benchmark):
    f, ineq, eq = benchmark(benchmark.solution)
    assert f == pytest.approx(benchmark.optimum, abs=1e-9)
    assert (ineq < 1e-8).all() == (benchmark.name != "g20")
    assert (abs(eq) < 1e-4 + 1e-8).all()
    for alone, rows in zip((f, ineq, eq), benchmark([benchmark.solution] * 2), strict=True):
        np.testing.assert_allclose(rows, [alone] * 2, rtol=1e-12, atol=1e-8)


def test_an_undefined_point_is_nan_without_a_warning():
    assert np.isnan(cec2006(8)([0, 0])[0])


def test_bad_input():
    with pytest.raises(InputError, match="from 1 to 24, got 25"):
        cec2006(25)
    with pytest.raises(InputError, match=r"shape \(2,\) or \(k, 2\), got \(3,\)"):
        cec2006(6)([1, 2, 3])

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt import operators as ops
from askopt.operators.constraints import _bubble_sort


def figure_2(f, phi, toss):
    """The paper's double loop, with `toss(sweep, place)` for u < Pf."""
    order = list(range(len(f)))
    for sweep in range(len(f)):
        swapped = False
        for j in range(len(f) - 1):
            a, b = order[j : j + 2]
            key = f if phi[a] == phi[b] == 0 or toss(sweep, j) else phi
            if key[a] > key[b]:
                order[j : j + 2], swapped = (b, a), True
        if not swapped:
            break
    return order


def tosses(size, pf, seed):
    """Draw the coins as the ranking does: for a block of sweeps, in the order of 2i + j."""
    rng, heads = np.random.default_rng(seed), {}
    for first in range(0, size, _bubble_sort.SWEEPS_AT_ONCE):
        sweeps = range(first, min(size, first + _bubble_sort.SWEEPS_AT_ONCE))
        duels = sorted((2 * i + j, j, i) for i in sweeps for j in range(size - 1))
        coins = _bubble_sort.draw_coins(len(duels), rng) < round(pf * 2**16)
        heads |= {(i, j): coin for (_, j, i), coin in zip(duels, coins, strict=False)}
    return lambda sweep, place: heads[sweep, place]


@pytest.fixture(params=["compiled", "numpy"], scope="module")
def kernel(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "numpy":
            patch.setattr(_bubble_sort, "kernel", lambda: _bubble_sort.steps_with_numpy)
        else:
            assert _bubble_sort.kernel().py_func is _bubble_sort.steps_with_loops
        patch.setattr(_bubble_sort, "SWEEPS_AT_ONCE", 16)
        yield


@given(
    st.lists(
        st.tuples(st.integers(-5, 5), st.sampled_from([0, 0, 1, 2, 3.5])), min_size=1, max_size=40
    ),
    st.sampled_from([0, 0.1, 0.45, 0.9, 1]),
    st.integers(0, 1000),
)
def test_the_wavefront_is_the_papers_bubble_sort(kernel, points, pf, seed):
    f, phi = np.array(points, dtype=float).T
    order = ops.StochasticRanking(pf).rank(f, phi, np.random.default_rng(seed))
    assert order.tolist() == figure_2(f, phi, tosses(len(f), pf, seed))


def test_a_full_population_matches_too(kernel, rng):
    f, phi = rng.random(400), np.maximum(rng.standard_normal(400), 0)
    order = ops.StochasticRanking().rank(f, phi, np.random.default_rng(1))
    assert order.tolist() == figure_2(f, phi, tosses(400, 0.45, 1))


def test_the_objective_decides_with_probability_pf(rng):
    # Sweep 1 keeps the order with probability 1 - pf and ends the sort; else sweep 2 decides.
    f, phi, pf = np.array([1.0, 0.0]), np.array([0.0, 1.0]), 0.3
    firsts = [ops.StochasticRanking(pf).rank(f, phi, rng)[0] for _ in range(4000)]
    assert np.mean(firsts) == pytest.approx(pf * pf, abs=0.015)


@pytest.mark.parametrize(
    "ranking", [ops.StochasticRanking(), ops.StochasticRanking(1), ops.FeasibleFirst()]
)
@pytest.mark.parametrize("failed_violation", [0, np.inf])
def test_failures_come_last(ranking, failed_violation, rng):
    f, phi = rng.random(50), rng.random(50) * (failed_violation > 0)
    f[:9], phi[:9], phi[9] = np.inf, failed_violation, failed_violation
    assert set(ranking.rank(f, phi, rng)[-9:]) == set(range(9))


def test_feasible_first_is_stochastic_ranking_without_chance(rng):
    f, phi = rng.random(60), np.maximum(rng.standard_normal(60), 0)
    expected = ops.FeasibleFirst().rank(f, phi, rng)
    np.testing.assert_array_equal(ops.StochasticRanking(0).rank(f, phi, rng), expected)

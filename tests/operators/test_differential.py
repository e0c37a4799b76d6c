"""The strategies and crossovers of differential evolution."""

import numpy as np
import pytest
from scipy import stats

from askopt import operators as ops

SIZE = 10
ORDER = np.array([7, 2, 5, 0, 1, 3, 4, 6, 8, 9])


def weights(strategy, rng, draws=300):
    """With unit vectors for members, a donor lists each member's weight in it."""
    return np.array([strategy.donors(np.eye(SIZE), ORDER, rng) for _ in range(draws)])


@pytest.mark.parametrize(
    ("strategy", "best", "own", "others"),
    [
        (ops.Rand1(0.25), 0, 0, [-0.25, 0.25, 1]),
        (ops.Rand2(0.25), 0, 0, [-0.25, -0.25, 0.25, 0.25, 1]),
        (ops.Best1(0.25), 1, 0, [-0.25, 0.25]),
        (ops.Best2(0.25), 1, 0, [-0.25, -0.25, 0.25, 0.25]),
        (ops.CurrentToBest1(0.25), 0.25, 0.75, [-0.25, 0.25]),
    ],
)
def test_classic_strategies_draw_distinct_members_evenly(strategy, best, own, others, rng):
    drawn = weights(strategy, rng) - own * np.eye(SIZE) - best * np.eye(SIZE)[ORDER[0]]
    assert (np.sort(drawn, axis=2) == sorted(others + [0] * (SIZE - len(others)))).all()
    counts = (drawn < 0).sum(axis=0)
    assert not counts.diagonal().any()
    assert stats.chisquare(counts[~np.eye(SIZE, dtype=bool)]).pvalue > 0.001


def test_ranked_rand_points_from_the_lower_part_to_the_upper(rng):
    mean = weights(ops.RankedRand1(0.5, gamma=0.3), rng).mean(axis=(0, 1))[ORDER]
    np.testing.assert_allclose(mean, [0.1 + 0.5 / 3] * 3 + [0.1 - 0.5 / 7] * 7, atol=0.02)


def test_ranked_best_starts_from_the_first_of_the_ranking(rng):
    drawn = weights(ops.RankedBest1(0.5), rng) - np.eye(SIZE)[ORDER[0]]
    assert (np.sort(drawn, axis=2) == [-0.5, *[0] * 8, 0.5]).all()
    assert stats.chisquare((drawn > 0).sum(axis=0).ravel()).pvalue > 0.001


def donated(crossover, rng):
    return crossover.cross(np.zeros((8000, 6)), np.ones((8000, 6)), None, rng)


@pytest.mark.parametrize(
    ("forced", "chances"),
    [
        (True, stats.binom.pmf(range(6), 5, 0.3)),
        (False, np.diff([0, *stats.binom.cdf(range(1, 7), 6, 0.3)])),
    ],
)
def test_binomial_crossover(forced, chances, rng):
    children = donated(ops.BinomialCrossover(0.3, forced), rng)
    counts = np.bincount(children.sum(axis=1).astype(int), minlength=7)
    assert counts[0] == 0
    assert stats.chisquare(counts[1:], 8000 * chances).pvalue > 0.001
    assert stats.chisquare(children.sum(axis=0)).pvalue > 0.001


def test_exponential_crossover(rng):
    children = donated(ops.ExponentialCrossover(0.6), rng)
    assert (np.abs(children - np.roll(children, 1, axis=1)).sum(axis=1) <= 2).all()  # one run
    counts = np.bincount(children.sum(axis=1).astype(int))[1:]
    expected = [*(0.4 * 0.6 ** np.arange(5)), 0.6**5]
    assert stats.chisquare(counts, 8000 * np.array(expected)).pvalue > 0.001
    assert stats.chisquare(children.sum(axis=0)).pvalue > 0.001


@pytest.mark.parametrize("kind", [ops.BinomialCrossover, ops.ExponentialCrossover])
def test_the_extreme_rates(kind, rng):
    assert (donated(kind(0), rng).sum(axis=1) == 1).all()
    assert donated(kind(1), rng).all()

"""Step sizes, differential variation, surrogates and screening."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import askopt
from askopt import Population
from askopt import operators as ops


def test_lognormal_rates(rng):
    steps, inherited = ops.LognormalAdaptation().adapt(np.ones((20_000, 4)), np.inf, rng)
    assert inherited is steps
    np.testing.assert_allclose(np.log(steps).mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose(np.cov(np.log(steps).T), 1 / 8 + np.eye(4) / 4, atol=0.015)


def test_smoothing_and_the_cap(rng):
    steps, inherited = ops.LognormalAdaptation(smoothing=0.2).adapt(np.ones((99, 3)), 1.5, rng)
    assert steps.max() == 1.5
    np.testing.assert_allclose(inherited, 0.8 + 0.2 * steps)


def test_the_partner_is_drawn_for_each_coordinate(rng):
    mixed = ops.GlobalIntermediate().recombine(
        np.ones((4000, 2)), np.array([[1.0, 1], [3, 5]]), rng
    )
    rows, counts = np.unique(mixed, axis=0, return_counts=True)
    assert rows.tolist() == [[1, 1], [1, 3], [2, 1], [2, 3]]
    np.testing.assert_allclose(counts, 1000, rtol=0.1)


def test_differential_variation(rng):
    varied = ops.DifferentialVariation(0.5).vary(np.array([[0.0], [2], [10]]), rng)
    assert varied.tolist() == [[0 + 0.5 * (0 - 2)], [2 + 0.5 * (0 - 10)]]


@pytest.mark.parametrize(
    ("kappa", "between"), [(1, 10), (2, 12.5), (9, (10 + 20 / 3 + 10) / (1 + 1 / 3 + 1 / 9))]
)
def test_nearest_neighbours(kappa, between):
    known = Population(
        np.array([[0.0], [4], [10]]), np.array([[10.0], [20], [90]]), np.empty((3, 0))
    )
    x = np.array([[1.0], [4.0]])
    predicted = ops.NearestNeighbour(kappa).predict(known, x, cdist(x, known.x))
    assert predicted[:, 0] == pytest.approx([between, 20])


def test_scales_decide_which_neighbour_is_nearest():
    known = Population(np.array([[0.3, 0], [0, 0.2]]), np.array([[1.0], [2]]), np.empty((2, 0)))
    x = np.zeros((1, 2))
    for scales, nearest in (None, 2), ([1, 2], 1), (np.array([1e300, 0, 2e300]), 1):
        surrogate = ops.NearestNeighbour(scales=scales)
        assert surrogate.predict(known, x, cdist(x, known.x)).item() == nearest


@pytest.mark.parametrize("scales", [[1, 2, 3], [1, 0], [1, np.inf], [1, -1], [], 2, "ab"])
def test_unfit_scales_are_refused_before_any_evaluation(scales):
    with pytest.raises(askopt.InputError, match=r"NearestNeighbour\.scales"):
        askopt.Optimizer(
            askopt.Problem([(0, 1)] * 2),
            askopt.ASRES(surrogate=ops.NearestNeighbour(scales=scales)),
        )


def test_approximate_ranking():
    choose, order = ops.ApproximateRanking(share=0.5).choose, np.array([3, 1, 0, 2, 5, 4])

    def tried(*rows):
        return np.isin(range(6), rows)

    assert choose(order, order[:0], tried(), 2) == 3
    assert choose(order, order[::-1], tried(3, 1), 2) == 0
    assert choose(order, np.array([1, 3, 5, 4, 2, 0]), tried(3), 2) is None  # the same two parents
    assert choose(order, order[::-1], tried(3, 1, 4), 2) is None  # the cap

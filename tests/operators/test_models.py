import numpy as np
import pytest

import askopt
from askopt import minimize
from askopt import operators as ops
from tests.support import ellipsoid


def test_the_model_finds_a_sparse_curvature_from_few_points(rng):
    steps, t = rng.normal(size=(30, 10)), rng.normal(size=10)  # a full quadratic has 65 terms

    def outputs(z):
        return np.stack(
            [3 * z[..., 0] * z[..., 1] + z[..., 2] ** 2 + z[..., 5], z.sum(axis=-1)], -1
        )

    memory = None
    for _ in range(8):
        surfaces, memory = ops.SparseQuadratic().fit(steps, outputs(steps), np.eye(10), 1.0, memory)
    changes, gradients = surfaces.at(t)
    np.testing.assert_allclose(changes, outputs(t), atol=0.02)
    numerical = [(surfaces.at(t + 1e-6 * e)[0] - changes) / 1e-6 for e in np.eye(10)]
    np.testing.assert_allclose(gradients.T, numerical, atol=1e-4)


def test_the_model_finds_the_noise(rng):
    steps, memory = rng.normal(size=(60, 3)), None
    changes = (steps * steps).sum(axis=1, keepdims=True) + rng.normal(0, 1e-3, (60, 1))
    for _ in range(30):
        surfaces, memory = ops.SparseQuadratic().fit(steps, changes, np.eye(3), 1.0, memory)
    assert surfaces.noise[0] == pytest.approx(1e-3, rel=0.4)


def test_a_quadratic_surrogate_beats_the_nearest_neighbour():
    def best(**surrogate):
        algorithm = askopt.ASRES(parents=8, offspring=60, **surrogate)
        return minimize(ellipsoid(5, 100), [(-5, 5)] * 5, algorithm, budget=400, seed=1).f

    assert best(surrogate=ops.QuadraticRegression()) < best() / 10

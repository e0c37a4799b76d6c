import numpy as np
import pytest
from scipy import stats

from askopt import InputError
from askopt import operators as ops


@pytest.mark.parametrize("sampler", [ops.Uniform(), ops.LatinHypercube(), ops.Sobol()])
def test_samples_are_uniform_and_fresh(sampler, rng):
    first, second = sampler.sample(500, 3, rng), sampler.sample(500, 3, rng)
    assert first.shape == (500, 3)
    assert stats.kstest(first.ravel(), stats.uniform().cdf).pvalue > 0.001
    assert (first != second).all()


@pytest.mark.parametrize("sampler", [ops.LatinHypercube(), ops.Sobol()])
def test_every_slice_of_every_axis_has_a_point(sampler, rng):
    slices = np.sort((64 * sampler.sample(64, 5, rng)).astype(int), axis=0)
    assert (slices == np.arange(64)[:, None]).all()


def test_sobol_states_its_limit(rng):
    with pytest.raises(InputError, match="LatinHypercube"):
        ops.Sobol().sample(2, 30_000, rng)

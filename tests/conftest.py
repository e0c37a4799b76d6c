import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from tests.support import ALGORITHMS

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=ALGORITHMS)
def algorithm(request):
    return ALGORITHMS[request.param]


@pytest.fixture
def rng():
    return np.random.default_rng(2006)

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

# One of each kind keeps the rules in the quick tests, and the others in the slow ones.
QUICK = "Auto", "CMAES", "SRDE", "GroupingEA", "own"


MOVED = pytest.mark.filterwarnings("ignore:Climber has proposed a point that was already run")


def marks_of(name):
    return [pytest.mark.slow] * (name not in QUICK) + [MOVED] * (name == "own")


@pytest.fixture(params=[pytest.param(name, marks=marks_of(name)) for name in ALGORITHMS])
def algorithm(request):
    return ALGORITHMS[request.param]


def pytest_collection_modifyitems(items):
    def applies(item):
        mark = item.get_closest_marker("not_for")
        return not mark or item.callspec.params["algorithm"] not in mark.args

    items[:] = filter(applies, items)


@pytest.fixture
def rng():
    return np.random.default_rng(2006)

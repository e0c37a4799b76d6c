"""The modules that the operators stood in until 0.2."""

import pickle
from importlib import import_module

import pytest

from askopt import operators as ops


@pytest.mark.parametrize(
    "path",
    [
        "ranking.StochasticRanking",
        "strategies.Rand1",
        "selection.NegativeAssortativeMating",
        "variation.DifferentialVariation",
        "sharing.Share",
        "designs.ccg",
        "roles.Ranking",
        "roles.plays",
    ],
)
def test_a_released_import_gives_the_same_object(path):
    module, name = path.split(".")
    found = getattr(import_module(f"askopt.operators.{module}"), name)
    assert found is getattr(import_module(found.__module__), name)
    assert found.__name__ == name


def test_a_pickle_that_names_a_former_module_loads():
    assert pickle.loads(b"caskopt.operators.bounds\nClip\n)R.") == ops.Clip()

"""Violation measures and comparisons."""

import numpy as np
import pytest

from askopt import Problem
from askopt import operators as ops
from askopt.core.scaling import Scaling

SPACE = Scaling(Problem([(0, 1)], ineq=1, eq=1, eq_tolerance=0.1)).space


def points(*outputs):
    return SPACE.population(np.zeros((len(outputs), 1)), np.array(outputs, dtype=float))


@pytest.mark.parametrize(
    ("violation", "expected"),
    [
        (ops.SquaredViolation(), [0, 25, 36]),
        (ops.TotalViolation(), [0, 7, 6]),
        (ops.MaxViolation(), [0, 4, 6]),
        (ops.NormalisedViolation(), [0, 1.5, 1]),
    ],
)
def test_violation_measures(violation, expected):
    excess = points([0, -1, 0.1], [0, 3, -4], [0, 6, -0.05], [0, np.nan, 0]).excess
    assert violation.measure(excess).tolist() == [*expected, np.inf]
    assert (violation.measure(np.array([[1e-300, 0], [0, 1e308], [0, 1e308]])) > 0).all()
    assert violation.measure(np.empty((2, 0))).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("challenger", "holder", "deb", "lampinen", "becerra"),
    [
        ([1, 0, 0], [2, 0, 0], True, True, True),
        ([2, 0, 0], [2, 0, 0], True, True, True),
        ([3, 0, 0], [2, 0, 0], False, False, False),
        ([9, 0, 0], [0, 1, 0], True, True, True),
        ([0, 1, 0], [9, 0, 0], False, False, False),
        ([9, 1, 1], [0, 2, 1], True, True, True),
        ([0, 5, 2], [0, 50, 1], True, False, False),
        ([0, 50, 1], [0, 5, 2], False, False, True),
        ([np.nan, 0, 0], [0, 99, 2], False, False, False),
        ([0, 99, 2], [np.nan, 0, 0], True, True, True),
    ],
)
def test_the_three_comparisons(challenger, holder, deb, lampinen, becerra):
    duel = points(challenger), points(holder), np.array([100.0, 2.0])
    assert ops.DebComparison().prefers(*duel).tolist() == [deb]
    assert ops.LampinenComparison().prefers(*duel).tolist() == [lampinen]
    assert ops.BecerraCoelloComparison().prefers(*duel).tolist() == [becerra]

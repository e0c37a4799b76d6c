import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from askopt import Problem, Real
from askopt import operators as ops
from askopt.core.scaling import Scaling

SPACE = Scaling(Problem([(0, 1), Real(0, np.inf, start=(0, 1))])).space


@pytest.mark.parametrize("handling", [ops.Redraw(), ops.Reflect(), ops.Midpoint(), ops.Clip()])
@given(x=st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)), step=st.none() | st.floats(0, 99))
def test_only_the_coordinates_outside_move_and_they_end_inside(handling, x, step):
    given_x, steps = np.array([x]), None if step is None else np.full((1, 2), step)
    repaired = handling.repair(
        given_x, np.full((1, 2), 0.5), steps, SPACE, np.random.default_rng(1)
    )
    assert given_x.tolist() == [list(x)]
    assert not SPACE.outside(repaired).any()
    assert ((repaired == given_x) | SPACE.outside(given_x)).all()


@pytest.mark.parametrize(
    ("handling", "expected"),
    [
        (ops.Reflect(), [[0.75, 3], [0.5, 0.25]]),
        (ops.Midpoint(), [[0.75, 0.25], [0.25, 0.25]]),
        (ops.Clip(), [[1, 0], [0, 0]]),
    ],
)
def test_exact_repairs(handling, expected, rng):
    x = np.array([[1.25, -3], [-1.5, -0.25]])
    assert handling.repair(x, np.full((2, 2), 0.5), None, SPACE, rng).tolist() == expected


def test_redraw_is_uniform_without_steps_and_a_cut_normal_with_them(rng):
    x, parents = np.full((3000, 2), -1.0), np.full((3000, 2), 0.25)
    uniform = ops.Redraw().repair(x, parents, None, SPACE, rng)
    assert stats.kstest(uniform.ravel(), stats.uniform().cdf).pvalue > 0.001
    normal = ops.Redraw().repair(x, parents, parents, SPACE, rng)[:, 0]
    assert stats.kstest(normal, stats.truncnorm(-1, 3, 0.25, 0.25).cdf).pvalue > 0.001


def test_redraw_gives_up_at_the_parent(rng):
    parents = np.full((1, 2), 0.25)
    assert ops.Redraw().repair(-parents, parents, 1e9 + parents, SPACE, rng)[0, 0] == 0.25

"""The crossovers and mutations of the genetic algorithms."""

import attrs
import numpy as np
import pytest
from scipy import stats

from askopt import Problem, Real, Stage
from askopt import operators as ops
from askopt.algorithms.shared.clock import Clock
from askopt.core.scaling import Scaling

SPACE = Scaling(Problem([(0, 1), (0, 1), Real(-np.inf, np.inf, start=(0, 1))])).space
FIRST, SECOND, THIRD = np.array([[0.2, 0.9, 0.0], [0.6, 0.6, 1.0], [0.9, 0.3, 0.5]])
STAGE = Stage(SPACE, np.array([FIRST, SECOND, THIRD]), progress=0.5, first_spread=0.8)
COUNT = 4000


def children(crossover, rng, stage=STAGE):
    born = crossover.cross(np.tile(FIRST, (COUNT, 1)), np.tile(SECOND, (COUNT, 1)), stage, rng)
    return born.reshape(-1, COUNT, 3)


def shares(crossover, rng):
    """Each child's coordinates as shares of the way from the first parent to the second."""
    return (children(crossover, rng) - FIRST) / (SECOND - FIRST)


def assert_drawn_from(values, cdf):
    assert stats.kstest(np.ravel(values), cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("crossover", "low", "high", "on_a_line"),
    [
        (ops.FlatCrossover(), 0, 1, False),
        (ops.BlendCrossover(), -0.5, 1.5, False),
        (ops.BlendCrossover(0.1), -0.1, 1.1, False),
        (ops.ExtendedIntermediateCrossover(), -0.25, 1.25, False),
        (ops.ExtendedLineCrossover(), -0.25, 1.25, True),
        (ops.HeuristicCrossover(), -1, 0, True),
    ],
)
def test_uniform_blends(crossover, low, high, on_a_line, rng):
    (child,) = shares(crossover, rng)
    for column in child.T:
        assert_drawn_from(column, stats.uniform(low, high - low).cdf)
    assert np.corrcoef(child.T)[0, 1:] == pytest.approx([float(on_a_line)] * 2, abs=0.05)


def test_fixed_blends(rng):
    assert shares(ops.ArithmeticalCrossover(0.3), rng)[:, 0, 0] == pytest.approx([0.7, 0.3])
    assert shares(ops.LinearCrossover(), rng)[:, 0, 1] == pytest.approx([0.5, -0.5, 1.5])


@pytest.mark.parametrize(
    ("crossover", "patterns"),
    [(ops.SimpleCrossover(), [1, 3]), (ops.DiscreteCrossover(), range(8))],
)
def test_exchanges(crossover, patterns, rng):
    child, *twin = shares(crossover, rng)
    found, counts = np.unique(child @ [4, 2, 1], return_counts=True)
    assert found.tolist() == list(patterns)
    assert stats.chisquare(counts).pvalue > 0.001
    assert all((child + other == 1).all() for other in twin)


def test_simple_crossover_of_one_variable_copies_the_parents(rng):
    assert ops.SimpleCrossover().cross(np.zeros((1, 1)), np.ones((1, 1)), STAGE, rng).tolist() == [
        [0],
        [1],
    ]


def test_sbx_spread_factor(rng):
    near_first, near_second = shares(ops.SimulatedBinaryCrossover(eta=2), rng)
    np.testing.assert_allclose(near_first + near_second, 1)
    assert_drawn_from(near_second - near_first, lambda b: np.where(b <= 1, b**3 / 2, 1 - b**-3 / 2))


def test_undx_is_normal_along_and_across_the_parents_line(rng):
    one, other = children(ops.UnimodalNormalCrossover(), rng, attrs.evolve(STAGE, pool=THIRD[None]))
    np.testing.assert_allclose(one + other, np.tile(FIRST + SECOND, (COUNT, 1)))
    gap = np.linalg.norm(SECOND - FIRST)
    distance = np.linalg.norm(np.cross(THIRD - FIRST, SECOND - FIRST)) / gap
    axes = np.linalg.svd((SECOND - FIRST)[None])[2]
    along, *across = axes @ (one - other).T / 2
    assert_drawn_from(along, stats.norm(0, 0.5 * gap).cdf)
    assert_drawn_from(across, stats.norm(0, 0.35 / np.sqrt(3) * distance).cdf)


def test_equation_2(rng):
    born = children(ops.CooledCrossover(), rng)
    margin = 0.8 * 0.5 * np.array([0.4 / 0.7, 0.3 / 0.6, 1 / 1])
    low, high = np.minimum(FIRST, SECOND) - margin, np.maximum(FIRST, SECOND) + margin
    for column in ((born - low) / (high - low)).T:
        assert_drawn_from(column, stats.uniform().cdf)
    assert abs(np.corrcoef(born[:, :, 0])[0, 1]) < 0.05


@pytest.mark.parametrize("crossover", [ops.CooledCrossover(), ops.UnimodalNormalCrossover()])
def test_a_converged_population_breeds_true(crossover, rng):
    same = FIRST[None]
    assert (crossover.cross(same, same, attrs.evolve(STAGE, pool=same), rng) == same).all()


def test_table_3_2():
    genes = np.array([[6, 6, 9, 5, 8], [7, 9, 5, 5, 10], [8, 8, 8, 9, 6], [9, 7, 9, 9, 7]])
    stage = Clock(horizon=5000).stage(SPACE, genes.T)
    assert (stage.spread.tolist(), stage.first_spread) == ([4, 5, 3, 2], 5)


def test_table_3_3():
    table = {
        0: [5.000, 5.000, 5.000],
        500: [4.500, 4.975, 2.821],
        1000: [4.000, 4.899, 2.000],
        1500: [3.500, 4.770, 1.429],
        2000: [3.000, 4.583, 1.000],
        2500: [2.500, 4.330, 0.670],
        3000: [2.000, 4.000, 0.417],
        3500: [1.500, 3.571, 0.230],
        4000: [1.000, 3.000, 0.101],
        4500: [0.500, 2.179, 0.025],
        4600: [0.400, 1.960, 0.016],
        4700: [0.300, 1.706, 0.009],
        4800: [0.200, 1.400, 0.004],
        4900: [0.100, 0.995, 0.001],
        5000: [0.000, 0.000, 0.000],
    }
    schedules = ops.LinearCooling(), ops.ConcaveCooling(), ops.ConvexCooling()
    assert {g: [round(5 * s.heat(g / 5000), 3) for s in schedules] for g in table} == table


def mutants(mutation, rng):
    """Each coordinate's values where it changed; a quarter of them must have."""
    x = mutation.mutate(np.tile(FIRST, (COUNT, 1)), STAGE, rng)
    assert stats.binomtest(int((x != FIRST).sum()), x.size, 0.25).pvalue > 0.001
    return [column[column != start] for column, start in zip(x.T, FIRST, strict=True)]


def test_random_mutation(rng):
    assert_drawn_from(np.concatenate(mutants(ops.RandomMutation(0.25), rng)), stats.uniform().cdf)


def test_gaussian_mutation(rng):
    for values, start in zip(mutants(ops.GaussianMutation(0.25, 0.3), rng), FIRST, strict=True):
        assert_drawn_from(values, stats.norm(start, 0.3).cdf)


@pytest.mark.parametrize("kind", [ops.RandomMutation, ops.GaussianMutation, ops.NonUniformMutation])
def test_one_gene_mutation_changes_a_share_of_the_rows_in_any_one_place(kind, rng):
    x = np.tile(FIRST, (4000, 1))
    changed = kind(0.25, one_gene=True).mutate(x, STAGE, rng) != x
    assert changed.sum(axis=1).max() == 1
    assert stats.binomtest(int(changed.sum()), len(x), 0.25).pvalue > 0.001
    assert stats.chisquare(changed.sum(axis=0)).pvalue > 0.001


def test_non_uniform_mutation(rng):
    ways = [(-0.2, 0.8), (-0.9, 0.1), (-1, 1)]
    changed = mutants(ops.NonUniformMutation(0.25, exponent=2), rng)
    for values, start, (down, up) in zip(changed, FIRST, ways, strict=True):
        assert stats.binomtest(int((values > start).sum()), len(values)).pvalue > 0.001
        covered = (values - start) / np.where(values > start, up, down)
        assert_drawn_from(covered, lambda share: 1 - (1 - share) ** 4)
    final = attrs.evolve(STAGE, progress=1.0)
    assert (ops.NonUniformMutation(1).mutate(FIRST[None], final, rng) == FIRST).all()

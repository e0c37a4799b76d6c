"""Selection, replacement and the effort of local search."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from askopt import Population
from askopt import operators as ops

RANKS = np.array([3.0, 1, 5, 2, 4])


def members(f, x=None, excess=None):
    f = np.array(f, dtype=float)[:, None]
    return Population(f if x is None else x, f, np.zeros_like(f) if excess is None else excess)


def assert_follows(counts, chances):
    assert set(counts) == {key for key, chance in chances.items() if chance > 1e-12}
    expected = [chances[key] * counts.total() for key in counts]
    assert stats.chisquare(list(counts.values()), expected).pvalue > 0.001


def pairs(selection, population, ranks, rng):
    return Counter(selection.select(population, ranks, rng) for _ in range(5000))


def two_wheels(first, second):
    rows = itertools.permutations(range(len(first)), 2)
    return {(a, b): first[a] * second[b] / (1 - second[a]) for a, b in rows}


@pytest.mark.parametrize(
    ("pressure", "column"),
    [
        (1.0, [0.20, 0.20, 0.20, 0.20, 0.20]),
        (1.2, [0.24, 0.22, 0.20, 0.18, 0.16]),
        (1.5, [0.30, 0.25, 0.20, 0.15, 0.10]),
        (1.7, [0.34, 0.27, 0.20, 0.13, 0.06]),
        (2.0, [0.40, 0.30, 0.20, 0.10, 0.00]),
    ],
)
def test_table_3_1(pressure, column):
    assert ops.RankSelection.probabilities(np.arange(1.0, 6), pressure) == pytest.approx(column)


def test_table_3_4():
    chances = ops.RankSelection.probabilities(np.array([1.0, 1, 1, 2, 3, 3, 3, 3, 4, 4]), 1.2)
    assert chances.round(3).tolist() == [0.12] * 3 + [0.107] + [0.093] * 4 + [0.08] * 2


@pytest.mark.parametrize("ranks", [RANKS, np.array([1, 1, 2.5, 3, 3]), np.ones(5)])
def test_each_parent_has_its_own_pressure(ranks, rng):
    selection = ops.RankSelection(2, 1.5)
    wheels = (selection.probabilities(ranks, pressure) for pressure in (2, 1.5))
    assert_follows(pairs(selection, members(ranks), ranks, rng), two_wheels(*wheels))


def test_full_pressure_still_finds_a_second_parent(rng):
    ranks = np.array([2.0, 1, 2])
    assert set(pairs(ops.RankSelection(2, 2), members(ranks), ranks, rng)) == {(1, 0), (1, 2)}


def test_the_roulette_wheel_follows_the_lead_over_the_worst(rng):
    wheel = np.array([1, 6, 0, 3, 0]) / 10
    population = members([-1, -6, -99, -3, 0], excess=np.array([[0], [0], [1.0], [0], [0]]))
    assert_follows(
        pairs(ops.ProportionalSelection(), population, RANKS, rng), two_wheels(wheel, wheel)
    )


@pytest.mark.parametrize("f", [[7] * 5, [np.inf] * 5])
def test_the_roulette_wheel_falls_back_on_ranks(f, rng):
    wheel = (6 - RANKS) / 15
    assert_follows(
        pairs(ops.ProportionalSelection(), members(f), RANKS, rng), two_wheels(wheel, wheel)
    )


def test_tournaments(rng):
    def wins(row, field):
        worse = sum(RANKS[other] > RANKS[row] for other in field)
        return worse / (len(field) * (len(field) - 1) / 2)

    chances = {
        (a, b): wins(a, range(5)) * wins(b, set(range(5)) - {a})
        for a, b in itertools.permutations(range(5), 2)
    }
    assert_follows(pairs(ops.TournamentSelection(2), members(RANKS), RANKS, rng), chances)
    assert set(pairs(ops.TournamentSelection(99), members(RANKS), RANKS, rng)) == {(1, 3)}


def test_negative_assortative_mating_takes_the_furthest_suitor(rng):
    x, chances = np.array([[0.0], [1], [3], [7], [15]]), Counter()
    for a, *suitors in itertools.permutations(range(5), 4):
        chances[a, max(suitors, key=lambda b, a=a: abs(x[a, 0] - x[b, 0]))] += 1 / 120
    assert_follows(pairs(ops.NegativeAssortativeMating(), members(RANKS, x), RANKS, rng), chances)


def test_replace_worst(rng):
    assert ops.ReplaceWorst().victims(members(RANKS), RANKS, 2, rng).tolist() == [2, 4]


@pytest.mark.parametrize(
    ("ranks", "outcomes"),
    [
        ([1, 1, 1, 1, 1], [{2, 4}]),
        ([1, 1, 2, 1, 1], [{2, 4}]),
        ([2, 1, 2, 1, 2], [{0, 2}, {0, 4}, {2, 4}]),
        ([2, 1, 3, 1, 2], [{2, 0}, {2, 4}]),
    ],
)
def test_each_branch_of_figure_3_7(ranks, outcomes, rng):
    drawn = (
        ops.GroupReplacement().victims(members(RANKS), np.array(ranks), 2, rng) for _ in range(900)
    )
    counts = Counter(frozenset(rows.tolist()) for rows in drawn)
    assert set(counts) == set(map(frozenset, outcomes))
    assert min(counts.values()) > 0.85 * 900 / len(outcomes)


def test_the_three_categories(rng):
    def depths(beaten):
        return Counter(ops.ThreeCategories().allot(beaten, 60, rng) for _ in range(3000))

    assert (set(depths(60)), set(depths(0))) == ({100}, {0})
    for beaten in (1, 59):
        assert_follows(depths(beaten), {50: 0.0625, 0: 0.9375})

import itertools

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from askopt import InputError, ccg, cibg
from askopt import operators as ops

SAMPLES = st.lists(st.integers(-30, 30), min_size=2, max_size=4).map(np.array)
DESIGNS = st.lists(st.tuples(st.integers(-60, 60), SAMPLES), min_size=1, max_size=6).map(
    lambda designs: [centre + samples / 3 for centre, samples in designs]
)


def partitions(items):
    """Every way to split a list into groups, contiguous or not."""
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for i, group in enumerate(rest):
            yield [*rest[:i], [items[0], *group], *rest[i + 1 :]]


def test_the_example_of_figure_3_6():
    centres = {"A": 3.0, "B": 4.5, "C": 1.5, "D": 6.0, "E": 9.0}
    gap = 1 / stats.t.ppf(0.95, 1)  # two samples this far from the mean give an interval of ±1
    grouped = cibg({name: [c - gap, c + gap] for name, c in centres.items()}, maximize=True)
    assert grouped.groups == [["E"], ["D", "B"], ["B", "A"], ["A", "C"]]
    assert grouped.ranks == {"E": 1, "D": 2, "B": 2.5, "A": 3.5, "C": 4}


@given(DESIGNS, st.booleans())
def test_ccg_agrees_with_brute_force(designs, independent):
    k, counts = len(designs), np.array([len(d) for d in designs])
    means = np.array([d.mean() for d in designs])
    pooled = sum(((d - d.mean()) ** 2).sum() for d in designs) / (counts - 1).sum()
    freedom = (counts.mean() - 1) * (k if independent else k - 1)
    limit = (k - 1) * pooled * stats.f.ppf(0.9, k - 1, freedom) if k > 1 else 0

    def squares(groups):
        return sum(
            counts[g] @ (means[g] - np.average(means[g], weights=counts[g])) ** 2 for g in groups
        )

    allowed = [
        (len(p), squares(p)) for p in partitions(list(range(k))) if squares(p) <= limit + 1e-9
    ]
    groups = ccg(designs, independent=independent).groups
    assert (len(groups), squares(groups)) == pytest.approx(min(allowed), abs=1e-6)
    assert (np.diff(means[np.concatenate(groups)]) >= -1e-9).all()


@given(DESIGNS)
def test_cibg_agrees_with_brute_force(designs):
    half = [
        stats.t.ppf(0.95, len(d) - 1) * np.std(d - d[0], ddof=1) / np.sqrt(len(d)) for d in designs
    ]
    means = [d[0] + np.mean(d - d[0]) for d in designs]
    subsets = (set(s) for n in range(1, 7) for s in itertools.combinations(range(len(designs)), n))
    cliques = [
        s
        for s in subsets
        if all(abs(means[i] - means[j]) <= half[i] + half[j] for i in s for j in s)
    ]
    maximal = [sorted(s) for s in cliques if not any(s < other for other in cliques)]
    assert sorted(map(sorted, cibg(designs).groups)) == sorted(maximal)


def test_ccg_splits_equal_designs_as_often_as_alpha_says(rng):
    split = [
        len(ccg(rng.standard_normal((6, 4)), independent=True).groups) > 1 for _ in range(2000)
    ]
    assert np.mean(split) == pytest.approx(0.1, abs=0.02)


def test_the_threshold_has_the_thesis_degrees_of_freedom():
    threshold = ops.CCG().threshold(np.full(5, 2.0), np.full(5, 10.0))
    assert threshold / 10 == pytest.approx(4 * (2 / 10) * stats.f.ppf(0.9, 4, 4 * 9))


@pytest.mark.parametrize("group", [ccg, cibg])
@pytest.mark.parametrize("scale", [1, 1e-18, 1e18])
def test_failures_unequal_counts_and_zero_variance(group, scale):
    samples = [[0.1] * 3, [0.3, np.nan, 0.3], [0.1] * 7, [0.2], [np.inf, 0.3]]
    assert group([scale * np.array(s) for s in samples]).groups == [[0, 2], [3], [1, 4]]
    samples = [[1, 2, 3, np.nan], [2.5], [1e12, 1e12 + 1], [50, 51, 52]]
    assert group([scale * np.array(s) for s in samples]).groups == [[0, 1], [3], [2]]


def test_a_table_has_a_column_for_each_design():
    assert ccg(pandas.DataFrame({"old": [9, 9.1, 9.2], "new": [1, 1.1, None]})).ranks == {
        "old": 2,
        "new": 1,
    }


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([1, 2], r"samples\[0\] must be a list"),
        ({"a": [1, 2], "b": [np.nan]}, r"samples\['b'\] must be a list with at least one finite"),
        ([[1], [2]], "at least two samples"),
        ([], "at least two samples"),
        ([["1", "2"]], "must be numeric"),
        (5, "a list or a dict"),
        (itertools.repeat([1, 2]), "at most 1,000"),
    ],
)
def test_bad_samples_are_explained(samples, message):
    with pytest.raises(InputError, match=message):
        cibg(samples)

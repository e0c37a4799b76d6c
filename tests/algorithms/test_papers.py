"""A quick part of the reproduction; docs/reproductions.md has all of it."""

from statistics import median

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from askopt import ASRES, DE, SRDE, SRES, Optimizer, minimize
from askopt.benchmarks import pressure_vessel, spring, welded_beam
from askopt.benchmarks.papers.constrained import EXPERIMENTS
from askopt.comparison.store import Run
from tests.support import CONSTRAINED, cut_bowl, tell


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "problem", "runs"),
    [
        ("sres", "g05", 3),
        ("sres", "g09", 3),
        ("sres", "g13", 3),
        ("asres", "g24", 3),
        ("de-rand1", "g04", 3),
        ("de-best1", "g06", 3),
        ("srde-rand1", "g01", 3),
        ("srde-rand1", "g15", 25),  # its runs scatter widely
        ("srde-best1", "g05", 3),
    ],
)
def test_the_median_is_near_the_papers(name, problem, runs):
    experiment = EXPERIMENTS[name]
    expected = experiment.paper(problem).median
    records = [
        experiment.perform(Run(name, problem, seed, int(2 * expected))) for seed in range(runs)
    ]
    # An unsolved run spends its whole budget, so a median in range needs most runs solved.
    assert 0.7 < median(record["evaluations"] for record in records) / expected < 1.3


@pytest.mark.parametrize("design", [welded_beam, pressure_vessel, spring])
def test_srde_solves_the_engineering_designs(design):
    benchmark = design()
    result = minimize(benchmark, benchmark.problem, SRDE(), budget=60_000, seed=1, vectorized=True)
    assert result.feasible
    assert result.f == pytest.approx(benchmark.optimum, rel=1e-6)


@pytest.mark.parametrize(
    ("algorithm", "sizes"),
    [(SRES(), [400, 400]), (ASRES(), [400, 1]), (DE(), [100, 100]), (SRDE(), [100, 100])],
)
def test_natural_batches_are_the_papers_generations(algorithm, sizes):
    optimizer = Optimizer(CONSTRAINED, algorithm, seed=1)
    for size in sizes:
        batch = optimizer.ask()
        assert len(batch) == size
        tell(optimizer, batch, cut_bowl)


def test_asres_keeps_its_distances_and_its_cap():
    optimizer = Optimizer(CONSTRAINED, ASRES(parents=6, offspring=40), seed=1)
    state, most = optimizer._run.search.state, 0
    tell(optimizer, optimizer.ask(), cut_bowl)
    for _ in range(300):
        (candidate,) = optimizer.ask()
        generation = state.generation
        expected = cdist(generation.offspring.x, state.archive.x)
        np.testing.assert_allclose(generation.distances, expected)
        assert {*map(tuple, state.archive.x)} == {*map(tuple, optimizer.history.x[-40:])}
        most = max(most, generation.tried.sum())
        ran = candidate.x.round(3)
        optimizer.tell(candidate, cut_bowl(ran)[0], ineq=cut_bowl(ran)[1], x=ran)
    assert most == 10

import attrs
import numpy as np
import pytest

from askopt import (
    DE,
    CoolingEA,
    GroupingEA,
    InputError,
    Memetic,
    Optimizer,
    Problem,
    SolisWets,
    Status,
    minimize,
)
from askopt import operators as ops
from askopt.benchmarks import cec2006, sphere, with_noise
from askopt.core.scaling import Scaling
from tests.support import CONSTRAINED, SQUARE, bowl, cut_bowl, finish, tell

NOISY = Problem([(0, 1)] * 2, noisy=True)
PARTS = [getattr(ops, name) for name in ops.__all__ if attrs.has(getattr(ops, name))]
CATALOGUE = [
    (keyword, part())
    for keyword, role in [
        ("crossover", ops.Crossover),
        ("mutation", ops.Mutation),
        ("selection", ops.Selection),
        ("replacement", ops.Replacement),
        ("ranking", ops.Ranking),
        ("comparison", ops.Comparison),
    ]
    for part in PARTS
    if issubclass(part, role)
]


@pytest.mark.slow
@pytest.mark.parametrize(("keyword", "operator"), CATALOGUE, ids=lambda part: type(part).__name__)
def test_the_whole_catalogue_composes_under_constraints(keyword, operator):
    for base in (
        Memetic(population=12),
        CoolingEA(population=12),
        GroupingEA(population=12),
        DE(population=12),
    ):
        if isinstance(base, GroupingEA) and isinstance(operator, ops.SuccessHistoryCrossover):
            continue  # it traces no offspring to their parents, so it refuses notes
        if hasattr(base, keyword):
            result = finish(
                Optimizer(
                    CONSTRAINED, attrs.evolve(base, **{keyword: operator}), budget=120, seed=1
                ),
                cut_bowl,
            ).result
            assert result.feasible
            assert result.f < result.history.best_f[11] or result.status is Status.CONVERGED


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [Memetic(), CoolingEA(), GroupingEA(), SolisWets()])
def test_a_constrained_optimum_is_found(algorithm):
    g24 = cec2006(24)
    best = min(minimize(g24, g24.problem, algorithm, budget=2500, seed=seed).f for seed in (1, 2))
    assert best == pytest.approx(g24.optimum, rel=0.01)


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (Memetic(), r"NonUniformMutation.*budget, or set Memetic\(horizon="),
        (CoolingEA(), r"CoolingEA\(generations="),
        (GroupingEA(), r"GroupingEA\(generations="),
        (DE(crossover=ops.CooledCrossover()), r"Give the optimizer a budget\.$"),
    ],
)
def test_a_schedule_needs_a_horizon(algorithm, message):
    with pytest.raises(InputError, match=message):
        Optimizer(SQUARE, algorithm)


def test_without_a_schedule_no_horizon_is_needed():
    optimizer = Optimizer(SQUARE, Memetic(mutation=ops.GaussianMutation()), target=1e-9, seed=1)
    assert finish(optimizer).status is Status.TARGET_REACHED


def test_cooling_travels_from_its_start_range_and_ends_with_its_generations():
    far = sphere(3)
    optimizer = finish(
        Optimizer(far.problem, CoolingEA(generations=2000), seed=1), lambda x: far(x)[0]
    )
    assert (optimizer.evaluations, optimizer.status) == (30 + 2 * 2000, Status.CONVERGED)
    assert optimizer.result.f < 1e-3


def test_cooling_stops_when_the_genes_have_converged():
    optimizer = finish(Optimizer(SQUARE, CoolingEA(tolerance=0.05), budget=4000, seed=1))
    assert optimizer.status is Status.CONVERGED
    assert 100 < optimizer.evaluations < 4000
    assert np.ptp(optimizer._run.search.state.members.x, axis=0).max() <= 0.05


def test_the_best_two_of_a_linear_brood_replace_the_worst_even_if_they_are_worse():
    optimizer = Optimizer(SQUARE, CoolingEA(population=4, crossover=ops.LinearCrossover()), seed=1)
    optimizer.tell(optimizer.ask(), [3, 1, 4, 2])
    optimizer.tell(optimizer.ask(), [9, 7, 8])
    optimizer.ask()
    assert sorted(optimizer._run.search.state.members.f) == [1, 2, 7, 8]


def test_solis_wets_follows_its_rules(rng):
    space, search = Scaling(Problem([(0, 1)] * 2)).space, SolisWets(successes=2, failures=2)
    state = search.start_at(
        space, space.population(np.full((1, 2), 0.5), np.zeros((1, 1))), 0.01, rng
    )

    def move(f):
        origin, proposal = state.current.x, search.ask(state, rng)
        search.tell(state, space.population(proposal.x, np.array([[f]])), proposal.memo, rng)
        return (proposal.x - origin)[0]

    first = move(-1.0)
    assert state.bias == pytest.approx(0.4 * first)
    second = move(5.0)
    assert move(-2.0) == pytest.approx(-second)
    assert (state.bias, state.step) == (pytest.approx(0.4 * first - 0.4 * second), 0.02)
    for _ in range(4):
        move(-2.0)  # a tie is no success
    assert (state.bias, state.step) == (pytest.approx(0.1 * first - 0.1 * second), 0.01)


def test_a_new_best_gets_a_hundred_evaluations_from_half_the_distance_to_its_neighbour():
    optimizer = Optimizer(SQUARE, Memetic(population=4), budget=1000, seed=1)
    first, state = optimizer.ask(), optimizer._run.search.state
    optimizer.tell(first, [1, 2, 3, 4])
    (child,) = optimizer.ask()
    optimizer.tell(child, 0.0)
    for spent in range(100):
        optimizer.tell(optimizer.ask(), [-0.5 if spent == 70 else 9.0])
        assert (len(state.refinements.searches), state.members.f.min()) == (1, 1)
    assert state.refinements.searches[1].state.first_step == pytest.approx(
        np.linalg.norm(first.x - child.x, axis=1).min() / 2
    )
    optimizer.ask()
    assert (state.refinements.searches, sorted(state.members.f)) == ({}, [-0.5, 1, 2, 3])


def test_many_workers_run_several_searches_at_once():
    optimizer, most = Optimizer(SQUARE, Memetic(), budget=800, seed=1), 0
    while batch := optimizer.ask(16):
        most = max(most, len(optimizer._run.search.state.refinements.out.owners))
        tell(optimizer, batch, bowl)
    assert most >= 3


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("resample_all", [False, True])
def test_replications_and_their_seeds(common, resample_all):
    algorithm = GroupingEA(
        population=5, replications=3, common_seeds=common, resample_all=resample_all
    )
    optimizer = Optimizer(NOISY, algorithm, budget=1000, seed=1)
    tell(optimizer, first := optimizer.ask(), bowl)
    second = optimizer.ask()
    assert (len(first), len(second)) == (15, 15 if resample_all else 6)
    assert set(np.unique(second.x, axis=0, return_counts=True)[1]) == {3}
    assert len(set(second.seeds)) == (3 if common else len(second))
    assert (set(first.seeds) == set(second.seeds)) == (common and not resample_all)
    assert [candidate.seed for candidate in optimizer.pending] == second.seeds.tolist()


@pytest.mark.parametrize("grouping", [ops.CCG(), ops.CIBG()])
def test_failed_replications_and_zero_variance(grouping):
    optimizer = Optimizer(
        NOISY, GroupingEA(population=4, replications=3, grouping=grouping), budget=99
    )
    nan = np.nan
    optimizer.tell(optimizer.ask(), [1, 1, 1, nan, nan, nan, nan, 1, nan, 2, nan, 2])
    optimizer.ask()
    state = optimizer._run.search.state
    assert state.moments.count.tolist() == [3, 0, 1, 2]
    assert state.ranks.tolist() == [1, 3, 1, 2]


@pytest.mark.parametrize("setting", [{}, {"grouping": ops.CIBG()}, {"resample_all": True}])
def test_grouping_ends_with_extra_samples_of_its_best_group(setting):
    truth = sphere(2)
    noisy = with_noise(truth, 0.25, seed=1)
    algorithm = GroupingEA(population=10, generations=300, final_samples=500, **setting)
    optimizer, batches = Optimizer(noisy.problem, algorithm, seed=1), []
    while batch := optimizer.ask():
        optimizer.tell(batch, noisy(batch.x)[0])
        batches.append(batch)
    finalists = {tuple(x) for x in batches[301].x}
    assert len(batches[301]) == 500
    assert {tuple(x) for batch in batches[302:] for x in batch.x} <= finalists
    assert sum(map(len, batches[302:])) == 100
    assert truth(optimizer.result.x)[0] < 0.05

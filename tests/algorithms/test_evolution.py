"""`Evolution` combines the papers' operators by keyword alone."""

import attrs
import numpy as np
import pytest

import askopt
from askopt import operators as ops
from askopt import testing
from askopt.algorithms.catalogue import build_algorithm

BOX = askopt.Problem([(-5, 5)] * 4)
STEPS = [
    ops.BlendCrossover(),
    ops.LinearCrossover(),
    ops.CooledCrossover(),
    ops.BoundedBinaryCrossover(),
    ops.SuccessHistoryCrossover(),
    ops.NonUniformMutation(),
    ops.GaussianMutation(),
    ops.DifferentialVariation(),
    ops.LognormalAdaptation(),
    ops.LognormalAdaptation(smoothing=0.2),
]
CHOICES = {
    "population": [2, 5, 12],
    "offspring": [1, 7, 20],
    "selection": [
        None,
        ops.NegativeAssortativeMating(),
        ops.RankSelection(),
        ops.ProportionalSelection(),
    ],
    "ranking": [ops.FeasibleFirst(), ops.StochasticRanking(), ops.NonDominatedRanking()],
    "elitist": [True, True, False],
    "replacement": [None, ops.ReplaceWorst(), ops.ReplaceCrowded()],
    "grouping": [None, None, ops.CCG(), ops.CIBG()],
    "replications": [None, 1, 3],
    "local_search": [None, None, askopt.SolisWets()],
    "bounds": [ops.Reflect(), ops.Redraw(), ops.Midpoint(), ops.Clip()],
}


def bowl(x):
    return float(np.square(x - 1).sum())


def drawn(seed):
    rng = np.random.default_rng(seed)
    keywords = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
    return keywords | {"variation": [STEPS[i] for i in rng.permutation(10)[: rng.integers(1, 4)]]}


def cause_of_refusal(given):
    """Give the name that a refusal must have, by the rules of the manual, or None."""
    names = [type(step).__name__ for step in given["variation"]]
    if names.count("LognormalAdaptation") > 1 or names == ["DifferentialVariation"]:
        return "LognormalAdaptation" if len(names) > 1 else "DifferentialVariation"
    if not given["elitist"] and given["offspring"] <= given["population"]:
        return "elitist=False"
    if given["grouping"] and (given["replications"] == 1 or given["local_search"]):
        return type(given["grouping"]).__name__
    return None


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 30))]
)
def test_a_drawn_combination_passes_the_checks_or_is_refused_by_name(seed):
    if cause := cause_of_refusal(given := drawn(seed)):
        with pytest.raises(askopt.InputError, match=cause):
            askopt.Evolution(**given)
    else:
        assert testing.check_algorithm(askopt.Evolution(**given)) is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"variation": []}, "at least one"),
        ({"variation": [ops.BlendCrossover]}, r"BlendCrossover\(\)"),
        ({"variation": [ops.Rand1()]}, r"Rand1.*DE\(strategy"),
        ({"variation": ops.CCG()}, "Grouping role"),
        ({"variation": ops.DifferentialVariation()}, "DifferentialVariation alone"),
        ({"variation": [ops.LognormalAdaptation()] * 2}, "one set of step sizes"),
        ({"elitist": False}, "offspring=40"),
        ({"grouping": ops.CIBG(), "replications": 1}, "CIBG.*replications=1"),
        ({"grouping": ops.CCG(), "local_search": askopt.SolisWets()}, "SolisWets.*CCG"),
    ],
)
def test_what_cannot_work_is_refused_by_name(given, message):
    with pytest.raises(askopt.InputError, match=message):
        askopt.Evolution(**given)


@pytest.mark.parametrize(
    ("given", "objectives", "message"),
    [
        ({"variation": [ops.BlendCrossover(), ops.NonUniformMutation()]}, 1, "NonUniformMutation"),
        ({}, 2, "FeasibleFirst.*NonDominatedRanking"),
        ({"ranking": ops.NonDominatedRanking(), "local_search": askopt.SolisWets()}, 2, "Solis"),
    ],
)
def test_what_does_not_suit_the_study_is_refused_before_any_run(given, objectives, message):
    with pytest.raises(askopt.InputError, match=message):
        askopt.Optimizer(askopt.Problem([(0, 1)], objectives=objectives), askopt.Evolution(**given))


@attrs.frozen
class Shift:
    by: float

    def mutate(self, x, stage, rng):
        return x + self.by


@attrs.frozen
class Halve:
    def mutate(self, x, stage, rng):
        return x / 2


def second_generation(**keywords):
    algorithm = askopt.Evolution(population=3, offspring=6, selection=None, **keywords)
    optimizer = askopt.Optimizer(askopt.Problem([(0, 1)]), algorithm, seed=1)
    first = optimizer.ask()
    optimizer.tell(first, [2, 0, 1], x=[[0.4], [0.5], [0.3]])
    return optimizer


def test_the_operators_are_applied_in_turn():
    for variation, children in [
        ([Shift(0.2), Halve()], [0.35, 0.25, 0.3]),
        ([Halve(), Shift(0.2)], [0.45, 0.35, 0.4]),
    ]:
        x = second_generation(variation=variation).ask().x[:3, 0]
        assert x == pytest.approx(children)


def test_differential_variation_moves_one_child_of_each_parent_as_in_sres():
    x = second_generation(variation=[ops.DifferentialVariation(0.5), Shift(0.01)]).ask().x[:5, 0]
    assert x - 0.01 == pytest.approx([0.5 + 0.1, 0.3 + 0.05, 0.4, 0.5, 0.3])


@pytest.mark.parametrize("elitist", [True, False])
def test_only_an_elitist_keeps_members_that_beat_their_offspring(elitist):
    algorithm = askopt.Evolution(population=3, offspring=6, elitist=elitist)
    optimizer = askopt.Optimizer(BOX, algorithm, seed=1)
    for worse in (0, 10):
        batch = optimizer.ask()
        optimizer.tell(batch, worse + np.arange(len(batch)))
    assert optimizer.population.f.tolist() == ([0, 1, 2] if elitist else [10, 11, 12])


def test_blx_and_nam_inside_an_evolution_strategy_converge_as_their_steps_shrink():
    algorithm = askopt.Evolution(
        population=10,
        offspring=50,
        elitist=False,
        selection=ops.NegativeAssortativeMating(),
        variation=[ops.BlendCrossover(0.2), ops.LognormalAdaptation()],
    )
    optimizer = askopt.Optimizer(BOX, algorithm, budget=3000, seed=2)
    while batch := optimizer.ask():
        optimizer.tell(batch, [bowl(x) for x in batch.x])
    assert optimizer.result.f < 1e-4
    assert np.median(optimizer.population.step_sizes) < 0.05


def test_a_local_search_refines_the_offspring():
    def best(local_search, seed):
        algorithm = askopt.Evolution(population=10, offspring=10, local_search=local_search)
        return askopt.minimize(bowl, BOX, algorithm, budget=150, seed=seed).f

    assert best(askopt.TrustRegion(), 1) < 1e-8 < 1e-4 < best(None, 1)


@pytest.mark.parametrize("grouping", [ops.CCG(), ops.CIBG()])
def test_a_noisy_problem_is_replicated_and_solved(grouping):
    algorithm = askopt.Evolution(population=10, offspring=10, grouping=grouping, replications=4)
    problem, rng = askopt.Problem([(-5, 5)] * 2, noisy=True), np.random.default_rng(1)
    first = askopt.Optimizer(problem, algorithm, budget=1500, seed=1).ask()
    assert np.unique(first.x, axis=0, return_counts=True)[1].tolist() == [4] * 10
    result = askopt.minimize(
        lambda x: bowl(x) + rng.normal(0, 0.5), problem, algorithm, budget=1500, seed=1
    )
    assert bowl(result.x) < 0.5


def test_members_that_cannot_be_told_apart_share_a_rank():
    seen = []

    class Watching:
        def select(self, members, ranks, rng):
            seen.append(ranks.tolist())
            return 0, 1

    algorithm = askopt.Evolution(
        population=4, offspring=1, selection=Watching(), grouping=ops.CIBG(), replications=2
    )
    optimizer = askopt.Optimizer(askopt.Problem([(0, 1)], noisy=True), algorithm, seed=1)
    optimizer.tell(optimizer.ask(), [100, 0, 100.1, 0.1, 101, 1, 101.1, 1.1])
    optimizer.ask()
    assert seen == [[1, 1, 2, 2]]


def test_it_finds_a_front():
    algorithm = askopt.Evolution(population=20, offspring=20, ranking=ops.NonDominatedRanking())
    problem = askopt.Problem([(-5, 5)], objectives=2)
    result = askopt.minimize(
        lambda x: [x[0] ** 2, (x[0] - 2) ** 2], problem, algorithm, budget=400, seed=1
    )
    x = np.sort(result.front.x[:, 0])
    assert (x[0], x[-1]) == pytest.approx((0, 2), abs=0.15)


def test_it_is_built_from_the_tables_of_study_toml():
    table = {
        "name": "Evolution",
        "selection": "NegativeAssortativeMating",
        "variation": [{"name": "BlendCrossover", "alpha": 0.3}, "NonUniformMutation"],
        "local_search": "SolisWets",
    }
    assert build_algorithm(table) == askopt.Evolution(
        selection=ops.NegativeAssortativeMating(),
        variation=[ops.BlendCrossover(0.3), ops.NonUniformMutation()],
        local_search=askopt.SolisWets(),
    )

"""Every exported algorithm is in the shared tests, and keeps its abilities in every wrapper."""

from typing import ClassVar

import attrs
import numpy as np
import pytest

import askopt
from askopt import LocalSearch, Optimizer, Problem, testing
from askopt.algorithms.shared import Composite
from askopt.algorithms.shared.learning import Learning
from askopt.core.algorithm import Abilities
from tests.support import (
    ALGORITHMS,
    CONSTRAINED,
    SQUARE,
    bowl,
    cut_bowl,
    fingerprint,
    finish,
    pass_through_codec,
)

NOISY = Problem([(0, 1)] * 3, ineq=1, noisy=True)
PAIR = Problem([(0, 1)] * 2, objectives=2)
WRAPPERS = {
    "Wrapper": askopt.Wrapper,
    "Learning": Learning,
    "Restart": askopt.Restart,
    "Resample": lambda inner: askopt.Resample(inner, 2),
    "PenaltiesAsCrashes": askopt.PenaltiesAsCrashes,
    "CuttingPlanes": askopt.CuttingPlanes,
    "Continuation": askopt.Continuation,
    "Handover": lambda inner: askopt.Handover(inner, inner, per_variable=2),
    "Portfolio": lambda inner: askopt.Portfolio([inner]),
}


@pytest.fixture(params=WRAPPERS)
def wrap(request):
    return WRAPPERS[request.param]


def exported(base):
    things = (getattr(askopt, name) for name in askopt.__all__)
    return {thing for thing in things if isinstance(thing, type) and issubclass(thing, base)}


def test_every_exported_algorithm_is_in_the_shared_tests():
    bases = {askopt.Algorithm, LocalSearch, askopt.Wrapper}
    missing = exported(askopt.Algorithm) - bases - set(map(type, ALGORITHMS.values()))
    assert not missing, "List it in tests/support.py."


def test_every_exported_wrapper_is_tried_here():
    tried = {type(wrap(askopt.DE())) for wrap in WRAPPERS.values()}
    assert exported(Composite) - tried == {askopt.Auto}  # its parts have fixed jobs


def test_the_base_has_every_ability():
    abilities = {*dir(Abilities), *Abilities.__annotations__} - set(dir(object))
    assert {name for name in abilities - set(dir(askopt.Wrapper)) if name[0] != "_"} == set()


@pytest.mark.slow
def test_any_algorithm_in_any_wrapper_takes_a_rough_study_and_resumes(algorithm, wrap):
    problem = (
        NOISY if isinstance(wrap(algorithm), askopt.Resample | askopt.Handover) else CONSTRAINED
    )
    plain, coded = (Optimizer(problem, wrap(algorithm), budget=45, seed=1) for _ in range(2))
    for optimizer in (plain, coded):
        optimizer.add([0.9] * 3, 1.08, ineq=[-0.4])
        optimizer.enqueue([0.6] * 3)
        while optimizer.ask(9) or optimizer.pending:
            some = optimizer.pending[::-1][:7]
            f, ineq = cut_bowl(some.x)
            optimizer.tell(some, np.where(some.ids % 8 == 3, np.nan, f), ineq=ineq)
            if optimizer is coded:
                _ = optimizer.population
                pass_through_codec(optimizer)
    assert plain.done
    assert plain.evaluations == 45
    assert fingerprint(coded) == fingerprint(plain)


@pytest.mark.parametrize(
    "name", ["Wrapper", "Learning", "Restart", "Resample", "PenaltiesAsCrashes", "CuttingPlanes"]
)
def test_a_wrapper_with_nothing_to_do_leaves_the_search_and_its_population_alone(name):
    inner = ALGORITHMS["SRES"]
    plain, wrapped = (
        finish(Optimizer(SQUARE, each, budget=120, seed=1))
        for each in (inner, WRAPPERS[name](inner))
    )
    np.testing.assert_array_equal(wrapped.history.x, plain.history.x)
    np.testing.assert_array_equal(wrapped.population.step_sizes, plain.population.step_sizes)


@attrs.frozen
class Able:
    """Proposes the same points again and again, and has every ability but a local search's."""

    avoids_repeats: ClassVar[bool] = True
    several_objectives: ClassVar[bool] = True

    size: int = 4

    def start(self, space, rng):
        return {"space": space, "told": space.nobody()}

    def ask(self, state, rng):
        return askopt.Proposal(
            rng.integers(1, 99, (self.size, 1)).repeat(state["space"].size, 1) / 100
        )

    def tell(self, state, results, memo, rng):
        state["told"] = results

    def grown(self, factor):
        return Able(round(factor * self.size))

    def contenders(self, state, rng):
        return np.full((1, state["space"].size), 0.305)

    def generation(self, state, rng):
        return askopt.Generation(7, state["told"])


def test_repeats_are_avoided_and_the_population_shows(wrap):
    optimizer = finish(Optimizer(SQUARE, wrap(Able()), budget=40, seed=1))
    assert len(np.unique(optimizer.history.x, axis=0)) == 40
    assert optimizer.population.generation == 7


def test_the_population_grows(wrap):
    assert wrap(Able(4)).grown(2) == wrap(Able(8))


def test_the_contenders_reach_the_final_race(wrap):
    optimizer = Optimizer(Problem([(0, 1)], noisy=True), wrap(Able()), budget=100, seed=1)
    assert finish(optimizer).result.x[0] == 0.305


def test_several_objectives_are_taken_or_refused_by_name(wrap):
    with pytest.raises(askopt.InputError, match=r"takes one objective.*the DE in it"):
        Optimizer(PAIR, wrap(askopt.DE()))
    if isinstance(algorithm := wrap(ALGORITHMS["NSGA2"]), askopt.Portfolio):
        with pytest.raises(askopt.InputError, match="Portfolio takes one objective"):
            Optimizer(PAIR, algorithm)
    else:
        result = askopt.minimize(lambda x: [x[0], 1 - x[0]], PAIR, algorithm, budget=60, seed=1)
        assert len(result.front) > 20


@pytest.mark.parametrize(
    "name",
    ["Wrapper", "Learning", "Resample", "PenaltiesAsCrashes", "CuttingPlanes", "Continuation"],
)
def test_a_wrapped_local_search_is_one_too(name):
    assert not isinstance(WRAPPERS[name](askopt.DE()), LocalSearch)
    plain, wrapped = (
        askopt.minimize(
            bowl, SQUARE, askopt.Memetic(population=8, local_search=search), budget=80, seed=1
        )
        for search in (askopt.SolisWets(), WRAPPERS[name](askopt.SolisWets()))
    )
    np.testing.assert_array_equal(wrapped.history.x, plain.history.x)


@pytest.mark.parametrize("n", [None, 4])
@pytest.mark.parametrize("fun", [bowl, lambda x: x.sum(axis=-1)], ids=["bowl", "corner"])
def test_a_restarted_trust_region_runs_no_point_twice(fun, n):
    optimizer = Optimizer(
        SQUARE, askopt.Restart(askopt.TrustRegion(), patience=10), budget=80, seed=1
    )
    while batch := optimizer.ask(n):
        optimizer.tell(batch, fun(batch.x))
    assert len(np.unique(optimizer.history.x, axis=0)) == 80


def test_growth_passes_through_two_wrappers():
    inner = askopt.PenaltiesAsCrashes(askopt.SRDE(population=10))
    optimizer, sizes = Optimizer(SQUARE, askopt.Restart(inner, growth=2, patience=30), seed=1), []
    for _ in range(16):
        optimizer.tell(batch := optimizer.ask(), np.zeros(len(batch)))
        sizes.append(len(optimizer.population))
    assert list(dict.fromkeys(sizes))[:3] == [10, 20, 40]


def test_a_part_that_names_no_contenders_is_not_left_out_of_the_race():
    """The first part finds the optimum, and the second names a poor finalist."""
    algorithm = askopt.Handover(askopt.DE(population=10), Able(), per_variable=10)
    optimizer = Optimizer(Problem([(0, 1)], noisy=True), algorithm, budget=300, seed=1)
    assert finish(optimizer, lambda x: -x[:, 0]).result.x[0] > 0.98


@attrs.frozen
class Coarse(askopt.Wrapper):
    cells: int = 100

    def ask(self, state, rng):
        proposal = super().ask(state, rng)
        return attrs.evolve(proposal, x=np.round(proposal.x * self.cells) / self.cells)


@pytest.mark.slow
def test_a_users_wrapper_passes_the_checks():
    assert testing.check_algorithm(askopt.Restart(Coarse(ALGORITHMS["DE"]), growth=2)) is None

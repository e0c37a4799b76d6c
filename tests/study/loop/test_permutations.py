"""A user's algorithm whose integers have a structure, which a moved point would lack."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import attrs
import numpy as np
import pytest

import askopt
from askopt import Integer, Optimizer, Problem, SetupWarning, Status, testing
from tests.support import fingerprint, finish, tell

CITIES = [Integer(0, 6)] * 7
TOURS = Problem(CITIES)


@attrs.define
class Tour:
    best: askopt.Population
    x: np.ndarray
    told: int = 0


@attrs.frozen
class Swaps:
    """Swaps entries of its best tour, and so proposes many a tour twice."""

    def start(self, space, rng):
        return Tour(space.nobody(), (rng.permutation(space.size) + 0.5) / space.size)

    def ask(self, state, rng):
        x = np.tile(state.best.x[0] if len(state.best) else state.x, (8, 1))
        for row in x:
            for pair in rng.integers(len(row), size=(rng.geometric(0.5), 2)):
                row[pair] = row[pair[::-1]]
        return askopt.Proposal(x, memo=x)

    def tell(self, state, results, memo, rng):
        everyone = results + state.best
        state.best, state.told = everyone[everyone.best(1)], state.told + len(results)


@attrs.frozen
class CarefulSwaps(Swaps):
    avoids_repeats: ClassVar[bool] = True


def length(x):
    return np.abs(x[..., :7] - np.arange(x[..., :7].shape[-1])).sum(axis=-1)


def are_permutations(x):
    return (np.sort(x, axis=1) == np.arange(x.shape[1])).all()


def assert_distinct_tours(x, count):
    assert are_permutations(x)
    assert len(np.unique(x, axis=0)) == len(x) == count


@pytest.mark.parametrize("n", [None, 1, 30])
@pytest.mark.parametrize(
    "wrap",
    [lambda it: it, askopt.Restart, askopt.PenaltiesAsCrashes, lambda it: askopt.Portfolio([it])],
)
def test_with_avoids_repeats_no_point_is_moved(wrap, n):
    optimizer = Optimizer(TOURS, wrap(CarefulSwaps()), budget=150, seed=1)
    while not optimizer.done:
        optimizer.ask(n)
        tell(optimizer, optimizer.pending[: n and 20], length)
    assert_distinct_tours(optimizer.history.x, 150)


def test_each_repeat_is_told_its_known_result():
    @attrs.frozen
    class Checking(CarefulSwaps):
        def tell(self, state, results, memo, rng):
            assert (results.x == memo).all()
            assert (results.f == length(np.floor(7 * memo))).all()
            super().tell(state, results, memo, rng)

    optimizer = finish(Optimizer(TOURS, Checking(), budget=100, seed=1), length)
    assert optimizer._run.search.state.told > optimizer.evaluations


def test_without_it_there_is_one_warning():
    with pytest.warns(SetupWarning, match="Swaps has proposed.*avoids_repeats = True") as caught:
        optimizer = finish(Optimizer(TOURS, askopt.Restart(Swaps()), budget=150, seed=1), length)
    assert [warning.filename for warning in caught] == [finish.__code__.co_filename]
    assert not are_permutations(optimizer.history.x)


def test_the_study_ends_when_no_tour_is_left():
    optimizer = Optimizer(Problem([Integer(0, 2)] * 3), CarefulSwaps(), budget=20, seed=1)
    assert_distinct_tours(finish(optimizer, length).history.x, 6)
    assert optimizer.status is Status.CONVERGED


def test_asking_while_every_tour_is_out_piles_nothing_up():
    optimizer = Optimizer(Problem([Integer(0, 2)] * 3), CarefulSwaps(), budget=20, seed=1)
    for _ in range(20):
        optimizer.ask(9)
    assert_distinct_tours(optimizer.pending.x, 6)
    assert len(optimizer._run.search.queued_points()) < 1100
    assert not optimizer.done


def test_a_tour_that_is_added_or_enqueued_meanwhile_is_run_once():
    queued = Optimizer(TOURS, CarefulSwaps(), seed=1).ask().x
    optimizer = Optimizer(TOURS, CarefulSwaps(), budget=40, seed=1)
    tell(optimizer, optimizer.ask(1), length)
    optimizer.add(queued[1], length(queued[1]))
    optimizer.enqueue(queued[2])
    tell(optimizer, batch := optimizer.ask(5), length)
    assert len(batch) == 5
    assert_distinct_tours(finish(optimizer, length).history.x, 41)


def test_a_real_variable_beside_the_tour_changes_nothing():
    @attrs.frozen
    class WithSpeed(CarefulSwaps):
        def start(self, space, rng):
            return Tour(space.nobody(), (rng.permutation(7) + 0.5) / 7)

        def ask(self, state, rng):
            x = super().ask(state, rng).x
            return askopt.Proposal(np.column_stack([x, np.full(len(x), 0.5)]))

        def tell(self, state, results, memo, rng):
            pass

    optimizer = Optimizer(Problem([*CITIES, (0, 1)]), WithSpeed(), budget=300, seed=1)
    assert_distinct_tours(finish(optimizer, length).history.x[:, :7], 300)


def test_under_noise_a_repeat_is_run():
    optimizer = Optimizer(Problem(CITIES, noisy=True), CarefulSwaps(), budget=100, seed=1)
    while batch := optimizer.ask(5):
        optimizer.tell(batch, length(batch.x) + np.sin(batch.seeds))
    assert are_permutations(x := optimizer.history.x)
    assert len(np.unique(x[:90], axis=0)) < 90 < len(x)


def test_workers_that_take_time_get_tours_alone():
    def slow(x):
        time.sleep(0.001 * x[0])
        return length(x)

    with ThreadPoolExecutor(12) as executor:
        result = askopt.minimize(slow, TOURS, CarefulSwaps(), budget=120, executor=executor, seed=1)
    assert_distinct_tours(result.history.x, 120)


@pytest.mark.parametrize("n", [pytest.param(1, marks=pytest.mark.slow), 11])
def test_it_resumes_exactly_with_repeats_that_wait(n, tmp_path):
    options = {"budget": 50, "seed": 1}
    plain = Optimizer(TOURS, CarefulSwaps(), **options)
    while not plain.done:
        with Optimizer(TOURS, CarefulSwaps(), path=tmp_path / "a.db", **options) as stored:
            for optimizer in (plain, stored):
                optimizer.ask(n + 1, detach=True)
                tell(optimizer, optimizer.pending[-n:], length)
    assert fingerprint(stored) == fingerprint(plain)
    assert_distinct_tours(stored.history.x, 50)


@pytest.mark.slow
def test_a_changed_model_and_a_revised_goal_move_no_point(tmp_path):
    def outputs(x):
        return {"length": length(x), "first": x[0]}

    def run(budget, goal="length", **options):
        problem, path = Problem(CITIES, minimize=goal), tmp_path / "a.db"
        return askopt.minimize(
            outputs, problem, CarefulSwaps(), budget=budget, seed=1, path=path, **options
        )

    run(30, model="coarse")
    run(60, model="fine")
    result = run(90, "first", revise=True)
    assert result.evaluations == 90
    assert are_permutations(result.history.x)


@pytest.mark.slow
def test_it_passes_the_checks():
    assert testing.check_algorithm(CarefulSwaps()) is None

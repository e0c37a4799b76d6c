"""A run that is stopped and reopened at any moment goes on as if it never had been."""

import dataclasses
from functools import partial

import attrs
import numpy as np
import pytest

import askopt
from askopt import Choice, Integer, Optimizer, Problem, ResumeWarning, Status
from tests.support import ALGORITHMS, CONSTRAINED, SQUARE, bowl, cut_bowl, fingerprint, finish, tell

GRID = Problem([Integer(0, 9), Choice(list("abcd")), Integer(0, 3)], ineq=1)
NOISY = Problem([(0, 1)] * 3, ineq=1, noisy=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def step(optimizer, rng):
    """Make one call of any kind."""
    pending, roll = optimizer.pending, rng.random()
    point = [rng.integers(2), rng.integers(2), 1] if optimizer.problem is GRID else rng.random(3)
    if roll < 0.35 or not pending:
        optimizer.ask([None, 1, 3, 9][rng.integers(4)])
    elif roll < 0.4:
        optimizer.fail(pending[rng.integers(len(pending))], "lost", retry=rng.random() < 0.6)
    elif roll < 0.44:
        optimizer.add(point, rng.random(), ineq=[rng.normal()])
    elif roll < 0.47 and optimizer.problem is not GRID:
        optimizer.enqueue(point)
    elif roll < 0.51:
        optimizer.tell(pending[0], rng.random(), ineq=[0.0], x=point, info={"moved": True})
    else:
        some = pending[:: rng.choice([1, -1, 2])]
        f, g = cut_bowl(some.x)
        optimizer.tell(some, f + 0.01 * optimizer.problem.noisy * np.sin(some.seeds), ineq=g)


@pytest.mark.parametrize("problem", [CONSTRAINED, GRID, NOISY], ids=["real", "grid", "noisy"])
def test_optimizers_that_take_turns_on_a_file_match_one_in_memory(algorithm, problem, path):
    def opened(path):
        return Optimizer(problem, algorithm, budget=140, seed=1, path=path)

    plain, turns, steps = opened(None), [opened(path), opened(path)], 0
    while not plain.done:
        if steps % 7 == 0 and not plain.pending:
            turns[0] = opened(path)
        turns.reverse()
        for optimizer in (plain, turns[0]):
            step(optimizer, np.random.default_rng(steps))
        steps += 1
        assert list(turns[1].pending) == list(plain.pending)
    for optimizer in (*turns, opened(path)):
        assert fingerprint(optimizer) == fingerprint(plain)
        assert repr(optimizer.result) == repr(plain.result)
        assert optimizer.history.info == plain.history.info
        assert optimizer.history.reason == plain.history.reason
        assert optimizer.history.source == plain.history.source


@pytest.mark.parametrize("n", [None, 1])
def test_the_same_script_resumes_with_what_was_pending(algorithm, n, path):
    def script(path, stop_after):
        optimizer = Optimizer(CONSTRAINED, algorithm, budget=100, seed=1, path=path)
        optimizer.add([[0.9, 0.9, 0.9]] * 2, [1.08] * 2, ineq=[-0.4] * 2)
        optimizer.enqueue([0.6, 0.6, 0.6])
        while not optimizer.done:
            for candidate in optimizer.ask(n):
                if optimizer.evaluations == stop_after:
                    return None
                tell(optimizer, candidate, cut_bowl)
        return optimizer

    for stop_after in (0, 1, 37, 37, 38, 77):
        script(path, stop_after)
    assert fingerprint(script(path, None)) == fingerprint(script(None, None))


def test_a_saved_copy_goes_on_as_the_original(algorithm, path):
    original = Optimizer(CONSTRAINED, algorithm, budget=120, seed=1)
    for _ in range(2):  # the second save brings the first up to date
        tell(original, original.ask(30)[:27], cut_bowl)
        original.save(path)
    with Optimizer.load(path, algorithm) as copy:
        assert list(copy.ask(6)) == list(original.pending)
        for optimizer in (original, copy):
            tell(optimizer, optimizer.pending, cut_bowl)
            finish(optimizer, cut_bowl)
    assert fingerprint(copy) == fingerprint(original)


@pytest.mark.parametrize("problem", [CONSTRAINED, NOISY], ids=["exact", "noisy"])
@pytest.mark.not_for("FrontSearch")
def test_a_larger_budget_extends_the_search(algorithm, problem, path):
    finish(Optimizer(problem, algorithm, budget=100, seed=1, path=path), cut_bowl)
    optimizer = finish(Optimizer(problem, algorithm, budget=300, path=path), cut_bowl)
    assert (optimizer.evaluations, optimizer.status) == (300, Status.BUDGET_SPENT)
    assert len(np.unique(optimizer.history.x[100:], axis=0)) > 30
    assert optimizer.result.confirmed


@pytest.mark.parametrize("name", ["SRES", "ASRES", "SRDE", "SolisWets"])
def test_without_a_schedule_37_and_63_more_are_100_straight(name, path):
    for budget in (37, 100):
        parts = askopt.minimize(bowl, SQUARE, ALGORITHMS[name], budget=budget, seed=1, path=path)
    straight = askopt.minimize(bowl, SQUARE, ALGORITHMS[name], budget=100, seed=1)
    np.testing.assert_array_equal(parts.history.x, straight.history.x)


def test_a_few_more_noisy_samples_go_to_the_winner(path):
    before = finish(Optimizer(NOISY, budget=200, seed=1, path=path), cut_bowl).result
    after = finish(Optimizer.load(path, budget=205), cut_bowl).result
    assert (after.params, after.samples) == (before.params, before.samples + 5)


CALLS = []


@attrs.frozen
class CountedRanking:
    def rank(self, f, violation, rng):
        CALLS.append(len(f))
        return np.lexsort((f, violation))


def test_opening_does_not_run_the_algorithm(path):
    algorithm = askopt.SRDE(population=10, ranking=CountedRanking())
    finish(Optimizer(SQUARE, algorithm, budget=55, path=path))
    CALLS.clear()
    assert Optimizer(SQUARE, algorithm, budget=99, path=path).evaluations == 55
    assert not CALLS


def test_own_parts_come_from_the_caller_but_the_results_open_without_them(path):
    algorithm = askopt.SRDE(population=10, ranking=CountedRanking())
    straight, first = (
        Optimizer(SQUARE, algorithm, budget=40, seed=1, path=p) for p in (None, path)
    )
    tell(first, first.ask()[:9], bowl)
    with pytest.warns(ResumeWarning, match="your own CountedRanking"):
        viewer = Optimizer.load(path)
    tell(viewer, viewer.pending, bowl)
    with pytest.raises(askopt.InputError, match="algorithm="):
        viewer.ask()
    assert viewer.evaluations == 10
    assert fingerprint(finish(Optimizer.load(path, algorithm))) == fingerprint(finish(straight))


@dataclasses.dataclass(slots=True)
class Weighted:
    weight: object
    calls: int = 0

    def rank(self, f, violation, rng):
        self.calls += 1
        return np.lexsort((f, violation))


def closing_over(weight):
    return lambda x: weight * x


@pytest.mark.parametrize(
    "holder",
    [float, closing_over, lambda w: {"a": [w]}, lambda w: np.full(2, w), lambda w: partial(max, w)],
)
def test_a_changed_operator_that_is_no_attrs_class_is_noticed(holder, path):
    def opened(weight, budget):
        algorithm = askopt.SRDE(population=10, ranking=Weighted(holder(weight)))
        return Optimizer(SQUARE, algorithm, budget=budget, path=path)

    finish(opened(1, 30))
    finish(opened(1, 50))
    with pytest.warns(ResumeWarning, match="another algorithm"):
        opened(2, 50)


def test_reopening_keeps_the_stored_max_initial_failures(path):
    with Optimizer(SQUARE, budget=200, max_initial_failures=None, path=path) as optimizer:
        optimizer.fail(optimizer.ask(150))
    assert Optimizer(SQUARE, path=path).status is Status.RUNNING
    assert askopt.minimize(bowl, SQUARE, budget=151, path=path).evaluations == 151
    fresh = Optimizer(SQUARE)
    fresh.fail(fresh.ask(100))
    assert fresh.status is Status.ALL_FAILED


@pytest.mark.slow
@pytest.mark.parametrize(("noisy", "budget"), [(False, 900), (True, 3800)])
def test_the_default_resumes_exactly_in_its_later_phases(noisy, budget, path):
    def rugged(x):
        return (x * x - 10 * np.cos(6 * x)).sum(axis=1) + noisy * np.sin(1e4 * x[:, 0])

    def script(path, stop):
        problem = Problem([(-9, 7)] * (2 if noisy else 3), noisy=noisy)
        optimizer = Optimizer(problem, budget=budget, seed=1, path=path)
        while optimizer.evaluations < stop:
            tell(optimizer, optimizer.ask(len(optimizer.abandoned) or 10), rugged)
        optimizer.ask(10)
        return optimizer

    for stop in range(budget // 2, budget, 100):
        script(path, stop)
    straight = script(None, budget)
    assert fingerprint(script(path, budget)) == fingerprint(straight)
    if noisy:
        assert straight._run.search.state.inner.inner[1].race.rounds > 1
    else:
        assert {"AxisSearch", "CMAES"} < (sources := set(straight.history.source))
        assert any("TrustRegion after" in source for source in sources)


def test_another_algorithm_warm_starts(path):
    first = Optimizer(SQUARE, askopt.SRES(), budget=80, seed=1, path=path)
    tell(first, first.ask(42)[:40], bowl)
    with pytest.warns(ResumeWarning, match="another algorithm. All 40 results are kept"):
        second = Optimizer(SQUARE, askopt.SolisWets(), path=path)
    assert second.ask(2).ids.tolist() == [40, 41]
    tell(second, second.pending, bowl)
    assert finish(second).result.f < 0.5 * second.history.f[:42].min()
    assert isinstance(Optimizer(SQUARE, path=path).algorithm, askopt.SolisWets)


@pytest.mark.slow
def test_a_stricter_target_goes_on(path):
    finish(Optimizer(SQUARE, budget=5000, seed=1, target=0.01, path=path))
    assert Optimizer.load(path).status is Status.TARGET_REACHED
    assert finish(Optimizer(SQUARE, target=1e-40, budget=300, path=path)).evaluations > 0
    assert Optimizer(SQUARE, target=-np.inf, path=path).status is not Status.TARGET_REACHED


def test_released_candidates_come_out_again_under_their_ids(path):
    for optimizer in (Optimizer(SQUARE, budget=4), Optimizer(SQUARE, budget=4, path=path)):
        batch = optimizer.ask(4)
        tell(optimizer, batch[0], bowl)
        optimizer.release([0, 3, 1])
        assert optimizer.abandoned.ids.tolist() == [1, 3]
        assert [*optimizer.ask(1), *optimizer.ask(5), *optimizer.ask()] == [batch[1], batch[3]]
        with pytest.raises(askopt.InputError, match="from 0 to 3"):
            optimizer.release(4)


def test_detached_candidates_outlive_their_optimizer(path):
    with Optimizer(SQUARE, budget=9, path=path) as optimizer:
        optimizer.ask(2, detach=True)
        optimizer.ask(1)
    assert Optimizer.load(path).ask(2).ids.tolist() == [2, 3]

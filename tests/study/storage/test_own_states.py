"""A user's algorithm whose state is a dataclass, and whose memo is a structured array."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import askopt
from askopt import Optimizer, Problem, testing
from tests.support import SQUARE, bowl, fingerprint, tell

MEMO = np.dtype([("round", "i8"), ("steps", "f8", 2)])


@dataclass
class Schedule:
    horizon: float
    rounds: int = 0

    def stretch(self, factor):
        self.horizon *= factor


@dataclass
class Walk:
    space: askopt.Space
    best: askopt.Population
    schedule: Schedule
    steps: np.ndarray = field(default_factory=lambda: np.full(2, 0.2))


@dataclass(frozen=True)
class Walker:
    size: int = 6

    def start(self, space, rng):
        return Walk(space, space.nobody(), Schedule(space.budget))

    def ask(self, state, rng):
        state.schedule.rounds += 1
        memo = np.zeros(self.size, MEMO)
        memo["round"] = state.schedule.rounds
        memo["steps"] = state.steps * rng.lognormal(0, 0.3, (self.size, 2))
        moves = memo["steps"][:, :1] * rng.standard_normal((self.size, state.space.size))
        return askopt.Proposal((state.best.x if len(state.best) else 0.5) + moves, memo)

    def tell(self, state, results, memo, rng):
        everyone = results + state.best
        state.best = everyone[winner := everyone.best(1)]
        if memo is not None and winner[0] < len(memo):
            assert memo.dtype == MEMO
            state.steps = memo["steps"][winner[0]].copy()


def test_it_passes_the_checks():
    assert testing.check_algorithm(Walker()) is None


@pytest.mark.parametrize(
    ("algorithm", "problem"),
    [
        (Walker(), SQUARE),
        (askopt.Restart(Walker(), patience=12), SQUARE),
        (askopt.Portfolio([Walker(), askopt.SolisWets()]), SQUARE),
        (askopt.Resample(Walker(), 2), Problem([(0, 1)] * 2, noisy=True)),
    ],
    ids=["alone", "Restart", "Portfolio", "Resample"],
)
def test_it_resumes_exactly_with_results_out(algorithm, problem, tmp_path):
    plain = Optimizer(problem, algorithm, budget=60, seed=1)
    while not plain.done:
        with Optimizer(problem, algorithm, budget=60, seed=1, path=tmp_path / "a.db") as stored:
            for optimizer in (plain, stored):
                optimizer.ask(9, detach=True)
                tell(optimizer, optimizer.pending[:7], bowl)
    assert fingerprint(stored) == fingerprint(plain)


def test_its_state_follows_a_larger_budget(tmp_path):
    askopt.minimize(bowl, SQUARE, Walker(), budget=12, path=tmp_path / "a.db")
    state = Optimizer.load(tmp_path / "a.db", Walker(), budget=36)._run.search.state
    assert (state.space.budget, state.schedule) == (36, Schedule(horizon=36, rounds=2))


@pytest.mark.parametrize("wrap", [lambda it: it, askopt.Restart])
@pytest.mark.parametrize(
    ("memo", "message"),
    [
        ((np.zeros(2), np.zeros((2, 3))), "memo of Noting.*one shape.*structured array"),
        ([{"step": 1}, {"step": 2}], "cannot be saved.*structured array"),
        ([1, 2, 3], "memo of Noting.*each of its 2 points"),
    ],
)
def test_a_memo_that_cannot_work_is_explained(memo, message, wrap, tmp_path):
    class Noting(Walker):
        def ask(self, state, rng):
            return askopt.Proposal(rng.random((2, 2)), memo)

    with pytest.raises(askopt.InputError, match=message):
        Optimizer(SQUARE, wrap(Noting()), budget=9, path=tmp_path / "a.db").ask()

"""Any sequence of calls keeps the books right, and the codec never changes what comes next."""

import math

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from askopt import Choice, Integer, Optimizer, Problem, Real
from tests.support import fingerprint, pass_through_codec

PROBLEMS = [
    Problem([(-1, 1), Real(0.1, 10, log=True), Integer(0, 3)], ineq=1),
    Problem([Integer(0, 30), (1, 1), Choice(list("abcd"))], ineq=1),
    Problem([Integer(0, 30), (0, 1), Choice(list("abcd"))], ineq=1, noisy=True),
]
VALUES = st.sampled_from([0.0, 1.0, -1.0, 1e300, -1e300, 1e-300, math.nan, math.inf]) | st.floats(
    -9, 9
)


class Books(RuleBasedStateMachine):
    """Drives twin optimizers, one of which passes through the codec, beside a plain model."""

    def __init__(self, algorithm):
        super().__init__()
        self.algorithm = algorithm

    @initialize(
        problem=st.sampled_from(PROBLEMS),
        budget=st.sampled_from([30, 400, 2000]),
        seed=st.integers(0, 9),
    )
    def begin(self, problem, budget, seed):
        self.problem, self.budget, self.finite = problem, budget, problem is PROBLEMS[1]
        self.twins = [
            Optimizer(problem, self.algorithm, budget=budget, seed=seed, max_initial_failures=None)
            for _ in range(2)
        ]
        self.pending, self.finished, self.successes = {}, {}, []
        self.seen, self.retries = set(), []

    @rule(n=st.none() | st.integers(0, 5) | st.just(45))
    def ask(self, n):
        batch, twin_batch = (optimizer.ask(n) for optimizer in self.twins)
        assert list(batch) == list(twin_batch)
        room = self.budget - len(self.pending) - len(self.finished)
        if self.finite:
            room = min(room, 124 - len(self.seen) + len(self.retries))
        if n is not None:
            assert len(batch) == min(n, room)
        elif room and not self.pending:
            assert batch
        self.problem.points(batch.x)  # within bounds, and whole
        for candidate in batch:
            assert candidate.id not in self.pending.keys() | self.finished.keys()
            self.pending[candidate.id] = candidate
            if self.retries:
                self.retries.remove(tuple(candidate.x))
            elif self.finite:
                assert tuple(candidate.x) not in self.seen
                self.seen.add(tuple(candidate.x))

    @precondition(lambda self: self.pending)
    @rule(data=st.data(), f=VALUES, g=VALUES)
    def tell_one(self, data, f, g):
        candidate = self.pending[data.draw(st.sampled_from(list(self.pending)))]
        for optimizer in self.twins:
            optimizer.tell(candidate, f, ineq=[g])
        self.note(candidate.id, f, g)

    @precondition(lambda self: self.pending)
    @rule(stride=st.sampled_from([1, -1, 2]))
    def tell_many(self, stride):
        candidates = list(self.pending.values())[::stride]
        x = np.array([candidate.x for candidate in candidates])
        f, g = np.sin(x).sum(axis=1), np.cos(5 * x[:, 0])
        for optimizer in self.twins:
            optimizer.tell(candidates, f, ineq=g)
        for row, candidate in enumerate(candidates):
            self.note(candidate.id, f[row], g[row])

    @precondition(lambda self: self.pending)
    @rule(data=st.data(), retry=st.booleans())
    def fail(self, data, retry):
        id = data.draw(st.sampled_from(list(self.pending)))
        for optimizer in self.twins:
            optimizer.fail(id, retry=retry)
        if retry:
            self.retries.append(tuple(self.pending[id].x))
        self.note(id, math.nan, math.nan)

    @precondition(lambda self: self.finished)
    @rule(data=st.data())
    def repeat_and_contradict(self, data):
        id = data.draw(st.sampled_from(list(self.finished)))
        f, g = self.finished[id]
        self.twins[0].tell(id, f, ineq=[g])
        with pytest.raises(ValueError, match="already has"):
            self.twins[0].tell(id, 12345.0, ineq=[0.0])

    @rule(first=st.integers(0, 1), last=st.integers(0, 3), f=VALUES, g=VALUES)
    def add(self, first, last, f, g):
        for optimizer in self.twins:
            optimizer.add([first, 1, last], f, ineq=[g])
        self.seen.add((first, 1, last))
        self.note(None, f, g)

    @rule()
    def round_trip(self):
        pass_through_codec(self.twins[1])

    def note(self, id, f, g):
        if id is not None:
            del self.pending[id]
            self.finished[id] = f, g
        if math.isfinite(f) and math.isfinite(g):
            self.successes.append((max(g, 0.0), f))

    @invariant()
    def the_books_agree(self):
        optimizer = self.twins[0]
        assert fingerprint(optimizer) == fingerprint(self.twins[1])
        assert list(optimizer.pending) == list(self.pending.values())
        assert optimizer.evaluations == len(self.finished) <= self.budget - len(self.pending)
        assert optimizer.failures == sum(
            not np.isfinite(told).all() for told in self.finished.values()
        )
        result = optimizer.result
        if self.problem.noisy:
            assert (result is None) == (not self.successes)
        else:
            assert (result and (result.violation, result.f)) == min(self.successes, default=None)


@pytest.mark.slow
@pytest.mark.not_for("FrontSearch")
def test_any_sequence_of_calls(algorithm):
    run_state_machine_as_test(
        lambda: Books(algorithm), settings=settings(max_examples=25, stateful_step_count=40)
    )

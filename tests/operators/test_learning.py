"""Operators that learn, and that see the search's progress."""

import dataclasses
import itertools

import attrs
import numpy as np
import pytest

import askopt
from askopt import operators as ops
from askopt import testing
from askopt.algorithms.catalogue import OPERATORS
from askopt.operators.learning import Context, lent
from askopt.operators.roles import METHODS
from askopt.testing.operators import HOSTS
from tests.support import SQUARE

SHADE = {"strategy": ops.SuccessHistoryScale(), "crossover": ops.SuccessHistoryCrossover()}
RING = askopt.Problem([(-2, 2)] * 3, eq=1)


def on_a_ring(x):
    return x.sum(), [], [x @ x - 1]


def points(f, excess=None):
    f = np.array(f, dtype=float).reshape(len(f), -1)
    excess = np.array(excess or [0] * len(f), dtype=float)[:, None]
    return askopt.Population(np.zeros((len(f), 1)), f, excess, f.shape[1])


def test_a_gain_is_in_violation_until_the_parent_is_feasible():
    parents = points([5, 5, 5, 5, 5, np.inf, 5], [0, 0, 0, 3, 3, np.inf, 0])
    offspring = points([3, 6, 1, 9, 1, 7, np.inf], [0, 0, 1, 2, 4, 0, np.inf])
    outcome = askopt.Outcome(offspring, parents)
    assert outcome.gain.tolist() == [2, 0, 0, 1, 0, 0, 0]
    assert outcome.improved.tolist() == [True, False, False, True, False, True, False]


def test_with_several_objectives_none_may_be_worse():
    outcome = askopt.Outcome(points([[1, 1], [0, 3]]), points([[2, 2], [2, 2]]))
    assert outcome.gain.tolist() == [2, 0]


class Nudge(ops.Learner):
    """Notes each move, so that a test can hold the notes against what is told."""

    def __init__(self):
        self.heard = []

    def mutate(self, x, stage, rng):
        moved = x + (0.5 - x) * rng.random(x.shape)
        self.note(moved)
        return moved

    def learn(self, outcome):
        self.heard.append(outcome)


@pytest.mark.parametrize(
    "host",
    [
        lambda it: askopt.Evolution(population=6, offspring=5, variation=[it], replications=3),
        lambda it: askopt.CoolingEA(
            population=6, crossover=ops.LinearCrossover(), mutation=it, bounds=ops.Clip()
        ),
        lambda it: askopt.Restart(askopt.Memetic(population=6, mutation=it, bounds=ops.Clip())),
    ],
)
@pytest.mark.parametrize("noisy", [False, True])
def test_notes_come_back_with_their_own_offspring_however_late(host, noisy):
    nudge, rng = Nudge(), np.random.default_rng(1)
    problem = askopt.Problem([(0, 1)] * 2, noisy=noisy)
    optimizer = askopt.Optimizer(problem, host(nudge), budget=200, seed=1)
    while optimizer.ask(int(rng.integers(1, 9))) or optimizer.pending:
        batch = optimizer.pending[int(rng.integers(len(optimizer.pending))) :: 2]
        optimizer.tell(batch, batch.x.sum(axis=1))
    noted = [outcome for outcome in nudge.heard if outcome.notes is not None]
    assert len(noted) > 2
    for outcome in noted:
        assert outcome.offspring.x == pytest.approx(outcome.notes.clip(0, 1))
        assert outcome.parents.f == pytest.approx(outcome.parents.x.sum(axis=1))


def test_notes_that_an_algorithm_cannot_trace_are_refused_by_name():
    with pytest.raises(askopt.InputError, match=r"Nudge makes notes.*NSGA2.*Evolution"):
        askopt.minimize(sum, SQUARE, askopt.NSGA2(population=4, mutation=Nudge()), budget=20)


def test_outside_a_search_there_is_no_memory():
    with pytest.raises(askopt.InputError, match="only inside a search"):
        ops.SuccessHistoryScale().donors(np.eye(6), np.arange(6), np.random.default_rng(1))


def learning_twin(operator, role, log):
    """Give an operator that acts as `operator` does, and logs its memory and the progress."""

    def act(self, *arguments, **keywords):
        self.memory["calls"] += 1
        log.append((self.memory["calls"], self.memory["heard"], self.progress))
        return getattr(operator, METHODS[role])(*arguments, **keywords)

    def learn(self, outcome):
        self.memory["heard"] += len(outcome.offspring)

    methods = {name: staticmethod(getattr(operator, name)) for name in dir(role) if name[0] != "_"}
    own = {"first_memory": lambda *_: {"calls": 0, "heard": 0}, "learn": learn, METHODS[role]: act}
    # As a field, the operator leads the codec to the classes of what it keeps in the state.
    return attrs.make_class("Twin", ["operator"], (ops.Learner,), methods | own)(operator)


@pytest.mark.slow
@pytest.mark.parametrize("role", HOSTS, ids=lambda role: role.__name__)
def test_an_operator_of_any_role_learns_sees_progress_and_resumes(role, tmp_path):
    plain = next(
        kind()
        for kind in OPERATORS.values()
        if issubclass(kind, role) and not issubclass(kind, ops.Learner)
    )
    kinds = {"objectives": 2} if role in (ops.GlobalModel, ops.Infill) else {}
    if isinstance(HOSTS[role](plain), askopt.StochasticTrustRegion | askopt.GroupingEA):
        kinds = {"noisy": True}
    problem = askopt.Problem([(0, 1)] * 2, ineq=1, **kinds)
    if role is ops.ResidualModel:
        problem = askopt.Problem([(0, 1)] * 2, ineq=1, residuals=2)

    def run(path):
        log, optimizer = [], None
        algorithm = HOSTS[role](learning_twin(plain, role, log))
        steps = itertools.count()
        while True:
            if optimizer is None or (path and next(steps) % 5 == 0):
                budget = 2000 if role is ops.RivalRule else 120
                optimizer = askopt.Optimizer(problem, algorithm, budget=budget, seed=1, path=path)
            if not (batch := optimizer.ask(3)):
                return log, optimizer.history.x
            for candidate in batch:
                x = candidate.x
                f = x - 0.3 if {"objectives"} & set(kinds) or role is ops.ResidualModel else x @ x
                if role is ops.CrashHandling and x[1] < 0.2:
                    optimizer.fail(candidate)
                else:
                    optimizer.tell(candidate, f, ineq=[0.2 - x[0]])

    (log, x), (resumed_log, resumed_x) = run(None), run(tmp_path / "study.db")
    assert np.array_equal(x, resumed_x)
    calls, heard, progress = log[-1]
    assert resumed_log[-1] == log[-1]
    assert calls == len(log)
    assert role is ops.Sampler or (heard > 0 and 0 < progress <= 1)


def test_a_restart_begins_with_a_new_memory():
    log = []
    inner = askopt.DE(population=6, strategy=learning_twin(ops.Rand1(), ops.Strategy, log))
    askopt.minimize(lambda x: 1, SQUARE, askopt.Restart(inner, patience=12), budget=120, seed=1)
    assert [calls for calls, _, _ in log].count(1) > 1


def test_progress_without_a_budget_is_refused():
    with pytest.raises(askopt.InputError, match=r"EpsilonComparison.*budget"):
        askopt.Optimizer(RING, askopt.Restart(askopt.SRDE(comparison=ops.EpsilonComparison())))
    undeclared = askopt.DE(sampler=learning_twin(ops.Uniform(), ops.Sampler, []))
    with pytest.raises(askopt.InputError, match="Twin follows the search's progress"):
        askopt.Optimizer(RING, undeclared).ask()


@pytest.mark.parametrize("kind", [askopt.DE, askopt.SRDE])
def test_shade_and_epsilon_resume_exactly_from_the_file_alone(kind, tmp_path):
    algorithm, path = (
        kind(population=8, comparison=ops.EpsilonComparison(until=0.9), **SHADE),
        tmp_path / "study.db",
    )
    whole = askopt.Optimizer(RING, algorithm, budget=90, seed=1)
    askopt.Optimizer(RING, algorithm, budget=90, seed=1, path=path).close()
    while not whole.done:
        with askopt.Optimizer.load(path) as resumed:
            for optimizer in (whole, resumed):
                batch = optimizer.ask(5)
                optimizer.tell(batch, batch.x.sum(axis=1), eq=np.square(batch.x).sum(axis=1) - 1)
            assert np.array_equal(whole.history.x, resumed.history.x)


def test_success_history_keeps_the_papers_weighted_means():
    outcome = askopt.Outcome(points([4, 2, 9]), points([5, 5, 5]), np.array([0.2, 0.6, 0.9]))
    lehmer = (0.2**2 + 3 * 0.6**2) / (0.2 + 3 * 0.6)
    for kind, mean in [(ops.SuccessHistoryScale, lehmer), (ops.SuccessHistoryCrossover, 0.5)]:
        memory = np.array([0.1, 0.3])
        lent(kind(cells=2), Context(memory, None, None)).learn(outcome)
        assert memory == pytest.approx([0.3, mean])


def test_epsilon_falls_from_the_first_points_quantile_to_zero():
    comparison = ops.EpsilonComparison(share=0.5, until=0.5, exponent=2)
    memory = comparison.first_memory(None)
    first = points([0] * 3, [2, 8, 20])
    lent(comparison, Context(memory, 0, None)).learn(askopt.Outcome(first, first))
    challengers, holders = points([0] * 4, [9, 7, 1.9, 1e-9]), points([1] * 4)
    for progress, wins in [(0, 3), (0.25, 2), (0.5, 0), (1, 0)]:
        duel = lent(comparison, Context(memory, progress, None)).prefers
        assert duel(challengers, holders, np.ones(1)).sum() == wins


@pytest.mark.parametrize("kind", [askopt.DE, askopt.SRDE])
@pytest.mark.parametrize(
    ("violation", "survivor"), [(ops.TotalViolation(), 1), (ops.MaxViolation(), 2)]
)
def test_an_algorithms_violation_decides_who_survives(kind, violation, survivor):
    optimizer = askopt.Optimizer(
        askopt.Problem([(0, 1)], ineq=2), kind(population=6, violation=violation), seed=1
    )
    optimizer.tell(optimizer.ask(), [1] * 6, ineq=[[3, 0]] * 6)
    optimizer.tell(optimizer.ask(), [2] * 6, ineq=[[2, 2]] * 6)
    assert optimizer.population.f.tolist() == [survivor] * 6


class Counting:
    def __init__(self):
        self.calls = 0

    def mutate(self, x, stage, rng):
        self.calls += 1
        return x.copy()


@attrs.define
class CountingOnAttrs:
    calls: int = attrs.field(default=0, init=False)
    mutate = Counting.mutate


@attrs.frozen
class CountingInAList:
    calls: list = attrs.field(factory=list, init=False)

    def rank(self, f, violation, rng):
        self.calls.append(None)
        return np.lexsort((f, violation))


class CountingOnTheClass:
    calls = 0

    def measure(self, excess):
        type(self).calls += 1
        return excess.sum(axis=1)


@dataclasses.dataclass(frozen=True)
class CountingByIterator:
    calls: object = dataclasses.field(default_factory=itertools.count)

    def heat(self, progress):
        return 1 / (1 + next(self.calls))


@pytest.mark.parametrize(
    "kind", [Counting, CountingInAList, CountingOnTheClass, CountingByIterator]
)
def test_a_counter_on_the_operator_is_named_with_its_cure(kind):
    with pytest.raises(AssertionError, match=rf"{kind.__name__}.*'calls'.*Learner"):
        testing.check_operator(kind())


@pytest.mark.parametrize("kind", [Counting, CountingOnAttrs])
def test_a_stored_study_warns_of_a_counter(kind, tmp_path):
    algorithm = askopt.Restart(askopt.Evolution(population=4, offspring=4, variation=[kind()]))
    with pytest.warns(askopt.SetupWarning, match="own 'calls'.*resumed run") as caught:
        askopt.minimize(sum, SQUARE, algorithm, budget=20, path=tmp_path / "study.db")
    assert len(caught) == 1


def test_a_counter_does_not_carry_over_between_the_runs_of_a_comparison():
    class Shrinking(Counting):
        def mutate(self, x, stage, rng):
            return super().mutate(x, stage, rng) / (1 + self.calls)

    def fresh():
        return askopt.Evolution(population=4, offspring=4, variation=[Shrinking()])

    best = askopt.compare(sum, SQUARE, {"it": fresh()}, budget=12, seeds=2).best["it"]
    assert best[1] == askopt.minimize(sum, SQUARE, fresh(), budget=12, seed=1).f


def test_the_population_shows_a_copy_of_each_memory():
    optimizer = askopt.Optimizer(SQUARE, askopt.Restart(askopt.DE(population=8, **SHADE)), seed=1)
    for _ in range(3):
        optimizer.tell(batch := optimizer.ask(), batch.x.sum(axis=1))
    memories = optimizer.population.memories
    assert set(memories) == {"strategy", "crossover"}
    assert np.count_nonzero(memories["strategy"] != 0.5) == 2
    memories["strategy"][:] = 0
    assert optimizer.population.memories["strategy"].all()


def strategy(*bases, noting=None, frozen=False, **methods):
    def donors(self, x, order, rng):
        if noting:
            noting(self, np.ones(len(x)))
        return rng.permutation(x)

    kind = type("Mine", bases, {"mean": 0.5, "donors": donors} | methods)
    return (attrs.frozen(kind) if frozen else kind)()


def set_mean(self, outcome):
    self.mean = self.mean / 2


MISTAKES = {
    "changed its own .*mean.*memory": strategy(ops.Learner, learn=set_mean),
    "must not change.*memory": strategy(ops.Learner, learn=set_mean, frozen=True),
    "never learn.*Learner": strategy(learn=set_mean),
    "gave a number": strategy(ops.Learner, first_memory=lambda *_: 0.5),
    "no memory.*first_memory": strategy(ops.Learner, learn=lambda self, _: self.memory),
    "noted 2 rows.*column_stack": strategy(ops.Learner, noting=lambda it, f: it.note((f, f))),
    "noted 24 rows": strategy(ops.Learner, noting=lambda it, f: (it.note(f), it.note(f))),
    "note must be an array": strategy(ops.Learner, noting=lambda it, f: it.note({"f": f})),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_learners_mistake_is_named_in_a_run_and_by_the_check(message):
    with pytest.raises((askopt.InputError, AttributeError), match=f"(?s){message}"):
        askopt.minimize(
            sum, SQUARE, askopt.DE(population=12, strategy=MISTAKES[message]), budget=40
        )
    with pytest.raises(AssertionError, match=message):
        testing.check_operator(MISTAKES[message])

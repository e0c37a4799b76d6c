"""The loop with several objectives."""

import io
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import askopt
from askopt import NSGA2, InputError, Optimizer, Problem, Status
from tests.support import fingerprint

BOX = [(0, 1)] * 2
PAIR = Problem(BOX, objectives=["mass", "stiffness"], maximize=["stiffness"], ineq=1)
QUICK = NSGA2(population=8)


def beam(x):
    return [x[0] + x[1] ** 2, np.sqrt(x[0]) - x[1]], [0.2 - x[0]]


def advance(optimizer, count):
    for _ in range(count):
        for candidate in optimizer.ask(1):
            f, ineq = beam(candidate.x)
            optimizer.tell(candidate, f, ineq=ineq)
    return optimizer


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objectives": 0}, "objectives must be a whole number from 1 to 20"),
        ({"objectives": "mass"}, "a count or a list of names"),
        ({"objectives": []}, "at least one name"),
        ({"objectives": ["a", "a"]}, "'a' twice"),
        ({"objectives": ["mass", "sag"], "maximize": ["sags"]}, "Did you mean 'sag'"),
        ({"objectives": 2, "maximize": [False, True]}, r"one of the objectives \['f0', 'f1'\]"),
        ({"objectives": 2, "noisy": True}, "noisy problem takes one objective"),
        ({"objectives": 2, "residuals": 3}, "A fit has one objective"),
    ],
)
def test_a_bad_statement_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(BOX, **arguments)


def test_the_senses():
    assert Problem(BOX, objectives=2, maximize=True).maximize == ("f0", "f1")
    assert Problem(BOX, objectives=2, maximize="f1").layout.maximize == (False, True)
    assert Problem(BOX, objectives=["gain"], maximize=["gain"]).maximize is True


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([1, 7, 280]))
def test_the_front_is_what_nothing_beats_in_whatever_order_it_is_told(seed, count, part):
    rng, size = np.random.default_rng(seed), 280 if part == 280 else 21
    x, g = rng.random((size, 2)), rng.random(size) - 0.8
    f = rng.integers(4, size=(size, count)) * 1.0
    f[rng.random(size) < 0.1, -1] = np.nan
    costs, good = f * np.append(-1, np.ones(count - 1)), (g <= 0) & ~np.isnan(f[:, -1])
    beaten = [((costs[good] <= c).all(1) & (costs[good] < c).any(1)).any() for c in costs]
    problem, results = Problem(BOX, objectives=count, maximize=["f0"], ineq=1), []
    for order in (np.arange(size), rng.permutation(size)):
        optimizer = Optimizer(problem, askopt.Sweep(points=size))
        optimizer.ask(size)
        for rows in order.reshape(-1, part):
            optimizer.tell(rows, f[rows], ineq=g[rows], x=x[rows])
            result = optimizer.result
        results.append((result.id, result.front.ids.tolist()))
    assert results[0] == results[1]
    assert sorted(result.front.ids) == np.flatnonzero(good & ~np.array(beaten)).tolist()
    assert sorted(result.history.id[result.history.front]) == sorted(result.front.ids)
    assert (result.front.f == f[result.front.ids]).all()
    assert (np.diff(result.front.f[:, 0]) <= 0).all()


@pytest.mark.parametrize("unit", [1, 1e-9, 1e300])
def test_the_balanced_point_does_not_depend_on_units(unit):
    optimizer = Optimizer(Problem([(0, 9)], objectives=2))
    f = np.array([[0, 10], [1, 9.9], [7, 7.5], [9.9, 1], [10, 0], [8, 8]]) * [unit, 1]
    optimizer.add(np.arange(6), f)
    optimizer.add(2, f[2])
    result = optimizer.result
    assert (result.x[0], result.f.tolist(), len(result.front)) == (2, f[2].tolist(), 5)
    assert result.front.spread(3).x.ravel().tolist() == [0, 2, 4]
    assert (result.front[-1].params, result.front[-1].id) == ({"x0": 4}, -1)


def test_without_a_feasible_design_the_front_is_empty():
    optimizer = Optimizer(PAIR)
    optimizer.add([[0, 0], [1, 1]], [[1, 1], [2, 0]], ineq=[2, 1])
    result = optimizer.result
    assert (len(result.front), result.front.f.shape, result.x[0]) == (0, (0, 2), 1)
    assert "no feasible design yet" in repr(result)


def test_with_one_objective_the_front_is_the_best_feasible_design():
    optimizer = Optimizer(Problem([(0, 9)], ineq=1))
    optimizer.add(0, 0, ineq=[1])
    assert len(optimizer.result.front) == 0
    optimizer.add([1, 2, 3], [2, 1, 1], ineq=[0, 0, 0])
    assert optimizer.result.front.x.tolist() == [optimizer.result.x.tolist()] == [[2]]


def test_the_ways_to_tell_and_their_errors():
    optimizer = Optimizer(PAIR, QUICK, seed=1)
    first, second, third, _ = batch = optimizer.ask(4)
    for wrong in (1.0, [1, 2, 3], {"mass": 1}):
        with pytest.raises(InputError, match="stiffness"):
            optimizer.tell(first, wrong, ineq=[0])
    with pytest.raises(InputError, match=r"shape \(2, 2\)"):
        optimizer.tell(batch[:2], [1, 2], ineq=[0, 0])
    optimizer.tell(first, {"stiffness": 2, "mass": 1}, ineq=[0])
    optimizer.tell(second, [1, np.inf])
    optimizer.tell(third, np.nan)
    with pytest.raises(InputError, match=r"already has f=\[1.0, 2.0\]"):
        optimizer.tell(first, [1, 3], ineq=[0])
    history, text = optimizer.history, io.StringIO()
    assert history.reason == ["", "stiffness is inf", "mass is nan"]
    assert np.isnan(history.f[1:]).all()
    assert history.best_f.tolist() == [[1, 2]] * 3
    history.to_csv(text)
    assert text.getvalue().startswith("id,x0,x1,mass,stiffness,ineq0,violation,feasible,front,")


@pytest.mark.parametrize(
    ("fun", "vectorized"),
    [
        (lambda x: (x[0], 1 - x[0] + x[1]), False),
        (lambda x: [x[0], 1 - x[0] + x[1]], False),
        (lambda x: np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]]), True),
    ],
)
def test_minimize_takes_the_vector_in_place_of_f(fun, vectorized):
    problem = Problem(BOX, objectives=2)
    result = askopt.minimize(fun, problem, QUICK, budget=40, x0=[1, 1], vectorized=vectorized)
    assert all(point.f[0] == point.x[0] for point in result.front)
    assert (result.gain == 1 - result.f).all()
    assert "the starting design had f0 = 1, f1 = 1" in repr(result)
    assert "f1" in result._repr_html_()


@pytest.mark.parametrize(
    "algorithm", [askopt.CMAES(), askopt.Restart(askopt.DE()), askopt.Auto(front=askopt.DE())]
)
def test_an_algorithm_for_one_objective_names_one_for_several(algorithm, tmp_path):
    with pytest.raises(InputError, match=r"takes one objective.*NSGA2"):
        Optimizer(PAIR, algorithm, path=tmp_path / "a.db")
    assert not list(tmp_path.iterdir())


def test_a_target_is_refused():
    with pytest.raises(InputError, match="target is for one objective"):
        Optimizer(PAIR, target=1)


@pytest.mark.parametrize(("min_gain", "stalls"), [(0, False), (0.01, True)])
def test_patience_goes_by_the_front(min_gain, stalls):
    optimizer = Optimizer(Problem([(0, 1)], objectives=2), QUICK, patience=3, min_gain=min_gain)
    for f in [[0, 1], [1, 0], [2, 2], [1, 0], [0.5, 0.5], [2, 2], [2, 2], [0.499, 0.5]]:
        assert not optimizer.done
        optimizer.tell(optimizer.ask(1), f)
    assert (optimizer.status is Status.STALLED) == stalls


@pytest.mark.parametrize("algorithm", [None, QUICK])
def test_a_study_resumes_exactly(algorithm, tmp_path):
    straight = advance(Optimizer(PAIR, algorithm, budget=24, seed=1), 24)
    for _ in range(4):
        with Optimizer(PAIR, algorithm, budget=24, seed=1, path=tmp_path / "a.db") as optimizer:
            advance(optimizer, 6)
    for other in (Optimizer.load(tmp_path / "a.db"), pickle.loads(pickle.dumps(straight))):
        assert (other.problem, fingerprint(other)) == (PAIR, fingerprint(straight))
        assert other.result.front.ids.tolist() == straight.result.front.ids.tolist()


@pytest.fixture
def of_mass(tmp_path):
    """A finished study of mass under a limit on sag, which noted the sag."""
    problem, path = Problem(BOX, ineq=["sag", "stress"]), tmp_path / "a.db"
    with Optimizer(problem, askopt.Sweep(), budget=12, seed=1, path=path, target=-1) as optimizer:
        for c in optimizer.ask():
            sag = 1 - c.x[0] + c.x[1]
            optimizer.tell(c, c.x[0], ineq=[sag - 0.5, -1], info={"sag": sag} if c.id else None)
    return path


@pytest.mark.parametrize("ineq", [["stress"], ["sag", "stress"]])
def test_a_study_of_mass_is_revised_into_mass_against_sag(of_mass, ineq):
    problem = Problem(BOX, objectives=["mass", "sag"], ineq=ineq)
    with pytest.raises(InputError, match=r"objectives=\['f'\].*revise"):
        Optimizer(problem, path=of_mass)
    optimizer = Optimizer(problem, askopt.Auto(), budget=20, path=of_mass, revise=True)
    history, x = optimizer.history, optimizer.history.x[1:]
    assert history.fits.tolist() == [False] + [True] * 11
    assert (history.f[1:] == np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])).all()
    assert (history.ineq[1:, -1] == -1).all()
    assert len(optimizer.result.front) > 0
    assert len(optimizer.ask(2)) == 2


def test_an_objective_that_was_not_recorded_is_refused_and_nothing_changes(of_mass):
    before = of_mass.read_bytes()
    for name, hint in (("life", ""), ("stress", ", only a constraint")):
        with pytest.raises(InputError, match=f"did not record the objective '{name}'{hint}"):
            Optimizer(Problem(BOX, objectives=["mass", name]), path=of_mass, revise=True)
    assert of_mass.read_bytes() == before


def test_an_objective_that_is_dropped_can_come_back(tmp_path):
    with Optimizer(PAIR, QUICK, seed=1, path=tmp_path / "a.db") as optimizer:
        f = advance(optimizer, 8).history.f
    one = Problem(BOX, objectives=["stiffness"], maximize=True, ineq=1)
    for problem, expected in ((one, f[:, 1]), (PAIR, f)):
        with Optimizer(problem, path=tmp_path / "a.db", revise=True) as optimizer:
            assert (optimizer.history.f == expected).all()

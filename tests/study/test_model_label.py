"""In a function or a user's loop, the set-up is a label."""

import numpy as np
import pytest

import askopt
from askopt import InputError, Optimizer, Problem, StudyFileError
from askopt.study.storage.stored_study import StoredStudy

PROBLEM = Problem([(-2, 2)] * 3, ineq=1)


def mesh(error):
    def simulate(x):
        x = x - error
        return 10 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + x[2] ** 2 + error, [x.sum() - 1.5]

    return simulate


@pytest.fixture
def path(tmp_path):
    askopt.minimize(mesh(0.1), PROBLEM, budget=12, seed=1, path=tmp_path / "a.db", model="coarse")
    return tmp_path / "a.db"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_fine_mesh_after_a_coarse_one_is_a_new_study_from_the_coarse_optimum(tmp_path, seed):
    options = {"seed": seed, "path": tmp_path / "a.db"}
    coarse = askopt.minimize(mesh(0.1), PROBLEM, budget=40, model="coarse", **options)
    fine = askopt.minimize(mesh(0), PROBLEM, budget=70, model="fine", **options)
    new = askopt.minimize(mesh(0), PROBLEM, budget=31, seed=seed, x0=coarse.x)
    assert fine.history.x[40:].tolist() == new.history.x.tolist()
    assert (fine.f, fine.evaluations) == (new.f, 70)
    assert fine.history.set_up == ["coarse"] * 40 + ["fine"] * 31


def test_the_stored_label_holds_and_an_earlier_one_comes_back(path):
    coarse = Optimizer.load(path).result
    with Optimizer(PROBLEM, path=path, model="fine") as optimizer:
        assert (optimizer.result, optimizer.done) == (None, False)
        (repeat,) = optimizer.ask()
        assert (repeat.x == coarse.x).all()
        optimizer.tell(repeat, 99.0, ineq=[0.0])
        assert (optimizer.done, optimizer.evaluations) == (True, 12)
    assert Optimizer(PROBLEM, path=path).result.f == 99
    assert Optimizer(PROBLEM, path=path, model="coarse").result.id == coarse.id


def test_a_first_label_is_a_change_unless_the_results_are_kept(tmp_path):
    optimizer = Optimizer(PROBLEM)
    optimizer.add([0, 0, 0], 1, ineq=[0])
    for keep in (False, True):
        optimizer.save(path := tmp_path / f"{keep}.db")
        assert bool(Optimizer(PROBLEM, path=path, model="a", keep_results=keep).result) == keep


def test_keeping_results_leaves_the_search_as_it_was(path, tmp_path):
    Optimizer.load(path).save(copy := tmp_path / "b.db")
    options = {"budget": 20, "model": "tidied", "keep_results": True}
    kept = askopt.minimize(mesh(0.1), PROBLEM, path=path, **options)
    assert (
        kept.history.x == askopt.minimize(mesh(0.1), PROBLEM, budget=20, path=copy).history.x
    ).all()


def test_an_optimizer_that_is_left_behind_tells_under_its_own_set_up(path):
    old = Optimizer(PROBLEM, budget=20, path=path)
    first, second = old.ask(2, detach=True)
    new = Optimizer(PROBLEM, path=path, model="fine")
    old.tell(first, -1.0, ineq=[0.0])
    new.tell(second, -1.0, ineq=[0.0])
    old.add([0, 0, 0], -1, ineq=[0])
    with pytest.raises(StudyFileError, match="another set-up"):
        old.ask()
    assert (new.result, new.history.set_up[-3:]) == (None, ["coarse"] * 3)


def test_a_change_just_as_a_study_is_opened_is_not_taken_for_its_own(path, monkeypatch):
    read = StoredStudy.read

    def overtaken(study, *arguments):
        monkeypatch.undo()
        Optimizer(PROBLEM, path=path, model="fine").close()
        read(study, *arguments)

    monkeypatch.setattr(StoredStudy, "read", overtaken)
    with pytest.raises(StudyFileError, match="another set-up"):
        Optimizer(PROBLEM, path=path, model="coarse").ask()


def test_results_that_a_script_adds_again_do_not_become_todays(tmp_path):
    for model in ("coarse", "fine"):
        optimizer = Optimizer(PROBLEM, path=tmp_path / "a.db", model=model)
        optimizer.add([0, 0, 0], 1, ineq=[0])
    assert (len(optimizer.history), optimizer.result) == (1, None)


def test_a_table_keeps_the_set_ups(path):
    table = askopt.minimize(
        mesh(0), PROBLEM, budget=14, path=path, model="fine"
    ).history.to_dataframe()
    optimizer = Optimizer(PROBLEM, model="fine")
    optimizer.add(table, table)
    assert optimizer.history.fits.tolist() == [False] * 12 + [True] * 3
    assert np.array_equal(optimizer.history.f, table["f"])
    with pytest.warns(askopt.SetupWarning, match="No added result counts"):
        Optimizer(PROBLEM).add(table)


def test_a_mended_function_gets_its_budget_back(tmp_path):
    with pytest.raises(askopt.NoResultError):
        askopt.minimize(lambda x: np.nan, PROBLEM, budget=5, path=tmp_path / "a.db")
    result = askopt.minimize(mesh(0), PROBLEM, budget=5, path=tmp_path / "a.db")
    assert (result.evaluations, result.failures, result.history.fits.sum()) == (5, 0, 6)


def test_a_broken_model_does_not_spend_the_budget(path):
    options = {"path": path, "model": "broken", "max_initial_failures": 5}
    with pytest.raises(askopt.NoResultError, match="All 5 evaluations of today's set-up"):
        askopt.minimize(lambda x: np.nan, PROBLEM, budget=500, **options)


@pytest.mark.parametrize("options", [{"model": 2}, {"model": "a\nb"}, {"keep_results": "yes"}])
def test_bad_arguments(path, options):
    with pytest.raises(InputError, match=next(iter(options))):
        Optimizer(PROBLEM, path=path, **options)

import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

import attrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import askopt
from askopt import DE, Problem, Real, benchmarks
from askopt.comparison.plots import default_targets, shares_reached
from askopt.comparison.statistics import holm, quartiles

BOUNDS = [(-1, 1)] * 2
TWO = {"small": DE(population=6), "large": DE(population=20)}
compare = partial(askopt.compare, budget=40, seeds=3)


def sphere(x):
    return (x**2).sum(axis=-1)


class Counted:
    calls = 0

    def __call__(self, x):
        self.calls += 1
        return sphere(x)

    def runs(self):
        calls, self.calls = self.calls, 0
        return calls / 40


def same(a, b):
    return a.best.keys() == b.best.keys() and all((a.best[n] == b.best[n]).all() for n in a.best)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_each_run_is_that_of_minimize_on_any_workers():
    alone = compare(sphere, BOUNDS, TWO, seeds=[7, 2])
    for name, algorithm in TWO.items():
        expected = [askopt.minimize(sphere, BOUNDS, algorithm, budget=40, seed=s).f for s in (7, 2)]
        assert alone.best[name].tolist() == expected
    assert same(alone, compare(sphere, BOUNDS, TWO, seeds=[7, 2], workers=2))
    with ThreadPoolExecutor(2) as threads:
        assert same(alone, compare(sphere, BOUNDS, TWO, seeds=[7, 2], executor=threads))


def test_the_p_values_are_mann_whitneys_with_holms_correction():
    three = TWO | {"CMA": askopt.CMAES()}
    found = compare(sphere, BOUNDS, three, budget=100, seeds=6, vectorized=True)
    raw = {(a, b): mannwhitneyu(found.best[a], found.best[b]).pvalue for a, b in found.p_values}
    pairs = sorted((pair for pair in raw if pair[0] < pair[1]), key=raw.get)
    expected = np.maximum.accumulate([min(1, (3 - k) * raw[pair]) for k, pair in enumerate(pairs)])
    assert [found.p_values[a, b] for a, b in pairs] == pytest.approx(expected)
    assert [found.p_values[b, a] for a, b in pairs] == pytest.approx(expected)
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_quartiles_are_numpys_until_they_rest_on_a_missing_run():
    rng = np.random.default_rng(0)
    for count in range(1, 12):
        costs = rng.normal(size=(count, 3))
        assert quartiles(costs) == pytest.approx(np.quantile(costs, [0.25, 0.5, 0.75], axis=0))
    assert quartiles(np.array([1, 2, 3, np.inf, np.inf])).tolist() == [2, 3, np.inf]


def test_targets_and_their_shares():
    costs = np.array([[np.inf, 101, 2], [101, 11, 1]])
    assert default_targets(costs, None, None)[[0, 25, -1]] == pytest.approx([101, 11, 2])
    assert shares_reached(costs, np.array([101, 1])).tolist() == [0.25, 0.5, 0.75]


def test_goals_by_name_maximizing_and_the_default():
    problem = Problem({"a": Real(0, 1)}, maximize="gain", constraints={"load": "<= 0.5"})
    algorithms = {"blind": DE(population=50), "default": None}
    found = compare(
        lambda a: {"gain": a, "load": a}, problem, algorithms, budget=15, seeds=4, by_name=True
    )
    assert found.best["default"] == pytest.approx(0.5)
    assert (found.best["blind"] < found.best["default"]).all()
    assert "Higher gain is better" in str(found)
    assert "default is better" in str(found)
    header, _, _, blind = (line.replace(" ", "").split("|") for line in str(found).split("\n")[2:6])
    upper = float(blind[header.index("75%")])
    assert upper == pytest.approx(np.quantile(found.best["blind"], 0.75), rel=1e-3)
    left, right = found.plot().axes
    assert left.lines[0].get_ydata()[-1] == pytest.approx(np.median(found.best["blind"]))
    assert right.lines[1].get_ydata()[-1] > right.lines[0].get_ydata()[-1]


@pytest.mark.filterwarnings("ignore::askopt.EvaluationWarning")
@pytest.mark.parametrize("sign", [1, -1])
def test_infeasible_and_failed_runs_rank_last(sign):
    def fun(x):
        return (np.nan, [0]) if x[0] < 0.3 else (-sign * 1e9 if x[0] < 0.6 else 1, [0.6 - x[0]])

    problem = Problem([(0, 1)], ineq=1, maximize=sign < 0)
    with pytest.warns(askopt.EvaluationWarning, match="runs have no result"):
        found = compare(fun, problem, {"DE": DE()}, budget=1, seeds=12)
    best, violation = found.best["DE"], found.violation["DE"]
    assert set(best) == {1, sign * np.inf}
    assert ((best == 1) == (violation == 0)).all()
    cells = [cell.strip() for cell in str(found).splitlines()[-1].split("|")]
    assert cells[-4:-1] == [
        "infeasible",
        str((violation > 0).sum()),
        str(np.isnan(violation).sum()),
    ]
    found.plot().savefig("plot.svg")


def test_runs_that_all_fail_are_shown_and_tried_again():
    with pytest.warns(askopt.EvaluationWarning) as caught:
        found = compare(lambda x: 1 / 0, BOUNDS, TWO, seeds=1, path="runs.db")
    assert "ZeroDivisionError" in str(caught[-1].message)
    assert "failed" in str(found).splitlines()[4]
    assert found.p_values["small", "large"] == 1
    found.plot()
    assert np.isfinite(compare(sphere, BOUNDS, TWO, seeds=1, path="runs.db").best["small"]).all()


def test_with_a_target_the_quicker_wins():
    algorithms = {"slow": DE(population=100), "quick": askopt.CMAES()}
    found = compare(sphere, BOUNDS, algorithms, budget=9000, seeds=4, target=1e-6, vectorized=True)
    assert max(*found.best["slow"], *found.best["quick"]) <= 1e-6
    assert found.evaluations["quick"].max() < found.evaluations["slow"].min()
    assert found.p_values["slow", "quick"] == pytest.approx(2 / 70, rel=0.1)  # ties shift it
    assert "quick is better" in str(found)


def test_a_noisy_problem_is_judged_by_its_confirmed_means():
    rng = np.random.default_rng(0)
    problem, algorithms = Problem(BOUNDS, noisy=True), {"DE": DE(population=8)}
    found = compare(lambda x: rng.normal(), problem, algorithms, budget=200)
    assert found.best["DE"].min() > -1.2  # the best of 200 samples is about -2.7
    (axes,) = found.plot().axes
    assert axes.lines[-1].get_ydata().tolist() == found.best["DE"].tolist()


def test_only_what_the_file_lacks_is_run(capsys):
    fun = Counted()
    again = partial(compare, fun, path="runs.db")
    first = again(BOUNDS, TWO)
    assert (fun.runs(), capsys.readouterr().err) == (6, "")
    for changes, expected in [
        ({"seeds": 4}, 2),
        ({"algorithms": {"renamed": TWO["small"], "new": DE(population=9)}}, 3),
        ({"algorithms": TWO | {"small": DE(population=7)}}, 3),
        ({"problem": [(-1, 2)] * 2}, 6),
        ({"problem": Problem(BOUNDS, maximize=True)}, 6),
        ({"budget": 20}, 3),
        ({"model": "fine"}, 6),
        ({"x0": [0.5, 0.5]}, 6),
        ({"target": -1}, 6),
    ]:
        again(**{"problem": BOUNDS, "algorithms": TWO} | changes)
        assert fun.runs() == expected, changes
    assert same(first, again(BOUNDS, TWO, progress=True))
    assert (fun.runs(), capsys.readouterr().err) == (0, "6 of 6 runs\n")
    with pytest.warns(askopt.ResumeWarning, match="other code"):
        compare(lambda x: x[0], BOUNDS, TWO, path="runs.db")


def shifted(x, by=0):
    return sphere(x - by)


def closed_over(by):
    calls, log = 0, []

    def fun(x):
        nonlocal calls
        calls += 1
        log.append(calls)
        return shifted(x, by)

    return fun


class Shifted(Counted):
    def __init__(self, by):
        self.by = by

    def __call__(self, x):
        return super().__call__(x - self.by)


@pytest.mark.parametrize(
    "make",
    [
        closed_over,
        Shifted,
        lambda by: partial(shifted, by=by),
        lambda by: closed_over(np.int64(by)),
        lambda by: attrs.evolve(benchmarks.sphere(2), name=f"f{by}"),
    ],
)
def test_another_constant_in_fun_is_noticed_but_not_what_it_counts(make):
    again = partial(compare, problem=BOUNDS, algorithms=TWO, seeds=1, path="runs.db")
    for fun in (first := make(1)), first, make(1):
        again(fun)
    with pytest.warns(askopt.ResumeWarning, match="other code or constants"):
        again(make(2))


OWN = """
import attrs

SHARE = 0.5

def shrunk(x):
    return SHARE * x

@attrs.frozen
class Own:
    def start(self, space, rng):
        return space

    def ask(self, space, rng, n=None):
        return askopt.Proposal(shrunk(rng.random((10, space.size))))  # a remark

    def tell(self, *_):
        pass
"""


@pytest.mark.parametrize(
    ("old", "new", "runs"),
    [("a remark", "", 0), ("10", "5", 1), ("0.5", "0.4", 1), ("SHARE * x", "x * x", 1)],
)
def test_an_edit_of_ones_own_algorithm_is_noticed(old, new, runs):
    fun = Counted()
    for text, expected in (OWN, 1), (OWN.replace(old, new), runs):
        exec(text, cell := {"askopt": askopt, "__name__": "__main__"})
        compare(fun, BOUNDS, {"own": cell["Own"]()}, seeds=1, path="runs.db")
        assert fun.runs() == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": [DE()]}, "a dict of algorithms by name"),
        ({"algorithms": {}}, "a dict of algorithms by name"),
        ({"algorithms": TWO | {"last": DE}}, "'last' cannot run"),
        ({"seeds": 0}, "seeds must be a whole number"),
        ({"seeds": [1, 1]}, "that all differ"),
        ({"seeds": range(10**9)}, "at most 10,000"),
        ({"problem": Problem(BOUNDS, objectives=2)}, "several objectives"),
        ({"path": "no/folder.db"}, "folder that exists"),
        ({"path": "study.db"}, "is a study file"),
        ({"by_name": True}, "With by_name=True"),
    ],
)
def test_a_mistake_is_refused_before_any_run(arguments, message):
    fun = Counted()
    askopt.Optimizer(Problem(BOUNDS), DE(), path="study.db").close()
    with pytest.raises(askopt.InputError, match=message):
        compare(fun, **{"problem": BOUNDS, "algorithms": TWO} | arguments)
    assert not fun.calls


def die(x):
    os._exit(3)


@pytest.mark.slow
def test_a_worker_that_dies_is_named_and_none_is_left():
    others = multiprocessing.active_children()
    with pytest.raises(askopt.WorkerError, match=r"'(small|large)' with seed 0 .* status 3"):
        compare(die, BOUNDS, TWO, workers=2)
    assert multiprocessing.active_children() == others


@pytest.mark.slow
def test_a_program_has_a_folder_for_each_run_and_its_edit_is_noticed(tmp_path):
    problem, algorithms = Problem({"a": Real(1, 2)}, minimize="y"), {"../DE": DE()}
    for sign in "", "-":
        program = askopt.Program(["echo", f"y = {sign}{{a}}"])
        found = compare(program, problem, algorithms, budget=3, seeds=2, workers=2, path="runs.db")
        assert ((found.best["../DE"] < 0) == bool(sign)).all()
    folders = sorted(path.name for path in (tmp_path / "askopt-runs").iterdir())
    assert folders == [".._DE-seed-0", ".._DE-seed-1"]


SCRIPT = """
import time, askopt

def fun(x):
    time.sleep(0.002)
    return (x**2).sum()

if __name__ == "__main__":
    two = {"small": askopt.DE(population=6), "large": askopt.DE(population=20)}
    options = {"budget": 40, "seeds": 30, "workers": 2, "path": "runs.db", "progress": True}
    print(askopt.compare(fun, [(-1, 1)] * 2, two, **options))
"""


def kept():
    with suppress(sqlite3.Error), closing(sqlite3.connect("file:runs.db?mode=rw", uri=True)) as db:
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


@pytest.mark.slow
def test_a_killed_comparison_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-W", "error", "script.py"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while kept() < 3 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGKILL)
    assert 3 <= (count := kept()) < 60
    resumed = subprocess.run(command, capture_output=True, text=True, check=True)
    assert resumed.stderr.startswith(f"{count} of 60 runs")
    assert resumed.stdout == f"{compare(sphere, BOUNDS, TWO, seeds=30)}\n"

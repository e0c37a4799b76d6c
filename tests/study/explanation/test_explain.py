"""`explain=True` buys withheld figures, within the budget, however the search ends."""

import time
import warnings

import attrs
import numpy as np
import pytest

import askopt
from askopt import Choice, InputError, Integer, Optimizer, Problem, Real, SetupWarning, Status

BOX = Problem([(1, 5)] * 2, ineq=1)
MOST = 5  # 2n + 1
OPTIMUM = np.array([2.0, 4.0])


def plate(x):
    """The least f is 8 at OPTIMUM, where the limit has a price of 4."""
    return 2 * x[0] + x[1], [8 / (x[0] * x[1]) - 1]


def rounded(values, digits=4):
    return np.array([float(f"{value:.{digits}g}") for value in values])


@attrs.frozen
class Scatter:
    """Proposes random designs, which leave the slopes withheld. With `last`, it converges."""

    last: bool = False
    several_objectives = True

    def start(self, space, rng):
        return space.size

    def ask(self, state, rng):
        return askopt.Proposal(rng.random((3, state)), last=self.last)

    def tell(self, state, results, memo, rng):
        pass


def blind(problem=BOX, x0=OPTIMUM, **settings):
    """Start at the optimum, with a search that never comes near it."""
    return Optimizer(problem, Scatter(), x0=x0, seed=1, explain=True, **settings)


def finish(optimizer, fun=plate, n=None, stop=np.inf):
    while not optimizer.done and optimizer.evaluations < stop:
        batch = optimizer.ask(n)
        assert len(batch)
        for candidate in batch:
            f, ineq = fun(candidate.x)
            optimizer.tell(candidate, f, ineq=ineq)
    return optimizer.result


def spent(result):
    return result.history.source.count("explain")


def assert_explained(result):
    assert result.prices["ineq0"] == pytest.approx(4, rel=0.05)
    assert list(result.sensitivity["ineq0"].values()) == pytest.approx([-0.5, -0.25], rel=0.05)
    assert 0 < spent(result) <= MOST
    assert set(result.history.source[-spent(result) :]) == {"explain"}


@pytest.mark.parametrize("n", [None, 1, 3])
@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"budget": 12}, Status.BUDGET_SPENT),
        ({"budget": 99, "target": 8}, Status.TARGET_REACHED),
        ({"patience": 4}, Status.STALLED),
    ],
)
def test_every_ending_is_explained(settings, status, n):
    result = finish(blind(**settings), n=n)
    assert_explained(result)
    assert result.status is status
    assert result.evaluations <= settings.get("budget", np.inf)


def test_a_converged_search_is_explained_and_stays_converged():
    result = finish(Optimizer(BOX, Scatter(last=True), budget=99, seed=1, x0=OPTIMUM, explain=True))
    assert_explained(result)
    assert (result.status, result.evaluations - spent(result)) == (Status.CONVERGED, 4)


def test_after_the_time_limit_nothing_starts():
    optimizer = blind(budget=6, time_limit=0.3)
    finish(optimizer, stop=1)
    time.sleep(0.3)
    assert (len(optimizer.ask()), optimizer.status) == (0, Status.TIME_LIMIT)


@pytest.mark.parametrize("budget", range(1, 8))
def test_a_small_budget_is_never_exceeded(budget):
    result = finish(blind(budget=budget), n=4)
    assert result.evaluations <= budget
    assert result.history.source[0] == "enqueue"


def test_runs_that_are_not_needed_go_back_to_the_search():
    def plane(x):
        return x[0] + x[1], [x[0] - 9]

    result = finish(blind(x0=[1, 1], budget=30), plane, n=2)
    assert (spent(result), result.evaluations) == (0, 30)


def test_the_differences_wait_for_the_search_and_then_run_side_by_side():
    optimizer = blind(budget=8)
    batch = optimizer.ask(8)
    assert (len(batch), len(optimizer.ask(8)), optimizer.done) == (3, 0, False)
    for candidate in batch:
        optimizer.tell(candidate, plate(candidate.x)[0], ineq=plate(candidate.x)[1])
    assert len(optimizer.ask(8)) == 4


def test_a_withheld_figure_names_the_cure_only_where_it_would_help():
    def reasons(problem, fun=plate, **settings):
        result = finish(Optimizer(problem, Scatter(), seed=1, **settings), fun)
        return str(result.explanation)

    def kinked(x):
        return plate(x)[0], [max(2 / x[0], 4 / x[1]) - 1]

    assert "explain=True spends up to 5 " in reasons(BOX, budget=5)
    noisy = reasons(Problem([(1, 5)] * 2, ineq=1, noisy=True), budget=5)
    tried = reasons(BOX, kinked, budget=9, x0=OPTIMUM, explain=True)
    for text in noisy, tried:
        assert "withheld" in text
        assert "explain" not in text


@pytest.mark.parametrize("tilt", [0.1, 0.2, 0.3])
def test_a_kink_behind_rounding_gets_no_slope(tilt):
    def creased(x):
        lean = tilt * abs(2 / x[0] - 4 / x[1])
        return plate(x)[0], rounded([2 / x[0] + 4 / x[1] + lean]) - 2

    slopes = finish(blind(budget=15), creased).sensitivity
    assert slopes["ineq0"] == {"x0": None, "x1": None}
    assert list(slopes["f"].values()) == pytest.approx([2, 1])


def test_a_difference_that_is_better_becomes_the_best_and_ends_no_patience():
    result = finish(blind(x0=[2.1, 4.1], patience=3))
    assert (result.found_by, result.status) == ("explain", Status.STALLED)
    assert result.f == np.nanmin(result.history.best_f)
    assert spent(result) <= MOST


def test_a_crash_is_replaced_on_the_other_side():
    def fragile(x):
        return (np.nan, [0]) if 2 < x[0] < 2.2 else plate(x)

    result = finish(blind(budget=20), fragile)
    assert result.history.failed[-MOST:].sum() == 1
    assert_explained(result)


def test_a_difference_can_be_tried_again():
    optimizer = blind(budget=99, target=8)
    finish(optimizer, stop=1)
    (candidate,) = optimizer.ask(1)
    optimizer.fail(candidate, "no licence", retry=True)
    result = finish(optimizer)
    assert (result.history.x == candidate.x).all(axis=1).sum() == 2
    assert spent(result) == MOST


def test_steps_keep_to_bounds_requirements_grids_and_choices():
    variables = {
        "a": (1, 5),
        "b": Real(0.01, 100, log=True),
        "n": Integer(1, 200),
        "kind": Choice(["p", "q"]),
        "fixed": (3, 3),
    }
    problem = Problem(variables, ineq=1, require=["b >= 0.5"])
    start = {"a": 1, "b": 0.5, "n": 150, "kind": "q", "fixed": 3}

    def fun(x):
        return x[0] ** 2 + np.sqrt(x[1]) + (x[2] / 150 - 1) ** 2 - x[3], [np.log(x[:3].prod()) - 99]

    result = finish(blind(problem, start, budget=12), fun)
    assert result.history.fits.all()
    assert set(result.history.x[-spent(result) :, 3]) == {1}
    slopes = result.sensitivity
    found = [slopes["f"]["a"], slopes["f"]["b"], slopes["ineq0"]["n"]]
    assert found == pytest.approx([2, 0.5**0.5, 1 / 150], rel=0.05)


def test_in_a_mixture_the_steps_keep_the_sum_and_give_the_price():
    problem = Problem(dict.fromkeys("abc", (0, 1)), ineq=1, require=["a + b + c == 1"])

    def fun(x):
        return x @ (x * [1, 2, 3]), [0.5 - np.sqrt(x[0] / 3) + 0.001 * (x[1] - 0.15)]

    result = finish(blind(problem, [0.75, 0.15, 0.1], budget=10), fun)
    assert result.history.x.sum(axis=1) == pytest.approx(1)
    assert result.prices["ineq0"] == pytest.approx(2.7, rel=0.05)


def test_an_equality_gets_its_price():
    problem = Problem([(1, 5)] * 2, eq=1)
    result = askopt.minimize(
        lambda x: (plate(x)[0], [], plate(x)[1]),
        problem,
        Scatter(),
        budget=10,
        x0=OPTIMUM,
        seed=1,
        explain=True,
    )
    assert result.prices["eq0"] == pytest.approx(4, rel=0.05)


def test_several_objectives_get_slopes_and_noise_is_refused():
    problem = Problem([(1, 5)] * 2, minimize=["p", "q"])
    result = askopt.minimize(
        lambda x: {"p": x[0] * x[1], "q": 1 / x[0] + 1 / x[1]},
        problem,
        Scatter(),
        budget=15,
        seed=1,
        explain=True,
    )
    assert list(result.sensitivity["p"].values()) == pytest.approx(result.x[::-1], rel=0.05)
    with pytest.raises(InputError, match="explain is for a problem without noise"):
        Optimizer(Problem([(0, 1)], noisy=True), explain=True)


@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_a_fit_to_rounded_outputs_gets_its_standard_errors(unit):
    times = np.linspace(0, 4, 50)
    measured = 5 * np.exp(-times) + np.random.default_rng(0).normal(0, 0.05, 50)

    def residuals(x):
        return rounded(x[0] / unit * np.exp(-x[1] * times), 3) - measured

    problem = Problem([(unit, 9 * unit), Real(0.1, 9, log=True)], residuals=50)
    result = askopt.minimize(residuals, problem, budget=25, seed=1, explain=True)
    decay = np.exp(-result.x[1] * times) / unit
    slopes = np.column_stack([decay, -result.x[0] * times * decay])
    exact = np.sqrt(result.f / 48 * np.diag(np.linalg.inv(slopes.T @ slopes)))
    assert list(result.uncertainty.values()) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("settings", [{"budget": 8}, {"budget": 99, "target": 8}])
def test_a_kill_at_any_point_leaves_no_trace(tmp_path, settings):
    whole = finish(blind(**settings), n=1).history
    for count in range(len(whole)):
        with blind(path=tmp_path / "a.db", **settings) as optimizer:
            finish(optimizer, n=1, stop=count)
            optimizer.ask(1)
    with Optimizer.load(tmp_path / "a.db", Scatter()) as optimizer:
        resumed = finish(optimizer, n=1).history
    assert (resumed.x.tolist(), resumed.source) == (whole.x.tolist(), whole.source)


def test_a_finished_study_says_what_it_needs_and_then_spends_only_that(tmp_path):
    def opened(**settings):
        path = tmp_path / "a.db"
        return Optimizer(BOX, Scatter(), x0=OPTIMUM, seed=1, path=path, **settings)

    with opened(budget=7) as optimizer:
        assert finish(optimizer).prices == {"ineq0": None}
    with pytest.warns(SetupWarning, match="Raise the budget to 12"), opened(explain=True) as again:
        assert again.done
    with opened(budget=12) as optimizer:
        result = finish(optimizer)
    assert_explained(result)
    assert result.evaluations - spent(result) == 7
    with opened(budget=30) as optimizer:  # the search goes on, and the figures are not bought again
        assert spent(finish(optimizer)) == spent(result)
        assert optimizer.evaluations == 30


def test_a_changed_model_and_a_revised_limit_are_explained_anew(tmp_path):
    def finer(x):
        return 2 * plate(x)[0], plate(x)[1]

    settings = {"path": tmp_path / "a.db", "budget": 99, "patience": 2}
    with blind(model="coarse", **settings) as optimizer:
        finish(optimizer)
    with warnings.catch_warnings(action="ignore"), blind(model="fine", **settings) as optimizer:
        assert finish(optimizer, finer).prices["ineq0"] == pytest.approx(8, rel=0.05)
    narrower = Problem([(2.5, 5), (1, 5)], ineq=1)
    with (
        warnings.catch_warnings(action="ignore"),
        blind(narrower, [2.5, 3.2], revise=True, **settings) as optimizer,
    ):
        assert finish(optimizer, finer).prices["ineq0"] == pytest.approx(6.4, rel=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Scatter has proposed")
@pytest.mark.parametrize("seed", range(12))
def test_whatever_happens_the_study_ends_within_its_budget(tmp_path, seed):
    rng = np.random.default_rng(seed)
    problem = BOX if seed % 3 else Problem([Integer(1, 6), Integer(1, 6)], ineq=1)
    algorithm = [None, Scatter(), Scatter(last=True), askopt.Sweep()][seed % 4]
    settings = [{}, {"patience": 5}, {"target": 10}][rng.integers(3)]
    settings |= {"budget": int(rng.integers(6, 30)), "path": tmp_path / "a.db", "explain": True}
    optimizer, out = Optimizer(problem, algorithm, seed=seed, **settings), []
    while not optimizer.done:
        out += optimizer.ask([None, 1, 3][rng.integers(3)])
        assert out or optimizer.done or optimizer.abandoned, "it would wait for ever"
        assert optimizer.evaluations + len(optimizer.pending) <= settings["budget"]
        if not out:
            continue
        candidate, luck = out.pop(rng.integers(len(out))), rng.random()
        if luck < 0.1:
            optimizer.close()
            optimizer, out = Optimizer(problem, algorithm, **settings), []
        elif luck < 0.25:
            optimizer.fail(candidate, retry=bool(luck < 0.15))
        else:
            f, ineq = plate(candidate.x)
            optimizer.tell(candidate, *rounded([f]), ineq=ineq)
    assert (len(optimizer.ask(1)), optimizer.history.source.count("explain") <= MOST) == (0, True)
    optimizer.close()

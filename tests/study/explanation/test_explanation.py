"""Slopes, prices and standard errors against exact values, and withheld where they must be."""

import pickle
from itertools import product

import numpy as np
import pytest

import askopt
from askopt import Choice, Integer, Optimizer, Problem, Real
from askopt.benchmarks.measurements import answers
from askopt.benchmarks.problems.explained import FAMILIES
from askopt.study.explanation.explanation import Explanation

TIMES = np.linspace(0, 1, 30)
MEASURED = 2 * np.exp(-TIMES) + TIMES**2 / 2 + np.random.default_rng(0).normal(0, 0.02, 30)
SQUARE = [(0, 3)] * 2


def solved(fun, problem, budget=30):
    return askopt.minimize(fun, problem, budget=budget, seed=1, progress=False)


def told(fun, problem, best, spread=None):
    """Give the result of runs at `best` and at every scale around it, and no search's."""
    optimizer, rng = Optimizer(problem), np.random.default_rng(0)
    if spread is None:
        spread = rng.normal(size=(40, len(best))) * np.logspace(-0.5, -4, 40)[:, None]
    x = np.clip(np.vstack([best, best + spread]), problem.lower, problem.upper)
    y = np.array([fun(point) for point in x])
    if problem.n_residuals:
        optimizer.add(x, residuals=y)
    else:
        optimizer.add(x, y[:, 0], ineq=y[:, 1:])
    return optimizer.result


def test_slopes_and_prices_are_in_the_users_units_and_signs():
    def fun(x):
        return 1e-3 * x[0] * x[1], [x[0] / 1000 + 2 * x[1] - 4, x[1] - 4.9]

    variables = {"wide": Real(10, 5000, log=True), "high": (0, 5)}
    result = solved(fun, Problem(variables, ineq=["fence", "roof"], maximize=True), 40)
    assert result.sensitivity["f"] == pytest.approx({"wide": 1e-3, "high": 2}, rel=0.01)
    assert result.sensitivity["fence"] == pytest.approx({"wide": 1e-3, "high": 2}, rel=0.01)
    assert result.prices == {"fence": pytest.approx(1, rel=0.01), "roof": 0}
    assert result.uncertainty == {}
    assert "fence is at its limit: 0.1 more fence adds 0.1 to f." in str(result.explanation)
    assert pickle.loads(pickle.dumps(result)).prices == result.prices


def test_bounds_requirements_and_equalities_have_prices():
    def fun(x):
        return x[0] ** 2 + 3 * x[1] - 5 * x[2], [], [x[0] - 1]

    result = solved(fun, Problem([(0, 3)] * 3, eq=1, require="2 * x2 <= 3"))
    limits = result.explanation.limits
    assert [each.kind for each in limits] == ["constraint", "lower bound", "requirement"]
    assert [each.price.value for each in limits] == pytest.approx([2, 3, 2.5], rel=0.01)
    assert "0.01 less eq0 saves 0.02" in result.explanation.held_back[0]


def test_in_a_mixture_no_variable_has_a_slope_but_a_constraint_has_its_price():
    variables = [(0, 1), (0, 1), Real(0.01, 1, log=True)]
    problem = Problem(variables, ineq=1, require="x0 + x1 + x2 == 1")
    result = solved(lambda x: (((x - [0.5, 0.3, 0.1]) ** 2).sum(), [x[0] - 0.4]), problem, 40)
    assert {each.reason for each in result.explanation.slopes["ineq0"].values()} == {
        "a requirement ties it to others"
    }
    assert result.prices["ineq0"] == pytest.approx(0.4, rel=0.02)


def test_choices_and_fixed_variables_have_no_slope_and_do_not_spoil_the_others():
    problem = Problem([(0, 3), Choice(["a", "b"]), (2, 2)], ineq=1)
    spread = [(step, option, 0) for step in np.linspace(-0.3, 0.4, 9) for option in (0, 1)]
    result = told(
        lambda x: [(1 + 5 * x[1]) * x[0] ** 2, 1 - x[0]], problem, [1, 0, 2], np.array(spread)
    )
    assert result.sensitivity["f"] == {"x0": pytest.approx(2, rel=0.01), "x1": None, "x2": None}


def test_with_steps_a_better_run_is_cited_in_place_of_a_price():
    optimizer = Optimizer(Problem([Integer(1, 20)], ineq=["sag", "far"]))
    x = np.arange(1.0, 21)
    optimizer.add(x, 2 * x, ineq=np.column_stack([7.5 - x, x - 90]))
    assert optimizer.result.prices == {"sag": None, "far": 0}
    assert "is 2 better, but breaks that limit by 0.5" in optimizer.result.explanation.held_back[0]


def test_an_output_that_bends_much_within_one_step_has_no_slope_there():
    optimizer = Optimizer(Problem([Integer(1, 40)] * 4))
    x = np.array(list(product([1, 2, 3], *[[19, 20, 21]] * 3)), dtype=float)
    optimizer.add(x, x[:, 0] ** -3 + x[:, 1:].sum(axis=1) / 1000)
    history, centre = optimizer.history, len(x) // 2
    explanation = Explanation(history, x[centre], history.f[[centre]], optimizer.status)
    assert explanation.slopes["f"]["x0"].value is None


def test_a_few_runs_at_each_scale_give_a_slope_or_its_range():
    def fun(x):
        return [x @ x, 1 / x[0] ** 3 - 1, 1 / (x[0] * x[1] ** 2) - 1]

    spread = [[1e-5, 0], [0, 1e-5], [2e-3, 1e-3], [1e-3, 3e-3], [-1e-3, 2e-3], [1, 1], [0.5, 2]]
    result = told(fun, Problem(SQUARE, ineq=2), np.ones(2), np.array(spread))
    assert result.sensitivity["ineq1"] == pytest.approx({"x0": -1, "x1": -2}, rel=0.01)
    low, high = result.explanation.prices["ineq1"].between
    assert low < 1 < high


LINE = np.outer(np.linspace(0.01, 1, 20), [1, 1])


@pytest.mark.parametrize(
    ("fun", "spread"),
    [
        (lambda x: [x @ x], LINE),
        (lambda x: [x @ x], 0.1 * np.eye(2)),
        (lambda x: [abs(x[0] - 1) + 2 * abs(x[1] - 1) + (x[0] + x[1]) / 2], None),
        (lambda x: [round(x.sum() + 0.1)], 0.5 * np.random.default_rng(1).random((40, 2))),
    ],
    ids=["on a line", "too few", "a kink", "rounded away"],
)
def test_slopes_that_the_runs_cannot_support_are_withheld(fun, spread):
    result = told(fun, Problem(SQUARE), np.ones(2), spread)
    assert result.sensitivity == {"f": {"x0": None, "x1": None}}
    assert all(each.reason for each in result.explanation.slopes["f"].values())


@pytest.mark.parametrize(
    ("fun", "reason"),
    [
        (lambda x: [x @ x, 2 - x.sum(), 4 - 2 * x.sum()], "cannot be told apart"),
        (lambda x: [x @ x, 1 + (x - 1) @ (x - 1), -1], "infeasible"),
    ],
)
def test_prices_that_have_no_meaning_are_withheld(fun, reason):
    price = told(fun, Problem(SQUARE, ineq=2), np.ones(2)).explanation.prices["ineq0"]
    assert price.value is None
    assert reason in price.reason


def test_where_failures_hold_the_design_back_the_constraint_gets_no_price():
    def fun(x):
        return (x - 3) @ (x - 3) if x.sum() <= 3 else np.nan, 2 * x[0] - 2

    spread = np.random.default_rng(0).normal(size=(80, 2)) * np.logspace(-1, -4, 80)[:, None]
    result = told(fun, Problem(SQUARE, ineq=1), np.array([1.0, 2.0]), spread)
    assert result.prices == {"ineq0": None}
    assert "failed within 1%" in result.explanation.held_back[-1]


def fitted(model, columns, best=None):
    solution = np.linalg.lstsq(np.transpose(columns), MEASURED)[0]
    best = solution if best is None else best(solution)
    problem = Problem([(-5, 5)] * len(best), residuals=30)
    return told(lambda x: model(x) - MEASURED, problem, np.array(best))


def test_standard_errors_are_those_of_linear_regression():
    columns = np.array([np.exp(-TIMES), TIMES**2])
    result = fitted(lambda x: x @ columns, columns)
    exact = np.sqrt(result.f / 28 * np.diag(np.linalg.inv(columns @ columns.T)))
    assert list(result.uncertainty.values()) == pytest.approx(exact, rel=1e-3)
    assert result.explanation.inseparable == result.explanation.warnings == []
    unsettled = fitted(lambda x: x @ columns, columns, lambda best: best + 2)
    assert unsettled.uncertainty == {"x0": None, "x1": None}


def test_residuals_with_a_pattern_bring_a_warning():
    columns = np.ones((1, 30))
    result = fitted(lambda x: x @ columns, columns)
    assert result.uncertainty["x0"] == pytest.approx(MEASURED.std(ddof=1) / np.sqrt(30), rel=1e-3)
    assert "The residuals follow a pattern" in str(result.explanation)


def test_parameters_that_the_data_cannot_tell_apart_are_named():
    columns = np.array([np.exp(-TIMES), TIMES**2])
    result = fitted(
        lambda x: (x[0] * x[1], x[2]) @ columns, columns, lambda best: [best[0], 1, best[1], 0]
    )
    assert result.explanation.inseparable == [("x0", "x1"), ("x3",)]
    assert [name for name, error in result.uncertainty.items() if error] == ["x2"]
    assert "can hardly tell x0 and x1 apart" in str(result.explanation)


@pytest.mark.parametrize(
    ("values", "pays"),
    [
        (np.linspace(9, 1, 30), True),
        (np.maximum(np.linspace(9, -9, 30), 1), False),
        (np.maximum(np.linspace(9, -1, 30), 1), None),
        ([3, 2, 1], None),
    ],
)
def test_the_outlook_follows_the_latest_gains(values, pays):
    optimizer = Optimizer(Problem([(0, 1)]))
    optimizer.add(np.linspace(0.2, 0.8, len(values)), values)
    assert optimizer.result.explanation.outlook.pays is pays


@pytest.mark.slow
@pytest.mark.parametrize("case", answers.CASES)
def test_figures_are_within_five_percent_or_withheld(case):
    checks = []
    for family in FAMILIES.values():
        known = family(np.random.default_rng(50))
        if case != "noisy" or not known.problem.n_residuals:
            checks += answers.compared(known, answers.solved(known, case, 50))
    errors = [check.error for check in checks if check.error is not None]
    assert max(errors) < 0.05
    least = {"exact": 0.75, "6 digits": 0.6, "exact, explain": 0.85, "4 digits, explain": 0.55}
    assert len(errors) > least.get(case, 0.05) * len(checks)


def test_runs_before_a_revision_do_not_say_that_more_will_not_pay(tmp_path):
    def outlook(output, **options):
        problem = Problem({"x": (0, 3)}, minimize=output)
        result = askopt.minimize(
            lambda x: {"old": 1 + (x[0] - 1) ** 2, "new": 1 + (x[0] - 1.2) ** 2},
            problem,
            budget=30,
            seed=1,
            path=tmp_path / "study.db",
            **options,
        )
        return result.explanation.outlook

    assert outlook("old").pays is False
    revised = outlook("new", revise=True)
    assert revised.pays is None
    assert "revision" in revised.reason

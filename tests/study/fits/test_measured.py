"""Measurements that are given in Python, and the outputs that meet them."""

import pickle
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import askopt
from askopt import InputError, Measured, Optimizer, Problem, SetupWarning

DAYS = np.arange("2020-02-27", "2020-03-02", dtype="M8[D]")
FORMS = {
    "numpy": lambda days: days,
    "nanoseconds": lambda days: days.astype("M8[ns]"),
    "dates": lambda days: days.tolist(),
    "datetimes": lambda days: days.astype("M8[s]").tolist(),
    "texts": lambda days: list(map(str, days)),
    "index": pd.DatetimeIndex,
    "column": pd.Series,
    "zoned": lambda days: pd.DatetimeIndex(days).tz_localize(UTC).tz_convert("Asia/Tokyo"),
    "zoned list": lambda days: [
        datetime(d.year, d.month, d.day, 2, tzinfo=timezone(timedelta(hours=2)))
        for d in days.tolist()
    ],
}


def told(measured, output, **options):
    optimizer = Optimizer(Problem([(0, 1)], fit={"y": measured}), **options)
    optimizer.add([0.5], {"y": output})
    return optimizer


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_dates_meet_in_any_form(form):
    ends = DAYS[[0, -1]]
    for x, curve in ((form(DAYS), (ends, [0, 3])), (DAYS, (form(ends), [0, 3]))):
        result = told(Measured([1, 1, 1, 1], x=x), curve).result
        assert result.residuals.tolist() == [-1, 0, 1, 2]
        assert (result.series["y"].x == DAYS).all()


def test_a_pandas_series_brings_its_times(tmp_path):
    measured = Measured(pd.Series([1, None, 1, 1], DAYS, "Float64"))
    told(measured, pd.Series([0, 3], DAYS[[0, -1]]), path=tmp_path / "a.db").close()
    with Optimizer.load(tmp_path / "a.db") as optimizer:
        assert optimizer.result.residuals.tolist() == [-1, 1, 2]
        assert optimizer.result.outputs["y"][0][0] == datetime(2020, 2, 27, tzinfo=UTC).timestamp()
    hours = Measured([1], x=[timedelta(hours=1)])
    assert told(hours, ([0, 7200], [0, 6])).result.residuals == 2


def test_gaps_and_unwanted_rows_are_left_out_and_counted():
    values = [9, 1, np.nan, None, -9999, 2, 3]
    measured = Measured(values, x=range(7), missing=-9999, where="x > 0", holdout="x == 6")
    for output in (np.arange(7), np.arange(1, 7), ([1, 6], [1, 6])):
        result = told(measured, output).result
        assert result.residuals.tolist() == [0, 3]
        assert result.series["y"].counts == {
            "fitted": 2,
            "held_out": 1,
            "down_weighted": 0,
            "gaps": 3,
        }
        assert result.scores["y"]["holdout"]["bias"] == 3
    with pytest.raises(InputError, match="7 values, one for each measured row and gap, or the 6"):
        told(measured, [1, 2, 3])


def test_sigma_may_be_an_expression():
    assert told(Measured([2, 6], sigma="1 + value / 2"), [0, 2]).result.residuals.tolist() == [
        -1,
        -1,
    ]


@pytest.mark.parametrize("mark", [-9999, -999.9, -99, 99999, -32768, 1e20, 9.969209968386869e36])
def test_a_mark_for_gaps_brings_a_warning(mark):
    with pytest.warns(SetupWarning, match="in 2 rows.*missing = "):
        Measured([3, mark, 250, mark, 0])
    assert told(Measured([3, mark], missing=mark), [4, 4]).result.f == 1
    Measured([950, 999, 1010])


@pytest.mark.parametrize(
    ("x", "end", "fails"),
    [
        (1.7e9 + 60 * np.arange(100), 1.7e9 + 60 * 98, True),
        (1.7e9 + 86400 * np.arange(365), 1.7e9 + 86400 * 364 - 3600, True),
        (20240101 + np.arange(31), 20240130, True),
        (2451545 + np.arange(10), 2451553.5, True),
        ([1000, 1258.93], 1258.925, False),
    ],
)
def test_a_curve_that_ends_early_is_a_failure(x, end, fails):
    for sign in (1, -1):
        curve = sign * np.array([x[0], end]), [0, 0]
        history = told(Measured(np.ones(len(x)), x=sign * np.array(x)), curve).history
        assert history.failed.tolist() == [fails]


def test_a_failure_shows_dates_as_dates():
    measured = Measured([1, 1, 1, 1], x=DAYS, holdout=[False, False, False, True])
    (reason,) = told(measured, (DAYS[:3], [1, 2, 3])).history.reason
    assert "to 2020-02-29, but is measured from 2020-02-27 to 2020-03-01" in reason
    assert "both as dates" in told(measured, ([0, 3], [1, 2])).history.reason[0]


def test_a_loop_pairs_by_row():
    strain, measured = [0, 1, 2, 1, 0], Measured([0, 2, 3, 1, -1])
    for output in ([0, 2, 3, 2, 0], (strain, [0, 2, 3, 2, 0])):
        assert told(measured, output).result.residuals.tolist() == [0, 0, 0, 1, 1]
    assert "has 4 points" in told(measured, (strain[:4], strain[:4])).history.reason[0]
    assert "and no x" in told(Measured(strain, x=strain), (strain, strain)).history.reason[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"value": "Q"}, "unless there is a file"),
        ({"value": []}, "at least one"),
        ({"value": [[1, 2]]}, "a list of numbers"),
        ({"value": [1, np.inf]}, "index 1: value must be finite"),
        ({"value": [np.nan]}, "1 with a gap"),
        ({"x": [1]}, "one for each value"),
        ({"x": ["03/04/2020", "04/04/2020"]}, "dates such as"),
        ({"x": [date(2020, 1, 1), 5]}, "dates such as"),
        ({"sigma": [1, 0]}, "index 1: sigma must be above 0"),
        ({"sigma": [1, 2, 3]}, "one for each value"),
        ({"sigma": "0.1 * Q"}, "'Q'"),
        ({"where": [0, 1]}, "True or False"),
        ({"holdout": "value > 0"}, "2 held out"),
        ({"value": [1, 0], "log": True}, "no logarithm"),
        ({"value": [1, -9999], "log": True}, "missing = -9999"),
        ({"log": "yes"}, "True or False"),
        ({"day_first": True}, "for a file"),
        ({"sgima": 1}, "Did you mean 'sigma'"),
    ],
)
def test_a_slip_is_refused(keys, message):
    with pytest.raises(InputError, match=f"fit.y: .*{message}"):
        Problem([(0, 1)], fit={"y": {"value": [1, 2]} | keys})


def test_a_holdout_that_meets_no_row_brings_a_warning():
    with pytest.warns(SetupWarning, match="meets no row"):
        Measured([1, 2], holdout="value > 5")


TIMES = np.linspace(1, 2, 3000)
VALUES = 2 * TIMES + 40 * (np.arange(3000) % 50 == 0)


def line(a):
    return {"y": a * TIMES}


def fit(path, budget, revise=False, measured=None, **options):
    fit = {"y": Measured(VALUES, x=TIMES, **measured or {})}
    problem = pickle.loads(pickle.dumps(Problem({"a": (0, 9)}, fit=fit, **options)))
    return askopt.minimize(
        line, problem, by_name=True, budget=budget, seed=1, path=path, revise=revise
    )


@pytest.mark.parametrize(
    "change",
    [
        {"loss": "cauchy"},
        {"measured": {"holdout": TIMES > 1.5}},
        {"measured": {"where": VALUES < 9}, "loss": "huber"},
        {"measured": {"log": True}},
        {"measured": {"sigma": 2}},
    ],
)
def test_a_change_is_noticed_and_scored_again(tmp_path, change):
    before = fit(path := tmp_path / "a.db", 5)
    with pytest.raises(InputError, match=r"(other measurements|loss='linear').*revise=True"):
        fit(path, 5, **change)
    revised = fit(path, 5, True, **change)
    direct = Optimizer(revised.history.problem)
    direct.add(before.history.x, [line(*x) for x in before.history.x])
    assert revised.history.f.tolist() == direct.history.f.tolist() != before.history.f.tolist()
    with Optimizer.load(path) as loaded:
        assert loaded.problem == direct.problem
        assert loaded.result.scores == direct.result.scores
        assert loaded.result.outputs["y"] == line(*revised.x)["y"].tolist()


def test_absolute_sigma_changes_no_score_and_so_needs_no_revision(tmp_path):
    fit(path := tmp_path / "a.db", 5)
    fit(path, 5, absolute_sigma=True)
    with Optimizer.load(path) as loaded:
        assert loaded.problem.absolute_sigma


def test_a_robust_fit_of_many_rows_resumes_exactly(tmp_path):
    problem = Problem({"a": (0, 9)}, fit={"y": Measured(VALUES)}, loss="soft_l1")
    whole = askopt.minimize(line, problem, by_name=True, budget=8, seed=1)
    for _ in range(8):
        with Optimizer(problem, budget=8, seed=1, path=tmp_path / "a.db") as optimizer:
            (candidate,) = optimizer.ask(1)
            optimizer.tell(candidate, line(**candidate.params))
    assert optimizer.history.x.tolist() == whole.history.x.tolist()


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.sampled_from("fhgu"), max_size=9), st.booleans())
def test_each_row_meets_its_own_value_whatever_the_roles_around_it(letters, as_a_curve):
    roles = np.array([*letters, "f"])
    x = np.arange(len(roles), dtype=float)
    holdout = roles == "h" if "h" in roles else None
    measured = Measured(np.where(roles == "g", np.nan, x), x=x, where=roles != "u", holdout=holdout)
    result = told(measured, ([0, 9], [0, 27]) if as_a_curve else 3 * x).result
    assert result.residuals == pytest.approx(2 * x[roles == "f"])
    assert result.series["y"].simulated == pytest.approx(3 * x[np.isin(roles, ["f", "h"])])

"""Measurements in files: their columns, dates and gaps."""

import json

import numpy as np
import pytest

from askopt import InputError, Measured, Optimizer, Problem, SetupWarning
from askopt.cli import main
from askopt.core.goals import measured_file

GAUGE = """\
# Station 12
date,Q (m3/s),stage,flag,weight
2000-12-31,5,0.5,A,1
2001-01-01,10,,A,4
2001-01-02,NaN,0.7,A,1
2001-01-03,,0.8,E,1
2001-01-04,-9999,0.9,A,1
2001-01-05,Ice,1.0,A,1
2001-01-06,20,1.1,E,16
2005-01-01,30,1.2,A,1
"""
FLOW = {"x": "date", "value": "Q", "missing": [-9999, "Ice"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read(text, output="level", **keys):
    with open("m.csv", "w", encoding="utf-8") as file:
        file.write(text)
    return Problem([(0, 1)], fit={output: Measured(file="m.csv", **keys)})


def series(text, **keys):
    return read(text, **keys).goals.fit["level"]


def fitted(problem, output):
    optimizer = Optimizer(problem)
    optimizer.add([0.5], {"level": output})
    return optimizer.result.series["level"]


def test_a_gauges_file():
    dates = {"where": "date >= '2001-01-01'", "holdout": "date >= '2005-01-01'"}
    problem = read(GAUGE, sigma="0.5 + 0.05 * Q", **FLOW, **dates)
    own = fitted(problem, (["2001-01-01", "2005-01-01"], [16, 16]))
    assert own.x.astype(str).tolist() == ["2001-01-01", "2001-01-06", "2005-01-01"]
    assert own.residuals == pytest.approx([6, -4 / 1.5, -7])
    assert own.counts == {"fitted": 2, "held_out": 1, "down_weighted": 0, "gaps": 4}


@pytest.mark.parametrize(
    ("keys", "value", "sigma"),
    [
        (FLOW | {"where": "flag == 'A'", "sigma": 2}, [5, 10, 30], [2] * 3),
        (FLOW | {"sigma": "1 / sqrt(weight)"}, [5, 10, 20, 30], [1, 0.5, 0.25, 1]),
        (FLOW | {"value": "2 * Q", "sigma": "weight"}, [10, 20, 40, 60], [1, 4, 16, 1]),
        (FLOW | {"missing": ["-9999", "Ice"], "sigma": "2"}, [5, 10, 20, 30], [2] * 4),
        ({"value": 3, "where": "weight > 1"}, [1.1], [1]),
        ({"value": "Q", "where": "date < '2001-01-04'"}, [5, 10], [1, 1]),
    ],
)
def test_columns_and_expressions(keys, value, sigma):
    own = series(GAUGE, **keys)
    assert (own.value.tolist(), own.sigma.tolist()) == (value, sigma)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"has the columns \['date', .*value = "),
        (FLOW | {"value": "stge"}, "Did you mean 'stage'"),
        (FLOW | {"missing": -9999}, "line 8.*'Ice'.*missing = "),
        (FLOW | {"sigma": "Q - 5"}, "line 3: sigma must be above 0"),
        (FLOW | {"sigma": "1 / (Q - 5)"}, "line 3: sigma.*no value"),
        (FLOW | {"where": "date >= 2001"}, "in quotes"),
        (FLOW | {"where": "date >= '04/03/2001'"}, "must be like '2020-04-03'"),
        (FLOW | {"where": "stage => 1"}, "Write >="),
        (FLOW | {"where": "stage < '2001-01-01'"}, "no dates"),
        (FLOW | {"where": "flag == 'B'"}, "8 left out by where"),
        (FLOW | {"value": [1, 2]}, "a column of the file"),
    ],
)
def test_a_slip_is_refused(keys, message):
    with pytest.raises(InputError, match=f"fit.level: .*{message}"):
        read(GAUGE, **keys)


def test_a_mark_for_gaps_is_seen_through_an_expression():
    with pytest.warns(SetupWarning, match="m.csv: -9999 stands in 1 row.*missing = -9999"):
        read(GAUGE, value="Q / 1000", missing="Ice")


@pytest.mark.parametrize(("row", "key"), [(",1,1", "x"), ("#N/A,1,1", "x"), ("1,1,", "sigma")])
def test_a_value_that_cannot_be_used_brings_a_warning(row, key):
    with pytest.warns(SetupWarning, match=f"line 3 has a value, but no {key}"):
        assert series(f"t,y,sigma\n0,2,1\n{row}\n").value.tolist() == [2]


def test_the_order_of_day_and_month():
    def days(text, **keys):
        x = series(f"t,y\n03/04/2020,1\n{text},2\n", **keys).x
        return x.astype("M8[s]").astype("M8[D]").astype(str)[0]

    assert days("13/04/2020") == days("04/04/2020", day_first=True) == "2020-04-03"
    assert days("03/14/2020") == days("04/04/2020", day_first=False) == "2020-03-04"
    with pytest.raises(InputError, match="day_first"):
        days("04/04/2020")


def test_dates_in_an_expression_of_arrays():
    days = np.arange("2020-01-01", "2020-01-04", dtype="M8[D]")
    measured = Measured([1, 2, 3], x=days, holdout="x > '2020-01-02'")
    own = fitted(Problem([(0, 1)], fit={"level": measured}), [0, 0, 0])
    assert own.held_out.tolist() == [False, False, True]
    with pytest.raises(InputError, match="in quotes"):
        Measured([1, 2, 3], x=days, holdout="x > 2020")


@pytest.mark.parametrize(
    "text",
    [
        "Adsorption\n\n b1 = 500 250 2.3E+02 2.7E+00\n\nData:   y    x\n  5E0  1E0\n  7E0  2E0\n",
        "level (m),time (s)\n5,1\n7,2\n",
        "y,level\n1,5\n2,7\n",
        "Date Time Level\n1970-01-01 00:00:01 5\n1970-01-01 00:00:02 7\n",
        "h,date\n5,1970-01-01T00:00:01\n7,1970-01-01T00:00:02\n",
    ],
)
def test_names_decide_which_column_is_x(text):
    own = series(text)
    assert (own.x.tolist(), own.value.tolist()) == ([1, 2], [5, 7])


@pytest.mark.parametrize(
    "names",
    [
        *(f"gain,{name}" for name in ("sigma", "σ", "Std. dev.", "Uncertainty (dB)", "+/-", "SD")),
        *(f"gain,{name}" for name in ("gain_err", "yerr", "dy", "u(gain)", "standard error")),
        "gain (dB),error (dB)",
        "yield (%),error (%)",
        "Druck,Messunsicherheit",
    ],
)
def test_a_name_that_means_sigma(names):
    assert series(f"t,{names}\n1,2,0.5\n2,3,0.25\n").sigma.tolist() == [0.5, 0.25]


@pytest.mark.parametrize(
    "names",
    [
        *(f"gain,{name}" for name in ("signal", "U (V)", "dB", "S21", "weight", "error (%)")),
        *(f"gain,{name}" for name in ("weight (1/sigma)", "1/sigma", "sigma^2", "rel. error")),
        *(f"gain,{name}" for name in ("t_err", "error code", "device", "2 sigma", "E (GPa)")),
        "gain,error (relative)",
        "V (V),U (V)",
        "level (m),error (mm)",
    ],
)
def test_any_other_third_column_gets_a_message(names):
    with pytest.raises(InputError, match=r"third column.*value = "):
        read(f"t,{names}\n1,2,0.5\n2,3,0.25\n")


def test_a_third_name_is_found_in_a_header_with_spaces():
    with pytest.raises(InputError, match="Say which"):
        read("Time (s) Level (m) Signal strength\n1 2 0.5\n2 3 0.25\n")


def test_a_file_is_read_once_for_all_its_series(folder, monkeypatch):
    calls, real = [], measured_file.read_rows
    monkeypatch.setattr(measured_file, "read_rows", lambda *a: calls.append(a) or real(*a))
    (folder / "m.csv").write_text(GAUGE)
    fit = {"flow": {"file": "m.csv", **FLOW}, "stage": {"file": "m.csv", "value": "stage"}}
    assert Problem([(0, 1)], fit=fit).n_residuals == 4 + 7
    assert len(calls) == 1


STUDY = """\
budget = 12
seed = 1
[variables]
k = [0, 5]
[simulator]
command = ["{python}", "-S", "-c", "pass"]
[outputs]
level = { file = "out.txt", x = "date", column = "h", unit = "m" }
force = { file = "out.txt", column = "f" }
[objective]
loss = "huber"
[objective.fit]
peak = { value = 8.1, sigma = 0.3 }
force = { file = "m.csv", value = "force", sigma = 0.1 }
level = { file = "m.csv", x = "day", value = "h", sigma = 0.1, holdout = "day > '2020-01-04'" }
"""
OUTPUT = "date h f\n2020-01-01 0 0\n2020-01-02 {k} {k}\n2020-01-03 {2 * k} {2 * k}\n"
OUTPUT += "2020-01-04 {3 * k} {k}\n2020-01-05 {4 * k} 0\n"
MEASURED = "day,h,force\n2020-01-01,0.1,0\n2020-01-02,,2.1\n2020-01-03,3.9,3.9\n"
MEASURED += "2020-01-04,9,2\n2020-01-05,8.2,0.1\n"


def test_a_study_toml_from_its_run_to_its_report(folder, capsys):
    def status():
        capsys.readouterr()
        assert main(["status", "study.toml", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    script = "print('peak =', {4 * k}); open('out.txt', 'w').write(open('deck').read())"
    study = STUDY.replace('"pass"]', f'"{script}"]\ntemplates = {{ deck = "deck" }}')
    for name, text in (("study.toml", study), ("deck", OUTPUT), ("m.csv", MEASURED)):
        (folder / name).write_text(text)
    assert main(["check", "study.toml"]) == main(["run", "study.toml"]) == 0
    best = status()["best"]
    k = best["params"]["k"]
    assert k == pytest.approx(2.02, abs=0.02)
    assert best["scores"]["level"]["holdout"]["bias"] == pytest.approx(4 * k - 8.2)
    assert best["covariance"] == [[pytest.approx(best["uncertainty"]["k"] ** 2)]]
    level = best["series"]["level"]
    assert [level[key] for key in ("fitted", "held_out", "down_weighted", "gaps")] == [3, 1, 1, 1]
    assert level["x"][-1] == "2020-01-05"
    assert best["bands"]["level"][0][-1] < 4 * k < best["bands"]["level"][1][-1]
    page = (folder / "study.html").read_text("utf-8")
    for text in ("level dominates", "90% band", "held out", "down-weighted", ">2020-01-03<"):
        assert text in page

    (folder / "m.csv").write_text(MEASURED.replace(",9,", ",6,"))
    assert "other measurements" in status()["remarks"][0]
    assert main(["run", "study.toml"]) != 0
    assert main(["run", "study.toml", "--revise"]) == 0
    assert status()["best"]["series"]["level"]["down_weighted"] == 0
    assert status()["evaluations"] == 12

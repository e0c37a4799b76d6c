"""The page, `askopt status` and the best run's folder, through the command line."""

import json
import re
import sys
import threading
import time
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from askopt import Choice, Integer, Optimizer, Problem, Real
from askopt.cli import main, watching
from askopt.cli.study_toml import read_study
from askopt.report.charts import Axis
from askopt.report.failures import whereabouts
from askopt.report.page import OPENING, _template, page
from askopt.report.summary import summary

BEAM = """
budget = 99
[variables]
h = { low = 10, high = 50, initial = 40, unit = "mm" }
[outputs]
mass = { unit = "kg" }
stiffness = { unit = "N/mm" }
[objective]
minimize = "mass"
[constraints]
stiffness = ">= 400"
"""


def simulated(budget, keep):
    code = "import sys; h = float(sys.argv[1]); print('mass=', h, 'stiffness=', h * h)"
    command = json.dumps(["{python}", "-Sc", code, "{h}"])
    simulator = f'[simulator]\nkeep = "{keep}"\ncommand = {command}'
    return f"seed = 1{BEAM.replace('99', str(budget))}{simulator}"


def text_of(html):
    html = re.sub(r"<(style|script)>.*?</\1>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


@pytest.fixture
def beam(tmp_path):
    (path := tmp_path / "study.toml").write_text(BEAM)
    with read_study(path).driver.open() as optimizer:
        h = np.array([40, 30, 25, 22, 21, 19, 18, 20.5, 19.5, 20.1, 20])
        optimizer.add(h, h / 4, ineq=(400 - h**2)[:, None])
    return path


def test_status_and_the_page_explain_in_the_terms_of_the_file(beam, capsys):
    main(["status", str(beam), "--json"])
    record = json.loads(capsys.readouterr().out)
    assert record["units"]["mass"] == "kg"
    assert record["best"]["sensitivity"]["stiffness"]["h"] == pytest.approx(40, rel=0.01)
    assert record["best"]["prices"]["stiffness"] == pytest.approx(0.25 / 40, rel=0.01)
    assert record["best"]["limits"][0]["state"] == "active"
    assert record["best"]["withheld"]["prices"] == record["best"]["ranges"]["prices"] == {}
    sentence = r"stiffness is at its limit: 10 N/mm less stiffness saves 0.06\d kg in mass."
    main(["status", str(beam)])
    assert re.search(sentence, capsys.readouterr().out)
    main(["report", str(beam)])
    text = text_of(beam.with_suffix(".html").read_text("utf-8"))
    assert re.search(sentence, text)
    assert "5 kg (50.0%) better than the starting design" in text
    assert "h (mm) 40 20 -50.0% 10 to 50" in text
    assert "stiffness (N/mm) 1600 400 -75.0% ≥ 400 active" in text


def test_without_the_extra_the_page_is_plain_text(beam, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    _template.cache_clear()
    assert main(["report", str(beam)]) == 0
    text = text_of(beam.with_suffix(".html").read_text("utf-8"))
    assert "mass = 5 kg" in text
    assert "askopt[ui]" in text


def test_the_page_follows_a_run_without_waiting_for_the_next_result(beam, monkeypatch):
    monkeypatch.setattr(watching, "PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(watching, "SHARE", 100)
    study, target = read_study(beam), beam.with_suffix(".html")

    def wait_for(text):
        deadline = time.monotonic() + 60
        while not (target.exists() and text in target.read_text("utf-8")):
            assert time.monotonic() < deadline
            time.sleep(0.01)

    with study.driver.open() as optimizer, watching.live_page(study, optimizer):
        wait_for('data-refresh="5"')
        optimizer.add([15], 3.75, ineq=[-1])
        wait_for("mass = 3.75 kg")
    assert 'data-refresh=""' in target.read_text("utf-8")


def test_a_costly_page_is_written_seldom(beam, monkeypatch):
    def slow_page(run, title, remarks, refresh):
        time.sleep(0.05)
        written.append(refresh)
        first.set()
        return OPENING

    written, first = [], threading.Event()
    monkeypatch.setattr(watching, "PAUSE_SECONDS", 0.001)
    monkeypatch.setattr(watching, "SHARE", 1e-4)
    monkeypatch.setattr(watching, "page", slow_page)
    with (
        (study := read_study(beam)).driver.open() as optimizer,
        watching.live_page(study, optimizer),
    ):
        assert first.wait(60)
        optimizer.add([15], 3.75, ineq=[-1])
        time.sleep(0.2)
    assert written == [watching.REFRESH_SECONDS, None]


@pytest.mark.slow
def test_the_page_does_not_change_the_search(tmp_path, monkeypatch):
    def designs(name, *flags):
        (path := tmp_path / f"{name}.toml").write_text(simulated(20, "none"))
        assert main(["run", str(path), "--quiet", "--workers", "1", *flags]) == 0
        with Optimizer.load(path.with_suffix(".db")) as optimizer:
            return optimizer.history.x.tolist()

    monkeypatch.setattr(watching, "PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(watching, "SHARE", 100)
    assert designs("watched") == designs("alone", "--no-report")
    assert [path.name for path in tmp_path.glob("*.html*")] == ["watched.html"]


def test_a_run_leaves_a_page_that_is_not_askopts_alone(beam, capsys):
    (target := beam.with_suffix(".html")).write_text("my notes")
    with (
        (study := read_study(beam)).driver.open() as optimizer,
        watching.live_page(study, optimizer),
    ):
        pass
    assert target.read_text() == "my notes"
    assert "not kept up to date" in capsys.readouterr().err


def test_only_the_best_runs_folder_stays_and_none_that_was_kept_before_goes(tmp_path, capsys):
    def run(budget, keep):
        (tmp_path / "study.toml").write_text(simulated(budget, keep))
        assert main(["run", str(tmp_path / "study.toml"), "--quiet"]) == 0
        return {path.name for path in (tmp_path / "study-runs").iterdir()}

    assert run(1, "all") == {"000000"}
    run(5, "failed")
    kept = run(9, "failed")
    with Optimizer.load(tmp_path / "study.db") as optimizer:
        result = optimizer.result
    assert result.id > 4
    assert kept == {"000000", f"{result.id:06}"}
    assert "stiffness=" in (Path(result.folder) / "stdout.log").read_text()
    assert f"run {result.id}, found by" in capsys.readouterr().out
    text = text_of((tmp_path / "study.html").read_text("utf-8"))
    assert result.folder in text
    assert re.search(r"first run \d{4}-\d\d-\d\d .* time spent [\d.]+ s", text)


def test_a_fit_shows_the_measurements_and_the_standard_errors(tmp_path):
    (tmp_path / "m.csv").write_text("t,y\n1,2.1\n2,3.9\n3,6.1\n4,7.9\n")
    (path := tmp_path / "study.toml").write_text(
        'budget = 9\n[variables]\nk = [0, 5]\n[objective]\nfit = { y = "m.csv" }\n'
        '[outputs]\ny = { x = "time", column = "y", unit = "V" }'
    )
    with read_study(path).driver.open() as optimizer:
        k = 59.8 / 30 + np.linspace(-1, 1, 9)
        optimizer.add(k, residuals=np.outer(k, [1, 2, 3, 4]) - [2.1, 3.9, 6.1, 7.9])
    main(["report", str(path)])
    html = path.with_suffix(".html").read_text("utf-8")
    assert "k 1.993333 0.0207 0 to 5" in text_of(html)
    assert 'aria-label="y (V) against time"' in html
    assert 'aria-label="simulated − measured against time"' in html


def test_failures_are_placed_only_where_they_gather():
    def placed(failed):
        optimizer = Optimizer(problem)
        optimizer.add(x, np.where(failed, np.nan, 1))
        return whereabouts(optimizer.history)

    problem, rng = (
        Problem({"a": (0, 1), "b": (0, 1), "c": Choice(["u", "v"])}),
        np.random.default_rng(0),
    )
    x = np.column_stack([rng.random((200, 2)).round(1), rng.random(200) < 0.1])
    (first, second), columns = placed((x[:, 1] > 0.75) | (x[:, 2] == 1))
    assert first.startswith("Where b is at least 0.8, ")
    assert re.fullmatch(r"Of those others, where c is v, (\d+) of \1 .* 0 of \d+\.", second)
    assert columns == [1, 2]
    assert placed(rng.random(200) < 0.2)[0] == []


NUMBERS = st.floats(allow_infinity=False) | st.sampled_from([0.0, 1.0, -1.0, 1e-9])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(NUMBERS, max_size=6))
def test_an_axis_shows_any_values_with_ticks_in_order(values):
    axis = Axis.over("", values)
    places = [place for place, _ in axis.ticks]
    assert 1 <= len(places) <= 8
    assert places == sorted(places)
    assert np.isnan(axis.place(values)).tolist() == np.isnan(values).tolist()


KINDS = [
    (0, 1),
    (2, 2),
    Integer(1, 4),
    Choice(["a", "b"]),
    Real(1e-9, 1e9, log=True),
    (-1e300, 1e300),
]
SHAPES = [{}, {"ineq": 2}, {"eq": 1}, {"residuals": 3}, {"objectives": 3}, {"noisy": True}]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=3),
    st.sampled_from(SHAPES),
    st.lists(NUMBERS, min_size=1, max_size=4),
    st.sampled_from([0, 1, 2, 25]),
)
def test_any_history_has_a_page_and_a_status(variables, shape, values, count):
    problem, rng = Problem(variables, **shape), np.random.default_rng(count)
    optimizer = Optimizer(problem)
    x = rng.uniform(problem.lower, problem.upper, (count, problem.size))
    x, y = np.where(problem.discrete, x.round(), x), rng.choice(values, (count, problem.n_outputs))
    if count and problem.n_residuals:
        optimizer.add(x, residuals=y[:, 1:].clip(-1e100, 1e100))
    elif count:
        layout = problem.layout
        optimizer.add(x, layout.f(y), ineq=y[:, layout.ineq], eq=y[:, layout.eq])
    html = page(optimizer._run, "title")
    assert not re.search(r"nan|inf", " ".join(re.findall(r' (?:d|style)="(.*?)"', html)))
    assert ("No result yet" in summary(optimizer)) == ("No evaluation has" in html)

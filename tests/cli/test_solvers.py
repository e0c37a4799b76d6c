"""Solvers without a wrapper script. The stand-in solver prints its deck."""

import json
from pathlib import Path

import pytest

import askopt
from askopt.cli import main

ECHO = ["{python}", "-S", "-c", "print(open('deck').read())"]
STUDY = f"""
budget = 25
seed = 1

[variables]
h = {{ low = 1, high = 10, initial = 8, unit = "mm" }}

[derived]
area = "10 * h"

[simulator]
command = {json.dumps(ECHO)}
templates = {{ deck = "deck.template" }}

[outputs]
mass = "area / 10"
sag = {{ pattern = 'sag (\\S+)', unit = "mm" }}
heat = {{}}

[objective]
minimize = "mass"

[constraints]
sag = "<= 2"
"""
DECK = "sag {8 / h}\nheat = {(h - 6)**2}\n"


@pytest.fixture
def study(shell, capsys):
    def said(line="run study.toml --quiet", status=0):
        capsys.readouterr()
        code = main(line.split())
        out, err = capsys.readouterr()
        assert code == status, err
        return out + err

    Path("study.toml").write_text(STUDY)
    Path("deck.template").write_text(DECK)
    shell.said = said
    return shell


def deck(text):
    Path("deck.template").write_text(text)


def runs():
    return len(list(Path("study-runs").iterdir()))


def test_every_output_is_recorded_exported_and_shown(study):
    shown = study.said()
    best = study.status()["best"]
    assert best["params"]["h"] == pytest.approx(4, rel=1e-3)
    assert best["outputs"] == pytest.approx({"mass": 4, "sag": 2, "heat": 4}, rel=1e-2)
    assert Path(best["folder"]).name == f"{best['id']:06}"
    assert "heat" in shown
    with askopt.Optimizer.load("study.db") as optimizer:
        assert optimizer.history.info[0] == {"mass": 8, "sag": 1, "heat": 4}
    assert " mm" in shown
    assert "heat" in study("export study.toml").splitlines()[0].split(",")
    study("report study.toml")
    assert "heat" in Path("study.html").read_text("utf-8")


def test_new_goals_need_no_new_runs(study):
    study.said()
    made, rows = runs(), study.rows()
    study.edit('sag = "<= 2"', 'sag = "<= 1.5"', 'minimize = "mass"', 'minimize = "heat"')
    assert "--revise" in study.said(status=2)
    study.edit("budget = 25", f"budget = {made}")
    study.said("run study.toml --revise")
    assert runs() == made == len(study.rows())
    best = study.status()["best"]["outputs"]
    assert best["heat"] == pytest.approx(min(row["heat"] for row in rows if row["sag"] <= 1.5))


def test_results_without_the_output_of_a_new_goal_are_set_aside_and_not_lost(study):
    study.said()
    before, best = study.rows(), study.status()["best"]
    study.edit('sag = "<= 2"', 'twist = "<= 2"')
    assert "25 without an output that the goals need" in study.said("run study.toml --revise")
    study.edit('twist = "<= 2"', 'sag = "<= 2"')
    study.said("run study.toml --revise")
    assert (study.rows(), study.status()["best"]) == (before, best)


@pytest.mark.slow
def test_a_new_load_never_leaves_the_old_best_standing(study):
    study.said()
    made = runs()
    deck(DECK.replace("8 /", "12 /"))
    assert "deck.template" in study.said()
    assert not study.status()["best"]["feasible"]
    study.edit("budget = 25", "budget = 60")
    study.said()
    assert study.status()["best"]["params"]["h"] == pytest.approx(6, rel=1e-3)
    assert len(study.rows()) > made


def test_a_broken_template_does_not_cost_the_earlier_results(study):
    study.said()
    best = study.status()["best"]
    deck("nothing")
    assert "no value" in study.said(status=2)
    deck(DECK)
    assert "changed" not in study.said()
    assert study.status()["best"] == best


def test_words_of_trouble_are_pointed_at_once_until_fail_on_has_them(study):
    deck(DECK + "Convergence failed\n")
    assert "Convergence failed" in study.said("check study.toml")
    assert study.said().count("fail_on") == 1
    Path("study.db").unlink()
    study.edit("[outputs]", 'fail_on = ["Convergence failed"]\n[outputs]', "= 25", "= 5")
    assert "fail_on matches" in study.said(status=2)


def test_designs_that_do_not_converge_never_stop_the_study(study):
    study.edit(ECHO[-1], "print(open('deck').read() if {id} > 5 else 'No convergence')")
    study.said()
    assert [bool(row["failed"]) for row in study.rows()[:7]] == [True] * 6 + [False]


def test_a_study_goes_on_once_its_set_up_is_mended(study):
    deck("nothing")
    assert "no value" in study.said(status=2)
    deck(DECK)
    study.said()
    assert study.status()["best"]["params"]["h"] == pytest.approx(4, rel=1e-3)


def test_several_matches_are_warned_of_unless_reduced(study):
    deck("sag 1\nsag 85.8\nsag 3.79\nheat = {h}\n")
    assert "matches 3 values in stdout.log, from 1 to 85.8" in study.said("check study.toml")
    study.edit("(\\S+)',", "(\\S+)', reduce = 'max',")
    shown = study.said("check study.toml")
    assert "sag = 85.8 mm" in shown
    assert "warning" not in shown


def test_the_history_has_what_was_written(study):
    deck("h = {h:.2f}\n" + DECK)
    study.said()
    for row in study.rows():
        assert row["h"] == round(row["h"], 2) == pytest.approx(row["mass"])
        assert row["sag"] == pytest.approx(8 / row["h"])


def test_a_variable_can_be_the_objective(study):
    study.edit('minimize = "mass"', 'minimize = "h"')
    assert 'put h = "h" in [outputs]' in study.said("check study.toml", status=2)
    study.edit("heat = {}", 'h = "h"')
    study.said()
    assert study.status()["best"]["f"] == pytest.approx(4, rel=1e-3)
    assert study.rows()[0]["h"] == 8


def test_check_shows_one_run_and_leaves_no_study(study):
    study.edit("[derived]", "spare = { low = 0, high = 1, initial = 0.5 }\n[derived]")
    shown = study.said("check study.toml")
    for part in ("area = 80", "1  sag 1.0", "stdout.log, line 2: heat = 4.0", "25 such runs"):
        assert part in shown
    assert "warning: No command or template has ['spare']" in shown
    assert not Path("study.db").exists()


def test_commands_run_in_turn_each_with_its_log_and_input(tmp_path):
    python = ["{python}", "-S", "-c"]
    program = askopt.Program(
        commands=[
            [*python, "open('mesh', 'w').write('{x0 + 1}'); print('cells = 5')"],
            {"command": [*python, "print('mass =', 1 / (float(input()) - 1))"], "stdin": "mesh"},
        ],
        outputs=["mass", "cells"],
        study_dir=tmp_path,
    )
    optimizer = askopt.Optimizer(askopt.Problem([(0, 1)], ineq=1), x0=[[0.5], [0]])
    first, second = optimizer.ask(2)
    assert program.run(first) == {"mass": 2, "cells": 5}
    assert len(list((tmp_path / "askopt-runs" / "000000").glob("[12]-*.log"))) == 4
    with pytest.raises(askopt.ProgramError, match=r"(?s)command 2.*ZeroDivisionError"):
        program.run(second)


CURVES = "t, up, down\n" + "".join(f"{t}, {{h * {t}}}, {{20 - h * {t}}}\n" for t in range(4))


def test_two_curves_are_fitted_with_their_uncertainties(study):
    deck(CURVES)
    Path("up.csv").write_text("t;y;error\n0,5;1,5;1\n2;6;1\n")  # as for h = 3
    Path("down.csv").write_text("2.0, 10.0, 0.5\n")  # as for h = 5
    goals = """[outputs]
up = { x = "t", column = "up" }
down = { x = "t", column = "down" }
[objective]
fit = { up = "up.csv", down = "down.csv" }
"""
    Path("study.toml").write_text(STUDY.partition("[outputs]")[0] + goals)
    assert "over 3 points" in study.said("check study.toml")
    study.said()
    best = study.status()["best"]["params"]["h"]
    assert best == pytest.approx((4.25 * 3 + 16 * 5) / 20.25, rel=1e-3)
    study("report study.toml")

    made = runs()
    Path("down.csv").write_text("2.0, 14.0, 0.5\n")
    assert "--revise" in study.said(status=2)
    study.said("run study.toml --revise")
    assert runs() == made
    nearest = min((row["h"] for row in study.rows()), key=lambda h: abs(h - 3))
    assert study.status()["best"]["params"]["h"] == nearest

    Path("down.csv").write_text("4.0, 8.0\n")
    assert "runs from 0 to 3" in study.said("check study.toml", status=2)


def test_a_fit_in_python_notices_a_changed_model(tmp_path):
    def fit(budget):
        program = askopt.Program(
            ECHO,
            {"up": {"x": "t", "column": "up"}},
            fit={"up": "up.csv"},
            templates={"deck": "deck"},
            study_dir=tmp_path,
        )
        problem = askopt.Problem({"h": (1, 10)}, residuals=program.n_residuals)
        return askopt.minimize(program, problem, budget=budget, seed=1, path=tmp_path / "fit.db")

    (tmp_path / "deck").write_text(CURVES)
    (tmp_path / "up.csv").write_text("t,y\n1,6\n2,12\n")
    assert fit(20).x == pytest.approx([6], rel=1e-3)
    (tmp_path / "deck").write_text(CURVES.replace("{h", "{2 * h"))
    with pytest.warns(askopt.SetupWarning, match="changed"):
        assert fit(50).x == pytest.approx([3], rel=1e-3)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_solver_that_takes_time_goes_on_after_an_edit(study, workers):
    study.edit(ECHO[-1], f"import time; time.sleep(0.3); {ECHO[-1]}", "= 25", "= 2")
    study.said()
    deck(DECK.replace("8 /", "12 /"))
    study.edit("budget = 2", "budget = 4")
    study.said(f"run study.toml --quiet --workers {workers}")
    assert (study.status()["evaluations"], study.status()["failures"]) == (4, 0)


def test_a_solver_that_takes_time_runs_what_ask_has_handed_out(study):
    study.edit(ECHO[-1], f"import time; time.sleep(0.3); {ECHO[-1]}", "= 25", "= 2")
    study.ask()
    study.said()
    assert (study.status()["evaluations"], study.status()["failures"]) == (2, 0)

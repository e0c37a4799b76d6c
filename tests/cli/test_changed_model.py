"""Only a result of today's set-up can be the answer. The stand-in solver prints its deck."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.cli.test_solvers import DECK, ECHO, deck, runs, study  # noqa: F401
from tests.drivers.workers.gated import await_

# ruff: noqa: F811
HEAVIER = DECK.replace("8 /", "12 /")
SLOW = ECHO[-1], f"import time; time.sleep(0.3); {ECHO[-1]}"


@pytest.fixture
def done(study):
    study.edit("budget = 25", "budget = 6")
    study.said()
    return study


def test_the_best_design_is_run_again_for_free_under_its_own_id(done):
    before = done.status()["best"]
    deck(HEAVIER)
    assert "deck.template" in done.status()["remarks"][0]
    done("report study.toml")
    assert "before a change to the template" in Path("study.html").read_text("utf-8")
    said, status = done.said(), done.status()
    assert "has changed: the template deck.template" in said
    assert "Raise it" in said
    assert [status[n] for n in ("evaluations", "repeated", "imported", "outdated")] == [6, 1, 0, 6]
    best = status["best"]
    assert (best["id"], Path(best["folder"]).name, best["found_by"]) == (6, "000006", "repeat")
    assert (best["params"], best["feasible"]) == (before["params"], False)
    assert "has changed" not in done.said()
    assert runs() == 7


def test_a_choice_that_has_become_better_is_tried_again(study):
    study.edit('{ low = 1, high = 10, initial = 8, unit = "mm" }', "{ choices = [7, 9, 11] }")
    study.edit('"area / 10"', "{}")
    deck("mass = {h}\n" + DECK)
    study.said()
    deck("mass = {2 if h == 9 else h}\n" + DECK)
    study.said()
    assert (study.status()["best"]["f"], len(study.rows())) == (2, 6)


def test_a_whole_front_is_run_again(study):
    study.edit('minimize = "mass"', 'minimize = ["mass", "sag"]', "budget = 25", "budget = 8")
    study.said()
    designs = [design["params"] for design in study.status()["front"]]
    deck(DECK.replace("8 / h", "8 / h if h < 6 else 1.9"))
    study.said()
    front = [design["params"] for design in study.status()["front"]]
    assert study.status()["repeated"] == len(designs) > len(front) > 1
    assert front == [params for params in designs if params["h"] < 6]


@pytest.mark.parametrize(
    ("statement", "old", "new"),
    [
        (["[outputs]", '[outputs]\ncost = "2 * mass"'], '"2 *', '"3 *'),
        (
            ["[derived]", "[derived]\nk = 2", "[outputs]", '[outputs]\ncost = "k * mass"'],
            "k = 2",
            "k = 3",
        ),
    ],
)
def test_a_calculated_output_is_a_goal(done, statement, old, new):
    done.edit(*statement, 'minimize = "mass"', 'minimize = "cost"')
    done.said("run study.toml --revise")
    cost = done.status()["best"]["f"]
    done.edit(old, new)
    assert "study.toml differs" in done.said("status study.toml")
    assert "calculates cost as" in done.said(status=2)
    done.said("run study.toml --revise")
    assert (done.status()["best"]["f"], runs()) == (pytest.approx(1.5 * cost), 6)


def test_a_calculated_output_that_no_goal_uses_needs_no_flag(done):
    for factor in (2, 3):
        done.edit("heat = {}", f'heat = {{}}\nw{factor} = "{factor} * heat"')
        done.said()
    outputs = done.status()["best"]["outputs"]
    assert (outputs["w3"], runs()) == (pytest.approx(3 * outputs["heat"]), 6)


def test_an_expression_reads_what_it_needs_by_name(study):
    deck(DECK + "lift = 2\ndrag = {h}\n")
    study.edit("heat = {}", 'glide = "lift / drag + 0 * seed"')
    assert "glide = 0.25" in study.said("check study.toml")


def test_a_calculated_output_that_was_imported_as_such_lapses_with_its_expression(study):
    study.edit("heat = {}", 'cost = "2 * heat"', 'minimize = "mass"', 'minimize = "cost"')
    Path("runs.csv").write_text("h,cost,sag\n5,8,1\n")
    study("import study.toml runs.csv")
    for old, new, best in (('"2 *', '"3 *', None), ('"3 *', '"2 *', 8)):
        study.edit(old, new)
        study.ask("--revise -n 0")
        assert (study.status()["best"] or {}).get("f") == best


def test_a_template_that_is_gone_is_remarked_on(done):
    Path("deck.template").unlink()
    assert "deck.template does not exist" in done.status()["remarks"][0]


def test_a_limit_that_is_edited_is_remarked_on(done):
    done.edit('"<= 2"', '"<= 0.1"')
    assert "sag <= 2, not sag <= 0.1" in done.said("status study.toml")


def test_a_failed_repeat_is_tried_again_and_an_undone_edit_brings_all_back(study):
    study.edit(ECHO[-1], f"open('../../licence'); {ECHO[-1]}", "budget = 25", "budget = 6")
    Path("licence").touch()
    study.said()
    best = study.status()["best"]
    Path("licence").unlink()
    deck(HEAVIER)
    assert "of today's set-up failed" in study.said(status=2)
    Path("licence").touch()
    study.said()
    assert study.status()["best"]["outputs"]["sag"] == pytest.approx(1.5 * best["outputs"]["sag"])
    deck(DECK)
    assert "6 result(s) count again" in study.said()
    assert (study.status()["best"], runs()) == (best, 8)


@pytest.mark.parametrize("edits", [True, False])
def test_failures_before_a_mending_cost_nothing(study, edits):
    study.edit(ECHO[-1], f"open('../../licence'); {ECHO[-1]}", "budget = 25", "budget = 4")
    assert "All 4 evaluations failed" in study.said(status=2)
    assert "All 5 evaluations failed" in study.said(status=2)
    Path("licence").touch()
    deck(DECK + "a remark\n" * edits)
    study.said()
    status = study.status()
    assert (status["evaluations"], status["failures"], status["outdated"]) == (4, 0, 5)


@pytest.mark.parametrize("at_once", [True, False])
def test_results_are_kept_on_the_users_word(done, at_once):
    best = done.status()["best"]
    deck(f"# steel\n{DECK}")
    assert at_once or "--keep-results" in done.said()
    assert "are kept" in done.said("run study.toml --keep-results")
    assert (done.status()["best"]["id"], runs()) == (best["id"], 7 - at_once)
    for text in (HEAVIER, f"# steel\n{DECK}"):
        deck(text)
        done.said()
    assert (done.status()["best"]["id"], done.status()["outdated"]) == (best["id"], 1)


def test_undoing_the_edit_takes_the_word_back(done):
    deck(HEAVIER)
    done.edit("budget = 6", "budget = 8")
    done.said("run study.toml --keep-results")
    for text, outdated in ((DECK, 2), (HEAVIER, 6)):
        deck(text)
        done.said()
        assert done.status()["outdated"] == outdated


def test_a_slip_in_a_revised_goal_spends_no_budget(done):
    done.edit('sag = "<= 2"', 'twist = "<= 2"', "budget = 6", "budget = 9")
    assert "no value for 'twist'" in done.said("run study.toml --revise", status=2)
    assert done.status()["evaluations"] == 6


def test_keeping_results_adopts_neither_refuted_nor_older_ones(done):
    deck(HEAVIER)
    done.said()
    assert "not kept: for one design, sag is now" in done.said("run study.toml --keep-results")
    deck(f"# steel\n{HEAVIER}")
    for _ in range(2):
        done.said("run study.toml --keep-results")
        assert (done.status()["outdated"], runs()) == (6, 7)


def test_a_noisy_study_follows_an_edit_and_its_undoing(study):
    study.edit('minimize = "mass"', 'minimize = "heat"\nnoisy = true', "= 25", "= 20\nreserve = 6")
    deck(noisy := DECK.replace("**2", "**2 + seed / 2**31"))
    study.said()
    best = study.status()["best"]
    assert best["confirmed"]
    deck(noisy.replace("(h - 6)", "100 + (h - 6)"))
    study.said()
    assert study.status()["best"]["f"] > 100
    deck(noisy)
    study.said()
    back = study.status()["best"]
    assert [back[key] for key in ("params", "samples", "confirmed")] == [
        best["params"],
        best["samples"],
        True,
    ]
    assert back["interval"] == pytest.approx(best["interval"])


@pytest.mark.parametrize("form", ["as exported", "of 0.2", "for ask and tell"])
def test_outdated_rows_stay_so_in_a_new_study(done, form):
    deck(HEAVIER)
    done.said()
    lines = done("export study.toml").splitlines()
    if form == "of 0.2":
        lines = [line.rpartition(",")[0] for line in lines]
    elif form == "for ask and tell":
        done.edit("command =", "# command =")
    Path("runs.csv").write_text("\n".join(lines))
    best = done.status()["best"]
    Path("study.db").unlink()
    assert "6 are of another set-up" in done("import study.toml runs.csv")
    assert done.status()["best"]["outputs"] == best["outputs"]
    if form == "as exported":
        deck(DECK)
        done.ask("-n 0")
        assert done.status()["outdated"] == 1


def test_a_job_that_was_out_during_an_edit_is_of_the_earlier_set_up(study):
    (first,) = study.ask()
    deck(HEAVIER)
    (second,) = study.ask()
    study("tell study.toml", first["id"], "sag=0")
    study("tell study.toml", second["id"], "sag=99")
    assert (study.status()["best"]["id"], study.status()["outdated"]) == (second["id"], 1)


def test_a_label_is_part_of_the_set_up(done):
    done.edit("seed = 1", 'seed = 1\nmodel = "solver 2.0"')
    assert "the model's label" in done.said()
    assert done.rows()[-1]["set_up"].startswith("solver 2.0 ")


def test_a_moved_study_finds_its_folders_and_a_copy_its_own(done):
    folder = Path.cwd()
    for move in (shutil.copytree, shutil.move):
        folder = Path(move(folder, f"{folder}-{move.__name__}"))
        status = json.loads(done("status", folder / "study.toml", "--json"))
        assert (Path(status["best"]["folder"]).parents[1], status["remarks"]) == (folder, [])


def test_the_best_folder_of_each_set_up_is_kept(study):
    study.edit("[outputs]", 'keep = "failed"\n[outputs]', "= 25", "= 4")
    for text in (DECK, HEAVIER, DECK):
        deck(text)
        study.said()
    assert (bool(study.status()["best"]["folder"]), runs()) == (True, 2)


def job():
    command = [sys.executable, "-m", "askopt", "run", "study.toml", "--quiet", "--no-report"]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.slow
def test_the_jobs_of_an_array_all_go_on_after_an_edit(study):
    study.edit(*SLOW, "= 25", "= 3")
    study.said()
    deck(HEAVIER)
    study.edit("budget = 3", "budget = 15")
    with ThreadPoolExecutor(3) as pool:
        ended = [each.result() for each in [pool.submit(job) for _ in range(3)]]
    assert [each.returncode for each in ended] == [0] * 3, ended
    assert sum("has changed" in each.stderr for each in ended) == 1
    assert [study.status()[n] for n in ("evaluations", "failures", "repeated")] == [15, 0, 1]


@pytest.mark.slow
def test_a_job_with_the_earlier_template_stops_and_loses_nothing(study):
    study.edit(*SLOW, "= 25", "= 30")
    with ThreadPoolExecutor(1) as pool:
        old = pool.submit(job)
        assert await_(lambda: Path("study-runs/000002").exists(), 60)
        deck(HEAVIER)
        study.said()
    assert (old.result().returncode, "another set-up" in old.result().stderr) == (2, True)
    rows = study.rows()
    assert len(rows) == runs()
    assert [row["fits"] for row in rows] == [row["sag"] * row["h"] > 10 for row in rows]


def test_a_template_that_is_edited_in_mid_run_is_remarked_on(done):
    assert "before a change" not in done.said()
    edit = "import os; open(os.path.join('..', '..', 'deck.template'), 'a').write('#'); "
    done.edit(ECHO[-1], edit + ECHO[-1], "budget = 6", "budget = 9")
    assert "before a change to the template deck.template" in done.said()
    assert done.status()["outdated"] == 6


def test_a_script_that_is_edited_in_mid_run_stops_the_study(shell):
    edit = "    if __import__('os').environ['ASKOPT_ID'] == '2': open(__file__, 'a').write('#')\n"
    with Path("model.py").open("a") as script:
        script.write(edit)
    shell.edit("workers = 2", "workers = 1", "budget = 100", "budget = 5")
    assert "model.py has changed while" in shell("run study.toml", status=2)
    assert [row["fits"] for row in shell.rows()] == [True, True, False]
    shell("run study.toml --keep-results")
    assert (shell.status()["evaluations"], shell.status()["outdated"]) == (5, 1)

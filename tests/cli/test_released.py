"""The studies of earlier releases keep their answers, unless those were wrong."""

import json
import zipfile
from pathlib import Path

import pytest

from askopt import InputError, Optimizer
from tests.cli.released import in_python


@pytest.fixture
def opened(shell, monkeypatch):
    def opened(name):
        with zipfile.ZipFile(Path(__file__).with_name("released-studies.zip")) as archive:
            archive.extractall(members=[n for n in archive.namelist() if n.startswith(name)])
        monkeypatch.chdir(name)
        return json.loads(Path("status.json").read_text())["best"]

    return opened


def runs():
    return sorted(Path().glob("*-runs/*"))


@pytest.mark.filterwarnings("ignore::askopt.ResumeWarning")
@pytest.mark.parametrize(
    "name", ["0.1-plain", "0.2-plain", "0.2-calculated", "0.2-fit", "0.2-edited"]
)
def test_an_unchanged_study_keeps_its_answer_with_no_new_run(shell, opened, name):
    best, made, stored = opened(name), runs(), Path("study.db").read_bytes()
    rows = shell.rows()
    shell("report study.toml")
    assert Path("study.db").read_bytes() == stored
    for _ in range(2):
        status = shell.status()
        assert (status["remarks"], status["evaluations"]) == ([], 8)
        assert (status["best"]["params"], status["best"]["f"]) == (best["params"], best["f"])
        shell("run study.toml")
    assert (runs(), [row["h"] for row in shell.rows()]) == (made, [row["h"] for row in rows])
    shell.edit("budget = 8", "budget = 10")
    shell("run study.toml")
    assert shell.status()["evaluations"] == 10


def test_a_study_that_has_been_moved_finds_its_folder(shell, opened):
    best = opened("0.2-plain")
    assert shell.status()["best"]["folder"] == str(Path("study-runs", f"{best['id']:06}").resolve())


@pytest.mark.filterwarnings("ignore::askopt.ResumeWarning")
@pytest.mark.parametrize("name", ["0.1-python", "0.2-python"])
def test_a_script_keeps_its_answer(opened, name):
    best, made = opened(name), runs()
    for _ in range(2):
        result = in_python(Path())
        assert (result.params, result.f, runs()) == (best["params"], best["f"], made)


def test_constraints_that_were_swapped_are_scored_again(opened):
    opened("0.2-swapped")
    with pytest.raises(InputError, match=r"score otherwise.*revise=True"):
        in_python(Path(), ineq=["stress", "sag"])
    history = in_python(Path(), ineq=["stress", "sag"], revise=True).history
    assert history.ineq.tolist() == [[-1, pytest.approx(h)] for h in history.x[:, 0]]


def test_results_that_one_run_vouched_for_count_only_on_request(shell, opened):
    best, made = opened("0.2-vouched"), runs()
    assert shell.status()["outdated"] == 8
    shell("run study.toml --keep-results")
    assert (shell.status()["best"]["id"], runs()) == (best["id"], made)


def test_an_edit_that_is_undone_brings_back_what_was_void(shell, opened):
    opened("0.2-edited")
    deck = Path("deck.template")
    deck.write_text(deck.read_text().replace("2 * h", "h"))
    shell("run study.toml")
    assert (shell.status()["outdated"], shell.status()["best"]["f"]) == (1, pytest.approx(2))


def test_a_calculated_output_that_has_changed_since_is_noticed(shell, opened):
    best = opened("0.2-calculated")
    shell.edit("price = 2", "price = 3")
    assert "--revise" in shell.status()["remarks"][0]
    assert "--revise" in shell("run study.toml", status=2)
    shell("run study.toml --revise --keep-results")
    assert shell.status()["best"]["f"] == pytest.approx(1.5 * best["f"])


def test_a_study_toml_s_results_still_answer_to_f_and_ineq(opened):
    best = opened("0.2-plain")
    with Optimizer.load("study.db", budget=9) as optimizer:
        assert optimizer.history.to_dataframe()["f"][best["id"]] == best["f"]
        assert optimizer.result.sensitivity["f"] == optimizer.result.sensitivity["mass"]
        optimizer.tell(optimizer.ask(1), 0.5, ineq=[-1])
        assert optimizer.result.outputs == {"mass": 0.5, "sag": 3}

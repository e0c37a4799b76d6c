import csv
import errno
import io
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

import askopt
from askopt import operators as ops
from askopt.cli.study_toml import read_study

EXAMPLES = Path(__file__).parents[2] / "examples"
RESULT = "mass=3 stress=240.1 sag=0.1"


def test_init_run_extend(shell):
    assert shell.status()["best"] is None
    assert not Path("study.db").exists()
    for budget, before in ((6, 100), (10, 6)):
        shell.edit(f"budget = {before}", f"budget = {budget}")
        assert f"{budget} of {budget} evaluations" in shell("run study.toml")
    assert len(list(Path("study-runs").iterdir())) == len(shell.rows()) == 10
    assert "already exists" in shell("init", status=2)


def test_ask_and_tell(shell):
    assert [c["id"] for c in shell.ask("-n 3") + shell.ask()] == [0, 1, 2, 3]
    for _ in range(2):
        shell(f"tell study.toml 1 {RESULT}")
    shell("tell study.toml 0 --retry --failed", "=cmd|' /C calc'!A0")
    Path("log").write_text("mass = 1\nstress = 2,5D+03\nsag = 0")
    shell("tell study.toml 2 --from log")
    status = shell.status("--pending")
    assert (status["evaluations"], status["failures"], status["pending"]) == (3, 1, 1)
    assert (status["best"]["f"], status["best"]["feasible"]) == (3, True)
    assert [(c["id"], c["state"]) for c in status["candidates"]] == [(3, "asked")]

    rows = list(csv.DictReader(io.StringIO(shell("export study.toml"))))
    assert [row["stress"] for row in rows] == ["240.1", "", "2500.0"]
    assert rows[1]["reason"].startswith("'=cmd")
    assert shell.ask()[0]["params"]["width"] == float(rows[1]["width"])
    assert [c["id"] for c in shell.ask("--again 4")] == [4]
    assert [c["id"] for c in shell.ask("--older-than 1h")] == [5]
    assert [c["id"] for c in shell.ask("--older-than 0s -n 4")] == [3, 4, 5, 6]

    shell.edit("budget = 100", "budget = 9")
    assert "9 of 9 evaluations, 1 failed, 0 pending" in shell("run study.toml")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("0 mass=4 stress=240.1 sag=0.1", "already has"),
        (f"9 {RESULT}", "from 0 to 1"),
        ("1 mass=3 stres=1 sag=1", "Did you mean 'stress'"),
        ("1 mass=3 sag=1", "stress is missing"),
        ("1 mass=1,234 stress=1 sag=1", "decimals or thousands"),
        ("1 mass=big stress=1 sag=1", "mass: 'big' is not a number"),
        ("1", "mass=..."),
        ("1 3.5", "NAME=VALUE"),
    ],
)
def test_a_refused_tell_changes_nothing(shell, words, message):
    shell.ask("-n 2")
    shell(f"tell study.toml 0 {RESULT}")
    before = Path("study.db").read_bytes()
    assert message in shell(f"tell study.toml {words}", status=2)
    assert Path("study.db").read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget =", "budjet =", "'budjet'. Did you mean 'budget'?"),
        ("[constraints]", "[constraint]", "Did you mean 'constraints'?"),
        ("timeout", "timout", "Did you mean 'timeout'?"),
        ("workers = 2", "seed = 2", "belongs in the top level"),
        ("{ choices", "{ choice", "Did you mean 'choices'?"),
        ("{width}", "{widht}", "Did you mean 'width'?"),
        ('"mass"', '"mas"', "Did you mean 'mass'?"),
        ('# algorithm = "SRDE"', 'algorithm = "SRED"', "Did you mean 'SRDE'?"),
        ("# [dask]", "[algorithm]\nname = 'DE'\npopulaton = 9", "Did you mean 'population'?"),
        ("# [dask]", "[algorithm]\nname = 'DE'\nbounds = 'Clp'", "Did you mean 'Clip'?"),
        ("# [dask]", "[algorithm]\nname = 'DE'\nbounds = 'Sobol'", "DE.bounds"),
        ("[0.1, 2.0]", "[0,1, 2,0]", "decimals with a point"),
        ("[0.1, 2.0]", "[2.0, 0.1]", "variables.width"),
        ('"<= 250"', "250", '"<= 250"'),
        ('"<= 250"', '"<= 250 MPa"', "plain number"),
        ('"{python}"', '"C:\\solver"', "single quotes"),
        ('"{python}"', '"no-such-solver"', "was not found"),
        ("model.py", "modle.py", "modle.py does not exist"),
    ],
)
def test_a_slip_is_named_and_spends_nothing(shell, old, new, message):
    shell.edit(old, new)
    assert message in shell("run study.toml", status=2)
    assert not Path("study.db").exists() or askopt.Optimizer.load("study.db").evaluations == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("<= 250", "<= 240", "stress <= 250, not stress <= 240"), ("2.0]", "3.0]", "'width'")],
)
def test_a_changed_problem_is_refused_and_its_results_carry_over(shell, old, new, message):
    shell.ask()
    shell(f"tell study.toml 0 {RESULT}")
    shell.edit(old, new)
    for command in ("run study.toml", f"tell study.toml 0 {RESULT}"):
        assert message in shell(command, status=2)
    shell("export study.db -o runs.csv")
    Path("study.db").rename("old.db")
    shell("import study.toml runs.csv")
    assert shell.status()["best"]["feasible"] == (new != "<= 240")


@pytest.mark.parametrize("command", ["export", "report"])
def test_a_file_is_written_whole_or_not_at_all(shell, command, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    for target, message in (("study.toml", "study itself"), (".", "a folder"), ("no/x", "Make it")):
        assert message in shell(f"{command} study.toml -o {target}", status=2)
    Path("out").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert "No space" in shell(f"{command} study.toml -o out", status=2)
    assert [path.read_text() for path in Path().glob("out*")] == ["earlier"]


def test_any_algorithm_and_any_limit(shell):
    shell.edit(
        "# [dask]",
        """[algorithm]
        name = "restart"
        growth = 2
        algorithm = { name = "SRES", parents = 5, ranking = { pf = 0.3 }, bounds = "Clip" }""",
        '"<= 0.25"',
        '["<= 5", "≥ 3"]\ngap = "== 1 +- 0,01"',
    )
    study = read_study(Path("study.toml"))
    inner = askopt.SRES(parents=5, ranking=ops.StochasticRanking(pf=0.3), bounds=ops.Clip())
    assert study.algorithm == askopt.Restart(inner, growth=2)
    optimizer = askopt.Optimizer(study.problem)
    optimizer.tell(optimizer.ask(1), {"mass": 1, "stress": 1, "sag": 2, "gap": 3})
    result = optimizer.result
    assert (result.f, result.ineq.tolist(), result.eq.tolist()) == (1, [-249, 1, -3], [2])
    assert study.problem.eq_tolerance == (0.01,)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_study_toml_however_it_was_saved(shell, encoding, newline):
    shell.edit("height =", '"höhe" =')
    clean = read_study(path := Path("study.toml"))
    shell.edit(
        "budget =", "Budget\u00a0=", "[variables]", "[VARIABLES] # in µm", '"mass"', "“mass”"
    )
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert read_study(path) == clean


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_simulators_and_keeps_the_results(shell, number):
    hang = "import os, time\nif os.environ['ASKOPT_ID'] in '23' and os.path.exists('../../hang'):\n"
    hang += "    open('../' + str(os.getpid()) + '.pid', 'w'); time.sleep(99)\n"
    Path("model.py").write_text(hang + Path("model.py").read_text())
    Path("hang").touch()
    shell.edit("budget = 100", "budget = 6")
    command = [sys.executable, "-m", "askopt", "run", "study.toml"]
    listening = partial(signal.signal, number, signal.SIG_DFL)  # a background job ignores SIGINT
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listening) as run:
        while len(pids := list(Path().glob("study-runs/*.pid"))) < 2:
            assert run.poll() is None
            time.sleep(0.02)
        run.send_signal(number)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 128 + number
    assert not any(psutil.pid_exists(int(path.stem)) for path in pids)
    assert [c["state"] for c in shell.status("--pending")["candidates"]] == ["abandoned"] * 2
    Path("hang").unlink()
    assert "6 of 6 evaluations, 0 failed" in shell("run study.toml")


@pytest.mark.slow
def test_a_local_dask_cluster(shell):
    shell.edit("budget = 100", "budget = 5", "# [dask]", "[dask]\nlocal = true")
    command = [sys.executable, "-m", "askopt", "run", "study.toml"]
    assert "5 of 5 evaluations, 0 failed" in subprocess.check_output(command, text=True)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_amplifier(shell):
    shutil.copytree(EXAMPLES / "amplifier", ".", dirs_exist_ok=True, ignore=lambda *_: ["study.db"])
    shell("run study.toml")
    best = shell.status()["best"]
    assert best["feasible"]
    assert best["outputs"]["gain"] >= 26
    assert best["outputs"]["power"] <= 0.005
    assert best["f"] > 6.5e6


@pytest.mark.slow
def test_the_beam(shell):
    shutil.copytree(EXAMPLES / "beam", ".", dirs_exist_ok=True, ignore=lambda *_: ["study.db"])
    assert "cost = 1.72485" in shell("run study.toml")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_a_job_script_that_asks_and_tells(shell):
    script = """
    while candidate=$(askopt ask study.toml --older-than 2h) && [ -n "$candidate" ]; do
        id=${candidate%%,*} && id=${id##* }
        if ./simulate "$candidate" > "run-$id.log"; then
            askopt tell study.toml "$id" --from "run-$id.log" || exit
        else
            askopt tell study.toml "$id" --failed "exit status $?"
        fi
    done
    """
    Path("simulate").write_text(
        f'#!/bin/sh\necho "$1" | grep -q \'"id": 1\' && exit 3\necho {RESULT}'
    )
    Path("simulate").chmod(0o755)
    shell.edit("budget = 100", "budget = 2")
    alias = f'askopt() {{ "{sys.executable}" -m askopt "$@"; }}\n'
    subprocess.run(["bash", "-c", alias + script], check=True)
    assert [row["reason"] for row in shell.rows()] == ["", "exit status 3"]

import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from askopt import Auto

SCRIPT = Path(__file__).parents[1] / "examples" / "comparison" / "compare.py"


def compare(words, folder, script=SCRIPT):
    command = [sys.executable, script, *words.split(), "--runs", "1", "--workers", "1"]
    return subprocess.check_output(command, cwd=folder, text=True, encoding="utf-8")


@pytest.mark.slow
def test_the_comparison_runs_resumes_and_plots(tmp_path):
    pytest.importorskip("pygmo")
    tables = compare("smooth rough disguised bbob noisy --only 5 --budget 100", tmp_path)
    rows = [
        line.split("|")[2].strip() for line in tables.splitlines() if line.startswith("| solved")
    ]
    assert rows == ["100%"] * 4
    assert "mean shortfall" in tables
    assert compare("smooth --only 5 --budget 100 --plot plot.png", tmp_path) in tables
    assert (tmp_path / "plot.png").stat().st_size > 5000


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("dakota"), reason="needs the peers extra")
@pytest.mark.parametrize("words", ["fit --only RAT42", "cutest --only HS36", "beams --only 4"])
def test_every_solver_of_a_short_suite_solves_an_easy_problem(words, tmp_path):
    (row,) = [line for line in compare(words, tmp_path).splitlines() if "| solved" in line]
    assert row.count("100%") == row.count("%") >= 4


@pytest.mark.slow
def test_the_comparison_of_fronts(tmp_path):
    table = compare("--only osy --budget 50", tmp_path, SCRIPT.with_name("fronts.py"))
    rows = [line.split("|") for line in table.splitlines() if line.startswith("| ")]
    shares = {row[1].strip(): float(row[2]) for row in rows[2:6]}
    assert 1 >= shares.pop("askopt") > 0.7 > max(shares.values())


@pytest.mark.slow
def test_the_ablation_shows_what_a_mechanism_earns(tmp_path):
    table = compare("--only CuttingPlanes", tmp_path, SCRIPT.with_name("ablation.py"))
    (row,) = (line.split("|") for line in table.splitlines() if "CuttingPlanes" in line)
    assert int(row[3]) == 3
    assert float(row[4].split()[0]) > 0


def test_every_mechanism_of_the_ablation_can_be_taken_out():
    mechanisms = runpy.run_path(SCRIPT.with_name("mechanisms.py"))["MECHANISMS"].values()
    targets = [target for each in mechanisms for target in (*each.patches, each.sign) if target]
    assert [name for owner, name, *_ in targets if not hasattr(owner, name)] == []
    assert all(each.patches or Auto(**each.keywords) != Auto() for each in mechanisms)


@pytest.mark.parametrize(("name", "flag"), [("comparison.jsonl", ""), ("mine", "--store mine")])
def test_runs_kept_as_json_lines_are_taken_in_and_left_alone(name, flag, tmp_path):
    lines = '[["smooth", "cobyla", 5, 0, 20000], {"solved_at": 12345, "ms": 0.1}]\n[["torn'
    (tmp_path / name).write_text(lines)
    assert "12,345" in compare(f"smooth --solvers cobyla --only 5 {flag}", tmp_path)
    assert (tmp_path / name).read_text() == lines

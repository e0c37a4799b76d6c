import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "examples" / "comparison" / "compare.py"


def test_the_comparison_runs_resumes_and_plots(tmp_path):
    pytest.importorskip("pygmo")

    def compare(words):
        command = [sys.executable, SCRIPT, *words.split(), "--runs", "1", "--workers", "1"]
        return subprocess.check_output(command, cwd=tmp_path, text=True, encoding="utf-8")

    tables = compare("smooth rough disguised bbob noisy --only 5 --budget 100")
    rows = [
        line.split("|")[2].strip() for line in tables.splitlines() if line.startswith("| solved")
    ]
    assert rows == ["100%"] * 4
    assert "mean shortfall" in tables
    assert compare("smooth --only 5 --budget 100 --plot plot.png") in tables
    assert (tmp_path / "plot.png").stat().st_size > 5000

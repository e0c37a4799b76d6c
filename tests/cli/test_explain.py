"""`explain = true` in study.toml, on a study that has finished without it."""

from pathlib import Path

import pytest

STUDY = """
budget = 6
seed = 1
algorithm = "Sweep"
[variables]
a = { low = 1, high = 5, initial = 1 }
b = { low = 1, high = 5, initial = 1 }
[simulator]
command = ["{python}", "-S", "-c", "print('cost = %.5g' % ({a} ** 0.9 + 2 * {b} ** 1.1))"]
workers = 2
[outputs]
cost = {}
[objective]
minimize = "cost"
"""


@pytest.mark.slow
def test_a_withheld_slope_names_the_cure_which_then_works(shell):
    Path("study.toml").write_text(STUDY, "utf-8")
    assert "explain=True spends up to 5 more" in shell("run study.toml")
    shell.edit("budget = 6", "budget = 11\nexplain = true")
    assert "withheld" not in shell("run study.toml").partition("slopes")[2]
    best = shell.status()["best"]
    assert best["sensitivity"]["cost"] == pytest.approx({"a": 0.9, "b": 2.2}, rel=0.05)
    assert {row["source"] for row in shell.rows()[6:]} == {"explain"}

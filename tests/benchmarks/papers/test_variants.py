import pytest

from askopt.benchmarks.papers.variants import against
from askopt.cli import main


def runs(*ends):
    """A whole number is the evaluations of a solved run, and anything else a final error."""
    return [
        {"solved": True, "evaluations": end, "error": 5e-5}
        if isinstance(end, int)
        else {"solved": False, "evaluations": 9000, "error": end}
        for end in ends
    ]


def test_a_variant_is_judged_by_speed_then_by_error():
    trapped = [0.385 + k * 1e-9 for k in range(8)]
    first = {
        "quicker": runs(*range(400, 408)),
        "feasible": runs(*[None] * 8),
        "unsolved": runs(*range(8000, 8008)),
        "same trap": runs(*trapped),
    }
    own = {
        "quicker": runs(*range(100, 108)),
        "feasible": runs(*trapped),
        "unsolved": runs(*trapped),
        "same trap": runs(*[error + 1e-7 for error in trapped]),
    }
    expected = {"solved": "25%", "speed-up": "3.90", "better on": "2", "worse on": "1"}
    assert against(first, own) == expected


@pytest.mark.slow
def test_the_command_runs_every_variant(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = "bench variants --problems g08 g17 --runs 1 --budget 500 --workers 1"
    assert main(words.split()) == 0
    tables = capsys.readouterr().out
    assert all(name in tables for name in ("SRDE+SHADE", "DE+ε", "own units", "g08"))
    assert "g13" not in tables

"""What an editor shows: short reprs and signatures, and real types."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import askopt
from askopt import operators as ops
from tests.support import ALGORITHMS

PROGRAM = """\
import askopt
import numpy as np

result = askopt.minimize(sum, [(0, 1)], budget=9)
value: float = result.f
print(round(result.f, 3), result.f < 1, result.f[1], np.asarray(result.f), [*result.f])
name: str = result.f
result.f.upper()
"""


def test_a_repr_shows_what_differs_from_the_defaults():
    assert repr(askopt.Auto()) == "Auto()"
    algorithm = askopt.Auto(differential=askopt.SRDE(ranking=ops.StochasticRanking(pf=0.1)))
    assert repr(algorithm) == "Auto(differential=SRDE(ranking=StochasticRanking(pf=0.1)))"
    assert len(str(inspect.signature(askopt.Auto))) < 500


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "own"])
def test_a_repr_can_be_typed_in_again(name):
    assert eval(repr(ALGORITHMS[name]), vars(askopt) | vars(ops)) == ALGORITHMS[name]


@pytest.mark.slow
def test_a_type_checker_knows_the_objective(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    command, root = [sys.executable, "-m", "mypy", program], Path(__file__).parent.parent
    checked = subprocess.run(command, cwd=root, capture_output=True, text=True)
    faults = re.findall(r"program\.py:(\d+): error", checked.stdout)
    assert faults == ["7", "8"], checked.stdout + checked.stderr

import csv
import io
import sys

import numpy as np
import pytest

from askopt import Choice, Integer, MissingExtraError, Optimizer, Problem


@pytest.fixture
def optimizer():
    variables = {"f": (-1, 1), "teeth": Integer(1, 9), "=metal": Choice(["@stål", "a,b"])}
    optimizer = Optimizer(Problem(variables, ineq=["stress"], eq=1, maximize=True), budget=3)
    optimizer.add([-0.5, 2, 0], 9.0, ineq=2, eq=-3)
    a, b, c = optimizer.ask(3)
    optimizer.tell(c, 1.0, ineq=-1, eq=0, x=[0.1, 3, 1], info={"seconds": 2})
    optimizer.fail(a, "=cmd()\nline two")
    optimizer.tell(b, 2.0, ineq=-1, eq=0, x=[0.25, 4, 1])
    return optimizer


def test_columns(optimizer):
    history = optimizer.history
    assert history.id.tolist() == [-1, 2, 0, 1]
    assert history.added.tolist() == [True, False, False, False]
    assert history.failed.tolist() == [False, False, True, False]
    np.testing.assert_array_equal(history.violation, [5, 0, np.nan, 0])
    np.testing.assert_array_equal(history.best_f, [np.nan, 1, 1, 2])
    history.x[:] = 0
    assert history.x[0].tolist() == [-0.5, 2, 0]


def test_the_result_prints_well(optimizer):
    assert str(optimizer.result).splitlines() == [
        "f = 2 (feasible)",
        "3 evaluations, 1 failed: budget spent",
        "found by TrustRegion",
        "variables:",
        "  f      = 0.25",
        "  teeth  = 4",
        "  =metal = 'a,b'",
        "constraints:",
        "  stress = -1 <= 0",
        "  eq0    = 0 within ±0.0001",
    ]


def test_csv_keeps_numbers_as_numbers_and_text_as_text(optimizer, tmp_path):
    optimizer.history.to_csv(tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", newline="", encoding="utf-8") as file:
        header, added, told, failed, _ = csv.reader(file)
    assert header[:7] == ["id", "f", "teeth", "'=metal", "f_", "stress", "eq0"]
    assert added[:7] == ["-1", "-0.5", "2", "'@stål", "9.0", "2.0", "-3.0"]
    assert (told[3], told[-1]) == ("a,b", '{"seconds": 2}')
    assert (failed[4], failed[-2]) == ("", "'=cmd()\nline two")


def test_an_empty_history_exports_its_header():
    Optimizer(Problem([(0, 1)])).history.to_csv(file := io.StringIO())
    assert file.getvalue().strip() == "id,x0,f,violation,feasible,failed,source,reason,info"


def test_dataframe(optimizer, monkeypatch):
    frame = optimizer.history.to_dataframe()
    assert frame["f_"].max() == 9
    assert frame["teeth"].dtype == np.int64
    assert frame["=metal"][0] == "@stål"
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(MissingExtraError, match=r'pip install "askopt\[pandas\]"'):
        optimizer.history.to_dataframe()

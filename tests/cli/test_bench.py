import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from askopt.cli import main

QUICK = ["bench", "de-rand1", "SRDE-rand1", "--problems", "G08", "g24", "--workers", "2"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_resumed_experiment_equals_a_straight_one(capsys):
    assert main([*QUICK, "--runs", "2"]) == 0
    capsys.readouterr()
    assert main([*QUICK, "--runs", "3", "--plot", "runs.png"]) == 0
    resumed = capsys.readouterr()
    assert resumed.err.startswith("8 of 12 runs")
    assert "(2,400)" in resumed.out
    assert "speed-up" in resumed.out
    assert Path("runs.png").read_bytes().startswith(b"\x89PNG")
    assert main([*QUICK, "--runs", "3", "--store", "other.db", "--workers", "1"]) == 0
    assert capsys.readouterr().out == resumed.out


def test_a_store_of_format_1_opens(capsys):
    shutil.copy(Path(__file__).with_name("bench-format-1.db"), "askopt-bench.db")
    assert main(["bench", "sres", "--no-run"]) == 0
    assert "4,800 (4,800)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sress"], "Did you mean 'sres'"),
        (["sres", "--problems", "g1"], "--problems must be one of g01"),
        (["sres", "--plot", "runs.doc"], "--plot must be"),
        (["sres", "--store", "no/such/folder.db"], "folder that exists"),
        (["sres", "--no-run"], "has none of these runs"),
    ],
)
def test_a_mistake_is_one_message_and_status_2(arguments, message, capsys):
    assert main(["bench", *arguments]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert message in err
    assert err.count("\n") == 1


def test_a_bad_number_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", "sres", "--runs", "0"])
    assert "from 1 to 10,000, got '0'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        (None, "not a database"),
        ("PRAGMA application_id = 7", "another program's"),
        ("PRAGMA user_version = 2", "version 2, and this askopt reads up to version 1"),
        ("UPDATE runs SET record = 'torn'", "cannot be used"),
    ],
)
def test_a_foreign_file_is_refused_and_left_alone(sql, message, capsys):
    path = Path(shutil.copy(Path(__file__).with_name("bench-format-1.db"), "other.db"))
    if sql is None:
        path.write_text("id,f\n" * 99)
    else:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(sql)
    before = path.read_bytes()
    assert main(["bench", "sres", "--store", "other.db"]) == 2
    assert message in capsys.readouterr().err
    assert path.read_bytes() == before

"""A damaged study gives the same results or a clear error, and its sound records can be saved."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import askopt
from askopt import Optimizer, ResumeWarning, StudyFileError
from askopt.benchmarks.measurements import damage
from askopt.cli import main
from askopt.study.storage.salvage import salvage
from tests.support import SQUARE, fingerprint

PAGE = 4096


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return damage.sample_study(tmp_path_factory.mktemp("sample"), 60).read_bytes()


@pytest.fixture
def path(data, tmp_path):
    (tmp_path / "a.db").write_bytes(data)
    return tmp_path / "a.db"


def flip(path, place, bit=1):
    data = bytearray(path.read_bytes())
    data[data.index(place) if isinstance(place, bytes) else place] ^= bit
    path.write_bytes(data)


def query(path, text):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(text).fetchall()


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_flips_and_cuts_never_give_a_wrong_number(data, tmp_path, count):
    verdicts, losses = damage.judge(data, damage.flipped(data, count * 9 // 10, count), tmp_path)
    assert verdicts[damage.REFUSED] > 0 == verdicts[damage.WRONG]
    assert max(losses) <= 1
    verdicts, _ = damage.judge(data, damage.cut(data, count // 10, count), tmp_path)
    assert verdicts == {damage.REFUSED: count // 10}


@pytest.mark.parametrize("offset", [0, 4, 6, 9], ids=["kind", "count", "start", "pointer"])
@pytest.mark.slow
def test_a_flip_between_records_hides_none_and_loses_none(data, tmp_path, offset):
    places = [at + offset for at in range(PAGE, len(data), PAGE) if data[at] in (5, 13)]
    copies = (data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in places)
    verdicts, losses = damage.judge(data, copies, tmp_path)
    assert (verdicts[damage.WRONG], set(losses)) == (0, {0})


@pytest.mark.parametrize("place", [3, 16, 18, 63, 70])
def test_a_flip_in_the_first_bytes_loses_nothing(path, place):
    before = fingerprint(Optimizer.load(path))
    flip(path, place, 2)
    with pytest.raises(StudyFileError, match=r"damaged.*askopt salvage"):
        Optimizer.load(path)
    assert salvage(path, path.with_name("b.db")).has_search
    assert fingerprint(Optimizer.load(path.with_name("b.db"))) == before


def test_a_snapshot_that_links_into_the_results_costs_only_a_warm_start(path, data):
    before = Optimizer.load(path).history.x
    links = (
        at for at in range(0, len(data), PAGE) if data[at : at + 3] == bytes(3) and data[at + 3]
    )
    ((results,),) = query(path, "SELECT rootpage FROM sqlite_master WHERE name = 'results'")
    flip(path, (link := next(links)) + 3, data[link + 3] ^ results)
    with pytest.warns(ResumeWarning, match="All 61 results are kept"):
        optimizer = Optimizer.load(path)
    optimizer.tell(optimizer.ask(50), np.ones(50), ineq=np.ones((50, 1)))
    np.testing.assert_array_equal(Optimizer.load(path).history.x[:61], before)
    assert query(path, "PRAGMA integrity_check") == [("ok",)]


def test_the_command_says_what_was_lost_and_the_study_goes_on(path, capsys):
    flip(path, b'{"run": 17}')
    spoilt, saved = path.read_bytes(), path.with_name("a-salvaged.db")
    assert main(["status", str(path)]) == 2
    assert main(["salvage", str(path)]) == 0
    out = capsys.readouterr().out
    assert "has 60 results and 3 pending" in out
    assert "with the 1 id(s) [17]" in out
    assert (main(["salvage", str(path)]), path.read_bytes()) == (2, spoilt)
    with pytest.warns(ResumeWarning):
        optimizer = Optimizer.load(saved)
    assert len(optimizer.ask(999)) + 3 + optimizer.evaluations == optimizer.budget
    assert 17 not in [*optimizer.history.id, *optimizer.pending.ids]


def test_a_lost_problem_and_lost_settings_come_from_the_script(path):
    flip(path, b'"variables"'), flip(path, b'"budget"')
    saved = path.with_name("b.db")
    assert salvage(path, saved).lost_entries == ["problem", "settings"]
    with pytest.raises(StudyFileError, match="salvaged without its problem"):
        Optimizer.load(saved)
    with pytest.raises(askopt.InputError, match="other numbers of variables"):
        Optimizer(SQUARE, path=saved)
    with pytest.warns(ResumeWarning):
        assert len(Optimizer(damage.PROBLEM, budget=120, seed=1, path=saved).history) == 61


@pytest.mark.filterwarnings("ignore::askopt.ResumeWarning")
@pytest.mark.parametrize(("format", "spot"), [(1, 3), (2, 3), (2, b"retired{")])
def test_either_format_and_a_revised_study_are_salvaged(tmp_path, format, spot):
    path = Path(shutil.copy(Path(__file__).with_name(f"study-format-{format}.db"), tmp_path))
    before = Optimizer.load(path).history
    flip(path, spot)
    assert salvage(path, tmp_path / "b.db").has_checksums == (format == 2)
    after = Optimizer.load(tmp_path / "b.db").history
    assert after.to_dataframe().shape == before.to_dataframe().shape
    np.testing.assert_array_equal(np.c_[after.x, after.f], np.c_[before.x, before.f])


def test_long_records_are_salvaged_and_replaced_ones_are_not(tmp_path):
    path, options = tmp_path / "a.db", ["p", "q"]
    with Optimizer(askopt.Problem({"c": askopt.Choice(options)}), path=path) as optimizer:
        optimizer._study.file._db.execute("PRAGMA secure_delete = OFF")
        optimizer.add(np.zeros((99, 1)), np.arange(99), info=["é" * n * 40 for n in range(99)])
    problem = askopt.Problem({"c": askopt.Choice(options[::-1])})
    before = Optimizer(problem, path=path, revise=True).history
    salvage(path, tmp_path / "b.db")
    after = Optimizer.load(tmp_path / "b.db").history
    assert (after.x.tolist(), after.info) == ([[1]] * 99, before.info)


def test_a_front_is_salvaged(tmp_path):
    problem, path = askopt.Problem([(0, 1)], objectives=2, maximize=["f1"]), tmp_path / "a.db"
    front = askopt.minimize(lambda x: (x[0], x[0] ** 2), problem, budget=9, path=path).front
    flip(path, 3)
    salvage(path, tmp_path / "b.db")
    assert Optimizer.load(tmp_path / "b.db").result.front.f.tolist() == front.f.tolist()

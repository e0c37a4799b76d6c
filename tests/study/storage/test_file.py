"""The study file: its format, its refusals, and sharing it."""

import copy
import errno
import multiprocessing
import pickle
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest

import askopt
from askopt import Choice, Integer, Optimizer, Problem, Real, ResumeWarning, StudyFileError
from askopt.algorithms.catalogue import build_algorithm
from askopt.benchmarks.measurements import kills
from askopt.study.algorithm_record import describe
from askopt.study.results.log import Details, Rows
from askopt.study.storage.file import StudyFile
from tests.support import ALGORITHMS, SQUARE, bowl, fingerprint, finish, tell

MIXED = Problem(
    {
        "width": (0.1, 2.0),
        "damping": Real(1e-6, np.inf, log=True, start=(1e-3, 1)),
        "teeth": Integer(12, 60),
        "material": Choice(["stål", None, 2.5, (1, 2), True]),
    },
    ineq=["stress"],
    eq=["gap"],
    maximize=True,
)


@pytest.fixture
def path(tmp_path):
    with Optimizer(SQUARE, askopt.SRDE(), budget=300, seed=1, path=tmp_path / "study.db") as study:
        tell(study, study.ask()[:98], bowl)
    return study.path


def edit(path, *statements):
    with closing(sqlite3.connect(path)) as db, db:
        for statement in statements:
            db.execute(statement)


def test_format_1_opens_whole(tmp_path):
    path = shutil.copy(Path(__file__).with_name("study-format-1.db"), tmp_path)
    optimizer = Optimizer.load(path)
    history = optimizer.history
    assert (optimizer.problem, optimizer.algorithm) == (MIXED, askopt.SRDE(population=8))
    assert (optimizer.budget, optimizer.seed, optimizer.pending.ids.tolist()) == (40, 7, [3, 4])
    assert history.id.tolist() == [-1, 0, 1, 2]
    np.testing.assert_array_equal(history.f, [1.5, 2.5, np.nan, np.nan])
    assert history.x[:2].tolist() == [[1, 0.01, 20, 3], [0.5, 0.1, 30, 0]]
    assert history.reason == ["", "", "stress is nan", "no licence"]
    assert history.info == [None, {"node": "a"}, None, None]
    assert optimizer.result.params["material"] == "stål"
    batch = optimizer.ask(3)
    assert batch.ids.tolist() == [3, 4, 5]
    assert batch.x[2].tolist() == history.x[3].tolist()  # the retry


def format_of(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_format_1_is_migrated_with_the_first_write_or_not_at_all(tmp_path):
    path = Path(shutil.copy(Path(__file__).with_name("study-format-1.db"), tmp_path))
    original, before = path.read_bytes(), fingerprint(Optimizer.load(path))
    assert path.read_bytes() == original
    code = """if True:
        import os, sys, askopt
        from askopt.study.storage import tables
        checksum, left = tables.checksum, iter(range(int(sys.argv[2])))
        tables.checksum = lambda r: os._exit(9) if next(left, None) is None else checksum(r)
        askopt.Optimizer.load(sys.argv[1]).fail(3)
    """
    for records in (5, 11):  # killed after so many
        assert subprocess.call([sys.executable, "-c", code, path, str(records)]) == 9
        assert (fingerprint(Optimizer.load(path)), format_of(path)) == (before, 1)
    reader, writer = Optimizer.load(path), Optimizer.load(path)
    writer.release(3)
    assert (fingerprint(reader), fingerprint(Optimizer.load(path))) == (before, before)
    assert format_of(path) == 3


def test_format_2_opens_whole(tmp_path):
    path = shutil.copy(Path(__file__).with_name("study-format-2.db"), tmp_path)
    optimizer = Optimizer.load(path)
    assert optimizer.problem == Problem(
        {"t": Real(0, 2, step=0.5), "m": Choice(["b", "c"], ordered=True)}, require=["t >= 0.5"]
    )
    history, result = optimizer.history, optimizer.result
    assert (history.f.tolist(), history.fits.tolist()) == ([3, 1, 2], [True, False, True])
    assert history.to_dataframe()["m"].tolist() == ["b", "a", "c"]
    assert (result.f, result.gain, optimizer.pending.ids.tolist()) == (2, 1, [2])


def test_the_details_of_a_run_are_kept_and_copied(path):
    named, folder = {"mass": 1.5, "curve": [[0.0, 1.0]]}, str(path.with_name("runs") / "000007")
    details = Details(None, None, named, folder, "ab12", {"ineq": {"sag": 1.0}})
    with closing(StudyFile(path)) as file, file.transaction(write=True):
        file.append(
            Rows([98], Optimizer(SQUARE).ask(1).x, np.ones((1, 1)), {}, {}, {}, {0: details}), ""
        )
    Optimizer.load(path).save(copy := path.with_name("copy.db"))
    with closing(StudyFile(copy)) as file, file.transaction(write=False):
        kept = file.results(0, 2, 1).details
    assert kept[98][2:] == details[2:]
    assert all(each.started < each.ended for each in kept.values())
    assert len(kept) == 99


def test_one_file_holds_all_at_once(tmp_path):
    optimizer = Optimizer(SQUARE, budget=9, path=tmp_path / "a.db")
    tell(optimizer, optimizer.ask(3)[:2], bowl)
    copy = Optimizer.load(shutil.copy(optimizer.path, tmp_path / "b.db"))
    assert fingerprint(copy) == fingerprint(optimizer)
    optimizer.close(), copy.close()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.db", "b.db"]
    assert optimizer.evaluations == 2
    with pytest.raises(StudyFileError, match="closed"):
        optimizer.ask()


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "own"])
def test_an_algorithm_is_rebuilt_from_its_description(name):
    assert build_algorithm(describe(ALGORITHMS[name])) == ALGORITHMS[name]


@pytest.mark.parametrize(
    ("problem", "difference"),
    [
        (
            Problem([(0, 1), (0, 2)]),
            r"'x1' is Real\(low=0.0, high=1.0.*not Real\(low=0.0, high=2.0",
        ),
        (Problem([(0, 1)]), "variable 'x1', which is now missing"),
        (Problem([(0, 1)] * 3), "no variable 'x2'"),
        (Problem({"x1": (0, 1), "x0": (0, 1)}), "order"),
        (Problem([(0, 1)] * 2, ineq=1), r"ineq=\[\], not \['ineq0'\]"),
        (Problem([(0, 1)] * 2, maximize=True), "maximize=False, not True"),
    ],
)
def test_a_different_problem_is_named(path, problem, difference):
    before = path.read_bytes()
    with pytest.raises(askopt.InputError, match=difference):
        Optimizer(problem, budget=999, path=path)
    assert path.read_bytes() == before


def test_another_seed_or_too_small_a_budget_is_refused(path):
    with pytest.raises(askopt.InputError, match="seed 1, got 2"):
        Optimizer(SQUARE, seed=2, path=path)
    with pytest.raises(askopt.InputError, match="at least the 100"):
        Optimizer(SQUARE, budget=99, path=path)


def cut(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        *[(cut(size), "truncated|not an askopt") for size in (1, 50, 4096, 20_000, -4096, -1)],
        (lambda path: path.write_text("width,mass\n1,2\n" * 99), "not an askopt study"),
        (lambda path: edit(path, "PRAGMA application_id = 0"), "not an askopt study"),
        (lambda path: edit(path, "PRAGMA user_version = 4"), "version 4.*version 3"),
        (lambda path: edit(path, "UPDATE results SET outputs = zeroblob(8)"), "checksum"),
        (lambda path: edit(path, "UPDATE results SET reason = CAST(x'ff' AS TEXT)"), "damaged"),
        (lambda path: edit(path, "UPDATE pending SET stream = 7"), "checksum"),
        (lambda path: edit(path, "DELETE FROM results WHERE row = 5"), "is missing"),
        (lambda path: edit(path, "DELETE FROM results WHERE row = 97"), "evaluation is missing"),
        (lambda path: edit(path, "UPDATE pending SET holder = CAST(holder AS BLOB)"), "checksum"),
        (lambda path: edit(path, "PRAGMA user_version = 0"), "damaged.*version 0"),
        (lambda path: edit(path, "DROP TABLE pending"), "damaged"),
        (lambda path: edit(path, "UPDATE results SET x = x'00' WHERE row = 5"), "damaged"),
        (lambda path: edit(path, "UPDATE study SET value = '[' WHERE key = 'problem'"), "damaged"),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    for attempt in (Optimizer.load, lambda path: Optimizer(SQUARE, budget=999, path=path)):
        with pytest.raises(StudyFileError, match=message):
            attempt(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("is_open", [False, True], ids=["closed", "with its log"])
def test_another_programs_database_is_untouched(tmp_path, is_open):
    with closing(sqlite3.connect(tmp_path / "theirs.db", isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1)")
        if not is_open:
            db.close()
        folder = Path(shutil.copytree(tmp_path, tmp_path / "copy"))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for attempt in (Optimizer.load, Optimizer(SQUARE).save, lambda p: Optimizer(SQUARE, path=p)):
        with pytest.raises(StudyFileError, match="not an askopt study"):
            attempt(folder / "theirs.db")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="it always has locks")
def test_a_file_system_without_locks_is_named(path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    optimizer, cure = Optimizer.load(path), "no working file locks.*mount option flock"
    for name in ("lockf", "fcntl", "flock"):
        monkeypatch.setattr(f"fcntl.{name}", no_locks)
    with pytest.raises(StudyFileError, match=cure):
        optimizer.ask(1)
    with closing(sqlite3.connect(path)) as other:  # SQLite reports ENOLCK as a busy file
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(StudyFileError, match=cure):
            Optimizer.load(path)


@pytest.mark.slow
def test_a_process_that_copies_its_folder_keeps_its_candidates(path):
    code = "import askopt, sys; print(len(askopt.Optimizer.load(sys.argv[1]).abandoned))"
    with Optimizer.load(path) as holder:
        holder.ask(2)
        copy = shutil.copytree(path.parent, path.parent / "copy") / path.name
        assert subprocess.check_output([sys.executable, "-c", code, path]).strip() == b"0"
        assert not holder.abandoned
    assert len(Optimizer.load(copy).abandoned) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="it does not fork")
@pytest.mark.slow
def test_a_forked_child_does_not_hold_its_dead_parents_candidates(path):
    code = "import askopt, os, sys; o = askopt.Optimizer.load(sys.argv[1]); o.ask(2)\n"
    code += "if not os.fork(): print(flush=True); sys.stdin.read()\nos._exit(0)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as parent:
        parent.stdout.readline(), parent.wait()
        assert len(Optimizer.load(path).abandoned) == 2


def test_a_refused_start_leaves_no_file(tmp_path):
    with pytest.raises(askopt.InputError, match="horizon"):
        Optimizer(SQUARE, askopt.Memetic(), path=tmp_path / "a.db")
    with pytest.raises(StudyFileError, match="does not exist"):
        Optimizer.load(tmp_path / "a.db")
    with pytest.raises(StudyFileError, match="folder"):
        Optimizer(SQUARE, path=tmp_path / "nowhere" / "a.db")
    assert not list(tmp_path.iterdir())


def test_save_never_overwrites_another_run(path):
    before = path.read_bytes()
    with pytest.raises(askopt.InputError, match="would lose them"):
        finish(Optimizer(SQUARE, budget=200, seed=2)).save(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE search SET layout = 99",
        "UPDATE search SET state = replace(state, 'members', 'elders')",
        "UPDATE search SET state = replace(replace(state, 'DEState', 'Popen'), 'askopt.', '')",
        "UPDATE search SET queues = '{}'",
        "UPDATE study SET value = replace(value, 'SRDE', 'this') WHERE key = 'algorithm'",
        "DELETE FROM search",
        "DROP TABLE search",
        "UPDATE search SET state = CAST(x'ff' AS TEXT)",
    ],
)
def test_a_state_that_cannot_be_restored_is_warm_started(path, change):
    before = Optimizer.load(path)
    x, pending = before.history.x, before.pending
    edit(path, change)
    with pytest.warns(ResumeWarning, match="All 98 results are kept"):
        optimizer = Optimizer.load(path)
    again = optimizer.ask(2)
    assert (list(again), again.seeds.tolist()) == (list(pending), pending.seeds.tolist())
    tell(optimizer, again, bowl)
    np.testing.assert_array_equal(finish(optimizer).history.x[:98], x)
    assert fingerprint(Optimizer.load(path)) == fingerprint(optimizer)
    assert "this" not in sys.modules


def test_options_that_are_no_data_come_from_the_caller(tmp_path):
    problem, path = Problem({"law": Choice([np.sin, object()])}), tmp_path / "a.db"
    Optimizer(problem, path=path).enqueue({"law": np.sin})
    with pytest.warns(ResumeWarning, match="labels for the options of 'law'"):
        Optimizer.load(path)
    assert Optimizer(problem, path=path).ask(1)[0].params == {"law": np.sin}


def test_a_full_disk_changes_nothing(path):
    optimizer = Optimizer.load(path)
    before, contents = fingerprint(optimizer), path.read_bytes()
    db = optimizer._study.file._db
    db.execute("PRAGMA max_page_count = 1")  # no more than it has
    with pytest.raises(StudyFileError, match="disk may be full"):
        optimizer.tell(98, 1.0, info="x" * 200_000)
    assert (fingerprint(optimizer), path.read_bytes()) == (before, contents)
    db.execute("PRAGMA max_page_count = 1000000")
    optimizer.tell(98, 2.0)
    assert Optimizer.load(path).history.f[-1] == 2


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy])
def test_a_copy_goes_on_without_the_file(path, copied):
    optimizer = Optimizer.load(path)
    before, twin = path.read_bytes(), copied(optimizer)
    twin.tell(99, -1.0)
    asked = pickle.loads(pickle.dumps(twin)).ask(5)
    assert (twin.path, twin.result.f, path.read_bytes()) == (None, -1, before)
    assert optimizer.result.f > -1
    optimizer.tell(99, -1.0)
    assert (optimizer.ask(5).x == asked.x).all()


def test_a_stored_optimizer_is_not_pickled(path):
    with pytest.raises(askopt.InputError, match=r"cannot be pickled.*Optimizer\.load"):
        pickle.dumps(Optimizer.load(path))


def work(path):
    ids = []
    with Optimizer(SQUARE, askopt.SRDE(population=10), budget=240, seed=1, path=path) as optimizer:
        while batch := optimizer.ask(2):
            ids += batch.ids.tolist()
            tell(optimizer, batch, bowl)
    return ids


def test_processes_share_a_new_file_and_no_id(tmp_path):
    with multiprocessing.get_context("spawn").Pool(3) as pool:
        shares = pool.map(work, [tmp_path / "a.db"] * 3)
    assert sorted(id for ids in shares for id in ids) == list(range(240))
    assert Optimizer.load(tmp_path / "a.db").evaluations == 240


@pytest.mark.skipif(sys.platform == "win32", reason="it does not fork")
def test_forked_children_share_the_optimizer_that_they_inherit(path):
    def work():
        while batch := optimizer.ask(3):
            tell(optimizer, batch, bowl)

    optimizer = Optimizer.load(path)
    held = optimizer.ask(2)
    children = [multiprocessing.get_context("fork").Process(target=work) for _ in range(2)]
    for child in children:
        child.start()
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0, 0]
    assert (optimizer.evaluations, list(optimizer.pending)) == (298, list(held))


@pytest.mark.parametrize("other_asks_first", [True, False])
def test_reopening_takes_nothing_from_another_thread(path, other_asks_first):
    shared = Optimizer.load(path)
    shared.ask(1)
    with ThreadPoolExecutor(1) as other:
        if other_asks_first:
            theirs = other.submit(shared.ask, 2).result()
        reopened = Optimizer.load(path)
        if not other_asks_first:
            theirs = other.submit(shared.ask, 2).result()
    assert not set(theirs.ids) & set(reopened.ask(5).ids)


def test_candidates_pass_on_only_when_their_process_has_died(path):
    code = "import askopt, sys; o = askopt.Optimizer.load(sys.argv[1]); print(o.ask(2)); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, path], **pipes) as other:
        other.stdout.readline()
        optimizer = Optimizer.load(path, budget=101)
        assert optimizer.ask(3).ids.tolist() == [100]
        other.kill()
    assert optimizer.ask(3).ids.tolist() == [98, 99]


def test_the_kills_can_make_every_algorithm():
    made = [type(kills.named_algorithm(name)).__name__ for name in kills.ALGORITHMS]
    assert made == list(kills.ALGORITHMS)


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing():
    damage = kills.measure(30, budget=150, longest=0.1)
    assert damage.kills == 30
    assert damage.acknowledged > 0 == damage.lost == damage.different


@pytest.mark.slow
def test_kills_past_the_opening_of_the_default_lose_nothing(tmp_path):
    path, damage = tmp_path / "study.db", kills.Damage()
    kills._run(straight := kills._optimizer("Auto", kills.BUDGET, None), lambda *_: None)
    with kills._optimizer("Auto", kills.BUDGET, path) as optimizer, suppress(StopIteration):
        countdown = iter(range(500))
        kills._run(optimizer, lambda *_: next(countdown))
    for delay in np.random.default_rng(0).uniform(0, 0.3, 12):
        kills._attempt(path, "Auto", kills.BUDGET, delay, damage)
    assert kills._attempt(path, "Auto", kills.BUDGET, None, damage)
    assert damage.kills > 0 == damage.lost
    with Optimizer.load(path) as resumed:
        assert kills._record(resumed) == kills._record(straight)

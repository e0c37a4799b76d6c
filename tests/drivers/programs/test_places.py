"""Choosing among the places of an output, and the rows and columns of each."""

import math
import pickle
import warnings

import numpy as np
import pytest

import askopt
from askopt import InputError, Optimizer, Problem, Program, ProgramError
from askopt.cli import main
from askopt.drivers.programs.outputs.log_words import TROUBLE
from askopt.drivers.programs.outputs.reading import Unread, read_outputs
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.tables import printed

BLOCKS = "".join(
    f"\nGAIN at {f} MHz\nangle gain\n0 {g}\n90 5\n" for f, g in [(1, 3), (2, -7), (3, 1)]
)
UNEVEN = "t y\n0 2\n1 2\n4 8\n5 0\n"


def read(folder, files, **rule):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    rules = {"y": OutputRule.checked("y", rule)}
    reading = read_outputs(rules, folder, [folder / name for name in files], None)
    return reading.values["y"], " ".join(reading.warnings.values())


def writing(path, text, mode="w"):
    code = f"import os; os.makedirs({path.rpartition('/')[0]!r}, exist_ok=True); "
    return ["{python}", "-S", "-c", f"{code}open({path!r}, {mode!r}).write({text!r})"]


def run(folder, command, rule, **options):
    program = Program(command, {"y": rule}, study_dir=folder, **options)
    return program.run(Optimizer(Problem([(0, 1)])).ask(1)[0])["y"]


@pytest.mark.parametrize("found_by", [{"after": "GAIN"}, {}, {"column": "gain"}])
@pytest.mark.parametrize(
    ("which", "expected"), [("first", 3), (2, -7), ("last", 1), ("all", -7), (None, 1)]
)
def test_which_picks_among_blocks(tmp_path, found_by, which, expected):
    rule = {"column": 2, "reduce": "min"} | found_by | ({"which": which} if which else {})
    value, warning = read(tmp_path, {"log": BLOCKS}, **rule)
    assert (value, "several places" in warning) == (expected, which is None)


@pytest.mark.parametrize("how", [{}, {"pattern": r"y = (\S+)"}])
@pytest.mark.parametrize(
    "texts", [["y = 50", "y = 30", "none", "y = 10"], ["y = 50\ny = 30\ny = 10"]]
)
@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({}, 10),
        ({"which": "last"}, 10),
        ({"which": "first"}, 50),
        ({"which": 2}, 30),
        ({"which": "all", "reduce": "max"}, 50),
        ({"which": "all", "reduce": "first"}, 50),
        ({"which": "all", "reduce": "mean"}, 30),
    ],
)
def test_which_picks_among_logs_and_matches(tmp_path, how, texts, rule, expected):
    value, warning = read(tmp_path, {f"{i}.log": t for i, t in enumerate(texts)}, **how, **rule)
    assert (value, bool(warning)) == (expected, not rule)


def test_places_that_agree_are_not_warned_of_and_one_that_is_not_there_fails(tmp_path):
    assert read(tmp_path, {"a": "y = 1", "b": "y = 1.0"}) == (1, "")
    with pytest.raises(Unread, match="in 3 places, but which is 4"):
        read(tmp_path, {"log": BLOCKS}, column=2, reduce="min", which=4)


def test_the_files_of_a_wildcard_sort_naturally_and_each_must_have_the_value(tmp_path):
    files = {f"post/{t}/f.dat": f"# t y\n{t} {y}\n" for y, t in enumerate([0.25, 0.5, 9, 10])}
    rule = {"file": "post/*/f.dat", "which": "all", "x": "t", "column": "y"}
    assert read(tmp_path, files, **rule)[0].tolist() == [[0.25, 0.5, 9, 10], [0, 1, 2, 3]]
    with pytest.raises(Unread, match=r"no 'y' in post/11/f\.dat"):
        read(tmp_path, {"post/11/f.dat": "# t y\n"}, **rule)
    with pytest.raises(Unread, match=r"no file that matches 'out/\*'"):
        read(tmp_path, {}, file="out/*")
    assert read(tmp_path, {"a[1]": "y = 1", "a1": "y = 2"}, file="a[1]")[0] == 1


@pytest.mark.parametrize("block", [2, 1000])
@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"reduce": "mean"}, 3),
        ({"reduce": "rms"}, math.sqrt(18)),
        ({"reduce": "std"}, 3),
        ({"reduce": "std", "column": "y + 1e9"}, 3),
        ({"reduce": "mean", "x": "t"}, 21 / 5),
        ({"reduce": "mean", "x": "-t"}, 21 / 5),
        ({"reduce": "rms", "x": "t"}, math.sqrt(138 / 5)),
        ({"reduce": "std", "x": "t"}, math.sqrt(138 / 5 - (21 / 5) ** 2)),
        ({"reduce": "mean", "x": "t", "where": "t >= 1"}, 19 / 4),
        ({"reduce": "mean", "x": "t", "where": "t != 4"}, 2),
        ({"reduce": "mean", "x": "t", "where": "t == 4"}, 8),
        ({"reduce": "max", "column": "hypot(c1, y) * e"}, math.hypot(4, 8) * math.e),
        ({"at": 2, "x": "t"}, 4),
        ({"at": 5, "x": 1}, 0),
    ],
)
def test_rows_become_one_number(tmp_path, monkeypatch, block, rule, expected):
    monkeypatch.setattr(printed, "BLOCK", block)
    assert read(tmp_path, {"log": UNEVEN}, **{"column": "y"} | rule) == (
        pytest.approx(expected),
        "",
    )


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"x": "t", "at": 6}, "x from 0 to 5, and no rows around 6"),
        ({"x": "y", "column": "t", "at": 4}, "passes x = 4 several times"),
        ({"x": "y", "reduce": "mean"}, "turns back from 8 to 0"),
    ],
)
def test_an_x_that_gives_no_one_value_fails(tmp_path, rule, message):
    with pytest.raises(Unread, match=message):
        read(tmp_path, {"log": UNEVEN}, **{"column": "y"} | rule)


SWITCHED = "t y on\n0 10 1\n1 10 1\n2 99 0\n3 99 0\n10 20 1\n13 20 1\n"


@pytest.mark.parametrize("block", [1, 7, 1000])
def test_a_span_that_where_removes_is_not_bridged(tmp_path, monkeypatch, block):
    monkeypatch.setattr(printed, "BLOCK", block)
    rule, files = {"column": "y", "x": "t", "where": "on == 1"}, {"log": SWITCHED}
    assert read(tmp_path, files, **rule, reduce="mean")[0] == 17.5
    assert read(tmp_path, files, **rule, at=11)[0] == 20
    with pytest.raises(Unread, match="no rows around 5 that where keeps"):
        read(tmp_path, files, **rule, at=5)
    with pytest.raises(Unread, match="no span of x that where keeps whole"):
        read(tmp_path, {"log": "t y on\n0 1 1\n1 2 0\n2 3 1\n"}, **rule, reduce="mean")
    series = {"log": "t y on\n0 1 1\n0 9 2\n1 3 1\n1 9 2\n4 3 1\n4 9 2\n"}
    assert read(tmp_path, series, **rule, reduce="mean")[0] == 11 / 4
    assert read(tmp_path, series, **rule | {"where": "on == 2"}, at=2)[0] == 9


RESTARTS = {"file": "p/*/f.dat", "which": "all", "x": "t", "column": "y", "reduce": "mean"}


def test_a_removed_span_may_end_a_file(tmp_path):
    files = {"p/0/f.dat": "t y z\n0 1 1\n1 1 1\n2 9 0\n", "p/5/f.dat": "t y z\n5 3 1\n8 3 1\n"}
    assert read(tmp_path, files, **RESTARTS, where="z == 1")[0] == 2.5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2 3 1\n6 3 1\n", "starts at x = 2, but the place before it ran on to 4.* with which"),
        ("5 3 1\n6 3", "has a table that is cut short"),
        ("5 3", "has a table that seems cut short: line 2, its only row"),
    ],
)
def test_a_failure_names_the_file_of_a_wildcard(tmp_path, rows, message):
    texts = {0: "0 1 1\n4 1 1\n", 2: rows, 9: "9 1 1\n"}
    files = {f"p/{start}/f.dat": f"t y z\n{text}" for start, text in texts.items()}
    with pytest.raises(Unread, match=f"p/2/f.dat {message}"):
        read(tmp_path, files, **RESTARTS)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"which": "second"}, '"first", "last", "all" or a number'),
        ({"which": 0}, "which"),
        ({"which": "all"}, "needs reduce"),
        ({"where": "c1 > 0"}, "needs a column"),
        ({"column": 1, "reduce": "max", "where": "c1 = 0"}, "Write =="),
        ({"column": 1, "at": 2}, "needs x"),
        ({"column": 1, "x": 2, "at": "noon"}, "a number, or a date"),
    ],
)
def test_a_rule_that_cannot_work_is_refused_at_once(rule, message):
    with pytest.raises(InputError, match=message):
        Program(["solver"], {"y": rule})


def test_a_released_rule_keeps_its_fingerprint_and_a_new_key_changes_it():
    old = {"column": 2, "reduce": "max"}
    text = "OutputRule(file=None, pattern=None, after=None, column=2, x=None, reduce='max', expression=None)"  # noqa: E501
    assert repr(OutputRule.checked("y", old | {"which": "last", "unit": "m"})) == text
    assert repr(rule := OutputRule.checked("y", old | {"where": "c1 > 0"})) != text
    assert rule.columns["where"].columns == [1]
    assert pickle.loads(pickle.dumps(rule)) == rule


@pytest.fixture
def old_case(tmp_path):
    (tmp_path / "case/post/7").mkdir(parents=True)
    (tmp_path / "case/post/7/f.dat").write_text("t y\n7 0.2\n")
    return {"files": ["case"]}


@pytest.mark.parametrize("which", ["first", "last", "all"])
def test_a_wildcard_never_reads_a_file_that_was_copied_in(tmp_path, old_case, which):
    rule = {"file": "case/**/f*.dat", "which": which, "column": "y", "reduce": "min"}
    assert run(tmp_path, writing("case/post/7/f_7.dat", "t y\n7 0.91\n"), rule, **old_case) == 0.91


@pytest.mark.parametrize("file", ["case/post/7/f.dat", "case/post/*/f.dat"])
def test_a_run_that_left_only_the_old_file_fails(tmp_path, old_case, file):
    rule = {"file": file, "column": "y", "reduce": "last"}
    with pytest.raises(ProgramError, match=r"did not write case/post/7/f\.dat"):
        run(tmp_path, writing("case/post/7/f_7.dat", "t y\n7 0.91\n"), rule, **old_case)


def test_of_a_file_that_was_added_to_only_the_new_lines_count(tmp_path, old_case):
    command = writing(file := "case/post/7/f.dat", "8 0.91\n", "a")
    assert run(tmp_path, command, {"file": file, "column": 2, "reduce": "last"}, **old_case) == 0.91
    with pytest.raises(ProgramError, match="line 2, which was there before"):
        run(tmp_path, command, {"file": file, "column": 2, "reduce": "min"}, **old_case)


def test_a_misspelt_column_is_not_blamed_on_convergence(tmp_path):
    command = ["{python}", "-S", "-c", "print('the step did not converge\\nt y\\n0 1')"]
    with pytest.raises(ProgramError, match=r"^The program gave no 'y'") as caught:
        run(tmp_path, command, {"column": "yy", "reduce": "max"})
    assert caught.value.doubt == "likely"


SOLVER = f"print({BLOCKS + 'Total 6'!r})  # {{a}}"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_study_warns_once(tmp_path, workers):
    rule = {"after": "GAIN", "column": "gain * 2", "where": "angle < 45", "reduce": "min"}
    program = Program(["{python}", "-S", "-c", SOLVER], {"y": rule}, study_dir=tmp_path)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = askopt.minimize(program, Problem({"a": (0, 1)}), budget=6, workers=workers, seed=0)
    texts = [str(each.message) for each in said]
    assert np.array_equal(result.f, 2)
    assert [sum(word in text for text in texts) for word in ("Total 6", "several places")] == [1, 1]


def test_check_shows_the_lines_that_count_and_those_that_do_not(tmp_path, capsys):
    (tmp_path / "solver.py").write_text(f"print({BLOCKS + 'Total 6'!r})")
    (study := tmp_path / "study.toml").write_text("""
        budget = 5
        variables.a = { low = 0, high = 1 }
        objective.minimize = "y"
        outputs.y = { after = "GAIN", column = "gain", reduce = "min" }
        simulator.command = ["{python}", "-S", "{study_dir}/solver.py", "{a}"]
    """)
    assert not main(["check", str(study)])
    assert (
        """
  y = 1
      stdout.log, lines 14 to 15: the min of column 2 in 2 rows
        left out, line 16: Total 6
      not used: 3 in stdout.log, lines 4 to 5
      not used: -7 in stdout.log, lines 9 to 10
"""
        in capsys.readouterr().out
    )


def test_each_output_finds_its_own_tables(tmp_path):
    (log := tmp_path / "log").write_text("Step T P\n0 1 5\n\nagain\nStep T\n0 2\n\nid m\n1 7\n")
    rules = {n: OutputRule.checked(n, {"column": n, "reduce": "last"}) for n in ("T", "P", "m")}
    assert read_outputs(rules, tmp_path, [log], None).values == {"T": 2, "P": 5, "m": 7}


def test_a_line_is_reported_from_amid_many_places(tmp_path):
    files = {f"{i}.log": "t y\n0 1\n" + "Total 1\n" * (i == 10) for i in range(20)}
    value, warning = read(tmp_path, files, column="y", which="all", reduce="sum")
    assert (value, warning[:9]) == (20, "In 10.log")


@pytest.mark.parametrize(
    ("line", "is_trouble"),
    [
        ("Continuity Error (%) .....  -0.008", False),
        ("Inflow   Volume   Error", False),
        ("SIMPLE: no convergence criteria found", False),
        ("  Error: bad mesh", True),
        ("no convergence in step 3", True),
    ],
)
def test_a_word_that_is_measured_or_names_a_column_is_no_trouble(line, is_trouble):
    assert bool(TROUBLE.search(f"{line}\n")) == is_trouble

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from askopt.drivers.programs.outputs import from_text, parsing
from askopt.drivers.programs.outputs.reading import NotFinite, Unread, read_outputs
from askopt.drivers.programs.outputs.remarks import account_of
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.tables import encodings
from askopt.tables import printed as tables

CURVE = [[0, 1, 2], [1.5, -2.25, 4]]


def read(folder, text, decimal=None, **rule):
    (log := folder / "run.log").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_outputs({"y": OutputRule.checked("y", rule)}, folder, [log], decimal)


def value(folder, text, decimal=None, **rule):
    result = read(folder, text, decimal, **rule)
    assert not result.warnings
    return np.asarray(result.values["y"]).tolist()


def page(name, rows, start=0):
    lines = "".join(f"{i}\t{i / 8:e}\t{y:e}\t\n" for i, y in enumerate(rows, start))
    return f"Index   time            {name}\n{'-' * 40}\n{lines}\f\n"


@pytest.mark.parametrize(
    "text",
    [
        "t y\n0 1.5\n1 -2.25\n2 4\n",
        "t y\n0 1.5\n1 -2.25\n2 4",
        "21 Dec 2026\n\n t (s)   y (mm)\n ----- -----\n 0 1.5\n 1 -2.25\n 2 4\nDone in 2 s.\n",
        "# t y\n0 1.5\n# refined\n1 -2.25 ! slow\n2 4\n",
        "t y\n 0.0E+00 1.5E+00\n 1.0E+00-2.25E+00\n2.0E+004.0E+00\n",
        "t y\n0.0D0 0.15D+01\n1.0d0-0.225D+01\n2.0 0.4+001\n",
        "| t | y |\n|---|---|\n| 0 | 1.5 |\n| 1 | -2.25 |\n| 2 | 4 |\n",
        "t y state\n0 1.5 ok\n1 -2.25 ok\n2 4 ok\n",
        "t y\n0 1.5\n1 -2.25\n\f\nt y\n2 4\n",
        "t,y\r\ns,mm\r\n0,1.5\r\n\r\n1,−2.25\r\n,\r\n2,4\r\n",
        "t, y,,\n0, 1.5,,\n1, -2.25,,\n2, 4,,\n",
        ",t,y\n0,0,1.5\n1,1,-2.25\n2,2,4\n",
        'note,t,y\n,0,1.5\n"a, b",1,-2.25\n,2,4\n',
        '"t","y"\n"0","1,5"\n"1","-2,25"\n"2","4"\n',
        "sep=;\nt;y\n0;1,5\n1;-2,25\n2;4\n",
        "t\ty\n0\t1,5\n1\t-2,25\n2\t4\n",
        "t y\n0 1,5\n1 -2,25\n2 4\n",
    ],
)
def test_a_table_reads_the_same_however_it_is_printed(tmp_path, text):
    assert value(tmp_path, text, x="t", column="y") == CURVE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, encoding, end):
    text = "t,Höhe\n0,1.5\n1,-2.25\n2,4\n".replace("\n", end)
    assert value(tmp_path, text.encode(encoding), x="t", column="Höhe") == CURVE


@pytest.mark.parametrize(
    ("how", "expected"),
    {"first": 1, "last": 2, "min": -7, "max": 4, "maxabs": 7, "mean": 0, "sum": 0}.items(),
)
def test_reductions_span_pages_and_blocks(tmp_path, monkeypatch, how, expected):
    monkeypatch.setattr(tables, "BLOCK", 3)
    monkeypatch.setattr(from_text, "MATCHES_AT_ONCE", 2)
    text = page("v(out)", [1, -7]) + page("v(out)", [4, 2], 2)
    assert value(tmp_path, text, column="v(out)", reduce=how) == expected
    assert value(tmp_path, text, pattern=r"(\S+)\t$", reduce=how) == expected


def test_after_picks_a_table_with_all_its_pages(tmp_path):
    text = page("a", [1, 2]) + page("a", [3], 2) + page("b", [4, 5]) + page("b", [6], 2)
    assert value(tmp_path, text, after=r"\bb$", column="b", reduce="sum") == 15
    assert value(tmp_path, text, column="a", reduce="sum") == 6
    assert value(tmp_path, text, column="b", reduce="sum") == 15
    with pytest.raises(Unread, match=r"no column 'c'.*set after"):
        read(tmp_path, text, column="c", reduce="sum")


def test_only_the_table_below_the_last_match_counts(tmp_path):
    text = "moves at 1\n\n1 9.0\n2\n\nmoves at 2\n\n1 0.5\n2 -0.75\n\nforces\n\n1 80.0\n"
    assert value(tmp_path, text, after="moves", which="last", column=2, reduce="maxabs") == 0.75
    with pytest.raises(Unread, match="no table of numbers below 'moves'"):
        read(tmp_path, text + "moves at 3\n", after="moves", column=2, reduce="max")


def test_pages_without_an_index_are_joined_while_the_first_column_rises(tmp_path):
    text = "t y\n0.1 9\n0.2 1\n\nt y\n0.3 2\n"
    assert value(tmp_path, text, after="t y", column="y", reduce="sum") == 12


@pytest.mark.parametrize(
    ("text", "after", "expected"),
    [
        ("t y\n0 1\n1 2\n\n0 9\n", "t y", 3),
        ("# case 1\n0 1\n1 2\n# case 2\n0 9\n", "case 1", 3),
        ("t y\n0 1\n1 2\n7 warnings\n", "t y", 3),
    ],
)
def test_rows_that_may_belong_to_the_table_give_a_warning(tmp_path, text, after, expected):
    result = read(tmp_path, text, after=after, column=2, reduce="sum")
    assert result.values == {"y": expected}
    assert "not read" in "".join(result.warnings.values())


@pytest.mark.parametrize(
    "last",
    [
        "3\n",
        "3 3.000E-02\n",
        "3 3.000E-02 -\n4",
        "3 3.000E-02 3.000E-\n",
        "3 3.000E-02 3.000E-0",
        "3 3.000E-02 3.0",
        "3 3.0Killed\n",
        "3 3.0Segmentation fault (core dumped)\n",
        "\f\ni a b\n3 3.0",
    ],
)
def test_a_row_cut_short_is_a_failure(tmp_path, last):
    text = f"i a b\n1 1.000E-02 1.000E-02\n2 2.000E-02 2.000E-02\n{last}"
    with pytest.raises(Unread, match="cut short") as caught:
        read(tmp_path, text, column="a", reduce="max")
    assert caught.value.doubt is None


@pytest.mark.parametrize("cell", ["NaN", "********", "n/a", "1.#INF", "1_0"])
def test_a_spoilt_cell_fails_only_its_own_column(tmp_path, cell):
    text = f"1 1.0 5.0\n2 {cell} 6.0\n3 3.0 7.0\n"
    assert value(tmp_path, text, column=3, reduce="sum") == 18
    printed = {"NaN": "y = nan", "1.#INF": "y = inf"}
    with pytest.raises(Unread, match=printed.get(cell, "column 2 of line 2")) as caught:
        read(tmp_path, text, column=2, reduce="max")
    assert isinstance(caught.value, NotFinite) == (cell in printed)


def test_numbers_with_suffixes_are_shown_and_not_skipped(tmp_path):
    with pytest.raises(Unread, match=r"column 3 of line 2, '0\. 10\.u -109\.93u'"):
        read(tmp_path, "#t v i\n0. 10.u -109.93u\n1. 2. 3.\n", column="i", reduce="min")


@pytest.mark.parametrize(
    ("text", "with_comma", "with_point"),
    [("1\t1,234\n", 1.234, 1234), ("1;2\n2;1,500\n", 1.5, 1500), ("y\n1,5\n", 1.5, 5)],
)
def test_ambiguous_commas_need_the_setting(tmp_path, text, with_comma, with_point):
    last = 1 if text.startswith("y") else 2
    with pytest.raises(Unread, match="set decimal"):
        read(tmp_path, text, column=2, reduce="last")
    assert value(tmp_path, text, ",", column=last, reduce="last") == with_comma
    assert value(tmp_path, text, ".", column=2, reduce="last") == with_point


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("t stress\n1 2\n", "stres", "Did you mean 'stress'"),
        ("y y\n1 2\n", "y", "2 columns 'y'"),
        ("1 2\n", 3, "2 columns, not 3"),
        ("Index f v(out)\n0\t1.0\t0.5,\t-0.5\t\n", "v(out)", "use a number"),
        ("", 1, "no table"),
    ],
)
def test_a_column_that_is_not_certain_is_refused(tmp_path, text, column, message):
    with pytest.raises(Unread, match=message):
        read(tmp_path, text, column=column, reduce="max")


def test_outputs_come_from_several_files_and_from_the_last_log_that_has_them(tmp_path):
    for name, text in {"1.log": "m = 1\nt y\n1 7\n", "2.log": "m = 2\n", "a": "CL 0.5"}.items():
        (tmp_path / name).write_text(text)
    entries = {
        "m": {},
        "y": {"column": "y", "reduce": "max"},
        "cl": {"file": "a", "pattern": r"CL (\S+)"},
    }
    rules = {name: OutputRule.checked(name, entry) for name, entry in entries.items()}
    result = read_outputs(rules, tmp_path, [tmp_path / "1.log", tmp_path / "2.log"], None)
    assert result.values == {"m": 2, "y": 7, "cl": 0.5}
    assert account_of(result.sources["y"], tmp_path)[0].startswith("1.log, line 3")


def test_different_matches_give_the_last_and_a_warning_with_their_range(tmp_path):
    result = read(tmp_path, "CL = 0.9\nCL = ***\nCL = 0.1\nCL = 0.5\n", pattern=r"CL = (\S+)")
    assert result.values == {"y": 0.5}
    assert "4 values in run.log, from 0.1 to 0.9" in result.warnings["matches of y"]
    assert value(tmp_path, "CL = 0.5\nCL = 0.50\n", pattern=r"CL = (\S+)") == 0.5
    with pytest.raises(Unread, match="overflow"):
        read(tmp_path, "CL = ***\nCL = 0.5\n", pattern=r"CL = (\S+)", reduce="max")


@pytest.mark.parametrize("rule", [{"column": 2}, {"pattern": r"^7 (\S+)"}])
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, rule):
    for module, name in [(encodings, "CHUNK"), (parsing, "OVERLAP"), (tables, "BLOCK")]:
        monkeypatch.setattr(module, name, 2**11 if module is not tables else 2**7)
    monkeypatch.setattr(tables, "KEPT_CELLS", 2**7)
    value(tmp_path, "7 1.5\n", reduce="max", **rule)  # which fills the caches
    data = (b"7 1.5\n" + b"1 0.5".ljust(100, b"0").join([b"", *[b"\n"] * 19])) * 500
    tracemalloc.start()
    try:
        assert value(tmp_path, data, reduce="max", **rule) == 1.5
        assert tracemalloc.get_traced_memory()[1] < len(data) / 3
    finally:
        tracemalloc.stop()


@given(
    st.lists(st.tuples(*[st.floats(-1e200, 1e200)] * 3), min_size=1, max_size=6),
    st.sampled_from([" ", "\t", ",", ", ", ";", "touching", "fortran"]),
)
def test_printed_numbers_are_read_back(tmp_path_factory, rows, style):
    def printed(row):
        if style not in ("touching", "fortran"):
            return style.join(f"{number:.6E}" for number in row)
        cells = [f"{number: .6E}" for number in row]
        if style == "fortran":  # which drops the letter from an exponent of three digits
            cells = [cell.replace("E", "" if cell[-5] == "E" else "D") for cell in cells]
        return "".join(cells)

    text = "".join(f"{printed(row)}\n" for row in rows)
    expected = [[float(f"{row[i]:.6E}") for row in rows] for i in (0, 2)]
    assert value(tmp_path_factory.getbasetemp(), text, x=1, column=3) == expected

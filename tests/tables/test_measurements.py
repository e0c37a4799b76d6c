import sys

import numpy as np
import pytest

from askopt.core import InputError
from askopt.core.goals.measured import read_fit
from askopt.tables import read_table

CLEAN = [[0, 1, 2], [1.5, -2.25, 4], [1, 1, 1]]
ROWS = [("t", "y"), (0, 1.5), (1, -2.25), (2, 4)]


def read_measurements(path, decimal=None):
    series = read_fit({"level": {"file": path, "decimal": decimal}})["level"]
    return np.array([series.x, series.value, series.sigma])


def measured(folder, text, encoding="utf-8"):
    (path := folder / "measured.csv").write_bytes(text.encode(encoding))
    return read_measurements(path)


def columns(measurement):
    return measurement.tolist()


def workbook(folder, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path := folder / "measured.xlsx")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n1,-2.25\n2,4",
        "Bench 3; left\r\nPoints,3\r\n\r\nt,y\r\ns,µm\r\n0,1.5\r\n\r\n1,-2.25\r\n2,4\r\n,\r\n",
        "sep=;\nt;y;\n0;1,5;\n1;-2,25;\n2;4;\n",
        '"t","y"\n"0","1,5"\n"1","-2,25"\n"2","4"\n',
        "Title,,\n,t,y\n,0,1.5\n,1,-2.25\n,2,4\n",
        "t\ty\r0\t1,5\r1\t-2,25\r2\t4\r",
        "t y\n0 1,5\n1 -2,25\n2 4\n",
        "# t y\n  0   0.15D+01\n% paused\n  1  -2.25\n  2\t4\n",
        "t\t\ty\n0\t\t1.5\n1\t\t-2.25\n2\t\t4\n",
        "| t | y |\n|---|---|\n| 0 | 1.5 |\n| 1 | -2.25 |\n| 2 | 4 |\n",
        "t,y\ns,m\n0,1.5\nt,y\ns,m\n1,-2.25\n2,4\n",
        "t,y,Std. dev.\ns,m,m\n0,1.5,1\n1,-2.25,1\n2,4,1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_measured_file_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert columns(measured(tmp_path, text, encoding)) == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table"),
        ("1,2,3,4\n", "Say which to use"),
        ("t,y\nabout 0,1\n1,2\n", "line 2"),
        ("t,y\n0,1\n1\n", "line 3"),
        ("t,y\n0,1\nMean,1\n", "line 3"),
        ('t,y\n0,1\n1,"2\n2,3\n', "cut short.*line 3"),
        ("0,1,0.1\n1,2,0\n", "line 2.*above 0"),
        ("t;y\n0;1,234\n", "decimals or thousands"),
        ("t,y\n0,1,5\n1,2,5\n", "decimal commas"),
        ("t,left,right\n0,1,2\n", "third column 'right'"),
        (",t,y\n0,0.5,2\n", "third column 'y'"),
    ],
)
def test_a_row_is_never_dropped_or_guessed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        measured(tmp_path, text)


@pytest.mark.parametrize("gap", ["", "n/a", "#N/A", "nan"])
def test_a_gap_is_left_out(tmp_path, gap):
    text = f"t,y\n-1,{gap}\n0,1.5\n1,-2.25\n1.5,{gap}\n2,4\n3,{gap}"
    assert columns(measured(tmp_path, text)) == CLEAN


def test_full_width_digits(tmp_path):
    assert columns(measured(tmp_path, "t,y\n０,１．５\n１,－２．２５\n２,４")) == CLEAN


@pytest.mark.parametrize(
    "sheets",
    [
        {"data": ROWS, "notes": [("Bench three",)], "hidden": [(1, 2)]},
        {"data": [*ROWS[:2], (0.5, None), *ROWS[2:]]},
        {"data": [("Title",), (), *((None, *row) for row in ROWS)]},
        {"data": [[str(cell).replace(".", ",") for cell in row] for row in ROWS]},
    ],
)
def test_a_workbook_reads_as_a_csv_file_does(tmp_path, sheets):
    path = workbook(tmp_path, **sheets)
    assert columns(read_measurements(path)) == CLEAN
    assert {*read_table(path, ["t"], [], [], None).columns["t"]} - {"0.5"} == {"0", "1", "2"}


def test_a_workbook_s_number_is_never_read_as_thousands(tmp_path):
    path = workbook(tmp_path, data=[(1, 1.234)])
    assert read_measurements(path)[1] == 1.234
    with pytest.raises(InputError, match="is no number"):
        read_measurements(path, ",")


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": ROWS, "b": ROWS}, r"one sheet with numbers, got \['a', 'b'\]"),
        ({"a": [*ROWS, ("=A4+1", "=B4*2")]}, "formulas without values"),
    ],
)
def test_a_workbook_in_doubt_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read_measurements(workbook(tmp_path, **sheets))


def test_a_workbook_that_cannot_be_read_names_the_cure(tmp_path, monkeypatch):
    path = workbook(tmp_path, data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(Exception, match=r"askopt\[excel\]"):
        read_measurements(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=r"Save it as \.xlsx or CSV"):
        read_measurements(path)

"""One table, however it was written, reads the same as an import, measurements and an output."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from askopt.core import InputError
from askopt.core.goals.measured import read_fit
from askopt.drivers.programs.outputs.reading import Unread, read_outputs
from askopt.drivers.programs.outputs.rules import OutputRule
from askopt.tables import printed, read_table
from askopt.tables.numbers import decimal_mark, read_number

NAMES = ["t", "Höhe"]


def imported(path):
    columns = read_table(path, NAMES, [], [], None).columns.values()
    mark = decimal_mark((None, cell) for cells in columns for cell in cells)
    return [[read_number(cell, mark) for cell in cells] for cells in columns]


def measured(path):
    series = read_fit({"y": path})["y"]
    return [series.x.tolist(), series.value.tolist()]


def output(path):
    rule = OutputRule.checked("y", {"x": NAMES[0], "column": NAMES[1]})
    reading = read_outputs({"y": rule}, path.parent, [path], None)
    assert not reading.warnings
    return reading.values["y"].tolist()


def saved(folder, text, encoding="utf-8"):
    (path := folder / "table.txt").write_bytes(text.encode(encoding))
    return path


@st.composite
def written_tables(draw):
    """Give a table's text, and its columns."""

    def pick(*options):
        return draw(st.sampled_from(options))

    delimiter = pick(",", ", ", ";", "\t", "|", " | ", " ", "    ")
    mark = "." if "|" in delimiter else pick(".", ",")  # there a solver's commas need `decimal`
    quote = pick("", '"') if mark == "." or delimiter in ";\t" else '"' * ("," in delimiter)
    form, letter, ending = pick(".2f", ".4E"), pick("E", "e", "D"), pick("", delimiter)

    def line(cells):
        return delimiter.join(f"{quote}{cell}{quote}" for cell in cells) + ending

    values = draw(st.lists(st.integers(-9999, 9999), min_size=1, max_size=6))
    rows = [(i / 4, value / 4) for i, value in enumerate(values)]
    header = [line(pick(NAMES, [name.upper() for name in NAMES]))]
    header += pick([], [line(["[s]", "[mm]"])], ["-" * 12])
    lines = [*pick([], ["Bench three", ""], ["# saved by hand"]), *header]
    for row in rows:
        lines.append(line(format(n, form).replace(".", mark).replace("E", letter) for n in row))
        lines += pick([], [], ["# paused"], ["% paused"], header if row[0] else [])
    columns = [[float(format(number, form)) for number in each] for each in zip(*rows, strict=True)]
    return pick("\n", "\r\n", "\r").join([*lines, ""]), columns


@settings(max_examples=300, derandomize=True)
@given(written_tables(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850"]))
def test_every_use_reads_the_same_numbers(tmp_path_factory, table, encoding):
    text, columns = table
    path = saved(tmp_path_factory.getbasetemp(), text, encoding)
    assert imported(path) == measured(path) == output(path) == columns


@pytest.mark.parametrize("read", [imported, measured, output])
@pytest.mark.parametrize(
    "rows",
    ["0;1,234\n", "0;1,5\n1;2.5\n", "0;1,5\n1;1_0\n", "0,5;1,5\n1,5\n"],
    ids=["thousands or decimals", "both marks", "no number", "cut at the delimiter"],
)
def test_every_use_refuses_what_is_in_doubt(tmp_path, read, rows):
    with pytest.raises(InputError):
        read(saved(tmp_path, f"t;Höhe\n{rows}"))


@pytest.mark.parametrize("read", [imported, measured, output])
def test_every_use_refuses_a_file_cut_inside_quotes(tmp_path, read):
    with pytest.raises(InputError):
        read(saved(tmp_path, 't,Höhe\n"0","1,5"\n"1","2,'))


def test_a_later_block_settles_or_spoils_the_decimal_mark(tmp_path, monkeypatch):
    monkeypatch.setattr(printed, "BLOCK", 2)
    assert np.ravel(output(saved(tmp_path, "t;Höhe\n0;1,234\n1;2,5\n")))[2] == 1.234
    with pytest.raises(Unread, match="set decimal"):
        output(saved(tmp_path, "t;Höhe\n0;1,5\n1;2\n2;1.234\n"))


@pytest.mark.parametrize("first", ["#f00", "red", "* red"])
def test_an_option_that_looks_like_a_comment_or_a_unit_is_a_row(tmp_path, first):
    path = saved(tmp_path, f"colour\n{first}\n% a remark\nblue\n")
    table = read_table(path, ["colour"], [], ["#f00", "red", "blue"], None)
    assert table.columns == {"colour": [first, "blue"]}


@pytest.mark.parametrize(
    ("text", "message"), [("t\n1,5\n", "2 cells"), ('# "t"\n1\n', "no header")]
)
def test_a_single_column_is_not_guessed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, text), ["t"], [], [], None)

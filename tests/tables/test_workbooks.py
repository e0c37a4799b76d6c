"""Formulas count with the values that a spreadsheet gave them, and never without."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from askopt import InputError
from askopt.tables.workbooks import sheet_text

SCRIPT, MANUAL, SPREADSHEET = 'fullCalcOnLoad="1"', 'calcOnSave="0"', ""


def read(values, marks, hidden="<v>2</v>"):
    """Read a sheet of numbers beside formulas, whose cells end as given, and a hidden sheet."""
    book = openpyxl.Workbook()
    book.create_sheet("rates").sheet_state = "hidden"
    book.save(empty := io.BytesIO())

    def sheet(rows):
        rows = "".join(f"<row>{cells}</row>" for cells in rows)
        space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        return f'<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'

    with zipfile.ZipFile(empty) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(SCRIPT, marks)
    parts["xl/worksheets/sheet1.xml"] = sheet(
        f"<c><v>{row}</v></c><c t='{'n' if value else 'str'}'><f>rates!A1</f>{value}</c>"
        for row, value in enumerate(values, 1)
    )
    parts["xl/worksheets/sheet2.xml"] = sheet([f"<c><f>1+1</f>{hidden}</c>"])
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return sheet_text(Path("runs.xlsx"), data.getvalue(), 2**20).split()


@pytest.mark.parametrize(
    ("values", "marks", "cell"),
    [
        (["<v>0</v>"] * 2, SCRIPT, "B1"),
        (["<v>0</v>"] * 2, MANUAL, "B1"),
        (["<v>2</v>", "<v/>"], SPREADSHEET, "B2"),
    ],
)
def test_formulas_that_were_never_calculated_are_refused(values, marks, cell):
    with pytest.raises(InputError, match=rf"such as {cell} of the sheet 'Sheet'.* recalculate"):
        read(values, marks)


def test_a_true_zero_and_an_empty_text_are_values():
    assert read(["<v>0</v>", "<v>0</v>", ""], SPREADSHEET) == ["1;0", "2;0", "3;"]
    assert read(["<v>0</v>", "<v>2</v>"], SCRIPT) == ["1;0", "2;2"]


@pytest.mark.parametrize("hidden", ["<v>2</v>", "<v>0</v>", "<v/>"])
def test_a_hidden_sheet_is_no_obstacle(hidden):
    assert read(["<v>2</v>"], SCRIPT, hidden) == ["1;2"]

"""An Excel workbook's sheet as CSV text. It needs the `excel` extra."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from askopt.base import InputError, brief, import_extra
from askopt.base.errors import AskoptError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of .xlsx and .xls
MAX_EXPANSION = 4  # times the limit of a CSV file, since XML is wordier
MAX_CELLS = 20_000_000  # the empty ones before a row's last too
MAX_SHEET_ROWS = 2**20  # as in Excel

_FORMULA = re.compile(rb"[<:]f[ >/]")
# A script leaves its formulas to the next spreadsheet, and may give each the value 0 meanwhile.
_BY_A_SCRIPT = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

Rows = list[tuple[Any, ...]]


def sheet_text(path: Path, data: bytes, limit: int) -> str:
    """Give the one visible sheet that has numbers, with the values that its formulas last had."""
    try:
        has_formulas, by_a_script = _inspected(path, data, limit)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it lacks
            visible = _visible_sheets(path, data)
            if has_formulas:
                _check_formulas(path, data, visible, by_a_script=by_a_script)
    except AskoptError:
        raise
    except Exception as error:  # openpyxl has no common class for a damaged file
        raise InputError(
            f"{path} is damaged, has a password, or is another kind of workbook ({error!r}). "
            "Save it as .xlsx or CSV."
        ) from None
    filled = {
        title: rows
        for title, rows in visible.items()
        if any(cell is not None for row in rows for cell in row)
    }
    sheets = {
        title: rows
        for title, rows in filled.items()
        if any(isinstance(cell, int | float) for row in rows for cell in row)
    } or filled  # numbers may be stored as text
    if len(sheets) != 1:
        raise InputError(
            f"{path} must have one sheet with numbers, got {brief(list(sheets))}. "
            "Copy the one that you mean to a file of its own."
        )
    text, (rows,) = io.StringIO(), sheets.values()
    if sum(len(cell) for row in rows for cell in row if type(cell) is str) > limit:
        raise InputError(f"{path} has over {limit >> 20} MiB of text. Split it up.")
    width = min(max(map(len, rows)), limit // 8 // len(rows))  # a sheet omits empty last cells
    padded = ([*map(_unmistakable, row), *[""] * (width - len(row))] for row in rows)
    csv.writer(text, delimiter=";").writerows(padded)
    return text.getvalue()


def _inspected(path: Path, data: bytes, limit: int) -> tuple[bool, bool]:
    """Refuse too large a workbook before it is parsed. Say whether it may have formulas, and
    whether a script has written it.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    book, has_formulas = archive.getinfo("xl/workbook.xml"), False  # other archives lack that
    if sum(part.file_size for part in archive.infolist()) > MAX_EXPANSION * limit:
        raise InputError(f"{path} unpacks to over {MAX_EXPANSION * limit >> 20} MiB. Split it up.")
    for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
        xml, cells, rows, before = archive.open(name), 0, 0, b""
        while piece := xml.read(2**22):
            cells += piece.count(b"<c ") + piece.count(b"<c>") + piece.count(b"<c/")
            rows += piece.count(b"<row")
            _check_size(path, cells, rows - 1)  # "<rowBreaks" is counted too
            has_formulas = has_formulas or bool(_FORMULA.search(before + piece))
            before = piece[-2:]
    return has_formulas, bool(_BY_A_SCRIPT.search(archive.read(book)))


def _sheets(path: Path, data: bytes, *, values: bool) -> Iterator[Any]:
    """Go through the visible sheets, with either their formulas or the `values` of those."""
    openpyxl = import_extra("openpyxl", "excel", f"Reading {path}")
    with closing(
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    ) as book:
        for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs write wrong ones
            yield sheet


def _visible_sheets(path: Path, data: bytes) -> dict[str, Rows]:
    sheets, cells = dict[str, Rows](), 0
    for sheet in _sheets(path, data, values=True):
        rows = sheets[sheet.title] = []
        for row in sheet.values:  # a cell far off stands for all the empty ones before it
            rows.append(row)
            _check_size(path, cells := cells + len(row), len(rows))
    return sheets


def _check_formulas(path: Path, data: bytes, sheets: dict[str, Rows], *, by_a_script: bool) -> None:
    """Refuse a formula that has no value, and a script's column of formulas that are all 0."""
    if not (by_a_script or any(None in row for rows in sheets.values() for row in rows)):
        return
    both = _sheets(path, data, values=False), _sheets(path, data, values=True)
    for formulas, values in zip(*both, strict=True):
        zeros, others, lacking = dict[int, Any](), set[int](), None
        cells = (chain.from_iterable(sheet.iter_rows()) for sheet in (formulas, values))
        for formula, cell in zip(*cells, strict=True):
            if formula.data_type != "f":
                continue
            if cell.value is None and cell.data_type != "str":  # which marks an empty text
                lacking = cell
                break
            if by_a_script and cell.value == 0 and cell.data_type == "n":
                zeros.setdefault(cell.column, cell)
            else:
                others.add(cell.column)
        if cell := lacking or next((c for at, c in zeros.items() if at not in others), None):
            raise InputError(
                f"{path} has formulas without values, such as {cell.coordinate} of the sheet "
                f"{values.title!r}, since nothing has calculated them. Open it in a spreadsheet, "
                "have that recalculate all (in LibreOffice, Ctrl+Shift+F9), and save."
            )


def _check_size(path: Path, cells: int, rows: int) -> None:
    if cells > MAX_CELLS or rows > MAX_SHEET_ROWS:
        raise InputError(
            f"{path} has over {MAX_CELLS:,} cells or {MAX_SHEET_ROWS:,} rows, empty ones included. "
            "Copy the table to a file of its own."
        )


def _unmistakable(cell: Any) -> Any:
    """Write 1.234 as 1.2340, so that it is never taken for 1234 among decimal commas."""
    return f"{cell}0" if isinstance(cell, float) and _LIKE_THOUSANDS.fullmatch(str(cell)) else cell

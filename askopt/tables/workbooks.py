"""An Excel workbook's sheet as CSV text. It needs the `excel` extra."""

import csv
import io
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from askopt.base import InputError, brief, import_extra
from askopt.base.errors import AskoptError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of .xlsx and .xls
MAX_EXPANSION = 4  # times the limit of a CSV file, since XML is wordier
MAX_CELLS = 20_000_000  # the empty ones before a row's last too
MAX_SHEET_ROWS = 2**20  # as in Excel

# A formula that no spreadsheet has calculated, as in a file written by a script.
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def sheet_text(path: Path, data: bytes, limit: int) -> str:
    """Give the one visible sheet that has numbers, with the values that its formulas last had."""
    try:
        _check_archive(path, data, limit)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it lacks
            filled = _filled_sheets(path, data)
    except AskoptError:
        raise
    except Exception as error:  # openpyxl has no common class for a damaged file
        raise InputError(
            f"{path} is damaged, has a password, or is another kind of workbook ({error!r}). "
            "Save it as .xlsx or CSV."
        ) from None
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
    csv.writer(text, delimiter=";").writerows(map(_unmistakable, row) for row in rows)
    return text.getvalue()


def _check_archive(path: Path, data: bytes, limit: int) -> None:
    """Go through the sheets' XML in pieces, and refuse too large a one before it is parsed."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    archive.getinfo("xl/workbook.xml")  # which other kinds of archive lack
    if sum(part.file_size for part in archive.infolist()) > MAX_EXPANSION * limit:
        raise InputError(f"{path} unpacks to over {MAX_EXPANSION * limit >> 20} MiB. Split it up.")
    for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
        xml, cells, rows, before = archive.open(name), 0, 0, b""
        while piece := xml.read(2**22):
            cells += piece.count(b"<c ") + piece.count(b"<c>") + piece.count(b"<c/")
            rows += piece.count(b"<row")
            _check_size(path, cells, rows - 1)  # "<rowBreaks" is counted too
            if _UNCALCULATED.search(before + piece):
                cure = "Open it in a spreadsheet and save."
                raise InputError(f"{path} has formulas without values. {cure}")
            before = piece[-(2**15) :]


def _filled_sheets(path: Path, data: bytes) -> dict[str, list[tuple[Any, ...]]]:
    openpyxl, sheets, cells = import_extra("openpyxl", "excel", f"Reading {path}"), {}, 0
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs write wrong ones
            rows = []
            for row in sheet.values:  # a cell far off stands for all the empty ones before it
                rows.append(row)
                _check_size(path, cells := cells + len(row), len(rows))
            if any(cell is not None for row in rows for cell in row):
                sheets[sheet.title] = rows
    return sheets


def _check_size(path: Path, cells: int, rows: int) -> None:
    if cells > MAX_CELLS or rows > MAX_SHEET_ROWS:
        raise InputError(
            f"{path} has over {MAX_CELLS:,} cells or {MAX_SHEET_ROWS:,} rows, empty ones included. "
            "Copy the table to a file of its own."
        )


def _unmistakable(cell: Any) -> Any:
    """Write 1.234 as 1.2340, so that it is never taken for 1234 among decimal commas."""
    return f"{cell}0" if isinstance(cell, float) and _LIKE_THOUSANDS.fullmatch(str(cell)) else cell

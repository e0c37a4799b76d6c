"""An Excel workbook's sheet as CSV text. It needs the `excel` extra."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any

from askopt.base import InputError, brief, import_extra

MAX_EXPANSION = 4  # times the limit of a CSV file, since XML is wordier
MAX_CELLS = 20_000_000  # the empty ones before a row's last too
MAX_SHEET_ROWS = 2**20  # as in Excel

# A formula that no spreadsheet has calculated, as in a file written by a script.
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

Sheet = list[tuple[Any, ...]]


def sheet_text(path: Path, data: bytes, limit: int) -> str:
    """Give the one visible sheet that has numbers, with the values that its formulas last had."""
    _check_archive(path, data, limit)
    filled = _visible_sheets(path, data)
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
    sizes: dict[str, int] = {}
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    if "xl/workbook.xml" not in sizes:
        raise InputError(
            f"{path} is damaged, has a password, or is another kind of workbook. "
            "Save it as .xlsx or CSV."
        )
    if sum(sizes.values()) > MAX_EXPANSION * limit:
        raise InputError(f"{path} unpacks to over {MAX_EXPANSION * limit >> 20} MiB. Split it up.")


def _visible_sheets(path: Path, data: bytes) -> dict[str, Sheet]:
    openpyxl, sheets = import_extra("openpyxl", "excel", f"Reading {path}"), dict[str, Sheet]()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            if any(_is_uncalculated(path, archive.open(name)) for name in parts):
                cure = "Open it in a spreadsheet and save."
                raise InputError(f"{path} has formulas without values. {cure}")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it lacks
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with closing(book):
                for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                    sheet.reset_dimensions()  # some programs write wrong ones
                    sheets[sheet.title] = _rows(
                        path, sheet.values, sum(map(_size, sheets.values()))
                    )
    except InputError:
        raise
    except Exception as error:  # openpyxl has no common class for a damaged file
        raise InputError(
            f"{path} cannot be read as a workbook ({error!r}). Save it anew."
        ) from None
    return {
        title: rows
        for title, rows in sheets.items()
        if any(cell is not None for row in rows for cell in row)
    }


def _is_uncalculated(path: Path, xml: IO[bytes]) -> bool:
    """Go through a sheet's XML in pieces, and refuse too large a one before it is parsed."""
    found, cells, rows, before = False, 0, 0, b""
    with xml:
        while piece := xml.read(2**22):
            cells += piece.count(b"<c ") + piece.count(b"<c>") + piece.count(b"<c/")
            if cells > MAX_CELLS or (rows := rows + piece.count(b"<row")) > MAX_SHEET_ROWS + 1:
                raise _too_large(path)
            found, before = found or bool(_UNCALCULATED.search(before + piece)), piece[-(2**15) :]
    return found


def _rows(path: Path, values: Iterable[tuple[Any, ...]], cells: int) -> Sheet:
    """One cell far to the right or far down stands for all the empty ones before it."""
    rows = []
    for row in values:
        rows.append(row)
        if (cells := cells + len(row)) > MAX_CELLS or len(rows) > MAX_SHEET_ROWS:
            raise _too_large(path)
    return rows


def _size(rows: Sheet) -> int:
    return sum(map(len, rows))


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} has over {MAX_CELLS:,} cells or {MAX_SHEET_ROWS:,} rows, empty ones included. "
        "Copy the table to a file of its own."
    )


def _unmistakable(cell: Any) -> Any:
    """Write 1.234 as 1.2340, so that it is never taken for 1234 among decimal commas."""
    return f"{cell}0" if isinstance(cell, float) and _LIKE_THOUSANDS.fullmatch(str(cell)) else cell

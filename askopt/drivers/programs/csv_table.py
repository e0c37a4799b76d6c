"""Finding named columns in a CSV file, however it was saved."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import attrs

from askopt.core import InputError, brief, checks, refusal
from askopt.drivers.programs.encodings import CODE_PAGES, unicode_text, with_plain_lines
from askopt.drivers.programs.workbooks import sheet_text

MAX_CSV_BYTES = 2**28
MAX_ROWS = 1_000_000
MAX_TITLE_LINES = 100
DELIMITERS = ",;\t|"
END = "\uffff"  # no text has it
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_UNIT = re.compile(r"[(\[].*[)\]]|-?|(?!nan|fail|inf)(?:1/|[^\d\s+.,*#-])\S{0,7}", re.IGNORECASE)
SUMMARY = re.compile(r"(total|sum|average|mean|median|min|max)s?:?", re.IGNORECASE)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

Row = tuple[int, list[str]]  # a line number, and the cells


@attrs.frozen
class Table:
    """The cells of the wanted columns, trimmed, and the line of each row."""

    lines: list[int]
    columns: dict[str, list[str]]


def simplified(text: str) -> str:
    """Drop what people do not mean by a name: letter case, spacing, and a guard for formulas."""
    text = (
        unicodedata.normalize("NFKC", text).casefold().replace("\u200b", "").replace("\ufeff", "")
    )
    return re.sub(r"[\s_]+", " ", text).strip().removeprefix("'")


def read_table(
    path: Path,
    needed: Sequence[str],
    optional: Sequence[str],
    words: Collection[str],
    encoding: str | None,
) -> Table:
    """Read the columns under the first row that names all that are `needed`.

    `words` are texts that the cells may hold. With the names, they show the code page.
    """
    text = with_plain_lines(file_text(path, [*needed, *optional, *words], encoding))
    delimiter, header_line, header = _header(path, text, needed)
    places = {name: _place(path, name, header) for name in (*needed, *optional)}
    wanted = {name: place for name, place in places.items() if place is not None}
    if len(set(wanted.values())) < len(wanted):
        raise InputError(f"{path} must name each of {brief(list(wanted))} in exactly that case.")
    width = max(i for i, cell in enumerate(header) if cell) + 1
    table, uneven = Table([], {name: [] for name in wanted}), set[int]()

    for line, cells in rows_of(path, text, delimiter):
        if line <= header_line or not any(cells) or cells[:width] == header[:width]:
            continue
        later_cells = (cells[place] for place in wanted.values() if 0 < place < len(cells))
        if cells[0].startswith("#") and not any(later_cells):  # a comment
            continue
        if not table.lines and all(_UNIT.fullmatch(cell) for cell in cells):
            continue
        if 0 not in wanted.values() and SUMMARY.fullmatch(cells[0]):
            raise InputError(f"{path}, line {line} is a {cells[0]!r} row, not a run. Remove it.")
        uneven.add(len(cells))
        if any(cells[len(header) :]) or (any(cells[width:]) and len(uneven) > 1):
            raise InputError(
                f"{path}, line {line} has {len(cells)} cells, but the header has {width}. If its "
                "numbers have decimal commas, save the file with semicolons between the cells."
            )
        if len(table.lines) == MAX_ROWS:
            raise InputError(f"{path} has over {MAX_ROWS:,} rows. Import it in parts.")
        table.lines.append(line)
        for name, place in wanted.items():
            table.columns[name].append(
                cells[place].translate(_FULL_WIDTH) if place < len(cells) else ""
            )
    return table


def file_text(path: Path, words: list[str], encoding: str | None) -> str:
    """Decode a file, or write a workbook's sheet as CSV. `words` show a code page."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. {checks.similar_file(path)}".rstrip())
    if path.stat().st_size > MAX_CSV_BYTES:
        raise InputError(f"{path} is over {MAX_CSV_BYTES >> 20} MiB. Import it in parts.")
    if (data := path.read_bytes()).startswith(WORKBOOKS):
        return sheet_text(path, data, MAX_CSV_BYTES)
    if encoding:
        try:
            return data.decode(encoding).lstrip("\ufeff")
        except (LookupError, ValueError) as error:
            raise refusal("--encoding", f"that of {path}", encoding, f"{error}.") from None
    if (text := unicode_text(data)) is not None:
        return text
    # The code page matters only for our own words, so the one that shows most of them is right.
    foreign = [word.casefold() for word in words if not word.isascii()]
    pages = CODE_PAGES if foreign else CODE_PAGES[:1]
    readings = (data.decode(page, "replace") for page in pages)
    return max(readings, key=lambda text: sum(map(text.casefold().__contains__, foreign)))


def rows_of(path: Path, text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    """Split a text into rows of trimmed cells."""
    # A quote that is never closed swallows the rest of the file, and with it this last line.
    source = io.StringIO(f"{text}\n{END}")
    reader, line = csv.reader(source, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == [END]:
                return
            if cells and cells[-1].endswith(END):
                raise csv.Error("a quote is never closed")
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, line {line}: {error}. Check its quotes.") from None


def _header(path: Path, text: str, needed: Sequence[str]) -> tuple[str, int, list[str]]:
    best: tuple[int, int, list[str]] = (0, 0, [])
    for delimiter in DELIMITERS + " ":
        rows = rows_of(path, text, delimiter, strict=False)
        for line, cells in itertools.islice(rows, MAX_TITLE_LINES):
            if cells:
                cells[0] = cells[0].lstrip("# ")
            found = sum(bool(columns_named(name, cells)) for name in needed)
            if found == len(needed) and (delimiter != " " or all(cells[:-1])):
                return delimiter, line, cells
            best = max(best, (found, -line, cells), key=lambda option: option[:2])
    _, line, cells = best
    missing = [name for name in needed if not columns_named(name, cells)]
    spare = [cell for cell in cells if not any(columns_named(name, [cell]) for name in needed)]
    near = checks.suggestion(missing[0], spare).replace("Did you mean", "Is it")
    seen = f" Line {-line} has {brief(cells)}. {near}" if cells else ""
    raise InputError(
        f"{path} has no header with a column {missing[0]!r}.{seen.rstrip()} It needs a row that "
        f"names {', '.join(needed)}."
        + ("" if missing[0].isascii() else " If it is there, pass --encoding.")
    )


def columns_named(name: str, header: list[str]) -> list[int]:
    """Find a name: as it is, or in another case, or before a unit in brackets."""
    simple = simplified(name)
    for same in (
        lambda cell: cell == name,
        lambda cell: simplified(cell) == simple,
        lambda cell: re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", simplified(cell)) == simple,
    ):
        if places := [i for i, cell in enumerate(header) if len(cell) < 1000 and same(cell)]:
            return places
    return []


def _place(path: Path, name: str, header: list[str]) -> int | None:
    if len(places := columns_named(name, header)) > 1:
        raise InputError(
            f"{path} has {len(places)} columns for {name!r}: {brief([header[i] for i in places])}. "
            "Rename all but one."
        )
    return next(iter(places), None)

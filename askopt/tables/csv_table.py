"""Finding named columns in a CSV file, however it was saved."""

import csv
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import attrs

from askopt.base import InputError, brief, checks, refusal
from askopt.tables.encodings import CODE_PAGES, unicode_text, with_plain_lines
from askopt.tables.workbooks import sheet_text

MAX_CSV_BYTES = 2**28
MAX_ROWS = 1_000_000
MAX_LINES = 4 * MAX_ROWS  # empty ones too
MAX_ROW_SIZE = 2**22  # enough for every variable that a problem may have
MAX_COLUMNS = 250_000
MAX_TITLE_LINES = 100
MAX_PREAMBLE = 1000  # lines of an instrument's settings
DELIMITERS = ",;\t|"
END = "\uffff"  # no text has it
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_UNIT = re.compile(r"[(\[].*[)\]]|-?|(?!nan|fail|inf)(?:1/|[^\d\s+.,*#-])\S{0,7}", re.IGNORECASE)
_UNIT_IN_BRACKETS = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
SUMMARY = re.compile(r"(total|sum|average|mean|median|min|max)s?:?", re.IGNORECASE)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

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


class Names:
    """The cells of a header, by each way in which they can name a column."""

    def __init__(self, cells: list[str]) -> None:
        self.cells, self._places = cells, [defaultdict[str, list[int]](list) for _ in range(3)]
        spellings: dict[str, tuple[str, ...]] = {}
        for place, cell in enumerate(cells):
            if len(cell) < 1000:
                if cell not in spellings:
                    simple = simplified(cell)
                    spellings[cell] = cell, simple, _UNIT_IN_BRACKETS.sub("", simple)
                for places, spelling in zip(self._places, spellings[cell], strict=True):
                    places[spelling].append(place)

    def columns(self, name: str) -> list[int]:
        """Find a name: as it is, or in another case, or before a unit in brackets."""
        exact, simple, bare = self._places
        return exact.get(name) or simple.get(key := simplified(name)) or bare.get(key, [])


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
    text = file_text(path, [*needed, *optional, *words], encoding)
    delimiter, header_line, header = _header(path, text, needed)
    names = Names(header)
    places = {name: _place(path, name, names) for name in (*needed, *optional)}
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
            raise _too_many_rows(path)
        table.lines.append(line)
        for name, place in wanted.items():
            table.columns[name].append(
                cells[place].translate(FULL_WIDTH) if place < len(cells) else ""
            )
    return table


def file_text(path: Path, words: list[str], encoding: str | None) -> str:
    """Give a file or a workbook's sheet as text with plain lines. `words` show a code page."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. {checks.similar_file(path)}".rstrip())
    if path.stat().st_size > MAX_CSV_BYTES:
        raise InputError(f"{path} is over {MAX_CSV_BYTES >> 20} MiB. Import it in parts.")
    with path.open("rb") as file:
        if not (is_workbook := file.read(4) in WORKBOOKS):
            _check_lines(path, file)
    data = path.read_bytes()
    text = with_plain_lines(
        sheet_text(path, data, MAX_CSV_BYTES)
        if is_workbook
        else _decoded(path, data, words, encoding)
    )
    if text.count("\n") > MAX_ROWS + MAX_PREAMBLE:
        with_digits = re.finditer(r"^[^#\n\d]*+\d.*", text, re.MULTILINE)
        if any(itertools.islice(with_digits, MAX_ROWS + MAX_PREAMBLE, None)):
            raise _too_many_rows(path)
    return text


def _check_lines(path: Path, file: BinaryIO) -> None:
    """Refuse a line that is far too long, or far too many, without holding the file in memory."""
    feeds = returns = 0
    while piece := file.read(2 * MAX_ROW_SIZE):  # UTF-16 takes two bytes
        counts = piece.count(b"\n"), piece.count(b"\r")
        if len(piece) == 2 * MAX_ROW_SIZE and not any(counts):
            raise _too_long(f"{path} has a line that")
        if max(feeds := feeds + counts[0], returns := returns + counts[1]) > MAX_LINES:
            raise _too_many_rows(path)


def _too_long(what: str) -> InputError:
    return InputError(
        f"{what} is longer than {MAX_ROW_SIZE:,} characters. Save it with each row on a line."
    )


def _too_many_rows(path: Path) -> InputError:
    return InputError(
        f"{path} has over {MAX_ROWS:,} rows, or {MAX_LINES:,} lines. Split it, or thin it out."
    )


def _decoded(path: Path, data: bytes, words: list[str], encoding: str | None) -> str:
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
    line, size = 1, 0

    def source() -> Iterator[str]:
        nonlocal size
        for match in re.finditer(r".*\n|.+", text):
            is_blank = not (size or match[0].strip(f"{delimiter}\n"))
            if (size := size + len(match[0])) > MAX_ROW_SIZE:
                raise _too_long(f"{path}, line {line}")
            yield "" if is_blank else match[0]
        yield END  # a quote that is never closed swallows the rest of the file, and with it this

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if cells == [END]:
                return
            if cells and cells[-1].endswith(END):
                raise csv.Error("a quote is never closed")
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in cells]
            line, size = reader.line_num + 1, 0
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, line {line}: {error}. Check its quotes.") from None


def _header(path: Path, text: str, needed: Sequence[str]) -> tuple[str, int, list[str]]:
    best = 0, 0, Names([])
    for delimiter in DELIMITERS + " ":
        rows = rows_of(path, text[: 2 * MAX_ROW_SIZE], delimiter, strict=False)
        for line, cells in itertools.islice(rows, MAX_TITLE_LINES):
            if cells:
                cells[0] = cells[0].lstrip("# ")
            if len(cells) > MAX_COLUMNS:
                raise InputError(
                    f"{path}, line {line} has over {MAX_COLUMNS:,} cells. Is it a table?"
                )
            found = sum(map(bool, map((names := Names(cells)).columns, needed)))
            if found == len(needed) and (delimiter != " " or all(cells[:-1])):
                return delimiter, line, cells
            best = max(best, (found, -line, names), key=lambda option: option[:2])
    _, line, names = best
    missing, cells = [name for name in needed if not names.columns(name)], names.cells
    taken = {place for name in needed for place in names.columns(name)}
    spare = [cell for place, cell in enumerate(cells) if place not in taken][:MAX_PREAMBLE]
    near = checks.suggestion(missing[0], spare).replace("Did you mean", "Is it")
    seen = f" Line {-line} has {brief(cells)}. {near}" if cells else ""
    raise InputError(
        f"{path} has no header with a column {missing[0]!r}.{seen.rstrip()} It needs a row that "
        f"names {', '.join(needed)}."
        + ("" if missing[0].isascii() else " If it is there, pass --encoding.")
    )


def _place(path: Path, name: str, names: Names) -> int | None:
    if len(places := names.columns(name)) > 1:
        raise InputError(
            f"{path} has {len(places)} columns for {name!r}: "
            f"{brief([names.cells[i] for i in places])}. Rename all but one."
        )
    return next(iter(places), None)

"""Finding the delimiter, splitting lines into cells, and telling what kind each cell is."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

from askopt.base import InputError
from askopt.tables.dates import LIKE_A_DATE
from askopt.tables.files import MAX_ROW_SIZE, TOO_LONG

DELIMITERS = ";\t|, "  # those of a saved table, the surest first
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
NUMBER, DATE, SPOILT, EMPTY, WORD = "ndsew"  # the kinds of cell
NUMERIC = (NUMBER, DATE)
GAP = re.compile(r"-+|n/?a|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)  # in place of a value

_END = "\uffff"  # no text has it
_KIND = re.compile(
    rf"(?P<{NUMBER}>[-+−]?(?:(?:\d++(?:[.,'’\s]\d{{3}}(?!\d))*+(?:[.,]\d*+)?|[.,]\d++)"
    r"(?:[edq][-+−]?\d+|(?<!^\d{4})[-+]\d{1,3})?|nan[qs]?(?:\(\w*\))?|inf(?:inity)?|∞|1\.#\w+)|\*{2,})"
    rf"|(?P<{DATE}>{LIKE_A_DATE})|(?P<{SPOILT}>[<>~]?\s*[-+−]?\.?\d.*|[-?*.]+|#+|{GAP.pattern})"
    rf"|(?P<{WORD}>.+)",
    re.IGNORECASE | re.DOTALL,
)
_NO_DIGITS = str.maketrans("123456789", "000000000")
_SPACED_NUMBERS = re.compile(r"(?:\s*+[-+−]?+[0-9][-+−.,'’0-9eEdD]*+(?<!,)){2,}+\s*+")
_VECTOR = re.compile(
    r"(?<!\w)[(\[{](?:[-+\d.,\s]|(?<=[\d.])[ed]|nan|inf|[(\[{])*+[)\]}]++",
    re.IGNORECASE,
)
_NO_BRACKETS = str.maketrans("()[]{},", "       ")
_TOKEN = re.compile(r'"[^"]*"(?![^\s|,])|[^\s|]+')
# Numbers may touch where the second has a sign, or the first an exponent of two digits. A sign
# and a few digits below a point are an exponent without its letter, as Nastran writes it.
_FIELD = re.compile(
    r"[-+]?(?:\d+[.,]?\d*|\.\d+)"
    r"(?:[eEdD][-+]\d\d(?=\d[.,])|(?:[eEdD][-+]?\d+|[-+]\d{1,3})?(?![\d.,]))"
    r"|\*{2,}|NaN|[-+]?Infinity",
    re.ASCII,
)
_TOUCHING = re.compile(r"[\d.N][-+*N]|\*[-+\d.]|[eEdD][-+]\d{3}[.,]")
_INTRICATE = re.compile(rf'["(\[{{]|,(?!\S)|(?<!\S),|{_TOUCHING.pattern}')
_reader = partial(csv.reader, skipinitialspace=True)

Row = tuple[int, list[str]]  # a line number, and the cells
Placed = tuple[int, int, str]  # where a cell starts and ends in its line, and its text


def delimiter_of(line: str, decimal: str | None = None) -> str:
    """Give what parts a line's cells: a semicolon, or else a comma, or else white space.

    A comma is part of a number beside tabs, in "1,5 2,5", or as an unquoted decimal mark.
    """
    if ";" in line and ";" in re.sub(r'"[^"]*"', "", line):
        return ";"
    if "," not in line or "\t" in line or "," not in _VECTOR.sub("", line):
        return " "
    if decimal == ",":
        return "," if '",' in line or ',"' in line else " "
    return " " if " " in line and _SPACED_NUMBERS.fullmatch(line.replace("|", " ")) else ","


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells. Each number of a vector in brackets is a cell."""
    if delimiter == " ":
        if _INTRICATE.search(line):
            return [text for _, _, text in placed(line)]
        return line.replace("|", " ").split()
    if '"' in line:
        with suppress(csv.Error):
            return list(map(str.strip, next(_reader([line], delimiter=delimiter))))
    if "(" in line or "[" in line:
        line = _VECTOR.sub(partial(_spread, delimiter), line)
    return list(map(str.strip, line.split(delimiter)))


@lru_cache(maxsize=2**8)
def placed(line: str) -> tuple[Placed, ...]:
    """Split a line at white space and between numbers that touch, and keep the cells' places."""
    cells = list[Placed]()
    for token in _TOKEN.finditer(_VECTOR.sub(lambda m: m[0].translate(_NO_BRACKETS), line)):
        start, text = token.start(), token[0].strip('",')
        may_touch = _TOUCHING.search(text) and re.search(r"[.,*]", text)
        if not may_touch or "".join(fields := _FIELD.findall(text)) != text:
            fields = [text] if token[0] != "," else []
        for field in fields:
            cells.append((start, start := start + len(field), field))
    return tuple(cells)


def kinds_of(cells: Sequence[str]) -> str:
    """Give a letter for each cell. NaN and an overflow's stars count as numbers.

    A spoilt cell stands for a number and is none, such as 10.u, n/a or a dash.
    """
    return "".join(map(_kind, "\n".join(cells).translate(_NO_DIGITS).split("\n"))) if cells else ""


def vectors_in(line: str) -> list[int]:
    """Give the size of each item of a line, in which a vector in brackets is one item."""
    marked = _VECTOR.sub(lambda m: f" {'_' * len(m[0].translate(_NO_BRACKETS).split())} ", line)
    return [item.count("_") or 1 for item in re.findall(r"[^\s,;|]+", marked)]


def rows_of(path: Path, text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    """Split a text into rows of trimmed cells. A quoted cell may have several lines."""
    line, size = 1, 0

    def source() -> Iterator[str]:
        nonlocal size
        for match in re.finditer(r".*\n|.+", text):
            is_blank = not (size or match[0].strip(f"{delimiter}\n"))
            if (size := size + len(match[0])) > MAX_ROW_SIZE:
                raise InputError(f"{path}, line {line} {TOO_LONG}")
            yield "" if is_blank else match[0]
        yield _END  # a quote that is never closed swallows the rest of the file, and with it this

    reader = _reader(source(), delimiter=delimiter)
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in cells]
            line, size = reader.line_num + 1, 0
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, line {line}: {error}. Check its quotes.") from None


def trimmed(cells: list[str], width: int = 0) -> list[str]:
    """Drop the empty cells at a row's end, but for those within a table's `width`."""
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


@lru_cache(maxsize=2**12)
def _kind(cell: str) -> str:
    return match.lastgroup or WORD if (match := _KIND.fullmatch(cell)) else EMPTY


def _spread(delimiter: str, vector: re.Match[str]) -> str:
    numbers = vector[0].translate(_NO_BRACKETS).split()
    return delimiter.join(numbers) if len(numbers) > 1 else vector[0]  # (5) may be money owed

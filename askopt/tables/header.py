"""Finding a header, and columns by the names in it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from pathlib import Path

from askopt.base import InputError, brief
from askopt.tables.cells import DELIMITERS, rows_of
from askopt.tables.files import MAX_ROW_SIZE

MAX_COLUMNS = 250_000
MAX_TITLE_LINES = 100
MAX_NAME = 1000  # characters
MAX_COMPARED = 1000  # cells, among which a misspelt name is looked for

_UNIT_IN_BRACKETS = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


def simplified(text: str) -> str:
    """Drop what people do not mean by a name: letter case, spacing, and a guard for formulas."""
    text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(r"[\s_]+", " ", text).strip().removeprefix("'")


def places_of(names: Iterable[str], header: list[str]) -> dict[str, list[int]]:
    """Find each name's columns: as it is, or else in another case, or else before a unit."""
    exact, simple, bare = ways = [defaultdict[str, list[int]](list) for _ in range(3)]
    for place, cell in enumerate(header):
        if len(cell) < MAX_NAME:
            for places, spelling in zip(ways, _spellings(cell), strict=True):
                places[spelling].append(place)
    return {name: exact[name] or simple[key := _spellings(name)[1]] or bare[key] for name in names}


def saved_header(path: Path, text: str, needed: Sequence[str]) -> tuple[str, int, list[str]]:
    """Give the first delimiter with which a row names all columns, and that row with its line."""
    nearest = len(needed), 0, list(needed), list[str]()
    for delimiter in DELIMITERS:
        rows = rows_of(path, text[: 2 * MAX_ROW_SIZE], delimiter, strict=False)
        for line, cells in islice(rows, MAX_TITLE_LINES):
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{path}, line {line} has over {MAX_COLUMNS:,} cells.")
            if len(cells) < min(len(needed), 2):
                continue
            cells[:1] = [cell.lstrip("# ") for cell in cells[:1]]
            if missing := [name for name, places in places_of(needed, cells).items() if not places]:
                nearest = min(nearest, (len(missing), line, missing, cells))
            elif delimiter != " " or all(cells[:-1]):
                # Below a single name, 1,5 may be two cells, and so it must not pass for 1.5.
                return delimiter if len(cells) > 1 else ",", line, cells
    _, line, (name, *_), cells = nearest
    taken = set().union(*places_of(needed, cells).values())
    spare = {cell.lower(): cell for i, cell in enumerate(cells[:MAX_COMPARED]) if i not in taken}
    near = "".join(f" Is it {spare[cell]!r}?" for cell in get_close_matches(name.lower(), spare, 1))
    raise InputError(
        f"{path} has no header with a column {name!r}."
        + (f" Line {line} has {brief(cells)}.{near}" if cells else "")
        + f" It needs a row that names {', '.join(needed)}."
        + ("" if name.isascii() else " If it is there, pass --encoding.")
    )


@lru_cache(maxsize=2**12)
def _spellings(cell: str) -> tuple[str, str, str]:
    return cell, (simple := simplified(cell)), _UNIT_IN_BRACKETS.sub("", simple)

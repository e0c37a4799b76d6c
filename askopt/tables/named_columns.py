"""Named columns of a saved table, as text: what an import reads."""

from collections.abc import Collection, Sequence
from pathlib import Path

import attrs

from askopt.base import InputError, brief
from askopt.tables.cells import FULL_WIDTH, rows_of, trimmed
from askopt.tables.files import MAX_ROWS, TOO_MANY, file_text
from askopt.tables.header import places_of, saved_header, simplified
from askopt.tables.line_kinds import COMMENT, SUMMARY, UNIT


@attrs.frozen
class Table:
    """The cells of the wanted columns, trimmed, and the line of each row."""

    lines: list[int]
    columns: dict[str, list[str]]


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
    delimiter, header_line, header = saved_header(path, text, needed)
    wanted = _places(path, [*needed, *optional], header)
    width, options = len(trimmed(header[:])), set(map(simplified, words))
    table, heading, lengths = Table([], {n: [] for n in wanted}), [header[:width]], set[int]()
    for line, cells in rows_of(path, text, delimiter):
        if line <= header_line or not any(cells) or cells[:width] in heading:
            continue
        if _is_comment(cells, wanted) and simplified(cells[0]) not in options:
            continue
        is_units = not table.lines and all(map(UNIT.fullmatch, cells))
        if is_units and not options.issuperset(map(simplified, filter(None, cells))):
            heading = [heading[0], cells[:width]]  # each page may repeat both
            continue
        if 0 not in wanted.values() and SUMMARY.fullmatch(cells[0]):
            raise InputError(f"{path}, line {line} is a {cells[0]!r} row, not a run. Remove it.")
        lengths.add(len(cells))
        if any(cells[len(header) :]) or (any(cells[width:]) and len(lengths) > 1):
            raise InputError(
                f"{path}, line {line} has {len(cells)} cells, but the header has {width}. If its "
                "numbers have decimal commas, save the file with semicolons between the cells."
            )
        if len(table.lines) == MAX_ROWS:
            raise InputError(f"{path} {TOO_MANY}")
        table.lines.append(line)
        cells += [""] * (width - len(cells))
        for name, place in wanted.items():
            table.columns[name].append(cells[place].translate(FULL_WIDTH))
    return table


def _is_comment(cells: list[str], wanted: dict[str, int]) -> bool:
    """Tell a comment from a run that begins with a label, an error or a mark: #7, #### or *."""
    if not COMMENT.match(cells[0]) or cells[0].startswith("*"):
        return False
    is_remark = 0 in wanted.values() and cells[0].split()[0] in ("#", "%")
    return is_remark or not any(cells[i] for i in wanted.values() if 0 < i < len(cells))


def _places(path: Path, names: list[str], header: list[str]) -> dict[str, int]:
    found = {name: places for name, places in places_of(names, header).items() if places}
    for name, places in found.items():
        if len(places) > 1:
            cells = f"{len(places)} columns for {name!r}: {brief([header[i] for i in places])}"
            raise InputError(f"{path} has {cells}. Rename all but one.")
    if len({places[0] for places in found.values()}) < len(found):
        raise InputError(f"{path} must name each of {brief(list(found))} in exactly that case.")
    return {name: places[0] for name, places in found.items()}

"""Tables that read well in a terminal and paste into the docs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

NOTHING = "–"

Row: TypeAlias = Mapping[str, str]  # the cells, by their columns' headings; some may be missing


def table(rows: Iterable[Row]) -> str:
    """Lay out a Markdown table, with the first column to the left and the others to the right."""
    rows = list(rows)
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    body = [[row.get(heading, NOTHING) for heading in header] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]

    def line(cells: Sequence[str]) -> str:
        padded = [cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *body]))

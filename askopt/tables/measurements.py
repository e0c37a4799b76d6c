"""Reading a file of measurements: x, the value, and optionally its uncertainty."""

import re
from pathlib import Path

import numpy as np

from askopt.base import Floats, InputError
from askopt.tables.cells import EMPTY
from askopt.tables.saved import read_rows

_UNCERTAINTY = re.compile(
    r"unc|sig|err|std|dev|tol|noise|delta|fehler|unsich|incert|[±σδ]|\+/?-"
    r"|^(?:u|s|e|sd|se|sem|d[a-z])(?![a-z])",
    re.IGNORECASE,
)


def read_measurements(path: Path, decimal: str | None = None) -> Floats:
    """Give x, the values and their uncertainties, which are 1 if the file has none."""
    rows = read_rows(path, [2], decimal)
    kinds, names = rows.table.layout.kinds, rows.table.names.whole
    places = range(len(kinds) - len(kinds.lstrip(EMPTY)), len(kinds))
    if len(places) not in (2, 3):
        raise InputError(
            f"{path} must have rows of two or three numbers: x, the measured value, and "
            "optionally its uncertainty. Remove any other columns."
        )
    if len(places) == 3 and names and names[-1] and not _UNCERTAINTY.search(names[-1]):
        raise InputError(
            f"{path} has a third column {names[-1]!r}. If that is the uncertainty of the second, "
            "name it 'uncertainty'. Otherwise keep only x and the measured value."
        )
    table = np.ones((3, len(rows.lines)))
    table[: len(places)] = [rows.numbers(place).values for place in places]
    for row in np.flatnonzero(~(np.isfinite(table).all(0) & (table[2] > 0))).tolist():
        mark = f" with {decimal!r} as their decimal mark" * bool(decimal)
        raise InputError(
            f"{path}, line {rows.lines[row]}: {rows.shown(row)!r} must be {len(places)} finite "
            f"numbers{mark}, and an uncertainty above 0. Mend or remove that row."
        )
    return table

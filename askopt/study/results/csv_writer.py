"""Writing named columns as CSV that a spreadsheet opens safely."""

import csv
import json
import math
from os import PathLike
from typing import Any, TextIO

import numpy as np

from askopt.core import refusal


def write_csv(table: dict[str, Any], file: str | PathLike[str] | TextIO) -> None:
    """Write columns to a path or an open text file."""
    if isinstance(file, str | PathLike):
        with open(file, "w", newline="", encoding="utf-8", errors="backslashreplace") as opened:
            write_csv(table, opened)
        return
    if not hasattr(file, "write"):
        raise refusal("file", "a path or an open text file", file)
    writer = csv.writer(file)
    writer.writerow(map(_cell, table))
    writer.writerows(map(_cell, row) for row in zip(*table.values(), strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return value
    text = json.dumps(value, default=str) if isinstance(value, dict | list) else str(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if is_formula else text

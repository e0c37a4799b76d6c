"""The figures that the papers report.

published_cec2006.csv holds Tables I to IV of Runarsson (2006) and Tables 1 and 2 of Liu, Fan and
Goodman (2009). published_cec2005.csv holds medians from Tables 2 to 9 of Molina, Herrera and Lozano
(2005). A blank is a figure that the paper does not give.
"""

import csv
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def published(suite: str) -> dict[tuple[str, str], dict[str, Any]]:
    """Read a table of figures, keyed by its first two columns. A blank is None."""
    text = files(__package__).joinpath(f"published_{suite}.csv").read_text("utf-8")
    (_, _, *names), *rows = csv.reader(text.splitlines())
    return {
        (a, b): {name: float(v) if v else None for name, v in zip(names, values, strict=True)}
        for a, b, *values in rows
    }

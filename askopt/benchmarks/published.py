"""The figures that the papers report.

published_cec2006.csv holds Tables I to IV of Runarsson (2006) and Tables 1 and 2 of Liu, Fan and
Goodman (2009). published_cec2005.csv holds medians from Tables 2 to 9 of Molina, Herrera and Lozano
(2005). A blank is a figure that the paper does not give.
"""

import csv
from functools import cache
from importlib.resources import files

import attrs


@attrs.frozen
class Figures:
    """An algorithm's results on one problem.

    `median` is of the evaluations of the successful runs. `performance` is their mean over the
    success rate. The errors are f − f* at the end of the runs that found a feasible point.
    """

    runs: int
    feasible: int
    solved: int
    median: float | None
    performance: float | None
    best_error: float | None
    median_error: float | None
    mean_error: float | None
    worst_error: float | None


def published(experiment: str, problem: str, optimum: float) -> Figures:
    """Give a paper's figures. Its errors are good to 0.001, since it prints f to three decimals."""
    row = rows_of("published_cec2006.csv")[experiment, problem]
    runs = int(row["runs"])

    def error(name: str) -> float | None:
        f = figure(row, name)
        return None if f is None else max(0.0, round(f - round(optimum, 3), 3))

    return Figures(
        runs,
        round(int(row["feasible_percent"]) * runs / 100),
        round(int(row["success_percent"]) * runs / 100),
        figure(row, "median"),
        figure(row, "performance"),
        *map(error, ("best_f", "median_f", "mean_f", "worst_f")),
    )


@cache
def rows_of(file: str) -> dict[tuple[str, str], dict[str, str]]:
    """Read a table of figures, keyed by its first two columns."""
    header, *rows = csv.reader(files(__package__).joinpath(file).read_text("utf-8").splitlines())
    return {(row[0], row[1]): dict(zip(header, row, strict=True)) for row in rows}


def figure(row: dict[str, str], name: str) -> float | None:
    """Read a figure that may be blank."""
    return float(row[name]) if row[name] else None

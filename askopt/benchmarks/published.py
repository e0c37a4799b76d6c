"""The figures that the papers report on CEC 2006.

published.csv holds Tables I to IV of Runarsson (2006) and Tables 1 and 2 of Liu, Fan and Goodman
(2009). A blank is a figure that the paper does not give.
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
    row = _rows()[experiment, problem]
    runs = int(row["runs"])

    def figure(name: str) -> float | None:
        return float(row[name]) if row[name] else None

    def error(name: str) -> float | None:
        f = figure(name)
        return None if f is None else max(0.0, round(f - round(optimum, 3), 3))

    return Figures(
        runs,
        round(int(row["feasible_percent"]) * runs / 100),
        round(int(row["success_percent"]) * runs / 100),
        figure("median"),
        figure("performance"),
        *map(error, ("best_f", "median_f", "mean_f", "worst_f")),
    )


@cache
def _rows() -> dict[tuple[str, str], dict[str, str]]:
    lines = files(__package__).joinpath("published.csv").read_text("utf-8").splitlines()
    return {(row["experiment"], row["problem"]): row for row in csv.DictReader(lines)}
